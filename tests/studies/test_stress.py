import numpy as np
import pytest
from oracle.sirs import Sirs
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.stats import binomtest

import epigames as eg


def only_row(found):
    (row,) = found.to_pandas().to_dict("records")
    return row


@pytest.mark.parametrize("name", ["city", "groups-ages", "groups-reservoir", "protection-sis", "network-mixed"])
def test_with_nothing_perturbed_stress_equals_run(name):
    change = {"day": 70.5, "set": {"disease.recovery_rate": 0.145}}
    scenario = eg.load(name).set({"changes": [change], "days": 400})
    row, outcome = only_row(eg.stress(scenario)), eg.run(scenario).outcome
    for key, value in outcome.model_dump(exclude_none=True, exclude={"peak_day"}).items():
        assert row[f"outcome.{key}"] == approx(np.max(value), rel=1e-9), key


@pytest.mark.parametrize(("gain", "damping", "peak"), [(10, 0.1, 1.05), (1, 0, 1.18)])
def test_fortnightly_reviews_on_old_data(example3, gain, damping, peak):
    keys = {"policy.gain": gain, "policy.damping": damping, "operation": {"review_days": 14, "data_delay": 14}}
    found = eg.stress(example3.set(keys))
    assert only_row(found)["outcome.peak_infected"] * 51 == approx(peak, abs=0.005)
    assert "Theorems A and B (docs/mathematics.md) do not cover these runs" in str(found)


def test_the_mechanism_keeps_its_beliefs_in_a_different_world(example3):
    truth = {"disease.waning_rate": 0.006, "strategies.normal.transmission": 0.2, "behaviour.protocol": "bnn"}
    scenario = example3.set({"days": 500})
    world, planner = Sirs(scenario.set(truth).to_dict()), Sirs(scenario.set({"behaviour.protocol": "bnn"}).to_dict())
    I, R, q, x = world.start()

    def slope(t, y):
        return [*world.derivative(t, y)[:2], *planner.derivative(t, y)[2:]]

    expected = solve_ivp(slope, (0, 500), [I, R, q, 0, 0, *x], "LSODA", rtol=1e-10, atol=1e-13).y[:, -1]
    row = only_row(eg.stress(scenario, {key: [value] for key, value in truth.items()}))
    assert (row["outcome.final_infected"], row["outcome.mean_spend"]) == approx(
        (expected[0], expected[4] / 500), rel=1e-6
    )


@pytest.mark.parametrize("name", ["sirs-martins2023", "groups-two"])
def test_frequent_reviews_approach_the_continuous_mechanism(name):
    scenario = eg.load(name).set({"days": 200})
    table = eg.stress(scenario, {"operation.review_days": [1, 0.25]}, workers=1).to_pandas()
    coarse, fine = np.abs(table["outcome.final_infected"] / np.max(eg.run(scenario).outcome.final_infected) - 1)
    assert fine < min(coarse / 3, 2e-3)


def test_a_cap_holds_and_under_reporting_misleads(example3):
    scenario = example3.set({"operation.review_days": 10, "days": 1000, "policy.rewards": "subsidy-only"})
    capped = only_row(eg.stress(scenario.set({"operation.reward_cap": 0.05})))
    assert capped["outcome.peak_spend"] <= 0.05
    assert capped["outcome.peak_infected"] > 0.03
    table = eg.stress(scenario, {"operation.reported_fraction": [1, 0.5]}).to_pandas()
    assert table["outcome.mean_spend"][1] != approx(table["outcome.mean_spend"][0], rel=0.1)


def test_the_chance_of_passing_the_limit_has_its_interval(cli, tmp_path):
    arguments = [
        "--vary",
        "disease.waning_days=uniform(50,160)",
        "--draws",
        "40",
        "--set",
        "days=300",
        "--workers",
        "1",
    ]
    said = cli("stress", "city", *arguments, "--out", tmp_path, "--json").json()
    passed = int((eg.load_result(tmp_path).to_pandas()["outcome.peak_infected"] > 0.04).sum())
    assert 0 < passed == said["exceedance"]["passed"] < 40
    assert said["exceedance"]["interval"] == approx(list(binomtest(passed, 40).proportion_ci(method="wilson")))
    assert {"outcome.peak_infected", "outcome.mean_spend"} <= set(said["spread"])


def test_noise_differs_between_draws_and_follows_the_seed(example3):
    scenario = example3.set({"operation": {"review_days": 30, "data_noise": 0.3}, "days": 300})
    first, again = (
        eg.stress(scenario, draws=3, workers=1).to_pandas()["outcome.mean_spend"].tolist() for _ in range(2)
    )
    assert first == again
    assert len(set(first)) == 3


def test_worlds_can_come_from_a_file(example3, tmp_path):
    (tmp_path / "draws.csv").write_text("disease.waning_rate;behaviour.sensitivity\n0,005;0,1\n0,006;0,2\n")
    table = eg.stress(example3, draws_from=tmp_path / "draws.csv", limit="2.5%").to_pandas()
    assert table["behaviour.sensitivity"].tolist() == [0.1, 0.2]
    assert table["outcome.peak_infected"][0] == approx(0.0221408924)


def test_the_policy_cannot_be_varied(example3):
    with pytest.raises(eg.InputError, match="use sweep"):
        eg.stress(example3, {"policy.budget": [0, 1]})


def test_a_strategy_given_by_r0_feels_a_wrong_rate(example3):
    by_r0 = example3.set({"strategies.careful.r0": 1.5, "strategies.normal.r0": 1.9})
    vary = {"disease.recovery_rate": [0.08]}
    found = eg.stress(by_r0, vary)
    assert only_row(found)["outcome.peak_infected"] == approx(
        only_row(eg.stress(example3, vary))["outcome.peak_infected"]
    )
    assert not found.warnings
    assert "given by r0" in eg.sweep(by_r0, vary).warnings[0]
