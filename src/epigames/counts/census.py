"""The bed census: telling it from admissions, and the stay that the two imply together."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.counts.odd_weeks import NORMAL_MEDIAN_SIZE
from epigames.counts.periods import Periods
from epigames.counts.weekly import RHYTHM_WEEKS

LEAST_DAYS = 21  # of daily values, to judge their smoothness by
SMOOTH = 0.4  # of the scatter that new counts have by chance alone. A census with a stay of 5 days has about 0.13
LEAST_MEAN = 10  # people. Smaller values are not judged
STAY_DAYS = 28  # from which the stay is learnt
LEAST_STAY_DAYS = 7  # that the two series must share
LEAST_DISCHARGES = 20  # over fewer, it looks further back
GROWTH_HALF_LIFE = 3.0  # days
STAYS = (0.5, 60.0)  # days. Outside this, the two series are not of the same patients


def is_too_smooth(rows: Periods) -> bool:
    """Whether daily values scatter less than new counts must, as a census and a rolling sum do.

    The second difference of Poisson counts has six times their mean as its variance.
    """
    values = rows.values
    in_a_row = (rows.end[2:] - rows.begin[:-2] == 3) & (values[1:-1] >= LEAST_MEAN)
    if in_a_row.sum() < LEAST_DAYS:
        return False
    scatter = np.abs(np.diff(values, 2)[in_a_row]) / np.sqrt(6 * values[1:-1][in_a_row])
    return bool((np.median(scatter) / NORMAL_MEDIAN_SIZE) ** 2 < SMOOTH)


def mean_stay(admissions: Periods, census: Periods) -> float | None:
    """The mean stay in days, or None if the two series overlap too little.

    By Little's law, it is the bed-days of the last weeks over the discharges.
    """
    if not census.end.size:
        return None
    shared = admissions.where((admissions.begin >= census.end[0]) & (admissions.end <= census.end[-1]))
    shared = shared.where(shared.values >= 0)
    days = np.arange(census.end[0], census.end[-1] + 1)
    beds = np.interp(days, census.end, census.values)
    bed_days = np.concatenate([[0], np.cumsum((beds[1:] + beds[:-1]) / 2)])

    def rise_of(running: Array) -> Array:
        """How much a daily series rose in the last period, in the last two, and so on."""
        rises = np.interp(shared.end, days, running) - np.interp(shared.begin, days, running)
        return np.cumsum(rises[::-1])

    covered = np.cumsum((shared.end - shared.begin)[::-1])
    discharges = np.cumsum(shared.values[::-1]) - rise_of(beds)
    if not covered.size or covered[-1] < LEAST_STAY_DAYS or discharges[-1] <= 0:
        return None
    is_enough = (covered >= STAY_DAYS) & (discharges >= LEAST_DISCHARGES)
    periods = int(is_enough.argmax()) if is_enough.any() else -1
    return float(rise_of(bed_days)[periods] / discharges[periods])


class Growth(NamedTuple):
    """How fast a census grows."""

    rate: float  # in logs, a day
    variance: float  # from chance alone


def latest_daily_growth(census: Periods, stay: float) -> Growth | None:
    """The census's growth over its last week, or None if that has gaps.

    The last days count most, and the weekdays' rhythm is taken out.
    """
    census = census.where(census.end >= census.end[-1] - 7 * RHYTHM_WEEKS)
    logs = np.full(7 * RHYTHM_WEEKS + 1, np.nan)
    logs[(census.end - census.end[-1]).astype(int) - 1] = np.log1p(census.values)
    *earlier, last = np.diff(logs).reshape(RHYTHM_WEEKS, 7)
    if np.isnan(last).any():
        return None
    rhythms = [week - week.mean() for week in earlier if not np.isnan(week).any()]
    weights = 0.5 ** (np.arange(7)[::-1] / (GROWTH_HALF_LIFE if rhythms else np.inf))
    weights /= weights.sum()
    rhythm = np.mean(rhythms, axis=0) if rhythms else 0.0
    by_chance = 2 / ((census.values[-1] + 1) * stay)  # in a day, from those who come and those who go
    return Growth(float(weights @ (last - rhythm)), float(by_chance * weights @ weights))
