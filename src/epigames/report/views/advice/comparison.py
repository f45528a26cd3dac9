"""The options side by side, in words and charts."""

import datetime

import numpy as np

from epigames.control.predictive import limits
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import (
    BLUE,
    GREEN,
    GREY,
    OLIVE,
    ORANGE,
    PINK,
    RED,
    SKY,
    Block,
    Chart,
    Document,
    Fact,
    Fan,
    Line,
    Part,
    Role,
    Table,
    level_line,
)
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import all_levels, chance_in_words
from epigames.report.views.quantities.money import marked, money, to_replace, total
from epigames.studies.comparison import Compared, ComparisonSummary, Estimate
from epigames.wording import number

OPTION_TONES = (GREY, BLUE, ORANGE, GREEN, PINK, SKY, RED, OLIVE)  # for doing nothing, and then as many as are drawn
MILLION = 1e6


def _people(count: float) -> str:
    return number(round(count, 1))


def _with_interval(estimate: Estimate) -> str:
    if estimate.low == estimate.high:
        return _people(estimate.mean)
    return f"{_people(estimate.mean)} ({_people(estimate.low)} to {_people(estimate.high)})"


def _cheapest_safe(spec: OutbreakSpec, summary: ComparisonSummary) -> Fact:
    risk = spec.planned.risk
    safe = [each for each in summary.options if (each.chance or 0.0) <= risk]
    if not safe:
        return Fact(f"Within a risk of {risk:.0%}", "none", "of these options", failed=True)
    cheapest = min(safe, key=lambda each: each.cost.mean)
    return Fact(f"Cheapest within a risk of {risk:.0%}", total(spec, cheapest.cost.mean), marked(spec, cheapest.name))


def _worth_their_price(summary: ComparisonSummary) -> Fact:
    _, *others = summary.options
    best = max(summary.options, key=lambda each: each.net_value.mean if each.net_value else 0.0)
    note = f"the best is: {best.name}" if best.worth_it else "each costs more than what it averts is worth"
    worthwhile = [each for each in others if each.worth_it]
    return Fact("Worth their price", f"{len(worthwhile)} of {len(others)}", note)


def _facts(spec: OutbreakSpec, summary: ComparisonSummary) -> list[Fact]:
    nothing, *others = summary.options
    note = f"in {summary.days:,} days, on average"
    facts = [Fact("Admissions, doing nothing", _people(nothing.admissions.mean), note)]
    if nothing.chance is not None:
        label = f"Chance of exceeding {all_levels(summary.limits)}"
        facts.append(Fact(label, chance_in_words(nothing.chance), "doing nothing"))
        facts.append(_cheapest_safe(spec, summary))
    priced = [each for each in others if each.cost_per_admission_averted is not None and each.cost.mean > 0]
    if priced:
        best = min(priced, key=lambda each: each.cost_per_admission_averted or 0.0)
        price = money(spec, best.cost_per_admission_averted or 0.0)
        facts.append(Fact("Least cost per admission averted", price, marked(spec, best.name)))
    if spec.value and others:
        facts.append(_worth_their_price(summary))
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
    return Table.of_columns(columns)


def _costs(spec: OutbreakSpec, options: tuple[Compared, ...]) -> Table:
    def each_averted(cost: float | None) -> str:
        return "–" if cost is None else total(spec, cost)

    columns = {"Option": [each.name for each in options], "Cost": [total(spec, each.cost.mean) for each in options]}
    columns["Per admission averted"] = [each_averted(each.cost_per_admission_averted) for each in options]
    if options[0].deaths:
        columns["Per death averted"] = [each_averted(each.cost_per_death_averted) for each in options]
    if spec.value:
        columns["Worth its price"] = ["yes" if each.worth_it else "no" for each in options]
    return Table.of_columns(columns)


