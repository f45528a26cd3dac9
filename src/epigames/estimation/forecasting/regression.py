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
LEAST_ERROR = 0.002  # the lowest that this variance can be, for each week ahead
MOST_ERROR = 1.5  # the most that one week's squared error counts for, for each week ahead
LEVEL_LASTING = 0.96  # the part of a region's lead over the others that is expected to last a week
LARGE_COUNT = 1e6  # the regions' common course is scaled up to this, so that it counts as free of chance
TINY = 1e-9  # keeps a week with no counts from dividing by zero


class Normal(NamedTuple):
    """A normal distribution of log(1 + count), in each coming week."""

    mean: Array
    deviation: Array


class _Term(NamedTuple):
    """One predictor of the regression."""

    values: Array  # by week, or by region and week
    prior: float  # its coefficient, before anything is learnt
    firmness: float = 1.0  # of that prior


def regression(totals: Array, ahead: int) -> list[Normal]:
    """Each region's forecast of so many weeks.

    `totals` are by region and week, with NaN for a gap, and every region has some. A region whose last weeks are
    missing is forecast from its last count, and so from further back.
    """
    _, weeks = totals.shape
    missing_at_end = np.argmax(~np.isnan(totals[:, ::-1]), axis=1)
    origins = weeks - 1 - missing_at_end
    past = _Past(totals, ahead + int(missing_at_end.max()))
    horizons = np.unique(missing_at_end[:, None] + np.arange(1, ahead + 1))
    by_horizon = [past.forecast(origins, int(horizon)) for horizon in horizons]
    means = np.array([each.mean for each in by_horizon])  # by horizon and region
    deviations = np.array([each.deviation for each in by_horizon])
    firsts = np.searchsorted(horizons, missing_at_end + 1)
    return [
        Normal(means[first : first + ahead, region], deviations[first : first + ahead, region])
        for region, first in enumerate(firsts)
    ]


