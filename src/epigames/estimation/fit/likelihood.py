"""How well a scenario explains its data, as residuals whose squares sum to the deviance."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize_scalar
from scipy.special import betaln, xlogy

from epigames.arrays import Array, Mask
from epigames.counts.periods import Periods
from epigames.errors import ComputationError, InputError
from epigames.estimation.observations import Observations
from epigames.models import model_named
from epigames.scenario.scenario import Scenario
from epigames.schema.sources import Survey
from epigames.schema.surveillance import CENSUS, Fitting
from epigames.wording import suggest

POISSON = 1e9  # a dispersion at which the negative binomial is the Poisson
FAILED = 1e4  # each residual, where the model cannot be run
LEAST_MEAN = 1e-6  # added to each expected count, so that none is 0
LEAST_SPREAD = 1e-6  # added to each behaviour series' standard deviation, for the same reason
ROUGH_DISPERSION = 3.0  # this and the next are the noise of a first search
ROUGH_SPREAD = 1e-3  # added to a behaviour series' own standard deviation
LOG_DISPERSIONS = (-4.0, 16.0)  # between which the best is searched for
EARLY_GROWTH = (0.9, 2.0)  # the daily factors between which infections are extended before day 0
TINY = 1e-300  # stands in for a value that has no log


class Box:
    """The free keys, each scaled to run from 0 to 1: by its log, if both bounds are positive.

    A `place` is a point in this unit box, with a coordinate for each key.
    """

    def __init__(self, free: Mapping[str, tuple[float, float]]) -> None:
        self.keys = list(free)
        self.lowest, self.highest = np.array(list(free.values())).reshape(-1, 2).T
        self.in_logs = self.lowest > 0
        self.scaled_lowest = self._scaled(self.lowest)
        self.scaled_width = self._scaled(self.highest) - self.scaled_lowest

    def _scaled(self, values: Array) -> Array:
        positive = np.where(self.in_logs, np.maximum(values, TINY), 1)
        return np.where(self.in_logs, np.log(positive), values)

    def place(self, values: Array) -> Array:
        """The place of these values of the keys, or the nearest one in the box."""
        return np.clip((self._scaled(values) - self.scaled_lowest) / self.scaled_width, 0, 1)

    def values(self, place: Array) -> dict[str, float]:
        """Each key's value at this place."""
        scaled = self.scaled_lowest + np.clip(place, 0, 1) * self.scaled_width
        values = np.where(self.in_logs, np.exp(scaled * self.in_logs), scaled)
        return dict(zip(self.keys, np.clip(values, self.lowest, self.highest).tolist(), strict=True))


class Prediction(NamedTuple):
    """What the model expects of each observation. The fields are those of `Observations`."""

    cases: Array
    surveys: list[Array]
    others: dict[str, Array]


class Noise(NamedTuple):
    """How far the observations scatter round the model."""

    dispersion: float  # k: the variance of a count is μ + μ²/k
    spreads: tuple[float, ...]  # each behaviour series' standard deviation


def reported(incidence: Array, periods: Periods, delay: float) -> Array:
    """The infections of each period, `delay` days earlier. Before day 0, the first days' growth is extended."""
    before = math.ceil(delay - min(periods.begin[0], 0.0)) + 1
    slowest, fastest = EARLY_GROWTH
    growth = min(max(incidence[2] / incidence[1], slowest), fastest) if incidence[1] > 0 else 1.0
    daily = np.concatenate([incidence[1] * growth ** np.arange(-before, 0.0), incidence[1:]])
    days = np.arange(-before, incidence.size)
    total = np.concatenate([[0], np.cumsum(daily)])
    edges = np.stack([periods.begin, periods.end]) - delay
    on_days = edges.max() <= days[-1] and not (edges % 1).any()  # then there is nothing to interpolate
    at_begin, at_end = total[edges.astype(int) + before] if on_days else PchipInterpolator(days, total)(edges)
    return np.asarray(at_end - at_begin)


def deviance_residuals(counts: Array, means: Array, k: float) -> Array:
    """The signed roots of each count's deviance, for a negative binomial with the dispersion k."""
    means = means + LEAST_MEAN
    deviance = xlogy(counts, counts / means) - (counts + k) * np.log1p((counts - means) / (means + k))
    return np.asarray(np.sign(counts - means) * np.sqrt(2 * np.maximum(deviance, 0)))


def _log_likelihood(counts: Array, means: Array, k: float) -> float:
    """The log-likelihood of negative binomial counts with the dispersion k."""
    means = means + LEAST_MEAN
    ways = -betaln(k, counts + 1) - np.log(counts + k)
    return float(np.sum(ways - k * np.log1p(means / k) + xlogy(counts, means / (means + k))))


