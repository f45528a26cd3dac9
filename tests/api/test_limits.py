"""A number or a date that is far out of range is refused at once, and the message names it."""

import pytest

import epigames as eg

FLU = ["flu", "--set", "policy.bed_limit=400", "--set", "policy.caution=3"]


@pytest.mark.parametrize("example", [FLU, ["town-cases"]], ids=["outbreak", "sirs"])
@pytest.mark.parametrize("key", ["operation.review_days", "operation.data_delay", "data.delay"])
def test_a_wait_of_many_years(cli, example, key):
    said = cli("advise", *example, "--set", f"{key}=1000000000")
    assert said.status == 2
    assert f"{key} = 1000000000: past the limit of 3,660 days" in said.err


@pytest.mark.parametrize("key", ["operation.review_days", "operation.data_delay"])
def test_a_wait_of_over_a_year_in_an_outbreak(key):
    with pytest.raises(eg.InputError, match=f"{key} = 366: past the limit of 365 days"):
        eg.load("flu").set({key: 366})


def test_too_many_reviews_to_replay(cli):
    said = cli("advise", "town-cases", "--set", "operation.review_days=1e-9")
    assert said.status == 2
    assert "operation.review_days = 1e-09: past the limit of 100,000 reviews" in said.err


@pytest.mark.parametrize("command", ["advise", "advise --backtest", "forecast", "compare"])
@pytest.mark.parametrize("today", ["2200-12-31", "9999-12-31"])
def test_a_date_long_after_the_last_count(cli, command, today):
    said = cli(*command.split(), *FLU, "--today", today)
    assert said.status == 2
    assert f"today = {today}: it is over 3,660 days after the last count, of 2026-12-05" in said.err


@pytest.mark.parametrize("command", ["forecast", "forecast --backtest", "advise"])
@pytest.mark.parametrize("option", [["--population", "5000"], ["--set", "population=5000"]])
def test_one_population_for_several_regions(cli, tmp_path, command, option):
    (tmp_path / "regions.csv").write_text("place,population\nA,1000\nB,2000\n")
    (tmp_path / "counts.csv").write_text(
        "date,place,value\n2026-01-03,A,1\n2026-01-03,B,2\n2026-01-10,A,3\n2026-01-10,B,4\n"
    )
    files = ["--regions", tmp_path / "regions.csv", "--admissions", tmp_path / "counts.csv"]
    said = cli(*command.split(), "flu", *files, *option)
    assert said.status == 2
    assert "with regions, each has its own" in said.err


def test_a_refusal_does_not_show_the_unworded_name_of_a_usual_option(cli):
    said = cli("compare", *FLU, "--today", "2036-10-01")
    assert said.status == 2
    assert "one of the usual options: " in said.err
