"""A forecast in plain words and fan charts."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from epigames.estimation.forecasting.scores import FAN, MEDIAN
from epigames.estimation.forecasting.summary import ForecastSummary, Interval, Week
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Table, fan
from epigames.report.views.models.outbreak import sources
from epigames.schema.regions import NO_LOCATION
from epigames.schema.surveillance import CENSUS
from epigames.wording import number, percent

SHOWN_WEEKS = 16


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else number(value, 2)


def span(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}"


def ranged(median: float, low: float, high: float) -> str:
    return f"{amount(median)} ({span(low, high)})"


def weekly(target: str, per: float | None, share_of: float | None = None) -> str:
    """What an axis of the forecast series is called."""
    if share_of:
        return {1: "Share of visits", 100: "Percent of visits"}.get(int(share_of), f"Per {share_of:,.0f} visits")
    return ("Beds in use" if target == CENSUS else f"{target.capitalize()} a week") + (
        f", per {per:,.0f}" if per else ""
    )


def chance_in_words(chance: float) -> str:
    """No forecast is sure."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def reported(past: Sequence[float | None], last: float = 0) -> Line:
    """The latest weeks, of which the last ends on day `last`."""
    shown = np.array(past[-SHOWN_WEEKS:], float)
    return Line("reported", last - 7 * np.arange(shown.size)[::-1], shown, "curve", 6)


def _growth(rate: Interval) -> Fact:
    low, median, high = (f"{math.expm1(7 * each):+z.0%}" for each in (rate.low, rate.median, rate.high))
    days = math.log(2) / max(abs(rate.median), 1e-9)
    pace = f"{'doubling' if rate.median > 0 else 'halving'} in {days:.0f} days"
    verdict = pace if rate.low > 0 or rate.high < 0 else "it may be rising or falling"
    return Fact("Growth", f"{median} a week", f"90% interval: {low} to {high}; {verdict}", "growth_rate.median")


def _week_fact(summary: ForecastSummary, week: Week) -> Fact:
    name = weekly(summary.target, None, summary.share_of) if summary.share_of else summary.target.capitalize()
    label = f"Beds in use on {week.date}" if summary.target == CENSUS else f"{name}, week to {week.date}"
    unit = f" per {summary.per:,.0f}" if summary.per else ""
    interval = span(week.quantiles[FAN[0]], week.quantiles[FAN[-1]])
    return Fact(label, amount(week.quantiles[MEDIAN]) + unit, f"90% interval: {interval}")


def _limit_facts(summary: ForecastSummary) -> list[Fact]:
    limit, beds = summary.bed_limit, summary.beds
    if not (limit and beds and summary.chance is not None):
        return []
    if beds.median > limit:
        note = f"about {amount(beds.median)} were in use on {summary.beds_date}"
        return [Fact(f"Limit of {limit:,.0f} beds", "exceeded" if beds.low > limit else "likely exceeded", note)]
    label = f"Chance of exceeding {limit:,.0f} beds"
    return [Fact(label, chance_in_words(summary.chance), f"by {summary.weeks[-1].date}", "chance")]


def _growth_facts(summary: ForecastSummary) -> list[Fact]:
    r = summary.reproduction_number
    if not (r and summary.growth_rate):
        return [Fact("Growth", "unknown", "the last weeks had nobody, so there is nothing to estimate it from")]
    note = f"90% interval: {r.low:.2f} to {r.high:.2f}"
    return [
        Fact("Reproduction number", f"{r.median:.2f}", note, "reproduction_number.median"),
        _growth(summary.growth_rate),
    ]


def describe(spec: OutbreakSpec, summary: ForecastSummary) -> Document:
    first_and_last = dict.fromkeys((summary.weeks[0], summary.weeks[-1]))
    facts = [*_limit_facts(summary), *(_week_fact(summary, week) for week in first_and_last), *_growth_facts(summary)]
    parts = [_coming(spec, summary)]
    if summary.beds and summary.target != CENSUS:
        parts.append(_beds(spec, summary, summary.beds))
    place = "" if summary.location == NO_LOCATION else f", {summary.location}"
    return Document(f"Forecast: {spec.title or spec.model}{place}", facts, [*parts, _parts(summary)], sources(spec))


