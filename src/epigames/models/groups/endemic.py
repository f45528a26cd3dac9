"""The endemic level Ī(f) of several groups, and the function U that measures the distance from it.

`f` holds each group's transmission and Θ the contacts, as in docs/mathematics.md.
"""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import dot
from epigames.engine.jit import compiled, kernel
from epigames.engine.linear import factorise, solve_factorised, solve_transposed


class Epidemic(NamedTuple):
    contacts: Array  # Θ
    mu: float  # recovery and births: θ + γ
    delta: float  # disease deaths


class Scratch(NamedTuple):
    level: Array  # Ī. It is kept between calls, as the start of the next search
    exposure: Array  # ΘĪ
    jacobian: Array  # the factors of −∂İ/∂I at Ī
    laplacian: Array  # the factors of diag(F·1) − F
    w: Array
    v: Array
    z: Array

    @classmethod
    def of_size(cls, n: int) -> "Scratch":
        return cls(np.ones(n), np.zeros(n), np.zeros((n, n)), np.zeros((n, n)), *np.zeros((3, n)))


@kernel
def net_infection(e: Epidemic, force: float, own: float, I: float) -> float:
    """İ in one group, where `force` is f·ΘI and `own` is I. Scaling those two scales the result."""
    return (1 - I) * (force - e.delta * own) - e.mu * own


@kernel
def _newton(e: Epidemic, f: Array, s: Scratch, tries: int) -> bool:
    """Improve `s.level`. Returns whether it reached a stable equilibrium."""
    n, I = f.size, s.level
    for _ in range(tries):
        for l in range(n):
            s.exposure[l] = dot(e.contacts[l], I)
            s.z[l] = net_infection(e, f[l] * s.exposure[l], I[l], I[l])
            for m in range(n):
                s.jacobian[l, m] = -(1 - I[l]) * f[l] * e.contacts[l, m]
            s.jacobian[l, l] += f[l] * s.exposure[l] + e.delta * (1 - 2 * I[l]) + e.mu
        if not factorise(s.jacobian, n):
            return False
        solve_factorised(s.jacobian, n, s.z)
        settled = True
        for l in range(n):
            settled = settled and abs(s.z[l]) <= 1e-11 * I[l] + 1e-18
            I[l] = min(max(I[l] + s.z[l], 0.0), 1.0)
        if settled:
            return True
    return False


@kernel
def find_level(e: Epidemic, f: Array, s: Scratch) -> bool:
    """Newton's method from the last level found, and failing that from all ones, whence it falls to Ī."""
    for tries in (6, 200):
        if _newton(e, f, s, tries):
            return True
        if tries == 6:
            for l in range(f.size):
                s.level[l] = 1.0
    return False


@kernel
def pull_back(s: Scratch, slope: Array) -> None:
    """With ∂/∂Ī of something in `s.z`, add its ∂/∂f through Ī to `slope`: one adjoint solve."""
    solve_transposed(s.jacobian, slope.size, s.z)
    for l in range(slope.size):
        slope[l] += s.z[l] * (1 - s.level[l]) * s.exposure[l]


@kernel
def _find_weights(e: Epidemic, f: Array, s: Scratch) -> float:
    """Fill `s.w` with the left null vector of the Laplacian of F, and return its sum, ΣF/(N − 1)."""
    n, flow = f.size, 0.0
    for l in range(n):
        out = 0.0
        for m in range(n):
            s.laplacian[l, m] = 0.0 if l == m else -(1 - s.level[l]) * f[l] * e.contacts[l, m] * s.level[m]
            out -= s.laplacian[l, m]
        s.laplacian[l, l] = out
        flow += out
    # Fix the last weight at 1. What remains is non-singular when the contacts are irreducible.
    if not factorise(s.laplacian, n - 1):
        return math.nan
    for m in range(n - 1):
        s.w[m] = -s.laplacian[n - 1, m]
    s.w[n - 1] = 1.0
    solve_transposed(s.laplacian, n - 1, s.w)
    total = 0.0
    for l in range(n):
        total += s.w[l]
    for l in range(n):
        s.w[l] *= flow / (n - 1) / total
    return flow / (n - 1)


@kernel
def distance(e: Epidemic, f: Array, I: Array, log_I: Array, s: Scratch, slope: Array) -> float:
    """U = Σ w_l Ī_l g(I_l/Ī_l). Adds ∂U/∂f, with the change of Ī and w included, to `slope`."""
    n, level = f.size, s.level
    total = _find_weights(e, f, s) if find_level(e, f, s) else math.nan
    for l in range(n):
        log_ratio = log_I[l] - math.log(level[l])
        s.v[l] = I[l] - level[l] - level[l] * log_ratio
        s.z[l] = -s.w[l] * log_ratio
    U = dot(s.w, s.v)
    # The adjoint of w: with Laplacian·v = (each group's term) − (their weighted mean), ∂U/∂F_lm is as below.
    for l in range(n):
        s.v[l] -= U / total
    solve_factorised(s.laplacian, n - 1, s.v)
    s.v[n - 1] = 0.0
    for l in range(n):
        row = 0.0
        for m in range(n):
            if m != l:
                by_flow = (U / total / (n - 1) - s.w[l] * (s.v[l] - s.v[m])) * e.contacts[l, m]
                row += by_flow * level[m]
                s.z[m] += by_flow * (1 - level[l]) * f[l]
        slope[l] += (1 - level[l]) * row
        s.z[l] -= f[l] * row
    pull_back(s, slope)
    return U


@compiled
def level_and_slope(e: Epidemic, f: Array, weights: Array, s: Scratch, slope: Array) -> bool:
    """Fill `s.level`, and add ∂(weights·Ī)/∂f to `slope`."""
    found = find_level(e, f, s)
    for l in range(f.size):
        s.z[l] = weights[l]
    pull_back(s, slope)
    return found
