"""Calls a user's function from a kernel, through its address.

The kernels then stay compiled and cached whatever the function is. If Numba cannot compile it, the address is that of a
callback into Python.
"""

import ctypes
import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.core.errors import NumbaError
from numba.extending import intrinsic, overload

from epigames.activity import doing
from epigames.arrays import Array
from epigames.engine.lanes import LANES, OVERLOAD

_log = logging.getLogger("epigames")

# Every function has one form: a number and four arrays, each as an address and a length, give a number.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, *[ctypes.c_void_p, ctypes.c_int64] * 4)
_SIGNATURE = numba.float64(numba.float64, *[numba.types.voidptr, numba.int64] * 4)
_NOTHING = np.zeros(1)
_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # only the entry is called

Body = Callable[[float, Array, Array, Array, Array], float]


def call(address: int, t: float, a: Array, b: Array, c: Array, out: Array) -> float:
    """Returns NaN if the function failed. The arrays must be contiguous."""
    return float(_PROTOTYPE(address)(t, *(part for each in (a, b, c, out) for part in (each.ctypes.data, each.size))))


def call_with_number(address: int, t: float) -> float:
    return call(address, t, _NOTHING, _NOTHING, _NOTHING, _NOTHING)


def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    raw, size = ir.IntType(8).as_pointer(), ir.IntType(64)
    arguments = [context.cast(builder, values[1], signature.args[1], numba.float64)]
    for kind, value in zip(signature.args[2:], values[2:], strict=True):
        array = context.make_array(kind)(context, builder, value)
        arguments += [builder.bitcast(array.data, raw), array.nitems]
    arguments += [raw(None), size(0)] * (6 - len(values))
    form = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), *[raw, size] * 4])
    return builder.call(builder.inttoptr(values[0], form.as_pointer()), arguments)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, t: Any, a: Any, b: Any, c: Any, out: Any) -> Any:
    return numba.float64(address, t, a, b, c, out), _emit


@intrinsic  # type: ignore[untyped-decorator]
def _call_with_number(_: Any, address: Any, t: Any) -> Any:
    return numba.float64(address, t), _emit


@overload(call, **OVERLOAD)  # type: ignore[untyped-decorator]
def _compile_call(address: Any, t: Any, a: Any, b: Any, c: Any, out: Any) -> Any:
    return lambda address, t, a, b, c, out: _call(address, t, a, b, c, out)


@overload(call_with_number, **OVERLOAD)  # type: ignore[untyped-decorator]
def _compile_call_with_number(address: Any, t: Any) -> Any:
    """A user's function takes one number, so a run that has one never goes into lanes."""
    return (lambda address, t: math.nan) if t == LANES else lambda address, t: _call_with_number(address, t)


class Pointer(NamedTuple):
    address: int
    owner: object  # keeps the code at that address alive


def pointer_to(function: Callable[..., Any], adapt: Callable[[Any], Body]) -> Pointer:
    """`adapt(function)` wraps a user's function in the one form, and must itself be compilable."""
    name = getattr(function, "__name__", repr(function))
    try:
        jitted = function if numba.extending.is_jitted(function) else numba.njit(function, boundscheck=True, **_INNER)
        body = numba.njit(adapt(jitted), **_INNER)

        def entry(t: float, a: Any, na: int, b: Any, nb: int, c: Any, nc: int, out: Any, n: int) -> Any:
            kind = np.float64
            try:
                return body(
                    t,
                    numba.carray(a, na, kind),
                    numba.carray(b, nb, kind),
                    numba.carray(c, nc, kind),
                    numba.carray(out, n, kind),
                )
            except Exception:
                return math.nan

        with doing(f"Compiling {name}"):
            native = numba.cfunc(_SIGNATURE, error_model="numpy")(entry)
    except (NumbaError, numba.core.errors.UnsupportedBytecodeError, TypeError, NotImplementedError):
        _log.warning("Numba cannot compile %s, so it runs as plain Python, which is slower.", name)
        return _callback(adapt(function))
    return Pointer(native.address, native)


def _callback(body: Body) -> Pointer:
    def view(address: int, size: int) -> Array:
        return np.ctypeslib.as_array((ctypes.c_double * size).from_address(address)) if size else np.empty(0)

    def entry(t: float, *parts: int) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(body(t, *map(view, parts[::2], parts[1::2])))
        except Exception:  # a trial step may go where the function is undefined; the solver then takes a shorter one
            return math.nan

    callback = _PROTOTYPE(entry)
    return Pointer(ctypes.cast(callback, ctypes.c_void_p).value or 0, callback)
