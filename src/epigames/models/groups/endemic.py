"""The endemic level Ī(f) of several groups, and the function U that measures the distance from it.

`f` holds each group's transmission and Θ the contacts, as in docs/mathematics.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled, kernel
from epigames.engine.lanes import anywhere, where
from epigames.engine.linear import Layout, Matrix, invert, multiply, padded, solve
from epigames.errors import ComputationError

EXACT, CLOSE = 1e-11, 1e-9  # the last change of a search, on its own and during a run. Its error is far less
SLOW = 0.03  # a step above this fraction of the one before calls for a new inverse
SCARCE = 1e-6  # and so does a level below this, as only inverting shows whether zero is stable
FROM_LAST, FROM_ONES = 12, 300  # steps of Newton's method


class Epidemic(NamedTuple):
    within: Array  # the diagonal of Θ
    between: Array  # the rest, padded
    mu: float  # recovery and births: θ + γ
    delta: float  # disease deaths

    @classmethod
    def of(cls, contacts: Array, mu: float, delta: float, layout: Layout = padded) -> "Epidemic":
        within = contacts.diagonal().copy()
        return cls(within, layout(contacts - np.diag(within)), mu, delta)


class Scratch(NamedTuple):
    """Padded. Each solution is kept between calls, as the start of the next search."""

    level: Array  # Ī
    others: Array  # ΘĪ, from the other groups alone
    null: Array  # w, with its last entry at 1
    v: Array  # the adjoint of w
    z: Array  # the adjoint of Ī
    vectors: Array
    jacobian: Matrix  # −∂İ/∂I at Ī
    laplacian: Matrix  # diag(F·1) − F, with the last group's row and column those of the identity

    @classmethod
    def of_size(cls, n: int, layout: Layout = padded) -> "Scratch":
        level, others, null, v, z = map(layout, np.ones((5, n)))
        matrices = Matrix.of_size(n, layout), Matrix.of_size(n, layout)
        return cls(level, others, null, v, z, layout(np.zeros((4, n))), *matrices)


@kernel
def forget(s: Scratch) -> None:
    """So that a run does not depend on the one before."""
    for l in range(len(s.jacobian.inverse)):
        s.level[l] = 1.0
    s.jacobian.usable[0] = s.laplacian.usable[0] = 0


@kernel
def fill_exposure(e: Epidemic, I: Array, copy: Array, out: Array) -> None:
    """ΘI. `copy` and `out` are padded."""
    for l in range(I.size):
        copy[l] = I[l]
    multiply(e.between, copy, out, False)
    for l in range(I.size):
        out[l] += e.within[l] * I[l]


@kernel
def net_infection(e: Epidemic, force: float, own: float, I: float) -> float:
    """İ in one group, where `force` is f·ΘI and `own` is I. Scaling those two scales the result."""
    return (1 - I) * (force - e.delta * own) - e.mu * own


@kernel
def find_level(e: Epidemic, f: Array, s: Scratch, tolerance: float) -> Any:
    """Newton's method from the last level found, and failing that from all ones, whence it falls to Ī.

    The Jacobian is inverted again only when the steps stop shrinking fast. Returns whether Ī is a stable equilibrium.
    """
    I, J, rates, steps = s.level, s.jacobian, s.vectors[0], s.vectors[1]
    last = 0 * e.mu + 1  # the last step's size, or infinity once a search has failed
    for count in range(0 if anywhere(I[0] < 1) else FROM_LAST, FROM_LAST + FROM_ONES):
        if count == FROM_LAST and anywhere(last > tolerance):
            for l in range(f.size):
                I[l] = where(last > tolerance, 1.0, I[l])
            J.usable[0], last = 0, min(last, 1.0)
        multiply(e.between, I, s.others, False)
        for l in range(f.size):
            force, J.g[l] = f[l] * (s.others[l] + e.within[l] * I[l]), (1 - I[l]) * f[l]
            J.usable[0] = J.usable[0] and anywhere(I[l] > SCARCE)
            rates[l] = net_infection(e, force, I[l], I[l])
            J.d[l] = force + e.delta * (1 - 2 * I[l]) + e.mu - J.g[l] * e.within[l]
        going = (last > tolerance) & (last < math.inf)
        if not anywhere(going):
            if count >= FROM_LAST or not anywhere(last > tolerance):
                break
            continue
        moves, change = going if J.usable[0] else going & invert(e.between, J), 0 * e.mu
        multiply(J.inverse, rates, steps, False)
        for l in range(f.size):
            change = where(abs(steps[l]) < math.inf, max(change, abs(steps[l]) / (I[l] + 1e-7)), math.inf)
            I[l] = where(moves, min(max(I[l] + steps[l], 0.0), 1.0), I[l])
        J.usable[0] = J.usable[0] and anywhere(change < SLOW * last)
        last = where(moves, change, where(going, math.inf, last))
    return last <= tolerance


@kernel
def _pull_back(e: Epidemic, by_level: Array, s: Scratch, slope: Array, tolerance: float) -> None:
    """From ∂/∂Ī of something, add its ∂/∂f through Ī to `slope`: one adjoint solve."""
    solve(e.between, s.jacobian, by_level, s.z, True, tolerance)
    for l in range(slope.size):
        slope[l] += s.z[l] * (1 - s.level[l]) * (s.others[l] + e.within[l] * s.level[l])


@kernel
def _find_weights(e: Epidemic, s: Scratch, w: Array) -> Any:
    """Fill `w` with the left null vector of the Laplacian of F, and return its sum, ΣF/(N − 1)."""
    n, L, g, flow, total = e.within.size, s.laplacian, s.jacobian.g, 0.0, 0.0
    for l in range(n):
        L.d[l], L.g[l], L.h[l] = g[l] * s.others[l], g[l], s.level[l]
        w[l] = g[n - 1] * e.between[n - 1, l] * s.level[l]
        flow += L.d[l]
    # Fix the last weight at 1. What remains is non-singular when the contacts are irreducible.
    L.d[n - 1], L.g[n - 1], L.h[n - 1], w[n - 1] = 1.0, 0.0, 0.0, 1.0
    found = solve(e.between, L, w, s.null, True, CLOSE)
    for l in range(n):
        total += s.null[l]
    for l in range(n):
        w[l] = s.null[l] * (flow / (n - 1) / total)
    return where(found, flow / (n - 1), math.nan)


@kernel
def distance(e: Epidemic, f: Array, I: Array, log_I: Array, s: Scratch, slope: Array) -> Any:
    """U = Σ w_l Ī_l g(I_l/Ī_l). Adds ∂U/∂f, with the change of Ī and w included, to `slope`, unless that is empty."""
    n, level, g, v = f.size, s.level, s.jacobian.g, s.v
    terms, product, w, by_level = s.vectors[0], s.vectors[1], s.vectors[2], s.vectors[3]
    found = find_level(e, f, s, CLOSE)
    total = where(found, _find_weights(e, s, w), math.nan)  # a NaN reaches U and every slope
    U = 0 * total
    for l in range(n):
        log_ratio = log_I[l] - math.log(level[l])
        terms[l], by_level[l] = I[l] - level[l] - level[l] * log_ratio, -w[l] * log_ratio
        U += w[l] * terms[l]
    if not slope.size:
        return U
    # The adjoint of w: with Laplacian·v = (each group's term) − (their weighted mean), ∂U/∂F_lm = c − w_l·(v_l − v_m).
    for l in range(n):
        terms[l] = terms[l] - U / total if l < n - 1 else 0.0
    solve(e.between, s.laplacian, terms, v, False, CLOSE)
    c = U / total / (n - 1)
    for l in range(n):
        terms[l] = v[l] * level[l]
    multiply(e.between, terms, product, False)
    for l in range(n):
        row = (c - w[l] * v[l]) * s.others[l] + w[l] * product[l]
        slope[l] += (1 - level[l]) * row
        by_level[l] -= f[l] * row
        terms[l] = (c - w[l] * v[l]) * g[l]
    multiply(e.between, terms, product, True)
    for l in range(n):  # since w is a null vector, Σ_k w_k·g_k·Θ_kl = w_l·Σ_m F_lm/Ī_l
        by_level[l] += product[l] + v[l] * w[l] * g[l] * s.others[l] / level[l]
    _pull_back(e, by_level, s, slope, CLOSE)
    return U


@compiled
def _level_and_slope(e: Epidemic, f: Array, weights: Array, s: Scratch, slope: Array) -> Any:
    found = find_level(e, f, s, EXACT)
    _pull_back(e, weights, s, slope, EXACT)
    return found


def level_and_slope(e: Epidemic, f: Array, weights: Array, s: Scratch) -> tuple[Array, Array]:
    """Ī, and ∂(weights·Ī)/∂f. The weights are padded."""
    level, slope = s.level[: f.size], np.zeros(f.size)
    if _level_and_slope(e, f, weights, s, slope):
        return np.where(level > 1e-15, level, 0.0), slope
    # On the threshold, of everyone or of a group cut off from the rest, Newton's method only creeps up on zero.
    if not math.isfinite(level.sum()) or level.min() > 1e-6:
        raise ComputationError("the endemic level could not be found. Look for an extreme rate or contact.")
    return np.where(level > 1e-9, level, 0.0), np.zeros(f.size)
