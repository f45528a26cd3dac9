"""Scores a fit's forecast of the weeks that were held out, beside baselines."""

import re
from collections.abc import Callable

import numpy as np

from epigames.arrays import Array
from epigames.estimation.fit.likelihood import Likelihood, likelihood_of
from epigames.estimation.fit.optimum import Optimum, best_of, starts_for
from epigames.estimation.fit.summary import Forecast
from epigames.estimation.observations import Observations
from epigames.scenario.scenario import Scenario
from epigames.schema.surveillance import Fitting

NO_SENSITIVITY = 1e-300  # it must be above 0
_OF_BEHAVIOUR = re.compile(r"(changes\.\d+\.set\.)?behaviour\.")


def has_behaviour(scenario: Scenario) -> bool:
    """Whether the scenario's model has a `behaviour` key. Without one, there is no switching to freeze."""
    return "behaviour" in type(scenario._spec).model_fields


def held_out_forecasts(
    scenario: Scenario, keys: Fitting, earlier: Likelihood, best: Optimum, until: float, advance: Callable[[int], None]
) -> tuple[Forecast, ...]:
    """The model's forecast and the baselines', each made from the data up to day `until` alone.

    `earlier` is the likelihood of that data, and `best` its optimum.
    """
    cases = earlier.seen.cases
    lengths = cases.end - cases.begin
    last = int(earlier.used.sum()) - 1
    predictions = {"the model": earlier.predict(best.place).cases}
    if has_behaviour(scenario):
        predictions["behaviour frozen"] = _with_behaviour_frozen(scenario, keys, earlier.seen, until, advance)
    predictions["last value carried on"] = cases.values[last] / lengths[last] * lengths
    later = ~earlier.used
    return tuple(_scored(name, predicted[later], cases.values[later]) for name, predicted in predictions.items())


def _scored(name: str, predicted: Array, observed: Array) -> Forecast:
    error = float(np.abs(predicted - observed).mean())
    mean = float(observed.mean())
    return Forecast(name=name, error=error, relative_error=error / mean if mean else None, cases=predicted.tolist())


def _with_behaviour_frozen(
    scenario: Scenario, keys: Fitting, seen: Observations, until: float, advance: Callable[[int], None]
) -> Array:
    """The cases that the scenario predicts when it is fitted again with nobody ever switching."""
    frozen = _frozen(scenario)
    free = {key: bounds for key, bounds in keys.free.items() if not _OF_BEHAVIOUR.match(key)}
    keys = keys.model_copy(update={"free": free})
    likelihood = likelihood_of(frozen, keys, seen._replace(surveys=[]), until)
    best, *_ = best_of(likelihood, starts_for(frozen, likelihood.box, keys), advance)
    return likelihood.predict(best.place).cases


def _frozen(scenario: Scenario) -> Scenario:
    """The scenario in which nobody switches. Every change stays, so that free keys in changes keep their numbers."""
    tables = scenario.to_dict()
    tables.pop("uncertain", None)  # a fit does not use it, and it may name keys of the behaviour
    tables["behaviour"] = {"protocol": "smith", "sensitivity": NO_SENSITIVITY}
    for change in tables.get("changes", ()):
        kept = {key: value for key, value in change["set"].items() if not _OF_BEHAVIOUR.match(key)}
        change["set"] = kept or {"behaviour.sensitivity": NO_SENSITIVITY}
    return Scenario(**tables)
