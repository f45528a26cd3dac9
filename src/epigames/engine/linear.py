"""Solves with an M-matrix that changes little from one call to the next, by refining with an earlier inverse.

LAPACK would factorise afresh each time, at the cost of some thirty of these products.

The kernels work on blocks of entries, in one of two layouts. In a single run, vectors and the rows of matrices are
padded with zeros, and a block is WIDTH neighbouring entries. In a batch the lanes hold the runs, and a block is
one entry.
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
    """Lay out a vector or a matrix for a single run: with zeros that fill its last axis to whole blocks."""
    *rows, size = values.shape
    padding = -size % WIDTH
    table = aligned(np.zeros((*rows, size + padding)))
    table[..., :size] = values
    return table


def for_all_runs(values: Array) -> Array:
    """Lay out a vector or a matrix for a batch: with a first axis for the runs, which all share it."""
    return values[None]


class Matrix(NamedTuple):
    """The matrix diag(d) − diag(g)·C·diag(h), where C is fixed and the three diagonals change."""

    d: Array
    g: Array
    h: Array
    inverse: Array  # of the matrix as it once was
    refines: bool  # never in a batch, whose runs would have to agree on when to invert
    usable: NDArray[np.int64]  # one number: whether that inverse is near enough
    scratch: Array  # two vectors

    @classmethod
    def of_size(cls, n: int, layout: Layout) -> "Matrix":
        return cls(
            d=layout(np.ones(n)),
            g=layout(np.ones(n)),
            h=layout(np.ones(n)),
            inverse=layout(np.zeros((n, n))),
            refines=layout is padded and n > SMALL,
            usable=np.zeros(1, dtype=np.int64),
            scratch=layout(np.zeros((2, n))),
        )


@kernel
def multiply(M: Array, x: Array, out: Array, transposed: bool) -> None:
    """Fill `out` with M·x, or with Mᵀ·x."""
    x_blocks = in_blocks(x)
    out_blocks = in_blocks(out)
    if transposed:
        for block in range(out_blocks.size):
            total = x[0] * in_blocks(M[0])[block]
            for i in range(1, len(M)):
                total += x[i] * in_blocks(M[i])[block]
            out_blocks[block] = total
        return
    out_blocks[out_blocks.size - 1] = 0.0  # the padding
    for i in range(len(M)):
        row = in_blocks(M[i])
        total = row[0] * x_blocks[0]
        for block in range(1, row.size):
            total += row[block] * x_blocks[block]
        out[i] = summed(total, x)


@kernel
def invert(C: Array, A: Matrix) -> Any:
    """Renew `A.inverse`, and return whether A is a non-singular M-matrix.

    It is Gauss-Jordan elimination in place. Such a matrix needs no exchange of rows, and all its pivots are positive.
    """
    M = A.inverse
    h = in_blocks(A.h)
    A.usable[0] = 0
    for i in range(len(M)):
        for block in range(h.size):
            in_blocks(M[i])[block] = -A.g[i] * in_blocks(C[i])[block] * h[block]
        M[i, i] += A.d[i]
    regular = 0 * A.d[0] + 1  # in each lane, 1 until a pivot is not positive
    for k in range(len(M)):
        regular = where(M[k, k] > 0, regular, 0.0)
        if not anywhere(regular > 0):
            return False
        pivot_row = in_blocks(M[k])
        scale = 1 / M[k, k]
        M[k, k] = 1.0
        for block in range(h.size):
            pivot_row[block] *= scale
        for i in range(len(M)):
            if i != k:
                row = in_blocks(M[i])
                factor = M[i, k]
                M[i, k] = 0.0
                for block in range(h.size):
                    row[block] -= factor * pivot_row[block]
    A.usable[0] = A.refines
    return regular > 0


@kernel
def solve(C: Array, A: Matrix, b: Array, x: Array, transposed: bool, tolerance: float) -> Any:
    """Solve A·x = b, or Aᵀ·x = b, starting from the `x` given. Returns whether A has an inverse.

    It refines `x` until that changes it by less than the fraction `tolerance`, and failing that inverts A.
    """
    # The diagonals that come before and after C, in the product with x
    inner = in_blocks(A.g if transposed else A.h)
    outer = in_blocks(A.h if transposed else A.g)
    d = in_blocks(A.d)
    x_blocks = in_blocks(x)
    operand, product = A.scratch[0], A.scratch[1]
    for _ in range(REFINEMENTS if A.usable[0] else 0):
        for j in range(d.size):
            in_blocks(operand)[j] = inner[j] * x_blocks[j]
        multiply(C, operand, product, transposed)
        for j in range(d.size):  # the residual, b − A·x
            in_blocks(operand)[j] = in_blocks(b)[j] - d[j] * x_blocks[j] + outer[j] * in_blocks(product)[j]
        multiply(A.inverse, operand, product, transposed)
        correction = in_blocks(product)
        change = 0 * d[0]
        size = 0 * d[0]
        for j in range(d.size):
            x_blocks[j] += correction[j]
            change = change + abs(correction[j])
            size = size + abs(x_blocks[j])
        total_size = summed(size, x)
        if anywhere((summed(change, x) <= tolerance * total_size) & (total_size < math.inf)):
            return True
    found = invert(C, A)
    multiply(A.inverse, b, x, transposed)
    return found
