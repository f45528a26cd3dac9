"""Daily or weekly counts as whole weeks, and whether the last of them look incomplete."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.counts.periods import Periods

RHYTHM_WEEKS = 8  # from which the weekdays' shares are taken
LEAST_SHARE = 0.3  # a week with less of its count known is a gap
EVEN_RHYTHM = 10  # people added to each weekday, so that with few counts the days are alike

# For telling whether the last day is low. Its change against a week before is compared with the earlier days' changes.
LEAST_DAYS = 28  # of the series
RECENT_DAYS = 63  # that are looked at
SUSPECT_DAYS = 3  # the last days, which may be incomplete too, and are not compared with
LEAST_CHANGES = 14  # to compare with
LEAST_NOISE = 0.1  # in logs
LOW_DEVIATIONS = 3


class Weeks(NamedTuple):
    """Consecutive weeks, the earliest first."""

    end: Array
    seen: Array  # the sum of the days that are known
    share: Array  # of a week's count that falls on those days; 0 for a gap

    @property
    def totals(self) -> Array:
        """Each week's whole count, with NaN for a gap."""
        return np.asarray(self.seen / np.where(self.share > 0, self.share, np.nan))


def _by_day(periods: Periods, last: float) -> Array:
    """The counts by week and day, up to day `last`. A longer period is spread evenly, and an unknown day is NaN."""
    weeks = int(np.ceil((last - periods.begin[0]) / 7))
    days = last - np.arange(7 * weeks)[::-1]
    row = np.minimum(np.searchsorted(periods.end, days), periods.end.size - 1)
    is_known = (periods.begin[row] < days) & (days <= periods.end[row]) & (periods.values[row] >= 0)
    daily = periods.values / (periods.end - periods.begin)
    return np.where(is_known, daily[row], np.nan).reshape(-1, 7)


def in_weeks(periods: Periods, last: float) -> Weeks:
    """The counts in weeks that end on day `last`.

    A missing day counts for what its weekday has lately had, so that a missing Sunday is not a seventh.
    """
    days = _by_day(periods, last)
    known = ~np.isnan(days)
    is_whole = known.all(axis=1)
    weekdays = days[is_whole][-RHYTHM_WEEKS:].sum(axis=0) + EVEN_RHYTHM
    share = np.where(is_whole, 1.0, known @ weekdays / weekdays.sum())
    return Weeks(
        end=last - 7.0 * np.arange(len(days))[::-1],
        seen=np.nansum(days, axis=1),
        share=share * (share >= LEAST_SHARE),
    )


def levels_in_weeks(levels: Periods, last: float) -> Weeks:
    """A census on the last day of each week, or between the two values around it if they are at most a week apart."""
    ends = last - 7.0 * np.arange((last - levels.end[0]) // 7 + 1)[::-1]
    after = np.minimum(np.searchsorted(levels.end, ends), levels.end.size - 1)
    between = levels.end[after] - levels.end[np.maximum(after - 1, 0)]
    is_known = (levels.end[after] == ends) | ((levels.end[after] > ends) & (between <= 7))
    return Weeks(ends, np.interp(ends, levels.end, levels.values) * is_known, is_known.astype(float))


def a_week_apart(levels: Periods) -> Periods:
    """The last value of a census in each week. Those of neighbouring days are of the same patients."""
    weeks = (levels.end[-1:] - levels.end) // 7
    return levels.where(np.diff(weeks, append=-1) != 0)


def last_day_is_low(periods: Periods) -> bool:
    """Whether a daily count fell against the same day a week before, by far more than the days before it did."""
    if periods.end.size < LEAST_DAYS or periods.end[-1] - periods.begin[-1] > 1:
        return False
    days = _by_day(periods.where(slice(-RECENT_DAYS, None)), periods.end[-1]).ravel()
    changes = np.log1p(days[7:]) - np.log1p(days[:-7])
    earlier = changes[:-SUSPECT_DAYS]
    earlier = earlier[~np.isnan(earlier)]
    if earlier.size < LEAST_CHANGES or np.isnan(changes[-1]):
        return False
    week_before = days[-8]
    by_chance = np.sqrt(2 / (week_before + 1))
    noise = max(np.median(np.abs(np.diff(earlier))), by_chance, LEAST_NOISE)
    return bool(changes[-1] < np.median(earlier[-7:]) - LOW_DEVIATIONS * noise)
