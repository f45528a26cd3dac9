"""Calls a user's function from a kernel, through its address.

The kernels then stay compiled and cached whatever the function is. If Numba cannot compile it, the address is that of a
callback into Python. `foreign.py` has the one form that all such functions are given.
"""

import ctypes
import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import is_jitted as is_jitted
from numba.extending import overload

from epigames.activity import doing
from epigames.arrays import Array
from epigames.engine.choice import BACKEND
from epigames.engine.foreign import PROTOTYPE, SIGNATURE

Body = Callable[[float, Array, Array, Array, Array], float]

call = BACKEND.call  # (address, t, a, b, c, out): NaN if the function failed. The arrays must be contiguous
call_with_number = BACKEND.call_with_number  # (address, t)

_CANNOT_COMPILE = (numba.NumbaError, numba.UnsupportedBytecodeError, TypeError, NotImplementedError)

_log = logging.getLogger("epigames")


class Pointer(NamedTuple):
    """Where a user's function can be called."""

    address: int
    owner: object  # keeps the code at that address alive


def pointer_to(function: Callable[..., Any], adapt: Callable[[Any], Body]) -> Pointer:
    """Give a user's function an address. `adapt(function)` wraps it in the one form, and must itself be compilable."""
    name = getattr(function, "__name__", repr(function))
    try:
        with doing(f"Compiling {name}"):
            return _compiled_pointer(function, adapt)
    except _CANNOT_COMPILE:
        _log.warning("Numba cannot compile %s, so it runs as plain Python, which is slower.", name)
        return _callback_pointer(adapt(function))


def _compiled_pointer(function: Callable[..., Any], adapt: Callable[[Any], Body]) -> Pointer:
    if not is_jitted(function):
        function = numba.njit(function, boundscheck=True, **BACKEND.user_options)
    body = numba.njit(adapt(function), **BACKEND.user_options)

    def entry(t: float, a: Any, a_size: int, b: Any, b_size: int, c: Any, c_size: int, out: Any, out_size: int) -> Any:
        try:
            return body(
                t,
                numba.carray(a, a_size, np.float64),
                numba.carray(b, b_size, np.float64),
                numba.carray(c, c_size, np.float64),
                numba.carray(out, out_size, np.float64),
            )
        except Exception:
            return math.nan

    native = numba.cfunc(SIGNATURE, error_model="numpy")(entry)
    return Pointer(native.address, native)


def _callback_pointer(body: Body) -> Pointer:
    def view(address: int, size: int) -> Array:
        return np.ctypeslib.as_array((ctypes.c_double * size).from_address(address)) if size else np.empty(0)

    def entry(t: float, *parts: int) -> float:
        addresses, sizes = parts[::2], parts[1::2]
        try:
            with np.errstate(all="ignore"):
                return float(body(t, *map(view, addresses, sizes)))
        except Exception:  # a trial step may go where the function is undefined; the solver then takes a shorter one
            return math.nan

    callback = PROTOTYPE(entry)
    return Pointer(ctypes.cast(callback, ctypes.c_void_p).value or 0, callback)


def to_fixed_tuple(values: Array, count: int) -> tuple[float, ...]:
    """The first `count` values as a tuple. In compiled code, `count` must be a constant."""
    return tuple(values[:count].tolist())


@overload(to_fixed_tuple, prefer_literal=True, strict=False)
def _compile_to_fixed_tuple(values: Any, count: Any) -> Any:
    """A tuple's length is part of its type, so the code is written out for each length."""
    if not isinstance(count, numba.types.IntegerLiteral):
        return None
    entries = "".join(f"values[{place}], " for place in range(count.literal_value))
    return eval(f"lambda values, count: ({entries})")
