"""Properties of any declared epidemic, over random declarations."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.flows import Flows
from pytest import approx

import epigames as eg
from epigames.estimation.filtering.reviewer import new_filter
from epigames.models.outbreak.flows.course import spectral_radius

SEEDS = range(16)
TOTALS = ["infected", "incidence", "beds", "admissions", "deaths", "spend"]
PROTOCOLS = [
    {"protocol": "smith", "sensitivity": 0.03, "max_rate": 0.15},
    {"protocol": "smith", "sensitivity": 0.03},
    {"protocol": "logit", "sensitivity": 0.1, "noise": 0.7},
    {"protocol": "bnn", "sensitivity": 0.02},
    {"protocol": "replicator", "sensitivity": 0.05},
]


def random_keys(seed):
    """Stages that branch and relapse, a second kind of susceptible, beds, deaths, actions, settings and late news."""
    rng = np.random.default_rng(seed)
    groups, parameters, flows = int(rng.integers(1, 4)), {}, []

    def by_group(low, high):
        return rng.uniform(low, high, groups).tolist() if rng.random() < 0.5 else rng.uniform(low, high)

    def flow(source, target, low, high, by=None):
        parameters[name := f"rate{len(parameters)}"] = by_group(low, high)
        flows.append({"from": source, "to": target, "rate": name} | ({"by": by} if by else {}))

    stages = [f"stage{place}" for place in range(rng.integers(1, 6))]
    compartments = {"S": {}, **{name: {"infectious": float(rng.choice([0, 0.4, 1]))} for name in stages}}
    compartments[stages[-1]]["infectious"] = 1.0
    compartments[stages[0]]["start"] = by_group(1e-4, 1e-3)
    compartments |= {"V": {}, "H": {"beds": True}, "R": {"start": by_group(0, 0.2)}, "D": {"dead": True}}
    flow("S", stages[0], 0.5, 1.5, "infection")
    flow("V", str(rng.choice(stages)), 0.1, 0.9, "infection")
    for stage, following in zip(stages, [*stages[1:], "R"], strict=True):
        flow(stage, following, 0.2, 0.8)
        if (other := str(rng.choice([*stages, "R", "H"]))) != stage:
            flow(stage, other, 0.01, 0.1)
    flow(stages[-1], "H", 0.002, 0.02)
    flow("H", "R", 0.1, 0.2)
    flow("H", "D", 0.01, 0.03)
    flow("R", "S", 0, 0.01)
    flow("S", "V", 0.5, 1, "jab")
    flow(stages[-1], "R", 1, 3, "test")
    actions = [
        {
            "name": name,
            "rate": by_group(0, 0.01),
            "most": 2,
            "half_reward": 10,
            "reward": by_group(0, 30),
            "unit_cost": 5,
        }
        for name in ("jab", "test")
    ]
    settings = {
        name: {"contacts": rng.uniform(0.1, 4, (groups, groups)).tolist(), "open": rng.uniform(0.6, 1)}
        for name in ("home", "work")
    }
    heeding = [{}, {"loss": 300}, {"loss": 1000, "news_days": 9}][seed % 3]
    return {
        "model": "outbreak",
        "days": 100,
        "population": 1_000_000,
        "sizes": rng.uniform(1, 5, groups).tolist(),
        "compartments": compartments,
        "flows": flows,
        "parameters": parameters,
        "actions": actions,
        "settings": settings,
        "disease": {"r0": rng.uniform(1.8, 3.5)},
        "strategies": [
            {"name": "none", "reduction": 0, "cost": 0},
            {"name": "masks", "reduction": 0.2, "cost": 1, "reward": rng.uniform(0, 2)},
            {"name": "home", "reduction": 0.8, "cost": 4, "settings": ["work"]},
        ],
        "behaviour": PROTOCOLS[seed % len(PROTOCOLS)] | heeding,
        "start": {"shares": [0.9, 0.07, 0.03]},
    }


def series(keys):
    return eg.run(eg.Scenario(**keys)).to_pandas()


@pytest.mark.parametrize("seed", SEEDS)
def test_people_are_conserved_and_counted_as_they_pass(seed):
    frame = series(random_keys(seed))
    assert_allclose(frame.filter(like="people:").sum(axis=1), 1_000_000, rtol=1e-11)
    assert_allclose(frame["deaths"].cumsum(), frame["people:D"], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_it_matches_scipy_alone_and_in_an_ensemble(seed):
    keys = random_keys(seed)
    people, spend = Flows(keys).solve(1e-9)
    result = eg.run(scenario := eg.Scenario(**keys))
    assert_allclose(result.to_pandas().filter(like="people:"), people, rtol=2e-5, atol=1e-5)
    assert result.outcome.total_spend == approx(spend, rel=1e-5)
    ensemble, beds = new_filter(scenario._spec, 3).ensemble, people[:, list(keys["compartments"]).index("H")]
    for day in (28, 56, 98):
        ensemble.advance(day)
        assert_allclose(ensemble.beds(), beds[day], rtol=0.002 * day / 7)


@pytest.mark.parametrize("seed", SEEDS)
def test_at_an_r0_of_one_the_disease_neither_grows_nor_fades(seed):
    keys = random_keys(seed) | {"days": 900, "start": {"shares": [1, 0, 0]}}
    keys["compartments"]["stage0"]["start"], keys["compartments"]["R"]["start"] = 1e-13, 0
    keys["behaviour"] = {"protocol": "smith", "sensitivity": 0.03}
    keys["strategies"][1]["reward"] = 0
    for action in keys["actions"]:
        action["rate"] = 0
    for setting in keys["settings"].values():
        setting["open"] = 1
    less, same, more = (series(keys | {"disease": {"r0": r0}})["infected"] for r0 in (0.99, 1, 1.01))
    assert same[900] / same[600] == approx(1, abs=1e-6)
    assert less[900] / less[600] < 0.97
    assert more[900] / more[600] > 1.03


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_the_flows_changes_nothing(seed):
    keys = random_keys(seed)
    shuffled = keys | {"flows": np.random.default_rng(seed).permutation(keys["flows"]).tolist()}
    assert_allclose(series(shuffled), series(keys), rtol=1e-6, atol=1e-7)


def with_twins(keys, name, part):
    """So much of whoever would be in this compartment is in its twin."""
    keys, flows = copy.deepcopy(keys), []
    own = keys["compartments"][name]
    start = np.array(own.get("start", 0.0))
    keys["compartments"] |= {name: own | {"start": start * (1 - part)}, "twin": own | {"start": start * part}}
    for flow in keys["flows"]:
        if flow["to"] == name:
            flows.append(flow | {"rate": f"(1 - {part}) * {flow['rate']}"})
            flows.append(flow | {"to": "twin", "rate": f"{part} * {flow['rate']}"})
        else:
            flows += [flow, flow | {"from": "twin"}] if flow["from"] == name else [flow]
    return keys | {"flows": flows}


@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_a_compartment_into_identical_twins_changes_nothing(seed):
    keys = random_keys(seed)
    names = list(keys["compartments"])[1:]
    name = names[seed % len(names)]
    whole, split = series(keys), series(with_twins(keys, name, 0.3))
    assert_allclose(split[TOTALS], whole[TOTALS], rtol=1e-5, atol=1e-9)
    assert_allclose(split["people:twin"], 0.3 * whole[f"people:{name}"], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_twins_get_the_same_advice(seed):
    keys = random_keys(seed) | {"start_date": "2027-01-03", "uncertain": {"disease.r0": "uniform(1.8,3.5)"}}
    keys["policy"] = {"bed_limit": 0.3 * series(random_keys(seed))["beds"].max(), "caution": 8}
    whole, split = (eg.advise(eg.Scenario(**each), today="2027-01-24") for each in (keys, with_twins(keys, "H", 0.3)))
    assert max(whole.rewards.values()) > 0
    assert split.rewards == approx(whole.rewards, rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_large_finite_population_follows_the_mean_field_and_loses_nobody(seed):
    keys = random_keys(seed)
    mean, counted = (eg.run(eg.Scenario(**keys, **more)) for more in ({}, {"finite": {"size": 10**9}}))
    assert_allclose(counted.to_pandas().filter(like="people:").sum(axis=1), 1_000_000, rtol=1e-8)
    for key in ("peak_beds", "total_admissions", "total_deaths", "total_spend", "peak_spend"):
        assert getattr(counted.outcome, key) == approx(getattr(mean.outcome, key), rel=0.02), key


@pytest.mark.parametrize(
    "contacts", [[[3, 1, 0.5], [1, 2, 1], [0.2, 1, 1]], [[0, 2, 0], [0, 0, 1], [3, 0, 0]], np.eye(3)]
)
def test_the_radius_of_many_members_is_numpys(contacts):
    scales, contacts = np.random.default_rng(0).uniform(0, 2, (3, 2, 40)), np.array(contacts, dtype=float)
    expected = np.abs(np.linalg.eigvals(scales.transpose(1, 2, 0)[..., None] * contacts)).max(axis=-1)
    assert_allclose(spectral_radius(scales, contacts), expected, rtol=1e-10)
