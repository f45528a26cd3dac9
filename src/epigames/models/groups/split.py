"""Finds the best split of the budget between the groups, and proves it the best where it can.

docs/mathematics.md says which search serves which case. `name` is that of the objective: "r0" or "prevalence".
"""

import heapq
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from epigames.arrays import Array
from epigames.models.groups.allocation import Allocation, Objective
from epigames.models.groups.descent import descend
from epigames.models.groups.perron import radius_and_slope
from epigames.models.groups.population import Population
from epigames.reasons import Reason

PROOF = 1e-6  # "proven" means that no split is better by this fraction
CHORD_WIDTHS = 8.0**-1 / 4.0 ** np.arange(7)  # over which a curved frontier is cut, ever finer, near the best split
LINE_CELLS = 16  # searched one by one, where the objective need not be convex or concave between two bends
MOST_HALVINGS = 20_000  # of cells of the line, in its proof


class Split(NamedTuple):
    """Each group's spend per person, and whether no other split does better."""

    spends: Array
    proven: bool
    why: str  # the proof, or why there is none


def best_split(allocation: Allocation, name: str) -> Split:
    """The best split that can be found. This leaves curved frontiers with corners near it."""
    if allocation.budget == 0 or allocation.buys_everything or len(allocation.free) == 1:
        spends = allocation.even()
        allocation.cut_near(spends, width=0.0)
        return Split(spends, proven=True, why=Reason("only_split"))
    split = _best_on_pieces(allocation, name)
    if not np.intersect1d(allocation.curved, allocation.free).size:
        return split
    spends = split.spends
    objective = allocation.objective("r0" if allocation.eliminates(spends) else name)
    for width in CHORD_WIDTHS:
        allocation.cut_near(spends, width)
        spends = descend(allocation, objective, spends)
    return Split(spends, proven=False, why=Reason("noisy_split"))


def eliminating_budget(population: Population, enough: float) -> float:
    """The least budget whose best split has R0 = 1. The budget `enough` must bring it at least that low."""

    def above_one(budget: float) -> float:
        allocation = Allocation(population, budget)
        spends = best_split(allocation, "r0").spends
        return population.r0(allocation.transmissions(spends)) - 1 - 2e-9

    return 0.0 if above_one(0.0) <= 0 else float(brentq(above_one, 0.0, enough, rtol=1e-8))


def _best_on_pieces(allocation: Allocation, name: str) -> Split:
    """The best split, with every frontier taken as straight between its present corners."""
    objective = allocation.objective(name)
    if name == "prevalence":
        start = _best_on_pieces(allocation, "r0").spends
        if allocation.eliminates(start):
            return Split(start, proven=True, why=Reason("split_eliminates"))
    elif allocation.population.size == 2:
        # Between two bends, the radius of a 2 × 2 matrix is convex or concave, so one search of each piece is exact.
        return _Line(allocation, objective).best(exact=True)
    else:
        start = descend(allocation, objective, allocation.even())
        if _is_certified(allocation, start):
            return Split(start, proven=True, why=Reason("convex"))
    if len(allocation.free) == 2:
        return _Line(allocation, objective).best(exact=False)
    return _from_several_starts(allocation, objective, start)


# Two groups with a choice


