"""An `outbreak` scenario's counts, as the filter takes them."""

import datetime
import math
from typing import NamedTuple

import numpy as np

from epigames.control.predictive.ensemble import Count
from epigames.counts.periods import Periods
from epigames.counts.weekly import a_week_apart
from epigames.errors import InputError
from epigames.estimation.observations import check_not_shares, counted, date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.fields import LONGEST_WAIT
from epigames.schema.spec import MAX_DAYS
from epigames.schema.surveillance import CENSUS


class KnownCounts(NamedTuple):
    """The counts that have come in, the earliest first, and the warnings about them."""

    counts: list[Count]
    warnings: list[str]


def in_blocks(periods: Periods, days: float) -> Periods:
    """Neighbouring periods joined, from the last back, into blocks of up to so many days.

    Over a week this removes the rhythm of the weekdays. No count is lost: a gap only ends a block early.
    """
    begins: list[float] = []
    ends: list[float] = []
    values: list[float] = []
    for begin, end, value in reversed(np.column_stack(periods).tolist()):
        if begins and begins[-1] == end and ends[-1] - begin <= days:
            begins[-1] = begin
            values[-1] += value
        else:
            begins.append(begin)
            ends.append(end)
            values.append(value)
    return Periods(np.array(begins[::-1]), np.array(ends[::-1]), np.array(values[::-1]))


def known_counts(spec: OutbreakSpec, today: float = math.inf) -> KnownCounts:
    """The counts that are dated up to `today`. A case is moved back to the day of its infection."""
    counts: list[Count] = []
    warnings: list[str] = []
    check_not_shares(spec)
    for kind in spec.counts:
        periods = counted(spec, kind, warnings)
        periods = periods.where(periods.end <= today)
        if kind == CENSUS:
            counts += _census_counts(spec, periods)
            continue
        blocks = in_blocks(periods, max(spec.reviews.period, 7))
        delay = spec.report_delay(kind)
        for begin, end, value in np.column_stack(blocks).tolist():
            last = end - delay
            days_inside = min(last, end - begin)  # that lie after day 0
            if days_inside > 0:
                part = days_inside / (end - begin)
                counts.append(Count(kind, last - days_inside, last, np.array([value]), part))
    return KnownCounts(sorted(counts, key=lambda count: count.end), warnings)


def _census_counts(spec: OutbreakSpec, levels: Periods) -> list[Count]:
    """The census, a week apart. Beside admissions it tells nothing new, and only its last value is needed."""
    informs = "admissions" not in spec.counts
    _, ends, values = a_week_apart(levels) if informs else levels.where(slice(-1, None))
    return [
        Count(CENSUS, end, end, np.array([value]), is_level=True, informs=informs)
        for end, value in zip(ends.tolist(), values.tolist(), strict=True)
    ]


def latest_day(spec: OutbreakSpec) -> int:
    """The day on which the last count came in, or 0."""
    if not (spec.counts and spec.start_date):
        return 0
    last = max(source.series[-1][0] for source in spec.counts.values())
    return max((last - spec.start_date).days + int(spec.reviews.data_delay), 0)


def as_of(spec: OutbreakSpec, today: datetime.date | None) -> tuple[OutbreakSpec, int]:
    """The scenario as it could have been written on that date, long enough to reach it, and the date as a day."""
    known = {kind: source.known_on(today) for kind, source in spec.counts.items()} if today else {}
    if any(known[kind] is not spec.counts[kind] for kind in known):
        if spec.derived and not any(source.series for source in known.values()):
            raise InputError(f"today = {today}: it is before the first count. Choose a later date.")
        spec = spec.with_counts(known)
    day = (today - spec.start_date).days if today and spec.start_date else latest_day(spec)
    _check_reachable(spec, today, day)
    return spec.model_copy(update={"days": max(spec.days, day + 1), "start_date": spec.start_date or today}), day


def _check_reachable(spec: OutbreakSpec, today: datetime.date | None, day: int) -> None:
    """Refuse a day that is before the scenario's start, or too long after what is known."""
    if day < 0:
        raise InputError(f"today = {today}: the scenario begins on {spec.start_date}. Choose a date from then on.")
    if day > latest_day(spec) + LONGEST_WAIT:
        last_dates = [source.series[-1][0] for source in spec.counts.values()]
        known = f"the last count, of {max(last_dates)}" if last_dates else f"the scenario's start, {spec.start_date}"
        raise InputError(f"today = {today}: it is over {LONGEST_WAIT:,} days after {known}. Choose an earlier date.")
    if day > MAX_DAYS:
        raise InputError(
            f"start_date = {spec.start_date}: today is {day:,} days later, past the limit of {MAX_DAYS:,}. Start later."
        )


def first_review(spec: OutbreakSpec) -> int:
    """The first day on which the policy is in force and every count has come in."""
    day = max(latest_day(spec), int(next(phase.begin for phase in spec.phases() if phase.spec.policy)))
    if day >= spec.days:
        raise InputError(
            f"days = {spec.days}: the run ends on {date_of(spec, spec.days)}, so no time is left after the counts. "
            "Raise it, or leave it out."
        )
    return day
