"""Holds NumPy's and SciPy's linear algebra to one thread.

Sums then come out the same on any number of cores, and at our sizes more threads only wait for each other.
"""

import sys
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


@lru_cache(1)
def _pools(modules: int) -> ThreadpoolController:
    """To find them takes longer than a run. Only an import can add one."""
    return ThreadpoolController()


def one_thread() -> Any:
    return _pools(len(sys.modules)).limit(limits=1)
