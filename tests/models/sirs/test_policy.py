"""Budgets at the edges, rewards, changes, and what is said outside the theorem's assumptions."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.sirs import Sirs
from pytest import approx

import epigames as eg

THREE = [
    {"name": "normal", "transmission": 0.25, "cost": 0},
    {"name": "home", "transmission": 0.12, "cost": 0.6},
    {"name": "masks", "transmission": 0.16, "cost": 0.2},
]


@pytest.fixture
def three(example3):
    return example3.set({"strategies": THREE, "start.shares": [0.4, 0.3, 0.3], "policy.penalty": 0.1, "days": 8000})


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(("budget", "shares", "spend"), [(0, (1, 0, 0), 0), (0.2, (0, 0, 1), 0.2), (5, (0, 1, 0), 0.6)])
def test_with_damping_a_single_strategy_costs_what_it_should(three, budget, shares, spend):
    result = eg.run(three.set({"policy.budget": budget, "policy.damping": 0.1}))
    assert result.target.shares == shares
    assert result.policy.long_run_spend == approx((spend, spend))
    assert result.to_pandas()["spend"].iloc[-1] == approx(spend, abs=1e-6)
    assert warned(result, "more than can be used") == (budget == 5)


@pytest.mark.parametrize(("damping", "spend"), [(0, (None, None)), (0.1, (0, 0))])
def test_the_spend_on_an_only_strategy_is_fixed_only_by_damping(example3, damping, spend):
    start = {"shares": [1], "infected": 0.001, "recovered": 0}
    result = eg.run(example3.set({"strategies": THREE[:1], "start": start, "policy.damping": damping}))
    assert result.policy.long_run_spend == spend
    assert (abs(result.to_pandas()["spend"].iloc[-1]) < 1e-6) == bool(damping)


def test_case_ii_reports_the_range_of_the_long_run_spend(three):
    result = eg.run(three.set({"policy.budget": 0.2}))
    low, high = 0.2 - 0.16 * 0.1 / 0.04, 0.2 + 0.16 * 0.1 / 0.09  # Theorem 1 of Martins 2023
    assert result.policy.long_run_spend == approx((low, high))
    assert low <= result.to_pandas()["spend"].iloc[-1] <= high
    assert warned(result, "Case II")


@pytest.mark.parametrize(
    ("budget", "rewards", "expected"),
    [(0, "signed", (-0.19, None)), (1, "signed", (None, 0.35)), (1, "subsidy-only", (0.2, None))],
)
def test_case_ii_at_an_end_has_an_open_range(example3, budget, rewards, expected):
    result = eg.run(example3.set({"policy.budget": budget, "policy.rewards": rewards}))
    assert result.policy.long_run_spend == approx(expected)


def test_case_ii_refuses_too_small_a_penalty(three):
    with pytest.raises(eg.InputError, match=r"policy.penalty = 0.05.*at least 0.09\."):
        eg.run(three.set({"policy.budget": 0.2, "policy.penalty": 0.05}))


def test_the_order_of_strategies_and_a_common_cost_do_not_matter(three):
    moved = [strategy | {"cost": strategy["cost"] + 3} for strategy in THREE[::-1]]
    first = eg.run(three).to_pandas()
    second = eg.run(three.set({"strategies": moved, "start.shares": [0.3, 0.3, 0.4]})).to_pandas()
    assert_allclose(second[first.columns], first, atol=1e-6)


def test_strategies_never_worth_buying_are_named():
    result = eg.run("city")
    assert result.target.never_worth_buying == ("weekly tests",)
    assert 'Never worth buying, at any budget: "weekly tests"' in str(result)


@pytest.mark.parametrize(("budget", "spend"), [(0.1, 0.1), (0.3, 0.4)])
def test_subsidy_only_steers_alike_without_fines(three, budget, spend):
    scenario = three.set({"policy.budget": budget, "policy.gain": "auto", "policy.damping": "auto"})
    signed, result = eg.run(scenario).to_pandas(), eg.run(scenario.set({"policy.rewards": "subsidy-only"}))
    frame = result.to_pandas()
    assert_allclose(frame["infected"], signed["infected"], rtol=1e-6)
    assert (frame.filter(like="reward:").min(axis=1) == 0).all()
    assert frame["spend"].iloc[-1] == approx(spend, abs=1e-5)
    assert warned(result, "above the budget") == (spend > budget)


def test_a_penalty_beyond_a_strategy_s_cost_also_raises_the_subsidy(three):
    keys = {"policy.rewards": "subsidy-only", "policy.penalty": 0.7, "policy.damping": 0.1, "policy.gain": 10}
    result = eg.run(three.set(keys))
    assert result.to_pandas()["spend"].iloc[-1] == approx(0.1 + 0.7 - 0.6, abs=1e-6)
    assert warned(result, "The long-run spend is 0.2,")


def test_the_basis_says_when_the_bound_depends_on_the_rule(example3, three):
    assert "every pairwise or excess-payoff" in eg.run(example3).guarantee.basis
    assert "depends on the rule" in eg.run(three).guarantee.basis


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"behaviour.protocol": "replicator"}, "replicator"),
        ({"behaviour.exploration": 0.001}, "random switching"),
        ({"policy.simplified": True}, "simplified rule"),
        ({"disease.disease_death_rate": 0.005}, "death rate"),
        ({"disease.waning_rate": 1, "disease.recovery_rate": 0.01, "disease.disease_death_rate": 0.02}, "death rate"),
        ({"disease.waning_rate": 0, "start.infected": 0.01}, "immunity never ends"),
        ({"strategies.careful.transmission": 0.05, "start.shares": [0, 1]}, "could fall to 1"),
        ({"strategies.careful.transmission": 0.05, "start.infected": 0.01}, "at the starting shares"),
    ],
)
def test_outside_the_assumptions_nothing_is_guaranteed(example3, keys, why):
    result = eg.run(example3.set(keys))
    assert result.guarantee.peak_infected is None
    assert why in result.guarantee.basis
    assert not all(assumption.met for assumption in result.guarantee.assumptions)
    assert "never exceeds" not in " ".join(str(result).split())
    with pytest.raises(eg.InputError, match="no limit can be certified"):
        eg.run(example3.set(keys | {"policy.peak_limit": 0.5, "policy.moving_target": False}))


def test_a_level_set_that_keeps_r0_above_1_keeps_the_guarantee(example3):
    scenario = example3.set({"strategies.careful.transmission": 0.05, "start.shares": [0, 1], "policy.budget": 0.03})
    supremum = Sirs(scenario.to_dict()).supremum()
    assert supremum <= eg.run(scenario).guarantee.peak_infected <= supremum * (1 + 1e-5)


def test_a_budget_that_eliminates_the_disease(example3):
    keys = {"strategies.careful.transmission": 0.05, "start.shares": [0, 1], "policy.budget": 0.18}
    scenario = example3.set(keys | {"policy.gain": 3, "policy.damping": 0.05})
    result, oracle = eg.run(scenario), Sirs(scenario.to_dict())
    assert (result.target.infected, result.guarantee.peak_infected, result.outcome.settling_day) == (0, None, None)
    assert result.target.eliminating_budget == approx(0.2 * 0.09 / 0.14)
    assert "eliminates the disease" in str(result)
    oracle.slope = lambda I, R, B: 0.806**2 * (B - oracle.target)
    assert_allclose(result.to_pandas()["infected"][:301], oracle.solve((0, 300))(np.arange(301))[0], rtol=1e-6)


def test_the_guarantee_is_not_assumed_to_rise_with_the_weight(example3):
    scenario = example3.set(
        {"strategies.normal.transmission": 0.4, "policy.budget": 0.18, "start.shares": [0.91, 0.09]}
    ).set({"start.infected": 0.015, "start.recovered": 0.4})

    def supremum(weight):
        return Sirs(scenario.set({"policy.weight": weight}).to_dict()).supremum()

    limit = 1.001 * min(map(supremum, np.geomspace(0.01, 100, 60)))
    assert min(supremum(0.01), supremum(100)) > 1.2 * limit
    assert supremum(eg.run(scenario.set({"policy.peak_limit": limit})).policy.weight) == approx(limit, rel=1e-5)


def test_a_change_designs_the_policy_again_from_its_state(example3):
    change = {"date": "2027-04-11", "set": {"policy": {"budget": 0.15}, "disease.waning_days": 150}}
    result = eg.run(example3.set({"start_date": "2027-01-01", "changes": [change], "days": 400}))
    I, R, _, _, _, *x = Sirs(example3.to_dict()).solve((0, 100))(100)
    keys = {"policy.budget": 0.15, "disease.waning_days": 150, "start": {"infected": I, "recovered": R, "shares": x}}
    after, frame = Sirs(example3.set(keys).to_dict()), result.to_pandas()
    assert_allclose(frame["infected"][100:], after.solve((0, 300))(np.arange(301))[0], rtol=1e-6)
    assert frame["date"][100].date() == datetime.date(2027, 4, 11)
    assert [stage.day for stage in result.stages] == [0, 100]
    assert result.target.shares == approx((0.75, 0.25))
    assert result.guarantee.peak_infected == approx(max(after.supremum(), 0.0263449435), rel=1e-5)


def test_one_stage_without_a_guarantee_leaves_the_run_without_one(example3):
    change = {"day": 50, "set": {"behaviour.protocol": "replicator"}}
    guarantee = eg.run(example3.set({"changes": [change]})).guarantee
    assert guarantee.peak_infected is None
    assert guarantee.basis.startswith("From day 50")


def test_a_policy_may_begin_late_but_promises_nothing_before(example3):
    change = {"day": 50, "set": {"policy.budget": 0.1, "policy.weight": 1}}
    result = eg.run(example3.set({"policy": None, "changes": [change]}))
    assert (result.to_pandas()["spend"][:50] == 0).all()
    assert result.guarantee.peak_infected is None
    assert result.stages[0].guarantee.peak_infected > 0
    assert "before day 50" in result.guarantee.basis


def test_a_first_policy_whose_limit_is_impossible_names_its_change(example3):
    change = {"day": 50, "set": {"policy.budget": 0.1, "policy.peak_limit": 0.01}}
    with pytest.raises(eg.InputError, match=r"the change on day 50: policy.peak_limit = 0.01"):
        eg.run(example3.set({"policy": None, "changes": [change]}))


def test_a_change_that_rules_out_any_limit_is_run_and_flagged(example3):
    change = {"day": 50, "set": {"behaviour.exploration": 0.001}}
    result = eg.run(example3.set({"policy.peak_limit": 0.03, "changes": [change], "days": 300}))
    assert [stage.guarantee.peak_infected is None for stage in result.stages] == [False, True]
    assert warned(result, "From day 50: The peak limit can no longer be certified")


def test_a_change_after_the_end_warns(example3):
    assert warned(eg.run(example3.set({"changes": [{"day": 9000, "set": {"policy.budget": 0}}]})), "has no effect")
