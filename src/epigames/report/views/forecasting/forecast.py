"""A forecast in plain words and fan charts."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from epigames.estimation.forecasting.scores import FAN, MEDIAN
from epigames.estimation.forecasting.summary import ForecastSummary, Interval, Week
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Block, Chart, Document, Fact, Fan, Line, Part, Table, fan, level_line
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.counts import amount, ranged, reported, span, weekly
from epigames.report.views.quantities.limits import chance_in_words
from epigames.schema.regions import NO_LOCATION
from epigames.schema.surveillance import CENSUS
from epigames.wording import percent

WEEKS_BESIDE_PARTS = 6  # of reported counts, in the chart of the forecast's parts
LEAST_SEASONS_EFFECT = 0.005  # a smaller one would show as 0%
SLOWEST_GROWTH = 1e-9  # per day, so that a flat series has a doubling time too


def fan_of(quantiles: Sequence[float]) -> Fan[float]:
    """The five quantiles that are shown, out of all those of a forecast."""
    return Fan(*(quantiles[place] for place in FAN))


def weekly_growth(daily_rate: float) -> str:
    """An exponential rate as the change in a week, such as "+12%"."""
    return f"{math.expm1(7 * daily_rate):+z.0%}"


def _growth(rate: Interval) -> Fact:
    if rate.low > 0 or rate.high < 0:
        days = math.log(2) / max(abs(rate.median), SLOWEST_GROWTH)
        verdict = f"{'doubling' if rate.median > 0 else 'halving'} in {days:.0f} days"
    else:
        verdict = "it may be rising or falling"
    note = f"90% interval: {weekly_growth(rate.low)} to {weekly_growth(rate.high)}; {verdict}"
    return Fact("Growth", f"{weekly_growth(rate.median)} a week", note, "growth_rate.median")


def _week_fact(summary: ForecastSummary, week: Week) -> Fact:
    if summary.target == CENSUS:
        label = f"Beds in use on {week.date}"
    elif summary.share_of:
        label = f"{weekly(summary.target, per=None, share_of=summary.share_of)}, week to {week.date}"
    else:
        label = f"{summary.target.capitalize()}, week to {week.date}"
    unit = f" per {summary.per:,.0f}" if summary.per else ""
    counts = fan_of(week.quantiles)
    return Fact(label, amount(counts.median) + unit, f"90% interval: {span(counts.lowest, counts.highest)}")


def _limit_facts(summary: ForecastSummary) -> list[Fact]:
    """The chance of exceeding the bed limit, or that it is exceeded already. There is none without a limit."""
    limit = summary.bed_limit
    beds = summary.beds
    if not (limit and beds and summary.chance is not None):
        return []
    if beds.median > limit:
        note = f"about {amount(beds.median)} were in use on {summary.beds_date}"
        return [Fact(f"Limit of {limit:,.0f} beds", "exceeded" if beds.low > limit else "likely exceeded", note)]
    label = f"Chance of exceeding {limit:,.0f} beds"
    return [Fact(label, chance_in_words(summary.chance), f"by {summary.weeks[-1].date}", "chance")]


def _growth_facts(summary: ForecastSummary) -> list[Fact]:
    reproduction = summary.reproduction_number
    if not (reproduction and summary.growth_rate):
        return [Fact("Growth", "unknown", "the last weeks had nobody, so there is nothing to estimate it from")]
    note = f"90% interval: {reproduction.low:.2f} to {reproduction.high:.2f}"
    return [
        Fact("Reproduction number", f"{reproduction.median:.2f}", note, "reproduction_number.median"),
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
    """The day on which each forecast week ends, counted from the last row of data."""
    return [(week.date - summary.last_date).days for week in summary.weeks]


def _columns(heading: str, dates: Sequence[datetime.date], fans: Sequence[Fan[float]]) -> dict[str, list[str]]:
    """The columns of a table with a row for each date."""
    return {
        heading: [str(date) for date in dates],
        "Median": [amount(each.median) for each in fans],
        "50% interval": [span(each.low, each.high) for each in fans],
        "90% interval": [span(each.lowest, each.highest) for each in fans],
    }


def _fan_lines(days: Sequence[float], fans: Sequence[Fan[float]]) -> list[Line]:
    return fan(days, list(np.transpose(fans)), "outcomes")


def _coming_words(spec: OutbreakSpec, summary: ForecastSummary) -> str:
    """The paragraph on what the forecast is from, and what it assumes."""
    data = spec.data
    assert data
    is_census = summary.target == CENSUS
    if summary.share_of:
        words = f"This is from the share of visits up to {summary.last_date}, which says nothing of beds."
    else:
        counted = "census" if is_census else summary.target
        words = f"This is for {spec.head_count:,} people, from the {counted} up to {summary.last_date}."
    if summary.revision:
        words += (
            f" The last count is expected to change by {summary.revision - 1:+.0%}, as earlier ones did when they were "
            "revised, and that is allowed for."
        )
    if data.incomplete_days:
        done = f"taken to be {percent(data.completeness)} complete" if data.completeness else "left out as incomplete"
        words += f" The counts of the last {data.incomplete_days:g} days are {done}."
    last_count = summary.past[-1]
    if last_count is not None:
        words += f" The last {'count was' if is_census else 'week had'} {amount(last_count)}."
    if (spec.changes or data.paid) and not summary.share_of:
        words += " The scenario's rewards and changes are assumed to go on, and have their whole effect."
    elif spec.is_tested and not summary.share_of:
        words += " It assumes that no rewards are paid: `epigames advise` shows what they would change."
    return words


def _coming_chart(summary: ForecastSummary, fans: list[Fan[float]], label: str) -> Chart:
    days = _days(summary)
    last_count = summary.past[-1]
    if last_count is not None:  # the fan opens from it
        days = [0, *days]
        fans = [Fan(last_count, last_count, last_count, last_count, last_count), *fans]
    lines = [*_fan_lines(days, fans), reported(summary.past)]
    if summary.target == CENSUS and not summary.per:
        lines += _limit_line(summary)
    return Chart("forecast", "The coming weeks", label, lines, start_date=summary.last_date)


def _coming(spec: OutbreakSpec, summary: ForecastSummary) -> Part:
    """The forecast of the series itself."""
    fans = [fan_of(week.quantiles) for week in summary.weeks]
    heading = "On" if summary.target == CENSUS else "Week to"
    table = Table.of_columns(_columns(heading, [week.date for week in summary.weeks], fans))
    label = weekly(summary.target, summary.per, summary.share_of)
    advice = "To see how well this has done on your own past counts, add --backtest."
    if summary.learnt_from == 1:
        advice += " Neighbouring regions would help this forecast: put their counts in the file, and add --regions."
    return Part(label, [_coming_words(spec, summary), table, _coming_chart(summary, fans, label), advice])


def _limit_line(summary: ForecastSummary) -> list[Line]:
    """The line of the bed limit, if there is one."""
    limit = summary.bed_limit
    last_day = max(_days(summary))
    return [level_line("limit", 0, last_day, limit, "limit")] if limit else []


def _basis(spec: OutbreakSpec, target: str) -> str:
    """The end of a list of what the beds are estimated from, which begins with the counts."""
    if not spec.hospital:
        fractions = ", data.reported_fraction" if target == "cases" else ""
        return f"{fractions} and the scenario's flows"
    fractions = ", hospital.admitted_fraction and data.reported_fraction" if target == "cases" else ""
    if "hospital.stay_days" in (spec.uncertain or ()):
        return f"{fractions} and the range of hospital.stay_days"
    return f"{fractions} and a stay of {spec.hospital.stay_days:g} days"


def _beds_today(spec: OutbreakSpec, summary: ForecastSummary, now: Interval) -> str:
    """The paragraph on the beds in use now, and what they are estimated from."""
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
    """The beds in use that follow from the forecast, from their estimate `now`."""
    fans = [fan_of(week.beds or ()) for week in summary.weeks]
    columns = _columns("On", [week.date for week in summary.weeks], fans)
    if summary.chance is not None:
        columns["Over the limit by then"] = [chance_in_words(week.chance or 0.0) for week in summary.weeks]
    first_day = ((summary.beds_date or summary.last_date) - summary.last_date).days
    first_fan = Fan(now.low, now.median, now.median, now.median, now.high)
    lines = [*_fan_lines([first_day, *_days(summary)], [first_fan, *fans]), *_limit_line(summary)]
    chart = Chart("beds", "Beds", "Beds in use", lines, start_date=summary.last_date)
    return Part("Beds in use", [_beds_today(spec, summary, now), Table.of_columns(columns), chart])


def _weights(summary: ForecastSummary) -> str:
    """The sentences on what each part of the forecast knows, and its weight."""
    model = summary.model_weight
    regression = summary.regression_weight
    words = "This forecast is a geometric mean. "
    if not summary.share_of:
        words += f"The epidemic model ({model:.0%}) knows that a wave runs out of people to infect. "
    words += f"The trend ({1 - model - regression:.0%}) carries the latest growth on, and lets it fade. "
    if regression:
        source = f"all {summary.learnt_from} regions" if summary.learnt_from > 1 else "these counts"
        words += f"The regression ({regression:.0%}) has learnt from {source} what follows such weeks. "
    return f"{words}Each has its median and 90% interval here. "


def _parts_chart(summary: ForecastSummary, parts: dict[str, list[Interval]]) -> Chart:
    days = _days(summary)
    medians = [week.quantiles[MEDIAN] for week in summary.weeks]
    lines = [reported(summary.past[-WEEKS_BESIDE_PARTS:]), Line("forecast", days, medians, "curve")]
    for tone, (name, intervals) in enumerate(parts.items(), 1):
        lines.append(Line(name, days, [each.median for each in intervals], "curve", tone))
    label = weekly(summary.target, summary.per, summary.share_of)
    return Chart("parts", "Medians", label, lines, start_date=summary.last_date)


def _parts(summary: ForecastSummary) -> Part:
    """The forecasts that were averaged, each on its own."""
    weeks = summary.weeks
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
    if any(abs(week.seasons_effect - 1) >= LEAST_SEASONS_EFFECT for week in weeks):
        words += "The last column is how far the same weeks of earlier years have moved the trend."
        columns["Earlier years"] = [f"{week.seasons_effect - 1:+.0%}" for week in weeks]
    else:
        words += "Earlier years add nothing: the file has none for these weeks, or they have been no guide."
    blocks: list[Block] = [words, Table.of_columns(columns)]
    if summary.learnt_from == 1:  # drawing it for every region would take longer than their forecasts
        blocks.append(_parts_chart(summary, parts))
    return Part("What each part says", blocks)
