"""The start, the first date and the length of a run, where they are absent and follow from the counts."""

from __future__ import annotations

import datetime
from bisect import bisect_right
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Final, TypeVar

import numpy as np
from pydantic import ValidationError

from epigames.models.outbreak.flows.course import TINY_DIVISOR, Course
from epigames.models.outbreak.numbers import Numbers, nominal, stated
from epigames.models.outbreak.transmission import flow_rates
from epigames.schema.sources import Cases
from epigames.schema.surveillance import CENSUS, COUNTS, Data

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec

Keys = TypeVar("Keys", bound="OutbreakSpec")

LEAD_DAYS = 14  # before the first count, in which the exposed and the beds build up from none
DAYS_AHEAD = 182  # that a run goes on after the last count
EARLY_DAYS = 14  # of counts, from which the start is worked out
MOST_INFECTED = 0.05  # the highest start that the counts can imply
HALF_A_COUNT = 0.5  # added to the early counts, so that zeros still give a start
UNKNOWN_START = 1e-4  # where the counts say nothing of it

# Places in a row of a series.
_DATE: Final = 0
_DAYS_COVERED: Final = 2


def with_dates(table: dict[str, Any]) -> dict[str, Any]:
    """The unchecked keys, with `start_date` and `days`. A fault in those that this reads is left for validation."""
    data = table.get("data")
    data = dict(data) if isinstance(data, Data) else data
    derived = [key for key in ("start_date", "days") if key not in table]
    if not derived or not isinstance(data, Mapping):
        return table
    try:
        sources = [Cases.model_validate(data[kind]) for kind in COUNTS if data.get(kind) is not None]
        first, last = _first_and_last_dates(sources, data.get("recent_weeks"))
        begin = datetime.date.fromisoformat(str(table.get("start_date", first))[:10])
    except (ValidationError, ValueError, OverflowError):
        return table
    days = max((last - begin).days, 0) + DAYS_AHEAD
    return {"start_date": first, "days": days} | table | {"derived": derived}


def _first_and_last_dates(sources: list[Cases], recent_weeks: Any) -> tuple[datetime.date, datetime.date]:
    """The date on which the model should begin, and that of the last count. Raises `ValueError` if there is none."""
    every_series = [each.series for source in sources for each in (source, *(source.by_region or {}).values())]
    last = max(series[-1][_DATE] for series in every_series if series)
    if isinstance(recent_weeks, int | float) and recent_weeks >= 1:
        every_series = [
            series[bisect_right(series, -7 * recent_weeks, key=lambda row: (row[_DATE] - last).days) :]
            for series in every_series
        ]
    first_rows = [series[0] for series in every_series if series]
    first = min(row[_DATE] - datetime.timedelta(days=row[_DAYS_COVERED] + LEAD_DAYS) for row in first_rows)
    return first, last


def with_start(spec: Keys) -> Keys:
    """The scenario, with `start.infected` from its counts if it says nothing of who is infected at first."""
    if not (spec.counts and spec.start_date) or spec.start.infected is not None:
        return spec
    declaration = spec.declaration
    given = stated(spec)
    if any(declaration.compartments[place].start in given for place in declaration.carrying):
        return spec
    infected = start_from_counts(spec, Numbers(nominal(spec), len(spec.names)))
    start = spec.start.model_copy(update={"infected": float(infected)})
    return spec.model_copy(update={"start": start, "derived": (*spec.derived, "start.infected")})


def start_from_counts(spec: OutbreakSpec, numbers: Numbers) -> Any:
    """The prevalence that would keep the first two weeks' counts level."""
    assert spec.start_date
    kind = next(iter(spec.counts))
    rows = spec.judged(kind).periods
    rows = rows.where(rows.end >= spec.start_date.toordinal())
    early = rows.where(rows.end < rows.end.min(initial=np.inf) + EARLY_DAYS)
    if not (early.end.size and spec.head_count):
        return UNKNOWN_START
    counted = np.maximum(early.values, 0).sum() + HALF_A_COUNT
    daily = counted / (early.end - early.begin).sum() / spec.head_count
    course = Course(spec.declaration, flow_rates(spec.declaration, numbers, with_actions=False))

    def over_groups(value: Any) -> Any:
        return np.mean(value, axis=0) if numbers.has_groups(value) else value

    # For a force of infection of 1: the infectious days that it brings about, and what the counts see of it.
    days_ahead = course.days_ahead(dict.fromkeys(spec.declaration.infectious, 1.0))
    infectious_days = over_groups(course.caught(days_ahead))
    if kind == "cases":
        infections = course.caught(dict.fromkeys(spec.declaration.exclusive, 1.0))
        seen = numbers.get("data.reported_fraction") * over_groups(infections)
    elif kind == CENSUS:
        seen = over_groups(course.bed_days())
    else:
        seen = over_groups(course.caught(course.counts_ahead(kind)))
    prevalence = daily * infectious_days / np.maximum(seen, TINY_DIVISOR)
    return np.where(seen > 0, np.minimum(prevalence, MOST_INFECTED), UNKNOWN_START)
