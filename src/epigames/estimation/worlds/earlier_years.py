"""After the forecast's weeks, a world may go on as an earlier year did: a little early or late, larger or smaller."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.estimation.forecasting.trend import YEAR

SEASON_WEEKS = 26  # for which a world follows an earlier year
MODEL_YEARS = 0.2  # the scenario's own equations count for so many earlier years
MOST_SHIFT = 10  # weeks
# Standard deviations of a world against the year that it follows:
EARLY_OR_LATE = 4.5  # of its timing, in weeks
LARGER_OR_SMALLER = 0.7  # of its size, in logs
LEVEL_MISFIT = 0.8  # of its level where that year takes over, in logs
GROWTH_MISFIT = 0.2  # of its weekly growth there
FORGETTING = 0.85  # the part of the level's misfit which lasts from one week to the next
SHARED_WEEKS = 2  # in which a stretch overlaps the forecast, and is compared with it
LEAST_KNOWN = 0.7  # of a stretch's weeks
SMOOTHING = (0.25, 0.5, 0.25)
LEAST_COUNT = 0.05


class _Stretches(NamedTuple):
    """Pieces of the past, each about a whole number of years before the coming weeks."""

    logs: Array  # of the smoothed counts, by stretch and week
    shifts: Array  # the weeks by which each is early or late


def _stretches(totals: Array, first: int) -> _Stretches:
    """Those that match the coming weeks from the `first` on, in weekly `totals` that may have gaps."""
    known = np.flatnonzero(~np.isnan(totals))
    logs = np.interp(np.arange(totals.size), known, np.log(totals[known] + 0.5))
    logs = np.convolve(np.pad(logs, 1, mode="edge"), SMOOTHING, "valid")
    years, shifts = np.meshgrid(np.arange(1, totals.size / YEAR + 2), np.arange(-MOST_SHIFT, MOST_SHIFT + 1))
    begins = (totals.size + first - np.round(years * YEAR) + shifts).astype(int).ravel()
    weeks = begins[:, None] + np.arange(SHARED_WEEKS + SEASON_WEEKS)
    is_whole = np.isin(weeks, known).mean(axis=1) > LEAST_KNOWN
    return _Stretches(logs[weeks[is_whole].clip(0, totals.size - 1)], shifts.ravel()[is_whole].astype(float))


def as_earlier_years(totals: Array, counts: Array, rng: np.random.Generator) -> Array:
    """The counts of the SEASON_WEEKS after `counts`, by week and world. `totals` are the past weeks' counts.

    Each world draws a stretch of the past, mostly one that fits it well. It is NaN for a world that is left to the
    scenario's own equations.
    """
    size = counts.shape[1]
    stretches, shifts = _stretches(totals, len(counts) - SHARED_WEEKS)
    if not shifts.size:
        return np.full((SEASON_WEEKS, size), np.nan)

    logs = np.log(counts + 0.5)
    growth = (logs[-1] - logs[-3]) / 2
    before_last, last = stretches[:, :SHARED_WEEKS].T
    misfits = logs[-1, :, None] - last  # by world and stretch
    growth_misfits = growth[:, None] - (last - before_last)
    distances = (shifts / EARLY_OR_LATE) ** 2 + (misfits / LEVEL_MISFIT) ** 2 + (growth_misfits / GROWTH_MISFIT) ** 2
    chosen = np.argmax(rng.gumbel(size=distances.shape) - distances / 2, axis=1)  # in proportion to the likelihood

    scale = LARGER_OR_SMALLER * rng.standard_normal(size)
    misfit = misfits[np.arange(size), chosen] - scale
    fading = FORGETTING ** np.arange(1, SEASON_WEEKS + 1)[:, None]
    later = stretches[chosen, SHARED_WEEKS:].T + scale + misfit * fading

    years = np.count_nonzero(shifts == 0) or 0.5  # half a year, if only shifted stretches are whole
    follows_a_year = rng.random(size) < years / (years + MODEL_YEARS)
    return np.where(follows_a_year, np.maximum(np.exp(later) - 0.5, LEAST_COUNT), np.nan)
