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
from epigames.engine.recording import POWERS, WATCHED_ROWS, Field, Recording
from epigames.engine.stepper import SLOPES, Progress, Work
from epigames.errors import ComputationError

TOLERANCE = 1e-9

# Effort is counted in explicit steps, and never by the clock, so that a run is the same on every machine.
# These three are for the cheapest equations, and a `Problem` scales them to its own.
BATCH = 20_000  # steps between returns to Python, where Ctrl-C is heard and progress is judged
STIFF_STEP = 500  # what one of SciPy's steps costs
MAX_EFFORT = 40_000_000

WORTH_SWITCHING = 50  # fewer batches than this take less time than SciPy would
STIFF_BATCH = 200  # SciPy's steps, between judgements of whether it is the quicker
FIRST_LOOK = 120  # steps before `solve_until` first asks whether to go on
LARGEST_STIFF = 2_000  # equations, as the stiff solver needs a dense Jacobian


@dataclass(frozen=True)
class System:
    """A model's equations, as kernels."""

    derivative: Field
    watch: Field  # gives the quantities whose true maxima are wanted
    # A `compiled` function that passes both kernels on to `stepper.advance_steps`. Each model defines its own, because
    # a closure cannot be cached.
    advance_steps: Callable[[Any, Work, Recording, Progress, float, int], Progress]

    @cached_property
    def for_scipy(self) -> tuple[Field, Field]:
        """`derivative` and `watch`, each compiled on its own so that Python can call it."""
        return compiled(self.derivative), compiled(self.watch)


