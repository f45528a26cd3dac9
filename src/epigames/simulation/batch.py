"""What a model offers so that many of its runs can go side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.engine.batch import Problems, Solutions, solve_batches
from epigames.schema.columns import with_columns
from epigames.simulation.phases import LEVEL


class Wanted(NamedTuple):
    """Which curves of prevalence a sweep wants."""

    keep: NDArray[np.bool_]  # for each run, whether its prevalence is wanted
    days: Array  # and when


class Batch(NamedTuple):
    """What some runs found side by side, with a row for each."""

    done: NDArray[np.bool_]  # the others must be run one at a time
    columns: dict[str, Any]  # as in `runs.csv`
    curves: Array  # prevalence, for the runs that keep it


@dataclass(frozen=True)
class Batcher:
    """A model's way of running many scenarios side by side.

    `takes` and `run` are given a spec and, in a stress test, the design that its runs keep.
    """

    # Keys that may differ between the runs of a batch. A star stands for any name. Only their lowest and their highest
    # values are checked, so all that lies between two valid scenarios must be valid.
    columns: tuple[str, ...]
    takes: Callable[[Any, Any], bool]  # whether the scenario is of a kind that can go side by side
    run: Callable[[Any, Any, Wanted], Batch]  # takes what `joined` makes
    # From a spec and each varied key's values. By default, a spec in which each of those keys holds a column.
    joined: Callable[[Any, Mapping[str, Array]], Any] = with_columns


def solved(
    problems: Problems, days: int, wanted: Wanted, infected: Any, prevalence: Callable[[Array], Array]
) -> tuple[Batch, Solutions]:
    """Integrate the runs, and give the columns of the outcome that every model has, beside the raw solutions.

    The last watched quantity must be the level, and the state's last component is taken for the count of infections.
    `infected` is the prevalence at the start, and `prevalence` gives it from the watched level.
    """
    found = solve_batches(problems, days, wanted.days, wanted.keep)
    peak = prevalence(found.peaks[:, -1])
    columns = {
        "outcome.peak_infected": peak,
        "outcome.peak_day": peak_day(peak, found.peak_times[:, -1], infected),
        "outcome.final_infected": prevalence(found.level),
        "outcome.infections_per_person": np.maximum(found.final[:, -1], 0.0),
    }
    return Batch(found.finished, columns, prevalence(found.curves)), found


def peak_day(peak: Array, day: Array, infected_at_first: Any) -> Array:
    """The day of each run's peak, which is day 0 where prevalence never rises."""
    return np.where(peak > np.ravel(infected_at_first) * (1 + LEVEL), day, 0.0)


def log_start(infected: Any) -> Array:
    """The log of the starting prevalence. It is NaN where nobody is infected, which leaves that run out."""
    return np.log(np.where(np.greater(infected, 0), infected, np.nan))
