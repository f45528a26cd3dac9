"""One course of an outbreak in plain words and charts: a run with no planner, or one of the planner's worlds."""

from typing import TypeAlias

import numpy as np

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.summary import OutbreakOutcome, OutbreakSummary
from epigames.report.document import TONES, Block, Chart, Fact, Heat, Line, Part, Table, share_chart, when
from epigames.report.views.models.lyapunov import money, most_used, per_person
from epigames.report.views.quantities.limits import people
from epigames.report.views.quantities.money import marked
from epigames.simulation.summary import Run
from epigames.wording import listing, number, percent

OutbreakRun: TypeAlias = Run[OutbreakSpec, OutbreakSummary]


def plain_facts(run: OutbreakRun) -> list[Fact]:
    spec, outcome = run.spec, run.summary.outcome
    peak_day, period = when(spec, outcome.peak_day), f"over {spec.days:,} days"
    spend_note = marked(spec, f"per person, {period}") if outcome.total_spend else f"per person, {period}"
    facts = [
        Fact("Peak in this run", percent(outcome.peak_infected), f"infected on {peak_day}", "outcome.peak_infected"),
        Fact("Infections", number(outcome.infections_per_person or 0), "per person", "outcome.infections_per_person"),
        Fact("Total spend", money(spec, outcome.total_spend), spend_note, "outcome.total_spend"),
    ]
    if outcome.total_deaths is not None:
        facts.insert(0, Fact("Deaths", people(outcome.total_deaths), period, "outcome.total_deaths"))
    if outcome.peak_beds is not None:
        day = f"on {when(spec, outcome.peak_beds_day or 0)}"
        facts.insert(0, Fact("Peak beds", f"{outcome.peak_beds:,.0f}", day, "outcome.peak_beds"))
    return facts


def plain_part(run: OutbreakRun) -> Part:
    spec, paid = run.spec, bool(run.summary.baselines)
    if paid:
        words = "There is no [policy]: fixed rewards are paid."
    elif spec.behaviour.loss:
        words = "There is no [policy]. Nobody is paid, and people take care as far as they feel the risk."
    else:
        words = "There is no [policy]. Nobody is paid, and people drift to the cheapest strategy."
    blocks: list[Block] = [" ".join([words, *_wards(run), *_actions(run)])]
    if paid:
        blocks.append(_beside_no_rewards(run))
    return Part("The simulated run", [*blocks, *_course(run), *behaviour_charts(run), *_compartments(run)])


def _wards(run: OutbreakRun) -> list[str]:
    peaks = run.summary.outcome.peak_people or {}
    each = [f"{people(peak)} in “{name}”" for name, peak in peaks.items()]
    return [f"At their highest there are {listing(each)}."] if len(each) > 1 else []


def _actions(run: OutbreakRun) -> list[str]:
    """How often each is done."""
    sentences = []
    for action in run.spec.actions or ():
        column = f"done:{action.name}"
        unpaid = [
            f", against {people(y.sum())} with no rewards" for key, y in run.baselines.items() if _of(key) == column
        ]
        sentences.append(f"“{action.name}” is done {people(run.series[column].sum())} times{''.join(unpaid)}.")
    if any(action.unit_cost for action in run.spec.actions or ()):
        sentences.append("The spend includes the unit cost of each.")
    return sentences


def _of(baseline_column: str) -> str:
    """The column of the series that it stands beside."""
    return baseline_column.rpartition(":")[0]


def _beside_no_rewards(run: OutbreakRun) -> Table:
    spec, summary = run.spec, run.summary

    def cells(outcome: OutbreakOutcome) -> dict[str, str]:
        found = {
            "Spend per person": money(spec, outcome.total_spend),
            "Infections per person": number(outcome.infections_per_person or 0),
            "Peak infected": percent(outcome.peak_infected),
        }
        if outcome.peak_beds is not None:
            found["Peak beds"] = f"{outcome.peak_beds:,.0f}"
        if outcome.total_deaths is not None:
            found["Deaths"] = people(outcome.total_deaths)
        return found

    outcomes = {"these rewards": summary.outcome} | {each.name: each.outcome for each in summary.baselines}
    return Table(("", *cells(summary.outcome)), [(name, *cells(each).values()) for name, each in outcomes.items()])


def _course(run: OutbreakRun) -> list[Chart]:
    spec, series, day = run.spec, run.series, run.series["day"]

    def beside_baselines(column: str) -> list[Line]:
        others = {key.rpartition(":")[2]: y for key, y in run.baselines.items() if _of(key) == column}
        return [Line(column, day, series[column]), *(Line(name, day, y, "baseline", 1) for name, y in others.items())]

    charts = [share_chart(spec, "prevalence", "Prevalence", "Infected", beside_baselines("infected"))]
    if "beds" in series:
        wards = list(run.summary.outcome.peak_people or ())
        lines = [Line(name, day, series[f"people:{name}"], tone=tone) for tone, name in enumerate(wards, 2)]
        lines = beside_baselines("beds") + (lines if 1 < len(wards) <= len(TONES) - 2 else [])
        charts.insert(0, share_chart(spec, "beds", "Beds in use", "Beds", lines).replace(percent=False))
    return charts


def _compartments(run: OutbreakRun) -> list[Chart]:
    spec, series = run.spec, run.series
    shares = {name: series[f"people:{name}"] / (spec.head_count or 1) for name in spec.compartments or ()}
    largest = sorted(shares, key=lambda name: -shares[name].max())[: len(TONES)]
    shown = [name for name in shares if name in largest]
    lines = [Line(name, series["day"], shares[name], tone=tone) for tone, name in enumerate(shown)]
    caption = f"The {len(shown)} largest of {len(shares)} compartments." * (len(shown) < len(shares))
    return [share_chart(spec, "compartments", "Where people are", "Share of people", lines, caption)] if lines else []


def behaviour_charts(run: OutbreakRun, begin: int = 0) -> list[Chart]:
    """With groups, the lines are averages over everyone, and a map shows each group's spend."""
    spec, day = run.spec, run.series["day"][begin:]

    def family(prefix: str) -> np.ndarray:
        columns = [run.series[f"{prefix}:{label}"][begin:] for label in spec.labels]
        return np.reshape(columns, (len(spec.names), len(spec.strategies), -1))

    shares, rewards = family("share"), family("reward")
    paid = bool(spec.is_tested or rewards.any())
    mean = dict(zip((s.name for s in spec.strategies), np.tensordot(spec.people, shares, 1), strict=True))
    shown = [(place, name) for place, name in enumerate(mean) if name in most_used(mean)]
    lines = [Line(name, day, mean[name], tone=tone) for tone, (_, name) in enumerate(shown)]
    charts = [share_chart(spec, "shares", "What people do", "Share of people", lines)]
    if paid:
        offered, caption = np.tensordot(spec.people, rewards, 1), "Averaged over the groups." * spec.has_groups
        lines = [
            Line(name, day, offered[place], tone=tone)
            for tone, (place, name) in enumerate(shown)
            if offered[place].any()
        ]
        charts.insert(0, Chart("rewards", "Rewards", per_person(spec), lines, caption, start_date=spec.start_date))
    if paid and spec.has_groups:
        heat = Heat((shares * rewards).sum(axis=1), spec.names, per_person(spec), (day[0], day[-1]))
        caption = "The daily rewards only, without the actions." * bool(spec.actions)
        charts.append(Chart("split", "Who gets the money", "Group", [], caption, start_date=spec.start_date, heat=heat))
    return charts
