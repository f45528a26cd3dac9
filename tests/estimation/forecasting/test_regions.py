"""Several regions at once, and the file for a forecast hub."""

import datetime
import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epigames as eg
from epigames.estimation.forecasting.regression import regression

pytestmark = pytest.mark.usefixtures("no_charts")

FLU = eg.load("flu")
DATES = pd.date_range("2025-09-06", periods=14, freq="7D")
SIZES = {"01": 5_000_000, "02": 700_000, "06": 30_000_000, "39": 11_000_000}


@pytest.fixture
def files(tmp_path):
    """All grow by 20% a week. "02" has the highest rate, and "39" the fewest beds."""
    rng = np.random.default_rng(0)
    rates = {"01": 3e-6, "02": 9e-6, "06": 2e-6, "39": 4e-6}
    rows = [
        (date, code, rng.poisson(SIZES[code] * rates[code] * 1.2**week))
        for code in SIZES
        for week, date in enumerate(DATES)
    ]
    pd.DataFrame(rows, columns=["date", "location", "value"]).to_csv(tmp_path / "counts.csv", index=False)
    beds = {"01": 5000, "02": 5000, "06": 50_000, "39": 300}
    lines = ["location,population,bed_limit", *(f"{code},{SIZES[code]},{beds[code]}" for code in SIZES)]
    (tmp_path / "regions.csv").write_text("\n".join(lines))
    return {"data.admissions": str(tmp_path / "counts.csv"), "regions": str(tmp_path / "regions.csv")}


def append(path, text):
    with open(path, "a") as file:  # noqa: PTH123
        file.write(text)


def test_advice_names_the_regions_that_need_action_with_the_joint_forecasts_chances(files, tmp_path):
    append(files["regions"], "\n99,1000000,50")
    scenario = FLU.set(files | {"policy": {"bed_limit": 1, "caution": 2}})
    advice, made = eg.advise(scenario), eg.forecast(scenario)
    assert list(advice.problems) == ["99"]
    assert [name for name, each in advice.regions.items() if any(each.rewards.values())] == ["39"]
    for name, each in advice.regions.items():
        assert each.without_rewards.chance == approx(made.regions[name].chance, abs=0.03)
    advice.save(tmp_path / "out")
    assert eg.load_result(tmp_path / "out").to_dict() == advice.to_dict()
    assert "39: Seasonal flu" in (tmp_path / "out" / "region-39.html").read_text()


def test_regions_are_ranked_linked_and_saved_whole(files, tmp_path):
    made = eg.forecast(FLU.set(files))
    assert list(made.regions) == ["39", "02", "01", "06"]
    assert made.regions["02"].scenario.population == SIZES["02"]
    assert made.to_pandas().groupby("location").size().to_dict() == dict.fromkeys(SIZES, 4 * 23)
    made.save(tmp_path / "out")
    links = re.findall(r'<a href="([^"]+)">(\d+)</a>', (tmp_path / "out" / "report.html").read_text())
    assert [name for _, name in links] == list(made.regions)
    assert all(f"Seasonal flu, {name}" in (tmp_path / "out" / page).read_text() for page, name in links)
    opened = eg.load_result(tmp_path / "out")
    assert opened.to_dict() == made.to_dict() == eg.forecast(opened.scenario).to_dict()
    assert "--regions" not in str(made.regions["01"])
    assert "--regions" in str(eg.forecast("flu"))


def test_a_bad_region_gets_a_message_and_does_not_stop_the_rest(files):
    append(files["regions"], "\n53,7000000,\n54,many,\n55,900000,\n56,500000,\n")
    append(files["data.admissions"], "".join(f"{date.date()},54,3\n{date.date()},55,0\n" for date in DATES))
    append(files["data.admissions"], f"{DATES[-2].date()},56,4\n{DATES[-1].date()},56,lots\n")
    made = eg.forecast(FLU.set(files))
    assert set(made.regions) == set(SIZES)
    causes = {"53": "no row has", "54": '"many"', "55": "every count is zero", "56": '"lots"'}
    assert {name: words in made.problems[name] for name, words in causes.items()} == dict.fromkeys(causes, True)
    assert sum("has no forecast" in warning for warning in made.warnings) == len(causes)


def test_a_region_that_reports_late_gets_the_same_weeks(files):
    table = pd.read_csv(files["data.admissions"], dtype=str)
    table[(table.location != "01") | (table.date < str(DATES[-2].date()))].to_csv(files["data.admissions"], index=False)
    made = eg.forecast(FLU.set(files))
    late = made.regions["01"]
    assert [week.date for week in late.weeks] == [week.date for week in made.regions["06"].weeks]
    assert any("14 days older" in warning for warning in late.warnings)


