"""The largest weight whose guarantee meets a limit."""

import math
from collections.abc import Callable
from decimal import ROUND_FLOOR
from typing import NamedTuple

import numpy as np

from epigames.wording import rounded

LOWEST, HIGHEST = 1e-6, 1e3
_GRID = np.linspace(math.log(HIGHEST), math.log(LOWEST), 10).tolist()


class Weight(NamedTuple):
    value: float
    meets_limit: bool  # when False, `value` is the weight whose guarantee comes closest


def largest_weight(excess: Callable[[float], float]) -> Weight:
    """`excess(weight)` is the guarantee over the limit, and infinite where there is no guarantee.

    It need not be monotone, but the weights that meet any one limit form an interval (docs/mathematics.md). So one
    weight inside it and a larger one outside bracket the answer.
    """
    from scipy.optimize import brentq, minimize_scalar

    def gap(log_weight: float) -> float:
        return min(math.log(excess(math.exp(log_weight))), 1e3)

    gaps = []
    for log_weight in _GRID:
        gaps.append(gap(log_weight))
        if gaps[-1] <= 0:
            break
    if len(gaps) == 1:
        return Weight(HIGHEST, True)
    best = int(np.argmin(gaps))
    inside, outside = _GRID[best], _GRID[max(best - 1, 0)]
    if gaps[best] > 0:
        bounds = _GRID[min(best + 1, len(_GRID) - 1)], outside
        found = minimize_scalar(gap, bounds=bounds, method="bounded", options={"xatol": 1e-8})
        if found.fun < gaps[best]:
            inside = float(found.x)
        if min(found.fun, gaps[best]) > 0:
            return Weight(math.exp(inside), False)
    root = math.exp(brentq(gap, inside, outside, xtol=1e-9))
    # A short number, rounded towards the safe side, and checked: the root itself may lie just outside.
    for digits in (7, 6, 5, 4):
        weight = rounded(root * (1 - 2e-9), digits, ROUND_FLOOR)
        if excess(weight) <= 1:
            return Weight(weight, True)
    return Weight(math.exp(inside), True)
