"""A scenario with `regions` as a scenario for each, and the `summary.json` of their forecasts."""

import datetime
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from epigames.errors import InputError
from epigames.estimation.forecasting.hub import Submission
from epigames.estimation.forecasting.places import Made, forecasts_on
from epigames.estimation.forecasting.scores import MEDIAN
from epigames.estimation.forecasting.summary import ForecastSummary, summary_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.regions import Region
from epigames.schema.sources import Cases
from epigames.schema.surveillance import COUNTS
from epigames.simulation.summary import Heading

PER_PEOPLE = 100_000
SHARED_POLICY_KEYS = {"risk", "caution", "worlds", "hold_days"}  # a region with its own bed limit keeps these
TOTAL_TOLERANCE = 0.01  # a region with as many people as all the others, to within this, is probably their total


class RegionalSummary(Heading):
    """The `summary.json` of `forecast --regions`."""

    command: str = "forecast --regions"
    target: str
    reference_date: datetime.date
    levels: tuple[float, ...]
    regions: tuple[ForecastSummary, ...]  # the most at risk first
    problems: dict[str, str]  # by region: why it has no forecast
    hub: Submission | None = None


class Split(NamedTuple):
    """A scenario split into its regions. Each field is by the region's name."""

    specs: dict[str, OutbreakSpec]
    problems: dict[str, str]  # why it has no scenario
    warnings: dict[str, list[str]]  # about its rows in the files


def split(spec: OutbreakSpec) -> Split:
    """Make a scenario for each region. It is an error only if no region can have one."""
    assert spec.regions
    sources: dict[str, Cases] = {kind: source for kind in COUNTS if (source := getattr(spec.data, kind, None))}
    if not sources or not all(source.by_region for source in sources.values()):
        raise InputError(
            f'regions: the counts must come from a file with the column "{spec.regions.column}". Give both at once, '
            "as in --regions FILE --admissions FILE."
        )
    found = Split(specs={}, problems={}, warnings={})
    for region in spec.regions.rows:
        try:
            found.specs[region.name], found.warnings[region.name] = _own_scenario(spec, sources, region)
        except InputError as error:
            found.problems[region.name] = str(error)
    if not found.specs:
        raise _none_left(found.problems)
    return found


def _own_scenario(spec: OutbreakSpec, sources: dict[str, Cases], region: Region) -> tuple[OutbreakSpec, list[str]]:
    """One region's scenario, and the warnings about its rows. It can do without any series but the first."""
    if region.problem or not region.population:
        raise InputError(region.problem or "it has no population.")
    counts: dict[str, Cases | None] = {}
    warnings: list[str] = []
    for kind, source in sources.items():
        rows = (source.by_region or {}).get(region.name)
        if not rows:
            raise InputError("it was not among the regions when the counts were read. Give their file again.")
        if rows.problem and not counts:
            raise InputError(rows.problem)
        if rows.problem:
            counts[kind] = None
            warnings.append(Reason("series_left_out", kind=kind, why=rows.problem))
        else:
            counts[kind] = source.of_region(region.name)
            warnings += rows.warnings or ()
    keys: dict[str, Any] = {"population": region.population}
    if region.bed_limit:
        shared = spec.policy.model_dump(include=SHARED_POLICY_KEYS) if spec.policy else {}
        given = {key: value for key, value in shared.items() if value is not None}
        keys["policy"] = given | {"bed_limit": region.bed_limit}
    return spec.with_counts(counts, **keys), warnings


def forecast_regions(
    spec: OutbreakSpec, regions: Split, today: datetime.date | None, weeks: int, advance: Callable[[int], None]
) -> RegionalSummary:
    """Forecast every region that can be. `advance` is told of each one that is done."""
    summaries = []
    problems = dict(regions.problems)
    for name, made in forecasts_on(regions.specs, today, weeks):
        advance(1)
        if isinstance(made, Made):
            own = summary_of(made, weeks, name)
            summaries.append(own.model_copy(update={"warnings": (*regions.warnings[name], *own.warnings)}))
        else:
            problems[name] = str(made)
    if not summaries:
        raise _none_left(problems)
    summaries.sort(key=lambda each: _risk(each, regions.specs[each.location]), reverse=True)
    warnings = (
        *problem_warnings(problems),
        *_doubt_warnings(summaries),
        *_uneven_warnings(summaries, regions.specs),
        *_total_warnings(regions.specs),
    )
    return RegionalSummary(
        model=spec.model,
        title=spec.title,
        warnings=warnings,
        target=summaries[0].target,
        reference_date=summaries[0].reference_date,
        levels=summaries[0].levels,
        regions=tuple(summaries),
        problems=problems,
    )


def _none_left(problems: dict[str, str]) -> InputError:
    """The error for when every region has a problem. It quotes the first."""
    name, problem = next(iter(problems.items()))
    return InputError(f'regions: none can be forecast. For "{name}", {problem}')


def problem_warnings(problems: dict[str, str]) -> list[str]:
    """A warning for each region that was refused."""
    return [Reason("region_refused", region=name, why=why) for name, why in problems.items()]


def _doubt_warnings(summaries: list[ForecastSummary]) -> list[str]:
    """One warning that names the regions with warnings of their own."""
    doubted = [each.location for each in summaries if each.warnings]
    return [Reason("regions_doubted", regions=doubted, several=len(doubted) > 1)] if doubted else []


def _uneven_warnings(summaries: list[ForecastSummary], specs: dict[str, OutbreakSpec]) -> list[str]:
    """A warning if no more than half of the regions have a row for the last date."""
    last = summaries[0].last_date
    own_lasts = []
    for summary in summaries:
        rows = specs[summary.location].counts[summary.target].series
        own_lasts.append(max(date for date, *_ in rows if date <= last))
    own_lasts.sort()
    up_to_date = own_lasts.count(last)
    if up_to_date > len(own_lasts) / 2:
        return []
    return [Reason("regions_uneven", count=up_to_date, last=last, usual=own_lasts[-up_to_date - 1])]


def _total_warnings(specs: dict[str, OutbreakSpec]) -> list[str]:
    """A warning if one region looks like the total of the others."""
    people = {name: spec.head_count or 0 for name, spec in specs.items()}
    largest = max(people, key=people.__getitem__)
    if len(people) > 2 and math.isclose(2 * people[largest], sum(people.values()), rel_tol=TOTAL_TOLERANCE):
        return [Reason("region_is_total", region=largest)]
    return []


def highest_rate(summary: ForecastSummary, spec: OutbreakSpec) -> float:
    """The highest median of the coming weeks: for PER_PEOPLE people, or as the share of visits that it is."""
    highest = max(week.quantiles[MEDIAN] for week in summary.weeks)
    return highest if summary.share_of else highest * PER_PEOPLE / (summary.per or spec.head_count or 1)


def _risk(summary: ForecastSummary, spec: OutbreakSpec) -> tuple[float, float]:
    """What regions are sorted by: the chance of exceeding the bed limit, and then the highest rate."""
    return summary.chance or 0.0, highest_rate(summary, spec)
