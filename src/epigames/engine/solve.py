"""The engine's entry: integrate a system over one stretch of time in which its equations do not change."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epigames.engine.jit import Array, compiled
from epigames.engine.recording import Field, Recording
from epigames.engine.stepper import Progress, Work
from epigames.errors import ComputationError

BATCH = 20_000  # steps between returns to Python, where Ctrl-C is heard and stiffness is judged
WORTH_SWITCHING = 1_000_000  # fewer explicit steps than this take less time than SciPy would
MAX_STEPS = 50_000_000


@dataclass(frozen=True)
class System:
    """Equations, as kernels.

    `watch` gives the quantities whose true maxima are wanted. `march` is a `compiled` function that passes both
    kernels on to `stepper.march`. Each model defines its own, because Numba cannot cache a closure.
    """

    derivative: Field
    watch: Field
    march: Callable[[Any, Work, Recording, Progress, float, int], Progress]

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


class Solution(NamedTuple):
    samples: Array  # a row for each time; a tally holds its rise since the row before
    final: Array  # the state at the end; a tally holds its rise since the last row
    peaks: Array
    peak_times: Array
    stiff_from: float | None  # when the stiff solver took over


def solve(problem: Problem, begin: float, end: float, times: Array, budget: int | None = None) -> Solution:
    """Integrate from `begin` to exactly `end`, with samples at `times`, or raise `ComputationError`.

    With a `budget` of steps, a run that needs more fails at once, stiff or not.
    """
    system, size = problem.system, problem.start.size
    work = Work(problem.start.copy(), problem.rtol, problem.atol, np.zeros((7, size)), np.zeros(size))
    rec = Recording(
        times=np.array(times, dtype=float),
        samples=np.full((len(times), size), np.nan),
        first_tally=size - problem.tallies,
        peaks=np.full(problem.watched, -np.inf),
        peak_times=np.zeros(problem.watched),
        poly=np.zeros((5, size)),
        point=np.zeros(size),
        watched=np.zeros((4, problem.watched)),
    )
    at, end, stiff_from = Progress(float(begin), 1e-3, 0, 0, 0), float(end), None
    while True:
        before, at = at, system.march(problem.parameters, work, rec, at, end, budget or BATCH)
        if at.t >= end:
            break
        if budget or at.steps >= MAX_STEPS:
            raise ComputationError(
                f"the solver reached only day {at.t:.6g} in {at.steps:,} steps: the run oscillates too fast to "
                "follow. Look for an extreme rate, sensitivity, gain or weight."
            )
        stalled = at.t + at.h <= at.t
        slow = (end - at.t) * BATCH > WORTH_SWITCHING * (at.t - before.t)
        if stalled or (slow and at.strained > BATCH / 4):
            from epigames.engine.stiff import finish

            stiff_from = at.t
            finish(*system.for_scipy, problem.parameters, work, rec, at, end)
            break
    if not (np.isfinite(rec.samples).all() and np.isfinite(rec.peaks).all()):
        raise ComputationError(f"the solution stopped being finite between days {begin:g} and {end:g}.")
    return Solution(rec.samples, work.y, rec.peaks, rec.peak_times, stiff_from)
