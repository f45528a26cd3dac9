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


class Doubt(NamedTuple):
    text: str
    strong: bool  # whether a fit would very likely be biased


def _uncovered(periods: Periods, rows: NDArray[np.intp] | slice = slice(None)) -> Array:
    """How many whole periods lie between each of these rows and the next."""
    days = np.diff(np.array([end.toordinal() for end in periods.ends])[rows]) - periods.lengths[rows][1:]
    return np.asarray(np.round(days / UNIT_DAYS[periods.unit]))


def with_zeros(periods: Periods, values: Array) -> tuple[Periods, Array]:
    """A zero for each period that has no row, between the first row and the last."""
    rows = list(zip(periods.ends, values.tolist(), periods.lengths.tolist(), strict=True))
    for i, absent in enumerate(_uncovered(periods).astype(int).tolist()):
        start, limit = periods.ends[i], periods.ends[i + 1] - datetime.timedelta(int(periods.lengths[i + 1]))
        for count in range(1, absent + 1):
            end = min(_later(periods.ends[i], count, periods.unit), limit)
            rows.append((end, 0.0, (end - start).days))
            start = end
    ends, filled, lengths = zip(*sorted(rows), strict=True)
    return periods._replace(ends=list(ends), lengths=np.array(lengths)), np.array(filled)


def _later(end: datetime.date, count: int, unit: str) -> datetime.date:
    if unit != "month":
        return end + datetime.timedelta(count * UNIT_DAYS[unit])
    return month_end(months_on(end, count)) if end == month_end(end) else months_on(end, count)


def since_last_value(periods: Periods, values: Array) -> Periods:
    """Each value covers all the days since the one before, and the first covers an unknown time."""
    known, lengths = np.flatnonzero(~np.isnan(values)), periods.lengths.copy()
    lengths[known] = [0, *np.diff([periods.ends[i].toordinal() for i in known])]
    return periods._replace(lengths=lengths)


def find_doubt(periods: Periods, values: Array) -> Doubt | None:
    """Whether the counts suggest that the gaps are not simply unknown."""
    known = np.flatnonzero(~np.isnan(values))
    absent, empty, daily = _uncovered(periods), _uncovered(periods, known), periods.unit == "day"
    if not empty.any():
        return None
    # Pairs of neighbours with a gap between them, and counts that are too low to have stayed clear of zero.
    low = np.flatnonzero((absent > 0) & (values[:-1] + values[1:] <= 2 * _FEW))
    if len(known) < len(values) or not (values >= 1).all() or len(low) < (absent > 0).sum() / 3:
        low = low[:0]
    swollen = _swollen(values[known], empty)
    if len(swollen) >= (1 if daily else 3):
        sign, gaps = ", and the counts after them are larger than the rest", known[swollen]
    elif len(low) >= (1 if daily else 3):
        sign, gaps = ", and the counts around them are low but never zero", low
    elif daily and (absent > 0).sum() >= 3 and not periods.gap_warnings:
        sign, gaps = "", np.flatnonzero(absent)
    else:
        return None
    dates = first_few([str(periods.ends[i]) for i in gaps], 3)
    return Doubt(
        f"there are {periods.unit}s with no count (after {dates}){sign}. Say what they mean with missing_rows "
        '(--missing-rows): "zero" for no cases, "carried" if the next row includes them, or "unknown" to leave them '
        "out.",
        bool(sign) and daily and len(gaps) >= 3,
    )


def _swollen(counts: Array, empty: Array) -> NDArray[np.intp]:
    """The gaps, if the counts after them mostly exceed their neighbours by about what the gaps would hold."""
    single = np.insert(empty == 0, 0, True)
    gaps = np.array([i for i in np.flatnonzero(empty[:-1]) if single[i] and single[i + 2]], dtype=int)
    usual = (counts[gaps] + counts[gaps + 2]) / 2
    excess = counts[gaps + 1] - usual
    beyond_chance = excess.sum() > 3 * np.sqrt(np.abs(usual).sum() + 1)
    return gaps if beyond_chance and (excess > 0.4 * empty[gaps] * usual).mean() > 0.6 else gaps[:0]
