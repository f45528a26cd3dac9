"""A regression of the coming weeks' growth on the last weeks', learnt from all regions and earlier years at once.

It works on z = log(1 + count). Each number of weeks ahead has its own ridge regression, which is drawn towards a damped
trend for as long as there is little to learn from. docs/forecasting.md says on which data the constants were chosen.
"""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array, Integers
from epigames.estimation.forecasting.trend import DAMPING, YEAR, seasonal_growth

GROWTH_VARIANCE = 0.025  # of a region's true growth in a week, against which chance in its counts is weighed
MOST_GROWTH = 1.1  # in logs. A week that more than triples counts as one that triples
PRIOR_WEEKS = 120  # the prior counts for so many weeks of ordinary growth
SAME_SEASON = 10.0  # the extra weight of the same weeks in earlier years
SAME_SEASON_WIDTH = 4.0  # weeks
EARLIER_WEEKS = range(4, 16)  # a region that had more than the others then has fewer people left to infect
ERROR_HALF_LIFE = 1.5  # weeks. The spread follows the latest errors, and those of the same weeks in earlier years
PRIOR_ERROR = 0.018  # the variance that is expected for each week ahead, before any error is seen
PRIOR_ERROR_WEEKS = 4.0  # of one region. The prior counts for these and for one week of all regions
LEAST_ERROR, MOST_ERROR = 0.002, 1.5  # the same variance: at least overall, and at most from one week


class Normal(NamedTuple):
    """Of log(1 + count), in each coming week."""

    mean: Array
    deviation: Array


class _Term(NamedTuple):
    values: Array  # by week, or by region and week
    prior: float  # its coefficient, before anything is learnt
    firmness: float = 1.0  # of that prior


def regression(totals: Array, ahead: int) -> list[Normal]:
    """For each region. `totals` are by region and week, with NaN for a gap, and every region has some."""
    regions, weeks = totals.shape
    missing = np.argmax(~np.isnan(totals[:, ::-1]), axis=1)  # weeks at the end
    past = _Past(totals, ahead + int(missing.max()))
    horizons = np.unique(missing[:, None] + np.arange(1, ahead + 1))
    made = np.array([past.forecast(weeks - 1 - missing, int(horizon)) for horizon in horizons])
    firsts = np.searchsorted(horizons, missing + 1)
    return [Normal(*made[firsts[region] :][:ahead, :, region].T) for region in range(regions)]


def _earlier(values: Array, weeks: int, fill: float = 0.0) -> Array:
    """For each week, the value of so many weeks before. A negative number looks ahead."""
    size = values.shape[-1]
    padding = np.full((*values.shape[:-1], abs(weeks)), fill)
    if weeks >= 0:
        return np.concatenate([padding, values], axis=-1)[..., :size]
    return np.concatenate([values, padding], axis=-1)[..., -size:]


def _above_usual(values: Array) -> Array:
    """Each value less the mean of those up to it. A gap stays NaN."""
    counted = np.maximum(np.cumsum(~np.isnan(values), axis=-1), 1)
    return np.asarray(values - np.nancumsum(values, axis=-1) / counted)


