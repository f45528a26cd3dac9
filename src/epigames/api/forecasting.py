"""Forecasts of the coming weeks, and their back-test."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, cast, overload

from epigames.api import store
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, checked, explained, region_pages
from epigames.attributes import Key
from epigames.data.files.provenance import Provenance
from epigames.errors import InputError
from epigames.report import hubverse
from epigames.report.files import Content
from epigames.report.series import frame_to_csv, table_file
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Date, Name
from epigames.schema.regions import NO_LOCATION

if TYPE_CHECKING:
    import pandas as pd

    from epigames.estimation.forecasting.hub import Submission
    from epigames.estimation.forecasting.regions import RegionalSummary
    from epigames.estimation.forecasting.summary import ForecastSummary, Interval, Week
    from epigames.models.outbreak.keys import OutbreakSpec
    from epigames.report.document import Document
    from epigames.studies.backtest import BacktestSummary, Score, Scored


class Forecast(ScenarioResult["ForecastSummary"]):
    """What `forecast` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    target: Key[str] = Key()
    per: Key[float | None] = Key()
    location: Key[str] = Key()
    reference_date: Key[datetime.date] = Key()
    levels: Key[tuple[float, ...]] = Key()
    weeks: Key[tuple[Week, ...]] = Key()
    model_weight: Key[float] = Key()
    reproduction_number: Key[Interval | Any] = Key()  # this and the next are None once the counts have ended
    growth_rate: Key[Interval | Any] = Key()
    beds: Key[Interval | None] = Key()
    last_date: Key[datetime.date] = Key()
    past: Key[tuple[float | None, ...]] = Key()
    regression_weight: Key[float] = Key()
    learnt_from: Key[int] = Key()
    share_of: Key[float | None] = Key()
    revision: Key[float | None] = Key()
    beds_date: Key[datetime.date | None] = Key()
    stay_days: Key[float | None] = Key()
    bed_limit: Key[float | None] = Key()
    chance: Key[float | None] = Key()
    hub: Key[Submission | None] = Key()

    def _places(self) -> Sequence[Forecast]:
        """The forecast of each place that it covers."""
        return [self]

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `forecast.csv`, in the hubverse layout."""
        return hubverse.table(row for place in self._places() for row in hubverse.counts(place._summary))

    def _document(self) -> Document:
        from epigames.report.views.forecasting.forecast import describe

        return describe(cast("OutbreakSpec", self._scenario._spec), self._summary)

    def _files(self) -> Mapping[str, Content]:
        beds = (row for place in self._places() for row in hubverse.beds(place._summary))
        files = {"forecast.csv": table_file(self.to_pandas()), "beds.csv": table_file(hubverse.table(beds))}
        if hub := self._summary.hub:
            rows = [
                row
                for place in self._places()
                for row in hubverse.submitted(place._summary, hub.target, place._scenario._spec.head_count)
            ]
            # This one is for a hub's programs, so it never gets a byte-order mark.
            files[f"{rows[0].reference_date}-{hub.model_id}.csv"] = frame_to_csv(hubverse.table(rows)).encode()
        return files

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.estimation.forecasting.summary import ForecastSummary

        return cls(scenario, store.read_summary(folder, ForecastSummary))


class RegionalForecast(Forecast):
    """What `forecast` returns for a scenario with `regions`. The figures are in each region's own `Forecast`."""

    problems: Key[dict[str, str]] = Key()

    @property
    def _regional(self) -> RegionalSummary:
        return cast("RegionalSummary", self._summary)

    @cached_property
    def regions(self) -> dict[str, Forecast]:
        """Each region's forecast, by name, with the most at risk first."""
        from epigames.estimation.forecasting.regions import split

        specs = split(cast("OutbreakSpec", self._scenario._spec)).specs
        return {
            each.location: Forecast(self._scenario._with_spec(specs[each.location], Provenance()), each)
            for each in self._regional.regions
        }

    def _places(self) -> Sequence[Forecast]:
        return list(self.regions.values())

    def _document(self) -> Document:
        from epigames.report.views.forecasting.regions import describe

        specs = {name: cast("OutbreakSpec", each._scenario._spec) for name, each in self.regions.items()}
        return describe(specs, self._regional)

    def _files(self) -> Mapping[str, Content]:
        return {**super()._files(), **region_pages(self.regions)}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.estimation.forecasting.regions import RegionalSummary

        return cls(scenario, cast("ForecastSummary", store.read_summary(folder, RegionalSummary)))


