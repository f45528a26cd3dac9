"""Writes exp, log and cos for a vector of numbers in LLVM's instructions. LLVM's own would take one lane at a time.

In each function `b` is llvmlite's builder of instructions, and `x` is a vector. `REALS(value)` is a constant vector.
"""

import math
from typing import Any

from llvmlite import ir

WIDTH = 16
REALS = ir.VectorType(ir.DoubleType(), WIDTH)
FUSED = ("contract",)  # the flag that lets a product and a sum be one instruction

_WORDS = ir.VectorType(ir.IntType(64), WIDTH)  # the bits of REALS
_MANTISSA_BITS = _WORDS(52)
_EXPONENT_BIAS = _WORDS(1023)
_ROUNDER = REALS(1.5 * 2**52)  # adding it rounds to a whole number, which is left in the low bits

# The sum of these two is ln 2, and a whole multiple of the first is exact.
_LN2_HIGH = 0.693145751953125
_LN2_LOW = 1.4286068203094173e-06

_LARGEST_EXPONENT = 708.0
_SMALLEST_NORMAL = 1e-307

# The coefficients of three Taylor series, each as long as double precision needs.
_EXP_SERIES = [1 / math.factorial(n) for n in range(13)]  # e^r, in powers of r
_ATANH_SERIES = [2 / (2 * n + 1) for n in range(10)]  # 2·atanh(s)/s, in powers of s²
_COS_SERIES = [(-1) ** n / math.factorial(2 * n) for n in range(15)]  # cos r, in powers of r²


def _polynomial(b: Any, x: Any, coefficients: list[float]) -> Any:
    """Evaluate by Estrin's scheme, which joins terms in pairs and so keeps the chain of dependent operations short."""
    terms = [REALS(value) for value in coefficients]
    while len(terms) > 1:
        pairs = [
            b.fadd(low, b.fmul(x, high, flags=FUSED), flags=FUSED)
            for low, high in zip(terms[::2], terms[1::2], strict=False)
        ]
        unpaired = terms[2 * len(pairs) :]
        terms = pairs + unpaired
        x = b.fmul(x, x)
    return terms[0]


def exp(b: Any, x: Any) -> Any:
    """e^x = 2^k·e^r, where k is whole and |r| ≤ ln 2/2. Beyond ±708 it gives 0 or infinity."""
    shifted = b.fadd(b.fmul(x, REALS(1 / math.log(2))), _ROUNDER)
    k = b.fsub(shifted, _ROUNDER)
    r = b.fsub(b.fsub(x, b.fmul(k, REALS(_LN2_HIGH))), b.fmul(k, REALS(_LN2_LOW)))
    biased_k = b.add(b.bitcast(shifted, _WORDS), _EXPONENT_BIAS)
    power_of_two = b.bitcast(b.shl(biased_k, _MANTISSA_BITS), REALS)
    value = b.fmul(power_of_two, _polynomial(b, r, _EXP_SERIES))
    value = b.select(b.fcmp_ordered("<", x, REALS(-_LARGEST_EXPONENT)), REALS(0.0), value)
    return b.select(b.fcmp_ordered(">", x, REALS(_LARGEST_EXPONENT)), REALS(math.inf), value)


def log(b: Any, x: Any) -> Any:
    """ln x = k·ln 2 + 2·atanh(s), where x = 2^k·m with m near 1, and s = (m − 1)/(m + 1).

    It gives NaN unless x is a normal positive number.
    """
    bits = b.bitcast(x, _WORDS)
    exponent = b.ashr(b.sub(bits, b.bitcast(REALS(math.sqrt(0.5)), _WORDS)), _MANTISSA_BITS)
    m = b.bitcast(b.sub(bits, b.shl(exponent, _MANTISSA_BITS)), REALS)
    k = b.fsub(b.bitcast(b.add(exponent, b.bitcast(_ROUNDER, _WORDS)), REALS), _ROUNDER)  # the exponent, as a float
    s = b.fdiv(b.fsub(m, REALS(1.0)), b.fadd(m, REALS(1.0)))
    series = b.fmul(s, _polynomial(b, b.fmul(s, s), _ATANH_SERIES))
    valid = b.and_(b.fcmp_ordered(">", x, REALS(_SMALLEST_NORMAL)), b.fcmp_ordered("<", x, REALS(math.inf)))
    return b.select(valid, b.fadd(b.fmul(k, REALS(math.log(2))), series), REALS(math.nan))


def cos(b: Any, x: Any) -> Any:
    """cos x = cos r, where r is what is left of x after whole turns are taken off."""
    turns = b.fmul(x, REALS(0.5 / math.pi))
    whole_turns = b.fsub(b.fadd(turns, _ROUNDER), _ROUNDER)
    r = b.fmul(b.fsub(turns, whole_turns), REALS(2 * math.pi))
    return _polynomial(b, b.fmul(r, r), _COS_SERIES)
