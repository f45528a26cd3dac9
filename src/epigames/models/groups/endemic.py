"""The endemic level Ī(f) of several groups, and the function U that measures the distance from it.

The symbols are those of docs/mathematics.md. `f` holds each group's transmission and Θ the contacts, and `l` and `m`
number the groups. F_lm is the flow of infection from m to l at Ī, and the weights w of U are the left null vector of
its Laplacian. `e` is an `Epidemic` and `s` the `Scratch`. Each `Matrix` is diag(d) − diag(g)·C·diag(h), where C is Θ
without its diagonal.

These kernels also run on lanes. There, `0 * x` is how a constant takes the type of x.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled, kernel
from epigames.engine.lanes import anywhere, where
from epigames.engine.linear import Layout, Matrix, invert, multiply, padded, solve
from epigames.errors import ComputationError

# The last change of a search, whose error is far less.
EXACT = 1e-11  # on its own
CLOSE = 1e-9  # during a run
SLOW = 0.03  # a step above this fraction of the one before calls for a new inverse
SCARCE = 1e-6  # and so does a level below this, as only inverting shows whether zero is stable
FROM_LAST = 12  # steps of Newton's method from the last level found
FROM_ONES = 300  # and then from all ones
# Whether `multiply` and `solve` take their matrix as it is.
PLAIN, TRANSPOSED = False, True


class Epidemic(NamedTuple):
    """The contacts and the disease's rates, per day."""

    within: Array  # the diagonal of Θ
    between: Array  # the rest, padded
    mu: float  # recovery and births: θ + γ
    delta: float  # disease deaths

    @classmethod
    def of(cls, contacts: Array, mu: float, delta: float, layout: Layout = padded) -> "Epidemic":
        within = contacts.diagonal().copy()
        return cls(within, layout(contacts - np.diag(within)), mu, delta)


class Scratch(NamedTuple):
    """Padded room for the solutions. Each is kept between calls, as the start of the next search."""

    level: Array  # Ī
    others: Array  # ΘĪ, from the other groups alone
    null: Array  # w, with its last entry at 1
    v: Array  # the adjoint of w
    z: Array  # the adjoint of Ī
    vectors: Array  # four, for any use
    jacobian: Matrix  # −∂İ/∂I at Ī
    laplacian: Matrix  # diag(F·1) − F, with the last group's row and column those of the identity

    @classmethod
    def of_size(cls, n: int, layout: Layout = padded) -> "Scratch":
        level, others, null, v, z = map(layout, np.ones((5, n)))
        vectors = layout(np.zeros((4, n)))
        return cls(level, others, null, v, z, vectors, Matrix.of_size(n, layout), Matrix.of_size(n, layout))


class EndemicLevel(NamedTuple):
    """The endemic level Ī, and the gradient in f of a weighted sum of it."""

    level: Array
    slope: Array


@kernel
def forget(s: Scratch) -> None:
    """Drop the solutions that were kept, so that a run does not depend on the one before."""
    for l in range(len(s.jacobian.inverse)):
        s.level[l] = 1.0
    s.jacobian.usable[0] = s.laplacian.usable[0] = 0


@kernel
def fill_exposure(e: Epidemic, I: Array, copy: Array, out: Array) -> None:
    """Fill `out` with ΘI. It is padded, as is the scratch `copy`."""
    for l in range(I.size):
        copy[l] = I[l]
    multiply(e.between, copy, out, PLAIN)
    for l in range(I.size):
        out[l] += e.within[l] * I[l]


@kernel
def net_infection(e: Epidemic, force: float, own: float, I: float) -> float:
    """İ in one group, where `force` is f·ΘI and `own` is I. Scaling those two scales the result."""
    return (1 - I) * (force - e.delta * own) - e.mu * own


@kernel
def find_level(e: Epidemic, f: Array, s: Scratch, tolerance: float) -> Any:
    """Fill `s.level` with Ī, by Newton's method from the last level found, or failing that, down from all ones.

    The Jacobian is inverted again only when the steps stop shrinking fast. Returns whether Ī is a stable equilibrium.
    """
    I = s.level
    J = s.jacobian
    rates = s.vectors[0]
    steps = s.vectors[1]
    last = 0 * e.mu + 1  # the last step's size, or infinity once a search has failed
    has_last_level = anywhere(I[0] < 1)
    for count in range(0 if has_last_level else FROM_LAST, FROM_LAST + FROM_ONES):
        if count == FROM_LAST and anywhere(last > tolerance):
            for l in range(f.size):
                I[l] = where(last > tolerance, 1.0, I[l])
            J.usable[0] = 0
            last = min(last, 1.0)

        # İ and its Jacobian at the present level.
        multiply(e.between, I, s.others, PLAIN)
        for l in range(f.size):
            force = f[l] * (s.others[l] + e.within[l] * I[l])
            J.g[l] = (1 - I[l]) * f[l]
            J.usable[0] = J.usable[0] and anywhere(I[l] > SCARCE)
            rates[l] = net_infection(e, force, I[l], I[l])
            J.d[l] = force + e.delta * (1 - 2 * I[l]) + e.mu - J.g[l] * e.within[l]
        going = (last > tolerance) & (last < math.inf)
        if not anywhere(going):
            if count >= FROM_LAST or not anywhere(last > tolerance):
                break
            continue  # a search has failed, and starts again from all ones at FROM_LAST

        # One step, wherever the Jacobian has an inverse.
        moves = going if J.usable[0] else going & invert(e.between, J)
        multiply(J.inverse, rates, steps, PLAIN)
        change = 0 * e.mu
        for l in range(f.size):
            change = where(abs(steps[l]) < math.inf, max(change, abs(steps[l]) / (I[l] + 1e-7)), math.inf)
            I[l] = where(moves, min(max(I[l] + steps[l], 0.0), 1.0), I[l])
        J.usable[0] = J.usable[0] and anywhere(change < SLOW * last)
        last = where(moves, change, where(going, math.inf, last))
    return last <= tolerance


