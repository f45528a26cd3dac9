"""What the charts of a `sirs` run show."""

from typing import TypeAlias

from epigames.models.interface import Run
from epigames.models.planner.telling import most_used, per_person, stage_line
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.summary import SirsSummary
from epigames.models.story import Chart, Line

SirsRun: TypeAlias = Run[SirsSpec, SirsSummary]


def prevalence(run: SirsRun) -> Chart:
    lines = [
        Line("infected", run.series["day"], run.series["infected"]),
        *stage_line(run, "target", [stage.target.infected for stage in run.summary.stages], "target"),
        *stage_line(run, "guarantee", [stage.guarantee.peak_infected for stage in run.summary.stages], "guarantee"),
        *limit(run),
    ]
    return Chart("prevalence", "Prevalence", "Infected", lines, percent=True, start_date=run.spec.start_date)


def limit(run: SirsRun) -> list[Line]:
    return stage_line(run, "limit", [stage.policy.peak_limit for stage in run.summary.stages], "limit")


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
        lines += stage_line(run, "", [stage.target.shares[index] or None for stage in run.summary.stages], "aim", tone)
    caption += "Dotted lines mark the target shares." if run.summary.stages else ""
    return Chart(
        "shares", "What people do", "Share of people", lines, caption, percent=True, start_date=run.spec.start_date
    )


def rewards(run: SirsRun) -> Chart:
    shown, caption = _shown(run)
    lines = [Line(name, run.series["day"], run.series[f"reward:{name}"], tone=tone) for tone, name in enumerate(shown)]
    return Chart("rewards", "Rewards to pay", per_person(run.spec), lines, caption, start_date=run.spec.start_date)
