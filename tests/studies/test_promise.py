"""Tuning the predictive planner, and the test of its promise. Few worlds keep these quick."""

import datetime
import re

import numpy as np
import pytest
from pytest import approx
from scipy.stats import poisson

import epigames as eg
from epigames.studies.planner.caution import tuned_risk
from epigames.studies.planner.promise import run_tested
from epigames.studies.planner.trials import Runner


@pytest.fixture(scope="module")
def wave():
    return eg.load("outbreak").set({"days": 168, "policy.worlds": 128, "policy.risk": 0.4})


@pytest.fixture(scope="module")
def tested(wave):
    return eg.run(wave, workers=2, cost_curve=True)


def test_the_tuned_planner_holds_the_limit_for_less_than_the_simple_policies(tested):
    promise = tested.promise
    unpaid, constant, trigger = promise.alternatives
    assert (promise.met, promise.feasible, unpaid.met, constant.met, trigger.met) == (True, True, False, True, True)
    assert 0 == unpaid.mean_spend < promise.mean_spend < trigger.mean_spend <= constant.mean_spend
    assert (
        promise.exceeded > 0.55 * tuned_risk(tested.scenario.policy) * promise.worlds
    )  # it uses the risk that tuning aims at
    assert tested.outcome.total_spend == approx(promise.spend[2], rel=0.05)
    assert np.all(np.diff([point.mean_spend for point in promise.cost_curve]) < 0)


def test_the_report_says_what_was_tested_and_never_proven(tested):
    words, page = " ".join(str(tested).split()), tested.to_html()
    assert f"The limit held in {128 - tested.promise.exceeded} of 128 simulated worlds" in words
    assert "if the truth is within your ranges" in words
    assert not re.search("guarantee|(?<!not )proven", words)
    assert re.findall(r'<figure id="(\w+)"', page) == ["beds", "rewards", "shares", "spend", "cost", "baselines"]


def test_the_result_is_the_same_on_one_core_on_a_cluster_and_with_its_caution_given(wave, tested):
    from distributed import LocalCluster

    fixed = wave.set({"policy.caution": tested.policy.caution})
    with LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        remote = eg.run(fixed, scheduler=cluster.scheduler_address)
    expected = tested.promise.model_copy(update={"cost_curve": ()})
    assert eg.run(fixed, workers=1).promise == remote.promise == expected


def test_an_impossible_range_is_shown_as_written(wave):
    with pytest.raises(eg.InputError, match=r'uncertain\.disease\.r0 = "uniform\(3,2\)": not a range'):
        wave.set({"uncertain.disease.r0": "uniform(3,2)"})


def test_exact_rates_are_called_exact(wave):
    result = eg.run(wave.set({"uncertain": None, "policy.caution": 1}))
    assert "the rates were taken as exact" in result.warnings[0]
    assert "within your ranges" not in str(result)


def test_a_limit_that_cannot_be_met_gets_the_lowest_that_can_and_the_best_policy(wave):
    late = wave.set(
        {"start.infected": 0.01, "uncertain.start.infected": "uniform(0.008,0.012)", "policy.bed_limit": 60}
    )
    result = eg.run(late)
    promise = result.promise
    assert (promise.feasible, promise.met) == (False, False)
    assert "No rewards can meet the limit of 60 beds" in str(result)
    assert promise.peak[2] < promise.lowest_limit < 0.6 * promise.alternatives[0].peak[2]
    assert eg.run(late.set({"policy.bed_limit": promise.lowest_limit})).promise.met


def test_a_budget_gets_the_lowest_limit_that_it_holds(wave, tested):
    budget = tested.promise.mean_spend / 168
    result = eg.run(wave.set({"policy.budget": budget}))
    assert result.promise.met
    assert 0.6 * budget < result.promise.mean_spend / 168 <= budget
    assert result.policy.bed_limit == result.promise.limit == approx(400, rel=0.2)


def test_a_limit_that_is_never_reached_costs_nothing(wave):
    promise = eg.run(wave.set({"policy.bed_limit": 5000})).promise
    assert (promise.exceeded, promise.mean_spend) == (0, 0)


def test_with_counts_the_test_begins_after_them_in_worlds_that_agree_with_them(wave):
    rows = [[wave.start_date + datetime.timedelta(weeks=n), count, 7] for n, count in enumerate([3, 6, 11, 20, 38], 1)]
    result = eg.run(wave.set({"data.admissions": {"series": rows}, "policy.caution": 2}))
    series, (low, _, _, _, high) = result.to_pandas(), np.array(result.promise.fan)[:, 0]
    assert (result.promise.first_review, series["day"].tolist()) == (38, list(range(169)))
    assert not series["spend"][:38].any()
    assert 15 < series["beds"][38] < 50  # some 38 admissions a week, for 5 days each
    assert 15 < low < high < poisson.ppf(0.95, 50)  # whole patients vary about that mean


def test_stress_keeps_the_planner_and_its_beliefs_while_the_world_differs(wave):
    found = eg.stress(wave.set({"policy.caution": 3}), {"disease.r0": [1.6, 4]}, draws=3, workers=1)
    peaks = found.to_pandas()["outcome.peak_beds"]
    assert peaks[:3].max() < 400 < peaks[3:].min()
    assert (found.exceedance.limit, found.exceedance.passed, peaks[:3].nunique()) == (400, 3, 3)


def test_a_sweep_tests_each_limit_and_refuses_a_key_that_its_range_overrides(wave):
    fixed = wave.set({"policy.caution": 2, "policy.worlds": 32})
    runs = eg.sweep(fixed, {"policy.bed_limit": [300, 500]}, workers=1).to_pandas()
    assert runs["promise.mean_spend"][0] > runs["promise.mean_spend"][1] > 0
    with pytest.raises(eg.InputError, match="use this key's range"):
        eg.sweep(fixed, {"disease.r0": [1.5, 2]})


def test_the_planner_steers_a_finite_population(wave):
    values = {"policy.caution": 3, "policy.worlds": 20, "days": 112}
    specs = [wave.set(values | more)._spec for more in ({}, {"finite": {"seed": 1}})]
    mean, counted = (run_tested(spec, Runner(), brief=True).summary.promise for spec in specs)
    assert counted.peak != mean.peak
    assert counted.peak[2] == approx(mean.peak[2], rel=0.2)
