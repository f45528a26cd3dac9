"""Counts as agencies publish them. The files in `faults/` are made up, and their right results are known."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epigames as eg

FAULTS = Path(__file__).parent / "faults"
FLU = eg.load("flu")
MEDIAN = 11


def given(name, kind="admissions", keys=(), **options):
    return FLU.set({f"data.{kind}": {"file": str(FAULTS / f"{name}.csv")} | options} | dict(keys))


def next_week(made):
    return made.weeks[0].quantiles[MEDIAN]


def weekly_growth(made):
    return np.expm1(7 * made.growth_rate.median)


def says(result, words):
    return any(words in warning for warning in result.warnings)


def test_counts_that_the_ranges_cannot_hold_still_rise_and_every_command_says_so():
    scenario = given("high-rate", keys={"population": 150_000})
    made = eg.forecast(scenario)
    assert next_week(made) > 240
    assert made.reproduction_number.median > 1
    assert made.beds.median == approx(240 / 7 * 5, rel=0.15)  # Little's law, for a stay of 5 days
    planned = scenario.set({"policy": {"bed_limit": 400, "caution": 1, "worlds": 20}})
    for result in (made, eg.advise(planned), eg.run(planned, workers=1)):
        assert says(result, "cannot hold these counts"), result.command


@pytest.mark.parametrize("name", ["zero-one-week", "zeros-two-weeks"])
def test_zeros_after_a_rise_are_asked_about_and_steer_nothing(name):
    made = eg.forecast(given(name))
    assert says(made, "Has reporting stopped?")
    assert 200 < next_week(made) < 400
    assert made.growth_rate.high < np.log(2) / 7


def test_an_odd_week_is_named_by_every_command_and_changes_little():
    scenario = given("after-backlog", "cases")
    made = eg.forecast(scenario)
    assert next_week(made) == approx(250, rel=0.15)
    assert not says(made, "incomplete")
    planned = scenario.set({"policy": {"bed_limit": 4000, "caution": 1, "worlds": 20}})
    fitted = scenario.set({"fit": {"free": {"disease.r0": [1, 3]}, "starts": 1, "holdout_weeks": 0}})
    results = [made, eg.forecast(scenario, backtest=True), eg.advise(planned), eg.run(planned, workers=1)]
    for result in (*results, eg.fit(fitted)):
        assert says(result, "2025-12-06 (3,900)"), result.command
    assert not says(eg.forecast(scenario.set({"data.keep_odd_weeks": True})), "were left out")


def test_the_explosive_growth_of_a_new_virus_is_not_odd():
    counts = [2, 2, 40, 540, 4100]
    rows = [[datetime.date(2026, 3, 1) + datetime.timedelta(weeks=week), count, 7] for week, count in enumerate(counts)]
    made = eg.forecast(eg.load("covid").set({"data.cases": {"series": rows}, "population": 300_000_000}))
    assert list(made.past) == counts


def weekly(values, first=datetime.date(2025, 9, 6), days=7):
    return {
        "series": [[first + datetime.timedelta(days=days * place), each, days] for place, each in enumerate(values)]
    }


def test_a_backlog_is_spread_over_the_weeks_that_it_makes_up_for():
    made = eg.forecast(FLU.set({"data.admissions": weekly([150, 170, 200, 240, 285, 0, 836])}))
    assert made.past[-2:] == (418, 418)
    assert says(made, "backlog")


def test_the_last_days_zeros_are_not_a_fall():
    days = [*np.random.default_rng(0).poisson(60, 46).tolist(), 0, 0, 0]
    made = eg.forecast(FLU.set({"data.admissions": weekly(days, days=1)}))
    assert next_week(made) == approx(420, rel=0.12)
    assert says(made, "Has reporting stopped?")


def test_a_census_that_is_weeks_newer_than_the_admissions_is_todays_beds():
    beds = weekly(np.round(np.linspace(100, 464, 100)).tolist(), days=1)
    keys = {"data.admissions": weekly(np.linspace(140, 500, 11).round().tolist()), "data.beds": beds}
    made = eg.forecast(FLU.set(keys | {"policy.bed_limit": 450}))
    assert (made.beds_date, made.beds.median, made.chance) == (beds["series"][-1][0], 464, 1)
    assert made.weeks[0].date > made.beds_date


def test_a_rolling_average_and_a_daily_share_are_not_added_up_like_counts(tmp_path):
    days = pd.read_csv(FAULTS / "daily-truth.csv")
    days.assign(admissions=days.admissions.rolling(7).mean()).dropna().to_csv(
        tmp_path / "mean.csv", index=False, header=["date", "admissions_7day_avg"]
    )
    assert eg.forecast(FLU.set({"data.admissions": str(tmp_path / "mean.csv")})).past[-1] == 498
    days.assign(admissions=2.5).to_csv(tmp_path / "share.csv", index=False, header=["date", "percent_visits"])
    assert eg.forecast(FLU.set({"data.admissions": str(tmp_path / "share.csv")})).past[-1] == approx(2.5)


def test_of_several_columns_of_reporting_hospitals_the_series_own_is_used(tmp_path):
    table = pd.read_csv(FAULTS / "more-hospitals.csv")
    table.columns = ["date", "Total Influenza Admissions", "Number Hospitals Reporting Influenza Admissions"]
    table.insert(1, "Number Hospitals Reporting COVID-19 Admissions", 100)
    table.to_csv(tmp_path / "both.csv", index=False)
    source = {"file": str(tmp_path / "both.csv"), "value": "Total Influenza Admissions"}
    assert eg.forecast(FLU.set({"data.admissions": source})).past == eg.forecast(given("more-hospitals")).past


def test_a_census_is_not_taken_for_admissions(tmp_path):
    with pytest.raises(eg.InputError, match=r"sounds like a census.*too smooth.*data\.beds"):
        given("census")
    unnamed = tmp_path / "plain.csv"
    pd.read_csv(FAULTS / "census.csv").set_axis(["date", "n"], axis=1).to_csv(unnamed, index=False)
    assert says(eg.forecast(FLU.set({"data.admissions": str(unnamed)})), "too smooth")
    made = eg.forecast(given("census", "beds"))
    assert (made.target, made.beds.median) == ("beds", 355)
    assert made.weeks[0].beds == approx(made.weeks[0].quantiles, abs=0.55)


@pytest.mark.parametrize("stay", [3, 9])
def test_the_stay_is_learnt_from_the_census_and_the_admissions(stay):
    rng = np.random.default_rng(stay)
    dates = [datetime.date(2026, 1, 1) + datetime.timedelta(days=day) for day in range(120)]
    admitted = rng.poisson(200, len(dates))
    arrivals = np.repeat(np.arange(len(dates)), admitted) - rng.random(admitted.sum())
    leavings = arrivals + rng.exponential(stay, arrivals.size)
    census = [int(np.sum((arrivals <= day) & (day < leavings))) for day in range(len(dates))]
    series = {"admissions": admitted.tolist(), "beds": census}
    keys = {f"data.{kind}": {"series": [[*row, 1] for row in zip(dates, series[kind], strict=True)]} for kind in series}
    made = eg.forecast(FLU.set(keys | {"population": 40_000_000}))
    assert made.stay_days == approx(stay, rel=0.05)
    assert made.beds.median == approx(census[-1])
    assert made.weeks[0].beds[MEDIAN] == approx(made.weeks[0].quantiles[MEDIAN] / 7 * stay, rel=0.1)


def test_rolling_sums_give_the_forecast_of_the_days_behind_them():
    rolling, daily = eg.forecast(given("rolling7")), eg.forecast(given("daily-truth"))
    assert rolling.past[-1] == daily.past[-1] == 498
    assert next_week(rolling) == approx(next_week(daily), rel=0.02)


@pytest.mark.parametrize("options", [{}, {"per": 100}])
def test_a_share_of_visits_rises_as_it_did_and_says_nothing_of_beds(options):
    scenario = given("percent-ed", **options)
    made = eg.forecast(scenario)
    assert weekly_growth(made) == approx(0.3, abs=0.04)
    assert 4.1 < next_week(made) < 4.1 * 1.4
    assert (made.beds, made.weeks[0].beds, made.share_of) == (None, None, 100)
    with pytest.raises(eg.InputError, match="share of visits"):
        eg.advise(scenario.set({"policy": {"bed_limit": 400, "caution": 1}}))


def test_more_hospitals_reporting_is_no_growth():
    made = eg.forecast(given("more-hospitals"))
    assert [week.quantiles[MEDIAN] for week in made.weeks] == approx([200] * 4, rel=0.05)


@pytest.mark.parametrize("options", [{}, {"missing": "<5"}])
def test_withheld_small_counts_are_small_and_the_forecast_follows_the_last_row(options):
    made = eg.forecast(given("suppressed-end", **options))
    assert made.reference_date == datetime.date(2025, 12, 13)
    assert next_week(made) < 5


def test_an_epidemic_that_has_ended_has_no_growth():
    made = eg.forecast(given("ended", "cases"))
    assert (made.growth_rate, made.reproduction_number) == (None, None)
    assert "unknown" in str(made)


@pytest.mark.parametrize(("name", "patients"), [("linelist-sparse", 40), ("linelist", 123)])
def test_each_row_of_a_line_list_is_a_patient(name, patients):
    assert eg.read_cases(FAULTS / f"{name}.csv")["value"].sum() == patients


def test_strata_are_added_up_when_asked_and_identical_rows_count_once():
    with pytest.raises(eg.InputError, match=r"--set data\.admissions\.add_up=true"):
        given("ages")
    totals = pd.read_csv(FAULTS / "ages.csv").groupby("date").admissions.sum()
    assert list(eg.forecast(given("ages", add_up=True)).past) == totals.tolist()
    made = eg.forecast(given("duplicates"))
    assert list(made.past) == pd.read_csv(FAULTS / "duplicates.csv").drop_duplicates().admissions.tolist()
    assert says(made, "once")


def test_the_latest_vintage_up_to_today_is_used():
    table = pd.read_csv(FAULTS / "vintages.csv")
    scenario = given("vintages", keys={"data.learn_revisions": False})
    for as_of, rows in table.groupby("as_of"):
        assert list(eg.forecast(scenario, today=as_of).past) == rows.admissions.tolist()
    latest = given("vintages", where={"as_of": datetime.date(2025, 12, 13)})
    assert eg.forecast(latest).past == eg.forecast(scenario).past


@pytest.mark.parametrize("name", ["triangle", "vintages"])
def test_the_last_weeks_are_completed_from_earlier_delays(name):
    made = eg.forecast(given(name))
    assert made.past[-2:] == approx((205, 240), rel=0.02)
    assert weekly_growth(made) == approx(0.17, abs=0.04)


def published_late(folder, truth, restated_from=None):
    """Each week's count is first 70% complete, and then 90%. From one publication on, all counts may be doubled."""
    dates = pd.date_range("2025-01-04", periods=len(truth), freq="7D")
    rows = [
        (dates[now], dates[week], round(truth[week] * {0: 0.7, 1: 0.9}.get(now - week, 1) * scale))
        for now in range(14, len(truth))
        for scale in [2 if restated_from and now >= restated_from else 1]
        for week in range(now + 1)
    ]
    pd.DataFrame(rows, columns=["as_of", "date", "value"]).to_csv(folder / "late.csv", index=False)
    return FLU.set({"data.admissions": str(folder / "late.csv")})


