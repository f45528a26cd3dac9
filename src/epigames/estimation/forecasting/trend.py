"""A damped trend in the log of weekly counts, round the growth that earlier years had at the same time of year.

With z = log(1 + count), and m the growth of earlier years:

    g' = DAMPING · g + noise        level' = level + m + g' + noise        z = level + counting noise

A Kalman filter follows the level and g. docs/forecasting.md says on which data the constants were chosen.
"""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

DAMPING = 0.65  # the part of a week's unusual growth that lasts into the next
GROWTH_STEP = 0.16  # the standard deviation of a week's noise in g
LEVEL_STEP = 0.12  # the same in the level
FIRST_GROWTH_VARIANCE = 0.1  # of g, before any count
MOST_SQUARED_MISS = 9.0  # in variances. One slip in the data must not widen every forecast for months
DISPERSIONS = (200.0, 50.0, 12.0)  # of the counts: the likeliest is taken
RECENT = 30  # weeks that the filter follows
PRIOR_WEEKS = 8  # the steps are rescaled by the recent misses, as if so many more had been of the usual size
SEASON_WIDTH = 1.5  # weeks: the standard deviation of "the same time of year"
SEASON_PRIOR = 0.5  # years of no growth that are averaged in
SEASON_TRUST = 2.0  # the benefit of the doubt for earlier years, in squared weekly growth: about two flu seasons
MOST_USUAL = math.log(2)  # more than doubling in a week is a new virus or new reporting, and no season
SEASON_OFFSET = 3  # people added before logs are taken, so that small counts show little growth
YEAR = 365.25 / 7  # in weeks

# For the latest growth. The first three are standard deviations, in logs:
SCATTER = 0.06  # of a week's count, beyond chance
ANY_GROWTH = 0.5  # of the growth, before any count
BEND = 0.03  # of the distance from a straight line, which grows with the square of the weeks
ZERO_OFFSET = 0.5  # people added, so that a count of 0 has a log


class Trend(NamedTuple):
    """A normal distribution of log(1 + count), in each coming week."""

    mean: Array
    deviation: Array
    surprise: float  # of the latest count, in standard deviations
    expected: float  # the latest count, before it was seen
    log_likelihood: float


class Growth(NamedTuple):
    """A normal distribution of the growth, in logs a week."""

    mean: float
    deviation: float


def seasonal_growth(totals: Array, ahead: int) -> Array:
    """The growth that earlier years had at the same time of year, for each past week and so many coming ones.

    It is scaled down as far as it has failed to foretell the growth in this series.
    """
    growth = np.clip(np.diff(np.log(totals + SEASON_OFFSET), prepend=np.nan), -MOST_USUAL, MOST_USUAL)
    known = ~np.isnan(growth)

    # A week counts the more, the closer it lies to a whole number of years ago.
    lags = np.arange(totals.size + ahead)
    years = np.round(lags / YEAR)
    bell = np.exp(-(((lags - years * YEAR) / SEASON_WIDTH) ** 2) / 2) / (SEASON_WIDTH * math.sqrt(2 * math.pi))
    weights = np.where(years > 0, bell, 0.0)
    summed_growth = np.convolve(np.nan_to_num(growth), weights)[: lags.size]
    years_seen = np.convolve(known, weights)[: lags.size]
    usual = summed_growth / (years_seen + SEASON_PRIOR)

    foretold = usual[: totals.size][known]
    borne_out = (foretold @ growth[known] + SEASON_TRUST) / (foretold @ foretold + SEASON_TRUST)
    return np.asarray(usual * np.clip(borne_out, 0, 1))


