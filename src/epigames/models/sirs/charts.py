"""What the charts of a `sirs` run show."""

from typing import TypeAlias

import numpy as np

from epigames.models.interface import Run
from epigames.models.planner.telling import most_used, per_person, stage_line
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.summary import SirsSummary
from epigames.models.story import Chart, Line

SirsRun: TypeAlias = Run[SirsSpec, SirsSummary]


def prevalence(run: SirsRun) -> Chart:
    lines = [
        Line("infected", run.series["day"], run.series["infected"]),
        *stage_line(run, "target", lambda stage: stage.target.infected, "target"),
        *stage_line(run, "guarantee", lambda stage: stage.guarantee.peak_infected, "guarantee"),
        *stage_line(run, "limit", lambda stage: stage.policy.peak_limit, "limit"),
    ]
    return Chart("prevalence", "Prevalence", "Infected", lines, percent=True, start_date=run.spec.start_date)


def baselines(run: SirsRun) -> Chart:
    day = run.series["day"]
    lines = [
        Line("this policy", day, run.series["infected"]),
        *(
            Line(found.name, day, run.baselines[f"infected:{found.name}"], "baseline", tone)
            for tone, found in enumerate(run.summary.baselines, start=1)
        ),
        *stage_line(run, "limit", lambda stage: stage.policy.peak_limit, "limit"),
    ]
    return Chart("baselines", "Beside two baselines", "Infected", lines, percent=True, start_date=run.spec.start_date)


def _shown(run: SirsRun) -> tuple[list[str], str]:
    names = run.spec.layout()
    shown = most_used({name: run.series[f"share:{name}"] for name in names})
    return (
        shown,
        "" if shown == names else f"The {len(shown)} most used of {len(names)} strategies; series.csv has all. ",
    )


def shares(run: SirsRun) -> Chart:
    (shown, caption), lines = _shown(run), []
    for tone, name in enumerate(shown):
        lines.append(Line(name, run.series["day"], run.series[f"share:{name}"], tone=tone))
        index = run.spec.layout().index(name)
        lines += stage_line(run, "", lambda stage, i=index: stage.target.shares[i] or None, "aim", tone)  # type: ignore[misc]
    caption += "Dotted lines mark the target shares." if run.summary.stages else ""
    return Chart(
        "shares", "What people do", "Share of people", lines, caption, percent=True, start_date=run.spec.start_date
    )


def rewards(run: SirsRun) -> Chart:
    shown, caption = _shown(run)
    lines = [Line(name, run.series["day"], run.series[f"reward:{name}"], tone=tone) for tone, name in enumerate(shown)]
    return Chart("rewards", "Rewards to pay", per_person(run.spec), lines, caption, start_date=run.spec.start_date)


def weight(run: SirsRun) -> list[Chart]:
    curve = run.summary.guarantee_by_weight
    if curve is None:
        return []
    first = run.summary.stages[0]
    ends = [curve.weight[0], curve.weight[-1]]
    lines = [
        Line("guarantee", curve.weight, np.array(curve.peak_infected, dtype=float), "guarantee"),
        Line("target", ends, [first.target.infected] * 2, "target"),
    ]
    if first.policy.peak_limit:
        lines.append(Line("limit", ends, np.full(2, first.policy.peak_limit), "limit"))
    if first.guarantee.peak_infected:
        lines.append(Line("this policy", [first.policy.weight], np.array([first.guarantee.peak_infected]), "point"))
    caption = f"What other weights would guarantee from the state on day {first.day:g}, at the same gain and damping."
    return [
        Chart("weight", "The guarantee against weight", "Guaranteed peak", lines, caption, "Weight", True, log_x=True)
    ]
