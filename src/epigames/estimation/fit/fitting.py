"""Fits a scenario's free keys to its data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PolicyKeys
from epigames.counts.periods import Periods
from epigames.errors import InputError
from epigames.estimation.fit.holdout import has_behaviour, held_out_forecasts
from epigames.estimation.fit.likelihood import Prediction, likelihood_of
from epigames.estimation.fit.optimum import DRAWS, Uncertainty, best_of, starts_for
from epigames.estimation.fit.summary import Curve, Estimate, FitSummary, Forecast
from epigames.estimation.observations import Observations, observations
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.scenario.ranges import check_numeric
from epigames.scenario.scenario import Scenario
from epigames.schema.surveillance import CENSUS, Fitting

HOLDOUT_WEEKS = int(Fitting.model_fields["holdout_weeks"].default)
SPARE = 3  # periods, beyond one for each free key
RESTARTS = 3  # so many of the best fits to the earlier data are the starts of the fit to all of it
AGREEING = 2  # a search has found the best fit if its log-likelihood is within this
UNFITTABLE = ("data.", "fit.", "population", "days")  # how the keys begin that cannot be free
OF_REPORTING = ("data.delay", "data.reported_fraction")  # these can, all the same


class Fitted(NamedTuple):
    """The scenario with its fitted values, the summary, and plausible sets of values."""

    scenario: Scenario
    summary: FitSummary
    draws: list[dict[str, float]]


def _summed(scenario: Scenario, keys: Fitting) -> Observations:
    """The observations, with the counts added up in blocks of `fit.sum_days`."""
    seen = observations(scenario._spec)
    if not keys.sum_days:
        return seen
    days = keys.sum_days

    def summed(kind: str, periods: Periods) -> Periods:
        return periods if kind == CENSUS else periods.summed(days)

    others = {kind: summed(kind, periods) for kind, periods in seen.others.items()}
    return seen._replace(cases=summed(seen.kind, seen.cases), others=others)


def _left(seen: Observations, weeks: float) -> int:
    """The periods that are left to fit, when so many weeks are held out."""
    return int((seen.cases.end <= seen.cases.end.max(initial=0) - 7 * weeks).sum())


def with_feasible_holdout(scenario: Scenario, keys: Fitting) -> Fitting:
    """The keys, with the default holdout shrunk by whole weeks to what a short series can spare."""
    if keys.holdout_weeks != HOLDOUT_WEEKS:
        return keys
    seen = _summed(scenario, keys)
    spared = (weeks for weeks in range(HOLDOUT_WEEKS, 0, -1) if _left(seen, weeks) >= len(keys.free) + SPARE)
    return keys.model_copy(update={"holdout_weeks": float(next(spared, 0))})


def searches(scenario: Scenario, keys: Fitting) -> int:
    """How many times `fit` will call `advance`."""
    if not keys.holdout_weeks:
        return keys.starts
    models = 2 if has_behaviour(scenario) else 1  # the model, and its twin in which nobody switches
    return models * keys.starts + min(keys.starts, RESTARTS)  # those on the earlier data, and then all the data


def fit(scenario: Scenario, keys: Fitting, advance: Callable[[int], None]) -> Fitted:
    """Fit the free keys. With a holdout, they are first fitted to the earlier data, and tested on the rest."""
    seen = _summed(scenario, keys)
    _check_free_keys(scenario, keys)
    _check_enough_data(keys, seen)
    _check_policies(scenario, last_day=seen.cases.end[-1])
    until = seen.cases.end[-1] - 7 * keys.holdout_weeks

    whole = likelihood_of(scenario, keys, seen, until=np.inf)
    starts = starts_for(scenario, whole.box, keys)
    forecasts: tuple[Forecast, ...] = ()
    if keys.holdout_weeks:
        earlier = likelihood_of(scenario, keys, seen, until)
        ends = best_of(earlier, starts, advance)
        forecasts = held_out_forecasts(scenario, keys, earlier, ends[0], until, advance)
        best, *_ = best_of(whole, [end.place for end in ends[:RESTARTS]], advance)
    else:
        ends = best_of(whole, starts, advance)
        best = ends[0]
    agreeing = sum(end.log_likelihood > ends[0].log_likelihood - AGREEING for end in ends)

    values = whole.box.values(best.place)
    uncertainty = Uncertainty(whole, best)
    low, high = uncertainty.interval()
    draws = uncertainty.draws(keys.seed)
    warnings = [*seen.warnings, *uncertainty.warnings(), *_search_warnings(scenario, keys, agreeing, len(draws))]
    fitted, handed_over = _fitted_scenario(scenario, values, draws)
    if handed_over:
        warnings.append(Reason("draws_handed_over", keys=handed_over))

    summary = FitSummary(
        model=scenario._spec.model,
        title=scenario._spec.title,
        warnings=tuple(warnings),
        estimates={
            key: Estimate(value=values[key], interval=(low[key], high[key]), bounds=keys.free[key]) for key in values
        },
        log_likelihood=best.log_likelihood,
        dispersion=None if whole.poisson else best.noise.dispersion,
        starts=keys.starts,
        starts_at_best=agreeing,
        held_out=int((seen.cases.end > until).sum()),
        forecasts=forecasts,
        curves=_curves(seen, whole.predict(best.place)),
    )
    return Fitted(fitted, summary, draws)


def _search_warnings(scenario: Scenario, keys: Fitting, agreeing: int, draws: int) -> list[str]:
    """Warnings that only one start found the best fit, that few draws were kept, or that the holdout was cut."""
    warnings: list[str] = []
    if agreeing == 1 and keys.starts > 1:
        warnings.append(Reason("one_start"))
    if draws < DRAWS:
        warnings.append(Reason("few_draws", count=draws))
    asked = scenario._spec.fit
    if asked and keys.holdout_weeks < asked.holdout_weeks:
        warnings.append(Reason("short_holdout", weeks=int(keys.holdout_weeks) or None))
    return warnings


def _fitted_scenario(
    scenario: Scenario, values: dict[str, float], draws: list[dict[str, float]]
) -> tuple[Scenario, list[str]]:
    """The scenario with its fitted values, and the keys whose draws were handed over.

    An `outbreak` scenario gets the draws in `[uncertain]`, in place of those keys' ranges.
    """
    spec = scenario._spec
    if not isinstance(spec, OutbreakSpec):
        return scenario.set(values), []
    # The fit holds for this start only, so newer data or another admitted fraction must not move it.
    start = {"start_date": spec.start_date, "start.infected": spec.start.infected}
    fitted = scenario.set({key: value for key, value in start.items() if key in spec.derived} | values)
    keys = [key for key in values if spec.can_doubt(key)] if len(draws) > 1 else []
    ranges = spec.ranges_without(keys)
    if "start.infected" in spec.derived and "start.infected" not in keys:
        doubt = spec.distributions["start.infected"]
        ranges.setdefault("start.infected", f"{doubt.kind}{doubt.values}")
    uncertain = {}
    for key, given in ranges.items():
        needs_resizing = keys and isinstance(given, list)  # listed values go together, so all need one length
        uncertain[key] = np.resize(given, len(draws)).tolist() if needs_resizing else given
    for key in keys:
        uncertain[key] = [draw[key] for draw in draws]
    if uncertain:
        fitted = fitted.set({"uncertain": uncertain})
    return fitted, keys


def _check_free_keys(scenario: Scenario, keys: Fitting) -> None:
    for key, bounds in keys.free.items():
        check_numeric(scenario, key, bounds)
        if key.startswith(UNFITTABLE) and key not in OF_REPORTING:
            raise InputError(f"fit.free: {key} cannot be fitted. Remove it.")


def _check_enough_data(keys: Fitting, seen: Observations) -> None:
    count = _left(seen, keys.holdout_weeks)
    needed = len(keys.free) + SPARE
    if count >= needed:
        return
    remedy = "Use more data or fewer keys."
    if keys.holdout_weeks:
        remedy = "Use more data, fewer keys or fit.holdout_weeks = 0."
    if keys.sum_days:
        remedy += f" Blocks with a missing day are dropped: see data.{seen.kind}.missing_rows."
    raise InputError(
        f"data.{seen.kind}: {count} periods are left to fit, after holding out {keys.holdout_weeks:g} weeks, and "
        f"{len(keys.free)} free keys need at least {needed}. {remedy}"
    )


def _check_policies(scenario: Scenario, last_day: float) -> None:
    """Refuse a policy that is in force during the data and has still to be designed."""
    for phase in scenario._spec.phases():
        policy: Any = getattr(phase.spec, "policy", None)
        if (
            isinstance(policy, PolicyKeys)
            and phase.begin < last_day
            and None in (policy.weight, policy.fixed_gain, policy.fixed_damping)
        ):
            raise InputError(
                f'policy: from day {phase.begin:g} it has a peak limit or "auto", which would be designed anew for '
                "every trial value. If it was in force, give its weight, gain and damping. If it is still to come, "
                "start it with a change dated after the data."
            )


def _curves(seen: Observations, predicted: Prediction) -> tuple[Curve, ...]:
    """Every series of counts beside its fit, and then every behaviour series."""
    curves = [_curve(seen.kind, seen.cases, predicted.cases)]
    for kind, periods in seen.others.items():
        curves.append(_curve(kind, periods, predicted.others[kind]))
    for (survey, periods), levels in zip(seen.surveys, predicted.surveys, strict=True):
        curves.append(_curve(survey.column, periods, levels))
    return tuple(curves)


def _curve(name: str, periods: Periods, fitted: Array) -> Curve:
    lengths = (periods.end - periods.begin).tolist()
    return Curve(
        name=name, day=periods.end.tolist(), length=lengths, observed=periods.values.tolist(), fitted=fitted.tolist()
    )
