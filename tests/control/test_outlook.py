"""One set of worlds for every command, whole patients, and advice that can be announced."""

import datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import epigames as eg
from epigames.control.predictive.offers import Offers, round_sums
from epigames.estimation.worlds.patients import luck, on_every_day, whole
from epigames.estimation.worlds.sample import Worlds
from epigames.studies.planner.caution import tune, tuning_worlds
from epigames.studies.planner.past_seasons import Span, _Replay
from epigames.studies.planner.trials import Runner

FLU = eg.load("flu")
FIRST = datetime.date(2024, 7, 6)
RISING = [20, 18, 25, 24, 31, 40, 44, 61, 80, 99, 140, 171, 230]


def counted(values, **keys):
    rows = [[FIRST + datetime.timedelta(weeks=week), count, 7] for week, count in enumerate(values)]
    return FLU.set({"data.admissions": {"series": rows}} | {key.replace("__", "."): each for key, each in keys.items()})


def winters(peaks, weeks):
    """Each year has a wave in January, with these weekly admissions at its peak."""
    means = 6 + sum(peak * np.exp(-(((np.arange(weeks) - 27 - 52 * year) / 5) ** 2)) for year, peak in enumerate(peaks))
    return np.random.default_rng(0).poisson(means).tolist()


def test_forecast_advise_and_run_give_the_same_beds_and_chances():
    scenario = counted(RISING, policy__bed_limit=300, policy__caution=1)
    made, advice = eg.forecast(scenario), eg.advise(scenario)
    assert 0.2 < made.chance < 0.8
    assert advice.without_rewards.chance == approx(made.chance, abs=0.03)
    assert advice.chance_unpaid == approx(eg.forecast(scenario, weeks=26).chance, abs=0.03)
    medians = [week.beds[11] for week in made.weeks]
    assert advice.without_rewards.fan[2][1:] == approx(medians, rel=0.02)
    unpaid = eg.run(scenario.set({"days": int(advice.outlook_days[-1])}), workers=1).promise.alternatives[0]
    assert unpaid.exceeded / 1000 == approx(made.chance, abs=0.03)
    assert unpaid.median[7::7] == approx(medians, rel=0.02)


def test_a_measure_shows_its_whole_effect_in_a_forecast():
    """Transmission is halved. Growth r in an SEIR model has R = (1 + 1.6 r)(1 + 2 r)."""
    today = FIRST + datetime.timedelta(weeks=len(RISING) - 1)
    change = {"date": today + datetime.timedelta(days=1), "set": {"disease.r0": 0.85}}
    free, halved = (
        eg.forecast(counted(RISING, disease__imports=0, **{"uncertain.disease.imports": None}, changes=each))
        for each in ([], [change])
    )

    def reproduction(made):
        rate = np.log(made.weeks[2].quantiles[11] / made.weeks[1].quantiles[11]) / 7
        return (1 + 1.6 * rate) * (1 + 2 * rate)

    assert reproduction(halved) / reproduction(free) == approx(0.5, abs=0.05)


def test_worlds_expect_a_winter_like_those_in_the_file():
    made = eg.forecast(counted(winters([300, 200], 104 + 14), policy__bed_limit=60), weeks=26)
    assert made.past[-1] < 20
    assert made.chance > 0.6  # those winters filled about 200 and 140 beds


@pytest.mark.parametrize("mean", [0.3, 4, 20, 400])
def test_whole_patients_have_a_poisson_law_that_forgets_within_a_stay(mean):
    scores = luck([0], (40, 20_000), 5.0, begins_known=False)
    beds = whole(np.full(scores.shape, float(mean)), scores)
    for level in stats.poisson.ppf([0.5, 0.9, 0.99], mean):
        assert np.mean(beds[-1] > level) == approx(stats.poisson.sf(level, mean), abs=0.03)
    assert np.corrcoef(scores[-1], scores[-6])[0, 1] == approx(np.exp(-1), abs=0.02)


def test_a_cubic_between_looks_is_exact():
    days = np.array([0.0, 3, 7, 10, 14, 15])
    assert on_every_day(days, days[:, None] ** 3)[:, 0] == approx(np.arange(16) ** 3)


