"""The cost frontier of one population's strategies: the mix of them that each spend buys best.

Strategy i has the transmission β_i, the share x_i, and the extra cost c̃_i, which is its cost beyond the cheapest one's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

ROUND_OFF = 1e-12


class Corners(NamedTuple):
    """The points between which a frontier is straight, cheapest first."""

    spends: Array
    transmissions: Array


@dataclass(frozen=True)
class Frontier:
    """One population's strategies, and the lowest transmission that each spend on them buys."""

    names: tuple[str, ...]
    transmission: Array  # β
    extra_cost: Array  # c̃

    @cached_property
    def hull(self) -> list[int]:
        """The strategies worth buying, cheapest first: the falling part of the lower convex hull of (c̃, β)."""
        cost = self.extra_cost.tolist()
        beta = self.transmission.tolist()
        hull: list[int] = []
        for new in sorted(range(len(cost)), key=lambda i: (cost[i], beta[i])):
            if hull and beta[new] >= beta[hull[-1]]:
                continue
            # Drop the last strategy while a mix of its two neighbours transmits less for the same cost.
            while len(hull) > 1:
                before, last = hull[-2:]
                fall = beta[new] - beta[before]
                chord = beta[before] + fall * (cost[last] - cost[before]) / (cost[new] - cost[before])
                if beta[last] <= chord + ROUND_OFF * beta[before]:
                    break
                hull.pop()
            hull.append(new)
        return hull

    @property
    def never_worth_buying(self) -> tuple[str, ...]:
        """The names of the strategies that are in the best mix of no spend."""
        return tuple(name for i, name in enumerate(self.names) if i not in self.hull)

    @cached_property
    def most_spend(self) -> float:
        """The spend beyond which more money buys no lower transmission."""
        return float(self.extra_cost[self.hull[-1]])

    def corners(self, *more: float) -> Corners:
        """The frontier's corners. Only a curved frontier adds corners at the `more` spends."""
        return Corners(self.extra_cost[self.hull], self.transmission[self.hull])

    def offset(self, mix: Array, spend: float, penalty: float) -> Array:
        """The payoffs o that hold people at `mix`, which is the best mix for this spend."""
        return np.where(mix > 0, 0.0, -penalty)

    def transmission_of(self, mix: Array) -> float:
        """The transmission β·x of a mix, which round-off cannot take beyond the strategies' own."""
        beta = self.transmission.tolist()
        return min(max(float(self.transmission @ mix), min(beta)), max(beta))

    def penalises(self, mix: Array) -> bool:
        """Whether holding people at this mix puts the penalty on any strategy."""
        return not mix.all()

    def best_mix(self, spend: float, snap: float = ROUND_OFF) -> Array:
        """The shares that minimise β·x subject to c̃·x ≤ spend. A share within `snap` of 0 or 1 is taken there."""
        mix = np.zeros(len(self.names))
        costs = self.extra_cost[self.hull]
        corner = int(np.searchsorted(costs, spend, side="right")) - 1  # the dearest that the spend covers
        if corner == costs.size - 1:
            mix[self.hull[-1]] = 1.0
            return mix
        dearer_share = (spend - costs[corner]) / (costs[corner + 1] - costs[corner])
        if min(dearer_share, 1 - dearer_share) <= snap:
            dearer_share = round(dearer_share)
        mix[self.hull[corner]] = 1 - dearer_share
        mix[self.hull[corner + 1]] = dearer_share
        return mix

    def least_spend(self, transmission: float) -> float | None:
        """The least spend that brings β·x down to `transmission`, if any does."""
        dearest_first = self.hull[::-1]
        if transmission < self.transmission[dearest_first[0]]:
            return None
        return float(np.interp(transmission, self.transmission[dearest_first], self.extra_cost[dearest_first]))
