"""What a budget buys from people who choose by logit: the rewards r ≥ 0 that bring β·x lowest (docs/mathematics.md).

Constant rewards bring the shares to softmax((r − c̃)/η). The best have the form r = max(0, a − b·β).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.behaviour.protocols import dot, softmax
from epigames.control.frontier import ROUND_OFF, Frontier
from epigames.engine.jit import compiled, kernel

STEEPEST = 1e9  # b over the costs. Past it, more money lowers transmission by under a billionth of its range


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
    """Of the best rewards with this slope, which it leaves in `r`."""
    low, high = 0.0, min(b, 50 * scale)
    for _ in range(58):
        a = (low + high) / 2
        if _shortfall(risk, cost, noise, a, b, r, x) > noise:
            low = a
        else:
            high = a
    _shortfall(risk, cost, noise, low, b, r, x)
    return dot(r, x)


@compiled
def _fill_best(risk: Array, cost: Array, noise: float, scale: float, budget: float, r: Array, x: Array) -> None:
    """`risk` is β, moved and stretched to run from 0 to 1. The spend rises with b, and is 0 while b ≤ η."""
    low, high = noise, STEEPEST * scale
    for _ in range(56):
        b = math.sqrt(low * high)
        if _spend(risk, cost, noise, scale, b, r, x) <= budget:
            low = b
        else:
            high = b
    _spend(risk, cost, noise, scale, low, r, x)


@dataclass(frozen=True)
class LogitFrontier(Frontier):
    noise: float  # η

    def _best(self, spend: float) -> tuple[Array, Array]:
        """The rewards, and the shares that they bring."""
        beta, (r, x) = self.transmission, np.zeros((2, len(self.names)))
        risk, scale = (beta - beta.min()) / (np.ptp(beta) or 1.0), float(self.extra_cost.max()) + self.noise
        _fill_best(risk, self.extra_cost, self.noise, scale, float(spend), r, x)
        return r, x

    @property
    def never_worth_buying(self) -> tuple[str, ...]:
        """Some people follow every strategy, whatever is paid."""
        return ()

    @cached_property
    def most_spend(self) -> float:
        return float(np.dot(*self._best(math.inf)))

    def best_mix(self, spend: float, snap: float = ROUND_OFF) -> Array:
        return self._best(spend)[1]

    def offset(self, mix: Array, spend: float, penalty: float) -> Array:
        return self._best(spend)[0] - self.extra_cost

    def penalises(self, mix: Array) -> bool:
        return False

    def corners(self, *more: float) -> tuple[Array, Array]:
        """The frontier is a smooth curve, so these are points on it, with `more` spends among them."""
        most = self.most_spend
        wanted = [*np.linspace(0, most, 9), *most / 4.0 ** np.arange(2, 5), *self.extra_cost[self.hull], *more]
        spends = np.unique(np.clip(wanted, 0, most))
        spends = spends[np.diff(spends, prepend=-math.inf) > 1e-9 * most]
        return spends, np.array([self.transmission @ self.best_mix(spend) for spend in spends])

    def least_spend(self, transmission: float) -> float | None:
        from scipy.optimize import brentq

        def above(spend: float) -> float:
            return float(self.transmission @ self.best_mix(spend)) - transmission

        if above(0.0) <= 0:
            return 0.0
        return None if above(self.most_spend) > 0 else float(brentq(above, 0, self.most_spend, xtol=1e-300, rtol=1e-11))


def frontier_under(behaviour: Behaviour, frontier: Frontier) -> Frontier:
    """The frontier of people who choose in this way."""
    if behaviour.protocol != "logit":
        return frontier
    return LogitFrontier(frontier.names, frontier.transmission, frontier.extra_cost, behaviour.rule.noise)
