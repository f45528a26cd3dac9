"""Joins the phases of a run, each solved on its own, into one daily series."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from epigames.arrays import Array
from epigames.engine.solve import Solution
from epigames.errors import located
from epigames.models.interface import Columns, Run
from epigames.models.summary import Level, Outcome, Summary
from epigames.schema.spec import Phase, Spec, SpecT

State = TypeVar("State")
Keys = TypeVar("Keys", bound=Spec)

LEVEL = 1e-7  # a peak no further above the start is the solver's noise, and its day means nothing


@dataclass(frozen=True)
class Track:
    """A stretch of a run."""

    columns: Columns
    unreported: Mapping[str, float]  # for each column that is a rise since the row before: its rise since the last row
    peaks: Array  # of the quantities that the model watches
    peak_days: Array
    notes: tuple[str, ...] = ()
    extinct: float = math.inf  # in a finite population, when the last infection ended

    def total(self, name: str) -> float:
        """Of a column of rises, over the whole stretch."""
        return float(self.columns[name].sum()) + self.unreported[name]


def follow(
    phases: Sequence[Phase[SpecT]], state: State, advance: Callable[[Phase[SpecT], State, Array], tuple[Track, State]]
) -> Track:
    """Call `advance(phase, state, days)` on each phase. The row of a change's own day belongs to the new phase."""
    tracks = []
    for phase in phases:
        days = np.arange(math.ceil(phase.begin), math.ceil(phase.end) + (phase is phases[-1]), dtype=float)
        with located(phase.place):
            track, state = advance(phase, state, days)
        tracks.append(track)
    return joined(tracks)


def days_in(days: Array, begin: float, end: float, last: bool) -> Array:
    """The rows of a part of a phase. The row of a moment between two parts belongs to the later one."""
    return days[np.searchsorted(days, begin) : days.size if last else np.searchsorted(days, end)]


def joined(tracks: Sequence[Track]) -> Track:
    if len(tracks) == 1:
        return tracks[0]
    owed: dict[str, float] = {}
    for track in tracks:
        for name, rest in track.unreported.items():
            if track.columns[name].size:
                track.columns[name][0] += owed.pop(name, 0.0)
            owed[name] = owed.get(name, 0.0) + rest
    peaks = np.array([track.peaks for track in tracks])
    highest = peaks.argmax(axis=0), np.arange(peaks.shape[1])
    return Track(
        columns={name: np.concatenate([track.columns[name] for track in tracks]) for name in tracks[0].columns},
        unreported=owed,
        peaks=peaks[highest],
        peak_days=np.array([track.peak_days for track in tracks])[highest],
        notes=tuple(dict.fromkeys(note for track in tracks for note in track.notes)),
        extinct=min(track.extinct for track in tracks),
    )


def track_of(solution: Solution, columns: Columns, tallies: Mapping[str, int]) -> Track:
    """`tallies` gives the place in the state of each column that is a rise since the row before."""
    stiff = "The equations are stiff, so a slower solver (SciPy's Radau) took over, at the same tolerance."
    unreported = {name: float(solution.final[place]) for name, place in tallies.items()}
    return Track(
        columns, unreported, solution.peaks, solution.peak_times, (stiff,) if solution.stiff else (), solution.extinct
    )


def extinction_notes(track: Track) -> list[str]:
    return (
        [f"The disease died out on day {track.extinct:.1f}: the last infection ended."]
        if track.extinct < math.inf
        else []
    )


def dated(day: float, found: Iterable[str], before: Sequence[str]) -> list[str]:
    """A phase's warnings, without those already given."""
    return [
        f"From day {day:g}: {warning}" if day else warning for warning in dict.fromkeys(found) if warning not in before
    ]


def outcome_of(track: Track, peak: Any, peak_day: Any, final: Level | None = None) -> Outcome:
    infections = float(track.columns["incidence"].sum())
    return Outcome(
        peak_infected=peak,
        peak_day=0.0 if final is None and peak <= track.columns["infected"][0] * (1 + LEVEL) else peak_day,
        final_infected=final or track.columns["infected"][-1],
        infections_per_person=None if math.isnan(infections) else infections,
        extinction_day=track.extinct if track.extinct < math.inf else None,
    )


def plain_run(spec: Keys, track: Track, peak: float, peak_day: float, warnings: Sequence[str]) -> Run[Keys, Summary]:
    """Of a model without a planner."""
    said = (*warnings, *track.notes, *extinction_notes(track))
    summary = Summary(model=spec.model, title=spec.title, warnings=said, outcome=outcome_of(track, peak, peak_day))
    return Run(spec, summary, track.columns)