def latest_growth(totals: Array) -> Growth:
    """The slope of a line through the logs of the last counts, in which older counts weigh less.

    The slope is that of a week or two ago, so its deviation allows for one more step of the growth.
    """
    known = np.flatnonzero(~np.isnan(totals))[-RECENT:]
    weeks = known - known[-1]
    counts = totals[known] + ZERO_OFFSET
    weights = 1 / (1 / counts + SCATTER**2 + (BEND * weeks**2) ** 2)
    centred = weeks - np.average(weeks, weights=weights)
    precision = weights @ centred**2 + ANY_GROWTH**-2
    slope = float((weights * centred) @ np.log(counts) / precision)
    return Growth(mean=slope, deviation=math.sqrt(1 / precision + GROWTH_STEP**2))


def damped_trend(totals: Array, usual: Array) -> Trend:
    """Forecast the weeks after `totals`, with the likeliest of DISPERSIONS.

    `usual` is the growth of earlier years. It runs on past `totals`, through the weeks to forecast.
    """
    known = np.flatnonzero(~np.isnan(totals))
    first = known[known > known[-1] - RECENT][0]
    trends = (_filtered(totals[first:].tolist(), usual[first:].tolist(), dispersion) for dispersion in DISPERSIONS)
    return max(trends, key=lambda trend: trend.log_likelihood)


class _State:
    """The Kalman filter's normal distribution of the level and of g, the growth beyond the usual."""

    def __init__(self, level: float, level_variance: float) -> None:
        self.level = level
        self.growth = 0.0
        self.level_variance = level_variance
        self.covariance = 0.0
        self.growth_variance = FIRST_GROWTH_VARIANCE

    def advance(self, usual_growth: float) -> None:
        """Move on by one week."""
        self.growth_variance = DAMPING**2 * self.growth_variance + GROWTH_STEP**2
        self.level_variance = self.level_variance + 2 * DAMPING * self.covariance + self.growth_variance + LEVEL_STEP**2
        self.covariance = DAMPING * self.covariance + self.growth_variance
        self.growth *= DAMPING
        self.level += usual_growth + self.growth

    def update(self, miss: float, miss_variance: float) -> None:
        """Learn from a count whose z lay so far above the level."""
        self.level += self.level_variance / miss_variance * miss
        self.growth += self.covariance / miss_variance * miss
        self.growth_variance -= self.covariance * self.covariance / miss_variance
        self.covariance -= self.level_variance * self.covariance / miss_variance
        self.level_variance -= self.level_variance * self.level_variance / miss_variance


def _filtered(totals: list[float], usual: list[float], dispersion: float) -> Trend:
    """Run the Kalman filter through `totals`, and on to the end of `usual`."""

    def counting_noise(count: float) -> float:
        return 1 / (count + 1) + 1 / dispersion

    state = _State(math.log1p(totals[0]), counting_noise(totals[0]))
    expected = totals[0]
    misses = []  # in standard deviations
    miss_variances = []
    coming_levels = []
    coming_variances = []
    for week in range(1, len(usual)):
        state.advance(usual[week])
        mean = math.exp(max(state.level, 0))
        if week >= len(totals):
            coming_levels.append(state.level)
            coming_variances.append(state.level_variance + counting_noise(mean))
        elif not math.isnan(count := totals[week]):
            expected = mean - 1
            miss = math.log1p(count) - state.level
            variance = state.level_variance + counting_noise((mean + count) / 2)
            state.update(miss, variance)
            misses.append(miss / math.sqrt(variance))
            miss_variances.append(variance)

    # Every variance is rescaled by how large the misses really were.
    squares = np.minimum(np.square(misses), MOST_SQUARED_MISS)
    scale = (squares.sum() + PRIOR_WEEKS) / (squares.size + PRIOR_WEEKS)
    return Trend(
        mean=np.array(coming_levels),
        deviation=np.sqrt(scale * np.array(coming_variances)),
        surprise=misses[-1] / math.sqrt(scale) if misses else 0.0,
        expected=expected,
        log_likelihood=-float(np.log(miss_variances).sum() + (squares.size + PRIOR_WEEKS) * math.log(scale)) / 2,
    )