def _days(summary: ForecastSummary) -> list[int]:
    """From the last row."""
    return [(week.date - summary.last_date).days for week in summary.weeks]


def _table(heading: str, rows: Sequence[tuple[datetime.date, Sequence[float]]]) -> Table:
    cells = [(str(date), [row[place] for place in FAN]) for date, row in rows]
    return Table(
        (heading, "Median", "50% interval", "90% interval"),
        [(date, amount(mid), span(low, high), span(least, most)) for date, (least, low, mid, high, most) in cells],
    )


def _fan(days: Sequence[float], rows: Sequence[Sequence[float]], start: Sequence[float] | None) -> list[Line]:
    """`start` is where it opens from, on day 0."""
    quantiles = np.array(rows)[:, FAN]
    if start is not None:
        days, quantiles = [0, *days], np.vstack([start, quantiles])
    return fan(days, list(quantiles.T), "outcomes")


def _coming(spec: OutbreakSpec, summary: ForecastSummary) -> Part:
    assert spec.data
    data, last = spec.data, summary.past[-1]
    if summary.share_of:
        words = f"This is from the share of visits up to {summary.last_date}, which says nothing of beds."
    else:
        counted = "census" if summary.target == CENSUS else summary.target
        words = f"This is for {spec.head_count:,} people, from the {counted} up to {summary.last_date}."
    if summary.revision:
        words += (
            f" The last count is expected to change by {summary.revision - 1:+.0%}, as earlier ones did when they were "
            "revised, and that is allowed for."
        )
    if data.incomplete_days:
        done = f"taken to be {percent(data.completeness)} complete" if data.completeness else "left out as incomplete"
        words += f" The counts of the last {data.incomplete_days:g} days are {done}."
    if last is not None:
        words += f" The last {'count was' if summary.target == CENSUS else 'week had'} {amount(last)}."
    if (spec.changes or data.paid) and not summary.share_of:
        words += " The scenario's rewards and changes are assumed to go on, and have their whole effect."
    elif spec.is_tested and not summary.share_of:
        words += " It assumes that no rewards are paid: `epigames advise` shows what they would change."
    lines = _fan(_days(summary), [week.quantiles for week in summary.weeks], None if last is None else [last] * 5)
    lines.append(reported(summary.past))
    if summary.target == CENSUS and not summary.per:
        lines += _limit_line(summary)
    label = weekly(summary.target, summary.per, summary.share_of)
    chart = Chart("forecast", "The coming weeks", label, lines, start_date=summary.last_date)
    table = _table("On" if summary.target == CENSUS else "Week to", [(w.date, w.quantiles) for w in summary.weeks])
    advice = "To see how well this has done on your own past counts, add --backtest."
    if summary.learnt_from == 1:
        advice += " Neighbouring regions would help this forecast: put their counts in the file, and add --regions."
    return Part(label, [words, table, chart, advice])


def _limit_line(summary: ForecastSummary) -> list[Line]:
    limit = summary.bed_limit
    return [Line("limit", [0, _days(summary)[-1]], [limit] * 2, "limit")] if limit else []


def _basis(spec: OutbreakSpec, target: str) -> str:
    """What else the beds are estimated from."""
    if not spec.hospital:
        return ", data.reported_fraction" * (target == "cases") + " and the scenario's flows"
    doubted = "hospital.stay_days" in (spec.uncertain or ())
    stay = "the range of hospital.stay_days" if doubted else f"a stay of {spec.hospital.stay_days:g} days"
    return ", hospital.admitted_fraction and data.reported_fraction" * (target == "cases") + f" and {stay}"


