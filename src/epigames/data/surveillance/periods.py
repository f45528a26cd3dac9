"""The days that each value of a series covers."""

import calendar
import datetime
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.calendar.dates import When, is_monthly, month_end
from epigames.data.calendar.headings import names_first_days, names_last_days
from epigames.wording import first_few

UNIT_DAYS = {"day": 1, "week": 7, "month": 31}  # at most
_DAY = datetime.timedelta(1)
_CARRIED = 'set missing_rows = "carried" (--missing-rows carried)'


class Periods(NamedTuple):
    """The period of each value in a series."""

    ends: list[datetime.date]
    lengths: NDArray[np.int64]  # in days; 0 where unknown
    unit: str  # "day", "week" or "month"
    gap_warnings: list[str]  # which hold only if the days between the periods are unknown


def find_periods(dates: Sequence[When], starts: bool, weekly: bool = False) -> Periods:
    """The periods that ascending dates stand for.

    With `starts`, a day names the period that it begins. With `weekly`, a lone day is a week's.
    """
    days = [when.day for when in dates]
    steps = np.diff([day.toordinal() for day in days]).astype(np.int64)
    unit = dates[0].unit
    if unit == "day":
        unit = _unit_of_days(days, steps, weekly)
    else:
        starts = False  # a week or a month by name already has its last day
    longest = UNIT_DAYS[unit]
    lengths = _month_lengths(days, starts) if unit == "month" else np.full(len(days), longest)
    # A report that a holiday brings forward covers fewer days: periods never overlap.
    room = np.append(steps, longest) if starts else np.insert(steps, 0, longest)
    lengths = np.minimum(lengths, room).astype(np.int64)
    warnings = _spacing_warnings(days, steps, unit)
    if starts:
        days = [day + (length - 1) * _DAY for day, length in zip(days, lengths.tolist(), strict=True)]
    return Periods(days, lengths, unit, warnings)


def _usual_step(steps: NDArray[np.int64]) -> int:
    """The commonest number of days between dates, and the least if there is a tie. It is 0 for a lone date."""
    return statistics.mode(sorted(steps.tolist())) if len(steps) else 0


def _unit_of_days(days: list[datetime.date], steps: NDArray[np.int64], weekly: bool) -> str:
    """Whether dates that are written as days stand for days, weeks or months. `steps` are the days between them."""
    if not len(steps):
        return "week" if weekly else "day"
    whole_weeks = not (steps % 7).any()
    if is_monthly(days) and not (whole_weeks and 1 < days[0].day < 28):  # a February is four weeks long, too
        return "month"
    return "week" if _usual_step(steps) == 7 or whole_weeks else "day"


def _month_lengths(days: list[datetime.date], starts: bool) -> NDArray[np.int64]:
    """The days in the month that each of these days ends, or `starts`."""
    if starts:
        return np.array([(months_on(day, 1) - day).days for day in days])
    if all(day == month_end(day) for day in days):
        return np.array([day.day for day in days])
    return np.array([(day - months_on(day, -1)).days for day in days])


def _spacing_warnings(days: list[datetime.date], steps: NDArray[np.int64], unit: str) -> list[str]:
    """A warning if the dates lie further apart than the periods are long, throughout or from some day on."""
    usual = _usual_step(steps)
    if usual > UNIT_DAYS[unit] and (unit == "day" or (steps == usual).sum() > max(1, len(steps) / 2)):
        return [
            f"the dates are usually {usual} days apart, and each value is taken to cover one {unit}, with gaps "
            f"between. If it covers all the days since the last, {_CARRIED}."
        ]
    # Four steps of a week in a row, or any at the very end. Each step is one byte here.
    weekly_run = re.search(rb"\x01{4}|\x01+\Z", (steps == 7).tobytes())
    if unit == "day" and weekly_run:
        return [
            f"from {days[weekly_run.start()]} the dates are a week apart, but each value is taken to cover one day, "
            f"like the rest. If those are weekly counts, {_CARRIED}."
        ]
    return []


def without_overlaps(periods: Periods, sums: Array, days: int) -> tuple[Periods, Array]:
    """Thin out rolling sums over so many days, to the last that is known and those that lie end to end before it."""
    ends = np.array([end.toordinal() for end in periods.ends])
    last_known = ends[~np.isnan(sums)][-1]
    kept = np.flatnonzero((last_known - ends) % days == 0)
    thinned = Periods([periods.ends[i] for i in kept], np.full(kept.size, days), unit="week", gap_warnings=[])
    return thinned, sums[kept]


def months_on(day: datetime.date, months: int) -> datetime.date:
    """The same day so many months later, or that month's last day if it is shorter."""
    return (pd.Timestamp(day) + pd.DateOffset(months=months)).date()


def first_day_warnings(periods: Periods, heading: str, value_heading: str) -> list[str]:
    """A warning if dates that were taken as last days may be first days.

    Weeks begin on Sunday or Monday, whatever the heading's language.
    """
    if periods.unit == "day" or (names_last_days(heading) and not names_first_days(heading)):
        return []
    weekday = _usual_weekday(periods.ends)
    # Under a plain "date", a Sunday ends an ISO week. With "value" beside it, this is a file that epigames printed.
    plain = heading.lower() == "date" and (weekday == calendar.SUNDAY or value_heading.lower() == "value")
    if names_first_days(heading):
        sign = f'"{heading}" sounds like first days'
    elif periods.unit == "month" and periods.ends[0].day == 1:
        sign = "each date is the first of a month"
    elif periods.unit == "week" and weekday in (calendar.MONDAY, calendar.SUNDAY) and not plain:
        name = "Sundays" if weekday == calendar.SUNDAY else "Mondays"
        sign = f"the dates are {name}, on which weeks often begin"
    else:
        return []
    return [
        f"{sign}, but each is taken as the last day of its {periods.unit}. If it is the first, set week_starts = true "
        "(--week-starts). If it is the last, week_ends = true (--week-ends) stops this warning."
    ]


def _usual_weekday(days: Sequence[datetime.date]) -> int:
    return statistics.mode(day.weekday() for day in days)


def check_schedule(days: Sequence[datetime.date], periods: Periods, values: Array) -> tuple[Periods, list[str]]:
    """Names the `days` of a weekly series that fall on another weekday than the rest.

    A short period that holds a whole week's count gets an unknown length.
    """
    weekday = _usual_weekday(days)
    off = [str(day) for day in days if day.weekday() != weekday]
    if periods.unit != "week" or not off:
        return periods, []
    warning = f"the dates are a week apart, except {first_few(off)}. Check those rows."
    lengths = periods.lengths.copy()
    whole = np.flatnonzero((lengths == 7) & ~np.isnan(values))
    usual = np.interp(range(len(values)), whole, values[whole]) if whole.size else np.inf
    # The root lies halfway, in logs, between a whole week's count and these days' part of it.
    short = np.flatnonzero((lengths < 6) & (values > usual * np.sqrt(lengths / 7)))
    if short.size:
        ends = first_few([str(periods.ends[i]) for i in short])
        warning += f" Up to {ends}, a few days hold a whole week's count, which a scenario leaves out."
        lengths[short] = 0
    return periods._replace(lengths=lengths), [warning]
