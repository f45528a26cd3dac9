"""A place's folder, week by week, and the page that it gives."""

import datetime
import json
from pathlib import Path

import pytest
from pytest import approx

import epigames as eg

pytestmark = pytest.mark.usefixtures("no_charts")

FIRST = datetime.date(2026, 11, 1)
COUNTS = [20, 24, 31, 44, 70, 96, 140, 170, 190]
PLACE = ["--admissions", "my counts.csv", "--population", "900,000", "--bed-limit", "200"]


def publish(weeks):
    """Returns the date of the last count."""
    dates = [FIRST + datetime.timedelta(weeks=week) for week in range(weeks)]
    Path("my counts.csv").write_text("date,value\n" + "".join(map("{},{}\n".format, dates, COUNTS)))
    return dates[-1]


@pytest.fixture
def first_week(cli, tmp_path, monkeypatch):
    """With a caution of its own, which spares the tuning."""
    monkeypatch.chdir(tmp_path)
    today = publish(7)
    assert cli("start", "town", *PLACE, "--name", 'St "Mary"').status == 0
    place = Path("town/place.toml")
    place.write_text(place.read_text().replace("[policy]", "[policy]\ncaution = 2"))
    assert cli("week", "town").status == 0
    return eg.load_result(f"town/{today}")


def paid():
    return {each.date: each.rewards for each in eg.load("town/place.toml").data.paid if any(each.rewards.values())}


def test_a_place_gets_the_examples_advice_for_its_own_counts(first_week):
    own = {"data.admissions": "my counts.csv", "population": 900_000, "policy": {"bed_limit": 200}}
    plain = eg.advise(eg.load("flu").set(own).set({"policy.caution": 2}))
    assert any(plain.rewards.values())
    assert (first_week.rewards, first_week.title) == (plain.rewards, 'St "Mary": Seasonal flu')
    assert first_week.without_rewards.chance == approx(plain.without_rewards.chance, abs=0.01)


def test_advice_counts_as_paid_once_it_is_confirmed_and_only_once(first_week, cli):
    publish(8)
    assert f"{first_week.today} is not confirmed as paid" in cli("week", "town").err
    assert paid() == {}
    once, twice = (json.loads(cli("week", "town", "--paid", "--json").out) for _ in range(2))
    assert once == twice
    assert (paid(), once["earlier"]["paid"]) == ({first_week.today: first_week.rewards}, first_week.rewards)
    assert not any(eg.load("town/place.toml").data.paid[-1].rewards.values())  # it has ended
    assert sorted(path.name for path in Path("town").iterdir()) == [
        "2026-12-13",
        "2026-12-20",
        "paid.csv",
        "place.toml",
    ]


def test_confirming_in_the_first_week_leaves_its_advice_as_it_was(first_week, cli):
    assert json.loads(cli("week", "town", "--paid", "--json").out)["rewards"] == first_week.rewards
    assert paid() == {first_week.today: first_week.rewards}


def test_the_users_own_payments_and_notes_are_not_lost(first_week, cli):
    mine = "date;masks;note\n2026-12-06;1,5;as the board asked\n"
    Path("town/paid.csv").write_text(mine)
    publish(8)
    cli("week", "town", "--paid")
    assert Path("town/paid-as-edited-1.csv").read_text() == mine
    assert [rewards["masks"] for rewards in paid().values()] == [1.5, first_week.rewards["masks"]]


def test_a_payment_that_differs_from_the_advice_is_told_apart_from_it(first_week, cli):
    Path("town/paid.csv").write_text("date,masks\n2026-12-06,1.25\n")
    publish(8)
    assert "and $1.25 a day for “masks” is recorded as paid" in " ".join(cli("week", "town").out.split())


def test_advice_that_leaves_a_high_chance_says_that_stronger_rewards_would_help(first_week):
    tight = first_week.scenario.set({"policy.caution": 0, "policy.bed_limit": 150})
    advice = eg.advise(tight)
    assert advice.chance_with_strongest < advice.with_rewards.chance
    assert "stronger rewards would lower it" in " ".join(advice.warnings)
    assert not any("Plan for more beds" in warning for warning in advice.warnings)


def test_a_mistyped_count_after_a_payment_is_as_good_as_none(first_week):
    paying = first_week.scenario.set({"data.paid": [{"date": first_week.today, "rewards": first_week.rewards}]})
    without = eg.advise(paying, today=publish(8))
    Path("my counts.csv").write_text(Path("my counts.csv").read_text().replace(",170", ",17000"))
    mistyped = eg.advise(paying.set({"data.admissions": "my counts.csv"}))
    assert (mistyped.today, mistyped.data_days_old) == (without.today, 7)
    assert mistyped.without_rewards.chance == approx(without.without_rewards.chance, abs=0.05)
    assert mistyped.without_rewards.fan[2] == approx(without.without_rewards.fan[2], rel=0.15)


