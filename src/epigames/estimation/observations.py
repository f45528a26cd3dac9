"""A scenario's `[data]`, on the scenario's own days."""

import datetime
from typing import NamedTuple

from epigames.counts.periods import Periods
from epigames.counts.weekly import a_week_apart
from epigames.errors import InputError
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.sources import Source, Survey
from epigames.schema.spec import Spec
from epigames.schema.surveillance import CENSUS


class Observations(NamedTuple):
    """Everything in `[data]` that lies within the scenario's dates."""

    cases: Periods  # counts of people
    surveys: list[tuple[Survey, Periods]]
    population: int
    warnings: list[str]
    kind: str  # what `cases` counts: one of COUNTS
    others: dict[str, Periods]  # any further kinds of count


def date_of(spec: Spec, day: float) -> datetime.date:
    """The date of one of the scenario's days."""
    assert spec.start_date
    return spec.start_date + datetime.timedelta(days=round(day))


def observations(spec: Spec) -> Observations:
    """The scenario's counts and behaviour series, checked for a fit or for advice."""
    if not (spec.data and spec.counts):
        raise InputError('data is missing: this command needs cases. Add [data], with cases = "cases.csv".')
    if not spec.start_date:
        raise InputError("start_date is missing: cases are matched to days by date. Add the date of day 0.")
    if not (population := spec.head_count):
        raise InputError("population is missing: cases are counts of people. Add how many people there are.")
    warnings = spec.count_warnings()
    check_not_shares(spec)
    series = {kind: counted(spec, kind, warnings) for kind in spec.counts}
    if CENSUS in series:
        series[CENSUS] = a_week_apart(series[CENSUS])
    (kind, cases), *others = series.items()
    if not cases.values.any():
        raise InputError(
            f"data.{kind}: every count in the scenario's dates is zero. Check the value column and the filter."
        )
    surveys = _surveys(spec, warnings)
    return Observations(cases, surveys, population, warnings, kind, others=dict(others))


def _surveys(spec: Spec, warnings: list[str]) -> list[tuple[Survey, Periods]]:
    """Each behaviour series, with its rows inside the scenario's dates. Adds to `warnings`."""
    assert spec.data
    surveys = [
        (survey, _inside(spec, survey, on_days(spec, survey), "data.behaviour", warnings))
        for survey in spec.data.behaviour
    ]
    for survey, periods in surveys:
        wrong = (periods.values < 0) | (periods.values > 1)
        if survey.kind == "share" and wrong.any():
            raise InputError(
                f"data.behaviour: {periods.values[wrong][0]:g} on {date_of(spec, periods.end[wrong][0])} is not a "
                "share. Use values from 0 to 1, or with a percent sign. For mobility and the like, set "
                'kind = "index".'
            )
    return surveys


def counted(spec: Spec, kind: str, warnings: list[str]) -> Periods:
    """One series in people, without its negative counts, for the days that the model follows. Adds to `warnings`."""
    source = spec.counts[kind]
    key = f"data.{kind}"
    periods = in_people(spec, kind)
    if isinstance(spec, OutbreakSpec) and spec.lead_days:
        periods = periods.where(periods.begin >= spec.lead_days)
        if not periods.end.size and not spec.judged(kind).odd:
            raise InputError(
                f"{key}: none of its counts is both recent and complete. Raise data.recent_weeks, lower "
                "data.incomplete_days, or remove this series."
            )
    if periods.end.size or not spec.judged(kind).odd:
        periods = _inside(spec, source, periods, key, warnings)
    if source.synthetic:
        warnings.append(Reason("synthetic", kind=kind))
    if (negative := periods.values < 0).any():
        warnings.append(Reason("negative_counts", dates=[str(date_of(spec, day)) for day in periods.end[negative]]))
    return periods.where(~negative)


def check_not_shares(spec: Spec) -> None:
    """Refuse a series that is a share of visits."""
    for kind, source in spec.counts.items():
        if source.whole:
            raise InputError(
                f"data.{kind}: its values are a share of visits, which does not say how many people are ill. Only a "
                f"forecast can use that, and alone. Give counts, or for rates set data.{kind}.per and share = false."
            )


def day_zero(spec: Spec) -> int:
    """The ordinal of the scenario's first date."""
    return date_of(spec, 0).toordinal()


def in_people(spec: Spec, kind: str) -> Periods:
    """Every row of a series that is fit for use, in people, also from before day 0."""
    return spec.judged(kind).periods.counted_from(day_zero(spec))


def on_days(spec: Spec, source: Source) -> Periods:
    """Every row of a series as it stands in the file, on the scenario's days."""
    return source.history.rows.counted_from(day_zero(spec))


def _inside(spec: Spec, source: Source, periods: Periods, key: str, warnings: list[str]) -> Periods:
    """The periods that end within the scenario's dates. Adds to `warnings` if there are others."""
    first, last = date_of(spec, 0), date_of(spec, spec.days)
    inside = (periods.end >= 0) & (periods.end <= spec.days)
    if not inside.any():
        span = f"its dates run from {source.series[0][0]} to {source.series[-1][0]}" if source.series else "it is empty"
        raise InputError(
            f"{key}: {span}, and the scenario runs from {first} to {last}. Move start_date, or raise days."
        )
    if not inside.all():
        warnings.append(Reason("rows_outside", count=(~inside).sum(), key=key, first=first, last=last))
    return periods.where(inside)
