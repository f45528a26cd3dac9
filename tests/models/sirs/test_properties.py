"""The theorems, over random valid scenarios."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle.sirs import Sirs, best_mix
from pytest import approx

import epigames as eg
from epigames.models.keys import Strategy, frontier_of


def random_scenario(seed, protocol=None):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    recovery, waning = rng.uniform(0.05, 0.3), 10 ** rng.uniform(-2.7, -1.3)
    births, deaths = rng.choice([0, 1e-3]), rng.choice([0, 0.9 * rng.random() * waning])
    cost = rng.uniform(0, 1, n)
    start = {"shares": rng.dirichlet(np.ones(n)) if rng.random() < 0.7 else np.eye(n)[rng.integers(n)]}
    if rng.random() < 0.5:
        start |= {"infected": 10 ** rng.uniform(-4, -1), "recovered": rng.uniform(0, 0.7)}
    transmission = (recovery + births + deaths) * (1.1 + 2 * (1 - cost) * rng.uniform(0.5, 1, n))
    behaviour = {"protocol": protocol or str(rng.choice(["smith", "bnn"])), "sensitivity": 10 ** rng.uniform(-2, 0)}
    behaviour |= {"max_rate": 0.05} if rng.random() < 0.5 else {}
    return eg.Scenario(
        model="sirs",
        days=400,
        disease={"recovery_rate": recovery, "waning_rate": waning, "birth_rate": births, "disease_death_rate": deaths},
        strategies=[{"name": f"s{i}", "transmission": transmission[i], "cost": cost[i]} for i in range(n)],
        behaviour=behaviour | ({"noise": 0.05} if protocol == "logit" else {}),
        policy={
            "budget": rng.choice([0, 2, *rng.uniform(0, np.ptp(cost), 6)]),
            "weight": 10 ** rng.uniform(-1, 0.6),
            "gain": 10 ** rng.uniform(-1, 0.7),
            "damping": rng.choice([0, rng.uniform(0, 0.3)]),
            "penalty": np.ptp(transmission) * rng.uniform(1, 2),
            "lyapunov": str(rng.choice(["plain", "scaled"])),
            "rewards": str(rng.choice(["signed", "subsidy-only"])),
        },
        start=start,
    )


scenarios = st.integers(0, 2**32).map(random_scenario)


@given(scenarios)
def test_the_guarantee_is_never_crossed(scenario):
    result = eg.run(scenario)
    assert result.to_pandas()["infected"].max() <= result.outcome.peak_infected * (1 + 1e-12)
    assert result.outcome.peak_infected <= result.guarantee.peak_infected


@given(scenarios)
def test_the_guarantee_is_just_above_the_supremum(scenario):
    supremum = Sirs(scenario.to_dict()).supremum()
    assert supremum <= eg.run(scenario).guarantee.peak_infected <= supremum * (1 + 1e-5)


@given(scenarios)
def test_the_lyapunov_function_never_rises(scenario):
    lyapunov, oracle = eg.run(scenario).to_pandas()["lyapunov"], Sirs(scenario.to_dict())
    assert lyapunov[0] == approx(oracle.lyapunov(*oracle.start()), rel=1e-8, abs=1e-14)
    assert lyapunov.diff().max() <= 1e-8 * lyapunov[0] + 1e-13


@given(st.integers(0, 2**32), st.sampled_from(["smith", "bnn", "replicator", "logit"]))
def test_shares_stay_on_the_simplex(seed, protocol):
    frame = eg.run(random_scenario(seed, protocol)).to_pandas()
    shares = frame.filter(like="share:").to_numpy()
    assert shares.min() >= 0
    assert_allclose(shares.sum(axis=1), 1, atol=1e-14)
    assert (frame["infected"] + frame["recovered"]).max() <= 1


@given(scenarios, st.floats(1e-6, 0.3), st.floats(0, 0.7), st.floats(0, 1))
def test_the_mechanism_is_the_gradient_of_the_lyapunov_function(scenario, infected, recovered, place):
    from epigames.models.sirs import equations as eq

    oracle = Sirs(scenario.to_dict())
    epidemic = eq.Epidemic(oracle.gamma, oracle.delta, oracle.sigma, oracle.omega)
    mechanism = eq.Mechanism(oracle.target, oracle.weight, 1.0, 0.0, oracle.scaled, True)
    B = oracle.beta.min() + place * np.ptp(oracle.beta)

    def ours(B):
        return eq.potential(epidemic, mechanism, math.log(infected), infected, recovered, B)

    assert ours(B).slope == approx(oracle.slope(infected, recovered, B), rel=1e-9, abs=1e-12)
    assert ours(B).slope == approx((ours(B + 1e-7).value - ours(B - 1e-7).value) / 2e-7, rel=1e-5, abs=1e-8)


# Small whole numbers make ties, duplicates and points in line common.
@given(st.lists(st.tuples(st.integers(0, 8), st.integers(-2, 6)), min_size=1, max_size=9), st.integers(0, 36))
def test_the_best_mix_is_that_of_a_linear_program(points, quarters):
    beta, cost = np.array(points).T / 10
    frontier = frontier_of([Strategy(name=str(i), transmission=beta[i], cost=cost[i]) for i in range(len(beta))], 1)
    mix = frontier.best_mix(quarters / 40)
    assert (mix.min() >= 0, mix.sum()) == (True, approx(1))
    assert mix @ (cost - cost.min()) <= quarters / 40 + 1e-12
    assert mix @ beta == approx(best_mix(beta, cost, quarters / 40) @ beta, abs=1e-9)


@given(scenarios)
def test_the_target_is_that_of_a_linear_program(scenario):
    assert_allclose(eg.run(scenario).target.shares, Sirs(scenario.to_dict()).mix, atol=1e-8)


@given(scenarios, st.floats(1.001, 1.5))
def test_the_weight_is_the_largest_that_meets_the_limit(scenario, slack):
    def supremum(weight):
        return Sirs(scenario.set({"policy.weight": weight}).to_dict()).supremum()

    limit = supremum(scenario.policy.weight) * slack
    if limit < 1:
        result = eg.run(scenario.set({"policy.peak_limit": limit, "days": 1}))
        weight = result.policy.weight
        assert supremum(weight) <= result.guarantee.peak_infected <= limit
        assert weight == 1000 or min(supremum(weight * more) for more in (1.01, 2, 10)) > limit


@settings(max_examples=30)
@given(scenarios)
def test_auto_meets_any_limit_that_some_setting_meets(scenario):
    limit = 1.05 * eg.run(scenario).guarantee.peak_infected
    if limit < 1:
        result = eg.run(scenario.set({"policy.peak_limit": limit, "policy.gain": "auto", "policy.damping": "auto"}))
        assert result.outcome.peak_infected <= result.guarantee.peak_infected <= limit


@pytest.mark.parametrize("protocol", ["smith", "bnn", "replicator", "logit"])
@pytest.mark.parametrize("seed", range(4))
def test_the_run_agrees_with_scipy(seed, protocol):
    scenario = random_scenario(seed, protocol).set({"days": 150, "policy.gain": 0.3})
    result, solution = eg.run(scenario), Sirs(scenario.to_dict()).solve((0, 150))
    frame, (infected, recovered, _, infections, spent, *shares) = result.to_pandas(), solution(np.arange(151))
    assert_allclose(frame["infected"], infected, rtol=1e-6)
    assert_allclose(frame["recovered"], recovered, rtol=1e-6)
    assert_allclose(frame.filter(like="share:").T, shares, atol=1e-6)
    assert_allclose(frame["incidence"].cumsum(), infections, rtol=1e-6, atol=1e-20)
    assert result.outcome.mean_spend == approx(spent[-1] / 150, rel=1e-6, abs=1e-7)
    assert result.outcome.peak_infected == approx(solution(np.linspace(0, 150, 150_001))[0].max(), rel=1e-6)