class Problem(NamedTuple):
    """A system with its parameters, its starting state, and the tolerances of each component."""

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
        """How many steps to take between returns to Python."""
        return max(int(BATCH / self.cost), BATCH // 40)

    @property
    def stiff_step(self) -> int:
        """How many explicit steps take as long as one of SciPy's."""
        return 10 + int(STIFF_STEP / self.cost)

    @property
    def max_effort(self) -> int:
        """The count of steps after which to give up."""
        return max(int(MAX_EFFORT / self.cost), MAX_EFFORT // 200)


class Solution(NamedTuple):
    """What a run found over one stretch of time."""

    samples: Array  # by time and component; a tally holds its rise since the row before
    final: Array  # the state at the end; a tally holds its rise since the last row
    peaks: Array  # of each watched quantity
    peak_times: Array
    end: float  # early if a guard was crossed, and then only the samples up to here are given
    stiff: bool  # whether the stiff solver took part
    extinct: float = math.inf  # among individuals, when the last infection ended


def solve(problem: Problem, begin: float, end: float, times: Array, budget: int | None = None) -> Solution:
    """Integrate from `begin` to exactly `end`, or to a guard, with samples at `times`, or raise `ComputationError`.

    With a `budget` of steps, a run that needs more fails at once, stiff or not.
    """
    run = _Integration(problem, begin, end, times)
    run.advance(budget or problem.batch)
    if run.is_unfinished:
        if budget:
            raise run.out_of_steps(budget)
        with doing("Days solved", end) as solving:
            run.finish(solving)
    return run.solution()


def solve_until(problem: Problem, times: Array, budget: int, enough: Callable[[Array], bool]) -> Solution:
    """Integrate from day 0 to the last of `times`, or until the samples so far are `enough`.

    It fails if it would not reach the end within the `budget` of steps.
    """
    end = float(times[-1])
    run = _Integration(problem, 0.0, end, times)
    while run.at.t < end:
        spent = run.at.steps
        if spent >= budget or run.at.is_stalled:
            raise run.out_of_steps(budget)
        steps = min(max(FIRST_LOOK - spent, spent // 3), budget - spent)
        run.advance(steps)
        at = run.at
        in_reach = (end - at.t) * steps <= (budget - at.steps) * run.covered  # at the latest pace
        if at.t < end and at.taken and in_reach and enough(run.rec.samples[: at.taken]):
            break
    return run.solution()


class _Integration:
    """A problem on its way from `begin` to `end`."""

    def __init__(self, problem: Problem, begin: float, end: float, times: Array) -> None:
        size = problem.start.size
        self.problem = problem
        self.begin, self.end = begin, float(end)
        self.at = Progress.starting(begin)
        self.covered = 0.0  # days, by the latest call of `advance`
        self.stiff_helped = False
        self.work = Work(
            y=problem.start.copy(),
            rtol=problem.rtol,
            atol=problem.atol,
            slopes=np.zeros((SLOPES, size)),
            trial=np.zeros(size),
        )
        self.rec = Recording(
            times=np.array(times, dtype=float),
            samples=np.full((len(times), size), np.nan),
            first_tally=size - problem.tallies,
            guards=problem.guards,
            peaks=np.full(problem.watched, -np.inf),
            peak_times=np.zeros(problem.watched),
            poly=np.zeros((POWERS, size)),
            point=np.zeros(size),
            watched=np.zeros((WATCHED_ROWS, problem.watched)),
        )

    @property
    def is_unfinished(self) -> bool:
        return self.at.t < self.end and not self.at.crossed

    def advance(self, steps: int) -> None:
        """Try up to so many explicit steps."""
        before = self.at
        self.at = self.problem.system.advance_steps(
            self.problem.parameters, self.work, self.rec, before, self.end, steps
        )
        self.covered = self.at.t - before.t

    def finish(self, solving: Activity) -> None:
        """Finish a run that its first batch of steps did not.

        Stiffness is judged by trial: when the explicit method crawls, the stiff one gets a turn, and goes on for as
        long as it is the quicker. A run that is slow because it oscillates gives it ever rarer turns.
        """
        problem = self.problem
        next_turn = 0  # in steps
        while self.is_unfinished:
            before = self.at
            solving.done = before.t
            crawling = self.end - before.t > WORTH_SWITCHING * self.covered
            if before.is_stalled or (crawling and before.steps >= next_turn):
                self._stiff_turn(solving)
                if before.is_stalled and self.at.t == before.t:
                    break
                outlasted_its_trial = self.at.steps - before.steps > STIFF_BATCH * problem.stiff_step
                self.stiff_helped |= self.at.t >= self.end or outlasted_its_trial
                next_turn = 2 * self.at.steps
            if self.at.steps >= problem.max_effort:
                break
            self.advance(problem.batch)
        if self.is_unfinished:
            raise ComputationError(
                f"the solver could not get past day {self.at.t:.6g}: the equations blow up or oscillate too fast "
                "there, even for a stiff method. Look for an extreme rate, sensitivity, gain or weight."
            )

    def _stiff_turn(self, solving: Activity) -> None:
        """Let the stiff solver go on for as long as it beats the pace of the latest explicit batch."""
        from epigames.engine.stiff import stiff_steps  # SciPy is slow to import

        problem = self.problem
        if self.work.y.size > LARGEST_STIFF or problem.guards:
            return
        days_to_beat = self.covered / problem.batch * STIFF_BATCH * problem.stiff_step
        effort_before = self.at.steps
        last_judged = self.at.t
        derivative, watch = problem.system.for_scipy
        steps = stiff_steps(derivative, watch, problem.parameters, self.work, self.rec, self.at, self.end)
        for count, at in enumerate(steps, start=1):
            self.at = at._replace(steps=effort_before + count * problem.stiff_step)
            if count % STIFF_BATCH == 0:
                if at.t - last_judged < days_to_beat or self.at.steps >= problem.max_effort:
                    break
                solving.done = last_judged = at.t

    def out_of_steps(self, budget: int) -> ComputationError:
        return ComputationError(f"the solver reached only day {self.at.t:.6g} in {budget:,} steps.")

    def solution(self) -> Solution:
        """What has been found so far, provided that it is finite."""
        at = self.at
        rec = self.rec
        ended_early = at.t < self.end or at.crossed
        samples = rec.samples[: at.taken] if ended_early else rec.samples
        if not (np.isfinite(samples).all() and np.isfinite(rec.peaks[rec.guards :]).all()):
            raise ComputationError(f"the solution stopped being finite between days {self.begin:g} and {self.end:g}.")
        return Solution(samples, self.work.y, rec.peaks, rec.peak_times, at.t, self.stiff_helped)
