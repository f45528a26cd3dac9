"""Sums up many runs: how their outcomes spread, which inputs matter, and how often a limit is passed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.reasons import Reason
from epigames.simulation.summary import Heading, Record, Text
from epigames.studies.sweeps.importance import Importance
from epigames.studies.sweeps.plan import Plan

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
MOST_BINS = 20


class Spread(Record):
    """Over the runs that have the number: a run that never settles has no settling day."""

    count: int
    mean: float
    quantiles: tuple[float, ...]  # 5%, 25%, 50%, 75% and 95%
    importance: dict[str, float]  # the share of the variance that each key explains alone


class HeatMap(Record):
    keys: tuple[str, str]
    labels: tuple[tuple[str, ...], tuple[str, ...]]
    peak_infected: tuple[tuple[float | None, ...], ...]  # the mean in each cell; a row for each label of the first key


class Exceedance(Record):
    limit: float | tuple[float, ...] | dict[str, float]  # one, each group's, or all of a policy's by their keys
    source: str  # "given", "guarantee", or the policy's key: "policy.peak_limit", "policy.bed_limit" or "policy.limits"
    passed: int
    chance: float
    interval: tuple[float, float] | None  # 95%, by Wilson's method. None unless each run is a random draw


class SweepSummary(Heading):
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


def peak_name(names: Any) -> str:
    """A policy answers only for its own time."""
    return HEADLINE[1] if HEADLINE[1] in names else HEADLINE[0]


def _bins(column: "pd.Series[Any]", chance: bool) -> tuple[Any, list[str]]:
    """A key's own values if they are few, and otherwise bins with equal counts. A drawn value must also repeat."""
    few = min(2 * MOST_BINS, max(len(column) // 2, 1)) if chance else 2 * MOST_BINS
    if column.dtype.kind != "f" or column.iloc[:100_000].nunique() <= few >= column.nunique():
        codes, values = pd.factorize(column, sort=True)
        return codes, [f"{value:.4g}" if isinstance(value, float) else str(value) for value in values]
    edges = np.unique(np.quantile(column, np.linspace(0, 1, 1 + min(MOST_BINS, max(2, round(len(column) ** (1 / 3)))))))
    return np.searchsorted(edges[1:-1], column, side="right"), [
        f"{middle:.3g}" for middle in (edges[1:] + edges[:-1]) / 2
    ]


def describe(table: pd.DataFrame, plan: Plan, times: Array, curves: Array) -> dict[str, Any]:
    """The fields of a summary that come from its runs."""
    keys, importance = [axis.key for axis in plan.axes], Importance(table, plan)
    bins = {axis.key: _bins(table[axis.key], axis.kind != "grid") for axis in plan.axes}
    failed = table["reason"] != ""
    spread, first_failures = {}, table.loc[failed, ["run", "reason"]].head(3).to_numpy()
    for name in HEADLINE:
        if name in table and (has := table[name].notna().to_numpy()).any():
            values = table[name].to_numpy()[has]
            spread[name] = Spread(
                count=values.size,
                mean=values.mean(),
                quantiles=np.quantile(values, QUANTILES).tolist(),
                importance=importance.shares(has, values),
            )
    return {
        "varied": tuple(keys),
        "runs": len(table),
        "failed": int(failed.sum()),
        "reasons": tuple(Reason("failed_run", run=run, why=why) for run, why in first_failures),
        "spread": spread,
        "band_days": times.tolist(),
        "band_runs": len(curves),
        "bands": np.quantile(curves, QUANTILES, axis=0).tolist() if len(curves) else (),
        "entangled": importance.entangled,
        "heat_map": _heat_map(table, bins, spread),
    }


def _heat_map(
    table: pd.DataFrame, bins: Mapping[str, tuple[Any, list[str]]], spread: Mapping[str, Spread]
) -> HeatMap | None:
    if len(bins) < 2 or not spread:
        return None
    one, other = sorted(bins, key=lambda key: -spread[peak_name(spread)].importance[key])[:2]
    (rows, down), (columns, across) = bins[one], bins[other]
    means = (
        table[peak_name(spread)].groupby(rows * len(across) + columns).mean().reindex(range(len(down) * len(across)))
    )
    cells = [
        [None if math.isnan(mean) else mean for mean in row] for row in means.to_numpy().reshape(len(down), -1).tolist()
    ]
    return HeatMap(keys=(one, other), labels=(tuple(down), tuple(across)), peak_infected=tuple(map(tuple, cells)))


def _peak_column(key: str, names: Any) -> str:
    """The column that the limit with this key is about."""
    if compartment := limits.compartment_of(key):
        return f"outcome.peak_people.{compartment}"
    return "outcome.peak_beds" if key == limits.BEDS else peak_name(names)


def exceedance(
    table: pd.DataFrame, limit: float | tuple[float, ...] | dict[str, float], source: str, is_random: bool
) -> Exceedance | None:
    """A run exceeds the limit if any group or compartment exceeds its own."""
    done = table[table["reason"] == ""]
    if not (n := len(done)):
        return None
    if isinstance(limit, tuple):
        by_column = {f"{peak_name(done)}.{place}": each for place, each in enumerate(limit)}
    else:
        by_key = limit if isinstance(limit, dict) else {source: limit}
        by_column = {_peak_column(key, done): each for key, each in by_key.items()}
    passed = int((done[list(by_column)].to_numpy() > list(by_column.values())).any(axis=1).sum())
    z = 1.959964
    centre, half = (passed + z**2 / 2) / (n + z**2), z * math.sqrt(passed * (n - passed) / n + z**2 / 4) / (n + z**2)
    interval = centre - half if passed else 0.0, centre + half if passed < n else 1.0
    return Exceedance(
        limit=limit, source=source, passed=passed, chance=passed / n, interval=interval if is_random else None
    )
