"""For `sirs`: what other budgets and other limits would bring. Every point is a run."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import epigames as eg
from epigames.explorer.fields import LIMIT, WEIGHT
from epigames.explorer.form import lowest_limit
from epigames.explorer.sections import dearest, per_person
from epigames.report.document import Chart, Line, Role
from epigames.wording import percent, typed

BUDGETS = 21
FACTORS = (2.0 ** np.arange(-2.5, 2.6, 0.5)).tolist()
HORIZON = 10_000  # days, so that slow policies settle too


class Abandoned(Exception):
    """The run whose trade-offs these were is no longer the latest."""


class Found(NamedTuple):
    target: float
    settling_day: int | None
    guarantee: float | None


Run: TypeAlias = Callable[[Mapping[str, Any]], Found | str]  # from changed keys, or why they are refused


@lru_cache(1024)
def _found(scenario: eg.Scenario) -> Found:
    """Many of the runs are the same as before the last change."""
    result = eg.run(scenario).as_model("sirs")
    return Found(result.target.infected, result.outcome.settling_day, result.guarantee.peak_infected)


def has_tradeoffs(result: eg.Result) -> bool:
    return bool(result.scenario.model == "sirs" and result.scenario.policy)


def tradeoffs(result: eg.Result, wanted: Callable[[], bool]) -> list[Chart]:
    """They are those of day 0, without any later changes. `wanted` is asked before each run."""
    scenario = result.scenario.set({"changes": []})

    def run(values: Mapping[str, Any]) -> Found | str:
        if not wanted():
            raise Abandoned
        try:
            return _found(scenario.set(values))
        except (eg.InputError, eg.ComputationError) as error:
            return str(error)

    note = " The scenario's later changes are left out." if result.scenario.changes else ""
    return [chart.replace(caption=chart.caption + note) for chart in (_budget(scenario, run), _settling(result, run))]


def _budget(scenario: eg.Scenario, run: Run) -> Chart:
    keys, own = scenario.to_dict(), scenario.policy.budget
    # The target depends on neither the mechanism nor the length of the run, so the quickest will do.
    quick = {"days": 1, WEIGHT: 1, "policy.gain": 1, "policy.damping": 1}
    budgets = sorted({own, *np.linspace(0, max(dearest(keys), own), BUDGETS).tolist()})
    runs = {budget: run(quick | {"policy.budget": budget}) for budget in budgets}
    levels = {budget: found.target for budget, found in runs.items() if isinstance(found, Found)}
    lines = [
        Line("other budgets", list(levels), list(levels.values()), "curve"),
        Line("this budget", [own], [levels.get(own, np.nan)], "point", 5),
    ]
    caption = "The lowest long-run prevalence that each budget can buy."
    return Chart("budget", "Budget against endemic level", "Endemic level", lines, caption, per_person(keys), True)


def _settling(result: eg.Result, run: Run) -> Chart:
    policy, days = result.scenario.policy, max(result.scenario.days, HORIZON)
    chart = Chart(
        "settling", "Guarantee against settling time", "Guaranteed peak", [], x_label="Days to settle", percent=True
    )
    if result.guarantee.peak_infected is None:
        return chart.replace(caption="This run has no guarantee, so there is no trade-off to show.")
    limit, weight, target = policy.peak_limit, result.stages[0].policy.weight, result.stages[0].target.infected
    if isinstance(limit, float) and isinstance(target, float):
        key, own, others = LIMIT, limit, [target + (limit - target) * factor for factor in FACTORS if factor != 1]
    else:
        key, own, others = WEIGHT, weight, [weight * f for f in FACTORS if f != 1]
    runs = {value: run({key: value, "days": days}) for value in (own, *(float(typed(v)) for v in others))}
    if lowest := next(filter(None, (lowest_limit(found) for found in runs.values() if isinstance(found, str))), None):
        runs[lowest] = run({key: lowest, "days": days})
    points = {
        value: (found.settling_day, found.guarantee)
        for value, found in sorted(runs.items())
        if isinstance(found, Found) and None not in found
    }
    if not points:
        return chart.replace(caption=f"No policy near this one settles within {days:,} days.")
    what = "limit" if key == LIMIT else "weight"

    def line(label: str, values: list[float], role: Role) -> Line:
        notes = [f"{what} {percent(value, 5) if key == LIMIT else typed(value, 5)}" for value in values]
        settling, bounds = np.array([points[value] for value in values]).T
        return Line(label, settling, bounds, role, 5 * (role == "point"), notes=notes)

    lines = [line(f"other {what}s", list(points), "curve")]
    caption = f"Each point is a run of {days:,} days with another {what}."
    if own in points:
        return chart.replace(lines=[*lines, line("this policy", [own], "point")], caption=caption)
    return chart.replace(lines=lines, caption=f"{caption} This policy does not settle in that time.")
