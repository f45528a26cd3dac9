"""The predictive planner: what it may see, what it may pay, and whether its stated chance is right."""

import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.outbreak import Outbreak
from pytest import approx
from scipy import stats

import epigames as eg
from epigames.control.predictive.ensemble import Count
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.promise import chance_at_most
from epigames.estimation.filtering.reviewer import Reviewer
from epigames.estimation.worlds.playing import Days, play
from epigames.estimation.worlds.sample import Worlds


@pytest.fixture(scope="module")
def beds():
    return eg.load(Path(__file__).parent / "beds.toml").set({"policy.caution": 3})


def week(scenario, number):
    return scenario.start_date + datetime.timedelta(weeks=number)


def with_counts(scenario, counts):
    return scenario.set({"data.admissions": {"series": [[week(scenario, n), c, 7] for n, c in enumerate(counts, 1)]}})


class Spy(Reviewer):
    """Keeps all that the planner was given, and all that it paid."""

    def review(self, day, counts):
        self.seen = [*getattr(self, "seen", []), (day, counts, rewards := super().review(day, counts))]
        return rewards


def test_the_planner_cannot_see_the_true_world(beds):
    """`advise` is given only the counts and the payments of a simulated world, and pays just what was paid there."""
    scenario = beds.set({"days": 112, "disease.drift": 0.03, "behaviour.max_rate": 0.1})
    scenario = scenario.set({"policy.risk": 0.5})  # or advice would add a safeguard of its own
    spy = Spy.of(scenario._spec, Aim(200, 3), [], 0)
    play(Worlds.of(scenario._spec, 1), np.arange(1), spy, Days(0, 112))
    known, paid = [], []
    for day, counts, rewards in spy.seen:
        assert all(count.end <= day - 7 for count in counts)
        known += [count.values[0] for count in counts]
        told = with_counts(scenario, known).set({"data.paid": paid})
        advice = eg.advise(told, today=week(scenario, day // 7))
        assert list(advice.rewards.values()) == approx(rewards[0].tolist(), rel=1e-9, abs=1e-9)
        paid.append({"date": advice.today, "rewards": advice.rewards})
    assert max(max(each["rewards"].values()) for each in paid) > 9


def test_later_counts_never_change_earlier_advice(beds):
    early, late = (with_counts(beds, counts) for counts in ([3, 8, 20], [3, 8, 20, 500, 0]))
    assert eg.advise(late, today=week(beds, 3)).to_dict() == eg.advise(early, today=week(beds, 3)).to_dict()


def test_the_stated_chance_is_calibrated_against_independent_worlds(beds):
    """SciPy simulates other worlds under the same planner. The test's quartiles of the peak must split them evenly."""
    scenario = beds.set({"days": 119, "policy.caution": 1.5, "policy.worlds": 400, "policy.risk": 0.4})
    promise, rng, count = eg.run(scenario).promise, np.random.default_rng(1), 96
    worlds = []
    for _ in range(count):
        drawn = {"disease.r0": rng.uniform(1.6, 2.5), "hospital.admitted_fraction": rng.uniform(0.007, 0.013)}
        drawn |= {"behaviour.sensitivity": 0.01 * 4 ** rng.random(), "start.infected": 1e-4 * 10 ** rng.random()}
        worlds.append(Outbreak(scenario.set(drawn).to_dict()))
    reviewer = Reviewer.of(scenario._spec, Aim(200, 1.5), [], 0).for_worlds(count)
    counts, patients, peaks, spends = [], np.zeros(count, int), np.zeros(count), np.zeros(count)
    for day in range(0, 119, 7):
        rewards = reviewer.review(day, counts[-2:-1])
        paths = np.array([world.advance(day, day + 7, paid, 1e-4) for world, paid in zip(worlds, rewards, strict=True)])
        spends = spends + paths[:, 2, -1]
        means = np.array([np.interp(np.arange(8), np.linspace(0, 7, len(each)), each) for each in paths[:, 0]]).T
        for before, after in pairwise(means):  # patients come and go one by one, and stay for 6 days
            patients = rng.binomial(patients, np.exp(-1 / 6)) + rng.poisson(
                np.maximum(after - np.exp(-1 / 6) * before, 0)
            )
            peaks = np.maximum(peaks, patients)
        counts.append(Count("admissions", day, day + 7, 1.0 * rng.negative_binomial(50, 50 / (50 + paths[:, 1, -1]))))
    over = int((peaks > 200).sum())
    assert 0.1 < promise.exceeded / 400 < promise.chance_at_most
    assert stats.fisher_exact([[over, count - over], [promise.exceeded, 400 - promise.exceeded]]).pvalue > 0.01
    assert stats.chisquare(np.bincount(np.searchsorted(promise.peak[1:4], peaks))).pvalue > 0.01
    assert abs(spends.mean() - promise.mean_spend) < 3 * spends.std() / np.sqrt(count)


@pytest.mark.parametrize("exceeded", [0, 32, 999, 1000])
def test_the_bound_on_the_chance_is_clopper_and_pearsons(exceeded):
    expected = stats.binomtest(exceeded, 1000, alternative="less").proportion_ci(0.95).high
    assert chance_at_most(exceeded, 1000) == approx(expected, rel=1e-9)


def test_the_unit_of_money_changes_nothing(beds):
    rising, cents = with_counts(beds, [4, 11, 30]), {"behaviour.sensitivity": 0.0002}
    cents |= {"uncertain.behaviour.sensitivity": "loguniform(0.0001,0.0004)"}
    cents |= {f"strategies.{each.name}.cost": 100 * each.cost for each in beds.strategies}
    one, other = (np.array(list(eg.advise(each).rewards.values())) for each in (rising, rising.set(cents)))
    assert one.max() > 0
    assert_allclose(other, 100 * one, rtol=1e-6)


def test_splitting_a_group_in_two_changes_no_reward(beds):
    rising = with_counts(beds, [2, 5, 11])
    split = eg.advise(rising.set({"contacts": [[3, 7], [3, 7]], "sizes": [150_000, 350_000]})).rewards
    assert list(split.values()) == approx(2 * list(eg.advise(rising).rewards.values()), rel=1e-6)


@pytest.mark.parametrize("protocol", ["smith", "bnn", "replicator", "logit", "best-response"])
def test_under_every_protocol_it_never_fines_keeps_the_cap_and_ignores_a_useless_strategy(beds, protocol):
    speed = {"sensitivity": 0.1 if protocol in ("logit", "best-response", "replicator") else 0.03}
    speed |= {"max_rate": 0.3} if protocol == "replicator" else {}
    scenario = beds.set(
        {
            "behaviour": {"protocol": protocol, **speed, **({"noise": 0.5} if protocol == "logit" else {})},
            "strategies": [*beds.to_dict()["strategies"], {"name": "charms", "reduction": 0.1, "cost": 5}],
            "start.shares": [0.85, 0.05, 0.05, 0.05],
            "uncertain": {"disease.r0": "uniform(1.6,2)"},
            "operation.reward_cap": 12,
            "days": 140,
            "policy.worlds": 32,
        }
    )
    result = eg.run(scenario)
    rewards = result.to_pandas().filter(like="reward:")
    assert 0 == rewards.min(axis=None) < rewards.max(axis=None) <= 12
    assert not rewards[["reward:charms", "reward:no measures"]].any(axis=None)
    assert result.promise.peak[2] < 0.7 * result.promise.alternatives[0].peak[2]


def test_a_users_own_protocol_is_advised_like_the_built_in_one(beds):
    rising = with_counts(beds.set({"uncertain.behaviour.sensitivity": None, "behaviour.max_rate": None}), [4, 11, 30])
    own = rising.set({"behaviour": {"protocol": eg.Protocol.pairwise(lambda gain: 0.02 * gain)}})
    assert eg.advise(own).rewards == approx(eg.advise(rising).rewards, rel=1e-3)


def test_the_money_goes_where_it_saves_most_beds(beds):
    """Two groups that hardly meet have the same epidemic, and one fills twenty times the beds."""
    values = {"contacts": [[10, 0.1], [0.1, 10]], "sizes": [1, 1], "uncertain.hospital.admitted_fraction": None}
    values |= {"policy.bed_limit": 600}
    rewards = eg.advise(
        with_counts(beds.set(values | {"hospital.admitted_fraction": [0.001, 0.02]}), [3, 7, 16])
    ).rewards
    assert rewards["2:stay home"] + rewards["2:masks"] > 2 * (rewards["1:stay home"] + rewards["1:masks"])


def test_counts_that_contradict_the_model_are_named_and_raise_the_caution(beds):
    slow = beds.set({"uncertain.disease.r0": "uniform(1.2,1.3)", "disease.r0": 1.25, "data.keep_odd_weeks": True})
    calm, surge = (eg.advise(with_counts(slow, [2, 3, 4, 5, 7, last])) for last in (9, 90))
    assert (calm.extra_caution, calm.assumptions[0].met, max(calm.rewards.values())) == (0, True, 0)
    assert (surge.extra_caution > 0, surge.assumptions[0].met, max(surge.rewards.values()) > 0) == (True, False, True)
    assert "the period that ends on 2027-02-14 had 90 admissions" in surge.warnings[0]


def test_far_from_the_limit_the_outlook_counts_on_no_later_reward(beds):
    advice = eg.advise(with_counts(beds, [4, 11, 30]).set({"policy.bed_limit": 100_000}))
    assert advice.with_rewards == advice.without_rewards


def test_counts_that_grow_faster_than_the_range_allows_ask_for_a_wider_one(beds):
    """Doubling every five days needs an R0 of (1 + 2 * 0.139) * (1 + 5 * 0.139) = 2.16."""
    rising = with_counts(beds, [3, 8, 21, 55, 146])
    for high, strained in ((1.9, True), (2.7, False)):
        warnings = eg.advise(rising.set({"uncertain.disease.r0": f"uniform(1.6,{high})", "disease.r0": 1.8})).warnings
        assert any("push disease.r0 to the upper end" in each for each in warnings) == strained


def test_advice_gives_the_chance_with_and_without_the_rewards_and_needs_only_a_file(beds, cli, tmp_path):
    (tmp_path / "mine.csv").write_text("date,value\n2027-01-09,4\n2027-01-16,9\n2027-01-23,21\n")
    scenario = beds.set(
        {
            "start_date": None,
            "days": None,
            "start.infected": None,
            "uncertain.start.infected": None,
            "data.admissions": tmp_path / "mine.csv",
        }
    )
    (tmp_path / "mine.toml").write_text(scenario.to_toml())
    advice = cli("advise", tmp_path / "mine.toml", "--json", "--out", tmp_path / "out").json()
    assert (advice["today"], advice["data_days_old"]) == ("2027-01-30", 7)
    assert advice["with_rewards"]["chance"] < 0.5 < advice["without_rewards"]["chance"]
    assert eg.load_result(tmp_path / "out").to_dict() == advice
    assert scenario.set({"data.admissions.series": [["2028-03-04", 5, 7]]}).start_date.year == 2028
