"""Repeats the forecast from each past week, on the rows as they stood then, and scores it against what followed."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from epigames.arrays import Array
from epigames.counts.periods import Periods
from epigames.counts.revisions import revision_factors
from epigames.errors import InputError
from epigames.estimation.forecasting.doubts import FEW_WEEKS, synthetic_warnings
from epigames.estimation.forecasting.places import Made, Refusal, forecasts_on
from epigames.estimation.forecasting.scores import FAN, LEVELS, MEDIAN, flat_baseline, weighted_interval_score
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.ahead import Ahead
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.surveillance import CENSUS
from epigames.simulation.summary import Heading, Record

FEW_FORECASTS = 20
FAR_FROM_FINAL = 1.1  # a count that is expected to grow by more is not scored against


class Score(Record):
    """How good a set of forecasts was.

    A relative score is ours over the flat baseline's, so under 1 is better. It is None if that made no error.
    """

    count: int  # of weeks forecast
    wis: float  # the mean weighted interval score, in the file's unit
    relative_wis: float | None
    relative_log_wis: float | None  # on log(1 + count)
    relative_error: float | None  # the median's absolute error, over that of the last count carried on
    coverage_50: float
    coverage_90: float


class Scored(Record):
    """One past forecast of one week, with its scores and those of the flat baseline."""

    reference_date: datetime.date
    horizon: int
    observed: float
    quantiles: tuple[float, ...]
    wis: float
    baseline_wis: float
    log_wis: float
    baseline_log_wis: float
    location: str | None = None  # where there are regions


class BacktestSummary(Heading):
    """The `summary.json` of a back-test."""

    command: str = "forecast --backtest"
    target: str
    per: float | None
    location: str
    levels: tuple[float, ...]
    overall: Score
    by_horizon: dict[int, Score]
    by_part: dict[str, Score]  # "model", "trend" and "regression", each alone
    forecasts: tuple[Scored, ...]
    by_location: dict[str, Score] = Field(default_factory=dict)  # where there are regions
    own_vintages: bool = False  # whether each forecast saw the counts as they were published then
    share_of: float | None = None  # the values are a share of visits, out of so many


class _Case(NamedTuple):
    """One past forecast of one week, before it is scored. Each array holds quantiles, at `LEVELS`."""

    location: str
    reference_date: datetime.date
    horizon: int
    observed: float
    blend: Array
    model: Array
    trend: Array
    regression: Array
    baseline: Array


def _target(spec: OutbreakSpec) -> str:
    """The kind of count that is forecast."""
    return next(iter(spec.counts))


class _Truth:
    """The forecast series as it now stands, without the rows that are still coming in. Days are ordinals."""

    def __init__(self, spec: OutbreakSpec, today: datetime.date | None) -> None:
        assert spec.data
        kind = _target(spec)
        source = spec.counts[kind]
        history = source.history.known_on(today.toordinal()) if today else source.history
        rows = history.rows
        is_complete = rows.end <= rows.end.max(initial=-np.inf) - spec.data.incomplete_days
        is_final = revision_factors(history) <= FAR_FROM_FINAL
        self.rows: Periods = rows.where(is_complete & is_final & (rows.values >= 0))
        self.publications = history.publications
        self.is_level = kind == CENSUS
        self.is_share = bool(source.whole)
        self.first_day = 0 if "start_date" in spec.derived else date_of(spec, 1).toordinal()

    def origins(self) -> Array:
        """The last day of publication in each week, from when there are enough weeks to go on."""
        rows = self.rows
        if not rows.end.size:
            return np.zeros(0)
        days = self.publications if self.publications.size else rows.end
        earliest = max(rows.begin[0] + 7 * FEW_WEEKS, days[0], self.first_day)
        weeks_back = np.ceil(max(days[-1] - rows.end[-1] + 1, 0) / 7)  # to a day with a row after it
        latest = days[-1] - 7 * weeks_back
        weekly = np.arange(latest, earliest - 1, -7)
        return np.unique(days[np.searchsorted(days, weekly, side="right") - 1])

    def in_week(self, end: float) -> float | None:
        """The value of the week that ends on that day, or None unless whole rows cover just that week."""
        days = 1 if self.is_level else 7
        week = self.rows.where(slice(*np.searchsorted(self.rows.end, [end - days, end], side="right")))
        is_whole = (week.end - week.begin).sum() == days and week.begin[0] == end - days
        if not is_whole:
            return None
        return float(week.values.mean() if self.is_share else week.values.sum())


class Backtesting:
    """A back-test of one or more places. Its `origins` are the past dates from which it forecasts."""

    def __init__(self, places: Mapping[str, OutbreakSpec], today: datetime.date | None) -> None:
        self.places = places
        self.first_place = next(iter(places.values()))
        self.truths = {name: _Truth(spec, today) for name, spec in places.items()}
        longest = max((truth.origins() for truth in self.truths.values()), key=len)
        self.origins = [datetime.date.fromordinal(round(day)) for day in longest]

    def run(self, weeks: int, location: str | None, advance: Callable[[int], None]) -> BacktestSummary:
        """Forecast so many weeks from each origin, and score that. `location` is None where the places are regions."""
        cases: dict[tuple[str, datetime.date, int], _Case] = {}
        refusals: list[Refusal] = []
        for date in self.origins:
            advance(1)
            for name, made in forecasts_on(self.places, date, weeks):
                if isinstance(made, Made):
                    for case in self._cases(name, made, weeks):
                        cases[name, case.reference_date, case.horizon] = case
                else:
                    refusals.append(made)
        if cases:
            return self._summary(list(cases.values()), refusals, location)
        if refusals:
            raise refusals[-1]
        raise InputError(
            f"data.{_target(self.first_place)}: a back-test needs {FEW_WEEKS} weeks of "
            "counts to start from, and then a whole week to score. Use a longer series, or one with more vintages."
        )

    def _cases(self, name: str, made: Made, weeks: int) -> Iterator[_Case]:
        """A case for each week of this forecast whose count is now known."""
        blend = made.blend
        skipped = made.skipped
        spec = blend.spec
        target = blend.target
        # The baseline is of the counts as they were published, so that it is the same whatever we make of them.
        handling = spec.judged(target.kind).handling._replace(learns_revisions=False, keeps_odd_weeks=True)
        published = spec.counts[target.kind].judged(handling).weeks(date_of(spec, target.last).toordinal())
        baseline = flat_baseline(published.totals, blend.ends.size)
        blended = Ahead(made, weeks).counts
        reference_date = date_of(spec, blend.ends[skipped] - 7)
        for horizon, week in enumerate(range(skipped, skipped + weeks), 1):
            observed = self.truths[name].in_week(date_of(spec, blend.ends[week]).toordinal())
            if observed is not None:
                yield _Case(
                    location=name,
                    reference_date=reference_date,
                    horizon=horizon,
                    observed=observed,
                    blend=target.as_reported(blended[week]),
                    model=target.as_reported(blend.of_model[week]),
                    trend=target.as_reported(blend.of_trend[week]),
                    regression=target.as_reported(blend.of_regression[week]),
                    baseline=target.as_reported(baseline[week]),
                )

    def _summary(self, cases: list[_Case], refusals: list[Refusal], location: str | None) -> BacktestSummary:
        spec = self.first_place
        kind = _target(spec)
        source = spec.counts[kind]
        has_regions = location is None
        parts = ("trend", "regression") if source.whole else ("model", "trend", "regression")
        regions = dict.fromkeys(case.location for case in cases) if has_regions else {}
        warnings = [] if has_regions else [*synthetic_warnings(spec), *spec.count_warnings()]
        if (made_on := len({case.reference_date for case in cases})) < FEW_FORECASTS:
            warnings.append(Reason("few_forecasts", count=made_on))
        if refusals:
            warnings.append(Reason("weeks_refused", count=len(refusals), why=str(refusals[-1])))
        return BacktestSummary(
            model=spec.model,
            title=spec.title,
            warnings=tuple(warnings),
            target=kind,
            per=None if source.whole else source.per,
            share_of=source.whole,
            location=location or "all regions",
            levels=LEVELS.tolist(),
            overall=_score(cases),
            by_horizon={
                horizon: _score([case for case in cases if case.horizon == horizon])
                for horizon in sorted({case.horizon for case in cases})
            },
            by_part={part: _score(cases, part) for part in parts},
            by_location={name: _score([case for case in cases if case.location == name]) for name in regions},
            forecasts=tuple(_scored(case, has_regions) for case in cases),
            own_vintages=any(truth.publications.size for truth in self.truths.values()),
        )


class _Errors(NamedTuple):
    """How far each of several forecasts was from what followed."""

    wis: Array
    log_wis: Array  # on log(1 + count)
    of_median: Array


def _errors(quantiles: Array, observed: Array) -> _Errors:
    """`quantiles` has a row for each forecast."""
    return _Errors(
        wis=weighted_interval_score(quantiles, observed),
        log_wis=weighted_interval_score(np.log1p(quantiles), np.log1p(observed)),
        of_median=abs(quantiles[:, MEDIAN] - observed),
    )


def _relative(ours: Array, baseline: Array) -> float | None:
    return ours.sum() / baseline.sum() if baseline.any() else None


def _score(cases: Sequence[_Case], part: str = "blend") -> Score:
    """The score of these cases: of the forecast, or of the one `part` of it alone."""
    observed = np.array([case.observed for case in cases])
    quantiles = np.array([getattr(case, part) for case in cases])
    ours = _errors(quantiles, observed)
    flat = _errors(np.array([case.baseline for case in cases]), observed)
    lowest, low, _, high, highest = quantiles[:, FAN].T
    return Score(
        count=len(cases),
        wis=ours.wis.mean(),
        relative_wis=_relative(ours.wis, flat.wis),
        relative_log_wis=_relative(ours.log_wis, flat.log_wis),
        relative_error=_relative(ours.of_median, flat.of_median),
        coverage_50=np.mean((low <= observed) & (observed <= high)),
        coverage_90=np.mean((lowest <= observed) & (observed <= highest)),
    )


def _scored(case: _Case, has_regions: bool) -> Scored:
    errors = _errors(np.array([case.blend, case.baseline]), np.full(2, case.observed))
    wis, baseline_wis = errors.wis
    log_wis, baseline_log_wis = errors.log_wis
    return Scored(
        reference_date=case.reference_date,
        horizon=case.horizon,
        observed=case.observed,
        quantiles=case.blend.tolist(),
        wis=wis,
        baseline_wis=baseline_wis,
        log_wis=log_wis,
        baseline_log_wis=baseline_log_wis,
        location=case.location if has_regions else None,
    )
