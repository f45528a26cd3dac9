"""The revision protocols and their storage functions.

`x` holds the shares and `p` the payoffs. T_ij is the rate at which a person switches from strategy i to j, and φ turns
an advantage in payoff into such a rate. The solver's coordinates `z` are the shares themselves, or, under the pure
replicator, their logs: a share of 1e-400 can come back there, on a day that its size decides.

`phis` gives each strategy a φ of its own, with a row from `phi_row`. With None, all have the rule's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import kernel, kernel_for
from epigames.engine.lanes import anywhere
from epigames.engine.pointers import call, call_with_number

PAIRWISE, EXCESS, REPLICATOR, LOGIT, BEST_RESPONSE, GENERAL = range(6)  # Smith and BNN are the first two

LOG_ZERO = -1e18  # the log of an empty share: finite for the solver, and too low to rise in any run

# Best response passes from one strategy to a later one over this much payoff. With an outright jump, a closed loop
# switches ever faster as it settles, and no solver could reach the end.
TIE_WIDTH = 1e-8

PHI_SENSITIVITY, PHI_MAX_RATE, PHI_ADDRESS = range(3)  # the columns of `phis`
NET_FLOWS = -1.0  # in place of a row of T, asks a user's general rule for ẋ

# Simpson's rule on five even points, in twelfths of the width: as one panel, and as two.
ONE_PANEL = (2, 0, 8, 0, 2)
TWO_PANELS = (1, 4, 2, 4, 1)


class Rule(NamedTuple):
    """A revision protocol with its rates, as compiled code takes it."""

    protocol: int  # from PAIRWISE to GENERAL
    sensitivity: float  # λ
    max_rate: float  # the cap on φ; may be infinite
    noise: float  # of logit, or the tie width of best response
    exploration: float  # the rate of picking a strategy at random
    logs: bool  # whether `z` holds logs
    own: int  # the address of the user's φ or general rule, or 0


# The rule under which nobody ever switches.
FROZEN = Rule(PAIRWISE, sensitivity=0.0, max_rate=math.inf, noise=1.0, exploration=0.0, logs=False, own=0)


def phi_row(rule: Rule) -> tuple[float, float, float]:
    """The rule's φ, as a row of `phis`."""
    return rule.sensitivity, rule.max_rate, float(rule.own)


def rule_in(table: Array, row: int) -> Rule:
    """One of several rules, which compiled code takes as the rows of an array. In a batch, one rule serves all."""
    fields = table[row]  # in the order of a Rule's
    return Rule(int(fields[0]), fields[1], fields[2], fields[3], fields[4], fields[5] != 0, int(fields[6]))


@kernel_for(rule_in)
def _compile_rule_in(table: Any, row: Any) -> Any:
    is_array = hasattr(table, "ndim")
    return rule_in if is_array else lambda table, row: table


@kernel
def _towards(rule: Rule, phis: Array | None, j: int) -> Rule:
    """The rule with the φ of strategy j."""
    if phis is None:
        return rule
    sensitivity = phis[j, PHI_SENSITIVITY]
    max_rate = phis[j, PHI_MAX_RATE]
    own = int(phis[j, PHI_ADDRESS])
    return Rule(rule.protocol, sensitivity, max_rate, rule.noise, rule.exploration, rule.logs, own)


@kernel
def _rate(rule: Rule, advantage: float) -> float:
    """φ: the rate of switching to a strategy that pays `advantage` more."""
    if rule.own:
        return call_with_number(rule.own, advantage)
    return min(rule.sensitivity * max(advantage, 0.0), rule.max_rate)


@kernel
def _rate_integral(rule: Rule, advantage: float) -> float:
    """Φ, the integral of φ from 0."""
    rate = _rate(rule, advantage)
    if not rate > 0:
        return 0.0
    if not rule.own:
        return rate * advantage - rate * rate / (2 * rule.sensitivity)
    # Simpson's rule, from left to right, on panels that are halved until halving changes nothing.
    total = 0.0
    left = 0.0
    width = advantage / 8
    while left < advantage * (1 - 1e-15):
        width = min(width, advantage - left)
        coarse, fine = 0.0, 0.0
        for point in range(len(TWO_PANELS)):
            value = _rate(rule, left + width * point / 4)
            coarse += value * ONE_PANEL[point]
            fine += value * TWO_PANELS[point]
        too_rough = abs(fine - coarse) * width > 1e-11 * rate * advantage
        if too_rough and width > 1e-12 * advantage:
            width /= 2
        else:
            total += fine * width / 12
            left += width
            width *= 2
    return total


