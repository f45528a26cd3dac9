"""The guarantee under each protocol, with a φ for each strategy, and with a protocol for each group."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import behaviour as oracle
from oracle.groups import Groups
from oracle.sirs import Sirs
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.special import softmax

import epigames as eg

PROTOCOLS = ["smith", "bnn", "logit", "best-response"]


def random_behaviour(rng, protocol, n):
    found = {"protocol": protocol, "sensitivity": 10 ** rng.uniform(-1.7, -0.3)}
    if protocol == "logit":
        found["noise"] = 10 ** rng.uniform(-2, -0.5)
    if protocol in ("smith", "bnn"):
        found["towards"] = {
            f"s{i}": {"sensitivity": 10 ** rng.uniform(-2, 0), "max_rate": rng.uniform(0.005, 0.1)} for i in range(1, n)
        }
    return found


def random_strategies(rng, n):
    cost = rng.random(n)
    beta = 0.12 + 0.2 * (1 - cost) * rng.uniform(0.6, 1, n)
    return [{"name": f"s{i}", "transmission": beta[i], "cost": cost[i]} for i in range(n)], np.ptp(cost)


def random_policy(rng, most):
    return {
        "budget": rng.uniform(0.05, 0.9) * most,
        "weight": 10 ** rng.uniform(-0.5, 0.6),
        "gain": 10 ** rng.uniform(-0.5, 0.7),
        "damping": rng.choice([0, rng.uniform(0, 0.3)]),
        "penalty": 0.2,
    }


def one_population(seed, protocol):
    rng = np.random.default_rng(seed)
    strategies, most = random_strategies(rng, n := int(rng.integers(2, 7)))
    start = {"shares": rng.dirichlet(np.ones(n)) if seed % 3 else np.eye(n)[0]}
    return eg.Scenario(
        model="sirs",
        days=300,
        disease={
            "recovery_rate": 0.1,
            "waning_rate": rng.uniform(0.003, 0.03),
            "disease_death_rate": 1e-3 * (seed % 2),
        },
        strategies=strategies,
        behaviour=random_behaviour(rng, protocol, n),
        policy=random_policy(rng, most) | {"lyapunov": str(rng.choice(["plain", "scaled"]))},
        start=start | ({"infected": 10 ** rng.uniform(-4, -1), "recovered": rng.uniform(0, 0.7)} if seed % 2 else {}),
    )


def several_groups(seed, protocols):
    rng, groups = np.random.default_rng(seed), []
    for l, protocol in enumerate(protocols):
        strategies, most = random_strategies(rng, n := int(rng.integers(2, 4)))
        start = {"shares": rng.dirichlet(np.ones(n)), "infected": 10 ** rng.uniform(-2, -0.3)}
        behaviour = random_behaviour(rng, protocol, n)
        groups.append(
            {"name": f"g{l}", "size": 1 + l, "strategies": strategies, "start": start, "behaviour": behaviour}
        )
    contacts = 0.2 * rng.random((len(groups),) * 2) + np.eye(len(groups))
    return eg.Scenario(
        model="groups",
        days=60,
        contacts=contacts,
        groups=groups,
        disease={"recovery_rate": 0.1},
        behaviour={"protocol": "smith", "sensitivity": 0.1},
        policy=random_policy(rng, most / 2) | {"weight": 10 ** rng.uniform(0, 2)},
    )


def assert_the_theorem_holds(result):
    lyapunov = result.to_pandas()["lyapunov"].to_numpy()
    assert np.diff(lyapunov).max() <= 1e-8 * lyapunov[0] + 1e-13
    assert np.all(np.less_equal(result.outcome.peak_infected, result.guarantee.peak_infected))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_l_never_rises_and_the_bound_is_never_crossed(protocol):
    for seed in range(8):
        scenario = one_population(seed, protocol)
        result, expected = eg.run(scenario), Sirs(scenario.to_dict())
        assert_the_theorem_holds(result)
        assert result.to_pandas()["lyapunov"][0] == approx(expected.lyapunov(*expected.start()), rel=1e-6)
        assert result.guarantee.peak_infected == approx(expected.supremum(), rel=1e-5)


@pytest.mark.parametrize("protocols", [PROTOCOLS, *([each] * 2 for each in PROTOCOLS)], ids="+".join)
def test_nor_in_groups_with_any_mix_of_protocols(protocols):
    for seed in range(2):
        result = eg.run(several_groups(seed, protocols))
        assert_the_theorem_holds(result)
        assert all(f'"{protocol}"' in result.guarantee.basis for protocol in protocols)


@pytest.mark.parametrize("protocol", ["smith", "bnn"])
def test_a_run_with_a_phi_for_each_strategy_agrees_with_scipy(protocol):
    scenario = one_population(1, protocol)
    frame, expected = eg.run(scenario).to_pandas(), Sirs(scenario.to_dict()).solve((0, 300))(np.arange(301))
    assert_allclose(frame["infected"], expected[0], rtol=1e-6)
    assert_allclose(frame["q"], expected[2], atol=1e-6 * np.ptp(expected[2]))


@pytest.mark.parametrize("seed", range(4))
def test_a_general_optimiser_finds_the_logit_target_and_nothing_better(seed):
    scenario = one_population(seed, "logit").set({"behaviour.noise": 0.2, "days": 1})
    keys, result = Sirs(scenario.to_dict()), eg.run(scenario)

    def shares(rewards):
        return softmax((rewards - keys.extra) / 0.2)

    within = {"type": "ineq", "fun": lambda r: scenario.policy.budget - r @ shares(r)}
    bounds, options = [(0, None)] * keys.beta.size, {"ftol": 1e-13}
    found = minimize(
        lambda r: keys.beta @ shares(r), keys.extra / 2, bounds=bounds, constraints=within, options=options
    )
    assert result.target.transmission == approx(found.fun, abs=1e-8)
    assert_allclose(result.target.shares, shares(np.array(result.policy.long_run_rewards)), atol=1e-12)


def test_each_group_follows_its_own_protocol():
    scenario = several_groups(0, ["bnn", "logit", "smith"]).set({"policy": None})
    frame = eg.run(scenario).to_pandas()
    for group in scenario.to_dict()["groups"]:
        payoffs = -np.array([strategy["cost"] for strategy in group["strategies"]])

        def flow(t, x, group=group, payoffs=payoffs):
            return oracle.flow(group["behaviour"], x, payoffs)

        expected = solve_ivp(flow, (0, 60), group["start"]["shares"], rtol=1e-10, atol=1e-12).y[:, -1]
        assert_allclose(frame.filter(like=f"share:{group['name']}").iloc[-1], expected, atol=1e-7)


def test_no_split_between_logit_groups_beats_the_target_and_it_rests_at_the_budget():
    scenario = eg.load("groups-two").set({"behaviour": {"protocol": "logit", "sensitivity": 0.1, "noise": 0.05}})
    result = eg.run(scenario.set({"policy.damping": 0.1, "policy.gain": 5, "days": 4000}))

    def careful(cost, spend):
        """With two strategies, only the safer is paid."""
        rewards = np.linspace(0, 2, 20_001)
        shares = softmax(np.array([rewards - cost, 0 * rewards]) / 0.05, axis=0)[0]
        return np.interp(spend, rewards * shares, shares)

    first, groups = np.linspace(0, 0.3, 601), Groups(scenario.to_dict())
    best = min(map(groups.r0, 0.19 - 0.04 * np.column_stack([careful(0.35, first), careful(0.4, 0.3 - first)])))
    assert result.target.r0 == approx(best, rel=1e-6)
    assert result.to_pandas()["spend"].iloc[-1] == approx(0.3, abs=1e-6)


def test_a_strategy_can_have_a_phi_written_in_python(example3, tmp_path):
    own = {"protocol": eg.Protocol.pairwise(lambda gain: 0.03 * gain)}
    results = [
        eg.run(example3.set({"days": 200, "behaviour.max_rate": None, "behaviour.towards": {"normal": table}}))
        for table in (own, {"sensitivity": 0.03})
    ]
    assert_allclose(*(result.to_pandas()["infected"] for result in results), rtol=1e-8)
    assert "checked by sampling" in results[0].guarantee.basis
    results[0].save(tmp_path)
    assert eg.load_result(tmp_path).guarantee == results[0].guarantee


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("city", {"behaviour.towards.mask.sensitivity": 1}, 'Did you mean "masks"'),
        ("city", {"behaviour.towards.masks.protocol": "bnn"}, "Use the same kind"),
        ("city", {"behaviour.towards.masks.sensitivity": 1, "behaviour.protocol": "best-response"}, "no meaning"),
        ("network-mixed", {"behaviour.towards.x.sensitivity": 1}, "unknown key"),
        ("protection-sis", {"behaviour.towards.x.sensitivity": 1}, "unknown key"),
        ("groups-two", {"groups.first.behaviour.protocol": "logit"}, "groups.first.behaviour.noise is missing"),
    ],
)
def test_bad_keys(name, keys, words):
    with pytest.raises(eg.InputError, match=words):
        eg.load(name).set(keys)


def test_the_simplified_rule_is_that_of_the_paper_and_has_no_guarantee(example3):
    result, expected = eg.run(example3.set({"policy.simplified": True, "days": 400})), Sirs(example3.to_dict())
    eta = 0.005 / 0.105
    expected.slope = lambda I, R, B: -eta * math.log(I / (eta * (1 - 0.1 / B))) - 0.806**2 * (0.17 - B)
    assert_allclose(result.to_pandas()["infected"], expected.solve((0, 400))(np.arange(401))[0], rtol=1e-6)
    assert (result.guarantee.peak_infected, result.policy.mechanism) == (None, "simplified")