@kernel
def _pull_back(e: Epidemic, by_level: Array, s: Scratch, slope: Array, tolerance: float) -> None:
    """Add to `slope` the gradient in f of a function whose gradient in Ī is `by_level`, by one adjoint solve."""
    solve(e.between, s.jacobian, by_level, s.z, TRANSPOSED, tolerance)
    for l in range(slope.size):
        slope[l] += s.z[l] * (1 - s.level[l]) * (s.others[l] + e.within[l] * s.level[l])


@kernel
def _find_weights(e: Epidemic, s: Scratch, w: Array) -> Any:
    """Fill `w` with the left null vector of the Laplacian of F, and return its sum, ΣF/(N − 1)."""
    n = e.within.size
    L = s.laplacian
    g = s.jacobian.g  # (1 − Ī)·f
    flow = 0.0
    for l in range(n):
        L.d[l] = g[l] * s.others[l]
        L.g[l] = g[l]
        L.h[l] = s.level[l]
        w[l] = g[n - 1] * e.between[n - 1, l] * s.level[l]
        flow += L.d[l]
    # Fix the last weight at 1. What remains is non-singular when the contacts are irreducible.
    L.d[n - 1] = 1.0
    L.g[n - 1] = 0.0
    L.h[n - 1] = 0.0
    w[n - 1] = 1.0
    found = solve(e.between, L, w, s.null, TRANSPOSED, CLOSE)
    total = 0.0
    for l in range(n):
        total += s.null[l]
    for l in range(n):
        w[l] = s.null[l] * (flow / (n - 1) / total)
    return where(found, flow / (n - 1), math.nan)


@kernel
def distance(e: Epidemic, f: Array, I: Array, log_I: Array, s: Scratch, slope: Array) -> Any:
    """The distance U = Σ w_l·(I_l − Ī_l − Ī_l·ln(I_l/Ī_l)).

    Unless `slope` is empty, this adds ∂U/∂f to it, with the change of Ī and w included.
    """
    n = f.size
    level = s.level
    g = s.jacobian.g  # (1 − Ī)·f
    v = s.v
    terms = s.vectors[0]
    product = s.vectors[1]
    w = s.vectors[2]
    by_level = s.vectors[3]  # ∂U/∂Ī
    found = find_level(e, f, s, CLOSE)
    total = where(found, _find_weights(e, s, w), math.nan)  # a NaN reaches U and every slope
    U = 0 * total
    for l in range(n):
        log_ratio = log_I[l] - math.log(level[l])
        terms[l] = I[l] - level[l] - level[l] * log_ratio
        by_level[l] = -w[l] * log_ratio
        U += w[l] * terms[l]
    if not slope.size:
        return U

    # The adjoint of w: with Laplacian·v = (each group's term) − (their weighted mean), ∂U/∂F_lm = c − w_l·(v_l − v_m).
    for l in range(n):
        terms[l] = terms[l] - U / total if l < n - 1 else 0.0
    solve(e.between, s.laplacian, terms, v, PLAIN, CLOSE)
    c = U / total / (n - 1)

    # F_lm = (1 − Ī_l)·f_l·Θ_lm·Ī_m. First come the changes of each row of F with f_l and Ī_l.
    for l in range(n):
        terms[l] = v[l] * level[l]
    multiply(e.between, terms, product, PLAIN)
    for l in range(n):
        row = (c - w[l] * v[l]) * s.others[l] + w[l] * product[l]
        slope[l] += (1 - level[l]) * row
        by_level[l] -= f[l] * row
        terms[l] = (c - w[l] * v[l]) * g[l]

    # Then comes the change of each column with its Ī.
    multiply(e.between, terms, product, TRANSPOSED)
    for l in range(n):  # since w is a null vector, Σ_k w_k·g_k·Θ_kl = w_l·Σ_m F_lm/Ī_l
        by_level[l] += product[l] + v[l] * w[l] * g[l] * s.others[l] / level[l]
    _pull_back(e, by_level, s, slope, CLOSE)
    return U


@compiled
def _level_and_slope(e: Epidemic, f: Array, weights: Array, s: Scratch, slope: Array) -> Any:
    found = find_level(e, f, s, EXACT)
    _pull_back(e, weights, s, slope, EXACT)
    return found


def level_and_slope(e: Epidemic, f: Array, weights: Array, s: Scratch) -> EndemicLevel:
    """The endemic level Ī, and ∂(weights·Ī)/∂f. The weights are padded."""
    level = s.level[: f.size]
    slope = np.zeros(f.size)
    if _level_and_slope(e, f, weights, s, slope):
        return EndemicLevel(np.where(level > 1e-15, level, 0.0), slope)
    # On the threshold, of everyone or of a group cut off from the rest, Newton's method only creeps up on zero.
    if not math.isfinite(level.sum()) or level.min() > 1e-6:
        raise ComputationError("the endemic level could not be found. Look for an extreme rate or contact.")
    return EndemicLevel(np.where(level > 1e-9, level, 0.0), np.zeros(f.size))