def test_a_restatement_of_all_counts_is_not_expected_again(tmp_path):
    assert eg.forecast(published_late(tmp_path, [300] * 24, restated_from=22)).revision == approx(1 / 0.7, rel=0.03)


def test_a_back_test_sees_each_weeks_own_vintage_and_gains_by_learning_revisions(tmp_path):
    scenario = published_late(tmp_path, np.random.default_rng(0).poisson(300, 28))
    learnt = eg.forecast(scenario, backtest=True)
    naive = eg.forecast(scenario.set({"data.learn_revisions": False}), backtest=True)
    assert learnt.own_vintages
    assert learnt.overall.wis < 0.6 * naive.overall.wis
    assert [each.baseline_wis for each in learnt.forecasts] == [each.baseline_wis for each in naive.forecasts]
    last = learnt.forecasts[-1]
    assert last.quantiles == eg.forecast(scenario, today=last.reference_date).weeks[last.horizon - 1].quantiles


def test_parquet_gives_what_the_same_csv_does(tmp_path):
    pd.read_csv(FAULTS / "vintages.csv", parse_dates=["as_of", "date"]).to_parquet(tmp_path / "counts.parquet")
    assert FLU.set({"data.admissions": str(tmp_path / "counts.parquet")}) == given("vintages")


def test_codes_seasons_and_unknown_ages(cli):
    assert len(eg.read_cases(FAULTS / "mixed-codes.csv", where={"location": "01"})) == 3
    dates = [line[:4] for line in cli("read", "cases", FAULTS / "season-week.csv").out.split()[1:]]
    assert dates == ["2023", "2023", "2024", "2024"]
    assert '"NA"' in cli("read", "contacts", FAULTS / "unknown-ages.csv").err


