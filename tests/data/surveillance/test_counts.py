"""The scenarios' cases were made with a transmission of 0.24 and a reported fraction of 0.3."""

from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

import epigames as eg
from epigames.data.surveillance.cases import read_cases

NAN = float("nan")
MONDAY = date(2024, 1, 8)


def table(counts, step=1, heading="cases"):
    """None leaves its row out."""
    rows = [f"{MONDAY + timedelta(step * i - 2)},{count}\n" for i, count in enumerate(counts) if count is not None]
    return f"date,{heading}\n" + "".join(rows)


def fitted(cli, path, *settings):
    estimates = cli("fit", path, "--json", *(f"--set={each}" for each in settings)).json()["estimates"]
    return [estimates[key]["value"] for key in ("strategies.normal.transmission", "data.reported_fraction")]


@pytest.mark.parametrize(
    ("name", "setting", "complaint"),
    [
        ("total-dips", None, "2024-03-10 is later reversed"),
        ("weekdays-only", "data.cases.missing_rows=carried", "missing_rows"),
        ("weekdays-sum7", "data.cases.missing_rows=carried", "missing_rows"),
        ("rates-no-per", "data.cases.per=100000", "data.cases.per"),
        ("survey-percent", "data.behaviour.percent=true", "data.behaviour.percent"),
    ],
)
def test_the_truth_is_recovered_once_the_doubt_is_settled(cli, awkward, caplog, name, setting, complaint):
    try:
        eg.load(awkward / f"{name}.toml")
    except eg.InputError as error:
        said = str(error)
    else:
        said = caplog.text
    assert complaint in said
    assert fitted(cli, awkward / f"{name}.toml", *filter(None, [setting])) == approx([0.24, 0.3], rel=0.01)


def test_days_with_no_cases_and_no_row(cli, awkward):
    said = cli("fit", awkward / "zero-days-omitted.toml")
    assert (said.status, "missing_rows" in said.err) == (2, True)
    transmission, _ = fitted(cli, awkward / "zero-days-omitted.toml", "data.cases.missing_rows=zero")
    assert transmission == approx(0.24, abs=0.007)


def test_a_total_that_was_not_updated_is_named_and_is_no_zero(cli, awkward, caplog):
    advice = cli("advise", awkward / "stale-total.toml", "--json").json()
    assert "repeats on 2024-03-03" in caplog.text
    assert advice["infected"] == approx(0.144, abs=0.01)


@pytest.mark.parametrize(
    ("totals", "rows"),
    [
        ([100, 200, 300, 0, 500, 600], [(100, 7), (100, 7), (200, 14), (100, 7)]),
        ([100, 200, 300, 290, 500, 600], [(100, 7), (100, 7), (200, 14), (100, 7)]),
        ([100, 200, 0, 0, 500, 600], [(100, 7), (300, 21), (100, 7)]),
        ([100, 200, 300, 4000, 500, 600], [(100, 7), (100, 7), (200, 14), (100, 7)]),
        ([100, 200, 300, 300, 500, 600], [(100, 7), (100, 7), (200, 14), (100, 7)]),
        ([100, 200, 300, 300], [(100, 7), (100, 7)]),
        # Lasting corrections, and true zeros among low counts, stay.
        ([100, 200, 300, 290, 390, 490], [(100, 7), (100, 7), (-10, 7), (100, 7), (100, 7)]),
        ([100, 200, 300, 150, 250, 350], [(100, 7), (100, 7), (-150, 7), (100, 7), (100, 7)]),
        ([1, 3, 3, 4, 4], [(2, 7), (0, 7), (1, 7), (0, 7)]),
    ],
)
def test_a_wrong_total_is_bridged(written, totals, rows):
    series = read_cases(written(table(totals, 7)), cumulative=True)
    assert [row[1:] for row in series.rows] == rows
    assert np.cumsum(series.values).tolist() == totals


def test_a_negative_count_that_the_next_one_undoes(written):
    assert [row[1:] for row in read_cases(written(table([50, 50, -900, 1000, 50]))).rows][2:] == [(100, 2), (50, 1)]


@pytest.mark.parametrize(
    ("meaning", "step", "rows"),
    [
        ("unknown", 1, [(4, 1), (5, 1), (9, 1), (2, 1)]),
        ("zero", 1, [(4, 1), (5, 1), (0, 1), (0, 1), (9, 1), (2, 1)]),
        ("zero", 7, [(4, 7), (5, 7), (0, 7), (0, 7), (9, 7), (2, 7)]),
        ("carried", 1, [(5, 1), (9, 3), (2, 2)]),
        ("carried", 7, [(5, 7), (9, 21), (2, 14)]),
    ],
)
def test_what_a_missing_row_means(written, meaning, step, rows):
    series = read_cases(written(table([4, 5, None, None, 9, "", 2], step)), missing_rows=meaning)
    assert ([row[1:] for row in series.rows], series.warnings) == (rows, ())


