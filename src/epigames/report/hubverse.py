"""Forecasts as the tables of forecast hubs, with a row for each quantile."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from epigames.estimation.forecasting.summary import ForecastSummary
    from epigames.studies.backtest import BacktestSummary

BEDS = "beds in use"
TARGETS = {"admissions": "wk inc hosp", "cases": "wk inc case", "deaths": "wk inc death", "beds": BEDS}
SHARE = "wk share of visits"
HUB_HORIZONS = 4  # from 0, as in CDC's hubs
WEEK = datetime.timedelta(weeks=1)


class Row(NamedTuple):
    """A row of a hub's table. The fields are the hubverse's own columns."""

    reference_date: datetime.date
    target: str
    horizon: int
    target_end_date: datetime.date
    location: str
    output_type: str
    output_type_id: float
    value: float


def table(rows: Iterable[Row]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(Row._fields))


class _Series(NamedTuple):
    """What all the rows of one forecast series share."""

    target: str
    location: str
    levels: Sequence[float]

    def rows(self, reference_date: datetime.date, horizon: int, values: Iterable[float]) -> Iterator[Row]:
        """The rows of one week, `horizon` weeks after the reference date. `values` has one for each level."""
        end = reference_date + horizon * WEEK
        for level, value in zip(self.levels, values, strict=True):
            yield Row(reference_date, self.target, horizon, end, self.location, "quantile", level, value)


def _series(summary: ForecastSummary | BacktestSummary) -> _Series:
    if summary.share_of:
        target = SHARE
    elif summary.per:
        target = f"{TARGETS[summary.target]} rate"
    else:
        target = TARGETS[summary.target]
    return _Series(target, summary.location, summary.levels)


def counts(summary: ForecastSummary) -> Iterator[Row]:
    """The rows of the series that is forecast."""
    for week in summary.weeks:
        yield from _series(summary).rows(summary.reference_date, week.horizon, week.quantiles)


def beds(summary: ForecastSummary) -> Iterator[Row]:
    """The rows of the beds in use, where the forecast has them."""
    for week in summary.weeks:
        if week.beds:
            yield from _series(summary)._replace(target=BEDS).rows(summary.reference_date, week.horizon, week.beds)


def past_forecasts(summary: BacktestSummary) -> Iterator[Row]:
    """The rows of every forecast of a back-test."""
    for each in summary.forecasts:
        series = _series(summary)._replace(location=each.location or summary.location)
        yield from series.rows(each.reference_date, each.horizon, each.quantiles)


def submitted(summary: ForecastSummary, target: str, population: int | None) -> Iterator[Row]:
    """The rows to send to a hub.

    A hub dates a forecast by the end of its first week, and takes whole people or a share of 1.
    """
    series = _series(summary)._replace(target=target)
    people_per_unit = (population or 0) / summary.per if summary.per else 1
    for week in summary.weeks[:HUB_HORIZONS]:
        if summary.share_of:
            values = [each / summary.share_of for each in week.quantiles]
        else:
            values = [round(each * people_per_unit) for each in week.quantiles]
        yield from series.rows(summary.reference_date + WEEK, week.horizon - 1, values)
