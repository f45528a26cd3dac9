"""What a budget buys from people who choose by logit: the rewards r ≥ 0 that bring β·x lowest (docs/mathematics.md).

Constant rewards bring the shares to x = softmax((r − c̃)/η), where η is the noise. The best rewards have the form
r = max(0, a − b·β), and two nested bisections find a and b. In those, `risk` stands for β, moved and stretched to run
from 0 to 1, and `scale` is the size of the costs.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.behaviour.protocols import dot, softmax
from epigames.control.frontier import ROUND_OFF, Corners, Frontier
from epigames.engine.jit import compiled, kernel

STEEPEST = 1e9  # b over the scale. Past it, more money lowers transmission by under a billionth of its range
HIGHEST_REWARD = 50  # a over the scale
HALVINGS_OF_A = 58  # enough for every digit
HALVINGS_OF_B = 56


@kernel
def _shortfall(risk: Array, cost: Array, noise: float, a: float, b: float, r: Array, x: Array) -> float:
    """Fill the rewards and the shares, and return Σ x·max(0, b·β − a), which is η at the optimum and falls with a."""
    for i in range(r.size):
        r[i] = max(a - b * risk[i], 0.0)
        x[i] = r[i] - cost[i]
    softmax(x, noise, x)
    total = 0.0
    for i in range(r.size):
        total += x[i] * max(b * risk[i] - a, 0.0)
    return total


@kernel
def _spend(risk: Array, cost: Array, noise: float, scale: float, b: float, r: Array, x: Array) -> float:
    """Fill the best rewards with the slope b and their shares, and return what they cost."""
    low, high = 0.0, min(b, HIGHEST_REWARD * scale)
    for _ in range(HALVINGS_OF_A):
        a = (low + high) / 2
        if _shortfall(risk, cost, noise, a, b, r, x) > noise:
            low = a
        else:
            high = a
    _shortfall(risk, cost, noise, low, b, r, x)
    return dot(r, x)


@compiled
def _fill_best(risk: Array, cost: Array, noise: float, scale: float, budget: float, r: Array, x: Array) -> None:
    """Fill the best rewards within a budget and their shares. The spend rises with b, and is 0 while b ≤ η."""
    low, high = noise, STEEPEST * scale
    for _ in range(HALVINGS_OF_B):
        b = math.sqrt(low * high)
        if _spend(risk, cost, noise, scale, b, r, x) <= budget:
            low = b
        else:
            high = b
    _spend(risk, cost, noise, scale, low, r, x)


class _Purchase(NamedTuple):
    """The best rewards for some spend, and the shares that they bring."""

    rewards: Array
    shares: Array


@dataclass(frozen=True)
class LogitFrontier(Frontier):
    """The frontier of people who choose by logit. It is a smooth curve, and some people follow every strategy."""

    noise: float  # η

    def _best(self, spend: float) -> _Purchase:
        beta = self.transmission
        risk = (beta - beta.min()) / (np.ptp(beta) or 1.0)
        scale = float(self.extra_cost.max()) + self.noise
        best = _Purchase(*np.zeros((2, len(self.names))))
        _fill_best(risk, self.extra_cost, self.noise, scale, float(spend), best.rewards, best.shares)
        return best

    @property
    def never_worth_buying(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def most_spend(self) -> float:
        best = self._best(math.inf)
        return float(np.dot(best.rewards, best.shares))

    def best_mix(self, spend: float, snap: float = ROUND_OFF) -> Array:
        return self._best(spend).shares

    def offset(self, mix: Array, spend: float, penalty: float) -> Array:
        return self._best(spend).rewards - self.extra_cost

    def penalises(self, mix: Array) -> bool:
        return False

    def corners(self, *more: float) -> Corners:
        """Points on the curve, whose chords stand in for it. The `more` spends are among them."""
        most = self.most_spend
        evenly = np.linspace(0, most, 9)
        near_zero = most / 4.0 ** np.arange(2, 5)
        spends = np.unique(np.clip([*evenly, *near_zero, *self.extra_cost[self.hull], *more], 0, most))
        distinct = np.diff(spends, prepend=-math.inf) > 1e-9 * most
        spends = spends[distinct]
        return Corners(spends, np.array([self.transmission @ self.best_mix(spend) for spend in spends]))

    def least_spend(self, transmission: float) -> float | None:
        from scipy.optimize import brentq

        def above(spend: float) -> float:
            return float(self.transmission @ self.best_mix(spend)) - transmission

        if above(0.0) <= 0:
            return 0.0
        if above(self.most_spend) > 0:
            return None
        return float(brentq(above, 0, self.most_spend, xtol=1e-300, rtol=1e-11))


def frontier_under(behaviour: Behaviour, frontier: Frontier) -> Frontier:
    """The frontier of people who choose in this way."""
    if behaviour.protocol != "logit":
        return frontier
    return LogitFrontier(frontier.names, frontier.transmission, frontier.extra_cost, behaviour.rule.noise)
