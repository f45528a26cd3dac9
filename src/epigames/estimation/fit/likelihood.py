"""How well a scenario explains its data, as residuals whose squares sum to the deviance."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize_scalar
from scipy.special import betaln, xlogy

from epigames.arrays import Array
from epigames.counts.periods import Periods
from epigames.errors import ComputationError, InputError
from epigames.estimation.observations import Observations
from epigames.models import model_named
from epigames.scenario.scenario import Scenario
from epigames.schema.surveillance import CENSUS
from epigames.wording import suggest

POISSON = 1e9  # a dispersion at which the negative binomial is the Poisson
FAILED = 1e4  # each residual, where the model cannot be run


class Box:
    """The free keys, each scaled to run from 0 to 1: by its log, if both bounds are positive."""

    def __init__(self, free: Mapping[str, tuple[float, float]]) -> None:
        self.keys, self.bounds = list(free), np.array(list(free.values())).reshape(-1, 2)
        self.logs = self.bounds[:, 0] > 0
        self.low, self.high = (self._scaled(end) for end in self.bounds.T)

    def _scaled(self, values: Array) -> Array:
        return np.where(self.logs, np.log(np.where(self.logs, np.maximum(values, 1e-300), 1)), values)

    def place(self, values: Array) -> Array:
        return np.clip((self._scaled(values) - self.low) / (self.high - self.low), 0, 1)

    def values(self, place: Array) -> dict[str, float]:
        scaled = self.low + np.clip(place, 0, 1) * (self.high - self.low)
        values = np.clip(np.where(self.logs, np.exp(scaled * self.logs), scaled), *self.bounds.T)
        return dict(zip(self.keys, values.tolist(), strict=True))


class Prediction(NamedTuple):
    cases: Array
    surveys: list[Array]
    others: dict[str, Array]


class Noise(NamedTuple):
    dispersion: float  # k: the variance of a count is μ + μ²/k
    spreads: tuple[float, ...]  # each behaviour series' standard deviation


def reported(incidence: Array, periods: Periods, delay: float) -> Array:
    """The infections of each period, `delay` days earlier. Before day 0, the first days' growth is extended."""
    before = math.ceil(delay - min(periods.begin[0], 0.0)) + 1
    growth = min(max(incidence[2] / incidence[1], 0.9), 2.0) if incidence[1] > 0 else 1.0
    daily = np.concatenate([incidence[1] * growth ** np.arange(-before, 0.0), incidence[1:]])
    days, total = np.arange(-before, incidence.size), np.concatenate([[0], np.cumsum(daily)])
    ends = np.stack([periods.begin, periods.end]) - delay
    on_days = ends.max() <= days[-1] and not (ends % 1).any()  # then there is nothing to interpolate
    found = total[ends.astype(int) + before] if on_days else PchipInterpolator(days, total)(ends)
    return np.asarray(found[1] - found[0])


def deviance_residuals(counts: Array, means: Array, k: float) -> Array:
    means = means + 1e-6
    deviance = xlogy(counts, counts / means) - (counts + k) * np.log1p((counts - means) / (means + k))
    return np.asarray(np.sign(counts - means) * np.sqrt(2 * np.maximum(deviance, 0)))


def _log_likelihood(counts: Array, means: Array, k: float) -> float:
    means = means + 1e-6
    ways = -betaln(k, counts + 1) - np.log(counts + k)
    return float(np.sum(ways - k * np.log1p(means / k) + xlogy(counts, means / (means + k))))


