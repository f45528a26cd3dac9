"""The highest prevalence on a level set of 𝒮 with I + R ≤ 1, bounded from above by branch and bound over B."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled, kernel
from epigames.models.sirs.equations import Epidemic, Mechanism, endemic, endemic_slopes, is_endemic, potential

GAP = 1e-6  # the bound exceeds the supremum by about this fraction
OUTWARD = 1e-7  # and by at least this one, which dwarfs round-off in the bound and in L(0)
CELLS = 1_024  # of one width, for which there is room at first


@kernel
def _room(m: Mechanism, alpha: float, low: float, high: float) -> float:
    """At least what 𝒮 ≤ α leaves for V anywhere in the cell [low, high]. Negative when the cell is empty."""
    far = m.weight * max(max(low - m.target, m.target - high), 0.0)
    return (alpha - far * far / 2) / (low if m.scaled else 1.0)


class Least(NamedTuple):
    """V(I) = Î·(z − 1 − ln z) + a·max(0, I − S)²/2 with z = I/Î: at most V throughout a cell, for any I above Î.

    The second term is what R must cost, since it cannot stay at R̂ once I exceeds S = 1 − R̂.
    """

    I_hat: float
    a: float
    S: float


@kernel
def _least(e: Epidemic, low: float, high: float) -> Least:
    """Î and R̂ rise with B."""
    I_hat, R_hat = endemic(e, high)
    return Least(I_hat, low / (e.gamma + e.delta * R_hat), 1 - endemic(e, low)[1])


@kernel
def _crowding(v: Least, level: float) -> float:
    over = max(level - v.S, 0.0)
    return v.a * (over * over) / 2


@kernel
def _exceeds(v: Least, room: float, level: float) -> bool:
    """Whether some I above `level` has V(I) ≤ room."""
    w = level / v.I_hat - 1
    return room >= 0 and (w < 0 or v.I_hat * (w - math.log1p(w)) + _crowding(v, level) < room)


@kernel
def _highest(v: Least, room: float) -> float:
    """The I above Î with V(I) = room. V is convex, so Newton's method on w = z − 1 comes down on it from above."""
    s = room / v.I_hat
    w = s + math.sqrt(2 * s)
    for _ in range(80):
        if w <= 1e-6:
            break
        level = v.I_hat * (1 + w)
        step = (w - math.log1p(w) + _crowding(v, level) / v.I_hat - s) / (w / (1 + w) + v.a * max(level - v.S, 0.0))
        w -= step
        if step < 1e-9 * w:
            break
    return v.I_hat * (1 + w)


@kernel
def _is_clear(e: Epidemic, m: Mechanism, alpha: float, left: float, right: float, level: float) -> bool:
    """Whether 𝒮 ≥ α at `level` throughout the cell, by a tangent at its right end. That is exact to second order.

    Î is concave in B, and V's first term is convex and falling in Î, so it lies above its tangent. So does the weight's
    term. The second is taken at its least.
    """
    I_hat, R_hat = endemic(e, right)
    if level <= I_hat:
        return False
    width, log_ratio, pull = right - left, math.log(level / I_hat), m.weight * m.weight * (right - m.target)
    V, rise = level - I_hat - I_hat * log_ratio, log_ratio * endemic_slopes(e, right, I_hat, R_hat)[0] * width
    V += _crowding(_least(e, left, right), level)
    at_right, at_left = (right * V, left * (V + rise)) if m.scaled else (V, V + rise)
    return min(at_right, at_left - pull * width) + pull * (right - m.target) / 2 >= alpha


@kernel
def level_set(
    e: Epidemic, m: Mechanism, start: tuple[float, float, float], storage: float, lowest: float, highest: float
) -> tuple[float, float, float]:
    """α = L(0) from the `start` (ln I, R, B), and the range of B that 𝒮 ≤ α allows."""
    alpha = max(potential(e, m, start[0], math.exp(start[0]), start[1], start[2])[0], 0.0) + storage
    reach = math.sqrt(2 * alpha) / m.weight
    return alpha, max(lowest, m.target - reach), min(highest, m.target + reach)


@kernel
def peak_by_cells(
    e: Epidemic,
    m: Mechanism,
    start: tuple[float, float, float],
    storage: float,
    lowest: float,
    highest: float,
    gap: float,
    lefts: Array,
) -> float:
    """An upper bound on I over the level set, or any number from 1 up. Infinite unless the set keeps B above σ.

    `best` is a value that some B attains. A cell goes once its own bound is within `gap` of that; others are halved.
    The halving goes breadth first, so that `best` is nearly the supremum before the cells get small.
    `lefts` is scratch, with two rows for the cells' left ends. If they do not fit, the result is NaN.
    """
    alpha, low, high = level_set(e, m, start, storage, lowest, highest)
    if not is_endemic(e, low):
        return math.inf
    best = _highest(_least(e, m.target, m.target), _room(m, alpha, m.target, m.target))
    lefts[0, 0], row, count, width = low, 0, 1, high - low
    while count and best < 1:
        if 2 * count > lefts.shape[1]:
            return math.nan
        halves, kept = lefts[1 - row], 0
        for cell in range(count):
            left = lefts[row, cell]
            right = min(left + width, high)
            v, room = _least(e, left, right), _room(m, alpha, left, right)
            level = best * (1 + gap)
            if not _exceeds(v, room, level) or _is_clear(e, m, alpha, left, right, level):
                continue
            if width < 1e-14 * high:  # too narrow to halve, so its bound stands
                best = _highest(v, room)
                continue
            v, room = _least(e, right, right), _room(m, alpha, right, right)
            if _exceeds(v, room, best):
                best = max(best, _highest(v, room))
            halves[kept], halves[kept + 1] = left, left + width / 2
            kept += 2
        row, count, width = 1 - row, kept, width / 2
    return best * (1 + gap + OUTWARD)


_peak_by_cells = compiled(peak_by_cells)


def guaranteed_peak(
    e: Epidemic,
    m: Mechanism,
    start: tuple[float, float, float],
    storage: float,
    lowest: float,
    highest: float,
    gap: float,
) -> float:
    """`peak_by_cells`, with as much room as it needs. It is infinite if there can be none."""
    for cells in (CELLS, 128 * CELLS, 16_384 * CELLS):
        if not math.isnan(peak := _peak_by_cells(e, m, start, storage, lowest, highest, gap, np.empty((2, cells)))):
            return peak
    return math.inf