def test_months_with_no_row_can_be_zero(written):
    series = read_cases(written("month,n\n2024-01,4\n2024-04,2"), missing_rows="zero")
    assert [row[1:] for row in series.rows] == [(4, 31), (0, 29), (0, 31), (2, 30)]


@pytest.mark.parametrize("weekend", [None, ""])
def test_only_strong_signs_stop_a_scenario(written, weekend):
    carried, plain = ([weekend, weekend, monday, 100, 110, 90, 100] * 4 for monday in (300, 100))
    assert "missing_rows" in read_cases(written(table(carried))).warnings[0]
    with pytest.raises(eg.InputError, match="missing_rows"):
        read_cases(written(table(carried)), strict=True)
    assert len(read_cases(written(table(plain)), strict=True).rows) == 20


def test_weeks_that_may_be_zeros_get_a_warning(written):
    path = written(table([1, None, 2, 1, None, 1, 3, None, 2, 1], 7))
    assert "never zero" in read_cases(path, strict=True).warnings[0]


@pytest.mark.parametrize(
    ("counts", "heading", "warned"),
    [
        ([12, 19, 33, 51, 84, 130, 197, 288], "total admissions", False),
        ([12, 19, 33, 51, 84, 130, 197, 288], "cum_cases", True),
        ([12, 19, 33, 51, 84, 130, 197, 240, 262, 270, 273], "cases", True),
        (list(range(10, 200, 10)), "cases", True),
    ],
)
def test_a_growing_wave_is_not_taken_for_running_totals(written, counts, heading, warned):
    warnings = read_cases(written(table(counts, 7, heading))).warnings
    assert ["--cumulative" in warning for warning in warnings] == [True] * warned


@pytest.mark.parametrize("mark", ["X", "x", "*", "**", ":", "n.d.", "NR", "k.A.", "[c]", "Suppressed"])
def test_an_agency_s_mark_is_missing(written, mark):
    series = read_cases(written(table([mark, 7, mark, 9])))
    assert_array_equal(series.values, [NAN, 7, NAN, 9])
    assert f'"{mark}"' in series.warnings[0]


def test_other_marks_are_asked_about_and_can_be_given(cli, written, caplog):
    path = written(table([8, "held", 7, -99, 9]))
    assert '--missing "held"' in cli("read", "cases", path).err
    assert cli("read", "cases", path, "--missing", "held").status == 0
    assert "--missing=-99" in caplog.text
    assert_array_equal(eg.read_cases(path, missing=["held", -99])["value"], [8, NAN, 7, NAN, 9])


def test_percentages_with_or_without_a_sign(cli, written, caplog):
    path = written(table([12, "25%", 0.5]))
    assert [line[11:] for line in cli("read", "cases", path, "--percent").out.split()[1:]] == ["0.12", "0.25", "0.005"]
    eg.read_cases(written(table([0.8, 0.5], heading="% masked")), counts=False)
    assert "--percent" in caplog.text


@pytest.mark.parametrize(("cell", "asked"), [("06", "6"), ("6", "06"), ("6.0", "006")])
def test_a_code_matches_with_or_without_its_zeros(written, cell, asked):
    path = written(f"date,code,n\n2024-01-06,{cell},5\n2024-01-06,60,9")
    assert read_cases(path, where={"code": asked}).values.tolist() == [5]


def test_the_new_keys_are_saved_only_when_given(awkward, written, tmp_path):
    scenario = eg.load(awkward / "control.toml")
    assert set(scenario.to_dict()["data"]["cases"]) == {"cumulative", "week_starts", "series"}
    keys = {"week_system": "mmwr", "missing_rows": "zero", "missing": -99}
    path = written("year,week,n\n2024,2,5\n2024,4,7\n2024,5,-99")
    scenario = scenario.set({"data.cases": {"file": path} | keys})
    assert scenario.data.cases.series == tuple((date(2024, 1, day), n, 7) for day, n in ((13, 5), (20, 0), (27, 7)))
    (tmp_path / "saved.toml").write_text(scenario.to_toml(), "utf-8")
    assert eg.load(tmp_path / "saved.toml").set({"data.cases.file": path}) == scenario