class Likelihood:
    """Of the observations up to day `until`."""

    def __init__(self, scenario: Scenario, box: Box, seen: Observations, until: float, poisson: bool) -> None:
        self.box, self.seen, self.poisson, self.model = box, seen, poisson, model_named(scenario._spec.model)
        self.used = seen.cases.end <= until
        self.surveys_used = [periods.end <= until for _, periods in seen.surveys]
        data = scenario._spec.data
        assert data
        self.reporting = {"data.reported_fraction": data.reported_fraction, "data.delay": data.delay}
        last = max(seen.cases.end[-1], *(periods.end[-1] for _, periods in (*seen.surveys, *seen.others.items())), 2)
        self.bare = Scenario(**scenario._spec.for_fitting() | {"days": last})
        self.others_used = {kind: periods.end <= until for kind, periods in seen.others.items()}
        self.counts = self._used(seen.cases.values, {kind: periods.values for kind, periods in seen.others.items()})

    def _used(self, first: Array, others: Mapping[str, Array]) -> Array:
        """Of every series of counts, end to end."""
        return np.concatenate([first[self.used], *(others[kind][used] for kind, used in self.others_used.items())])

    def predict(self, place: Array) -> Prediction:
        values = self.box.values(place)
        fraction, delay = (values.pop(key, given) for key, given in self.reporting.items())
        series = (self.model.brief or self.model.run)(self.bare.set(values)._spec).series
        if np.isnan(series["incidence"]).any():
            raise InputError("equations: a fit needs new infections. Give Equations an incidence function.")
        surveys = []
        for (survey, periods), used in zip(self.seen.surveys, self.surveys_used, strict=True):
            if survey.column not in series:
                raise InputError(
                    f'data.behaviour.column = "{survey.column}": no such column. {suggest(survey.column, list(series))}'
                )
            levels = np.interp((periods.begin + 1 + periods.end) / 2, series["day"], series[survey.column])
            if survey.kind == "index":  # it follows the column along a straight line, which is fitted too
                basis = np.column_stack([np.ones(levels.size), levels - levels.mean()])
                levels = basis @ np.linalg.lstsq(basis[used], periods.values[used], rcond=1e-9)[0]
            surveys.append(levels)

        def expected(kind: str, periods: Periods) -> Array:
            if kind == CENSUS:
                return np.asarray(np.interp(periods.end, series["day"], series[kind]))
            if kind != "cases":  # the model holds their delay itself
                return reported(series[kind], periods, 0.0)
            return self.seen.population * fraction * reported(series["incidence"], periods, delay)

        others = {kind: expected(kind, periods) for kind, periods in self.seen.others.items()}
        return Prediction(expected(self.seen.kind, self.seen.cases), surveys, others)

    def _misses(self, found: Prediction) -> list[Array]:
        pairs = zip(self.seen.surveys, found.surveys, self.surveys_used, strict=True)
        return [(periods.values - levels)[used] for (_, periods), levels, used in pairs]

    def residuals(self, place: Array, noise: Noise) -> Array:
        try:
            found = self.predict(place)
        except (InputError, ComputationError):
            return np.full(self.size, FAILED)
        of_cases = deviance_residuals(self.counts, self._used(found.cases, found.others), noise.dispersion)
        return np.concatenate(
            [of_cases, *(miss / spread for miss, spread in zip(self._misses(found), noise.spreads, strict=True))]
        )

    @property
    def size(self) -> int:
        return self.counts.size + int(sum(used.sum() for used in self.surveys_used))

    @property
    def rough_noise(self) -> Noise:
        """Generous, for the first search from a start that may be far off."""
        return Noise(3.0, tuple(float(periods.values.std()) + 1e-3 for _, periods in self.seen.surveys))

    def best_noise(self, place: Array) -> tuple[Noise, float]:
        """The noise that fits best here, and the log-likelihood with it."""
        found = self.predict(place)
        counts, means, k = self.counts, self._used(found.cases, found.others), POISSON
        if not self.poisson:

            def misfit(log_k: float) -> float:
                return -_log_likelihood(counts, means, math.exp(log_k))

            k = math.exp(minimize_scalar(misfit, bounds=(-4.0, 16.0), method="bounded").x)
        misses = self._misses(found)
        spreads = tuple(math.sqrt(miss @ miss / max(miss.size, 1)) + 1e-6 for miss in misses)
        of_surveys = sum(
            -miss.size * (math.log(spread) + 0.5 * math.log(2 * math.pi * math.e))
            for miss, spread in zip(misses, spreads, strict=True)
        )
        return Noise(k, spreads), _log_likelihood(counts, means, k) + of_surveys