@kernel
def dot(a: Array, b: Array) -> float:
    """Σ a_i·b_i, over the length of `a`."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@kernel
def softmax(values: Array, scale: float, out: Array) -> None:
    """Fill `out` with shares in proportion to exp(value/scale)."""
    top = -math.inf
    for i in range(values.size):
        top = max(top, values[i])
    total = 0.0
    for i in range(values.size):
        out[i] = math.exp((values[i] - top) / scale)
        total += out[i]
    for i in range(values.size):
        out[i] /= total


@kernel
def _best_reply(p: Array, width: float, out: Array) -> None:
    """Fill `out` with the best reply. A later strategy takes over from those before it as its lead grows to `width`."""
    out[0] = 1.0
    best = p[0]
    for j in range(1, p.size):
        out[j] = min(max((p[j] - best) / width, 0.0), 1.0)
        for i in range(j):
            out[i] *= 1 - out[j]
        best = max(best, p[j])


@kernel
def read_shares(rule: Rule, z: Array, x: Array) -> None:
    """Fill `x` with the shares at the solver's coordinates `z`."""
    if rule.logs:
        unscaled = 1.0
        softmax(z, unscaled, x)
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
def _attraction(rule: Rule, phis: Array | None, x: Array, p: Array, out: Array) -> None:
    """Fill `out` with T_ij for each j, under the rules in which it does not depend on i."""
    if rule.protocol == EXCESS:
        mean = dot(x, p)
        for j in range(x.size):
            out[j] = _rate(_towards(rule, phis, j), p[j] - mean)
        return
    if rule.protocol == LOGIT:
        softmax(p, rule.noise, out)
    else:
        _best_reply(p, rule.noise, out)
    for j in range(x.size):
        out[j] *= rule.sensitivity


@kernel
def revise(rule: Rule, x: Array, p: Array, dz: Array) -> None:
    """The same as `revise_with`, where all strategies have the rule's φ."""
    revise_with(rule, None, x, p, dz)


@kernel
def revise_with(rule: Rule, phis: Array | None, x: Array, p: Array, dz: Array) -> None:
    """Fill `dz`, the slope of the solver's coordinates, from `ẋ_i = Σ_j x_j T_ji − x_i Σ_j T_ij`."""
    n = x.size
    if rule.protocol == PAIRWISE or rule.protocol == REPLICATOR:
        for i in range(n):
            change = 0.0
            for j in range(i):
                to_j = _rate(_towards(rule, phis, j), p[j] - p[i])
                to_i = _rate(_towards(rule, phis, i), p[i] - p[j])
                # What z_j gains from the pair's net flow, and what z_i loses
                if rule.protocol == PAIRWISE:
                    gained = lost = x[i] * to_j - x[j] * to_i
                elif rule.logs:  # the flow x_i·x_j·(to_j − to_i), over the share that it changes
                    gained, lost = x[i] * (to_j - to_i), x[j] * (to_j - to_i)
                else:
                    gained = lost = x[i] * x[j] * (to_j - to_i)
                dz[j] += gained
                change -= lost
            dz[i] = change
    elif rule.protocol == GENERAL:
        if call(rule.own, NET_FLOWS, x, p, p, dz) != 0:
            dz[0] = math.nan
    else:
        _attraction(rule, phis, x, p, dz)
        leaving = 0.0
        for j in range(n):
            leaving += dz[j]
        for j in range(n):
            dz[j] -= x[j] * leaving
    if anywhere(rule.exploration > 0):
        for i in range(n):
            dz[i] += rule.exploration * (1 / n - x[i])


@kernel
def switching_from(rule: Rule, x: Array, p: Array, i: int, out: Array) -> None:
    """The same as `switching_with`, where all strategies have the rule's φ."""
    switching_with(rule, None, x, p, i, out)


