"""For `sirs`: what other budgets and other limits would bring. Every point is a run."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import epigames as eg
from epigames.explorer.fields import LIMIT, WEIGHT
from epigames.explorer.form import lowest_limit
from epigames.explorer.sections import dearest, per_person
from epigames.report.document import BLUE, RED, Chart, Line, Role
from epigames.wording import percent, typed

BUDGETS = 21  # points on the chart of budgets
# The other policies have so many times this one's weight, or its room between the target and the limit.
FACTORS = [2.0 ** (halves / 2) for halves in range(-5, 6) if halves]
HORIZON = 10_000  # days, so that slow policies settle too


class Abandoned(Exception):
    """The run whose trade-offs these were is no longer the latest."""


class Found(NamedTuple):
    """What the charts need of one run."""

    target: float
    settling_day: int | None
    guarantee: float | None


Run: TypeAlias = Callable[[Mapping[str, Any]], Found | str]  # from changed keys, or why they are refused


@lru_cache(1024)
def _found(scenario: eg.Scenario) -> Found:
    """Run a scenario. It is cached, as many of the runs are the same as before the last change."""
    result = eg.run(scenario).as_model("sirs")
    return Found(result.target.infected, result.outcome.settling_day, result.guarantee.peak_infected)


def has_tradeoffs(result: eg.Result) -> bool:
    return bool(result.scenario.model == "sirs" and result.scenario.policy)


def tradeoffs(result: eg.Result, wanted: Callable[[], bool]) -> list[Chart]:
    """Both charts, for the policy of day 0 without any later changes. `wanted` is asked before each run."""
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
    """The chart of the endemic level that each budget buys."""
    keys = scenario.to_dict()
    own = scenario.policy.budget
    # The target depends on neither the mechanism nor the length of the run, so the quickest will do.
    quick = {"days": 1, WEIGHT: 1, "policy.gain": 1, "policy.damping": 1}
    budgets = sorted({own, *np.linspace(0, max(dearest(keys), own), BUDGETS).tolist()})
    runs = {budget: run(quick | {"policy.budget": budget}) for budget in budgets}
    levels = {budget: found.target for budget, found in runs.items() if isinstance(found, Found)}
    lines = [
        Line("other budgets", list(levels), list(levels.values()), "curve"),
        Line("this budget", [own], [levels.get(own, np.nan)], "point", RED),
    ]
    caption = "The lowest long-run prevalence that each budget can buy."
    title = "Budget against endemic level"
    return Chart("budget", title, "Endemic level", lines, caption, x_label=per_person(keys), percent=True)


class _Dial(NamedTuple):
    """The key that the policy is steered by, its own value, and the other values to try."""

    key: str
    own: float
    others: list[float]

    @property
    def noun(self) -> str:
        return "limit" if self.key == LIMIT else "weight"

    def note(self, value: float) -> str:
        text = percent(value, digits=5) if self.key == LIMIT else typed(value, digits=5)
        return f"{self.noun} {text}"


def _dial(result: eg.Result) -> _Dial:
    limit = result.scenario.policy.peak_limit
    stage = result.stages[0]
    target = stage.target.infected
    if isinstance(limit, float) and isinstance(target, float):
        return _Dial(LIMIT, limit, [target + (limit - target) * factor for factor in FACTORS])
    return _Dial(WEIGHT, stage.policy.weight, [stage.policy.weight * factor for factor in FACTORS])


def _settled_runs(dial: _Dial, days: int, run: Run) -> dict[float, Found]:
    """The runs that settle and have a guarantee, by their value of the dial, from the lowest up."""
    values = [dial.own, *(float(typed(value)) for value in dial.others)]
    runs = {value: run({dial.key: value, "days": days}) for value in values}
    refusals = [found for found in runs.values() if isinstance(found, str)]
    for refusal in refusals:  # the lowest limit that can be certified ends the curve
        if lowest := lowest_limit(refusal):
            runs[lowest] = run({dial.key: lowest, "days": days})
            break
    return {value: found for value, found in sorted(runs.items()) if isinstance(found, Found) and None not in found}


def _settling(result: eg.Result, run: Run) -> Chart:
    """The chart of the guarantee against the time to settle, for policies near this one."""
    title = "Guarantee against settling time"
    chart = Chart("settling", title, "Guaranteed peak", [], x_label="Days to settle", percent=True)
    if result.guarantee.peak_infected is None:
        return chart.replace(caption="This run has no guarantee, so there is no trade-off to show.")
    days = max(result.scenario.days, HORIZON)
    dial = _dial(result)
    settled = _settled_runs(dial, days, run)
    if not settled:
        return chart.replace(caption=f"No policy near this one settles within {days:,} days.")

    def line(label: str, values: list[float], role: Role, tone: int) -> Line:
        settling_days = np.array([settled[value].settling_day for value in values])
        bounds = np.array([settled[value].guarantee for value in values])
        return Line(label, settling_days, bounds, role, tone, notes=[dial.note(value) for value in values])

    lines = [line(f"other {dial.noun}s", list(settled), "curve", BLUE)]
    caption = f"Each point is a run of {days:,} days with another {dial.noun}."
    if dial.own in settled:
        lines.append(line("this policy", [dial.own], "point", RED))
    else:
        caption += " This policy does not settle in that time."
    return chart.replace(lines=lines, caption=caption)
