"""The engine's entry: integrate a system over one stretch of time in which its equations do not change."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epigames.activity import Activity, doing
from epigames.arrays import Array
from epigames.engine.jit import compiled
from epigames.engine.recording import PROBE, Field, Recording
from epigames.engine.stepper import FIRST_STEP, Progress, Work
from epigames.errors import ComputationError

TOLERANCE = 1e-9

# Effort is counted in explicit steps, and never by the clock, so that a run is the same on every machine.
# The figures are for the cheapest equations.
BATCH = 20_000  # between returns to Python, where Ctrl-C is heard and progress is judged
STIFF_STEP = 500  # what one of SciPy's steps costs
MAX_EFFORT = 40_000_000
WORTH_SWITCHING = 50  # fewer batches than this take less time than SciPy would
STIFF_BATCH = 200
FIRST_LOOK = 120  # steps before `solve_until` first asks whether to go on
LARGEST_STIFF = 2_000  # the stiff solver needs a dense Jacobian


@dataclass(frozen=True)
class System:
    """Equations, as kernels.

    `watch` gives the quantities whose true maxima are wanted. `march` is a `compiled` function that passes both
    kernels on to `stepper.march`. Each model defines its own, because Numba cannot cache a closure.
    """

    derivative: Field
    watch: Field
    advance_steps: Callable[[Any, Work, Recording, Progress, float, int], Progress]

    @cached_property
    def for_scipy(self) -> tuple[Field, Field]:
        return compiled(self.derivative), compiled(self.watch)


class Problem(NamedTuple):
    system: System
    parameters: Any
    start: Array
    rtol: Array
    atol: Array
    watched: int  # how many quantities `watch` gives
    tallies: int = 0  # how many components at the state's end are running totals, on which no slope depends
    cost: float = 1.0  # roughly, the time of one evaluation in tenths of a microsecond
    guards: int = 0  # how many of the watched quantities, from the first, stop the run by rising above zero

    @property
    def batch(self) -> int:
        return max(int(BATCH / self.cost), BATCH // 40)

    @property
    def stiff_step(self) -> int:
        return 10 + int(STIFF_STEP / self.cost)

    @property
    def max_effort(self) -> int:
        return max(int(MAX_EFFORT / self.cost), MAX_EFFORT // 200)


class Solution(NamedTuple):
    samples: Array  # a row for each time; a tally holds its rise since the row before
    final: Array  # the state at the end; a tally holds its rise since the last row
    peaks: Array
    peak_times: Array
    end: float  # early if a guard was crossed, and then only the samples up to here are given
    stiff: bool  # whether the stiff solver took part
    extinct: float = math.inf  # among individuals, when the last infection ended


def _blank(problem: Problem, times: Array) -> tuple[Work, Recording]:
    size = problem.start.size
    return Work(problem.start.copy(), problem.rtol, problem.atol, np.zeros((7, size)), np.zeros(size)), Recording(
        times=np.array(times, dtype=float),
        samples=np.full((len(times), size), np.nan),
        first_tally=size - problem.tallies,
        guards=problem.guards,
        peaks=np.full(problem.watched, -np.inf),
        peak_times=np.zeros(problem.watched),
        poly=np.zeros((5, size)),
        point=np.zeros(size),
        watched=np.zeros((PROBE + 1, problem.watched)),
    )


def _solution(work: Work, rec: Recording, at: Progress, span: tuple[float, float], stiff: bool) -> Solution:
    samples = rec.samples[: at.taken] if at.t < span[1] or at.crossed else rec.samples
    if not (np.isfinite(samples).all() and np.isfinite(rec.peaks[rec.guards :]).all()):
        raise ComputationError(f"the solution stopped being finite between days {span[0]:g} and {span[1]:g}.")
    return Solution(samples, work.y, rec.peaks, rec.peak_times, at.t, stiff)


def _out_of_steps(at: Progress, budget: int) -> ComputationError:
    return ComputationError(f"the solver reached only day {at.t:.6g} in {budget:,} steps.")


def solve(problem: Problem, begin: float, end: float, times: Array, budget: int | None = None) -> Solution:
    """Integrate from `begin` to exactly `end`, or to a guard, with samples at `times`, or raise `ComputationError`.

    With a `budget` of steps, a run that needs more fails at once, stiff or not.
    """
    work, rec = _blank(problem, times)
    at, stiff = Progress(float(begin), FIRST_STEP, 0, 0, False), False
    at = problem.system.advance_steps(problem.parameters, work, rec, at, float(end), budget or problem.batch)
    if at.t < end and not at.crossed:
        if budget:
            raise _out_of_steps(at, budget)
        with doing("Days solved", end) as solving:
            at, stiff = _finish(problem, work, rec, at, float(end), at.t - begin, solving)
    return _solution(work, rec, at, (begin, end), stiff)


def solve_until(problem: Problem, times: Array, budget: int, enough: Callable[[Array], bool]) -> Solution:
    """From day 0 to the last of `times`, or until the samples so far are `enough`.

    It fails if it would not reach the end within the `budget` of steps.
    """
    work, rec = _blank(problem, times)
    at, end = Progress(0.0, FIRST_STEP, 0, 0, False), float(times[-1])
    while at.t < end:
        if at.steps >= budget or at.t + at.h <= at.t:
            raise _out_of_steps(at, budget)
        before, steps = at, min(max(FIRST_LOOK - at.steps, at.steps // 3), budget - at.steps)
        at = problem.system.advance_steps(problem.parameters, work, rec, at, end, steps)
        in_reach = (end - at.t) * steps <= (budget - at.steps) * (at.t - before.t)
        if at.t < end and at.taken and in_reach and enough(rec.samples[: at.taken]):
            break
    return _solution(work, rec, at, (0.0, end), False)


def _finish(
    problem: Problem, work: Work, rec: Recording, at: Progress, end: float, covered: float, solving: Activity
) -> tuple[Progress, bool]:
    """Finish a run that one batch, which `covered` so much time, did not. Also says if the stiff solver helped.

    Stiffness is judged by trial: when the explicit method crawls, the stiff one gets a turn, and goes on for as long
    as it is the quicker. A run that is slow because it oscillates gives it ever rarer turns.
    """
    system, helped, next_turn = problem.system, False, 0
    while at.t < end and not at.crossed:
        solving.done, stalled = at.t, at.t + at.h <= at.t
        if stalled or (end - at.t > WORTH_SWITCHING * covered and at.steps >= next_turn):
            before, at = at, _stiff_turn(problem, work, rec, at, end, covered / problem.batch, solving)
            if stalled and at.t == before.t:
                break
            helped = helped or at.t >= end or at.steps - before.steps > STIFF_BATCH * problem.stiff_step
            next_turn = 2 * at.steps
        if at.steps >= problem.max_effort:
            break
        before, at = at, system.advance_steps(problem.parameters, work, rec, at, end, problem.batch)
        covered = at.t - before.t
    if at.t < end and not at.crossed:
        raise ComputationError(
            f"the solver could not get past day {at.t:.6g}: the equations blow up or oscillate too fast there, even "
            "for a stiff method. Look for an extreme rate, sensitivity, gain or weight."
        )
    return at, helped


def _stiff_turn(
    problem: Problem, work: Work, rec: Recording, at: Progress, end: float, to_beat: float, solving: Activity
) -> Progress:
    from epigames.engine.stiff import stiff_steps

    if work.y.size > LARGEST_STIFF or problem.guards:
        return at
    mark, effort = at.t, at.steps
    for count, now in enumerate(stiff_steps(*problem.system.for_scipy, problem.parameters, work, rec, at, end), 1):
        at = now._replace(steps=effort + count * problem.stiff_step)
        if count % STIFF_BATCH == 0:
            if at.t - mark < to_beat * STIFF_BATCH * problem.stiff_step or at.steps >= problem.max_effort:
                break
            solving.done = mark = at.t
    return at
