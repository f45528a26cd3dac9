"""The theorems for 2 to 8 groups, over random valid scenarios."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle.groups import Groups
from oracle.sirs import best_mix
from pytest import approx

import epigames as eg
from epigames.control.lyapunov.loop import Tuning
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import observed, starting_state

seeds = st.integers(0, 2**32)


def random_scenario(seed, most=8):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, most + 1))
    contacts = rng.random((n, n)) * (rng.random((n, n)) < 0.7) + np.diag(rng.uniform(0.2, 3, n))
    contacts += 0.05 * np.roll(np.eye(n), 1, axis=1)
    if rng.random() < 0.4:
        contacts = contacts @ contacts.T * rng.uniform(0.5, 2, n)
    contacts /= np.abs(np.linalg.eigvals(contacts)).max()
    sized, groups = rng.random() < 0.5, []
    for l in range(n):
        cost = rng.random(rng.integers(1 if l else 2, 5))
        beta = 0.12 + 0.2 * (1 - cost) * rng.uniform(0.6, 1, cost.size)
        groups.append(
            {
                "name": f"g{l}",
                "strategies": [{"name": f"s{i}", "transmission": beta[i], "cost": cost[i]} for i in range(cost.size)],
                "start": {"shares": rng.dirichlet(np.ones(cost.size)), "infected": 10 ** rng.uniform(-3, -0.2)},
            }
            | ({"size": rng.uniform(1, 9)} if sized else {})
        )
    return eg.Scenario(
        model="groups",
        days=200,
        contacts=contacts,
        groups=groups,
        disease={"recovery_rate": 0.1, "birth_rate": 2e-4, "disease_death_rate": rng.choice([0, 1e-5])},
        behaviour={"protocol": str(rng.choice(["smith", "bnn"])), "sensitivity": 0.2, "max_rate": 0.1},
        policy={
            "budget": rng.uniform(0, 0.3) * (1 if sized else n),
            "weight": 10 ** rng.uniform(0, 2.5),
            "gain": 10 ** rng.uniform(-1, 0.3),
            "damping": rng.choice([0, 0.1]),
            "penalty": 0.1,
            "objective": str(rng.choice(["r0", "prevalence"])),
        },
    )


@settings(max_examples=40)
@given(seeds)
def test_l_never_rises_and_the_guarantee_is_never_crossed(seed):
    result = eg.run(random_scenario(seed))
    frame, oracle = result.to_pandas(), Groups(result.scenario.to_dict())
    assert frame["lyapunov"].diff().max() <= 1e-8 * frame["lyapunov"][0]
    assert np.all(frame.filter(like="infected:").max() <= np.array(result.outcome.peak_infected) * (1 + 1e-12))
    assert np.all(np.less_equal(result.outcome.peak_infected, result.guarantee.peak_infected))
    target = oracle.f(result.target.shares)
    spread = np.sqrt(frame["lyapunov"][0] / result.policy.weight / (oracle.theta**2).sum(axis=1))
    level = oracle.endemic(np.minimum([beta.max() for beta in oracle.beta], target + spread))
    stretch = max(1, (frame.filter(like="infected:").iloc[0] / level).max())
    assert_allclose(result.guarantee.peak_infected, np.minimum(1, stretch * level), rtol=1e-6)
    assert_allclose(result.target.infected, oracle.endemic(target), rtol=1e-9)


@given(seeds)
def test_the_mechanism_is_the_gradient(seed):
    scenario = random_scenario(seed)
    population, oracle = Population(scenario._spec), Groups(scenario.to_dict())
    state, mixes = starting_state(population), [frontier.best_mix(0.1) for frontier in population.frontiers]
    loop = GroupsLoop(population, scenario.policy, state, mixes, population.costs(mixes))
    P = loop.parameters(Tuning(scenario.policy.weight, 1.0, 0.0))
    seen, at = (
        observed(P, state.for_solver(P)[None], slopes=True),
        (state.infected, oracle.f(state.mixes), oracle.f(mixes)),
    )
    assert seen.potential[0] == approx(oracle.potential(*at), rel=1e-9)
    assert_allclose(seen.slopes[0], oracle.slopes(*at), rtol=1e-7, atol=1e-11)


@settings(max_examples=30)
@given(seeds)
def test_no_point_of_a_fine_grid_beats_the_target(seed):
    scenario = random_scenario(seed, most=3).set({"days": 1})
    oracle, target, budget = Groups(scenario.to_dict()), eg.run(scenario).target, scenario.policy.budget
    assert oracle.payers @ [extra @ mix for extra, mix in zip(oracle.extra, target.shares, strict=True)] <= budget * (
        1 + 1e-7
    )
    parts = 60 if oracle.n == 2 else 24
    levels = [
        [beta @ best_mix(beta, extra, budget * k / parts / payer) for k in range(parts + 1)]
        for beta, extra, payer in zip(oracle.beta, oracle.extra, oracle.payers, strict=True)
    ]
    splits = [split for split in itertools.product(range(parts + 1), repeat=oracle.n) if sum(split) == parts]
    value = oracle.r0 if scenario.policy.objective == "r0" else lambda f: oracle.people @ oracle.endemic(f)
    best = min(value(np.array([levels[l][k] for l, k in enumerate(split)])) for split in splits)
    assert value(oracle.f(target.shares)) <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_run_agrees_with_scipy(seed):
    result = eg.run(random_scenario(seed, most=3).set({"days": 40}))
    expected = Groups(result.scenario.to_dict()).solve(result.target.shares, np.arange(41))
    assert_allclose(result.to_pandas().filter(like="infected:"), expected, rtol=1e-6)


@settings(max_examples=10)
@given(seeds)
def test_doubling_contacts_doubles_r0(seed):
    scenario = random_scenario(seed).set({"days": 1, "policy.objective": "r0"})
    doubled = scenario.set({"contacts": 2 * np.array(scenario.contacts.matrix)})
    assert eg.run(doubled).target.r0 == approx(2 * eg.run(scenario).target.r0, rel=1e-7)
