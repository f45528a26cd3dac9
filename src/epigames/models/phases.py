"""Joins the phases of a run, each solved on its own, into one daily series."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from epigames.engine.jit import Array
from epigames.engine.solve import Solution
from epigames.errors import located
from epigames.models.interface import Columns
from epigames.schema.spec import Phase, SpecT

State = TypeVar("State")


@dataclass(frozen=True)
class Track:
    """A stretch of a run."""

    columns: Columns
    unreported: Mapping[str, float]  # for each column that is a rise since the row before: its rise since the last row
    peaks: Array  # of the quantities that the model watches
    peak_days: Array
    notes: tuple[str, ...] = ()


def follow(
    phases: Sequence[Phase[SpecT]], state: State, advance: Callable[[Phase[SpecT], State, Array], tuple[Track, State]]
) -> Track:
    """Call `advance(phase, state, days)` on each phase. The row of a change's own day belongs to the new phase."""
    tracks: list[Track] = []
    owed: dict[str, float] = {}
    for phase in phases:
        days = np.arange(math.ceil(phase.begin), math.ceil(phase.end) + (phase is phases[-1]), dtype=float)
        with located(phase.place):
            track, state = advance(phase, state, days)
        for name, rest in track.unreported.items():
            if days.size:
                track.columns[name][0] += owed.pop(name, 0.0)
            owed[name] = owed.get(name, 0.0) + rest
        tracks.append(track)
    peaks = np.array([track.peaks for track in tracks])
    highest = peaks.argmax(axis=0), np.arange(peaks.shape[1])
    return Track(
        columns={name: np.concatenate([track.columns[name] for track in tracks]) for name in tracks[0].columns},
        unreported=owed,
        peaks=peaks[highest],
        peak_days=np.array([track.peak_days for track in tracks])[highest],
        notes=tuple(dict.fromkeys(note for track in tracks for note in track.notes)),
    )


def solver_notes(solution: Solution) -> tuple[str, ...]:
    stiff = "The equations are stiff, so a slower solver (SciPy's Radau) took over, at the same tolerance."
    return (stiff,) if solution.stiff else ()