def test_a_small_hospital_fails_more_often_than_a_large_one_with_the_same_mean():
    def failures(population):
        keys = {"population": population, "policy.bed_limit": population * 1e-3, "uncertain": None}
        scenario = eg.load("outbreak").set(keys | {"policy.caution": 0, "policy.worlds": 100, "days": 140})
        return eg.run(scenario.set({"operation.reward_cap": 0.5}), workers=1).promise.exceeded

    assert failures(20_000) > 30 > 0 == failures(20_000_000)  # the mean peaks at 0.8 times the limit


def test_rewards_are_round_are_not_withdrawn_at_a_stroke_and_are_held():
    assert round_sums(np.array([0.7, 1.13, 3.3, 18.4, 1840])).tolist() == [0.75, 1.25, 3.5, 18, 1800]
    costs, nothing = np.array([8.0]), np.zeros((1, 1))
    for hold_days, expected in ((0, [4, 2, 0, 0]), (21, [18, 18, 4, 4])):
        offers, paid = Offers((1, 1), hold_days, np.inf), []
        offers.record(0, np.array([[18.0]]))
        for day in (7, 14, 21, 28):
            offers.record(day, offers.announced(day, nothing, costs))
            paid.append(offers.rewards.item())
        assert paid == expected


def test_no_weekly_offer_goes_to_nothing_and_back_within_three_weeks():
    rng = np.random.default_rng(0)
    costs = np.array([0.5, 1, 1.25, 1.5, 8, 9, 37, 900])
    offers, paid = Offers((200, costs.size), 0, np.inf), []
    for week in range(30):
        wanted = costs * rng.uniform(0, 3, offers.rewards.shape) * (rng.random(offers.rewards.shape) < 0.3)
        offers.record(7 * week, offers.announced(7 * week, wanted, costs))
        paid.append(offers.rewards)
    is_full, is_ended = np.array(paid) >= costs, np.array(paid) == 0
    assert (is_full[:-3] & is_ended[3:]).any()
    assert not (is_full[:-2] & (is_ended[1:-1] | is_ended[2:])).any()


def test_a_held_offer_is_kept_in_the_test_and_its_cost_is_reported():
    keys = {"days": 168, "policy.worlds": 64, "policy.caution": 3, "policy.hold_days": 28}
    result = eg.run(eg.load("outbreak").set(keys), workers=1)
    weekly = result.to_pandas().filter(like="reward:").to_numpy()[:-1:7]
    for rewards in weekly.T:
        changes = np.flatnonzero(np.diff(rewards, prepend=0))
        lowered_after = [after - before for before, after in pairwise(changes) if rewards[after] < rewards[before]]
        assert min(lowered_after, default=4) >= 4
    first = weekly[np.argmax(weekly[:, 2] > 8)]
    assert first[2] > 8 > first[1] > 1  # the cheaper measure is offered beside the dearer
    assert result.promise.mean_spend > result.promise.without_holding.mean_spend
    assert "Keeping each offer for 28 days costs" in " ".join(str(result).split())


@settings(max_examples=8)
@given(st.integers(60, 600), st.sampled_from([0.6, 1.0, 1.4]), st.sampled_from([-3.5, 0, 3]))
def test_nothing_is_never_called_needed_while_the_chance_is_above_the_risk(limit, growth, caution):
    counts = np.round(200 * growth ** np.minimum(np.arange(-9, 1), 0).clip(-4)).tolist()
    advice = eg.advise(counted(counts, policy__bed_limit=limit, policy__caution=caution))
    words = " ".join(str(advice).split())
    assert "is needed yet" not in words or advice.without_rewards.chance <= 0.05
    assert any(advice.rewards.values()) or advice.with_rewards.chance <= 0.05
    assert advice.policy.caution == max(caution, 0)
    assert any("acts as 0" in each for each in advice.warnings) == (caution < 0)
    if advice.with_rewards.fan[2][0] > limit:
        assert "exceeded" in str(advice).splitlines()[2]


