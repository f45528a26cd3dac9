"""The days that each value of a series covers."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigames.data.dates import When, is_monthly, month_end

_DAY = datetime.timedelta(1)


class Periods(NamedTuple):
    ends: list[datetime.date]
    lengths: NDArray[np.int64]
    doubts: list[str]


def find_periods(dates: Sequence[When], starts: bool) -> Periods:
    """`dates` ascend. With `starts`, a day names the period that it begins."""
    days = [when.day for when in dates]
    steps = np.diff([day.toordinal() for day in days]).astype(np.int64)
    usual = Counter(sorted(steps.tolist())).most_common(1)[0][0] if len(steps) else 0
    unit = dates[0].unit
    if unit != "day":
        starts = False  # a week or a month by name already has its last day
    elif is_monthly(days):
        unit = "month"
    elif len(steps) and (usual == 7 or not (steps % 7).any()):
        unit = "week"
    longest = {"day": 1, "week": 7, "month": 31}[unit]
    if unit == "month":
        at_ends = not starts and all(day == month_end(day) for day in days)
        lengths = np.array([day.day if at_ends else _month_from(day, 1 if starts else -1) for day in days])
    else:
        lengths = np.full(len(days), longest)
    # A report that a holiday brings forward covers fewer days: periods never overlap.
    lengths = np.minimum(lengths, np.insert(steps, len(steps) if starts else 0, longest)).astype(np.int64)
    doubts = []
    if usual > longest:
        doubts.append(
            f"the dates are usually {usual} days apart, and each value is taken to cover one {unit}, with gaps "
            "between. If it covers all the days since the last, give running totals and cumulative = true "
            "(--cumulative)."
        )
    elif unit == "day" and (weekly := re.search(rb"\x01{4}|\x01+\Z", (steps == 7).tobytes())):
        doubts.append(
            f"from {days[weekly.start()]} the dates are a week apart, but each value is taken to cover one day, like "
            "the rest. If those are weekly counts, put them in a file of their own."
        )
    if unit == "month" and not starts and days[0].day == 1:
        doubts.append(
            "each date is the first of a month, and is taken as the last day of its period. If it names the month "
            "that it begins, set week_starts = true (--week-starts)."
        )
    if starts:
        days = [day + (length - 1) * _DAY for day, length in zip(days, lengths.tolist(), strict=True)]
    return Periods(days, lengths, doubts)


def _month_from(day: datetime.date, months: int) -> int:
    return abs(((pd.Timestamp(day) + pd.DateOffset(months=months)).date() - day).days)
