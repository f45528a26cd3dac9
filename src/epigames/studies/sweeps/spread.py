"""Sums up many runs: how their outcomes spread, which inputs matter, and how often a limit is passed."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.control.predictive import limits
from epigames.reasons import Reason
from epigames.schema.spec import Spec
from epigames.simulation.summary import Heading, Record, Text
from epigames.studies.sweeps.importance import Importance
from epigames.studies.sweeps.plan import Plan
from epigames.studies.sweeps.table import RunTable

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
HEADLINE = (
    "outcome.peak_infected",
    "outcome.peak_under_policy",
    "outcome.final_infected",
    "outcome.peak_beds",
    "outcome.total_deaths",
    "outcome.total_spend",
    "promise.limit",
    "promise.chance_at_most",
    "promise.mean_spend",
    "outcome.mean_spend",
    "outcome.mean_spend_under_policy",
    "outcome.peak_spend",
    "outcome.settling_day",
    "outcome.extinction_day",
)
MOST_BINS = 20  # along one side of the heat map
MOST_VALUES = 2 * MOST_BINS  # a key with no more gets a bin for each
GLANCE_ROWS = 100_000  # that are enough to show that a key has more
FAILURES_SHOWN = 3
Z_95 = 1.959964  # standard deviations to each side of a 95% interval


class Spread(Record):
    """How one outcome spreads over the runs that have it: a run that never settles has no settling day."""

    count: int
    mean: float
    quantiles: tuple[float, ...]  # 5%, 25%, 50%, 75% and 95%
    importance: dict[str, float]  # the share of the variance that each key explains alone


class HeatMap(Record):
    """The peak, against the two keys that matter most to it."""

    keys: tuple[str, str]
    labels: tuple[tuple[str, ...], tuple[str, ...]]
    peak_infected: tuple[tuple[float | None, ...], ...]  # the mean in each cell; a row for each label of the first key


class Exceedance(Record):
    """How many of the runs passed a limit."""

    limit: float | tuple[float, ...] | dict[str, float]  # one, each group's, or all of a policy's by their keys
    source: str  # "given", "guarantee", or the policy's key: "policy.peak_limit", "policy.bed_limit" or "policy.limits"
    passed: int
    chance: float
    interval: tuple[float, float] | None  # 95%, by Wilson's method. None unless each run is a random draw


class SweepSummary(Heading):
    """The `summary.json` of a sweep or a stress test."""

    command: str = "sweep"
    varied: tuple[str, ...]
    seed: int
    runs: int
    failed: int
    reasons: tuple[Text, ...]  # the first few
    spread: dict[str, Spread]
    band_days: tuple[float, ...]
    band_runs: int
    bands: tuple[tuple[float, ...], ...]  # prevalence at each quantile
    heat_map: HeatMap | None
    exceedance: Exceedance | None = None
    entangled: tuple[tuple[str, ...], ...] = ()  # sets of keys whose importance these runs cannot tell apart


class Limit(NamedTuple):
    """What a stress test holds its runs against. The fields are as in `Exceedance`."""

    level: Any
    source: str


def summary_of(
    command: str, spec: Spec, results: RunTable, table: pd.DataFrame, limit: Limit | None, warnings: Sequence[str]
) -> SweepSummary:
    """Sum up the runs, whose `table` comes from `results`."""
    plan = results.job.plan
    importance = Importance(table, plan)
    spread = _spreads(table, importance)
    curves = results.curves()
    failures = table.loc[table["reason"] != "", ["run", "reason"]]
    first_failures = failures.head(FAILURES_SHOWN).to_numpy()
    return SweepSummary(
        command=command,
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        varied=tuple(plan.keys),
        seed=plan.seed,
        runs=len(table),
        failed=len(failures),
        reasons=tuple(Reason("failed_run", run=run, why=why) for run, why in first_failures),
        spread=spread,
        band_days=results.job.times.tolist(),
        band_runs=len(curves),
        bands=np.quantile(curves, QUANTILES, axis=0).tolist() if len(curves) else (),
        heat_map=_heat_map(table, plan, spread),
        exceedance=_exceedance(table, limit, plan.is_random) if limit else None,
        entangled=importance.entangled,
    )


def peak_name(names: Container[str]) -> str:
    """Which of these outcomes is the peak to judge by. A policy answers only for its own time."""
    return "outcome.peak_under_policy" if "outcome.peak_under_policy" in names else "outcome.peak_infected"


def _spreads(table: pd.DataFrame, importance: Importance) -> dict[str, Spread]:
    """The spread of each headline outcome that any run has."""
    spreads = {}
    for name in HEADLINE:
        if name not in table:
            continue
        has = table[name].notna().to_numpy()
        values = table[name].to_numpy()[has]
        if values.size:
            spreads[name] = Spread(
                count=values.size,
                mean=values.mean(),
                quantiles=np.quantile(values, QUANTILES).tolist(),
                importance=importance.shares(has, values),
            )
    return spreads


class _Bins(NamedTuple):
    """One side of the heat map."""

    of_runs: Any  # each run's bin, from 0
    labels: tuple[str, ...]


def _bins(column: "pd.Series[Any]", is_drawn: bool) -> _Bins:
    """A bin for each of a key's values if they are few, and otherwise bins with equal counts."""
    # A drawn value must also repeat.
    few = min(MOST_VALUES, max(len(column) // 2, 1)) if is_drawn else MOST_VALUES
    is_number = column.dtype.kind == "f"
    if not is_number or (column.iloc[:GLANCE_ROWS].nunique() <= few and column.nunique() <= few):
        codes, values = pd.factorize(column, sort=True)
        return _Bins(codes, tuple(f"{value:.4g}" if isinstance(value, float) else str(value) for value in values))
    count = min(MOST_BINS, max(2, round(len(column) ** (1 / 3))))
    edges = np.unique(np.quantile(column, np.linspace(0, 1, count + 1)))
    middles = (edges[1:] + edges[:-1]) / 2
    return _Bins(np.searchsorted(edges[1:-1], column, side="right"), tuple(f"{middle:.3g}" for middle in middles))


def _heat_map(table: pd.DataFrame, plan: Plan, spread: Mapping[str, Spread]) -> HeatMap | None:
    if len(plan.axes) < 2 or not spread:
        return None
    peak = peak_name(spread)
    first, second, *_ = sorted(plan.axes, key=lambda axis: -spread[peak].importance[axis.key])
    down = _bins(table[first.key], is_drawn=first.kind != "grid")
    across = _bins(table[second.key], is_drawn=second.kind != "grid")
    height, width = len(down.labels), len(across.labels)
    cell_of_runs = down.of_runs * width + across.of_runs
    means = table[peak].groupby(cell_of_runs).mean().reindex(range(height * width))
    rows = means.to_numpy().reshape(height, width).tolist()
    return HeatMap(
        keys=(first.key, second.key),
        labels=(down.labels, across.labels),
        peak_infected=tuple(tuple(None if math.isnan(mean) else mean for mean in row) for row in rows),
    )


def _exceedance(table: pd.DataFrame, limit: Limit, is_random: bool) -> Exceedance | None:
    """How many of the finished runs passed the limit. A run does if any group or compartment passes its own."""
    done = table[table["reason"] == ""]
    if done.empty:
        return None
    if isinstance(limit.level, tuple):
        by_column = {f"{peak_name(done)}.{group}": level for group, level in enumerate(limit.level)}
    else:
        by_key = limit.level if isinstance(limit.level, dict) else {limit.source: limit.level}
        by_column = {_peak_column(key, done): level for key, level in by_key.items()}
    is_over = done[list(by_column)].to_numpy() > list(by_column.values())
    passed = int(is_over.any(axis=1).sum())
    return Exceedance(
        limit=limit.level,
        source=limit.source,
        passed=passed,
        chance=passed / len(done),
        interval=_wilson_interval(passed, len(done)) if is_random else None,
    )


def _peak_column(key: str, names: Container[str]) -> str:
    """The column that the limit with this key is about."""
    if compartment := limits.compartment_of(key):
        return f"outcome.peak_people.{compartment}"
    return "outcome.peak_beds" if key == limits.BEDS else peak_name(names)


def _wilson_interval(passed: int, runs: int) -> tuple[float, float]:
    """The 95% interval of a chance, by Wilson's method."""
    z = Z_95
    centre = (passed + z**2 / 2) / (runs + z**2)
    half_width = z * math.sqrt(passed * (runs - passed) / runs + z**2 / 4) / (runs + z**2)
    low = centre - half_width if passed else 0.0
    high = centre + half_width if passed < runs else 1.0
    return low, high
