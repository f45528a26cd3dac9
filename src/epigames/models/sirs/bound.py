"""The highest prevalence on a level set 𝒮 ≤ α with I + R ≤ 1, bounded from above by branch and bound over B.

A cell is a range of B, from `left` to `right`. docs/mathematics.md has the argument, and `equations.py` the symbols.
"""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled, kernel
from epigames.models.sirs.equations import Epidemic, Mechanism, endemic, endemic_slopes, is_endemic, potential

GAP = 1e-6  # the bound exceeds the supremum by about this fraction
OUTWARD = 1e-7  # and by at least this one, which dwarfs round-off in the bound and in L(0)
CELLS = 1_024  # of one width, for which there is room at first
NEWTON_STEPS = 80


class Start(NamedTuple):
    """The state from which a run starts."""

    log_infected: float
    recovered: float
    transmission: float


class LevelSet(NamedTuple):
    """The states that a run can reach: those with 𝒮 ≤ α = L(0) whose B some mix has."""

    start: Start
    storage: float  # the part of L(0) that comes from behaviour
    lowest: float  # of the strategies' transmissions
    highest: float


class Least(NamedTuple):
    """A function of I that is at most V throughout a cell, for any I above Î.

    It is Î·(z − 1 − ln z) + a·max(0, I − S)²/2, with z = I/Î. The second term, the "crowding", is what R must cost,
    since it cannot stay at R̂ once I exceeds S = 1 − R̂.
    """

    I_hat: float
    a: float
    S: float


@kernel
def _room(m: Mechanism, alpha: float, left: float, right: float) -> float:
    """An upper bound on what 𝒮 ≤ α leaves for V anywhere in a cell. It is negative when the cell is empty."""
    distance = m.weight * max(max(left - m.target, m.target - right), 0.0)
    return (alpha - distance * distance / 2) / (left if m.scaled else 1.0)


@kernel
def _least(e: Epidemic, left: float, right: float) -> Least:
    """The least V of a cell. Î and R̂ rise with B, so each term is least at one of its ends."""
    I_hat, R_hat = endemic(e, right)
    return Least(I_hat, left / (e.gamma + e.delta * R_hat), 1 - endemic(e, left).recovered)


@kernel
def _crowding(least: Least, level: float) -> float:
    over = max(level - least.S, 0.0)
    return least.a * (over * over) / 2


@kernel
def _exceeds(least: Least, room: float, level: float) -> bool:
    """Whether some I above `level` has V(I) ≤ room."""
    w = level / least.I_hat - 1
    return room >= 0 and (w < 0 or least.I_hat * (w - math.log1p(w)) + _crowding(least, level) < room)


@kernel
def _highest(least: Least, room: float) -> float:
    """The I above Î with V(I) = room. V is convex, so Newton's method on w = z − 1 comes down on it from above."""
    goal = room / least.I_hat
    w = goal + math.sqrt(2 * goal)
    for _ in range(NEWTON_STEPS):
        if w <= 1e-6:
            break
        level = least.I_hat * (1 + w)
        surplus = w - math.log1p(w) + _crowding(least, level) / least.I_hat - goal
        slope = w / (1 + w) + least.a * max(level - least.S, 0.0)
        step = surplus / slope
        w -= step
        if step < 1e-9 * w:
            break
    return least.I_hat * (1 + w)


@kernel
def _is_clear(e: Epidemic, m: Mechanism, alpha: float, left: float, right: float, level: float) -> bool:
    """Whether 𝒮 ≥ α at `level` throughout the cell, by a tangent at its right end. That is exact to second order.

    Î is concave in B, and V's first term is convex and falling in Î, so it lies above its tangent. So does the weight's
    term. The crowding is taken at its least.
    """
    I_hat, R_hat = endemic(e, right)
    if level <= I_hat:
        return False
    width = right - left
    log_ratio = math.log(level / I_hat)
    V_right = level - I_hat - I_hat * log_ratio + _crowding(_least(e, left, right), level)
    V_left = V_right + log_ratio * endemic_slopes(e, right, I_hat, R_hat).infected * width
    if m.scaled:
        V_right *= right
        V_left *= left
    pull = m.weight * m.weight * (right - m.target)
    return min(V_right, V_left - pull * width) + pull * (right - m.target) / 2 >= alpha


