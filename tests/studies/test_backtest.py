"""The back-test, against `scoringrules` and closed forms."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import epigames as eg
from epigames.estimation.forecasting.scores import LEVELS, flat_baseline
from epigames.schema import sources

FLU = eg.load("flu")
ROWS = FLU.data.admissions.series[8:30]
SCENARIO = FLU.set({"data.admissions.series": ROWS})


@pytest.fixture(scope="module")
def tested():
    return eg.forecast(SCENARIO, backtest=True)


def from_intervals(observed, quantiles):
    """Equation 1 of Bracher et al., with the interval scores of `scoringrules`."""
    import scoringrules  # it compiles as it loads, which only the worker that gets here should wait for

    alphas = 2 * LEVELS[:11]
    scores = [
        scoringrules.interval_score(observed, quantiles[:, k], quantiles[:, -1 - k], alpha, backend="numpy")
        for k, alpha in enumerate(alphas)
    ]
    return (abs(observed - quantiles[:, 11]) / 2 + alphas / 2 @ np.array(scores)) / 11.5


def test_the_score_is_that_of_scoringrules(tested):
    import scoringrules

    quantiles, table = np.array([each.quantiles for each in tested.forecasts]), tested.to_pandas()
    observed = table.observed.to_numpy()
    for column, scale in (("wis", np.asarray), ("log_wis", np.log1p)):
        ours, y, q = table[column].to_numpy(), scale(observed), scale(quantiles)
        assert ours == approx(from_intervals(y, q), rel=1e-12)
        assert ours == approx(scoringrules.crps_quantile(y, q, LEVELS, backend="numpy"), rel=1e-12)
    second = table[table.horizon == 2]
    assert tested.by_horizon[2].relative_wis == approx(second.wis.sum() / second.baseline_wis.sum())
    assert tested.overall.relative_log_wis == approx(table.log_wis.sum() / table.baseline_log_wis.sum())
    assert tested.overall.coverage_90 == np.mean((quantiles[:, 2] <= observed) & (observed <= quantiles[:, 20]))


def test_each_past_forecast_is_the_one_from_a_file_that_ended_then(tested):
    for each in tested.forecasts[::17]:
        then = FLU.set({"data.admissions.series": [row for row in ROWS if row[0] <= each.reference_date]})
        week = eg.forecast(then).weeks[each.horizon - 1]
        assert (each.quantiles, each.observed) == (week.quantiles, {row[0]: row[1] for row in ROWS}[week.date])
    assert [score.count for score in tested.by_horizon.values()] == [16, 15, 14, 13]


def test_the_flat_baseline_of_a_random_walk_is_normal():
    walk = 5000 + np.random.default_rng(0).normal(0, 10, 3000).cumsum()
    expected = stats.norm.ppf(LEVELS, walk[-1], 10 * np.sqrt([[1], [2], [3], [4]]))
    assert flat_baseline(walk, 4)[:, 2:-2] == approx(expected[:, 2:-2], abs=1.5)


def test_a_week_with_a_gap_or_still_coming_in_is_not_scored():
    days = pd.date_range("2026-01-05", periods=77).date
    rows = [[day, 10, 1] for day in days if day != days[60]]
    found = eg.forecast(FLU.set({"data.admissions.series": rows, "data.incomplete_days": 7}), weeks=1, backtest=True)
    ends = [each.reference_date + datetime.timedelta(days=7) for each in found.forecasts]
    assert ends == [days[48], days[55], days[69]]
    assert found.overall.relative_wis is None  # the flat baseline made no error
    assert "no better than" in str(found)


def test_the_command_saves_a_result_that_opens(cli, tmp_path):
    summary = cli("forecast", "flu", "--backtest", "--today", "2024-10-05", "--out", tmp_path, "--json").json()
    assert eg.load_result(tmp_path).to_dict() == summary
    assert max(pd.read_csv(tmp_path / "forecast.csv").target_end_date) == "2024-10-05"
    assert cli("forecast", "flu", "--out", tmp_path).status == 2


def test_the_rows_are_not_checked_or_converted_again_for_each_week(monkeypatch):
    """That made the time grow with the square of the series' length."""
    scenario = FLU.set({"data.admissions.series": ROWS[:10]})
    passes = []

    def counted(rows):  # the check of a series begins by sorting it
        passes.append(rows)
        return sorted(rows)

    def converted(series):
        passes.append(series)
        return convert(series)

    convert = sources.Series._periods
    monkeypatch.setattr(sources, "sorted", counted, raising=False)
    monkeypatch.setattr(sources.Series, "_periods", converted)
    assert eg.forecast(scenario, weeks=1, backtest=True).overall.count == 4
    assert len(passes) <= 1
    FLU.set({"data.admissions.series": ROWS[:10]})
    assert ROWS[:10] in passes  # so a check would have been noticed
