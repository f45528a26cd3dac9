"""The weight for a peak limit."""

import bisect
import itertools
import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from epigames.engine.recording import GOLDEN
from epigames.wording import rounded

NO_GUARANTEE = 1e3  # stands in for the log of an infinite excess
ROUGH = 2e-3  # the log of a trial's weight is a multiple of this, so that round-off does not steer the search


class Weight(NamedTuple):
    value: float
    meets_limit: bool  # when False, `value` is the weight whose guarantee comes closest


# SciPy has both searches, but to import them would add a third to the time of a whole command.


def _lowest(gap: Callable[[float], float], near: float, far: float, width: float) -> tuple[float, float]:
    """By golden sections, the place and value of the minimum, or of the first value that is not positive."""
    best = far + GOLDEN * (near - far)
    value = gap(best)
    while value > 0 and abs(far - near) > width:
        probe = far + GOLDEN * (best - far)
        if (found := gap(probe)) < value:
            near, best, value = best, probe, found
        else:
            near, far = probe, near
    return best, value


def _root(gap: Callable[[float], float], inside: float, outside: float) -> float:
    """By the Illinois form of regula falsi, with a halving after each eight steps."""
    (a, at_a), (b, at_b) = (outside, gap(outside)), (inside, gap(inside))
    for count in itertools.count(1):
        if abs(b - a) < 1e-9 or at_b == 0:
            break
        c = (a + b) / 2 if count % 9 == 0 or max(at_a, at_b) >= NO_GUARANTEE else b - at_b * (b - a) / (at_b - at_a)
        at_c = gap(c)
        a, at_a, b, at_b = (b, at_b, c, at_c) if (at_c > 0) != (at_b > 0) else (a, at_a / 2, c, at_c)
    return b


def _last_multiple(gap: Callable[[float], float], inside: float, outside: float) -> float:
    """The multiple of ROUGH nearest to `outside` that meets the limit, by regula falsi and then by halving."""
    for count in itertools.count():
        first = math.floor(min(inside, outside) / ROUGH + 1e-6) + 1
        last = math.ceil(max(inside, outside) / ROUGH - 1e-6) - 1
        if first > last:
            break
        part = gap(inside) / (gap(inside) - gap(outside)) if count % 4 < 3 and gap(outside) < NO_GUARANTEE else 0.5
        probe = ROUGH * min(max(round((inside + part * (outside - inside)) / ROUGH), first), last)
        inside, outside = (probe, outside) if gap(probe) <= 0 else (inside, probe)
    return inside


def _gap(excess: Callable[[float], float]) -> Callable[[float], float]:
    return cache(lambda log_weight: min(math.log(excess(math.exp(log_weight))), NO_GUARANTEE))


def _bracket(gap: Callable[[float], float], preferred: float, furthest: float, width: float) -> tuple[float, float]:
    """The logs of a weight that meets the limit, or else comes closest, and of one before it that does not.

    The gap need not be monotone, but the weights that meet any one limit form an interval (docs/mathematics.md).
    """
    grid, gaps = np.linspace(math.log(preferred), math.log(furthest), 10).tolist(), []
    for log_weight in grid:
        gaps.append(gap(log_weight))
        if gaps[-1] <= 0:
            break
    best = gaps.index(min(gaps))
    inside, outside = grid[best], grid[max(best - 1, 0)]
    if gaps[best] > 0:
        bounds = min(outside, beyond := grid[min(best + 1, len(grid) - 1)]), max(outside, beyond)
        inside = min((inside, gaps[best]), _lowest(gap, *bounds, width), key=lambda found: found[1])[0]
    return inside, outside


def weight_for_limit(excess: Callable[[float], float], preferred: float, furthest: float) -> Weight:
    """The weight nearest to `preferred` whose guarantee meets the limit, looking no further than `furthest`.

    `excess(weight)` is the guarantee over the limit, and infinite where there is no guarantee.
    """
    gap = _gap(excess)
    if gap(math.log(preferred)) <= 0:
        return Weight(preferred, True)
    inside, outside = _bracket(gap, preferred, furthest, 1e-7)
    if gap(inside) > 0:
        return Weight(math.exp(inside), False)
    root = math.exp(_root(gap, inside, outside))
    # A short number, rounded towards the safe side, and checked: the root itself may lie just outside.
    nudge, rounding = (-2e-9, ROUND_FLOOR) if inside < outside else (2e-9, ROUND_CEILING)
    for digits in (7, 6, 5, 4):
        weight = rounded(root * (1 + nudge), digits, rounding)
        if excess(weight) <= 1:
            return Weight(weight, True)
    return Weight(math.exp(inside), True)


class Weights:
    """The weight for one limit, by the storage term. More storage only loosens the guarantee."""

    def __init__(self, excess: Callable[..., float], preferred: float, furthest: float) -> None:
        self.excess, self.preferred, self.furthest = excess, preferred, furthest
        self.exact = cache(self._exact)
        self.met: list[tuple[float, float]] = []  # storage terms in order, each with its weight
        self.least_unmet = math.inf

    def _exact(self, storage: float) -> Weight:
        found = weight_for_limit(partial(self.excess, storage=storage), self.preferred, self.furthest)
        if found.meets_limit:
            bisect.insort(self.met, (storage, found.value))
        return found

    def rough(self, storage: float) -> float | None:
        """Near enough for a trial, from those found before. None if there is none, or hardly any."""
        place = bisect.bisect_left(self.met, (storage, 0.0))
        if place < len(self.met) and self.met[place][0] == storage:
            return self.met[place][1]
        if place == len(self.met) and storage >= self.least_unmet:
            return None
        gap, before = _gap(partial(self.excess, storage=storage)), self.met[place - 1][1] if place else self.preferred
        if gap(outside := math.log(before)) <= 0:
            return before
        if place < len(self.met):
            inside = math.log(self.met[place][1])
        else:
            inside, outside = _bracket(gap, before, self.furthest, 15 * ROUGH)
            if gap(inside) > 0:
                self.least_unmet = storage
                return None
        weight = math.exp(_last_multiple(gap, inside, outside) if gap(inside) <= 0 else inside)
        self.met.insert(place, (storage, weight))
        return weight
