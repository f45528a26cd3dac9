"""One world's days, as an ensemble logs them, and the run that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.series import SummedUp, columns_of, summed_up, watched_keys
from epigames.models.outbreak.timeline import Timeline
from epigames.simulation.phases import Trajectory


class Entry(NamedTuple):
    """One logged day of a world: the mean over its members."""

    day: float
    state: Array  # with each running total as its rise since the entry before
    rewards: Array  # those that led up to it
    action_spend: float  # per person per day


def _logged_columns(spec: OutbreakSpec, log: Sequence[Entry]) -> dict[str, Array]:
    """The daily columns, with the running totals as shares of everyone."""
    days, states, rewards, action_spend = map(np.array, zip(*log, strict=True))
    # An entry has the rewards that led up to its day, and a row has those that are paid from its day on.
    rewards_ahead = np.vstack([rewards[1:], rewards[-1:]])
    return columns_of(spec, days, states.T, rewards_ahead, action_spend)


def logged_run(spec: OutbreakSpec, log: Sequence[Entry], first: int) -> SummedUp:
    """The outcome and the series of a logged world. Peaks are those of the days from `first` on."""
    timeline = Timeline(spec)
    columns = _logged_columns(spec, log)
    states = np.array([entry.state for entry in log]).T  # by row and day
    people = np.einsum("g,cgd->cd", spec.people, timeline.layout.people(states))  # by compartment and day
    gauges = [people[list(timeline.gauge(key))].sum(axis=0) for key in watched_keys(spec)]
    watched = np.array([*gauges, columns["spend"]])[:, first:]  # by quantity and day
    peak_days = first + watched.argmax(axis=1).astype(float)
    return summed_up(spec, Trajectory(columns, unreported={}, peaks=watched.max(axis=1), peak_days=peak_days))
