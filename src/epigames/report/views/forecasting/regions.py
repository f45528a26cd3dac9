"""The forecasts of several regions, ranked."""

import math
import re
from collections.abc import Mapping, Sequence

from epigames.estimation.forecasting.regions import PER_PEOPLE, RegionalSummary, highest_rate
from epigames.estimation.forecasting.scores import MEDIAN
from epigames.estimation.forecasting.summary import ForecastSummary
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Chart, Document, Fact, Line, Part, Table, short
from epigames.report.views.forecasting.forecast import fan_of, weekly_growth
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.counts import amount, ranged, weekly
from epigames.report.views.quantities.limits import chance_in_words
from epigames.wording import first_few

DRAWN = 5  # regions
DRAWN_WEEKS = 12
LONGEST_NAME = 40
MOST_NAMED = 5  # regions, under a headline figure
LIKELY = 0.5
FIRST_WEEK, LAST_WEEK = 0, -1


def page_names(regions: Sequence[str]) -> dict[str, str]:
    """The file name of each region's page: one that any system takes, and that no other region has."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for region in sorted(regions):
        letters = re.sub(r"[^A-Za-z0-9]+", "-", region)
        stem = "region-" + letters[:LONGEST_NAME].strip("-")
        name = stem
        copies = 1
        while name.lower() in taken:
            copies += 1
            name = f"{stem}-{copies}"
        taken.add(name.lower())
        names[region] = f"{name}.html"
    return names


def _is_rising(region: ForecastSummary) -> bool:
    return bool(region.growth_rate and region.growth_rate.low > 0)


def _facts(summary: RegionalSummary) -> list[Fact]:
    regions = summary.regions
    if summary.problems:
        note = f"{len(summary.problems)} more could not be forecast"
    else:
        note = f"with counts up to {regions[0].last_date}"
    facts = [Fact("Regions", f"{len(regions):,}", note)]
    limited = [each for each in regions if each.chance is not None]
    if limited:
        over = [each.location for each in limited if (each.chance or 0.0) > LIKELY]
        note = f"by {regions[0].weeks[LAST_WEEK].date}"
        if over:
            note += f": {first_few(over, MOST_NAMED)}"
        facts.append(Fact("Likely to exceed their beds", f"{len(over)} of {len(limited)}", note))
    rising = [each.location for each in regions if _is_rising(each)]
    facts.append(Fact("Clearly rising", f"{len(rising)} of {len(regions)}", first_few(rising, MOST_NAMED)))
    return facts


def _chance(region: ForecastSummary) -> str:
    return "–" if region.chance is None else chance_in_words(region.chance)


def _growth(region: ForecastSummary) -> str:
    return weekly_growth(region.growth_rate.median) if region.growth_rate else "–"


def _week(region: ForecastSummary, week: int) -> str:
    counts = fan_of(region.weeks[week].quantiles)
    return ranged(counts.median, counts.lowest, counts.highest)


def _ranking(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Table:
    regions = summary.regions
    first = regions[0]
    columns = {"Region": [each.location for each in regions]}
    if any(each.chance is not None for each in regions):
        columns["Chance over limit"] = [_chance(each) for each in regions]
    if not first.share_of:
        columns[f"Highest, per {PER_PEOPLE:,}"] = [amount(highest_rate(each, specs[each.location])) for each in regions]
    columns["Last week"] = ["–" if each.past[-1] is None else amount(each.past[-1]) for each in regions]
    columns["Weekly growth"] = [_growth(each) for each in regions]
    for week in (FIRST_WEEK, LAST_WEEK):
        columns[f"To {first.weeks[week].date}"] = [_week(each, week) for each in regions]
    if any(each.warnings for each in regions):
        columns["Warnings"] = [str(len(each.warnings) or "") for each in regions]
    pages = page_names(columns["Region"])
    return Table.of_columns(columns, links=[pages[each.location] for each in regions])


def _region_lines(spec: OutbreakSpec, region: ForecastSummary, tone: int) -> list[Line]:
    """A region's latest counts and its forecast's median, both for a population of `PER_PEOPLE`."""
    scale = 1.0 if region.share_of else PER_PEOPLE / (region.per or spec.head_count or 1)
    past = [math.nan if count is None else scale * count for count in region.past[-DRAWN_WEEKS:]]
    past_days = range(7 - 7 * len(past), 1, 7)  # the last week ends on day 0
    coming_days = [0, *((week.date - region.last_date).days for week in region.weeks)]
    medians = [past[-1], *(scale * week.quantiles[MEDIAN] for week in region.weeks)]
    return [
        Line(short(region.location), past_days, past, "series", tone),
        Line("", coming_days, medians, "unstable", tone),
    ]


def _chart(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Chart:
    first = summary.regions[0]
    lines = []
    for tone, region in enumerate(summary.regions[:DRAWN]):
        lines += _region_lines(specs[region.location], region, tone)
    label = weekly(summary.target, PER_PEOPLE, first.share_of)
    caption = "The dashed lines are the forecasts' medians."
    return Chart("regions", "The first in the ranking", label, lines, caption, start_date=first.last_date)


def describe(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Document:
    first = summary.regions[0]
    order = "the highest median of the coming weeks"
    if not first.share_of:
        order += ", for their size"
    if any(each.chance is not None for each in summary.regions):
        order = f"the chance of exceeding their beds, and then by {order}"
    words = (
        f"{weekly(summary.target, first.per, first.share_of)}, with 90% intervals. The regions are ranked by {order}. "
        "In the report, each name leads to that region's own."
    )
    parts = [Part("The ranking", [words, _ranking(specs, summary), _chart(specs, summary)])]
    return Document(f"Forecast by region: {summary.title}", _facts(summary), parts, sources(specs[first.location]))
