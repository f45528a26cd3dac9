"""One quick simulation of a closed loop, which ends once the loop has come to rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov.closed_loop import PREVALENCE, SPEND, SPENT, SWING
from epigames.control.lyapunov.settling import BAND
from epigames.engine.solve import Problem, solve_until

ROWS = 600  # of a trial
AT_REST = BAND / 2  # the miss that a loop at rest stays under
ON_BUDGET = 1.02  # and the multiple of the budget that its spend stays under, which the score does not hold against it


class Schedule(NamedTuple):
    """The times at which a trial is sampled, and what tells that it has come to rest."""

    times: Array  # of its rows
    spans: Array  # the days from each row's predecessor to it
    swing_days: float  # roughly, from a crest of the epidemic to the next trough
    budget: float

    @classmethod
    def until(cls, horizon: float, pace: float, budget: float) -> "Schedule":
        """Rows that lie ever further apart, from day 1 to the horizon."""
        times = np.geomspace(1, horizon, ROWS)
        return cls(times, np.diff(times, prepend=0.0), math.pi / pace, budget)

    @property
    def end(self) -> float:
        return float(self.times[-1])


class Trial(NamedTuple):
    """What a quick simulation showed. The arrays have an entry for each row of the schedule."""

    misses: Array  # the distance from the target
    spent: Array  # since the row before
    swing: float  # the furthest that the spend goes from zero, with fines or without
    peak_spend: float
    peak: float  # of prevalence among everyone
    arrives: float = 0.0  # the day of a moving target's last step; infinite if it is still on its way

    @classmethod
    def of(cls, misses: Array, spent: Array, peaks: Array, prevalence: Callable[[float], float]) -> "Trial":
        """A trial from the `peaks` of the watched quantities. `prevalence` turns the watched level into a share."""
        highest = peaks.tolist()
        return cls(misses, spent, highest[SWING], highest[SPEND], prevalence(highest[PREVALENCE]))


class _Misses:
    """The distance of each row from the target, worked out as the solver's samples come in."""

    def __init__(self, schedule: Schedule, misses_of: Callable[[Array], Array]) -> None:
        self.schedule = schedule
        self.misses_of = misses_of
        self.values = np.empty(schedule.times.size)
        self.known = 0  # rows

    def catch_up(self, samples: Array) -> None:
        rows = len(samples)
        if rows > self.known:
            self.values[self.known : rows] = self.misses_of(samples[self.known :])
            self.known = rows

    def at_rest(self, samples: Array) -> bool:
        """Whether the loop has been near its target and on budget for a window of time.

        The window is the last quarter of the time, and at least a swing. Its worst miss must be at most half that of
        the window before.
        """
        schedule = self.schedule
        rows = len(samples)
        now = schedule.times[rows - 1]
        window = max(now / 4, schedule.swing_days)
        if now < 2 * window or rows == self.known:
            return False
        self.catch_up(samples)
        earlier, first = schedule.times.searchsorted((now - 2 * window, now - window)).tolist()
        allowed = min(AT_REST, self.values[earlier : first + 1].max() / 2)
        if not self.values[first:rows].max() <= allowed:
            return False
        spends = samples[first:, SPENT] / schedule.spans[first:rows]
        return bool(spends.max() <= ON_BUDGET * schedule.budget)


def run_trial(
    problem: Problem,
    schedule: Schedule,
    steps: int,
    misses_of: Callable[[Array], Array],
    prevalence: Callable[[float], float],
) -> Trial:
    """Simulate a loop until it is at rest, in at most so many `steps`. `misses_of` takes rows of the solver's states.

    A fast loop needs short steps even at rest, so most of the horizon's steps would show nothing.
    """
    misses = _Misses(schedule, misses_of)
    solution = solve_until(problem, schedule.times, steps, misses.at_rest)
    misses.catch_up(solution.samples)

    # The rows that were not reached keep the last miss, and the last spend per day.
    rows = len(solution.samples)
    misses.values[rows:] = misses.values[rows - 1]
    spent = np.empty(schedule.times.size)
    spent[:rows] = solution.samples[:, SPENT]
    spent[rows:] = spent[rows - 1] / schedule.spans[rows - 1] * schedule.spans[rows:]
    return Trial.of(misses.values, spent, solution.peaks, prevalence)
