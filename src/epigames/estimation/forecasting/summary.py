"""A forecast's `summary.json`."""

import datetime

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.estimation.forecasting.doubts import forecast_warnings
from epigames.estimation.forecasting.hub import Submission
from epigames.estimation.forecasting.places import MOST_WEEKS, Made
from epigames.estimation.forecasting.scores import FAN, LEVELS
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.ahead import Ahead
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.schema.spec import Spec
from epigames.simulation.summary import Heading, Record

NOTICEABLE_REVISION = 0.005  # a smaller change to the last count is not reported


class Interval(Record):
    """A median with its 90% interval."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Array) -> "Interval":
        low, median, high = np.quantile(values, (0.05, 0.5, 0.95))
        return cls(low=low, median=median, high=high)


class Week(Record):
    """The forecast of one week."""

    horizon: int  # 1 for the week after the reference date
    date: datetime.date  # its last day
    quantiles: tuple[float, ...]  # at each of the forecast's `levels`
    model: Interval | None  # None for a share of visits
    trend: Interval
    seasons_effect: float  # the factor by which earlier years move the trend
    beds: tuple[float, ...] | None  # in use on that day, at the same levels
    regression: Interval | None = None
    chance: float | None = None  # that the beds have exceeded the limit by then


class ForecastSummary(Heading):
    """The `summary.json` of one place's forecast."""

    command: str = "forecast"
    target: str  # "admissions", "cases", "deaths" or "beds"
    per: float | None  # the values are rates per so many people, as in the file
    location: str
    reference_date: datetime.date
    levels: tuple[float, ...]
    weeks: tuple[Week, ...]
    model_weight: float
    reproduction_number: Interval | None  # this and the next are None once the counts have fallen to nothing
    growth_rate: Interval | None  # a day
    beds: Interval | None  # in use on `beds_date`
    last_date: datetime.date
    past: tuple[float | None, ...]  # the weekly totals up to `last_date`, for at most a year
    regression_weight: float = 0.0
    learnt_from: int = 1  # regions, with its own
    share_of: float | None = None  # the values are a share of visits, out of so many
    revision: float | None = None  # the factor by which the last count was raised, as earlier ones were revised
    beds_date: datetime.date | None = None  # `last_date`, or that of a newer census
    stay_days: float | None = None  # as learnt from the census and the admissions
    bed_limit: float | None = None
    chance: float | None = None  # that the beds exceed it, on `beds_date` or by the last week
    hub: Submission | None = None


def check(spec: Spec, weeks: int) -> OutbreakSpec:
    """Return the scenario if so many weeks of it can be forecast, and refuse it otherwise."""
    if not isinstance(spec, OutbreakSpec):
        raise InputError(
            f'model = "{spec.model}": a forecast needs model = "outbreak". Start from the example flu or covid.'
        )
    if isinstance(weeks, bool) or not isinstance(weeks, int | np.integer) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(f"weeks = {weeks}: it must be a whole number from 1 to {MOST_WEEKS}.")
    if not (spec.counts or spec.regions):
        raise InputError("data is missing: a forecast needs counts. Add --admissions FILE, or --set data.cases=FILE.")
    if not spec.start_date:
        raise InputError("start_date is missing: counts are matched to days by date. Add the date of day 0.")
    return spec


def _weeks(made: Made, ahead: Ahead) -> tuple[Week, ...]:
    """The weeks after the date of the forecast, as yet without their beds."""
    blend, skipped = made
    target = blend.target
    effects = blend.seasons_effect()

    def interval(quantiles: Array) -> Interval:
        low, _, median, _, high = target.as_reported(quantiles[FAN])
        return Interval(low=low, median=median, high=high)

    return tuple(
        Week(
            horizon=week - skipped + 1,
            date=date_of(blend.spec, blend.ends[week]),
            quantiles=target.as_reported(ahead.counts[week]).tolist(),
            model=None if target.is_share else interval(blend.of_model[week]),
            trend=interval(blend.of_trend[week]),
            regression=interval(blend.of_regression[week]),
            seasons_effect=effects[week],
            beds=None,
        )
        for week in range(skipped, ahead.ends.size)
    )


def summary_of(made: Made, weeks_ahead: int, location: str) -> ForecastSummary:
    """Summarise so many weeks of one place's forecast."""
    blend, skipped = made
    spec = blend.spec
    target = blend.target
    source = spec.counts[target.kind]
    ahead = Ahead(made, weeks_ahead)
    weeks = _weeks(made, ahead)
    growth = None if target.has_ended else blend.growth()
    summary = ForecastSummary(
        model=spec.model,
        title=spec.title,
        warnings=tuple(forecast_warnings(made)),
        target=target.kind,
        per=None if target.is_share else source.per,
        share_of=source.whole,
        location=location,
        reference_date=date_of(spec, blend.ends[skipped] - 7),
        levels=LEVELS.tolist(),
        weeks=weeks,
        model_weight=blend.weights.model,
        regression_weight=blend.weights.regression,
        learnt_from=blend.regions,
        reproduction_number=Interval.of(growth.reproduction_number) if growth else None,
        growth_rate=Interval.of(growth.rate) if growth else None,
        last_date=date_of(spec, target.last),
        past=target.past_year(),
        revision=_revision(spec, target.kind),
        beds=None,
    )
    return _with_beds(summary, ahead) if spec.has_beds and not target.is_share else summary


def _revision(spec: OutbreakSpec, kind: str) -> float | None:
    """The factor by which the last count was raised for coming revisions, if that is worth telling."""
    judged = spec.judged(kind)
    factor = float(judged.revision[-1])
    return factor if abs(factor - 1) > NOTICEABLE_REVISION and not judged.handling.incomplete_days else None


def _with_beds(summary: ForecastSummary, ahead: Ahead) -> ForecastSummary:
    """Add the beds, and the chance that they exceed the limit, to the summary and to each of its weeks."""
    spec = ahead.blend.spec
    first = ahead.worlds.first_day
    limit = spec.planned.bed_limit if spec.is_tested else None
    days = ahead.ends[-len(summary.weeks) :].astype(int) - first
    is_census = ahead.blend.target.is_census
    quantiles = ahead.counts[-days.size :] if is_census else np.quantile(ahead.beds[days], LEVELS, axis=1).T
    highest = np.maximum.accumulate(ahead.beds)[days]
    weeks = tuple(
        week.model_copy(
            update={
                "beds": tuple(np.round(beds, 1).tolist()),
                "chance": float(np.mean(peaks > limit)) if limit else None,
            }
        )
        for week, beds, peaks in zip(summary.weeks, quantiles, highest, strict=True)
    )
    return summary.model_copy(
        update={
            "weeks": weeks,
            "beds": Interval.of(ahead.beds[0]),
            "beds_date": date_of(spec, first),
            "stay_days": spec.learnt_stay,
            "bed_limit": limit,
            "chance": weeks[-1].chance,
        }
    )
