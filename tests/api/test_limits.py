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