class Likelihood:
    """The likelihood of the observations up to day `until`, at any place in the box of free keys."""

    def __init__(self, scenario: Scenario, box: Box, seen: Observations, until: float, poisson: bool) -> None:
        spec = scenario._spec
        assert spec.data
        self.box = box
        self.seen = seen
        self.poisson = poisson
        self.model = model_named(spec.model)
        self.data = spec.data

        # Which periods of each series are fitted.
        self.used = seen.cases.end <= until
        self.surveys_used = [periods.end <= until for _, periods in seen.surveys]
        self.others_used = {kind: periods.end <= until for kind, periods in seen.others.items()}
        self.counts = self._used(seen.cases.values, {kind: periods.values for kind, periods in seen.others.items()})

        every_series = [seen.cases, *(periods for _, periods in seen.surveys), *seen.others.values()]
        last_day = max(periods.end[-1] for periods in every_series)
        self.bare = Scenario(**spec.for_fitting() | {"days": max(last_day, 2)})  # `reported` reads days 1 and 2

    def _used(self, first: Array, others: Mapping[str, Array]) -> Array:
        """The fitted periods of every series of counts, end to end."""
        return np.concatenate([first[self.used], *(others[kind][used] for kind, used in self.others_used.items())])

    def predict(self, place: Array) -> Prediction:
        """Run the model with the keys at this place. The prediction is of every period, also of those held out."""
        values = self.box.values(place)
        fraction = values.pop("data.reported_fraction", self.data.reported_fraction)
        delay = values.pop("data.delay", self.data.delay)
        run = self.model.brief or self.model.run
        series = run(self.bare.set(values)._spec).series
        if np.isnan(series["incidence"]).any():
            raise InputError("equations: a fit needs new infections. Give Equations an incidence function.")
        surveys = [
            _expected_survey(series, survey, periods, used)
            for (survey, periods), used in zip(self.seen.surveys, self.surveys_used, strict=True)
        ]

        def expected(kind: str, periods: Periods) -> Array:
            if kind == CENSUS:
                return np.asarray(np.interp(periods.end, series["day"], series[kind]))
            if kind != "cases":  # the model holds their delay itself
                return reported(series[kind], periods, delay=0.0)
            return self.seen.population * fraction * reported(series["incidence"], periods, delay)

        others = {kind: expected(kind, periods) for kind, periods in self.seen.others.items()}
        return Prediction(expected(self.seen.kind, self.seen.cases), surveys, others)

    def _survey_misses(self, predicted: Prediction) -> list[Array]:
        """Each behaviour series' fitted values, less the model's."""
        surveys = zip(self.seen.surveys, predicted.surveys, self.surveys_used, strict=True)
        return [(periods.values - levels)[used] for (_, periods), levels, used in surveys]

    def residuals(self, place: Array, noise: Noise) -> Array:
        """The residuals of the counts, and then those of each behaviour series."""
        try:
            predicted = self.predict(place)
        except (InputError, ComputationError):
            return np.full(self.size, FAILED)
        of_counts = deviance_residuals(self.counts, self._used(predicted.cases, predicted.others), noise.dispersion)
        misses = self._survey_misses(predicted)
        of_surveys = [miss / spread for miss, spread in zip(misses, noise.spreads, strict=True)]
        return np.concatenate([of_counts, *of_surveys])

    @property
    def size(self) -> int:
        """How many observations are fitted."""
        return self.counts.size + int(sum(used.sum() for used in self.surveys_used))

    @property
    def rough_noise(self) -> Noise:
        """A generous noise, for the first search from a start that may be far off."""
        spreads = tuple(float(periods.values.std()) + ROUGH_SPREAD for _, periods in self.seen.surveys)
        return Noise(ROUGH_DISPERSION, spreads)

    def best_noise(self, place: Array) -> tuple[Noise, float]:
        """The noise that fits best here, and the log-likelihood with it."""
        predicted = self.predict(place)
        means = self._used(predicted.cases, predicted.others)
        dispersion = POISSON if self.poisson else _best_dispersion(self.counts, means)
        misses = self._survey_misses(predicted)
        spreads = tuple(math.sqrt(miss @ miss / max(miss.size, 1)) + LEAST_SPREAD for miss in misses)
        of_surveys = sum(
            -miss.size * (math.log(spread) + 0.5 * math.log(2 * math.pi * math.e))
            for miss, spread in zip(misses, spreads, strict=True)
        )
        return Noise(dispersion, spreads), _log_likelihood(self.counts, means, dispersion) + of_surveys


def likelihood_of(scenario: Scenario, keys: Fitting, seen: Observations, until: float) -> Likelihood:
    """The likelihood that `[fit]` asks for."""
    return Likelihood(scenario, Box(keys.free), seen, until, poisson=keys.counts == "poisson")


def _best_dispersion(counts: Array, means: Array) -> float:
    def misfit(log_dispersion: float) -> float:
        return -_log_likelihood(counts, means, math.exp(log_dispersion))

    return math.exp(minimize_scalar(misfit, bounds=LOG_DISPERSIONS, method="bounded").x)


def _expected_survey(series: Mapping[str, Array], survey: Survey, periods: Periods, used: Mask) -> Array:
    """The run's column in the middle of each period. An index follows it along a straight line, which is fitted too."""
    if survey.column not in series:
        raise InputError(
            f'data.behaviour.column = "{survey.column}": no such column. {suggest(survey.column, list(series))}'
        )
    levels = np.asarray(np.interp((periods.begin + 1 + periods.end) / 2, series["day"], series[survey.column]))
    if survey.kind != "index":
        return levels
    basis = np.column_stack([np.ones(levels.size), levels - levels.mean()])
    coefficients, *_ = np.linalg.lstsq(basis[used], periods.values[used], rcond=1e-9)
    return np.asarray(basis @ coefficients)
