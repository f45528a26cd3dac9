"""One quick simulation of a closed loop, which ends once the loop has come to rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov.closed_loop import PREVALENCE, SPEND, SPENT, SWING
from epigames.control.lyapunov.settling import BAND, fill_misses
from epigames.engine.jit import compiled
from epigames.engine.solve import Problem, solve_until

ROWS = 600  # of a trial
NARROW_BAND = 0.97 * BAND  # in which a trial settles. It keeps the search from a run that only grazes the real band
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


class TooLate(Exception):
    """A trial was given up, as it had not settled by the day on which it had to."""


class Seen(NamedTuple):
    """What some of the solver's states come to, with a row for each."""

    infected: Array  # by population
    shares: Array  # by strategy of each population


class Goal(NamedTuple):
    """The target of a trial, and how to hold the solver's states against it."""

    infected: Array  # by population
    shares: Array
    see: Callable[[Array], Seen]  # takes rows of the solver's states
    prevalence: Callable[[float], float]  # from the watched level to a share


@compiled
def _is_at_rest(
    samples: Array, misses: Array, times: Array, spans: Array, window: float, most_miss: float, most_spend: float
) -> bool:
    """Whether a loop has been near its target and on budget over the last `window` days of its samples.

    Its worst miss in that window must also be at most half that of the window before.
    """
    last = len(samples) - 1
    row = last
    worst = 0.0
    while row >= 0 and times[row] >= times[last] - window:
        if not samples[row, SPENT] / spans[row] <= most_spend:
            return False
        worst = max(worst, misses[row])
        row -= 1
    worst_before = misses[row + 1]  # the two windows share a row
    while row >= 0 and times[row] >= times[last] - 2 * window:
        worst_before = max(worst_before, misses[row])
        row -= 1
    return worst <= min(most_miss, worst_before / 2)


class _Watcher:
    """Works out each row's miss as the solver's samples come in, and says when a trial has shown enough."""

    def __init__(self, schedule: Schedule, goal: Goal, patience: float) -> None:
        self.schedule = schedule
        self.first_late = int(schedule.times.searchsorted(patience))  # row
        self.goal = goal
        self.misses = np.empty(schedule.times.size)
        self.known = 0  # rows

    def catch_up(self, samples: Array) -> None:
        rows = len(samples)
        if rows > self.known:
            infected, shares = self.goal.see(samples[self.known :])
            fill_misses(infected, shares, self.goal.infected, self.goal.shares, self.misses[self.known : rows])
            self.known = rows

    def has_seen_enough(self, samples: Array) -> bool:
        """Whether the loop has been at rest for the last quarter of the time, and for at least a swing.

        It raises `TooLate` if a late row is outside the band.
        """
        times, spans, swing_days, budget = self.schedule
        rows = len(samples)
        now = float(times[rows - 1])
        window = max(now / 4, swing_days)
        can_rest = now >= 2 * window
        is_late = rows > self.first_late
        if rows == self.known or not (can_rest or is_late):
            return False
        self.catch_up(samples)
        if is_late and self.misses[self.first_late : rows].max() > NARROW_BAND:
            raise TooLate
        return can_rest and _is_at_rest(samples, self.misses, times, spans, window, AT_REST, ON_BUDGET * budget)


def run_trial(problem: Problem, schedule: Schedule, steps: int, goal: Goal, patience: float = math.inf) -> Trial:
    """Simulate a loop until it is at rest, in at most so many `steps`.

    It may raise `TooLate` if the loop does not settle within `patience` days.
    A fast loop needs short steps even at rest, so most of the horizon's steps would show nothing.
    """
    watcher = _Watcher(schedule, goal, patience)
    solution = solve_until(problem, schedule.times, steps, watcher.has_seen_enough)
    watcher.catch_up(solution.samples)

    # The rows that were not reached keep the last miss, and the last spend per day.
    rows = len(solution.samples)
    misses = watcher.misses
    misses[rows:] = misses[rows - 1]
    spent = np.empty(schedule.times.size)
    spent[:rows] = solution.samples[:, SPENT]
    spent[rows:] = spent[rows - 1] / schedule.spans[rows - 1] * schedule.spans[rows:]
    return Trial.of(misses, spent, solution.peaks, goal.prevalence)
