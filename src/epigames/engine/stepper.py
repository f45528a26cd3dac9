"""The adaptive Runge-Kutta pair of orders 5 and 4 of Dormand and Prince, with a quartic dense output.

See Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, sections II.4 to II.6. As there, a step of
length `h` from state `y` at time `t` evaluates the slopes `k`, one at each stage.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lanes import where
from epigames.engine.recording import NOT_CROSSED, Field, Recording, take_samples, track_peaks

FIRST_STEP = 1e-3  # days
STRETCH = 1.01  # a step may be so much longer, to land on the end

# Bounds on the factor from one step's length to the next. After a rejected step it does not grow.
MOST_GROWTH = 5.0
NO_GROWTH = 1.0
MOST_SHRINKING = 0.2
SAFETY = 0.85  # of the length that would just meet the tolerance
ERROR_ORDER = 5  # the estimated error goes as this power of the length
NOT_FINITE = 1e300  # the error of a step that met NaN or infinity

SLOPES = 7
LAST = SLOPES - 1  # this slope is at the step's end, and so is the next step's first
# The time of each stage, as a fraction of the step.
NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
# The weight of each earlier slope in each stage's state. The last stage is the step's result.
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
# The weight of each slope in the difference between the results of orders 5 and 4.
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
    """The state, its tolerances, and the room in which a step is tried."""

    y: Array  # the state, advanced in place
    rtol: Array  # relative, for each component
    atol: Array  # absolute
    slopes: Array  # scratch: by stage and component
    trial: Array  # scratch: a state


class Progress(NamedTuple):
    """How far a run has come."""

    t: float
    h: float  # the step to try next
    taken: int  # samples
    steps: int  # tried, accepted or not
    crossed: bool  # whether a guard stopped the run

    @classmethod
    def starting(cls, t: float) -> "Progress":
        return cls(float(t), FIRST_STEP, taken=0, steps=0, crossed=False)

    @property
    def is_stalled(self) -> bool:
        """Whether the step has become too short to move the clock."""
        return self.t + self.h <= self.t


@kernel
def _weighted(weights: Array, k: Array, i: int) -> Any:
    """The sum of component i's slopes, with the weights ERROR or QUARTIC. Neither gives the second slope any."""
    early = weights[0] * k[0, i] + weights[2] * k[2, i] + weights[3] * k[3, i]
    late = weights[4] * k[4, i] + weights[5] * k[5, i] + weights[6] * k[6, i]
    return early + late


@kernel
def step(derivative: Field, parameters: Any, work: Work, t: float, h: float, fresh: bool) -> float:
    """Try a step from `work.y`, filling `work.trial` and the slopes. Returns its error over the tolerance.

    Unless `fresh`, the first slope is known already.
    """
    y = work.y
    k = work.slopes
    trial = work.trial
    for stage in range(0 if fresh else 1, SLOPES):
        for i in range(y.size):
            slope = 0.0
            for j in range(stage):
                slope += STAGES[stage, j] * k[j, i]
            trial[i] = y[i] + h * slope
        derivative(t + NODES[stage] * h, trial, parameters, k[stage])
    worst = 0.0
    total = 0.0  # only to notice a NaN, which `max` would pass over
    for i in range(y.size):
        tolerance = work.atol[i] + work.rtol[i] * max(abs(y[i]), abs(trial[i]))
        error = abs(h * _weighted(ERROR, k, i)) / tolerance
        worst = max(worst, error)
        total = total + error + abs(trial[i])
    return where(total < math.inf, worst, NOT_FINITE)  # type: ignore[no-any-return]


@kernel
def step_factor(error: float, growth: float) -> float:
    """The factor by which to change a step that had this error, up to `growth`."""
    just_enough = math.exp(-1 / ERROR_ORDER * math.log(error + 1e-30))  # lanes have no power function
    return min(growth, max(MOST_SHRINKING, SAFETY * just_enough))


@kernel
def fit_quartic(work: Work, h: float, poly: Array) -> None:
    """Fill `poly` with the dense output of the step just tried, before `work.y` is moved on."""
    k = work.slopes
    for i in range(work.y.size):
        rise = work.trial[i] - work.y[i]
        bump = h * _weighted(QUARTIC, k, i)
        first, last = h * k[0, i], h * k[LAST, i]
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
    t, h = at.t, at.h
    y = work.y
    k = work.slopes
    taken = at.taken
    steps = 0
    growth = MOST_GROWTH
    crossed = False
    while t < end and steps < budget and t + h > t and not crossed:
        steps += 1
        t_next = end if t + STRETCH * h >= end else t + h
        h = t_next - t
        error = step(derivative, parameters, work, t, h, steps == 1)
        factor = step_factor(error, growth)
        accepted = error <= 1
        if accepted:
            fit_quartic(work, h, rec.poly)
            for i in range(y.size):
                y[i] = work.trial[i]
                k[0, i] = k[LAST, i]
            kept = NOT_CROSSED
            if cut is not None:  # noqa: SIM102 (Numba drops a branch only on a plain test for None)
                if rec.guards:
                    kept = cut(watch, parameters, rec, t, h, y)
            crossed = kept <= 1
            if kept < 1:
                t_next = t + kept * h
            not_yet_moved = t == at.t
            track_peaks(watch, parameters, rec, t, t_next - t, accepted, not_yet_moved)
            taken = take_samples(rec, t, t_next, taken, y)
            t = t_next
        elif t + factor * h >= t_next:
            factor = 0.0  # the clock cannot hold a shorter step
        growth = MOST_GROWTH if accepted else NO_GROWTH
        h *= factor
    return Progress(t, h, taken, at.steps + steps, crossed)