@kernel
def switching_with(rule: Rule, phis: Array | None, x: Array, p: Array, i: int, out: Array) -> None:
    """Fill `out` with row i of T, for simulating individuals."""
    if rule.protocol == PAIRWISE or rule.protocol == REPLICATOR:
        for j in range(x.size):
            chance_of_meeting = x[j] if rule.protocol == REPLICATOR else 1.0
            out[j] = _rate(_towards(rule, phis, j), p[j] - p[i]) * chance_of_meeting
    elif rule.protocol != GENERAL:
        _attraction(rule, phis, x, p, out)
    elif call(rule.own, float(i), x, p, p, out) != 0:
        out[0] = math.nan
    for j in range(x.size):
        out[j] += rule.exploration / x.size


@kernel
def regret(rule: Rule, x: Array, p: Array) -> float:
    """How far the shares fall short of the best reply: max p − x·p, or under logit η·KL(x ‖ softmax(p/η))."""
    top = -math.inf
    for i in range(p.size):
        top = max(top, p[i])
    total = 0.0
    for i in range(p.size):
        total += x[i] * (top - p[i])
    if rule.protocol != LOGIT:
        return total
    weights = 0.0
    for i in range(p.size):
        weights += math.exp((p[i] - top) / rule.noise)
        if x[i] > 0:
            total += rule.noise * x[i] * math.log(x[i])
    return max(total + rule.noise * math.log(weights), 0.0)


@kernel
def storage(rule: Rule, x: Array, p: Array) -> float:
    """The same as `storage_with`, where all strategies have the rule's φ."""
    return storage_with(rule, None, x, p)


@kernel
def storage_with(rule: Rule, phis: Array | None, x: Array, p: Array) -> float:
    """The storage function S(x, p), which is zero exactly when the shares are at rest. NaN for a rule that has none."""
    if rule.protocol == REPLICATOR or rule.protocol == GENERAL or rule.exploration:
        return math.nan
    if rule.protocol == LOGIT or rule.protocol == BEST_RESPONSE:
        return rule.sensitivity * regret(rule, x, p)
    mean = dot(x, p)
    total = 0.0
    for j in range(x.size):
        if rule.protocol == EXCESS:
            total += _rate_integral(_towards(rule, phis, j), p[j] - mean)
        else:
            for i in range(x.size):
                total += x[i] * _rate_integral(_towards(rule, phis, j), p[j] - p[i])
    return total


class Shares(NamedTuple):
    """Shares on their way into or out of the solver. The logs keep what the values lose to underflow."""

    values: Array
    logs: Array

    @classmethod
    def of(cls, values: Array) -> "Shares":
        """Shares from these values, with no negative round-off and a sum of 1."""
        x = np.array(values, dtype=float)
        tidy_shares(x)
        return cls.with_logs(x)

    @classmethod
    def with_logs(cls, x: Array) -> "Shares":
        """Shares with exactly these values."""
        return cls(x, np.log(x, out=np.full(x.size, LOG_ZERO), where=x > 0))

    @classmethod
    def from_solver(cls, rule: Rule, z: Array) -> "Shares":
        """The shares at the solver's coordinates `z`."""
        x = np.empty(z.size)
        read_shares(rule, z, x)
        return cls(x, z.copy()) if rule.logs else cls.of(x)

    def for_solver(self, rule: Rule) -> Array:
        """The solver's coordinates under this rule."""
        return self.logs if rule.logs else self.values


def shares_in_rows(rule: Rule, z: Array) -> Array:
    """The shares in each row of a table of the solver's coordinates."""
    if not rule.logs:
        return z
    weights: Array = np.exp(z - z.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def in_plain_shares(rule: Rule) -> Rule:
    """The same rule, with the shares themselves as the solver's coordinates."""
    return rule._replace(logs=False)


def share_tolerance(rule: Rule, tolerance: float) -> float:
    """The solver's absolute tolerance for `z`.

    It is tighter for imitators who explore. They keep tiny shares alive, whose size decides when they return.
    """
    if rule.protocol == REPLICATOR and not rule.logs:
        return tolerance * min(1.0, 1e-6 * rule.exploration)
    return tolerance