def _beds_today(spec: OutbreakSpec, summary: ForecastSummary, now: Interval) -> str:
    date = summary.beds_date or summary.last_date
    if now.low == now.high and CENSUS in spec.counts:
        words = f"By the census, {amount(now.median)} beds were in use on {date}."
    else:
        words = f"About {amount(now.median)} beds were in use on {date} (90% interval: {span(now.low, now.high)})."
    if summary.stay_days:
        return f"{words} The census and the admissions together show a stay of {summary.stay_days:.1f} days."
    words += f" Beds are estimated from the {summary.target}{_basis(spec, summary.target)}."
    return words if CENSUS in spec.counts else f"{words} A census, as data.beds, would make them surer."


def _beds(spec: OutbreakSpec, summary: ForecastSummary, now: Interval) -> Part:
    rows = [(week.date, week.beds or ()) for week in summary.weeks]
    table = _table("On", rows)
    if summary.chance is not None:
        chances = [chance_in_words(week.chance or 0.0) for week in summary.weeks]
        cells = [(*row, chance) for row, chance in zip(table.rows, chances, strict=True)]
        table = Table((*table.header, "Over the limit by then"), cells)
    first = ((summary.beds_date or summary.last_date) - summary.last_date).days
    quantiles = np.vstack([[now.low, *[now.median] * 3, now.high], np.array([row for _, row in rows])[:, FAN]])
    lines = [*fan([first, *_days(summary)], list(quantiles.T), "outcomes"), *_limit_line(summary)]
    chart = Chart("beds", "Beds", "Beds in use", lines, start_date=summary.last_date)
    return Part("Beds in use", [_beds_today(spec, summary, now), table, chart])


def _weights(summary: ForecastSummary) -> str:
    model, regression = summary.model_weight, summary.regression_weight
    source = f"all {summary.learnt_from} regions" if summary.learnt_from > 1 else "these counts"
    return (
        "This forecast is a geometric mean. "
        + f"The epidemic model ({model:.0%}) knows that a wave runs out of people to infect. " * (not summary.share_of)
        + f"The trend ({1 - model - regression:.0%}) carries the latest growth on, and lets it fade. "
        + f"The regression ({regression:.0%}) has learnt from {source} what follows such weeks. " * bool(regression)
        + "Each has its median and 90% interval here. "
    )


def _parts(summary: ForecastSummary) -> Part:
    weeks, days = summary.weeks, _days(summary)
    every = {
        "epidemic model": [week.model for week in weeks if week.model],
        "trend": [week.trend for week in weeks],
        "regression": [week.regression for week in weeks if week.regression],
    }
    parts = {name: intervals for name, intervals in every.items() if intervals}
    columns = {"Week to": [str(week.date) for week in weeks]}
    for name, intervals in parts.items():
        columns[name.capitalize()] = [ranged(each.median, each.low, each.high) for each in intervals]
    words = _weights(summary)
    if any(abs(week.seasons_effect - 1) >= 0.005 for week in weeks):
        words += "The last column is how far the same weeks of earlier years have moved the trend."
        columns["Earlier years"] = [f"{week.seasons_effect - 1:+.0%}" for week in weeks]
    else:
        words += "Earlier years add nothing: the file has none for these weeks, or they have been no guide."
    blocks: list[Block] = [words, Table(list(columns), list(zip(*columns.values(), strict=True)))]
    if summary.learnt_from == 1:  # drawing it for every region would take longer than their forecasts
        lines = [reported(summary.past[-6:]), Line("forecast", days, [w.quantiles[MEDIAN] for w in weeks], "curve")]
        for tone, (name, intervals) in enumerate(parts.items(), 1):
            lines.append(Line(name, days, [each.median for each in intervals], "curve", tone))
        label = weekly(summary.target, summary.per, summary.share_of)
        blocks.append(Chart("parts", "Medians", label, lines, start_date=summary.last_date))
    return Part("What each part says", blocks)
