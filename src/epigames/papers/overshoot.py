"""The charts and checks that the two `sirs` papers share.

In their symbols, β* is the target transmission, I* and R* the shares infected and recovered at the target, and υ the
weight. Both measure prevalence in units of I*.
"""

from collections.abc import Mapping

import numpy as np

from epigames.api.running import Result, run
from epigames.papers.comparison import Comparison, check
from epigames.report.document import GREY, Chart, Line, level_line
from epigames.scenario.scenario import Scenario

OVERSHOOT = "Above the target level I*"


def peak(result: Result) -> float:
    """The run's peak, in units of I*."""
    return float(result.outcome.peak_infected / result.target.infected)


def bound(result: Result) -> float:
    """The run's guaranteed peak, in units of I*."""
    return float(result.guarantee.peak_infected / result.target.infected)


def by_weight(scenario: Scenario, weights: tuple[float, ...]) -> dict[float, Result]:
    """A run for each weight."""
    return {weight: run(scenario.set({"policy.weight": weight})) for weight in weights}


def bound_lines(scenario: Scenario, label: str, key: str, values: tuple[float, ...]) -> list[Line]:
    """The guarantee against the weight, for each value of `key`. `label` may name that `value` and the `target`."""
    lines = []
    for tone, value in enumerate(values):
        result = run(scenario.set({key: value, "days": 1}))
        curve = result.guarantee_by_weight
        overshoot = np.array(curve.peak_infected, float) / result.target.infected - 1
        lines.append(Line(label.format(value=value, target=result.target), curve.weight, overshoot, tone=tone))
    return lines


def bound_chart(name: str, title: str, lines: list[Line], example: Result, caption: str) -> Chart:
    """A chart of the lines of `bound_lines`, with a ring at the paper's example."""
    mark = Line("the example", [example.policy.weight], [bound(example) - 1], "ring", GREY)
    return Chart(name, title, OVERSHOOT, [*lines, mark], caption, x_label="Weight υ", percent=True)


def run_charts(name: str, runs: Mapping[float, Result], aim: float, caption: str) -> list[Chart]:
    """Prevalence against the `aim`, in units of I*, and the spend against the budget."""
    infected = []
    spend = []
    for tone, (weight, result) in enumerate(runs.items()):
        series = result.to_pandas()
        label = f"υ = {weight:g}"
        infected.append(Line(label, series["day"], series["infected"] / result.target.infected - 1, tone=tone))
        spend.append(Line(label, series["day"], series["spend"], tone=tone))
    days = result.scenario.days
    infected.append(level_line(f"{aim:g} I*", 0, days, aim - 1, "limit"))
    spend.append(level_line("budget", 0, days, result.policy.budget, "target"))
    return [
        Chart(f"{name}a", "(a) Prevalence", OVERSHOOT, infected, caption, percent=True),
        Chart(f"{name}b", "(b) Spend", "Per person per day", spend, "The same runs. A negative spend is a net fine."),
    ]


def settles_sooner(runs: Mapping[float, Result]) -> Comparison:
    """Check both papers' statement that a higher weight settles sooner."""
    days = [runs[weight].outcome.settling_day for weight in sorted(runs)]
    settled = [day for day in days if day is not None]
    ours = "days " + "; ".join(f"{day:,}" if day else "none" for day in days)
    return check("Figure 2", "Settling, as υ rises", "sooner", ours, holds=days == sorted(settled, reverse=True))