class _Line:
    """The splits between two groups that use the whole budget. A `place` on this line is the first group's spend."""

    def __init__(self, allocation: Allocation, objective: Objective) -> None:
        self.allocation = allocation
        self.objective = objective
        self.first, self.second = allocation.free
        self.first_payers, self.second_payers = allocation.payers[allocation.free]
        self.low = max(0.0, self._place_of(allocation.most[self.second]))
        self.high = min(allocation.most[self.first], allocation.budget / self.first_payers)

    def _place_of(self, second_spend: float) -> float:
        """The place at which the second group has this spend."""
        return float((self.allocation.budget - self.second_payers * second_spend) / self.first_payers)

    def _most_within(self, left: float, right: float) -> Array:
        """The most that each group gets anywhere between two places. At a single place, that is its split."""
        spends = np.zeros(self.allocation.population.size)
        spends[self.first] = right
        spends[self.second] = (self.allocation.budget - self.first_payers * left) / self.second_payers
        return np.maximum(spends, 0.0)

    def _least_within(self, left: float, right: float) -> float:
        """A lower bound on the objective between two places."""
        return self.allocation.value(self.objective, self._most_within(left, right))

    def _value(self, place: float) -> float:
        return self._least_within(place, place)

    def _best_within(self, left: float, right: float) -> float:
        """The place of a local minimum between two places."""
        found = minimize_scalar(
            self._value, bounds=(left, right), method="bounded", options={"xatol": 1e-12 * self.high}
        )
        return float(found.x)

    def best(self, exact: bool) -> Split:
        """The best split on the line. If `exact`, one search between each two bends is known to find it."""
        corners = self.allocation.corners
        places = [*corners[self.first].spends, *map(self._place_of, corners[self.second].spends)]
        bends = np.unique(np.clip(places, self.low, self.high))
        edges = bends if exact else np.union1d(bends, np.linspace(self.low, self.high, LINE_CELLS + 1))
        inner = [self._best_within(left, right) for left, right in pairwise(edges)]
        # A bend wins a tie within round-off.
        best = min([*bends, *inner], key=lambda place: self._value(place) * (1 if place in bends else 1 + 1e-14))
        floor = self._value(best) * (1 - PROOF)
        proven = exact or self._stays_above(floor)
        return Split(self._most_within(best, best), proven, Reason("line_searched") if proven else Reason("line_flat"))

    def _stays_above(self, floor: float) -> bool:
        """Whether branch and bound shows that no split on the line has a value under `floor`."""
        cells = [(0.0, self.low, self.high)]  # a heap, by each cell's lower bound
        for _ in range(MOST_HALVINGS):
            bound, left, right = heapq.heappop(cells)
            if bound >= floor:
                return True
            for half in pairwise((left, (left + right) / 2, right)):
                heapq.heappush(cells, (self._least_within(*half), *half))
        return False


# More groups


def _from_several_starts(allocation: Allocation, objective: Objective, first: Array) -> Split:
    """The best of the local searches from this split, the even one, and some random ones that favour a few groups."""
    size = allocation.population.size
    rng = np.random.default_rng(0)
    random_starts = max(2, min(24, 300 // size))
    lopsided = [allocation.in_proportion(rng.random(size) ** 6 + 1e-9) for _ in range(random_starts)]
    starts = [first, allocation.even(), *lopsided]
    best = min((descend(allocation, objective, start) for start in starts), key=partial(allocation.value, objective))
    return Split(best, proven=False, why=Reason("local_searches", count=len(starts)))


def _is_certified(allocation: Allocation, spends: Array) -> bool:
    """Whether a lower bound on every split's radius comes within PROOF of this one's.

    G = sqrt(Θ∘Θᵀ) never has a larger radius than Θ, and the same one when Θ is reciprocal. If G is positive
    semidefinite, its radius is convex in f, and so lies above any of its tangent planes.
    """
    contacts = allocation.population.contacts
    symmetric = np.sqrt(contacts * contacts.T)
    eigenvalues = np.linalg.eigvalsh(symmetric)  # in ascending order
    lower_radius = partial(radius_and_slope, contacts=symmetric)
    floor = allocation.value(allocation.objective("r0"), spends) * (1 - PROOF)
    if eigenvalues[0] < -1e-12 * eigenvalues[-1] or allocation.value(lower_radius, spends) < floor:
        return False

    def tangent_stays_above(at: Array) -> bool:
        f = allocation.transmissions(at)
        value, slope = lower_radius(f)
        lowest_f = allocation.transmissions(allocation.greedy(slope))
        return bool(value + slope @ (lowest_f - f) >= floor)

    return tangent_stays_above(spends) or tangent_stays_above(descend(allocation, lower_radius, spends))
