"""Fits a scenario's free keys to its data, and scores its forecast beside two baselines."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PolicyKeys
from epigames.counts.periods import Periods
from epigames.errors import InputError
from epigames.estimation.fit.likelihood import Box, Likelihood
from epigames.estimation.fit.optimum import DRAWS, Optimum, Uncertainty, best_of, starting_places
from epigames.estimation.observations import Observations, observations
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.scenario.ranges import check_numeric
from epigames.scenario.scenario import Scenario
from epigames.schema.dotted import value_at
from epigames.schema.surveillance import CENSUS, Fitting
from epigames.simulation.summary import Heading, Record

MODEL, FROZEN, CARRIED = "the model", "behaviour frozen", "last value carried on"
HOLDOUT_WEEKS = int(Fitting.model_fields["holdout_weeks"].default)
SPARE = 3  # periods, beyond one for each free key
_OF_BEHAVIOUR = re.compile(r"(changes\.\d+\.set\.)?behaviour\.")


class Estimate(Record):
    value: float
    interval: tuple[float, float]  # 90%
    bounds: tuple[float, float]


class Forecast(Record):
    name: str
    error: float  # the mean absolute error, in cases for each period
    relative_error: float | None  # that, over the mean count
    cases: tuple[float, ...]


class Curve(Record):
    name: str
    day: tuple[float, ...]  # on which each period ends
    length: tuple[float, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]


class FitSummary(Heading):
    command: str = "fit"
    estimates: dict[str, Estimate]
    log_likelihood: float
    dispersion: float | None  # None for Poisson counts
    starts: int
    starts_at_best: int
    held_out: int  # periods, the last of the cases
    forecasts: tuple[Forecast, ...]
    curves: tuple[Curve, ...]  # the cases, and then each behaviour series


class Fitted(NamedTuple):
    scenario: Scenario
    summary: FitSummary
    draws: list[dict[str, float]]


def _summed(scenario: Scenario, keys: Fitting) -> Observations:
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
    """The default holdout shrinks, by whole weeks, to what a short series can spare."""
    if keys.holdout_weeks != HOLDOUT_WEEKS:
        return keys
    seen = _summed(scenario, keys)
    spared = (weeks for weeks in range(HOLDOUT_WEEKS, 0, -1) if _left(seen, weeks) >= len(keys.free) + SPARE)
    return keys.model_copy(update={"holdout_weeks": float(next(spared, 0))})


def searches(keys: Fitting) -> int:
    """How many times `advance` will be called."""
    return keys.starts * (2 if keys.holdout_weeks else 1) + (min(keys.starts, 3) if keys.holdout_weeks else 0)


def fit(scenario: Scenario, keys: Fitting, advance: Callable[[int], None]) -> Fitted:
    seen = _summed(scenario, keys)
    until = (seen.cases.end[-1] if seen.cases.end.size else 0) - 7 * keys.holdout_weeks
    _check(scenario, keys, seen)
    forecasts: tuple[Forecast, ...] = ()
    whole, starts = _posed(scenario, keys, seen, np.inf)
    if keys.holdout_weeks:
        earlier = _posed(scenario, keys, seen, until)[0]
        ends = best_of(earlier, starts, advance)
        forecasts, starts = (
            _forecasts(scenario, keys, earlier, ends[0], until, advance),
            [end.place for end in ends[:3]],
        )
        best = best_of(whole, starts, advance)[0]
    else:
        best = (ends := best_of(whole, starts, advance))[0]
    values, doubt, found = whole.box.values(best.place), Uncertainty(whole, best), whole.predict(best.place)
    (low, high), draws = doubt.interval(), doubt.draws(keys.seed)
    agreeing = sum(end.log_likelihood > ends[0].log_likelihood - 2 for end in ends)
    warnings = [*seen.warnings, *doubt.warnings()]
    if agreeing == 1 < keys.starts:
        warnings.append(Reason("one_start"))
    if len(draws) < DRAWS:
        warnings.append(Reason("few_draws", count=len(draws)))
    if scenario._spec.fit and keys.holdout_weeks < scenario._spec.fit.holdout_weeks:
        warnings.append(Reason("short_holdout", weeks=int(keys.holdout_weeks) or None))
    fitted, handed_over = _fitted_scenario(scenario, values, draws)
    if handed_over:
        warnings.append(Reason("draws_handed_over", keys=handed_over))
    curves = [_curve(seen.kind, seen.cases, found.cases)]
    curves += [_curve(kind, periods, found.others[kind]) for kind, periods in seen.others.items()]
    curves += [
        _curve(survey.column, periods, levels)
        for (survey, periods), levels in zip(seen.surveys, found.surveys, strict=True)
    ]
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
        curves=tuple(curves),
    )
    return Fitted(fitted, summary, draws)


def _fitted_scenario(
    scenario: Scenario, values: dict[str, float], draws: list[dict[str, float]]
) -> tuple[Scenario, list[str]]:
    """With the keys whose draws an `outbreak` scenario now has in `[uncertain]`, in place of their ranges."""
    if not isinstance(spec := scenario._spec, OutbreakSpec):
        return scenario.set(values), []
    # The fit holds for this start only, so newer data or another admitted fraction must not move it.
    start = {"start_date": spec.start_date, "start.infected": spec.start.infected}
    fitted = scenario.set({key: value for key, value in start.items() if key in spec.derived} | values)
    keys = [key for key in values if spec.can_doubt(key)] if len(draws) > 1 else []
    ranges = spec.ranges_without(keys)
    if "start.infected" in spec.derived and "start.infected" not in keys:
        doubt = spec.distributions["start.infected"]
        ranges.setdefault("start.infected", f"{doubt.kind}{doubt.values}")
    kept = {
        key: np.resize(given, len(draws)).tolist() if isinstance(given, list) and keys else given
        for key, given in ranges.items()
    }
    uncertain = kept | {key: [draw[key] for draw in draws] for key in keys}
    return fitted.set({"uncertain": uncertain}) if uncertain else fitted, keys


def _check(scenario: Scenario, keys: Fitting, seen: Observations) -> None:
    for key, bounds in keys.free.items():
        check_numeric(scenario, key, bounds)
        if key.startswith(("data.", "fit.", "population", "days")) and key not in (
            "data.delay",
            "data.reported_fraction",
        ):
            raise InputError(f"fit.free: {key} cannot be fitted. Remove it.")
    if (count := _left(seen, keys.holdout_weeks)) < len(keys.free) + SPARE:
        raise InputError(
            f"data.{seen.kind}: {count} periods are left to fit, after holding out {keys.holdout_weeks:g} weeks, and "
            f"{len(keys.free)} free keys need at least {len(keys.free) + SPARE}. Use more data"
            + (", fewer keys or fit.holdout_weeks = 0." if keys.holdout_weeks else " or fewer keys.")
            + f" Blocks with a missing day are dropped: see data.{seen.kind}.missing_rows." * bool(keys.sum_days)
        )
    for phase in scenario._spec.phases():
        policy: Any = getattr(phase.spec, "policy", None)
        if (
            isinstance(policy, PolicyKeys)
            and phase.begin < seen.cases.end[-1]
            and None in (policy.weight, policy.fixed_gain, policy.fixed_damping)
        ):
            raise InputError(
                f'policy: from day {phase.begin:g} it has a peak limit or "auto", which would be designed anew for '
                "every trial value. If it was in force, give its weight, gain and damping. If it is still to come, "
                "start it with a change dated after the data."
            )


def _posed(scenario: Scenario, keys: Fitting, seen: Observations, until: float) -> tuple[Likelihood, list[Array]]:
    box, given = Box(keys.free), scenario.to_dict()
    values = np.array([value if isinstance(value := value_at(given, key), int | float) else np.nan for key in box.keys])
    fit = Likelihood(scenario, box, seen, until, keys.counts == "poisson")
    return fit, starting_places(np.nan_to_num(box.place(values), nan=0.5), keys.starts, keys.seed)


def _frozen(scenario: Scenario, keys: Fitting) -> tuple[Scenario, Fitting]:
    """Nobody ever switches. Every change stays, so that free keys within changes keep their numbers."""
    data = scenario.to_dict()
    data.pop("uncertain", None)  # a fit does not use it, and it may name keys of the behaviour
    data["behaviour"] = still = {"protocol": "smith", "sensitivity": 1e-300}
    for change in data.get("changes", ()):
        kept = {key: value for key, value in change["set"].items() if not _OF_BEHAVIOUR.match(key)}
        change["set"] = kept or {"behaviour.sensitivity": still["sensitivity"]}
    free = {key: bounds for key, bounds in keys.free.items() if not _OF_BEHAVIOUR.match(key)}
    return Scenario(**data), keys.model_copy(update={"free": free})


def _forecasts(
    scenario: Scenario, keys: Fitting, earlier: Likelihood, best: Optimum, until: float, advance: Callable[[int], None]
) -> tuple[Forecast, ...]:
    """Each is made from the earlier data alone."""
    cases, later = earlier.seen.cases, ~earlier.used
    frozen, starts = _posed(*_frozen(scenario, keys), earlier.seen._replace(surveys=[]), until)
    lengths, last = cases.end - cases.begin, int(earlier.used.sum()) - 1
    predicted = {
        MODEL: earlier.predict(best.place).cases,
        FROZEN: frozen.predict(best_of(frozen, starts, advance)[0].place).cases,
        CARRIED: cases.values[last] / lengths[last] * lengths,
    }
    errors = {name: float(np.abs(values - cases.values)[later].mean()) for name, values in predicted.items()}
    mean = float(cases.values[later].mean())
    return tuple(
        Forecast(
            name=name, error=error, relative_error=error / mean if mean else None, cases=predicted[name][later].tolist()
        )
        for name, error in errors.items()
    )


def _curve(name: str, periods: Periods, fitted: Array) -> Curve:
    lengths = (periods.end - periods.begin).tolist()
    return Curve(
        name=name, day=periods.end.tolist(), length=lengths, observed=periods.values.tolist(), fitted=fitted.tolist()
    )
