"""Joins the phases of a run, each solved on its own, into one daily series."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from epigames.arrays import Array
from epigames.engine.solve import Solution
from epigames.errors import located
from epigames.reasons import Reason
from epigames.schema.spec import Phase, Spec, SpecT
from epigames.simulation.summary import Columns, Level, Outcome, Run, Summary

State = TypeVar("State")
Keys = TypeVar("Keys", bound=Spec)

LEVEL = 1e-7  # a peak no further above the start than this fraction is level with it, and its day means nothing


@dataclass(frozen=True)
class Trajectory:
    """A stretch of a run: its daily columns, and its true peaks, which may fall between the rows."""

    columns: Columns
    unreported: Mapping[str, float]  # for each column that is a rise since the row before: its rise since the last row
    peaks: Array  # of the quantities that the model watches
    peak_days: Array
    notes: tuple[str, ...] = ()
    extinct: float = math.inf  # in a finite population, when the last infection ended

    def total(self, name: str) -> float:
        """The sum of a column of rises over the whole stretch, with its rise after the last row."""
        return float(self.columns[name].sum()) + self.unreported[name]


def follow(
    phases: Sequence[Phase[SpecT]],
    state: State,
    advance: Callable[[Phase[SpecT], State, Array], tuple[Trajectory, State]],
) -> Trajectory:
    """Call `advance(phase, state, days)` on each phase. The row of a change's own day belongs to the new phase."""
    trajectories = []
    for phase in phases:
        closing_row = 1 if phase is phases[-1] else 0
        days = np.arange(math.ceil(phase.begin), math.ceil(phase.end) + closing_row, dtype=float)
        with located(phase.place):
            trajectory, state = advance(phase, state, days)
        trajectories.append(trajectory)
    return joined(trajectories)


def days_in(days: Array, begin: float, end: float, last: bool) -> Array:
    """Those of a phase's `days` that fall in one part of it. A day between two parts belongs to the later one.

    `last` says whether this part ends the phase.
    """
    first = np.searchsorted(days, begin)
    stop = days.size if last else np.searchsorted(days, end)
    return days[first:stop]


def joined(trajectories: Sequence[Trajectory]) -> Trajectory:
    """One trajectory from several that follow each other. It may change their columns in place."""
    if len(trajectories) == 1:
        return trajectories[0]
    unreported = _carry_rises_forward(trajectories)
    columns = {name: np.concatenate([each.columns[name] for each in trajectories]) for name in trajectories[0].columns}
    # These two are by trajectory and watched quantity.
    peaks = np.array([each.peaks for each in trajectories])
    peak_days = np.array([each.peak_days for each in trajectories])
    highest = peaks.argmax(axis=0), np.arange(peaks.shape[1])
    return Trajectory(
        columns=columns,
        unreported=unreported,
        peaks=peaks[highest],
        peak_days=peak_days[highest],
        notes=tuple(dict.fromkeys(note for each in trajectories for note in each.notes)),
        extinct=min(each.extinct for each in trajectories),
    )


def _carry_rises_forward(trajectories: Sequence[Trajectory]) -> dict[str, float]:
    """Add what rose after each trajectory's last row to the next row that there is. Returns what is left at the end."""
    owed: dict[str, float] = {}
    for trajectory in trajectories:
        for name, rest in trajectory.unreported.items():
            if trajectory.columns[name].size:
                trajectory.columns[name][0] += owed.pop(name, 0.0)
            owed[name] = owed.get(name, 0.0) + rest
    return owed


def trajectory_of(solution: Solution, columns: Columns, tallies: Mapping[str, int]) -> Trajectory:
    """The trajectory of a solution, with the columns that a model made from it.

    `tallies` gives the place in the state of each column that is a rise since the row before.
    """
    notes = (Reason("stiff"),) if solution.stiff else ()
    unreported = {name: float(solution.final[place]) for name, place in tallies.items()}
    return Trajectory(columns, unreported, solution.peaks, solution.peak_times, notes, solution.extinct)


def extinction_notes(trajectory: Trajectory) -> list[str]:
    """A note that the disease died out, if it did."""
    return [Reason("died_out", day=trajectory.extinct)] if trajectory.extinct < math.inf else []


def dated(day: float, found: Iterable[str], before: Sequence[str]) -> list[str]:
    """The warnings `found` in a phase that were not given `before`. After day 0, each says from which day it holds."""
    new = [warning for warning in dict.fromkeys(found) if warning not in before]
    return [Reason("from_day", day=day, what=warning) for warning in new] if day else new


def outcome_of(trajectory: Trajectory, peak: Any, peak_day: Any, final: Level | None = None) -> Outcome:
    """The outcome of a whole run. A model with a level for each group gives its `final` levels too."""
    infections = float(trajectory.columns["incidence"].sum())
    never_rose = final is None and peak <= trajectory.columns["infected"][0] * (1 + LEVEL)
    return Outcome(
        peak_infected=peak,
        peak_day=0.0 if never_rose else peak_day,
        final_infected=final or trajectory.columns["infected"][-1],
        infections_per_person=None if math.isnan(infections) else infections,
        extinction_day=trajectory.extinct if trajectory.extinct < math.inf else None,
    )


def plain_run(
    spec: Keys, trajectory: Trajectory, peak: float, peak_day: float, warnings: Sequence[str]
) -> Run[Keys, Summary]:
    """The run of a model without a planner."""
    said = (*warnings, *trajectory.notes, *extinction_notes(trajectory))
    outcome = outcome_of(trajectory, peak, peak_day)
    summary = Summary(model=spec.model, title=spec.title, warnings=said, outcome=outcome)
    return Run(spec, summary, trajectory.columns)
