"""The adaptive Runge-Kutta pair of orders 5 and 4 of Dormand and Prince, with a quartic dense output."""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lanes import where
from epigames.engine.recording import Field, Recording, take_samples, track_peaks

FIRST_STEP = 1e-3
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# Weights of the s²(1 − s)² term that lifts the cubic Hermite interpolant to order 4.
QUARTIC = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


class Work(NamedTuple):
    y: Array  # the state, advanced in place
    rtol: Array
    atol: Array
    slopes: Array  # scratch: 7 × state
    trial: Array  # scratch: a state


class Progress(NamedTuple):
    t: float
    h: float  # the step to try next
    taken: int  # samples
    steps: int  # tried, accepted or not
    crossed: bool  # whether a guard stopped the run


@kernel
def step(derivative: Field, parameters: Any, work: Work, t: float, h: float, fresh: bool) -> float:
    """From `y`, fill `trial` and the slopes. Returns the error over the tolerance.

    Unless `fresh`, `slopes[0]` is known already.
    """
    y, k, trial = work.y, work.slopes, work.trial
    for stage in range(0 if fresh else 1, 7):
        for i in range(y.size):
            slope = 0.0
            for j in range(stage):
                slope += STAGES[stage, j] * k[j, i]
            trial[i] = y[i] + h * slope
        derivative(t + NODES[stage] * h, trial, parameters, k[stage])
    worst, total = 0.0, 0.0
    for i in range(y.size):
        slope = 0.0
        for j in range(7):
            slope += ERROR[j] * k[j, i]
        error = abs(h * slope) / (work.atol[i] + work.rtol[i] * max(abs(y[i]), abs(trial[i])))
        worst, total = max(worst, error), total + error + abs(trial[i])
    return where(total < math.inf, worst, 1e300)  # type: ignore[no-any-return]


@kernel
def step_factor(error: float, growth: float) -> float:
    """By how much to change a step that had this error."""
    return min(growth, max(0.2, 0.85 * math.exp(-0.2 * math.log(error + 1e-30))))


@kernel
def fit_quartic(work: Work, h: float, poly: Array) -> None:
    k = work.slopes
    for i in range(work.y.size):
        rise, bump = 0.0, h * QUARTIC[6] * k[6, i]
        for j in range(6):
            rise += h * STAGES[6, j] * k[j, i]
            bump += h * QUARTIC[j] * k[j, i]
        first, last = h * k[0, i], h * k[6, i]
        poly[0, i] = work.y[i]
        poly[1, i] = first
        poly[2, i] = 3 * rise - 2 * first - last + bump
        poly[3, i] = first + last - 2 * rise - 2 * bump
        poly[4, i] = bump


@kernel
def advance_steps(
    derivative: Field,
    watch: Field,
    parameters: Any,
    work: Work,
    rec: Recording,
    at: Progress,
    end: float,
    budget: int,
    cut: Any = None,
) -> Progress:
    """Step until exactly `end`, a guard is crossed, `budget` is spent, or a step is too short to move the clock.

    A model that has guards gives `cut_at_crossing` as `cut`. The others need not compile it.
    """
    t, h, taken, steps = at.t, at.h, at.taken, 0
    y, k = work.y, work.slopes
    growth, crossed = 5.0, False
    while t < end and steps < budget and t + h > t and not crossed:
        steps += 1
        t_next = end if t + 1.01 * h >= end else t + h
        h = t_next - t
        error = step(derivative, parameters, work, t, h, steps == 1)
        factor = step_factor(error, growth)
        if error <= 1:
            fit_quartic(work, h, rec.poly)
            for i in range(y.size):
                y[i] = work.trial[i]
                k[0, i] = k[6, i]
            kept = 2.0
            if cut is not None:  # noqa: SIM102 (Numba drops a branch only on a plain test for None)
                if rec.guards:
                    kept = cut(watch, parameters, rec, t, h, y)
            if kept <= 1:
                crossed, t_next = True, t + kept * h if kept < 1 else t_next
            track_peaks(watch, parameters, rec, t, t_next - t, True)
            taken = take_samples(rec, t, t_next, taken, y)
            t = t_next
        elif t + factor * h >= t_next:
            factor = 0.0  # the clock cannot hold a shorter step
        growth = 5.0 if error <= 1 else 1.0
        h *= factor
    return Progress(t, h, taken, at.steps + steps, crossed)
