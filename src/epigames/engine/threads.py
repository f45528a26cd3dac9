"""Holds NumPy's and SciPy's linear algebra to one thread.

Sums then come out the same on any number of cores, and at our sizes more threads only wait for each other.
"""

import sys
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(maxsize=1)
def _pools(modules_imported: int) -> ThreadpoolController:
    """The thread pools. To find them takes longer than a run, so it is done again only after an import."""
    return ThreadpoolController()


def one_thread() -> Any:
    """A context inside which linear algebra uses one thread."""
    return _pools(len(sys.modules)).limit(limits=1)
