"""The weight for a peak limit."""

import itertools
import math
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

import numpy as np

from epigames.engine.recording import GOLDEN
from epigames.wording import rounded

NO_GUARANTEE = 1e3  # stands in for the log of an infinite excess


class Weight(NamedTuple):
    value: float
    meets_limit: bool  # when False, `value` is the weight whose guarantee comes closest


# SciPy has both searches, but to import them would add a third to the time of a whole command.


def _lowest(gap: Callable[[float], float], near: float, far: float) -> tuple[float, float]:
    """By golden sections, the place and value of the minimum, or of the first value that is not positive."""
    best = far + GOLDEN * (near - far)
    value = gap(best)
    while value > 0 and abs(far - near) > 1e-7:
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


def weight_for_limit(excess: Callable[[float], float], preferred: float, furthest: float) -> Weight:
    """The weight nearest to `preferred` whose guarantee meets the limit, looking no further than `furthest`.

    `excess(weight)` is the guarantee over the limit, and infinite where there is no guarantee.
    It need not be monotone, but the weights that meet any one limit form an interval (docs/mathematics.md). So one
    weight inside it and one outside bracket the answer.
    """

    def gap(log_weight: float) -> float:
        return min(math.log(excess(math.exp(log_weight))), NO_GUARANTEE)

    grid, gaps = np.linspace(math.log(preferred), math.log(furthest), 10).tolist(), []
    for log_weight in grid:
        gaps.append(gap(log_weight))
        if gaps[-1] <= 0:
            break
    if len(gaps) == 1:
        return Weight(preferred, True)
    best = int(np.argmin(gaps))
    inside, outside = grid[best], grid[max(best - 1, 0)]
    if gaps[best] > 0:
        bounds = min(outside, beyond := grid[min(best + 1, len(grid) - 1)]), max(outside, beyond)
        inside, least = min((inside, gaps[best]), _lowest(gap, *bounds), key=lambda found: found[1])
        if least > 0:
            return Weight(math.exp(inside), False)
    root = math.exp(_root(gap, inside, outside))
    # A short number, rounded towards the safe side, and checked: the root itself may lie just outside.
    nudge, rounding = (-2e-9, ROUND_FLOOR) if inside < outside else (2e-9, ROUND_CEILING)
    for digits in (7, 6, 5, 4):
        weight = rounded(root * (1 + nudge), digits, rounding)
        if excess(weight) <= 1:
            return Weight(weight, True)
    return Weight(math.exp(inside), True)
