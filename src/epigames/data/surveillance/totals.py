"""Running totals: knowing them from new counts, and finding those that were published wrongly."""

import datetime
import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

_NEVER_ZERO = 15  # where this many cases are expected, a total that stands still was not updated
_CLEARLY = 0.3  # nearer by this much, in logs, is more than noise
_LONGEST = 60  # rows over which a wrong total is followed
_NEIGHBOURS = 2  # rows on each side, with which it is compared
_ZERO_OFFSET = 0.1  # cases a day, so that none have a log

# How often the values must rise, to look like running totals:
_LEAST_RISES = 4  # with another sign
_RISES_TO_LEVEL_OFF = 9  # for levelling off to be such a sign
_RISES_ALONE = 12  # with no other sign
_RISES_DESPITE_DROPS = 18  # if they sometimes fall
_RISES_PER_DROP = 10
_NEAR_HIGHEST = 0.9  # the last of running totals is at least this part of the highest


class Row(NamedTuple):
    """One period's value."""

    end: datetime.date  # its last day
    value: float
    days: int


def look_cumulative(values: Array, daily: bool, headed_so: bool) -> bool:
    """Whether the values look like running totals.

    New counts also rise for a while, as a wave grows. So a short series needs another sign.
    """
    steps = np.diff(values)
    rises = (steps > 0).sum()
    drops = (steps < 0).sum()
    if rises < _LEAST_RISES or drops > rises / _RISES_PER_DROP or not values[-1] >= _NEAR_HIGHEST * values.max() > 0:
        return False
    if headed_so:
        return True
    if drops:
        return bool(rises >= _RISES_DESPITE_DROPS)
    levels_off = rises >= _RISES_TO_LEVEL_OFF and steps[-1] < steps.max() / 2
    stands_still = daily and (steps[1:] == 0).any()
    return bool(rises >= _RISES_ALONE or levels_off or stands_still)


class Mended(NamedTuple):
    """The rows without their wrong totals, and the dates of those."""

    rows: list[Row]
    reversals: list[datetime.date]  # of totals that were too low or too high, and were put right later
    repeats: list[datetime.date]  # of totals that were not updated


def mend(rows: list[Row], cumulative: bool) -> Mended:
    """Adds up the new counts on both sides of a wrong total, which is the same as leaving that total out."""
    rows, reversals = _without_reversals(rows)
    rows, repeats = _without_repeats(rows) if cumulative else (rows, [])
    return Mended(rows, reversals, repeats)


def _added(rows: list[Row]) -> Row:
    """Adjoining rows as one."""
    return Row(rows[-1].end, math.fsum(row.value for row in rows), sum(row.days for row in rows))


def _rate(rows: list[Row]) -> float:
    """The rows' mean count a day."""
    _, value, days = _added(rows)
    return value / days


def _without_reversals(rows: list[Row]) -> tuple[list[Row], list[datetime.date]]:
    """The rows with each dip or spike in the total added up into one, and the dates that have gone.

    A fall is either a lasting correction, or the start of a dip, or the end of a spike.
    """
    rows = list(rows)
    dates = []
    i = 0
    while i < len(rows):
        if rows[i].value < 0:
            spans = [span for step in (1, -1) if (span := _made_up(rows, i, step))]
            gain, first, last = max(((_gain(rows, *span), *span) for span in spans), default=(0, i, i))
            if gain > _CLEARLY:
                dates += [row.end for row in rows[first:last]]
                rows[first : last + 1] = [_added(rows[first : last + 1])]
                i = first
        i += 1
    return rows, dates


def _made_up(rows: list[Row], fall: int, step: int) -> tuple[int, int] | None:
    """The first and last of the fewest adjoining rows, from a fall onwards or backwards, whose sum is not negative."""
    total = rows[fall].value
    for i in range(fall + step, min(max(fall + step * _LONGEST, -1), len(rows)), step):
        later = max(i, i - step)
        if (rows[later].end - rows[later - 1].end).days != rows[later].days:  # there is a gap
            break
        total += rows[i].value
        if total >= 0:
            return min(fall, i), max(fall, i)
    return None


def _gain(rows: list[Row], first: int, last: int) -> float:
    """How much nearer these rows are to their neighbours when added up than when the falls are just left out."""

    def without_falls(some: list[Row]) -> list[Row]:
        return [row for row in some if row.value >= 0]

    def level(some: list[Row]) -> float:
        return math.log(_rate(some) + _ZERO_OFFSET)

    before = without_falls(rows[max(first - _NEIGHBOURS, 0) : first])
    after = without_falls(rows[last + 1 : last + 1 + _NEIGHBOURS])
    levels = [level(side) for side in (before, after) if side]
    if not levels:
        return 0
    usual = sum(levels) / len(levels)
    span = rows[first : last + 1]
    return abs(level(without_falls(span)) - usual) - abs(level(span) - usual)


def _without_repeats(rows: list[Row]) -> tuple[list[Row], list[datetime.date]]:
    """The rows with the zeros of each total that was not updated added to the next row, and those zeros' dates.

    Such zeros at the end have nothing to be added to, and are left out.
    """
    kept: list[Row] = []
    zeros: list[Row] = []
    dates = []
    for row in rows:
        if row.value == 0:
            zeros.append(row)
            continue
        if zeros and _are_repeats(zeros, sides=[kept[-1:], [*zeros, row]]):
            dates += [zero.end for zero in zeros]
            kept.append(_added([*zeros, row]))
        else:
            kept += [*zeros, row]
        zeros = []
    if zeros and _are_repeats(zeros, sides=[kept[-1:]]):
        return kept, dates + [zero.end for zero in zeros]
    return kept + zeros, dates


def _are_repeats(zeros: list[Row], sides: list[list[Row]]) -> bool:
    """Whether the rows on every side that has any are too high for these zeros to be chance."""
    rates = [_rate(side) for side in sides if side]
    return bool(rates) and min(rates) * zeros[0].days >= _NEVER_ZERO
