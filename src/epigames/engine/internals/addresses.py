"""Calls a function at an address, from compiled code, in the form that `engine/foreign.py` describes."""

import math
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from epigames.engine.foreign import ARRAYS, call_from_python, call_with_number_from_python
from epigames.engine.internals.inlining import kernel_for
from epigames.engine.internals.vectors import LANES

# A user's function is called only by the entry that wraps it, so it needs no wrappers of its own.
USER_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_DATA = ir.IntType(8).as_pointer()
_LENGTH = ir.IntType(64)
_FORM = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), *[_DATA, _LENGTH] * ARRAYS])

call = call_from_python
call_with_number = call_with_number_from_python


def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Write the call. Arrays that are not given are passed as empty."""
    address, number, *arrays = values
    _, number_kind, *array_kinds = signature.args
    arguments = [context.cast(builder, number, number_kind, numba.float64)]
    for kind, array in zip(array_kinds, arrays, strict=True):
        fields = context.make_array(kind)(context, builder, array)
        arguments += [builder.bitcast(fields.data, _DATA), fields.nitems]
    arguments += [_DATA(None), _LENGTH(0)] * (ARRAYS - len(arrays))
    return builder.call(builder.inttoptr(address, _FORM.as_pointer()), arguments)


@intrinsic
def _call(_: Any, address: Any, t: Any, a: Any, b: Any, c: Any, out: Any) -> Any:
    return numba.float64(address, t, a, b, c, out), _emit


@intrinsic
def _call_with_number(_: Any, address: Any, t: Any) -> Any:
    return numba.float64(address, t), _emit


@kernel_for(call)
def _compile_call(address: Any, t: Any, a: Any, b: Any, c: Any, out: Any) -> Any:
    return lambda address, t, a, b, c, out: _call(address, t, a, b, c, out)


@kernel_for(call_with_number)
def _compile_call_with_number(address: Any, t: Any) -> Any:
    if t == LANES:  # never reached: a user's function takes one number, so a run that has one never goes into lanes
        return lambda address, t: math.nan
    return lambda address, t: _call_with_number(address, t)
