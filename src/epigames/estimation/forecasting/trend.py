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
GROWTH_STEP, LEVEL_STEP = 0.16, 0.12  # standard deviations, in a week
DISPERSIONS = (200.0, 50.0, 12.0)  # of the counts: the likeliest is taken
RECENT = 30  # weeks that the filter follows
PRIOR_WEEKS = 8  # the steps are rescaled by the recent misses, as if so many more had been of the usual size
SEASON_WIDTH = 1.5  # weeks: the standard deviation of "the same time of year"
SEASON_PRIOR = 0.5  # years of no growth that are averaged in
SEASON_TRUST = 2.0  # the benefit of the doubt for earlier years, in squared weekly growth: about two flu seasons
MOST_USUAL = math.log(2)  # more than doubling in a week is a new virus or new reporting, and no season
YEAR = 365.25 / 7
# For the latest growth: standard deviations, in logs, of a week's count beyond chance, and of growth before any count.
SCATTER, ANY_GROWTH = 0.06, 0.5
BEND = 0.03  # the same for the distance from a straight line, which grows with the square of the weeks


class Trend(NamedTuple):
    """A normal distribution of log(1 + count), in each coming week."""

    mean: Array
    deviation: Array
    surprise: float  # of the latest count, in standard deviations
    expected: float  # the latest count, before it was seen
    log_likelihood: float


def seasonal_growth(totals: Array, ahead: int) -> Array:
    """For each week, past and coming: the growth at that time of earlier years.

    It is scaled down as far as it has failed to foretell the growth in this series.
    """
    growth = np.clip(np.diff(np.log(totals + 3), prepend=np.nan), -MOST_USUAL, MOST_USUAL)
    known, lags = ~np.isnan(growth), np.arange(totals.size + ahead)
    years = np.round(lags / YEAR)
    bell = np.exp(-(((lags - years * YEAR) / SEASON_WIDTH) ** 2) / 2) / (SEASON_WIDTH * math.sqrt(2 * math.pi))
    weights = np.where(years > 0, bell, 0.0)
    total, count = (np.convolve(each, weights)[: lags.size] for each in (np.nan_to_num(growth), known))
    usual = total / (count + SEASON_PRIOR)
    past = usual[: totals.size][known]
    return np.asarray(usual * np.clip((past @ growth[known] + SEASON_TRUST) / (past @ past + SEASON_TRUST), 0, 1))


def latest_growth(totals: Array) -> tuple[float, float]:
    """In logs a week, with its standard deviation: the slope of a line through the last counts, the older the less.

    The slope is that of a week or two ago, so its deviation allows for one more step of the growth.
    """
    known = np.flatnonzero(~np.isnan(totals))[-RECENT:]
    weeks, counts = known - known[-1], totals[known]
    weights = 1 / (1 / (counts + 0.5) + SCATTER**2 + (BEND * weeks**2) ** 2)
    centred = weeks - np.average(weeks, weights=weights)
    precision = weights @ centred**2 + ANY_GROWTH**-2
    return float((weights * centred) @ np.log(counts + 0.5) / precision), math.sqrt(1 / precision + GROWTH_STEP**2)


def damped_trend(totals: Array, usual: Array) -> Trend:
    """`usual` is the growth of earlier years. It runs on past `totals`, through the weeks to forecast."""
    known = np.flatnonzero(~np.isnan(totals))
    first = known[known > known[-1] - RECENT][0]
    trends = (_followed(totals[first:].tolist(), usual[first:].tolist(), dispersion) for dispersion in DISPERSIONS)
    return max(trends, key=lambda trend: trend.log_likelihood)


def _followed(totals: list[float], usual: list[float], dispersion: float) -> Trend:
    def counting_noise(count: float) -> float:
        return 1 / (count + 1) + 1 / dispersion

    # The variance of the level, its covariance with g, and the variance of g.
    level, g, a, b, c = math.log1p(totals[0]), 0.0, counting_noise(totals[0]), 0.0, 0.1
    misses, variances, coming, expected = [], [], [], totals[0]
    for week in range(1, len(usual)):
        c = DAMPING**2 * c + GROWTH_STEP**2
        a, b, g = a + 2 * DAMPING * b + c + LEVEL_STEP**2, DAMPING * b + c, DAMPING * g
        level += usual[week] + g
        mean = math.exp(max(level, 0))
        if week >= len(totals):
            coming.append((level, a + counting_noise(mean)))
            continue
        if not math.isnan(count := totals[week]):
            miss, variance, expected = math.log1p(count) - level, a + counting_noise((mean + count) / 2), mean - 1
            level, g = level + a / variance * miss, g + b / variance * miss
            a, b, c = a - a * a / variance, b - a * b / variance, c - b * b / variance
            misses.append(miss / math.sqrt(variance))
            variances.append(variance)
    squares = np.minimum(np.square(misses), 9.0)  # one slip in the data must not widen every forecast for months
    scale = (squares.sum() + PRIOR_WEEKS) / (squares.size + PRIOR_WEEKS)
    means, spreads = np.transpose(coming)
    return Trend(
        mean=means,
        deviation=np.sqrt(scale * spreads),
        surprise=misses[-1] / math.sqrt(scale) if misses else 0.0,
        expected=expected,
        log_likelihood=-float(np.log(variances).sum() + (squares.size + PRIOR_WEEKS) * math.log(scale)) / 2,
    )
