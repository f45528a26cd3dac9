"""One quick simulation of a closed loop, which ends once the loop has come to rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov.closed_loop import PREVALENCE, SPEND, SPENT, SWING
from epigames.control.lyapunov.settling import BAND
from epigames.engine.solve import Problem, solve_until

AT_REST = BAND / 2  # the miss that a loop at rest stays under
ON_BUDGET = 1.02  # and the multiple of the budget that its spend stays under, which the score does not hold against it


class Schedule(NamedTuple):
    times: Array
    spans: Array  # since the time before
    swing_days: float  # roughly, from a crest of the epidemic to the next trough
    budget: float


class Trial(NamedTuple):
    misses: Array  # the distance from the target at each time asked for
    spent: Array  # since the time before
    swing: float  # the furthest that the spend goes from zero, with fines or without
    peak_spend: float
    peak: float  # prevalence among everyone
    arrives: float = 0.0  # the day of a moving target's last step; infinite if it is still on its way


def tried(
    problem: Problem,
    schedule: Schedule,
    steps: int,
    misses_of: Callable[[Array], Array],
    prevalence: Callable[[float], float],
) -> Trial:
    """`misses_of` takes the solver's states, and `prevalence` the watched level.

    A fast loop needs short steps even at rest, so most of the horizon's steps would show nothing.
    """
    times, misses = schedule.times, np.empty(schedule.times.size)
    spans, known = schedule.spans, 0

    def at_rest(samples: Array) -> bool:
        """Over the last quarter of the time and at least a swing, and with misses that shrink."""
        nonlocal known
        now, rows = times[len(samples) - 1], len(samples)
        window = max(now / 4, schedule.swing_days)
        if now < 2 * window or rows == known:
            return False
        misses[known:rows], known = misses_of(samples[known:]), rows
        earlier, first = times.searchsorted((now - 2 * window, now - window)).tolist()
        worst = misses[first:rows].max()
        return bool(
            worst <= min(AT_REST, misses[earlier : first + 1].max() / 2)
            and (samples[first:, SPENT] / spans[first:rows]).max() <= ON_BUDGET * schedule.budget
        )

    solution = solve_until(problem, times, steps, at_rest)
    rows, spent, peaks = len(solution.samples), np.empty(times.size), solution.peaks.tolist()
    if rows > known:
        misses[known:rows] = misses_of(solution.samples[known:])
    spent[:rows], misses[rows:] = solution.samples[:, SPENT], misses[rows - 1]
    spent[rows:] = spent[rows - 1] / spans[rows - 1] * spans[rows:]
    return Trial(misses, spent, peaks[SWING], peaks[SPEND], prevalence(peaks[PREVALENCE]))
