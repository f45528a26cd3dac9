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


class RegionalSummary(Heading):
    command: str = "forecast --regions"
    target: str
    reference_date: datetime.date
    levels: tuple[float, ...]
    regions: tuple[ForecastSummary, ...]  # the most at risk first
    problems: dict[str, str]  # by region: why it has no forecast
    hub: Submission | None = None


class Split(NamedTuple):
    """By region."""

    specs: dict[str, OutbreakSpec]
    problems: dict[str, str]
    warnings: dict[str, list[str]]  # about its rows in the files


def split(spec: OutbreakSpec) -> Split:
    assert spec.regions
    sources: dict[str, Cases] = {kind: source for kind in COUNTS if (source := getattr(spec.data, kind, None))}
    if not sources or not all(source.by_region for source in sources.values()):
        raise InputError(
            f'regions: the counts must come from a file with the column "{spec.regions.column}". Give both at once, '
            "as in --regions FILE --admissions FILE."
        )
    found = Split({}, {}, {})
    for region in spec.regions.rows:
        try:
            found.specs[region.name], found.warnings[region.name] = _own_scenario(spec, sources, region)
        except InputError as error:
            found.problems[region.name] = str(error)
    if not found.specs:
        raise _none_left(found.problems)
    return found


def _own_scenario(spec: OutbreakSpec, sources: dict[str, Cases], region: Region) -> tuple[OutbreakSpec, list[str]]:
    """With the warnings about its rows. It can do without any series but the first."""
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
        counts[kind] = None if rows.problem else source.of_region(region.name)
        warnings += [Reason("series_left_out", kind=kind, why=rows.problem)] if rows.problem else rows.warnings or ()
    keys: dict[str, Any] = {"population": region.population}
    if region.bed_limit:
        kept = spec.policy.model_dump(include={"risk", "caution", "worlds", "hold_days"}) if spec.policy else {}
        keys["policy"] = {key: value for key, value in kept.items() if value is not None} | {
            "bed_limit": region.bed_limit
        }
    return spec.with_counts(counts, **keys), warnings


def forecast_regions(
    spec: OutbreakSpec, regions: Split, today: datetime.date | None, weeks: int, advance: Callable[[int], None]
) -> RegionalSummary:
    summaries, problems = [], dict(regions.problems)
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
    return RegionalSummary(
        model=spec.model,
        title=spec.title,
        warnings=(*problem_warnings(problems), *_doubt_warnings(summaries), *_set_warnings(summaries, regions.specs)),
        target=summaries[0].target,
        reference_date=summaries[0].reference_date,
        levels=summaries[0].levels,
        regions=tuple(summaries),
        problems=problems,
    )


def _none_left(problems: dict[str, str]) -> InputError:
    name, problem = next(iter(problems.items()))
    return InputError(f'regions: none can be forecast. For "{name}", {problem}')


def problem_warnings(problems: dict[str, str]) -> list[str]:
    return [Reason("region_refused", region=name, why=why) for name, why in problems.items()]


def _doubt_warnings(summaries: list[ForecastSummary]) -> list[str]:
    doubted = [each.location for each in summaries if each.warnings]
    return [Reason("regions_doubted", regions=doubted, several=len(doubted) > 1)] if doubted else []


def _set_warnings(summaries: list[ForecastSummary], specs: dict[str, OutbreakSpec]) -> list[str]:
    """About the regions taken together."""
    found: list[str] = []
    last = summaries[0].last_date
    own_lasts = sorted(
        max(row[0] for row in specs[each.location].counts[each.target].series if row[0] <= last) for each in summaries
    )
    if (count := own_lasts.count(last)) <= len(own_lasts) / 2:
        found.append(Reason("regions_uneven", count=count, last=last, usual=own_lasts[-count - 1]))
    people = {name: spec.head_count or 0 for name, spec in specs.items()}
    largest = max(people, key=people.__getitem__)
    if len(people) > 2 and math.isclose(2 * people[largest], sum(people.values()), rel_tol=0.01):
        found.append(Reason("region_is_total", region=largest))
    return found


def highest_rate(summary: ForecastSummary, spec: OutbreakSpec) -> float:
    """The highest median of the coming weeks: for PER_PEOPLE people, or as the share of visits that it is."""
    highest = max(week.quantiles[MEDIAN] for week in summary.weeks)
    return highest if summary.share_of else highest * PER_PEOPLE / (summary.per or spec.head_count or 1)


def _risk(summary: ForecastSummary, spec: OutbreakSpec) -> tuple[float, float]:
    return summary.chance or 0.0, highest_rate(summary, spec)
