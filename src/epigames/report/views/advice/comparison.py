"""The options side by side, in words and charts."""

import datetime

import numpy as np

from epigames.control.predictive import limits
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Role, Table
from epigames.report.views.forecasting.forecast import chance_in_words
from epigames.report.views.models.lyapunov import money
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import all_levels
from epigames.report.views.quantities.money import marked, to_replace, total
from epigames.studies.comparison import Compared, ComparisonSummary, Estimate
from epigames.wording import number

MOST_DRAWN = 8


def _people(count: float) -> str:
    return number(round(count, 1))


def _with_interval(estimate: Estimate) -> str:
    if estimate.low == estimate.high:
        return _people(estimate.mean)
    return f"{_people(estimate.mean)} ({_people(estimate.low)} to {_people(estimate.high)})"


def _facts(spec: OutbreakSpec, summary: ComparisonSummary) -> list[Fact]:
    nothing, *others = summary.options
    facts = [
        Fact("Admissions, doing nothing", _people(nothing.admissions.mean), f"in {summary.days:,} days, on average")
    ]
    if nothing.chance is not None:
        facts.append(
            Fact(f"Chance of exceeding {all_levels(summary.limits)}", chance_in_words(nothing.chance), "doing nothing")
        )
        risk = spec.planned.risk
        safe = [each for each in summary.options if (each.chance or 0.0) <= risk]
        if cheapest := min(safe, key=lambda each: each.cost.mean, default=None):
            facts.append(
                Fact(
                    f"Cheapest within a risk of {risk:.0%}",
                    total(spec, cheapest.cost.mean),
                    marked(spec, cheapest.name),
                )
            )
        else:
            facts.append(Fact(f"Within a risk of {risk:.0%}", "none", "of these options", failed=True))
    if priced := [each for each in others if each.cost_per_admission_averted is not None and each.cost.mean > 0]:
        best = min(priced, key=lambda each: each.cost_per_admission_averted or 0.0)
        facts.append(
            Fact(
                "Least per admission averted",
                money(spec, best.cost_per_admission_averted or 0.0),
                marked(spec, best.name),
            )
        )
    if spec.value and others:
        worthwhile = max(summary.options, key=lambda each: each.net_value.mean if each.net_value else 0.0)
        note = (
            f"the best is: {worthwhile.name}" if worthwhile.worth_it else "each costs more than what it averts is worth"
        )
        facts.append(Fact("Worth their price", f"{sum(bool(each.worth_it) for each in others)} of {len(others)}", note))
    return facts


def _effects(summary: ComparisonSummary) -> Table:
    options = summary.options
    columns = {"Option": [each.name for each in options]}
    if summary.limits:
        columns["Chance over limit"] = [chance_in_words(each.chance or 0.0) for each in options]
    columns["Peak beds"] = [_people(each.peak_beds.median) for each in options]
    columns["Admissions averted"] = [_with_interval(each.admissions_averted) for each in options]
    if options[0].deaths:
        columns["Deaths averted"] = [_with_interval(each.deaths_averted) for each in options if each.deaths_averted]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _costs(spec: OutbreakSpec, options: tuple[Compared, ...]) -> Table:
    def each_averted(cost: float | None) -> str:
        return "–" if cost is None else total(spec, cost)

    columns = {"Option": [each.name for each in options], "Cost": [total(spec, each.cost.mean) for each in options]}
    columns["Per admission averted"] = [each_averted(each.cost_per_admission_averted) for each in options]
    if options[0].deaths:
        columns["Per death averted"] = [each_averted(each.cost_per_death_averted) for each in options]
    if spec.value:
        columns["Worth its price"] = ["yes" if each.worth_it else "no" for each in options]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _charts(spec: OutbreakSpec, summary: ComparisonSummary) -> list[Block]:
    """Where there are many options, those that nothing beats come first."""
    nothing, *others = summary.options
    drawn = [nothing, *sorted(others, key=lambda each: bool(each.beaten_by))][:MOST_DRAWN]
    days = np.arange(summary.days + 1) + (0 if summary.today else summary.day)
    roles: list[Role] = ["unstable", *["series"] * len(drawn)]  # type: ignore[list-item]
    tones = [6, *range(6), 7]
    beds = [
        Line(each.name, days, each.beds[2], role, tone) for each, role, tone in zip(drawn, roles, tones, strict=False)
    ]
    if limit := summary.limits.get(limits.BEDS):
        beds.append(Line(f"limit of {limit:,.0f}", days[[0, -1]], [limit] * 2, "limit"))
    points = [
        Line(
            each.name,
            [each.admissions_averted.mean],
            [each.cost.mean / 1e6],
            "ring" if each.beaten_by else "point",
            tone,
        )
        for each, tone in zip(drawn, tones, strict=False)
    ]
    unit = f"Cost, {spec.currency} million".replace("  ", " ")
    return [
        Chart("beds", "Beds under each", "Beds in use", beds, "Each day's median.", start_date=summary.today),
        Chart("cost", "Cost against effect", unit, points, "A hollow one is beaten on both.", "Admissions averted"),
    ]


def describe(spec: OutbreakSpec, summary: ComparisonSummary) -> Document:
    since = summary.today or f"day {summary.day}"
    until = (
        summary.today + datetime.timedelta(days=summary.days) if summary.today else f"day {summary.day + summary.days}"
    )
    effects = (
        f"From {since} to {until}, for {summary.population:,} people. Each option ran in the same {summary.worlds:,} "
        "simulated worlds. The figures are means with 90% intervals, and the peak is a median. A measure that only "
        "puts a wave off beyond the last day is counted as averting it."
    )
    costs = (
        "Costs are the rewards, the actions' unit costs and each option's own cost, beyond doing nothing. Closing or "
        "mandating costs nothing here unless its option has a cost."
        + " They rest on illustrative values."
        * bool(spec.illustrative_keys)
    )
    beaten = [
        f"“{each.name}” is beaten on cost and effect by “{each.beaten_by}”."
        for each in summary.options
        if each.beaten_by
    ]
    parts = [
        Part("What each averts", [effects, _effects(summary)]),
        Part("What each costs", [costs, *[_costs(spec, summary.options[1:])] * bool(summary.options[1:]), *beaten]),
        Part("In pictures", _charts(spec, summary), detail=True),
    ]
    title = f"Options: {spec.title or spec.model}"
    return Document(title, _facts(spec, summary), parts, sources(spec), caveat=to_replace(spec))