def test_a_cap_buys_what_it_can_and_a_higher_one_never_raises_the_lowest_limit():
    wave = eg.load("outbreak").set({"days": 210, "policy": {"bed_limit": 800, "caution": 0, "worlds": 200}})
    capped = [wave.set({"operation.reward_cap": cap})._spec for cap in (0.5, 1.5, 3, 8.5, 12, 40)]
    tuned = [tune(tuning_worlds(spec), Runner()) for spec in capped]
    lowest = [each.lowest_limit for each in tuned]
    assert lowest == sorted(lowest, reverse=True)
    masks = wave.set({"policy": None, "strategies.masks.reward": 3})
    assert eg.stress(masks, limit=800, draws=100, workers=1).exceedance.passed == 0
    assert [each.feasible for each in tuned[::2]] == [False, True, True]
    advice = eg.advise(counted(RISING, policy__bed_limit=200, policy__caution=5, operation__reward_cap=5))
    assert (advice.rewards["masks"] > 1, advice.rewards["work from home"]) == (True, 0)


def test_a_surprise_is_hidden_from_the_planner_and_any_other_change_is_said_to_be_known():
    wave = eg.load("outbreak").set({"days": 210, "policy.worlds": 64, "policy.caution": 4})
    variant = {"day": 120, "set": {"disease.r0": 2.6}}
    known, hidden = (eg.run(wave.set({"changes": [variant | more]}), workers=1) for more in ({}, {"surprise": True}))
    assert hidden.promise.exceeded > known.promise.exceeded + 10
    assert [any("surprise = true" in each for each in result.warnings) for result in (known, hidden)] == [True, False]


def test_a_trigger_is_shown_the_known_counts():
    result = eg.run(counted(RISING, policy={"bed_limit": 400, "caution": 2, "worlds": 200}), workers=1)
    _, constant, trigger = result.promise.alternatives
    assert trigger.threshold > 0
    assert trigger.mean_spend < 0.6 * constant.mean_spend


def test_advice_for_an_earlier_day_is_dated_by_that_day():
    today = FIRST + datetime.timedelta(weeks=25)
    advice = eg.advise(counted([50] * 30, policy__bed_limit=400, policy__caution=1), today=today)
    assert f"from {today}" in " ".join(str(advice).split())


def test_runs_that_were_not_drawn_get_no_interval():
    fixed = eg.load("outbreak").set({"policy": None})
    assert eg.stress(fixed, {"strategies.masks.reward": [0, 2, 4]}, draws=5, limit=700).exceedance.interval is None
    assert eg.stress(fixed, draws=20, limit=700).exceedance.interval


def test_the_test_and_the_tuning_have_worlds_of_their_own():
    spec = counted(RISING, policy__bed_limit=300)._spec
    test, tuning = (Worlds.of(spec, 200, sample).drawn.paths.counts[:4] for sample in (2, 1))
    assert abs(np.corrcoef(test[-1], tuning[-1])[0, 1]) < 0.25


def test_past_seasons_repeat_themselves_unpaid_and_the_planner_holds_the_bad_one(tmp_path):
    counts = winters([500, 60], 104)
    policy = {"bed_limit": 250, "caution": 2, "worlds": 100, "risk": 0.2}
    replayed = eg.advise(counted(counts, policy=policy), backtest=True)
    bad, mild = (season.policies for season in replayed.seasons)
    assert bad["nothing"].peak == approx(500 / 7 * 5, rel=0.1)  # Little's law, for a stay of 5 days
    assert (bad["nothing"].held, bad["planner"].held, mild["nothing"].held) == (False, True, True)
    assert bad["planner"].spend > mild["planner"].spend >= 0 == bad["nothing"].spend
    assert (replayed.policies["planner"].held, replayed.policies["nothing"].held) == (2, 1)
    replayed.save(tmp_path)
    assert eg.load_result(tmp_path).to_dict() == replayed.to_dict()


def test_a_replayed_planner_is_told_nothing_from_after_its_day():
    counts = winters([500, 60], 104)
    today = (FIRST + datetime.timedelta(weeks=25)).toordinal()
    told = []
    for later in (1, 3):
        spec = counted(counts[:26] + [later * each for each in counts[26:]], policy__bed_limit=250)._spec
        told.append(_Replay(spec, Span(11, 63)).known_on(today, {}, []).to_dict())
    assert told[0] == told[1]
