"""The cost frontier of one population's strategies: the mix of them that each spend buys best."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epigames.arrays import Array

ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Frontier:
    names: tuple[str, ...]
    transmission: Array  # β
    extra_cost: Array  # c̃: the cost beyond the cheapest strategy's

    @cached_property
    def hull(self) -> list[int]:
        """The strategies worth buying, cheapest first: the falling part of the lower convex hull of (c̃, β)."""
        c, beta = self.extra_cost.tolist(), self.transmission.tolist()
        hull: list[int] = []
        for k in sorted(range(len(c)), key=lambda i: (c[i], beta[i])):
            if hull and beta[k] >= beta[hull[-1]]:
                continue
            while len(hull) > 1:
                i, j = hull[-2:]
                chord = beta[i] + (beta[k] - beta[i]) * (c[j] - c[i]) / (c[k] - c[i])
                if beta[j] <= chord + ROUND_OFF * beta[i]:
                    break
                hull.pop()
            hull.append(k)
        return hull

    @property
    def never_worth_buying(self) -> tuple[str, ...]:
        return tuple(name for i, name in enumerate(self.names) if i not in self.hull)

    @cached_property
    def most_spend(self) -> float:
        """More than this buys no lower transmission."""
        return float(self.extra_cost[self.hull[-1]])

    def corners(self, *more: float) -> tuple[Array, Array]:
        """The spends and transmissions between which the frontier is straight."""
        return self.extra_cost[self.hull], self.transmission[self.hull]

    def offset(self, mix: Array, spend: float, penalty: float) -> Array:
        """o: the payoffs that hold people at `mix`, the best for this spend."""
        return np.where(mix > 0, 0.0, -penalty)

    def transmission_of(self, mix: Array) -> float:
        """Round-off cannot take it beyond the strategies' own."""
        beta = self.transmission.tolist()
        return min(max(float(self.transmission @ mix), min(beta)), max(beta))

    def penalises(self, mix: Array) -> bool:
        return not mix.all()

    def best_mix(self, spend: float, snap: float = ROUND_OFF) -> Array:
        """The shares that minimise β·x subject to c̃·x ≤ spend. A share within `snap` of 0 or 1 is taken there."""
        mix = np.zeros(len(self.names))
        costs = self.extra_cost[self.hull]
        place = int(np.searchsorted(costs, spend, side="right")) - 1
        if place == costs.size - 1:
            mix[self.hull[-1]] = 1.0
            return mix
        dearer = (spend - costs[place]) / (costs[place + 1] - costs[place])
        if min(dearer, 1 - dearer) <= snap:
            dearer = round(dearer)
        mix[self.hull[place : place + 2]] = 1 - dearer, dearer
        return mix

    def least_spend(self, transmission: float) -> float | None:
        """The least spend that brings β·x down to `transmission`, if any does."""
        dearest_first = self.hull[::-1]
        if transmission < self.transmission[dearest_first[0]]:
            return None
        return float(np.interp(transmission, self.transmission[dearest_first], self.extra_cost[dearest_first]))
