"""Compiles through Numba's public interface alone, for a Numba on which `internals/` does not work.

There is a single lane, so "lanes" are plain numbers and a batch is one run. Nothing is kept on disk, because Numba's
own cache would miss a change to a kernel in another file. The numbers differ from the usual ones only by round-off.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload, register_jitable

from epigames.arrays import Array
from epigames.engine.foreign import ARRAYS, PROTOTYPE
from epigames.engine.interface import Backend

OPTIONS = {"error_model": "numpy"}  # a division by zero gives infinity or NaN, and no exception

_kernel = register_jitable(**OPTIONS)


def entry(function: Callable[..., Any], digest: str | None) -> Any:
    """Compile `function` at its first call."""
    return numba.njit(function, nogil=True, **OPTIONS)


@_kernel
def where(condition: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` in each lane where the condition holds, and `no` in the others."""
    return yes if condition else no


@_kernel
def anywhere(condition: Any) -> bool:
    """Whether the condition holds in any lane."""
    return bool(condition)


@_kernel
def summed(block: Any, vector: Any) -> Any:
    """The sum of the entries in a block, which is one entry of `in_blocks(vector)`."""
    return block


@_kernel
def as_lanes(array: Any) -> Any:
    """View a contiguous array, whose last axis is the lane, as an array of lanes without that axis."""
    return array.reshape(array.shape[:-1])


@_kernel
def in_blocks(vector: Any) -> Any:
    """View a contiguous vector as blocks of as many entries as there are lanes. A vector of lanes stays as it is."""
    return vector


@_kernel
def window(vector: Array, first: int, length: int) -> Array:
    """A part of a contiguous vector, which must lie inside it."""
    return vector[first : first + length]


@_kernel
def _batch_of(table: Any, batch: int) -> Any:
    return table[batch % len(table)]


def in_lanes(tables: Any, batch: int) -> Any:
    """One batch of a named tuple, in lanes.

    The axes of each array of floats are the batch, any of its own, and the lane. An array with a single batch serves
    them all. Named tuples inside are treated likewise, and anything else is left as it is.
    """
    if hasattr(tables, "_fields"):
        return type(tables)(*(in_lanes(field, batch) for field in tables))
    if isinstance(tables, np.ndarray) and tables.dtype == float:
        chosen = _batch_of(tables, batch)
        return chosen[0] if tables.ndim == 2 else as_lanes(chosen)
    return tables


@overload(in_lanes, jit_options=OPTIONS, strict=False)
def _compile_in_lanes(tables: Any, batch: Any) -> Any:
    """Numba cannot loop over a tuple of mixed types, so write out what `in_lanes` does to this type of tuple."""
    names = {"_batch_of": _batch_of, "as_lanes": as_lanes}

    def expression(kind: Any, value: str) -> str:
        if isinstance(kind, numba.types.BaseNamedTuple):
            constructor = f"tuple_{len(names)}"
            names[constructor] = kind.instance_class
            fields = [expression(field, f"{value}[{place}]") for place, field in enumerate(kind)]
            return f"{constructor}({', '.join(fields)})"
        if isinstance(kind, numba.types.Array) and kind.dtype == numba.float64:
            chosen = f"_batch_of({value}, batch)"
            return f"{chosen}[0]" if kind.ndim == 2 else f"as_lanes({chosen})"
        return value

    return eval(f"lambda tables, batch: {expression(tables, 'tables')}", names)


# Compiled code can call a ctypes function that it knows, but not an address that it is given. So it calls this one,
# which goes back through Python.
@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double, *[ctypes.c_size_t, ctypes.c_int64] * ARRAYS)
def _forward(address: int, t: float, *arrays: int) -> Any:
    return PROTOTYPE(address)(t, *arrays)


@_kernel
def call(address: int, t: float, a: Array, b: Array, c: Array, out: Array) -> Any:
    """Call the function at `address`, which returns NaN if it fails. The arrays must be contiguous."""
    return _forward(
        address, t, a.ctypes.data, a.size, b.ctypes.data, b.size, c.ctypes.data, c.size, out.ctypes.data, out.size
    )


@_kernel
def call_with_number(address: int, t: float) -> Any:
    """Call a function that looks only at its number."""
    unused = np.zeros(1)
    return call(address, t, unused, unused, unused, unused)


BACKEND = Backend(
    width=1,
    kernel_options=OPTIONS,
    user_options=OPTIONS,
    entry=entry,
    where=where,
    anywhere=anywhere,
    summed=summed,
    as_lanes=as_lanes,
    in_blocks=in_blocks,
    in_lanes=in_lanes,
    window=window,
    call=call,
    call_with_number=call_with_number,
)