def _earlier(values: Array, weeks: int, fill: float = 0.0) -> Array:
    """Shift the values, so that each week has that of so many weeks before. A negative number looks ahead."""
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
    """The predictors that each past week showed. Arrays are by region and week, or by week if `common` to all."""

    def __init__(self, totals: Array, ahead: int) -> None:
        self.logs = np.log1p(totals)
        self.chance = 1 / (totals + 1)  # the variance of a log, from counting alone
        self._split_growth()
        self._split_level()

        log_course = np.cumsum(self.common_growth)
        common_course = np.exp(log_course - log_course.min())
        self.usual_course = np.cumsum(seasonal_growth(LARGE_COUNT * common_course, ahead))

        self.age = np.arange(totals.shape[1])[::-1]  # weeks before the last
        years = np.round(self.age / YEAR)
        self.same_season = (years > 0) * np.exp(-(((self.age - years * YEAR) / SAME_SEASON_WIDTH) ** 2) / 2)

    def _split_level(self) -> None:
        """Split how far each week is above the usual into what all regions share and what is a region's own."""
        level = _above_usual(self.logs)
        self.common_level = np.nanmedian(np.where(np.isnan(level).all(axis=0), 0.0, level), axis=0)
        self.own_level = np.nan_to_num(level - self.common_level)
        self.earlier_level = np.mean([_earlier(self.own_level, weeks) for weeks in EARLIER_WEEKS], axis=0)

    def _split_growth(self) -> None:
        """Split each week's growth into what all regions share, what is a region's own, and what is chance."""
        growth = np.clip(self.logs - _earlier(self.logs, 1, np.nan), -MOST_GROWTH, MOST_GROWTH)
        by_chance = self.chance + _earlier(self.chance, 1, np.nan)
        reliability = np.nan_to_num(GROWTH_VARIANCE / (GROWTH_VARIANCE + by_chance))
        weights = reliability / np.maximum(reliability.sum(axis=0), TINY)
        chance_in_mean = np.nansum(weights**2 * by_chance, axis=0)
        mean = np.nansum(weights * growth, axis=0)
        self.common_growth = mean * GROWTH_VARIANCE / (GROWTH_VARIANCE + chance_in_mean)
        excess = np.nan_to_num(growth - self.common_growth)
        self.own_growth = reliability * excess
        self.chance_growth = excess - self.own_growth

    def _terms(self, horizon: int) -> list[_Term]:
        """The predictors of the rise over so many weeks.

        A term that all regions share is seen only once a week, so its prior is as much firmer.
        """
        regions, weeks = self.logs.shape
        lasting = (1 - DAMPING**horizon) / (1 - DAMPING)  # the weeks' worth of a growth that fades
        usual = self.usual_course[horizon : weeks + horizon] - self.usual_course[:weeks]
        return [
            _Term(self.common_growth, prior=0.4 * lasting, firmness=regions),
            _Term(_earlier(self.common_growth, 1), prior=-0.1 * lasting, firmness=regions),
            _Term(_earlier(self.common_growth, 2), prior=0.0, firmness=regions),
            _Term(self.own_growth, prior=0.1 * lasting),
            _Term(_earlier(self.own_growth, 1), prior=0.1 * lasting),
            _Term(self.chance_growth, prior=-0.6),
            _Term(_earlier(self.chance_growth, 1), prior=-0.3),
            _Term(_earlier(self.chance_growth, 2), prior=-0.15),
            _Term(self.own_level, prior=LEVEL_LASTING**horizon - 1, firmness=5.0),
            _Term(self.earlier_level, prior=0.0),
            _Term(self.common_level, prior=0.0, firmness=250.0 * regions),
            _Term(usual, prior=0.7, firmness=regions),
            _Term(np.ones(weeks), prior=0.0, firmness=60.0 * regions),
        ]

    def forecast(self, origins: Integers, horizon: int) -> Normal:
        """Forecast the week that lies `horizon` weeks after each region's origin. The result is by region."""
        regions = np.arange(len(origins))
        terms = self._terms(horizon)
        values = np.stack([np.broadcast_to(term.values, self.logs.shape) for term in terms], axis=-1)
        rises = _earlier(self.logs, -horizon, np.nan) - self.logs
        known = ~np.isnan(rises + _earlier(self.logs, 1, np.nan))
        by_chance = _earlier(self.chance, -horizon, np.nan) + self.chance / 2
        reliability = GROWTH_VARIANCE / (GROWTH_VARIANCE + by_chance / horizon)

        # The mean: the last count, plus the rise that the regression predicts.
        weights = reliability * (1 + SAME_SEASON * self.same_season)
        coefficients = _ridge(values[known], rises[known], weights[known], terms)
        mean = self.logs[regions, origins] + values[regions, origins] @ coefficients

        # The spread: the regression's past errors beyond chance, plus the chance in the counts themselves.
        errors = np.minimum((rises - values @ coefficients) ** 2 - by_chance, MOST_ERROR * horizon)
        weights = reliability**2 * (0.5 ** (self.age / ERROR_HALF_LIFE) + self.same_season)
        prior_weight = regions.size + PRIOR_ERROR_WEEKS
        total = weights[known] @ errors[known] + prior_weight * PRIOR_ERROR * horizon
        variance = max(total / (weights[known].sum() + prior_weight), LEAST_ERROR * horizon)
        coming_chance = np.exp(-np.maximum(mean, 0)) + self.chance[regions, origins] / 2
        return Normal(mean, np.sqrt(variance + coming_chance))


def _ridge(values: Array, rises: Array, weights: Array, terms: list[_Term]) -> Array:
    """The coefficients of a weighted ridge regression that is drawn towards the terms' priors.

    `values` has a row for each week of each region, and a column for each term.
    """
    prior = np.array([term.prior for term in terms])
    penalty = PRIOR_WEEKS * GROWTH_VARIANCE * np.diag([term.firmness for term in terms])
    weighted = values.T * weights
    return np.asarray(prior + np.linalg.solve(weighted @ values + penalty, weighted @ (rises - values @ prior)))
