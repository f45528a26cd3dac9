"""Teaches Numba two types, and their arithmetic: LANES is WIDTH numbers side by side, and MASK is as many truths.

Numba compiles in two stages. In typing, it asks what type an operation gives for the types ("kinds") of its operands.
In lowering, it asks an `emit` function to write the operation's LLVM instructions with a `builder`. An `intrinsic`
answers both at once: it takes the kinds, and returns a signature and an `emit`.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from epigames.engine.internals import vector_math
from epigames.engine.internals.inlining import kernel_for
from epigames.engine.internals.vector_math import FUSED, REALS
from epigames.engine.internals.vector_math import WIDTH as WIDTH

_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_LANE_NUMBER = ir.IntType(32)
_SCALARS = (numba.types.Float, numba.types.Integer)


class _Lanes(numba.types.Type):  # type: ignore[misc]
    """WIDTH floats. Where a plain number meets them, it becomes lanes too."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _SCALARS) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _SCALARS) else None


class _Mask(numba.types.Type):  # type: ignore[misc]
    """WIDTH truths. A bool can become one, as Numba first types a sum that starts at 0.0 as a plain number."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, numba.types.Boolean) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, numba.types.Boolean) else None


LANES = _Lanes("Lanes")
MASK = _Mask("Mask")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, REALS))
register_model(_Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(numba.types.Float, _Lanes)
@lower_cast(numba.types.Integer, _Lanes)
def _spread_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    """Put a plain number in every lane."""
    number = context.cast(builder, value, kind, numba.float64)
    in_first_lane = builder.insert_element(REALS(None), number, _LANE_NUMBER(0))
    all_from_first = ir.VectorType(_LANE_NUMBER, WIDTH)(None)
    return builder.shuffle_vector(in_first_lane, in_first_lane, all_from_first)


@lower_cast(numba.types.Boolean, _Mask)
def _spread_truth(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    """Put a bool in every lane."""
    return builder.select(value, _BITS(1), _BITS(0))


def _define(function: Any, emit: Callable[..., Any], *, operands: int, takes: Any = LANES, gives: Any = LANES) -> None:
    """Let compiled code apply `function` to lanes, by `emit(builder, *values)`. Plain numbers among them are spread."""
    kinds_taken = [takes] * operands

    def signature_for(*kinds: Any) -> Any:
        fits = takes in kinds and all(kind == takes or isinstance(kind, _SCALARS) for kind in kinds)
        return gives(*kinds_taken) if fits else None

    # Numba reads the number of operands from the typer's own parameters.
    typer = (lambda a: signature_for(a)) if operands == 1 else (lambda a, b: signature_for(a, b))
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *kinds_taken)(lambda context, builder, signature, values: emit(builder, *values))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return partial(getattr(ir.IRBuilder, instruction), flags=FUSED)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.fcmp_ordered(sign, x, y)


def _extreme(sign: str) -> Callable[..., Any]:
    """Choose as Python's `min` or `max` does: the second operand only if it beats the first."""
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(sign, y, x), y, x)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        form = ir.FunctionType(REALS, [REALS])
        return builder.call(cgutils.get_or_insert_function(builder.module, form, f"llvm.{name}.v{WIDTH}f64"), [value])

    return emit


_define(operator.add, _arithmetic("fadd"), operands=2)
_define(operator.iadd, _arithmetic("fadd"), operands=2)
_define(operator.sub, _arithmetic("fsub"), operands=2)
_define(operator.isub, _arithmetic("fsub"), operands=2)
_define(operator.mul, _arithmetic("fmul"), operands=2)
_define(operator.imul, _arithmetic("fmul"), operands=2)
_define(operator.truediv, _arithmetic("fdiv"), operands=2)
_define(operator.itruediv, _arithmetic("fdiv"), operands=2)
_define(operator.lt, _comparison("<"), operands=2, gives=MASK)
_define(operator.le, _comparison("<="), operands=2, gives=MASK)
_define(operator.gt, _comparison(">"), operands=2, gives=MASK)
_define(operator.ge, _comparison(">="), operands=2, gives=MASK)
_define(operator.and_, ir.IRBuilder.and_, operands=2, takes=MASK, gives=MASK)
_define(operator.or_, ir.IRBuilder.or_, operands=2, takes=MASK, gives=MASK)
_define(operator.neg, ir.IRBuilder.fneg, operands=1)
_define(min, _extreme("<"), operands=2)
_define(max, _extreme(">"), operands=2)
_define(abs, _llvm_function("fabs"), operands=1)
_define(math.floor, _llvm_function("floor"), operands=1)
_define(math.sqrt, _llvm_function("sqrt"), operands=1)
_define(math.exp, vector_math.exp, operands=1)
_define(math.log, vector_math.log, operands=1)
_define(math.cos, vector_math.cos, operands=1)


def emit_first_argument(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The lowering of an intrinsic that has nothing to do."""
    return values[0]


def where(condition: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` in each lane where the condition holds, and `no` in the others."""
    return yes if condition else no


@intrinsic
def _select(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """The fence costs nothing. Without it, `x[i] = where(c, y, x[i])` is a masked store, which AMD does slowly."""
        return _llvm_function("arithmetic.fence")(builder, builder.select(*values))

    return LANES(MASK, LANES, LANES), emit


@kernel_for(where)
def _compile_where(condition: Any, yes: Any, no: Any) -> Any:
    if condition == MASK:
        return lambda condition, yes, no: _select(condition, yes, no)
    return where


def anywhere(condition: Any) -> bool:
    """Whether the condition holds in any lane."""
    return bool(condition)


@intrinsic
def _any(_: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(WIDTH)  # with a bit for each lane
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], word), word(0))

    return numba.boolean(MASK), emit


@kernel_for(anywhere)
def _compile_anywhere(condition: Any) -> Any:
    if condition == MASK:
        return lambda condition: _any(condition)
    return anywhere


@intrinsic
def summed(_: Any, block: Any, vector: Any) -> Any:
    """The sum of the entries in one block of `in_blocks(vector)`. In a vector of lanes, a block is one entry."""
    if vector.dtype == LANES:
        return LANES(LANES, vector), emit_first_argument

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Add the upper half to the lower, until one number is left."""
        total = values[0]
        while total.type.count > 1:
            half = total.type.count // 2
            places = ir.VectorType(_LANE_NUMBER, half)
            lower = builder.shuffle_vector(total, total, places(list(range(half))))
            upper = builder.shuffle_vector(total, total, places(list(range(half, 2 * half))))
            total = builder.fadd(lower, upper)
        return builder.extract_element(total, _LANE_NUMBER(0))

    return numba.float64(LANES, vector), emit