def test_old_counts_a_used_folder_and_missing_options_are_refused(first_week, cli):
    publish(6)
    assert "there is advice of 2026-12-13 already" in cli("week", "town").err
    assert "it is there already" in cli("start", "town", *PLACE).err
    assert "Add --population N and --bed-limit N" in cli("start", "other", *PLACE[:2]).err
    assert "population" in cli("start", "other", *PLACE[:3], "many", *PLACE[4:]).err
    assert not Path("other").exists()


def test_one_region_of_a_long_file_is_advised_on_for_a_later_day(first_week, cli):
    rows = Path("my counts.csv").read_text().splitlines()[1:]
    Path("my counts.csv").write_text("date,value,state\n" + "".join(f"{row},OH\n{row}0,PA\n" for row in rows))
    assert cli("start", "ohio", *PLACE, "--set", "data.admissions.where.state=OH").status == 0
    place = Path("ohio/place.toml")
    assert eg.load(place).data.admissions.series == first_week.scenario.data.admissions.series
    place.write_text(place.read_text().replace("[policy]", "[policy]\ncaution = 2"))
    assert "from 17 December to 23" in " ".join(cli("week", "ohio", "--today", "2026-12-17").out.split())
    assert Path("ohio/2026-12-17/report.html").exists()


def test_the_advice_costs_and_averts_what_the_same_option_does(first_week):
    rewards = {f"strategies.{name}.reward": reward for name, reward in first_week.rewards.items()}
    scenario = first_week.scenario.set({"options": [{"name": "The advice", "set": rewards, "days": 7}]})
    option = eg.compare(scenario, weeks=first_week.averted_days // 7).options[1]
    assert first_week.cost == approx(option.cost.mean, rel=0.02)
    assert first_week.admissions_averted == approx(option.admissions_averted.mean, rel=0.02)


def test_a_sum_is_marked_until_the_last_illustrative_value_is_replaced(first_week):
    assert "strategies.masks.cost" in str(first_week)
    one = eg.advise(first_week.scenario.set({"strategies.masks.cost": 1.1}))
    assert ("strategies.masks.cost" in str(one), "strategies.masks.reduction" in str(one)) == (False, True)
    own = {
        key: "loguniform(0.02,0.06)" if isinstance(value, str) else 1.01 * value
        for key, value in first_week.scenario.illustrative.items()
    }
    assert "illustrative" not in str(eg.advise(first_week.scenario.set(own)))


def test_a_failed_promise_is_marked_and_the_world_that_is_drawn_has_the_median_peak():
    quick = {"policy.worlds": 101, "policy.caution": 0, "days": 120, "operation.reward_cap": 1.2}
    run = eg.run(eg.load("outbreak").set(quick), workers=1)
    assert not run.promise.met
    assert 'class="failed"' in run.to_html()
    assert run.typical.outcome.peak_beds == approx(run.promise.peak[2], rel=0.1)  # without whole patients' chance


def test_a_file_that_is_based_on_an_example_equals_the_example_with_its_keys_set():
    short = 'format = 1\nbased_on = "flu-ages"\ncountry = "Kenya"\n[policy]\nrisk = 0.2'
    assert eg.loads(short) == eg.load("flu-ages").set({"country": "Kenya", "policy.risk": 0.2})
    with pytest.raises(eg.InputError, match='based_on: there is no example "flue"'):
        eg.loads('format = 1\nbased_on = "flue"')


def test_a_second_run_in_one_week_keeps_advice_that_it_changes(first_week, cli):
    this_week = Path(f"town/{first_week.today}")
    assert cli("week", "town").status == 0
    assert not (this_week / "earlier-1").exists()
    Path("my counts.csv").write_text(Path("my counts.csv").read_text().replace(",140", ",110"))
    assert cli("week", "town").status == 0
    assert eg.load_result(this_week / "earlier-1").to_dict() == first_week.to_dict()
    assert eg.load_result(this_week).to_dict() != first_week.to_dict()


def test_an_edited_week_is_refused_before_a_payment_is_recorded(first_week, cli):
    Path(f"town/{first_week.today}/rewards.csv").write_text("my notes\n")
    assert "would overwrite" in cli("week", "town", "--paid").err
    assert paid() == {}


def test_a_row_that_confirming_drops_is_kept_in_a_copy(first_week, cli):
    mine = Path("town/paid.csv").read_text() + "2026-12-16,0,0,0\n"
    Path("town/paid.csv").write_text(mine)
    assert cli("week", "town", "--paid").status == 0
    assert Path("town/paid-as-edited-1.csv").read_text() == mine


def test_a_renamed_strategy_is_blamed_on_the_file_of_payments(first_week, cli):
    def rename(path):
        path.write_text(path.read_text().replace("masks", "visors"))

    rename(Path("town/place.toml"))
    assert 'paid.csv names "masks", but there is no such strategy' in cli("week", "town").err
    rename(Path("town/paid.csv"))
    publish(8)
    assert 'pays for "masks", and place.toml has no such strategy now' in cli("week", "town", "--paid").err
    assert cli("week", "town").status == 0
