"""Running totals: knowing them from new counts, and finding those that were published wrongly."""

import datetime
import math
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.arrays import Array

Row: TypeAlias = tuple[datetime.date, float, int]  # a period's last day, its value, and its length in days

_NEVER_ZERO = 15  # where this many cases are expected, a total that stands still was not updated
_CLEARLY = 0.3  # nearer by this much, in logs, is more than noise
_LONGEST = 60  # rows over which a wrong total is followed


def look_cumulative(values: Array, daily: bool, headed_so: bool) -> bool:
    """New counts also rise for a while, as a wave grows. So a short series needs another sign."""
    steps = np.diff(values)
    rises, drops = (steps > 0).sum(), (steps < 0).sum()
    if rises < 4 or drops > rises / 10 or not values[-1] >= 0.9 * values.max() > 0:
        return False
    levels_off = rises >= 9 and steps[-1] < steps.max() / 2
    stands_still = daily and (steps[1:] == 0).any()
    return bool(headed_so or rises >= (18 if drops else 12) or (not drops and (levels_off or stands_still)))


class Mended(NamedTuple):
    rows: list[Row]
    reversals: list[datetime.date]  # of totals that were too low or too high, and were put right later
    repeats: list[datetime.date]  # of totals that were not updated


def mend(rows: list[Row], cumulative: bool) -> Mended:
    """Adds up the new counts on both sides of a wrong total, which is the same as leaving that total out."""
    rows, reversals = _without_reversals(rows)
    rows, repeats = _without_repeats(rows) if cumulative else (rows, [])
    return Mended(rows, reversals, repeats)


def _added(rows: list[Row]) -> Row:
    return rows[-1][0], math.fsum(value for _, value, _ in rows), sum(days for *_, days in rows)


def _rate(rows: list[Row]) -> float:
    _, value, days = _added(rows)
    return value / days


def _without_reversals(rows: list[Row]) -> tuple[list[Row], list[datetime.date]]:
    """A fall is either a lasting correction, or the start of a dip, or the end of a spike."""
    rows, dates, i = list(rows), [], 0
    while i < len(rows):
        spans = [span for step in (1, -1) if rows[i][1] < 0 and (span := _made_up(rows, i, step))]
        gain, first, last = max(((_gain(rows, *span), *span) for span in spans), default=(0, i, i))
        if gain > _CLEARLY:
            dates += [date for date, *_ in rows[first:last]]
            rows[first : last + 1] = [_added(rows[first : last + 1])]
            i = first
        i += 1
    return rows, dates


def _made_up(rows: list[Row], fall: int, step: int) -> tuple[int, int] | None:
    """The fewest adjoining rows, from a fall onwards or backwards, whose sum is not negative."""
    total = rows[fall][1]
    for i in range(fall + step, min(max(fall + step * _LONGEST, -1), len(rows)), step):
        later = max(i, i - step)
        if (rows[later][0] - rows[later - 1][0]).days != rows[later][2]:
            break
        if (total := total + rows[i][1]) >= 0:
            return min(fall, i), max(fall, i)
    return None


def _gain(rows: list[Row], first: int, last: int) -> float:
    """How much nearer these rows are to their neighbours when added up than when the falls are just left out."""
    span = rows[first : last + 1]
    sides = ([row for row in side if row[1] >= 0] for side in (rows[max(first - 2, 0) : first], rows[last + 1 :][:2]))
    levels = [math.log(_rate(side) + 0.1) for side in sides if side]
    if not levels:
        return 0
    usual = sum(levels) / len(levels)
    kept, added = (math.log(_rate(each) + 0.1) for each in ([row for row in span if row[1] >= 0], span))
    return abs(kept - usual) - abs(added - usual)


def _without_repeats(rows: list[Row]) -> tuple[list[Row], list[datetime.date]]:
    """Repeats at the end have nothing to be added to, and are left out."""
    kept: list[Row] = []
    zeros: list[Row] = []
    dates = []
    for row in [*rows, None]:
        if row and row[1] == 0:
            zeros.append(row)
            continue
        rates = [_rate(side) for side in (kept[-1:], [*zeros, row] if row else []) if side and zeros]
        if rates and min(rates) * zeros[0][2] >= _NEVER_ZERO:
            dates += [date for date, *_ in zeros]
            kept += [_added([*zeros, row])] if row else []
        else:
            kept += [*zeros, row] if row else zeros
        zeros = []
    return kept, dates
