"""The one form in which compiled code calls any function of a user's, and the same call from Python.

It takes a number and four arrays, each as an address and a length, and returns a number.
"""

import ctypes

import numba
import numpy as np

from epigames.arrays import Array

ARRAYS = 4
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, *[ctypes.c_void_p, ctypes.c_int64] * ARRAYS)
SIGNATURE = numba.float64(numba.float64, *[numba.types.voidptr, numba.int64] * ARRAYS)

_UNUSED = np.zeros(1)


def call_from_python(address: int, t: float, a: Array, b: Array, c: Array, out: Array) -> float:
    """Call the function at `address`, which returns NaN if it fails. The arrays must be contiguous."""
    parts: list[int] = []
    for array in (a, b, c, out):
        parts += [array.ctypes.data, array.size]
    return float(PROTOTYPE(address)(t, *parts))


def call_with_number_from_python(address: int, t: float) -> float:
    """Call a function that looks only at its number."""
    return call_from_python(address, t, _UNUSED, _UNUSED, _UNUSED, _UNUSED)
