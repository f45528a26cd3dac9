"""Views plain arrays as arrays of lanes, inside compiled code. `vectors.py` explains kinds, `emit` and intrinsics."""

from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from epigames.arrays import Array
from epigames.engine.internals.vector_math import REALS, WIDTH
from epigames.engine.internals.vectors import LANES, emit_first_argument

_FLOAT_BYTES = 8


def _array_of_lanes(axes: int) -> Any:
    return numba.types.Array(LANES, axes, "C", aligned=False)


def _fields(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """The parts of an array in compiled code: its `data`, `shape`, `strides`, `nitems` and `itemsize`."""
    return context.make_array(kind)(context, builder, array)


def _view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], strides: list[Any]) -> Any:
    """A contiguous array of this kind, over memory that another array owns."""
    view = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, view.data.type)
    context.populate_array(view, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return view._getvalue()


@intrinsic
def as_lanes(_: Any, array: Any) -> Any:
    """View a contiguous array whose last axis has WIDTH entries as an array of lanes, without that axis."""
    if array.layout != "C":
        return None
    kind = _array_of_lanes(array.ndim - 1)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = _fields(context, builder, array, values[0])
        shape = cgutils.unpack_tuple(builder, plain.shape)
        strides = cgutils.unpack_tuple(builder, plain.strides)
        return _view(context, builder, kind, plain.data, shape[:-1], strides[:-1])

    return kind(array), emit


@intrinsic
def in_blocks(_: Any, vector: Any) -> Any:
    """View a contiguous vector, whose length is a multiple of WIDTH, as blocks. A vector of lanes stays as it is."""
    if vector.dtype == LANES:
        return vector(vector), emit_first_argument
    if vector.layout != "C":
        return None
    kind = _array_of_lanes(axes=1)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        plain = _fields(context, builder, vector, values[0])
        width = context.get_constant(numba.intp, WIDTH)
        blocks = builder.udiv(plain.nitems, width)
        block_bytes = builder.mul(plain.itemsize, width)
        return _view(context, builder, kind, plain.data, [blocks], [block_bytes])

    return kind(vector), emit


def window(vector: Array, first: int, length: int) -> Array:
    """A part of a contiguous vector. Unlike a slice it checks no bounds, which in a short loop is most of the work."""
    return vector[first : first + length]


@type_callable(window)
def _kind_of_window(_: Any) -> Any:
    return lambda vector, first, length: vector(vector, numba.intp, numba.intp) if vector.layout == "C" else None


@lower_builtin(window, numba.types.Array, numba.intp, numba.intp)
def _emit_window(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type
    vector, first, length = values
    plain = _fields(context, builder, kind, vector)
    return _view(context, builder, kind, builder.gep(plain.data, [first]), [length], [plain.itemsize])


@intrinsic
def in_lanes(_: Any, tables: Any, batch: Any) -> Any:
    """One batch of a named tuple, in lanes.

    The axes of each array of floats are the batch, any of its own, and the lane. An array with a single batch serves
    them all. Named tuples inside are treated likewise, and anything else is left as it is.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_batch(context, builder, tables, *values)

    return _kind_of_batch(tables)(tables, numba.intp), emit


def _kind_of_batch(kind: Any) -> Any:
    if isinstance(kind, numba.types.BaseNamedTuple):
        return numba.types.BaseTuple.from_types([_kind_of_batch(field) for field in kind], kind.instance_class)
    if isinstance(kind, numba.types.Array) and kind.dtype == numba.float64:
        own_axes = kind.ndim - 2
        return _array_of_lanes(own_axes) if own_axes else LANES
    return kind


def _emit_batch(context: Any, builder: Any, kind: Any, value: Any, batch: Any) -> Any:
    new_kind = _kind_of_batch(kind)
    if new_kind == kind:
        return value
    if isinstance(kind, numba.types.BaseNamedTuple):
        fields = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        converted = [_emit_batch(context, builder, field_kind, field, batch) for field_kind, field in fields]
        return context.make_tuple(builder, new_kind, converted)
    plain = _fields(context, builder, kind, value)
    batches, *shape = cgutils.unpack_tuple(builder, plain.shape)
    batch_bytes, *strides = cgutils.unpack_tuple(builder, plain.strides)
    data = cgutils.pointer_add(builder, plain.data, builder.mul(builder.urem(batch, batches), batch_bytes))
    if new_kind == LANES:
        return builder.load(builder.bitcast(data, REALS.as_pointer()), align=_FLOAT_BYTES)
    return _view(context, builder, new_kind, data, shape[:-1], strides[:-1])