def _beds_chart(summary: ComparisonSummary, drawn: list[Compared]) -> Chart:
    """Each option's median. Medians alone would hide the risk, so doing nothing also has its 90% band."""
    first_day = 0 if summary.today else summary.day  # a chart with dates counts its days from today
    days = first_day + np.arange(summary.days + 1)
    unpaid = Fan(*summary.options[0].beds)
    lines = [Line("", days, unpaid.lowest, tone=GREY, top=unpaid.highest)]
    for place, option in enumerate(drawn):
        role: Role = "series" if place else "unstable"  # doing nothing is dashed
        lines.append(Line(option.name, days, Fan(*option.beds).median, role, OPTION_TONES[place]))
    if limit := summary.limits.get(limits.BEDS):
        lines.append(level_line(f"limit of {limit:,.0f}", days[0], days[-1], limit, "limit"))
    caption = (
        "The lines are each day's median, and the band holds 90% of the worlds when nothing is done. The worlds peak "
        "on different days, so a line can stay under its option's median peak."
    )
    return Chart("beds", "Beds under each", "Beds in use", lines, caption, start_date=summary.today)


def _cost_chart(spec: OutbreakSpec, drawn: list[Compared]) -> Chart:
    points = []
    for option, tone in zip(drawn, OPTION_TONES, strict=False):
        role: Role = "ring" if option.beaten_by else "point"
        points.append(Line(option.name, [option.admissions_averted.mean], [option.cost.mean / MILLION], role, tone))
    unit = f"Cost, {spec.currency} million" if spec.currency else "Cost, million"
    is_any_beaten = any(option.beaten_by for option in drawn)
    caption = "A hollow point is beaten: another costs no more, and averts no fewer." if is_any_beaten else ""
    return Chart("cost", "Cost against effect", unit, points, caption, x_label="Admissions averted")


def _charts(spec: OutbreakSpec, summary: ComparisonSummary) -> list[Block]:
    """The charts of the options. If there are more options than colours, those that are beaten are left out first."""
    nothing, *others = summary.options
    unbeaten_first = sorted(others, key=lambda each: bool(each.beaten_by))
    drawn = [nothing, *unbeaten_first][: len(OPTION_TONES)]
    return [_beds_chart(summary, drawn), _cost_chart(spec, drawn)]


def _effects_part(summary: ComparisonSummary) -> Part:
    if summary.today:
        period = f"{summary.today} to {summary.today + datetime.timedelta(days=summary.days)}"
    else:
        period = f"day {summary.day} to day {summary.day + summary.days}"
    words = (
        f"From {period}, for {summary.population:,} people. Each option ran in the same {summary.worlds:,} "
        "simulated worlds. The figures are means with 90% intervals, and the peak is a median. A measure that only "
        "puts a wave off beyond the last day is counted as averting it."
    )
    return Part("What each averts", [words, _effects(summary)])


def _costs_part(spec: OutbreakSpec, summary: ComparisonSummary) -> Part:
    words = (
        "Costs are the rewards, the actions' unit costs and each option's own cost, beyond doing nothing. Closing or "
        "mandating costs nothing here unless its option has a cost."
    )
    if spec.illustrative_keys:
        words += " These costs rest on illustrative values."
    blocks: list[Block] = [words]
    measures = summary.options[1:]  # the first option is to do nothing
    if measures:
        blocks.append(_costs(spec, measures))
    for option in summary.options:
        if option.beaten_by:
            blocks.append(f"“{option.name}” is beaten on cost and effect by “{option.beaten_by}”.")
    return Part("What each costs", blocks)


def describe(spec: OutbreakSpec, summary: ComparisonSummary) -> Document:
    parts = [
        _effects_part(summary),
        _costs_part(spec, summary),
        Part("In pictures", _charts(spec, summary), detail=True),
    ]
    title = f"Options: {spec.title or spec.model}"
    return Document(title, _facts(spec, summary), parts, sources(spec), caveat=to_replace(spec))