def test_a_hint_names_every_missing_option_in_the_form_that_the_command_takes(cli, tmp_path):
    rows = [f"2025-01-{day:02},{place},{day},{2 * day}" for day in range(1, 29) for place in ("North", "South")]
    (tmp_path / "c.csv").write_text("\n".join(["date,place,flu,rsv", *rows]))
    said = cli("forecast", "flu", "--admissions", tmp_path / "c.csv").err
    assert "--set data.admissions.value=" in said
    assert "--set data.admissions.where." in said
    assert "--value" not in said


def test_the_short_options_are_the_same_as_their_settings(cli):
    path = FAULTS / "high-rate.csv"
    short = cli("forecast", "flu", "--admissions", path, "--population", "2,000,000", "--bed-limit", 250, "--json")
    keys = [f"data.admissions={path}", "population=2000000", "policy.bed_limit=250"]
    assert short.json() == cli("forecast", "flu", *(part for key in keys for part in ("--set", key)), "--json").json()
    assert "twice" in cli("forecast", "flu", "--population", 1000, "--set", "population=2000").err


def test_the_chance_of_exceeding_the_limit_agrees_with_the_beds():
    free = eg.forecast(given("high-rate"), weeks=1)
    assert free.chance is None
    for place in (15, 19):
        made = eg.forecast(given("high-rate", keys={"policy.bed_limit": free.weeks[0].beds[place]}), weeks=1)
        assert 1 - free.levels[place] - 0.03 <= made.chance <= 1 - free.levels[place] + 0.15  # some days are fuller
