"""Dates with no row. Their counts may be unknown, or zero, or carried into the next row."""

import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.calendar.dates import month_end
from epigames.data.surveillance.periods import UNIT_DAYS, Periods, months_on
from epigames.wording import first_few

MEANINGS = ("unknown", "zero", "carried")
_FEW = 5  # beside counts this low, a zero is to be expected
_SEVERAL = 3  # gaps, that make a pattern
# The counts after gaps are swollen if their excess is beyond chance, and most have a good part of what the gap lacks.
_BEYOND_CHANCE = 3  # standard deviations
_MOST = 0.6
_GOOD_PART = 0.4


class Doubt(NamedTuple):
    """A sign that the gaps are not simply unknown."""

    text: str
    strong: bool  # whether a fit would very likely be biased


def _uncovered(periods: Periods, rows: NDArray[np.intp] | slice = slice(None)) -> Array:
    """How many whole periods lie between each of these rows and the next."""
    days = np.diff(np.array([end.toordinal() for end in periods.ends])[rows]) - periods.lengths[rows][1:]
    return np.asarray(np.round(days / UNIT_DAYS[periods.unit]))


def with_zeros(periods: Periods, values: Array) -> tuple[Periods, Array]:
    """The series with a zero for each period that has no row, between the first row and the last."""
    rows = list(zip(periods.ends, values.tolist(), periods.lengths.tolist(), strict=True))
    for i, absent in enumerate(_uncovered(periods).astype(int).tolist()):
        start = periods.ends[i]
        limit = periods.ends[i + 1] - datetime.timedelta(int(periods.lengths[i + 1]))  # the next row's period follows
        for count in range(1, absent + 1):
            end = min(_later(periods.ends[i], count, periods.unit), limit)
            rows.append((end, 0.0, (end - start).days))
            start = end
    ends, filled, lengths = zip(*sorted(rows), strict=True)
    return periods._replace(ends=list(ends), lengths=np.array(lengths)), np.array(filled)


def _later(end: datetime.date, count: int, unit: str) -> datetime.date:
    """The end of the period that comes so many after this one."""
    if unit != "month":
        return end + datetime.timedelta(count * UNIT_DAYS[unit])
    return month_end(months_on(end, count)) if end == month_end(end) else months_on(end, count)


def since_last_value(periods: Periods, values: Array) -> Periods:
    """Periods in which each value covers all the days since the one before. The first covers an unknown time."""
    known = np.flatnonzero(~np.isnan(values))
    lengths = periods.lengths.copy()
    lengths[known] = [0, *np.diff([periods.ends[i].toordinal() for i in known])]
    return periods._replace(lengths=lengths)


def find_doubt(periods: Periods, values: Array) -> Doubt | None:
    """A doubt, if the counts suggest that the gaps are zeros or are carried into the next row."""
    known = np.flatnonzero(~np.isnan(values))
    absent = _uncovered(periods)  # after each row: the periods that have no row
    empty = _uncovered(periods, known)  # after each known value: the periods that have no value
    if not empty.any():
        return None
    daily = periods.unit == "day"
    enough = 1 if daily else _SEVERAL
    swollen = _swollen(values[known], empty)
    low = _suspiciously_low(values, absent)
    if len(swollen) >= enough:
        sign = ", and the counts after them are larger than the rest"
        gaps = known[swollen]
    elif len(low) >= enough:
        sign = ", and the counts around them are low but never zero"
        gaps = low
    elif daily and (absent > 0).sum() >= _SEVERAL and not periods.gap_warnings:
        sign = ""
        gaps = np.flatnonzero(absent)
    else:
        return None
    dates = first_few([str(periods.ends[i]) for i in gaps], most=3)
    return Doubt(
        f"there are {periods.unit}s with no count (after {dates}){sign}. Say what they mean with missing_rows "
        '(--missing-rows): "zero" for no cases, "carried" if the next row includes them, or "unknown" to leave them '
        "out.",
        strong=bool(sign) and daily and len(gaps) >= _SEVERAL,
    )


def _suspiciously_low(values: Array, absent: Array) -> NDArray[np.intp]:
    """The gaps between low counts, if those are a third of all gaps, in a series that never shows a zero."""
    low = np.flatnonzero((absent > 0) & (values[:-1] + values[1:] <= 2 * _FEW))
    is_never_zero = (values >= 1).all()  # and never missing
    return low if is_never_zero and len(low) >= (absent > 0).sum() / 3 else low[:0]


def _swollen(counts: Array, empty: Array) -> NDArray[np.intp]:
    """The gaps, if the counts after them mostly exceed their neighbours by about what the gaps would hold."""
    single = np.concatenate([[True], empty == 0])  # by count: whether no gap comes before it
    gaps = np.array([i for i in np.flatnonzero(empty[:-1]) if single[i] and single[i + 2]], dtype=int)
    usual = (counts[gaps] + counts[gaps + 2]) / 2
    excess = counts[gaps + 1] - usual
    beyond_chance = excess.sum() > _BEYOND_CHANCE * np.sqrt(np.abs(usual).sum() + 1)
    holds_the_gap = excess > _GOOD_PART * empty[gaps] * usual
    return gaps if beyond_chance and holds_the_gap.mean() > _MOST else gaps[:0]
