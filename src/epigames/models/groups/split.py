"""Splits the budget between the groups.

For a given spend each group has one best mix, so the unknown is each group's spend per person. Its transmission falls
with that spend along the straight pieces of its frontier. Under logit the frontier is a curve, and the pieces are its
chords, cut ever finer near the best split.
"""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize, minimize_scalar

from epigames.arrays import Array
from epigames.control.lyapunov.logit import LogitFrontier
from epigames.errors import InputError
from epigames.models.groups.perron import radius_and_slope
from epigames.models.groups.population import Population
from epigames.reasons import Reason
from epigames.schema.fields import show

Objective: TypeAlias = Callable[[Array], tuple[float, Array]]  # from transmissions to a value and its gradient

SNAP = 1e-8
PROOF = 1e-6  # "proven" means that no split is better by this fraction


class Split(NamedTuple):
    spends: Array
    proven: bool
    why: str


class Pieces(NamedTuple):
    """The straight pieces of all the groups' frontiers."""

    groups: NDArray[np.int64]
    starts: Array  # the spend at which each begins
    lengths: Array
    drops: Array  # the change in transmission along each


class Allocation:
    def __init__(self, population: Population, budget: float) -> None:
        self.population, self.budget, self.payers = population, budget, population.payers
        self.corners, self.levels = map(list, zip(*(each.corners() for each in population.frontiers), strict=True))
        self.curved = [l for l, frontier in enumerate(population.frontiers) if isinstance(frontier, LogitFrontier)]
        self.most = np.array([corners[-1] for corners in self.corners])
        self.free = np.flatnonzero(self.most > 0)

    def transmissions(self, spends: Array) -> Array:
        return np.array([np.interp(*each) for each in zip(spends, self.corners, self.levels, strict=True)])

    def mixes(self, spends: Array) -> list[Array]:
        return [
            frontier.best_mix(spend, SNAP) for frontier, spend in zip(self.population.frontiers, spends, strict=True)
        ]

    def objective(self, name: str) -> Objective:
        def prevalence(f: Array) -> tuple[float, Array]:
            level, slope = self.population.level_and_slope(f)
            return float(self.population.people @ level), slope

        return prevalence if name == "prevalence" else partial(radius_and_slope, contacts=self.population.contacts)

    def in_proportion(self, weights: Array) -> Array:
        """Spends in these proportions that use the budget, with what a group cannot use passed on to the others."""
        if self.payers @ self.most <= self.budget:
            return self.most.copy()
        fills = np.sort(np.append(self.most / weights, 0.0))
        totals = [self.payers @ np.minimum(fill * weights, self.most) for fill in fills]
        spends: Array = np.minimum(np.interp(self.budget, totals, fills) * weights, self.most)
        return spends

    def even(self) -> Array:
        return self.in_proportion(np.ones(self.population.size))

    def best(self, name: str) -> Split:
        if self.budget == 0 or self.payers @ self.most <= self.budget or len(self.free) == 1:
            split = Split(self.even(), True, Reason("only_split"))
            self._cut_near(split.spends, 0.0)
            return split
        split = self._best_on_pieces(name)
        if not np.intersect1d(self.curved, self.free).size:
            return split
        spends = split.spends
        eliminated = not self.population.persists(self.transmissions(spends))
        for width in 8.0**-1 / 4.0 ** np.arange(7):
            self._cut_near(spends, width)
            spends = self._descend(self.objective("r0" if eliminated else name), spends)
        return Split(spends, False, Reason("noisy_split"))

    def _cut_near(self, spends: Array, width: float) -> None:
        """Give each curved frontier corners around its spend, over this fraction of its length to either side."""
        for l in self.curved:
            near = spends[l] + width * self.most[l] * np.linspace(-1, 1, 9)
            self.corners[l], self.levels[l] = self.population.frontiers[l].corners(*near)

    def _best_on_pieces(self, name: str) -> Split:
        if name == "prevalence":
            by_r0 = self._best_on_pieces("r0")
            if not self.population.persists(self.transmissions(by_r0.spends)):
                return Split(by_r0.spends, True, Reason("split_eliminates"))
            if len(self.free) == 2:
                return self._on_the_line(name)
            return self._from_several_starts(self.objective(name), by_r0.spends)
        if self.population.size == 2:
            return self._on_the_line(name)
        spends = self._descend(self.objective(name), self.even())
        if self._is_certified(spends):
            return Split(spends, True, Reason("convex"))
        return (
            self._on_the_line(name) if len(self.free) == 2 else self._from_several_starts(self.objective(name), spends)
        )

    # Two groups with a choice

    def _on_the_line(self, name: str) -> Split:
        objective, (one, other) = self.objective(name), self.free
        a, b = self.payers[self.free]

        def spends(first: float, first_for_the_other: float | None = None) -> Array:
            found = np.zeros(self.population.size)
            found[one], found[other] = (
                first,
                (self.budget - a * (first if first_for_the_other is None else first_for_the_other)) / b,
            )
            return np.maximum(found, 0.0)

        def value(first: float, first_for_the_other: float | None = None) -> float:
            return objective(self.transmissions(spends(first, first_for_the_other)))[0]

        low, high = max(0.0, (self.budget - b * self.most[other]) / a), min(self.most[one], self.budget / a)
        bends = np.unique(np.clip([*self.corners[one], *(self.budget - b * self.corners[other]) / a], low, high))
        # Between two bends, the radius of a 2 × 2 matrix is convex or concave, so one search of each piece is exact.
        exact = name == "r0" and self.population.size == 2
        cells = list(pairwise(bends if exact else np.union1d(bends, np.linspace(low, high, 17))))
        inner = [
            minimize_scalar(value, bounds=cell, method="bounded", options={"xatol": 1e-12 * high}).x for cell in cells
        ]
        best = min([*bends, *inner], key=lambda first: value(first) * (1 if first in bends else 1 + 1e-14))
        # Elsewhere, giving both groups the most that they get anywhere in a cell bounds the cell from below.
        floor, queue = value(best) * (1 - PROOF), [] if exact else [(0.0, low, high)]
        for _ in range(20_000):
            if not queue or queue[0][0] >= floor:
                return Split(spends(best), True, Reason("line_searched"))
            _, left, right = heapq.heappop(queue)
            for start, end in pairwise((left, (left + right) / 2, right)):
                heapq.heappush(queue, (value(end, start), start, end))
        return Split(spends(best), False, Reason("line_flat"))

    # More groups

    def _from_several_starts(self, objective: Objective, first: Array) -> Split:
        rng, size = np.random.default_rng(0), self.population.size
        starts = [
            first,
            self.even(),
            *(self.in_proportion(rng.random(size) ** 6 + 1e-9) for _ in range(max(2, min(24, 300 // size)))),
        ]
        best = min(
            (self._descend(objective, start) for start in starts), key=lambda s: objective(self.transmissions(s))[0]
        )
        return Split(best, False, Reason("local_searches", count=len(starts)))

    @property
    def _pieces(self) -> Pieces:
        return Pieces(
            groups=np.concatenate([np.full(len(corners) - 1, l) for l, corners in enumerate(self.corners)]),
            starts=np.concatenate([corners[:-1] for corners in self.corners]),
            lengths=np.concatenate([np.diff(corners) for corners in self.corners]),
            drops=np.concatenate([np.diff(levels) for levels in self.levels]),
        )

    def _descend(self, objective: Objective, spends: Array) -> Array:
        """A local optimum. The variables are how much of each piece is bought, in which the objective is smooth."""
        groups, starts, lengths, drops = self._pieces
        size = self.population.size
        prices, unit = self.payers[groups] * lengths / self.budget, objective(self.transmissions(spends))[0] or 1.0
        for _ in range(100):
            # Only the pieces at and next to each group's spend take part, so long frontiers stay cheap.
            bought = np.clip((spends[groups] - starts) / lengths, 0, 1)
            near = (starts <= spends[groups] + lengths / 2) & (spends[groups] <= starts + 1.5 * lengths)
            base, before = self.transmissions(spends), bought[near]

            def scaled(u: Array, near: Any = near, base: Array = base, before: Array = before) -> tuple[float, Array]:
                value, slope = objective(base + np.bincount(groups[near], drops[near] * (u - before), size))
                return 100 * size * value / unit, 100 * size * slope[groups[near]] * drops[near] / unit

            left = 1 - prices[~near] @ bought[~near]
            within = {
                "type": "eq",
                "fun": lambda u, p=prices[near], left=left: left - p @ u,
                "jac": lambda u, p=prices[near]: -p,
            }
            options = {"ftol": 1e-14 * size, "maxiter": 100 + 10 * size}
            found = minimize(
                scaled,
                before,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * before.size,
                constraints=within,
                options=options,
            )  # type: ignore[call-overload]
            bought[near] = np.clip(found.x, 0, 1)
            after = np.bincount(groups, bought * lengths, size).astype(float)
            after *= min(1.0, self.budget / (self.payers @ after))
            gain = 1 - objective(self.transmissions(after))[0] / (objective(base)[0] or 1.0)
            spends = after if gain >= 0 else spends
            if gain < 1e-12:
                break
        return self._tidied(objective, spends)

    def _tidied(self, objective: Objective, spends: Array) -> Array:
        """The search stops just short of its bounds. Go all the way, where that does no harm."""
        groups, starts, lengths, _ = self._pieces
        bought, prices = np.clip((spends[groups] - starts) / lengths, 0, 1), self.payers[groups] * lengths
        partly = np.minimum(bought, 1 - bought) > 1e-5
        bought[~partly] = bought[~partly].round()
        bought[partly] += (self.budget - prices @ bought) / (prices[partly].sum() or 1.0)
        tidy = np.bincount(groups, np.clip(bought, 0, 1) * lengths, self.population.size).astype(float)
        harmless = objective(self.transmissions(tidy))[0] <= objective(self.transmissions(spends))[0] * (1 + 1e-13)
        return tidy if harmless and self.payers @ tidy <= self.budget * (1 + 1e-12) else spends

    def _is_certified(self, spends: Array) -> bool:
        """Whether a lower bound on every split's radius comes within PROOF of this one's.

        S = sqrt(Θ∘Θᵀ) never has a larger radius than Θ, and the same one when Θ is reciprocal. If S is positive
        semidefinite, its radius is convex in f, and so lies above any of its tangent planes.
        """
        contacts = self.population.contacts
        symmetric = np.sqrt(contacts * contacts.T)
        eigenvalues = np.linalg.eigvalsh(symmetric)
        f, below = self.transmissions(spends), partial(radius_and_slope, contacts=symmetric)
        floor = radius_and_slope(f, contacts)[0] * (1 - PROOF)
        if eigenvalues[0] < -1e-12 * eigenvalues[-1] or below(f)[0] < floor:
            return False

        def tangent_is_above(f: Array) -> bool:
            value, slope = below(f)
            return bool(value + slope @ (self.transmissions(self._greedy(slope)) - f) >= floor)

        return tangent_is_above(f) or tangent_is_above(self.transmissions(self._descend(below, spends)))

    def _greedy(self, slope: Array) -> Array:
        """The split that minimises slope·f: buy the pieces in order of value for money."""
        groups, _, lengths, drops = self._pieces
        prices = self.payers[groups] * lengths
        order = np.argsort(slope[groups] * drops / prices, kind="stable")
        bought = np.clip((self.budget - np.cumsum(prices[order])) / prices[order] + 1, 0, 1)
        return np.bincount(groups[order], bought * lengths[order], self.population.size).astype(float)

    # What follows from a split

    def paid(self, spends: Array) -> Array:
        """What each group is paid at its target. Only under logit does that differ from what the target costs it."""
        found = self.population.costs(self.mixes(spends))
        found[self.curved] = spends[self.curved]
        return found

    def value_for_money(self, name: str, spends: Array) -> Array:
        """How fast the objective falls with each group's next unit of money (its last, once full), against the best."""
        slope, worth = self.objective(name)(self.transmissions(spends))[1], np.zeros(self.population.size)
        for l in self.free:
            corners = self.corners[l]
            piece = min(int(np.searchsorted(corners, spends[l] * (1 + SNAP), side="right")), len(corners) - 1) - 1
            worth[l] = -slope[l] * np.diff(self.levels[l])[piece] / np.diff(corners)[piece] / self.payers[l]
        return worth / worth.max() if worth.max() > 0 else worth

    def perturbed(self, spends: Array, share: float) -> Array:
        """Remark 2 of the paper: move a `share` of each one-strategy group to a neighbour, within the budget."""
        moved, raised = spends.copy(), np.zeros(self.population.size, dtype=bool)
        for l, mix in enumerate(self.mixes(spends)):
            if mix.max() == 1 and l in self.free and l not in self.curved:
                corner = int(np.abs(self.corners[l] - spends[l]).argmin())
                raised[l] = corner == 0
                moved[l] = (1 - share) * self.corners[l][corner] + share * self.corners[l][abs(corner - 1)]
        fixed, rest = self.payers[raised] @ moved[raised], self.payers[~raised] @ moved[~raised]
        if fixed > 0 and fixed >= self.budget:
            raise InputError(
                f"{show('policy.perturbation', share)}: moving that share of the unfunded groups costs {fixed:.6g}, "
                "which takes the whole budget. Lower it, or use policy.damping instead."
            )
        moved[~raised] *= min(1.0, float((self.budget - fixed) / rest)) if rest else 1.0
        return moved

    def eliminating_budget(self) -> float:
        """The least budget whose best split has R0 = 1. This one's must have at most that."""

        def above_one(budget: float) -> float:
            smaller = Allocation(self.population, budget)
            return self.population.r0(smaller.transmissions(smaller.best("r0").spends)) - 1 - 2e-9

        return 0.0 if above_one(0.0) <= 0 else float(brentq(above_one, 0.0, self.budget, rtol=1e-8))
