"""Where compiled code is kept, and the tools that it depends on."""

import hashlib
import os
import sys
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("epigames")) / "compiled"


def path_for(key: object, suffix: str) -> Path:
    """A file in the cache, named after `key` and after the compiler's versions and settings."""
    tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    digest = hashlib.sha256(repr((key, tools, settings)).encode()).hexdigest()
    return cache_folder() / f"{digest[:32]}{suffix}"
