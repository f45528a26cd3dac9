"""The five revision protocols and their storage functions.

`x` holds the shares and `p` the payoffs. The solver's coordinates `z` are the shares themselves, except under the
replicator, where they are the shares' logs: a share of 1e-400 can come back there, on a day that its size decides.
"""

import math
from typing import NamedTuple

import numpy as np

from epigames.engine.jit import Array, kernel

SMITH, BNN, REPLICATOR, LOGIT, BEST_RESPONSE = range(5)

LOG_ZERO = -1e18  # the log of an empty share: finite for the solver, and too low to rise in any run

# Best response passes from one strategy to a later one over this much payoff. With an outright jump, a closed loop
# switches ever faster as it settles, and no solver could reach the end.
TIE_WIDTH = 1e-8


class Rule(NamedTuple):
    protocol: int
    sensitivity: float  # λ
    max_rate: float  # the cap on φ; may be infinite
    noise: float


@kernel
def _rate(rule: Rule, advantage: float) -> float:
    """φ."""
    return min(rule.sensitivity * max(advantage, 0.0), rule.max_rate)


@kernel
def _rate_integral(rule: Rule, advantage: float) -> float:
    """Φ, the integral of φ from 0."""
    rate = _rate(rule, advantage)
    return rate * advantage - rate * rate / (2 * rule.sensitivity) if rate > 0 else 0.0


@kernel
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def _softmax(values: Array, scale: float, out: Array) -> None:
    top, total = -math.inf, 0.0
    for i in range(values.size):
        top = max(top, values[i])
    for i in range(values.size):
        out[i] = math.exp((values[i] - top) / scale)
        total += out[i]
    for i in range(values.size):
        out[i] /= total


@kernel
def _best_reply(p: Array, out: Array) -> None:
    out[0], best = 1.0, p[0]
    for j in range(1, p.size):
        out[j] = min(max((p[j] - best) / TIE_WIDTH, 0.0), 1.0)
        for i in range(j):
            out[i] *= 1 - out[j]
        best = max(best, p[j])


@kernel
def read_shares(rule: Rule, z: Array, x: Array) -> None:
    if rule.protocol == REPLICATOR:
        _softmax(z, 1.0, x)
    else:
        for i in range(z.size):
            x[i] = z[i]


@kernel
def tidy_shares(x: Array) -> None:
    """Remove the solver's round-off from shares that are about to be reported."""
    total = 0.0
    for i in range(x.size):
        x[i] = max(x[i], 0.0)
        total += x[i]
    for i in range(x.size):
        x[i] /= total


@kernel
def revise(rule: Rule, x: Array, p: Array, dz: Array) -> None:
    """Fill `dz` from `ẋ_i = Σ_j x_j T_ji − x_i Σ_j T_ij`, where `T_ij` is the rate of switching from i to j."""
    n = x.size
    if rule.protocol == SMITH or rule.protocol == REPLICATOR:
        for i in range(n):
            dz[i] = 0.0
        for i in range(n):
            for j in range(i):
                worse, better = (i, j) if p[j] > p[i] else (j, i)
                rate = _rate(rule, p[better] - p[worse])
                # Smith moves x_worse·rate. The replicator moves x_better·x_worse·rate, and its logs divide by x.
                dz[better] += x[worse] * rate
                dz[worse] -= x[worse if rule.protocol == SMITH else better] * rate
        return
    # Under the other rules T_ij depends on j alone. It is held in dz[j] at first.
    scale = rule.sensitivity
    if rule.protocol == BNN:
        scale, mean = 1.0, dot(x, p)
        for j in range(n):
            dz[j] = _rate(rule, p[j] - mean)
    elif rule.protocol == LOGIT:
        _softmax(p, rule.noise, dz)
    else:
        _best_reply(p, dz)
    leaving = 0.0
    for j in range(n):
        leaving += dz[j]
    for j in range(n):
        dz[j] = scale * (dz[j] - x[j] * leaving)


@kernel
def has_storage(rule: Rule) -> bool:
    """Whether the rule is of a kind that a planner's guarantee covers."""
    return rule.protocol <= BNN


@kernel
def storage(rule: Rule, x: Array, p: Array) -> float:
    """S(x, p), which is zero exactly when nobody wants to switch. NaN for a rule that has none."""
    if not has_storage(rule):
        return math.nan
    total, mean = 0.0, dot(x, p)
    for j in range(x.size):
        if rule.protocol == BNN:
            total += _rate_integral(rule, p[j] - mean)
        else:
            for i in range(x.size):
                total += x[i] * _rate_integral(rule, p[j] - p[i])
    return total


class Shares(NamedTuple):
    """Shares on their way into or out of the solver. The logs keep what the values lose to underflow."""

    values: Array
    logs: Array

    @classmethod
    def of(cls, values: Array) -> "Shares":
        x = np.array(values, dtype=float)
        tidy_shares(x)
        return cls(x, np.log(x, out=np.full(x.size, LOG_ZERO), where=x > 0))

    @classmethod
    def from_solver(cls, rule: Rule, z: Array) -> "Shares":
        x = np.empty(z.size)
        read_shares(rule, z, x)
        return cls(x, z.copy()) if rule.protocol == REPLICATOR else cls.of(x)

    def for_solver(self, rule: Rule) -> Array:
        return self.logs if rule.protocol == REPLICATOR else self.values
