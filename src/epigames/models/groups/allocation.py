"""The ways of splitting a budget between the groups, and what each way buys. `split.py` looks for the best.

For a given spend each group has one best mix, so a split is each group's spend per person: the array `spends`. A
group's transmission f falls with its spend along the straight pieces of its frontier. Under logit the frontier is a
curve, and the pieces are its chords.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.control.lyapunov.logit import LogitFrontier
from epigames.errors import InputError
from epigames.models.groups.perron import Sloped, radius_and_slope
from epigames.models.groups.population import Population
from epigames.schema.fields import show

Objective: TypeAlias = Callable[[Array], Sloped]  # of the groups' transmissions

SNAP = 1e-8  # a share this near to 0 or 1 is taken there


class Pieces(NamedTuple):
    """The straight pieces of all the groups' frontiers."""

    groups: NDArray[np.int64]  # whose each is
    starts: Array  # the spend at which each begins
    lengths: Array
    drops: Array  # the change in transmission along each

    def bought(self, spends: Array) -> Array:
        """The fraction of each piece that a split buys."""
        return np.clip((spends[self.groups] - self.starts) / self.lengths, 0, 1)

    def spends(self, bought: Array, size: int) -> Array:
        """The split between so many groups that buys these fractions of the pieces."""
        return np.bincount(self.groups, bought * self.lengths, size).astype(float)


class Allocation:
    """A budget, and the groups' frontiers on which it can be spent."""

    def __init__(self, population: Population, budget: float) -> None:
        self.population = population
        self.budget = budget
        self.payers = population.payers
        self.corners = [frontier.corners() for frontier in population.frontiers]
        self.curved = [l for l, frontier in enumerate(population.frontiers) if isinstance(frontier, LogitFrontier)]
        self.most = np.array([corners.spends[-1] for corners in self.corners])  # that each group can use
        self.free = np.flatnonzero(self.most > 0)  # the groups in which money buys anything

    @property
    def buys_everything(self) -> bool:
        return bool(self.payers @ self.most <= self.budget)

    @property
    def pieces(self) -> Pieces:
        return Pieces(
            groups=np.concatenate([np.full(len(each.spends) - 1, l) for l, each in enumerate(self.corners)]),
            starts=np.concatenate([each.spends[:-1] for each in self.corners]),
            lengths=np.concatenate([np.diff(each.spends) for each in self.corners]),
            drops=np.concatenate([np.diff(each.transmissions) for each in self.corners]),
        )

    def cut_near(self, spends: Array, width: float) -> None:
        """Give each curved frontier corners around its spend, over this fraction of its length to either side."""
        for l in self.curved:
            near = spends[l] + width * self.most[l] * np.linspace(-1, 1, 9)
            self.corners[l] = self.population.frontiers[l].corners(*near)

    def objective(self, name: str) -> Objective:
        """What a split should minimise: "prevalence" among everyone, or for "r0", the spectral radius."""
        population = self.population

        def prevalence(f: Array) -> Sloped:
            level, slope = population.level_and_slope(f)
            return Sloped(float(population.people @ level), slope)

        return prevalence if name == "prevalence" else partial(radius_and_slope, contacts=population.contacts)

    # Simple splits

    def in_proportion(self, weights: Array) -> Array:
        """The split in these proportions, with what a group cannot use passed on to the others."""
        if self.buys_everything:
            return self.most.copy()
        # Each group gets a common multiple of its weight. The total is straight between those at which one fills up.
        multiples = np.sort(np.append(self.most / weights, 0.0))
        totals = [self.payers @ np.minimum(multiple * weights, self.most) for multiple in multiples]
        spends: Array = np.minimum(np.interp(self.budget, totals, multiples) * weights, self.most)
        return spends

    def even(self) -> Array:
        """The split with the same spend on each person."""
        return self.in_proportion(np.ones(self.population.size))

    def greedy(self, slope: Array) -> Array:
        """The split that minimises slope·f: buy the pieces in order of value for money."""
        groups, _, lengths, drops = self.pieces
        prices = self.payers[groups] * lengths
        order = np.argsort(slope[groups] * drops / prices, kind="stable")
        bought = np.clip((self.budget - np.cumsum(prices[order])) / prices[order] + 1, 0, 1)
        return np.bincount(groups[order], bought * lengths[order], self.population.size).astype(float)

    # What follows from a split

    def transmissions(self, spends: Array) -> Array:
        pairs = zip(spends, self.corners, strict=True)
        return np.array([np.interp(spend, corners.spends, corners.transmissions) for spend, corners in pairs])

    def value(self, objective: Objective, spends: Array) -> float:
        return objective(self.transmissions(spends)).value

    def eliminates(self, spends: Array) -> bool:
        return not self.population.persists(self.transmissions(spends))

    def mixes(self, spends: Array) -> list[Array]:
        """Each group's best shares for its spend."""
        pairs = zip(self.population.frontiers, spends, strict=True)
        return [frontier.best_mix(spend, SNAP) for frontier, spend in pairs]

    def paid(self, spends: Array) -> Array:
        """What each group is paid at its target. Only under logit does that differ from what the target costs it."""
        paid = self.population.costs(self.mixes(spends))
        paid[self.curved] = spends[self.curved]
        return paid

    def value_for_money(self, name: str, spends: Array) -> Array:
        """How fast the objective falls with each group's next unit of money (its last, once full), against the best."""
        slope = self.objective(name)(self.transmissions(spends)).slope
        worth = np.zeros(self.population.size)
        for l in self.free:
            corners = self.corners[l]
            next_corner = int(np.searchsorted(corners.spends, spends[l] * (1 + SNAP), side="right"))
            piece = min(next_corner, len(corners.spends) - 1) - 1
            drop = np.diff(corners.transmissions)[piece]
            length = np.diff(corners.spends)[piece]
            worth[l] = -slope[l] * drop / length / self.payers[l]
        return worth / worth.max() if worth.max() > 0 else worth

    def perturbed(self, spends: Array, share: float) -> Array:
        """The split in which a `share` of each one-strategy group moves to a neighbour (Remark 2 of the paper).

        A group moves to the next cheaper strategy. If it has none, it moves to the next dearer, and the others pay.
        """
        moved = spends.copy()
        raised = np.zeros(self.population.size, dtype=bool)
        for l, mix in enumerate(self.mixes(spends)):
            if mix.max() == 1 and l in self.free and l not in self.curved:
                corners = self.corners[l].spends
                own = int(np.abs(corners - spends[l]).argmin())
                raised[l] = own == 0
                neighbour = 1 if raised[l] else own - 1
                moved[l] = (1 - share) * corners[own] + share * corners[neighbour]
        for_raised = self.payers[raised] @ moved[raised]
        for_others = self.payers[~raised] @ moved[~raised]
        if for_raised > 0 and for_raised >= self.budget:
            raise InputError(
                f"{show('policy.perturbation', share)}: moving that share of the unfunded groups costs "
                f"{for_raised:.6g}, which takes the whole budget. Lower it, or use policy.damping instead."
            )
        if for_others:
            moved[~raised] *= min(1.0, float((self.budget - for_raised) / for_others))
        return moved