def test_a_column_for_each_region_gives_the_same_and_a_lost_regions_page_goes(files, tmp_path):
    made = eg.forecast(FLU.set(files))
    made.save(tmp_path / "out")
    wide = pd.read_csv(files["data.admissions"], dtype=str).pivot(index="date", columns="location", values="value")
    wide.to_csv(files["data.admissions"])
    assert eg.forecast(FLU.set(files)).to_dict() == made.to_dict()
    wide.drop(columns="39").to_csv(files["data.admissions"])
    eg.forecast(FLU.set(files)).save(tmp_path / "out")
    assert sorted(path.stem[-2:] for path in (tmp_path / "out").glob("region-*")) == ["01", "02", "06"]


def test_no_region_sees_another_regions_later_counts(files):
    today = DATES[10].date()
    early = eg.forecast(FLU.set(files), today=today).to_pandas()
    table = pd.read_csv(files["data.admissions"], dtype=str)
    table[table.date <= str(today)].to_csv(files["data.admissions"], index=False)
    pd.testing.assert_frame_equal(early, eg.forecast(FLU.set(files)).to_pandas())


def test_a_back_test_scores_each_region_and_other_commands_refuse_regions(files):
    tested = eg.forecast(FLU.set(files), backtest=True, weeks=1)
    assert tested.overall.count == sum(tested.by_location[code].count for code in SIZES)
    assert set(tested.to_pandas().location) == set(SIZES)
    with pytest.raises(eg.InputError, match="only forecast and advise"):
        eg.run(FLU.set(files))
    with pytest.raises(eg.InputError, match="Give both at once"):
        eg.forecast(FLU.set({"regions": files["regions"]}))


def test_the_regression_learns_a_growth_that_all_regions_share():
    """Growth is an autoregression with a known coefficient, and the small regions show it only dimly."""
    rng = np.random.default_rng(0)
    growth = np.zeros(700)
    for week in range(1, growth.size):
        growth[week] = 0.8 * growth[week - 1] - 0.002 * growth[:week].sum() + rng.normal(0, 0.12)
    level = np.cumsum(growth)
    means = np.exp(level - np.minimum.accumulate(level)[-1]) * np.array([10.0] * 30)[:, None]
    counts = rng.poisson(means).astype(float)
    together, alone = [], []
    for now in range(600, 700, 5):
        truth = np.log1p(means[0, now])
        together.append(regression(counts[:, :now], 1)[0].mean[0] - truth)
        alone.append(regression(counts[:1, :now], 1)[0].mean[0] - truth)
    assert np.std(together) < np.std(alone)
    assert np.std(together) == approx(0.12, abs=0.05)  # the part of next week that nothing foretells


def test_the_hubs_file_dates_the_same_weeks_from_horizon_0(files, cli, tmp_path):
    options = ["--admissions", files["data.admissions"], "--regions", files["regions"], "--weeks", 6]
    assert cli("forecast", "flu", *options, "--hub", "our_team-epigames", "--out", tmp_path / "out").status == 0
    path = tmp_path / "out" / "2025-12-13-our_team-epigames.csv"
    sent, ours = (pd.read_csv(each, dtype={"location": str}) for each in (path, tmp_path / "out" / "forecast.csv"))
    assert set(sent.location) == set(SIZES)
    assert (set(sent.target), set(sent.horizon), sent.value.dtype) == ({"wk inc flu hosp"}, {0, 1, 2, 3}, np.int64)
    assert set(sent[sent.horizon == 0].target_end_date) == set(sent.reference_date) == {"2025-12-13"}
    assert sent.value.tolist() == ours[ours.horizon <= 4].value.tolist()
    assert set(ours.reference_date) == {"2025-12-06"}


def test_the_hubs_file_meets_flusights_own_tasks(files, published, tmp_path):
    eg.forecast(FLU.set(files), hub="team-model").save(tmp_path / "out")
    sent = pd.read_csv(tmp_path / "out" / "2025-12-13-team-model.csv", dtype={"location": str})
    [tasks] = [each["model_tasks"] for each in json.loads((published / "flusight/tasks.json").read_text())["rounds"]]
    [task] = [each for each in tasks if each["task_ids"]["target"]["optional"] == ["wk inc flu hosp"]]
    assert set(sent.columns) == {*task["task_ids"], "output_type", "output_type_id", "value"}
    for column, allowed in task["task_ids"].items():
        assert set(sent[column]) <= set(allowed["optional"]), column
    for _, week in sent.groupby(["location", "horizon"]):
        assert week.output_type_id.tolist() == task["output_type"]["quantile"]["output_type_id"]["required"]


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({}, {"hub": "../team-model"}, "one hyphen"),
        ({}, {"hub": "team-model"}, "--location"),
        ({}, {"hub": "team-model", "backtest": True}, "no submission"),
        ({"title": "Mine"}, {"hub": "team-model", "location": "39"}, "--hub-target"),
        (
            {"data.admissions": {"series": [[datetime.date(2026, 3, day), 20, 1] for day in range(1, 25)]}},
            {"hub": "team-model"},
            "--location.*--today 2026-03-21",
        ),
    ],
)
def test_what_a_hub_would_refuse_is_refused_here(keys, options, words):
    with pytest.raises(eg.InputError, match=words):
        eg.forecast(FLU.set(keys), **options)