class Backtest(ScenarioResult["BacktestSummary"]):
    """What `forecast(backtest=True)` returns. Its attributes mirror `summary.json`."""

    target: Key[str] = Key()
    per: Key[float | None] = Key()
    location: Key[str] = Key()
    levels: Key[tuple[float, ...]] = Key()
    overall: Key[Score] = Key()
    by_horizon: Key[dict[int, Score]] = Key()
    by_part: Key[dict[str, Score]] = Key()
    forecasts: Key[tuple[Scored, ...]] = Key()
    by_location: Key[dict[str, Score]] = Key()
    own_vintages: Key[bool] = Key()
    share_of: Key[float | None] = Key()

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `scores.csv`: one for each past forecast and horizon."""
        import pandas as pd

        return pd.DataFrame([each.model_dump(exclude={"quantiles"}, exclude_none=True) for each in self.forecasts])

    def _document(self) -> Document:
        from epigames.report.views.forecasting.backtest import describe

        return describe(self._summary)

    def _files(self) -> dict[str, bytes]:
        made = hubverse.table(hubverse.past_forecasts(self._summary))
        return {"scores.csv": table_file(self.to_pandas()), "forecast.csv": table_file(made)}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.backtest import BacktestSummary

        return cls(scenario, store.read_summary(folder, BacktestSummary))


@overload
def forecast(
    scenario: Source,
    *,
    weeks: int = ...,
    today: datetime.date | str | None = ...,
    backtest: Literal[False] = ...,
    location: str = ...,
    hub: str | None = ...,
    hub_target: str | None = ...,
    progress: bool = ...,
) -> Forecast: ...


@overload
def forecast(
    scenario: Source,
    *,
    weeks: int = ...,
    today: datetime.date | str | None = ...,
    backtest: Literal[True],
    location: str = ...,
    hub: str | None = ...,
    hub_target: str | None = ...,
    progress: bool = ...,
) -> Backtest: ...


@overload
def forecast(
    scenario: Source,
    *,
    weeks: int = ...,
    today: datetime.date | str | None = ...,
    backtest: bool,
    location: str = ...,
    hub: str | None = ...,
    hub_target: str | None = ...,
    progress: bool = ...,
) -> Forecast | Backtest: ...


def forecast(
    scenario: Source,
    *,
    weeks: int = 4,
    today: datetime.date | str | None = None,
    backtest: bool = False,
    location: str = NO_LOCATION,
    hub: str | None = None,
    hub_target: str | None = None,
    progress: bool = False,
) -> Forecast | Backtest:
    """Forecast the coming weeks' admissions, cases, deaths or bed census, from the counts so far.

    The quantiles of a filtered `outbreak` model, a damped trend and a regression are averaged in logs.

    Args:
        scenario: An `outbreak` scenario with `[data]`, the path of one, or an example such as "flu" or "covid".
        weeks: How many weeks ahead, from 1 to 26.
        today: Only the rows up to this date are used. By default, all.
        backtest: Whether to forecast from each past week instead, and score that against a flat baseline.
        location: What that column of `forecast.csv` holds.
        hub: "TEAM-MODEL". Saving then also writes the file that a forecast hub takes.
        hub_target: The hub's name for what is forecast. By default, as in CDC's hubs, such as "wk inc flu hosp".
        progress: Whether to show the progress of a back-test, or of regions, on standard error.

    Returns:
        A `Forecast`, whose `to_pandas()` has 23 quantiles a week in the hubverse layout. For a scenario with
        `regions`, it is a `RegionalForecast`. With `backtest`, a `Backtest`, with its scores `overall` and
        `by_horizon`.

    Example:
        >>> made = eg.forecast("flu", weeks=2)
        >>> made.reference_date, made.to_pandas().shape
        (datetime.date(2026, 12, 5), (46, 8))
    """
    from epigames.estimation.forecasting import summary as forecasting
    from epigames.estimation.forecasting.hub import check_request

    scenario = as_scenario(scenario, takes_regions=True)
    date = checked("today", Date, today)
    location = checked("location", Name, location)
    check_request(hub, checked("hub_target", Name, hub_target), backtest)
    with explained(scenario):
        spec = forecasting.check(scenario._spec, weeks)
        if spec.regions and location != NO_LOCATION:
            raise InputError(f"location = {location}: with regions, each has its own name. Leave out --location.")
        if backtest:
            return Backtest(scenario, _backtest(spec, date, weeks, location, progress))
        if spec.regions:
            made = _for_regions(scenario, date, weeks, progress)
        else:
            made = _for_one_place(scenario, date, weeks, location)
        return _for_hub(made, hub, hub_target) if hub else made


def _for_one_place(scenario: Scenario, today: datetime.date | None, weeks: int, location: str) -> Forecast:
    from epigames.estimation.forecasting.places import forecast_on
    from epigames.estimation.forecasting.summary import summary_of

    made = forecast_on(cast("OutbreakSpec", scenario._spec), today, weeks)
    return Forecast(scenario, summary_of(made, weeks, location))


def _for_regions(scenario: Scenario, today: datetime.date | None, weeks: int, progress: bool) -> Forecast:
    from epigames.estimation.forecasting.regions import forecast_regions, split

    spec = cast("OutbreakSpec", scenario._spec)
    regions = split(spec)
    with progress_bar("Forecasting", len(regions.specs), progress) as advance:
        summary = forecast_regions(spec, regions, today, weeks, advance)
    return RegionalForecast(scenario, cast("ForecastSummary", summary))


def _for_hub(made: Forecast, model_id: str, target: str | None) -> Forecast:
    """The forecast, marked so that saving it also writes the file that a hub takes."""
    from epigames.estimation.forecasting import hub

    first, *_ = made._places()
    hub.check_submission(made.reference_date, [place.location for place in made._places()])
    target = target or hub.target_name(made.title, made.target, bool(first.share_of))
    summary = made._summary.model_copy(update={"hub": hub.Submission(model_id=model_id, target=target)})
    return type(made)(made.scenario, summary)


def _backtest(
    spec: OutbreakSpec, today: datetime.date | None, weeks: int, location: str, progress: bool
) -> BacktestSummary:
    from epigames.estimation.forecasting.regions import Split, problem_warnings, split
    from epigames.studies.backtest import Backtesting

    places = split(spec) if spec.regions else Split({location: spec}, {}, {})
    testing = Backtesting(places.specs, today)
    with progress_bar("Forecasting", len(testing.origins), progress) as advance:
        summary = testing.run(weeks, None if spec.regions else location, advance)
    return summary.model_copy(update={"warnings": (*problem_warnings(places.problems), *summary.warnings)})