@kernel
def peak_by_cells(e: Epidemic, m: Mechanism, states: LevelSet, gap: float, lefts: Array) -> float:
    """An upper bound on I over the level set, or any number from 1 up. Infinite unless the set keeps B above σ.

    `best` is a value that some B attains. A cell goes once its own bound is within `gap` of that; others are halved.
    The halving goes breadth first, so that `best` is nearly the supremum before the cells get small.
    `lefts` is scratch, with two rows for the cells' left ends. If they do not fit, the result is NaN.
    """
    log_I, R, B = states.start
    at_start = potential(e, m, log_I, math.exp(log_I), R, B).value
    alpha = max(at_start, 0.0) + states.storage
    reach = math.sqrt(2 * alpha) / m.weight
    low, high = max(states.lowest, m.target - reach), min(states.highest, m.target + reach)
    if not is_endemic(e, low):
        return math.inf

    best = _highest(_least(e, m.target, m.target), _room(m, alpha, m.target, m.target))
    row = 0  # of `lefts`, which holds the present cells. Their halves go into the other
    lefts[row, 0] = low
    count = 1
    width = high - low
    while count and best < 1:
        if 2 * count > lefts.shape[1]:
            return math.nan
        halves = lefts[1 - row]
        kept = 0
        for cell in range(count):
            left = lefts[row, cell]
            right = min(left + width, high)
            least = _least(e, left, right)
            room = _room(m, alpha, left, right)
            level = best * (1 + gap)
            if not _exceeds(least, room, level) or _is_clear(e, m, alpha, left, right, level):
                continue
            if width < 1e-14 * high:  # too narrow to halve, so its bound stands
                best = _highest(least, room)
                continue
            # The cell's right end may attain more than `best`.
            least = _least(e, right, right)
            room = _room(m, alpha, right, right)
            if _exceeds(least, room, best):
                best = max(best, _highest(least, room))
            halves[kept] = left
            halves[kept + 1] = left + width / 2
            kept += 2
        row = 1 - row
        count = kept
        width /= 2
    return best * (1 + gap + OUTWARD)


@compiled
def _peak_from_numbers(fixed: Array, scaled: bool, weight: float, storage: float, gap: float, lefts: Array) -> float:
    """`peak_by_cells` from plain numbers. To take in named tuples, Numba needs longer than for most bounds."""
    gamma, delta, sigma, omega, target, log_I, R, B, lowest, highest = fixed
    m = Mechanism(target, weight, gain=1.0, damping=0.0, scaled=scaled, gradient=True, simplified=False)
    states = LevelSet(Start(log_I, R, B), storage, lowest, highest)
    return peak_by_cells(Epidemic(gamma, delta, sigma, omega), m, states, gap, lefts)


class PeakBound:
    """The bound of `peak_by_cells` from one start to one target, for any weight and storage term."""

    def __init__(self, e: Epidemic, target: float, scaled: bool, start: Start, lowest: float, highest: float) -> None:
        self._fixed = np.array([*e, target, *start, lowest, highest])
        self._scaled = scaled

    def at(self, weight: float, storage: float, gap: float = GAP) -> float:
        """The bound, found with as much scratch as it needs. It is infinite if there can be none."""
        for cells in (CELLS, 128 * CELLS, 16_384 * CELLS):
            peak = _peak_from_numbers(self._fixed, self._scaled, float(weight), storage, gap, np.empty((2, cells)))
            if not math.isnan(peak):
                return peak
        return math.inf
