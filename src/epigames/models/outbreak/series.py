"""From states to the columns of `series.csv`, and to the outcome that sums them up."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import SPENT, Layout
from epigames.models.outbreak.summary import OutbreakOutcome
from epigames.simulation.phases import Trajectory, outcome_of

INCIDENCE = "incidence"


class SummedUp(NamedTuple):
    """A finished run."""

    outcome: OutbreakOutcome
    series: dict[str, Array]  # the columns of `series.csv`


def watched_keys(spec: OutbreakSpec) -> list[str]:
    """The quantities whose peaks a run finds, even between days. Each is named by the policy's key for its limit.

    They are the infected, the beds, each compartment with beds that a scenario declares, and any that it limits.
    A trajectory's `peaks` are in this order, and end with one more: that of the spend.
    """
    wards = [name for name, keys in (spec.compartments or {}).items() if keys.beds]
    beds = [limits.BEDS] if spec.has_beds else []
    keys = [limits.PEAK, *beds, *map(limits.key_of, wards), *spec.limit_keys]
    return list(dict.fromkeys(keys))


def tally_columns(layout: Layout) -> dict[str, int]:
    """The columns that give a running total's rise since the day before, each with that total's row in the state."""
    return {INCIDENCE if name == "cases" else name: row for name, row in layout.tallies.items()}


def columns_of(spec: OutbreakSpec, days: Array, states: Array, rewards: Array, action_spend: Array) -> dict[str, Array]:
    """The columns, with the running totals still as shares of everyone.

    `states` is by row of the `Layout` and day. Its strategies' shares are not logs, and its totals are since the day
    before. `action_spend` is what actions, such as testing, cost per person on each day.
    """
    layout = Layout(spec)
    declaration = spec.declaration
    states = np.maximum(states, 0)
    everyone = spec.head_count or 0  # a scenario that reports only shares need not give its population
    group_shares = spec.people  # each group's share of everyone
    occupancy = layout.people(states)  # the share of a group that is in a compartment, by compartment, group and day
    totals = {name: states[row] for name, row in tally_columns(layout).items()}
    # These two are by group and day.
    infected = occupancy[list(declaration.infectious)].sum(axis=0)
    beds = everyone * group_shares[:, None] * occupancy[list(declaration.beds)].sum(axis=0)
    columns = {"day": days, "infected": group_shares @ infected, INCIDENCE: totals[INCIDENCE]}
    for name, compartment in declaration.shares_reported.items():
        # A compartment that this disease lacks, such as the exposed, still has its column.
        columns[name] = np.zeros(days.size) if compartment is None else group_shares @ occupancy[compartment]
    if spec.has_beds:
        columns["beds"] = beds.sum(axis=0)
    columns |= {kind: totals[kind] for kind in ("admissions", "deaths") if kind in totals}
    for compartment, name in enumerate(spec.compartments or ()):
        columns[f"people:{name}"] = everyone * group_shares @ occupancy[compartment]
    for group, name in enumerate(spec.names if spec.has_groups else ()):
        columns[f"infected:{name}"] = infected[group]
        if spec.has_beds:
            columns[f"beds:{name}"] = beds[group]
    # The totals that were placed above keep their places in the order of the columns. The rest come last.
    return columns | _choice_columns(spec, layout.shares(states), rewards, action_spend) | totals


def _choice_columns(spec: OutbreakSpec, shares: Array, rewards: Array, action_spend: Array) -> dict[str, Array]:
    """The columns of each strategy's share and reward, and of the spend. `shares` is by group, strategy and day."""
    days = shares.shape[-1]
    # From here on, both arrays are by label and day. A label names one strategy in one group.
    shares = (shares / shares.sum(axis=1, keepdims=True)).reshape(len(spec.labels), days)
    rewards = np.broadcast_to(rewards, shares.T.shape).T
    columns = {f"share:{label}": column for label, column in zip(spec.labels, shares, strict=True)}
    columns |= {f"reward:{label}": column for label, column in zip(spec.labels, rewards, strict=True)}
    columns["spend"] = np.repeat(spec.people, len(spec.strategies)) @ (shares * rewards) + action_spend
    return columns


def summed_up(spec: OutbreakSpec, trajectory: Trajectory) -> SummedUp:
    """The outcome of a trajectory, and its columns with the running totals in people."""
    columns = dict(trajectory.columns)
    everyone = spec.head_count or 0
    spent = float(columns.pop(SPENT).sum())
    for name in tally_columns(Layout(spec)).keys() - {INCIDENCE, SPENT}:
        columns[name] = everyone * columns[name]
    keys = watched_keys(spec)
    peak_spend = trajectory.peaks[-1]  # it has no key, so the two zips leave it out
    peaks = dict(zip(keys, trajectory.peaks, strict=False))
    peak_days = dict(zip(keys, trajectory.peak_days, strict=False))
    compartments = {name: everyone * peaks[key] for key in keys if (name := limits.compartment_of(key))}
    common = outcome_of(trajectory, peaks[limits.PEAK], peak_days[limits.PEAK])
    outcome = OutbreakOutcome(
        **common.model_dump(exclude={"mean_spend", "peak_spend"}),
        mean_spend=spent / spec.days,
        peak_spend=peak_spend,
        total_spend=spent,
        peak_beds=everyone * peaks[limits.BEDS] if spec.has_beds else None,
        peak_beds_day=peak_days.get(limits.BEDS),
        total_admissions=columns["admissions"].sum() if spec.has_beds else None,
        total_deaths=columns["deaths"].sum() if "deaths" in columns else None,
        peak_people=compartments or None,
    )
    return SummedUp(outcome, columns)
