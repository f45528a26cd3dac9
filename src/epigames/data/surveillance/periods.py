"""The days that each value of a series covers."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.calendar.dates import When, is_monthly, month_end
from epigames.data.surveillance.headings import names_first_days, names_last_days
from epigames.wording import first_few

UNIT_DAYS = {"day": 1, "week": 7, "month": 31}  # at most
_DAY = datetime.timedelta(1)
_CARRIED = 'set missing_rows = "carried" (--missing-rows carried)'


class Periods(NamedTuple):
    ends: list[datetime.date]
    lengths: NDArray[np.int64]
    unit: str
    gap_warnings: list[str]  # which hold only if the days between the periods are unknown


def find_periods(dates: Sequence[When], starts: bool, weekly: bool = False) -> Periods:
    """`dates` ascend. With `starts`, a day names the period that it begins. With `weekly`, a lone day is a week's."""
    days = [when.day for when in dates]
    steps = np.diff([day.toordinal() for day in days]).astype(np.int64)
    usual = Counter(sorted(steps.tolist())).most_common(1)[0][0] if len(steps) else 0
    unit, whole_weeks = dates[0].unit, not (steps % 7).any()
    if unit != "day":
        starts = False  # a week or a month by name already has its last day
    elif is_monthly(days) and not (whole_weeks and 1 < days[0].day < 28):
        unit = "month"
    elif (usual == 7 or whole_weeks) if len(steps) else weekly:
        unit = "week"
    longest = UNIT_DAYS[unit]
    if unit == "month":
        at_ends = not starts and all(day == month_end(day) for day in days)
        lengths = np.array([d.day if at_ends else abs((months_on(d, 1 if starts else -1) - d).days) for d in days])
    else:
        lengths = np.full(len(days), longest)
    # A report that a holiday brings forward covers fewer days: periods never overlap.
    lengths = np.minimum(lengths, np.insert(steps, len(steps) if starts else 0, longest)).astype(np.int64)
    warnings = []
    if usual > longest and (unit == "day" or (steps == usual).sum() > max(1, len(steps) / 2)):
        warnings.append(
            f"the dates are usually {usual} days apart, and each value is taken to cover one {unit}, with gaps "
            f"between. If it covers all the days since the last, {_CARRIED}."
        )
    elif unit == "day" and (run := re.search(rb"\x01{4}|\x01+\Z", (steps == 7).tobytes())):
        warnings.append(
            f"from {days[run.start()]} the dates are a week apart, but each value is taken to cover one day, like "
            f"the rest. If those are weekly counts, {_CARRIED}."
        )
    if starts:
        days = [day + (length - 1) * _DAY for day, length in zip(days, lengths.tolist(), strict=True)]
    return Periods(days, lengths, unit, warnings)


def without_overlaps(periods: Periods, sums: Array, days: int) -> tuple[Periods, Array]:
    """Of rolling sums over so many days: the last that is known, and those that lie end to end before it."""
    ends = np.array([end.toordinal() for end in periods.ends])
    kept = np.flatnonzero((ends[~np.isnan(sums)][-1] - ends) % days == 0)
    return Periods([periods.ends[i] for i in kept], np.full(kept.size, days), "week", []), sums[kept]


def months_on(day: datetime.date, months: int) -> datetime.date:
    return (pd.Timestamp(day) + pd.DateOffset(months=months)).date()


def first_day_warnings(periods: Periods, heading: str, value_heading: str) -> list[str]:
    """For dates that were taken as last days. Weeks begin on Sunday or Monday, whatever the heading's language."""
    if periods.unit == "day" or (names_last_days(heading) and not names_first_days(heading)):
        return []
    weekday = _usual_weekday(periods.ends)
    # Under a plain "date", a Sunday ends an ISO week. With "value" beside it, this is a file that epigames printed.
    plain = heading.lower() == "date" and (weekday == 6 or value_heading.lower() == "value")
    if names_first_days(heading):
        sign = f'"{heading}" sounds like first days'
    elif periods.unit == "month" and periods.ends[0].day == 1:
        sign = "each date is the first of a month"
    elif periods.unit == "week" and weekday in (0, 6) and not plain:
        sign = f"the dates are {'Sundays' if weekday else 'Mondays'}, on which weeks often begin"
    else:
        return []
    return [
        f"{sign}, but each is taken as the last day of its {periods.unit}. If it is the first, set week_starts = true "
        "(--week-starts). If it is the last, week_ends = true (--week-ends) stops this warning."
    ]


def _usual_weekday(days: Sequence[datetime.date]) -> int:
    return Counter(day.weekday() for day in days).most_common(1)[0][0]


def check_schedule(days: Sequence[datetime.date], periods: Periods, values: Array) -> tuple[Periods, list[str]]:
    """Names the `days` of a weekly series that fall on another weekday than the rest.

    A short period that holds a whole week's count gets an unknown length.
    """
    weekday = _usual_weekday(days)
    if periods.unit != "week" or not (off := [str(day) for day in days if day.weekday() != weekday]):
        return periods, []
    warning = f"the dates are a week apart, except {first_few(off)}. Check those rows."
    lengths, whole = periods.lengths.copy(), np.flatnonzero((periods.lengths == 7) & ~np.isnan(values))
    usual = np.interp(range(len(values)), whole, values[whole]) if whole.size else np.inf
    if (short := np.flatnonzero((lengths < 6) & (values > usual * np.sqrt(lengths / 7)))).size:
        ends = first_few([str(periods.ends[i]) for i in short])
        warning += f" Up to {ends}, a few days hold a whole week's count, which a scenario leaves out."
        lengths[short] = 0
    return periods._replace(lengths=lengths), [warning]
