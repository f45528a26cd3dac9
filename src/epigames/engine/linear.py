"""Solves with an M-matrix that changes little from one call to the next, by refining with an earlier inverse.

LAPACK would factorise afresh each time, at the cost of some thirty of these products. Vectors and the rows of matrices
are padded with zeros to whole lanes, unless the lanes hold a batch of runs: then each entry is a block of its own.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lane_arrays import aligned, in_blocks
from epigames.engine.lanes import WIDTH, anywhere, summed, where

REFINEMENTS = 9  # if so many are not enough, the inverse is renewed
SMALL = 8  # up to this size, to invert is as quick as to refine

Layout: TypeAlias = Callable[[Array], Array]  # `padded` or `for_all_runs`


def padded(values: Array) -> Array:
    *rows, size = values.shape
    table = aligned(np.zeros((*rows, size + -size % WIDTH)))
    table[..., :size] = values
    return table


def for_all_runs(values: Array) -> Array:
    return values[None]


class Matrix(NamedTuple):
    """diag(d) − diag(g)·C·diag(h), where C is fixed and the three diagonals change."""

    d: Array
    g: Array
    h: Array
    inverse: Array  # of the matrix as it once was
    refines: bool  # never in a batch, whose runs would have to agree on when to invert
    usable: NDArray[np.int64]  # one number: whether that inverse is near enough
    scratch: Array  # two vectors

    @classmethod
    def of_size(cls, n: int, layout: Layout) -> "Matrix":
        d, g, h = map(layout, np.ones((3, n)))
        refines, usable = layout is padded and n > SMALL, np.zeros(1, dtype=np.int64)
        return cls(d, g, h, layout(np.zeros((n, n))), refines, usable, layout(np.zeros((2, n))))


@kernel
def multiply(M: Array, x: Array, out: Array, transposed: bool) -> None:
    given, found = in_blocks(x), in_blocks(out)
    if transposed:
        for b in range(found.size):
            total = x[0] * in_blocks(M[0])[b]
            for i in range(1, len(M)):
                total += x[i] * in_blocks(M[i])[b]
            found[b] = total
        return
    found[found.size - 1] = 0.0
    for i in range(len(M)):
        row = in_blocks(M[i])
        total = row[0] * given[0]
        for b in range(1, row.size):
            total += row[b] * given[b]
        out[i] = summed(total, x)


@kernel
def invert(C: Array, A: Matrix) -> Any:
    """By Gauss and Jordan, with no need to pivot. Returns whether it is a non-singular M-matrix."""
    M, h, A.usable[0], regular = A.inverse, in_blocks(A.h), 0, 0 * A.d[0] + 1
    for i in range(len(M)):
        for b in range(h.size):
            in_blocks(M[i])[b] = -A.g[i] * in_blocks(C[i])[b] * h[b]
        M[i, i] += A.d[i]
    for k in range(len(M)):
        regular = where(M[k, k] > 0, regular, 0.0)
        if not anywhere(regular > 0):
            return False
        pivot, scale, M[k, k] = in_blocks(M[k]), 1 / M[k, k], 1.0
        for b in range(h.size):
            pivot[b] *= scale
        for i in range(len(M)):
            if i != k:
                row, factor, M[i, k] = in_blocks(M[i]), M[i, k], 0.0
                for b in range(h.size):
                    row[b] -= factor * pivot[b]
    A.usable[0] = A.refines
    return regular > 0


@kernel
def solve(C: Array, A: Matrix, b: Array, x: Array, transposed: bool, tolerance: float) -> Any:
    """Improve `x`, until a refinement changes it by less than this fraction. Returns whether A has an inverse."""
    inner, outer = (in_blocks(A.g), in_blocks(A.h)) if transposed else (in_blocks(A.h), in_blocks(A.g))
    one, other, d, known = A.scratch[0], A.scratch[1], in_blocks(A.d), in_blocks(x)
    for _ in range(REFINEMENTS if A.usable[0] else 0):
        for j in range(d.size):
            in_blocks(one)[j] = inner[j] * known[j]
        multiply(C, one, other, transposed)
        for j in range(d.size):
            in_blocks(one)[j] = in_blocks(b)[j] - d[j] * known[j] + outer[j] * in_blocks(other)[j]
        multiply(A.inverse, one, other, transposed)
        change, size = 0 * d[0], 0 * d[0]
        for j in range(d.size):
            known[j] += in_blocks(other)[j]
            change, size = change + abs(in_blocks(other)[j]), size + abs(known[j])
        if anywhere((summed(change, x) <= tolerance * summed(size, x)) & (summed(size, x) < math.inf)):
            return True
    found = invert(C, A)
    multiply(A.inverse, b, x, transposed)
    return found