class _Past:
    """What each week showed, by region and week."""

    def __init__(self, totals: Array, ahead: int) -> None:
        self.logs = np.log1p(totals)
        self.chance = 1 / (totals + 1)  # the variance of a log, from counting alone
        self._split_growth()
        level = _above_usual(self.logs)
        self.common_level = np.nanmedian(np.where(np.isnan(level).all(axis=0), 0.0, level), axis=0)
        self.own_level = np.nan_to_num(level - self.common_level)
        self.earlier_level = np.mean([_earlier(self.own_level, weeks) for weeks in EARLIER_WEEKS], axis=0)
        common_course = np.exp(np.cumsum(self.common_growth) - np.cumsum(self.common_growth).min())
        self.usual_course = np.cumsum(seasonal_growth(1e6 * common_course, ahead))
        self.age = np.arange(totals.shape[1])[::-1]
        years = np.round(self.age / YEAR)
        self.same_season = (years > 0) * np.exp(-(((self.age - years * YEAR) / SAME_SEASON_WIDTH) ** 2) / 2)

    def _split_growth(self) -> None:
        """Into what all regions share, what is truly a region's own, and what is chance."""
        growth = np.clip(self.logs - _earlier(self.logs, 1, np.nan), -MOST_GROWTH, MOST_GROWTH)
        by_chance = self.chance + _earlier(self.chance, 1, np.nan)
        reliability = np.nan_to_num(GROWTH_VARIANCE / (GROWTH_VARIANCE + by_chance))
        weights = reliability / np.maximum(reliability.sum(axis=0), 1e-9)
        chance_in_mean = np.nansum(weights**2 * by_chance, axis=0)
        mean = np.nansum(weights * growth, axis=0)
        self.common_growth = mean * GROWTH_VARIANCE / (GROWTH_VARIANCE + chance_in_mean)
        excess = np.nan_to_num(growth - self.common_growth)
        self.own_growth = reliability * excess
        self.chance_growth = excess - self.own_growth

    def _terms(self, horizon: int) -> list[_Term]:
        """A term that all regions share is seen only once a week, so its prior is as much firmer."""
        regions, weeks = self.logs.shape
        lasting = (1 - DAMPING**horizon) / (1 - DAMPING)  # the weeks' worth of a growth that fades
        usual = self.usual_course[horizon : weeks + horizon] - self.usual_course[:weeks]
        return [
            _Term(self.common_growth, 0.4 * lasting, regions),
            _Term(_earlier(self.common_growth, 1), -0.1 * lasting, regions),
            _Term(_earlier(self.common_growth, 2), 0.0, regions),
            _Term(self.own_growth, 0.1 * lasting),
            _Term(_earlier(self.own_growth, 1), 0.1 * lasting),
            _Term(self.chance_growth, -0.6),
            _Term(_earlier(self.chance_growth, 1), -0.3),
            _Term(_earlier(self.chance_growth, 2), -0.15),
            _Term(self.own_level, 0.96**horizon - 1, 5.0),
            _Term(self.earlier_level, 0.0),
            _Term(self.common_level, 0.0, 250.0 * regions),
            _Term(usual, 0.7, regions),
            _Term(np.ones(weeks), 0.0, 60.0 * regions),
        ]

    def forecast(self, origins: Integers, horizon: int) -> Normal:
        """By region, so many weeks after each one's own origin."""
        regions = np.arange(len(origins))
        terms = self._terms(horizon)
        values = np.stack([np.broadcast_to(term.values, self.logs.shape) for term in terms], axis=-1)
        rises = _earlier(self.logs, -horizon, np.nan) - self.logs
        known = ~np.isnan(rises + _earlier(self.logs, 1, np.nan))
        by_chance = _earlier(self.chance, -horizon, np.nan) + self.chance / 2
        reliability = GROWTH_VARIANCE / (GROWTH_VARIANCE + by_chance / horizon)

        weights = reliability * (1 + SAME_SEASON * self.same_season)
        coefficients = _ridge(values[known], rises[known], weights[known], terms)
        mean = self.logs[regions, origins] + values[regions, origins] @ coefficients

        errors = np.minimum((rises - values @ coefficients) ** 2 - by_chance, MOST_ERROR * horizon)
        weights = reliability**2 * (0.5 ** (self.age / ERROR_HALF_LIFE) + self.same_season)
        prior_weight = regions.size + PRIOR_ERROR_WEEKS
        total = weights[known] @ errors[known] + prior_weight * PRIOR_ERROR * horizon
        variance = max(total / (weights[known].sum() + prior_weight), LEAST_ERROR * horizon)
        coming_chance = np.exp(-np.maximum(mean, 0)) + self.chance[regions, origins] / 2
        return Normal(mean, np.sqrt(variance + coming_chance))


def _ridge(values: Array, rises: Array, weights: Array, terms: list[_Term]) -> Array:
    """The coefficients. `values` has a row for each week of each region, and a column for each term."""
    prior = np.array([term.prior for term in terms])
    penalty = PRIOR_WEEKS * GROWTH_VARIANCE * np.diag([term.firmness for term in terms])
    weighted = values.T * weights
    return np.asarray(prior + np.linalg.solve(weighted @ values + penalty, weighted @ (rises - values @ prior)))
