"""The forecast itself: the quantiles of an epidemic model, a damped trend and a regression, averaged in logs."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epigames.arrays import Array
from epigames.estimation.filtering.ensemble import Forecastable
from epigames.estimation.forecasting.followed import ONLY_WORLD, Followed
from epigames.estimation.forecasting.regression import Normal
from epigames.estimation.forecasting.scores import LEVELS, MEDIAN
from epigames.estimation.forecasting.target import Target
from epigames.estimation.forecasting.trend import damped_trend, latest_growth, seasonal_growth

ENOUGH_WEEKS = 8  # for the trend and the regression to get their whole weight
WITHOUT_DRIFT = 0.25  # of that weight
REPEATS = 8  # noisy counts that are drawn for each member
LEAST_MEAN = 1e-12  # of a week's count, so that it can be divided by
LEAST_SHARE = 1e-300  # of people who carry the infection, so that it has a log


class Weights(NamedTuple):
    """How much each of the three parts counts in the average, and how the average is narrowed."""

    model: float
    trend: float
    regression: float
    spread: float  # an average misses by less than its parts do, so its intervals can be this much narrower

    @classmethod
    def of(cls, regions: int, trust: float, need: float) -> "Weights":
        """The weights of one forecast. The more regions the regression has learnt from, the more it counts.

        `trust` is the trust in the model, and `need` the need for the other two parts. Both are from 0 to 1.
        """
        usual = cls(*(np.array(TOGETHER) + (np.array(ALONE) - TOGETHER) / regions))
        model = trust * (1 - need * (1 - usual.model))
        rest = (1 - model) / (1 - usual.model)
        return cls(
            model=model,
            trend=rest * usual.trend,
            regression=rest * usual.regression,
            spread=1 + trust * (usual.spread - 1),
        )


ALONE = Weights(model=0.46, trend=0.27, regression=0.27, spread=1.0)  # for one place
TOGETHER = Weights(model=0.37, trend=0.05, regression=0.58, spread=0.93)  # for very many regions


class MembersGrowth(NamedTuple):
    """How fast infections grow at the last count, by member."""

    rate: Array  # r, a day
    reproduction_number: Array  # the one that r implies


class Blend:
    """The forecast of the weeks after the target's last, if nothing new is done.

    `quantiles` is the forecast, and `of_model`, `of_trend` and `of_regression` are its parts. Each is in people, by
    week and level. `expected` holds the model's mean counts, by week and member, and `ends` each week's last day.
    """

    def __init__(self, target: Target, followed: Followed, regression: Normal, regions: int) -> None:
        """`regression` says how many weeks there are. It was learnt from so many `regions`."""
        self.target = target
        self.followed = followed
        self.spec = followed.ensemble.spec
        self.regions = regions
        self.weights = Weights.of(regions, followed.trust, self._need_of_statistics())
        self.ends = target.last + 7.0 * np.arange(1, regression.mean.size + 1)

        self.usual = seasonal_growth(target.weeks.totals, self.ends.size)
        self.trend = damped_trend(target.weeks.totals, self.usual)
        self.expected = self._expected_in(followed.ensemble.held())
        self.of_model = self._with_noise(self.expected)
        self.of_trend = self._in_people(_quantiles(Normal(self.trend.mean, self.trend.deviation)))
        self.of_regression = self._in_people(_quantiles(regression))

        self.quantiles = self._averaged()

    def _averaged(self) -> Array:
        """The three parts' quantiles, averaged in logs and drawn towards their median."""
        weights = self.weights
        logs = (
            weights.model * np.log1p(self.of_model)
            + weights.trend * np.log1p(self.of_trend)
            + weights.regression * np.log1p(self.of_regression)
        )
        median = logs[:, MEDIAN, None]
        return self._in_people(median + weights.spread * (logs - median))

    def _need_of_statistics(self) -> float:
        """How much of their usual weight the trend and the regression get, from 0 to 1.

        A few counts show no trend, and a scenario without drift says that its equations hold.
        """
        weeks = np.count_nonzero(self.target.weeks.share)
        return float(min(weeks / ENOUGH_WEEKS, 1) ** 2 * (1 if self.spec.disease.drift else WITHOUT_DRIFT))

    def _in_people(self, logs: Array) -> Array:
        """Turn log(1 + count) back into counts that a week can have."""
        return np.asarray(np.expm1(np.clip(logs, 0, np.log1p(self.target.most))))

    def _expected_in(self, ensemble: Forecastable) -> Array:
        """Advance `ensemble` through the weeks, and return their mean counts by week and member."""
        counts = []
        for end in self.ends - self.target.delay:
            ensemble.advance(end - 7)
            days = 7 if self.target.is_census else max(end - ensemble.day, 1)  # other counts may have led it further
            ensemble.restart_count(self.target.kind)
            ensemble.advance(end)
            count = ensemble.expected_count(self.target.kind)[ONLY_WORLD]
            counts.append(np.maximum(count * 7 / days, LEAST_MEAN))
        return np.array(counts)

    def _with_noise(self, means: Array) -> Array:
        """The quantiles of negative binomial counts round these means, which are by week and member."""
        means = np.repeat(means, REPEATS, axis=1)
        luck, noise = np.random.default_rng(self.spec.reviews.seed).spawn(2)
        dispersion = self.spec.dispersion
        counts = noise.poisson(means * luck.gamma(dispersion, 1 / dispersion, means.shape[1]))
        return np.asarray(np.quantile(counts, LEVELS, axis=1).T)

    def seasons_effect(self) -> Array:
        """The factor by which earlier years move the trend's median, in each week."""
        without = damped_trend(self.target.weeks.totals, 0 * self.usual)
        return np.asarray(np.exp(self.trend.mean - without.mean))

    def growth(self) -> MembersGrowth:
        """The growth at the last count: the model's, averaged with the slope of the counts themselves.

        Imported infections count as caught here.
        """
        ensemble = self.followed.ensemble.copy()
        ensemble.advance(self.target.last - self.target.delay)
        before = np.maximum(ensemble.carriers()[ONLY_WORLD], LEAST_SHARE)
        ensemble.advance(ensemble.day + 1)
        after = np.maximum(ensemble.carriers()[ONLY_WORLD], LEAST_SHARE)
        of_model = np.log(after / before)

        weekly = latest_growth(self.target.weeks.totals)
        of_counts = (weekly.mean + weekly.deviation * ndtri(LEVELS)) / 7
        averaged = self.weights.model * np.quantile(of_model, LEVELS) + (1 - self.weights.model) * of_counts
        rate = _by_rank(of_model, averaged)
        return MembersGrowth(rate, ensemble.reproduction_number(rate[None])[ONLY_WORLD])


def _quantiles(normal: Normal) -> Array:
    """The quantiles of each week's normal distribution, by week and level."""
    return np.asarray(normal.mean[:, None] + normal.deviation[:, None] * ndtri(LEVELS))


def _by_rank(members: Array, quantiles: Array) -> Array:
    """Give each member the value that `quantiles` have at its own rank among the members."""
    ranks = (np.argsort(np.argsort(members, kind="stable")) + 0.5) / members.size
    return np.asarray(np.interp(ndtri(ranks), ndtri(LEVELS), quantiles))
