"""The weight for a peak limit.

The searches run over the log of the weight. A weight's `excess` is its guarantee divided by the limit, and its `gap` is
the log of that. So a weight is `inside`, and meets the limit, when its gap is not positive; otherwise it is `outside`.
SciPy has such searches, but to import them would add a third to the time of a whole command.
"""

import bisect
import itertools
import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.engine.recording import GOLDEN
from epigames.wording import rounded

NO_GUARANTEE = 1e3  # stands in for the log of an infinite excess
ROUGH = 2e-3  # the log of a trial's weight is a multiple of this, so that round-off does not steer the search
GRID_POINTS = 10  # at which a search first looks

Gap: TypeAlias = Callable[[float], float]  # from the log of a weight to its gap


class WeightRange(NamedTuple):
    """Where to look for a weight that meets a limit."""

    preferred: float
    furthest: float  # from the preferred one, above it or below


class Weight(NamedTuple):
    """The weight found for a limit."""

    value: float
    meets_limit: bool  # when False, `value` is the weight whose guarantee comes closest


class _Bracket(NamedTuple):
    """The logs of two weights."""

    inside: float  # meets the limit, or else comes closest
    outside: float  # nearer to the preferred weight, and does not meet it


class _Met(NamedTuple):
    """A storage term, and a weight that meets the limit with it."""

    storage: float
    weight: float


def _gap_of(excess: Callable[[float], float]) -> Gap:
    """The gap, which remembers its values. To set up `functools.cache` would take as long as most searches."""
    known: dict[float, float] = {}

    def gap(log_weight: float) -> float:
        if log_weight not in known:
            known[log_weight] = min(math.log(excess(math.exp(log_weight))), NO_GUARANTEE)
        return known[log_weight]

    return gap


def _lowest(gap: Gap, near: float, far: float, width: float) -> float:
    """The place of the lowest gap to within `width`, by golden sections, or the first place found that is inside."""
    best = far + GOLDEN * (near - far)
    while gap(best) > 0 and abs(far - near) > width:
        probe = far + GOLDEN * (best - far)
        if gap(probe) < gap(best):
            near, best = best, probe
        else:
            near, far = probe, near
    return best


def _root(gap: Gap, inside: float, outside: float) -> float:
    """The place where the gap is zero, by the Illinois form of regula falsi, with a halving after each eight steps."""
    older, at_older = outside, gap(outside)
    newer, at_newer = inside, gap(inside)
    for count in itertools.count(1):
        if abs(newer - older) < 1e-9 or at_newer == 0:
            break
        if count % 9 == 0 or max(at_older, at_newer) >= NO_GUARANTEE:
            probe = (older + newer) / 2
        else:
            probe = newer - at_newer * (newer - older) / (at_newer - at_older)
        if (gap(probe) > 0) != (at_newer > 0):
            older, at_older = newer, at_newer
        else:
            at_older /= 2
        newer, at_newer = probe, gap(probe)
    return newer


def _last_multiple(gap: Gap, inside: float, outside: float) -> float:
    """The multiple of ROUGH nearest to `outside` that meets the limit, by regula falsi with a halving now and then."""
    for count in itertools.count():
        # The multiples that lie strictly within the bracket.
        first = math.floor(min(inside, outside) / ROUGH + 1e-6) + 1
        last = math.ceil(max(inside, outside) / ROUGH - 1e-6) - 1
        if first > last:
            break
        halves = count % 4 == 3 or gap(outside) >= NO_GUARANTEE
        part = 0.5 if halves else gap(inside) / (gap(inside) - gap(outside))
        multiple = round((inside + part * (outside - inside)) / ROUGH)
        probe = ROUGH * min(max(multiple, first), last)
        if gap(probe) <= 0:
            inside = probe
        else:
            outside = probe
    return inside


def _bracket(gap: Gap, preferred: float, furthest: float, width: float) -> _Bracket:
    """Walk a grid from the preferred weight until one meets the limit. Failing that, look closer at the best.

    The gap need not be monotone, but the weights that meet any one limit form an interval (docs/mathematics.md).
    """
    grid = np.linspace(math.log(preferred), math.log(furthest), GRID_POINTS).tolist()
    gaps = []
    for log_weight in grid:
        gaps.append(gap(log_weight))
        if gaps[-1] <= 0:
            break
    best = gaps.index(min(gaps))
    before = grid[max(best - 1, 0)]
    if gaps[best] <= 0:
        return _Bracket(grid[best], before)
    beyond = grid[min(best + 1, len(grid) - 1)]
    between = _lowest(gap, min(before, beyond), max(before, beyond), width)
    return _Bracket(min(grid[best], between, key=gap), before)


def weight_for_limit(excess: Callable[[float], float], preferred: float, furthest: float) -> Weight:
    """The weight nearest to `preferred` whose guarantee meets the limit, looking no further than `furthest`.

    `excess(weight)` is infinite where there is no guarantee.
    """
    gap = _gap_of(excess)
    if gap(math.log(preferred)) <= 0:
        return Weight(preferred, meets_limit=True)
    inside, outside = _bracket(gap, preferred, furthest, width=1e-7)
    if gap(inside) > 0:
        return Weight(math.exp(inside), meets_limit=False)
    root = math.exp(_root(gap, inside, outside))

    # A short number, rounded towards the safe side, and checked: the root itself may lie just outside.
    lower_is_safer = inside < outside
    nudge = -2e-9 if lower_is_safer else 2e-9
    rounding = ROUND_FLOOR if lower_is_safer else ROUND_CEILING
    for digits in (7, 6, 5, 4):
        weight = rounded(root * (1 + nudge), digits, rounding)
        if excess(weight) <= 1:
            return Weight(weight, meets_limit=True)
    return Weight(math.exp(inside), meets_limit=True)


class Weights:
    """The weight that meets one limit, for each storage term.

    More storage only loosens the guarantee. So the weights of a smaller and a larger storage term bracket a new one's.
    """

    def __init__(self, excess: Callable[..., float], preferred: float, furthest: float) -> None:
        self.excess = excess
        self.preferred = preferred
        self.furthest = furthest
        self.exact = cache(self._exact)
        self._met: list[_Met] = []  # in order of storage
        self._least_unmet = math.inf  # the least storage term known to leave no weight

    def _exact(self, storage: float) -> Weight:
        found = weight_for_limit(partial(self.excess, storage=storage), self.preferred, self.furthest)
        if found.meets_limit:
            bisect.insort(self._met, _Met(storage, found.value))
        return found

    def rough(self, storage: float) -> float | None:
        """A weight that meets the limit, near enough to the exact one for a trial. None if none does, or hardly any."""
        place = bisect.bisect_left(self._met, _Met(storage, 0.0))
        larger = self._met[place] if place < len(self._met) else None
        if larger and larger.storage == storage:
            return larger.weight
        if not larger and storage >= self._least_unmet:
            return None

        gap = _gap_of(lambda weight: self.excess(weight, storage))
        boldest = self._met[place - 1].weight if place else self.preferred
        outside = math.log(boldest)
        if gap(outside) <= 0:
            return boldest
        if larger:
            inside = math.log(larger.weight)
        else:
            inside, outside = _bracket(gap, boldest, self.furthest, width=15 * ROUGH)
            if gap(inside) > 0:
                self._least_unmet = storage
                return None
        if gap(inside) <= 0:
            inside = _last_multiple(gap, inside, outside)
        weight = math.exp(inside)
        self._met.insert(place, _Met(storage, weight))
        return weight
