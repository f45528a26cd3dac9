"""The forecasts of several regions, ranked."""

import math
import re
from collections.abc import Mapping, Sequence

from epigames.estimation.forecasting.regions import PER_PEOPLE, RegionalSummary, highest_rate
from epigames.estimation.forecasting.scores import FAN, MEDIAN
from epigames.estimation.forecasting.summary import ForecastSummary
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Chart, Document, Fact, Line, Part, Table, short
from epigames.report.views.forecasting.forecast import amount, chance_in_words, ranged, weekly
from epigames.report.views.models.outbreak import sources
from epigames.wording import first_few

DRAWN = 5  # regions
DRAWN_WEEKS = 12
LONGEST_NAME = 40


def page_names(regions: Sequence[str]) -> dict[str, str]:
    """By region: a file name that any system takes, and that no other region has."""
    names: dict[str, str] = {}
    taken: set[str] = set()
    for region in sorted(regions):
        name = stem = "region-" + re.sub(r"[^A-Za-z0-9]+", "-", region)[:LONGEST_NAME].strip("-")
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
    regions, last = summary.regions, summary.regions[0].weeks[-1].date
    refused = f"{len(summary.problems)} more could not be forecast" if summary.problems else ""
    facts = [Fact("Regions", f"{len(regions):,}", refused or f"with counts up to {regions[0].last_date}")]
    if limited := [each for each in regions if each.chance is not None]:
        over = [each.location for each in limited if (each.chance or 0.0) > 0.5]
        note = f"by {last}" + (f": {first_few(over, 5)}" if over else "")
        facts.append(Fact("Likely to exceed their beds", f"{len(over)} of {len(limited)}", note))
    rising = [each.location for each in regions if _is_rising(each)]
    return [*facts, Fact("Clearly rising", f"{len(rising)} of {len(regions)}", first_few(rising, 5) if rising else "")]


def _growth(region: ForecastSummary) -> str:
    return f"{math.expm1(7 * region.growth_rate.median):+z.0%}" if region.growth_rate else "–"


def _week(region: ForecastSummary, week: int) -> str:
    quantiles = region.weeks[week].quantiles
    return ranged(quantiles[MEDIAN], quantiles[FAN[0]], quantiles[FAN[-1]])


def _ranking(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Table:
    regions = summary.regions
    first = regions[0]
    columns = {"Region": [each.location for each in regions]}
    if any(each.chance is not None for each in regions):
        columns["Chance over limit"] = ["–" if r.chance is None else chance_in_words(r.chance) for r in regions]
    if not first.share_of:
        columns[f"Highest, per {PER_PEOPLE:,}"] = [amount(highest_rate(r, specs[r.location])) for r in regions]
    columns["Last week"] = ["–" if each.past[-1] is None else amount(each.past[-1]) for each in regions]
    columns["Weekly growth"] = [_growth(each) for each in regions]
    for week in (0, -1):
        columns[f"To {first.weeks[week].date}"] = [_week(each, week) for each in regions]
    if any(each.warnings for each in regions):
        columns["Warnings"] = [str(len(each.warnings) or "") for each in regions]
    pages = page_names(columns["Region"])
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, links=[pages[each.location] for each in regions])


def _chart(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Chart:
    first = summary.regions[0]
    lines = []
    for tone, region in enumerate(summary.regions[:DRAWN]):
        scale = 1.0 if region.share_of else PER_PEOPLE / (region.per or specs[region.location].head_count or 1)
        past = [math.nan if each is None else scale * each for each in region.past[-DRAWN_WEEKS:]]
        days = [0, *((week.date - region.last_date).days for week in region.weeks)]
        medians = [past[-1], *(scale * week.quantiles[MEDIAN] for week in region.weeks)]
        lines.append(Line(short(region.location), range(7 - 7 * len(past), 1, 7), past, "series", tone))
        lines.append(Line("", days, medians, "unstable", tone))
    label = weekly(summary.target, PER_PEOPLE, first.share_of)
    caption = "The dashed lines are the forecasts' medians."
    return Chart("regions", "The first in the ranking", label, lines, caption, start_date=first.last_date)


def describe(specs: Mapping[str, OutbreakSpec], summary: RegionalSummary) -> Document:
    first = summary.regions[0]
    has_limits = any(each.chance is not None for each in summary.regions)
    words = (
        f"{weekly(summary.target, first.per, first.share_of)}, with 90% intervals. The regions are ranked by "
        + "the chance of exceeding their beds, and then by " * has_limits
        + "the highest median of the coming weeks"
        + (". " if first.share_of else ", for their size. ")
        + "In the report, each name leads to that region's own."
    )
    parts = [Part("The ranking", [words, _ranking(specs, summary), _chart(specs, summary)])]
    return Document(f"Forecast by region: {summary.title}", _facts(summary), parts, sources(specs[first.location]))
