"""LU factors, in place, for M-matrices.

These need no pivoting. LAPACK is of no use inside a kernel: Numba's wrappers allocate, raise on a singular matrix where
a trial step must merely fail, and cannot reuse the factors for the transposed system.
"""

from epigames.arrays import Array
from epigames.engine.jit import kernel


@kernel
def _subtract(row: Array, factor: float, other: Array) -> None:
    for j in range(row.size):
        row[j] -= factor * other[j]


@kernel
def factorise(A: Array, n: int) -> bool:
    """Factorise the leading n × n block. Returns whether it is a non-singular M-matrix."""
    for k in range(n):
        if not A[k, k] > 0:
            return False
        for i in range(k + 1, n):
            A[i, k] /= A[k, k]
            _subtract(A[i, k + 1 : n], A[i, k], A[k, k + 1 : n])
    return True


@kernel
def solve_factorised(LU: Array, n: int, b: Array) -> None:
    for i in range(n):
        total = b[i]
        for j in range(i):
            total -= LU[i, j] * b[j]
        b[i] = total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, n):
            total -= LU[i, j] * b[j]
        b[i] = total / LU[i, i]


@kernel
def solve_transposed(LU: Array, n: int, b: Array) -> None:
    for i in range(n):
        b[i] /= LU[i, i]
        _subtract(b[i + 1 : n], b[i], LU[i, i + 1 : n])
    for i in range(n - 1, 0, -1):
        _subtract(b[:i], b[i], LU[i, :i])
