"""Advice for several regions, in worlds that repeat their joint forecast."""

import datetime
from collections.abc import Callable

from epigames.control.predictive.promise import TunedPolicy
from epigames.errors import ComputationError, InputError
from epigames.estimation.advice import outlook
from epigames.estimation.advice.summary import OutbreakAdvice
from epigames.estimation.filtering.counts import as_of
from epigames.estimation.forecasting.places import Made, forecasts_on
from epigames.estimation.forecasting.regions import Split, problem_warnings
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.observations import date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.simulation.summary import Heading


class RegionalAdviceSummary(Heading):
    """The `summary.json` of advice for several regions."""

    command: str = "advise --regions"
    today: datetime.date
    regions: dict[str, OutbreakAdvice]  # with the most at risk first
    problems: dict[str, str]  # why each other region has none


def advise_regions(
    spec: OutbreakSpec,
    regions: Split,
    today: datetime.date | None,
    policy_for: Callable[[OutbreakSpec], TunedPolicy],
    advance: Callable[[int], None],
) -> RegionalAdviceSummary:
    """Advise each region that can be advised. `policy_for` tunes its planner, and `advance` shows the progress."""
    today = today or max((date_of(*as_of(own, None)) for own in regions.specs.values()), default=None)
    found: dict[str, OutbreakAdvice] = {}
    problems = dict(regions.problems)
    for name, made in forecasts_on(regions.specs, today, SCORED_WEEKS):
        advance(1)
        try:
            if not isinstance(made, Made):
                raise made
            if not regions.specs[name].is_tested:
                raise InputError("it has no bed_limit. Give it one in the table of regions.")
            own, day = as_of(regions.specs[name], today)
            advice = outlook.advise(own, policy_for(own), day, made)
        except (InputError, ComputationError) as error:
            problems[name] = str(error)
        else:
            warnings = (*regions.warnings[name], *advice.warnings)
            found[name] = advice.model_copy(update={"warnings": warnings, "title": f"{name}: {spec.title}"})
    if not (found and today):
        name, problem = next(iter(problems.items()))
        raise InputError(f'regions: none can be advised. For "{name}", {problem}')
    safest_first = sorted(found, key=lambda name: (found[name].without_rewards.chance, found[name].expected_spend))
    return RegionalAdviceSummary(
        model=spec.model,
        title=spec.title,
        warnings=tuple(problem_warnings(problems)),
        today=today,
        regions={name: found[name] for name in reversed(safest_first)},
        problems=problems,
    )
