"""Runs that go side by side against the same runs one at a time, which the oracles check elsewhere."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import epigames as eg
from epigames.studies.sweeps.chunks import Job

FIXED_CITY = {"policy.weight": 2, "policy.gain": 50, "policy.damping": 0.1}
RATES = {"disease.waning_days": "uniform(100,300)", "disease.recovery_rate": "uniform(0.09,0.14)"}
WRONG = RATES | {"strategies.0.cost": "uniform(0.1,0.3)", "strategies.1.transmission": "uniform(0.18,0.25)"}
LATE = {"operation.review_days": 7, "operation.data_delay": 3, "operation.reward_cap": 0.25}
EACH_GROUP = {
    "groups.first.strategies.normal.transmission": "uniform(0.18,0.22)",
    "groups.second.strategies.careful.cost": "uniform(0.3,0.5)",
    "disease.disease_death_rate": "uniform(0,0.001)",
}
CASES = [
    (eg.sweep, "sirs-martins2023", {}, RATES | {"disease.disease_death_rate": "uniform(0,0.002)"}),
    (eg.sweep, "sirs-martins2023", {}, {"policy.budget": "uniform(0,0.25)", "start.infected": "uniform(0.001,0.1)"}),
    (eg.sweep, "sirs-certorio2022", {"behaviour.protocol": "bnn"}, {"policy.gain": "loguniform(0.1,100)"}),
    (eg.sweep, "city", FIXED_CITY, {"strategies.masks.cost": "uniform(1,4)", "policy.penalty": "uniform(0.2,1)"}),
    (eg.sweep, "city", {"policy": None}, {"strategies.masks.reward": "0,1,2", "behaviour.max_rate": "uniform(0.01,1)"}),
    (eg.sweep, "city", {"policy": None, "behaviour.protocol": "replicator"}, {"disease.recovery_days": "uniform(5,9)"}),
    (eg.sweep, "protection-sis", {}, {"protection.cost": "uniform(0,2)", "start.infected": "uniform(0,1)"}),
    (eg.sweep, "protection-siri", {}, {"disease.transmission.unprotected": "uniform(0.1,0.6)"}),
    (
        eg.sweep,
        "protection-sis",
        {"behaviour.protocol": "logit", "behaviour.noise": 1},
        {"behaviour.noise": "uniform(0.1,1)"},
    ),
    (eg.sweep, "network-mixed", {}, {"disease.transmission": "uniform(0.2,2)", "network.caution_cost": "uniform(0,1)"}),
    (
        eg.sweep,
        "outbreak-ages",
        {"policy": None, "days": 200, "start.recovered": [0, 0.1, 0.2]},
        {
            "disease.latent_days": "uniform(1,4)",
            "hospital.admitted_fraction.2": "uniform(0,1)",
            "start.recovered.1": "0,0.3",
        },
    ),
    (
        eg.sweep,
        "flu",  # its start follows from the counts and the rates, and everyone begins on the cheapest strategy
        {"days": 250, "data.paid": [{"date": "2026-10-03", "rewards": {"masks": 3}}]},
        {"disease.recovery_days": "uniform(1,4)", "strategies.no measures.cost": "uniform(0,2)"},
    ),
    (
        eg.sweep,
        "flu-ages",
        {"policy": None, "days": 200, "changes.0.set": {"actions.vaccination.reward": 0, "parameters.latent_days": 2}},
        {
            "actions.vaccination.reward": "0,30",
            "parameters.latent_days": "uniform(1,3)",
            "changes.0.set.parameters.latent_days": "uniform(1,3)",
            "settings.school.open": "uniform(0.5,1)",
            "compartments.Iv.infectious": "uniform(0.5,1)",
        },
    ),
    (
        eg.stress,
        "test-and-isolate",
        {"days": 200, "behaviour.protocol": "replicator", "start.shares": [0.9, 0.05, 0.05]},
        {"behaviour.loss": "0,2000", "behaviour.news_days": "uniform(3,20)", "strategies.masks.reward": "uniform(0,1)"},
    ),
    (eg.stress, "network-fifty-degrees", {"days": 40}, {"disease.recovery_days": "uniform(3,9)"}),
    (eg.stress, "sirs-martins2023", {}, WRONG),
    (eg.stress, "city", {}, {"behaviour.sensitivity": "uniform(0.005,0.04)", "strategies.masks.cost": "uniform(1,2)"}),
    (eg.stress, "sirs-martins2023", LATE | {"days": 200}, WRONG | {"operation.data_noise": "uniform(0,0.3)"}),
    (eg.stress, "city", {"operation.review_days": 14, "days": 300}, {"operation.reported_fraction": "uniform(0.3,2)"}),
    (eg.stress, "city", {"operation.data_delay": 2.5, "days": 30}, {"disease.recovery_days": "uniform(5,8)"}),
    (
        eg.sweep,
        "groups-two",
        {"policy": None, "days": 150},
        EACH_GROUP | {"groups.second.strategies.careful.reward": "0,0.5"},
    ),
    (
        eg.sweep,
        "groups-ages",
        {"policy": None, "behaviour.protocol": "replicator", "days": 40},  # on a plateau, a peak has no day
        {"disease.recovery_days": "uniform(5,9)"},
    ),
    (eg.stress, "groups-two", {"days": 1500}, EACH_GROUP | {"behaviour.sensitivity": "uniform(0.05,0.2)"}),
    (eg.stress, "groups-two", {"days": 1500}, {"disease.recovery_rate": "uniform(0.1398,0.1402)"}),
    (eg.stress, "groups-reservoir", {}, {"disease.recovery_rate": "uniform(0.13,0.145)"}),
    (eg.stress, "groups-two", LATE | {"days": 200}, EACH_GROUP | {"operation.data_noise": "uniform(0,0.3)"}),
    (
        eg.stress,
        "groups-ages",
        {"operation.review_days": 14, "days": 200},
        {"operation.reported_fraction": "uniform(0.5,1.5)"},
    ),
]


@pytest.mark.parametrize(("study", "name", "values", "vary"), CASES)
def test_a_batch_gives_what_its_runs_give_alone(study, name, values, vary, monkeypatch):
    scenario, run_one, alone = eg.load(name).set({"days": 900} | values), Job._run_one, []
    monkeypatch.setattr(Job, "_run_one", lambda job, keys: alone.append(keys) or run_one(job, keys))
    together = study(scenario, vary, draws=6, workers=1)
    assert not alone
    monkeypatch.setattr(Job, "batches", None)
    apart = study(scenario, vary, draws=6, workers=1)
    got, expected = together.to_pandas(), apart.to_pandas()
    assert (len(alone), list(got), together.failed) == (len(got), list(expected), 0)
    assert np.array(together.bands) == approx(np.array(apart.bands), rel=1e-6)
    for key in expected.columns.drop("reason"):
        slack = 0.01 if key.startswith("outcome.peak_day") else 0
        if key.endswith("spend"):  # it passes through zero, so its scale is its swing
            slack = 5e-6 * (expected["outcome.peak_spend"] - expected.get("outcome.lowest_spend", 0)).max()
        assert got[key].tolist() == approx(expected[key].tolist(), rel=1e-6, abs=slack, nan_ok=True), key


@pytest.mark.parametrize(
    ("study", "name", "vary", "why"),
    [
        (
            eg.sweep,
            "protection-siri",
            {"start.infected": "uniform(0,1)", "start.recovered": "normal(0.4,0.3)"},
            "start",
        ),
        (eg.sweep, "sirs-martins2023", {"disease.recovery_rate": "normal(0.1,0.06)"}, "no endemic level"),
        (eg.stress, "sirs-martins2023", {"operation.data_noise": "0,0.1,-1"}, "cannot be negative"),
        (eg.stress, "groups-two", {"disease.recovery_rate": "0.1,0.12,0.14,0.2,-1"}, "recovery_rate"),
    ],
)
def test_no_run_depends_on_its_company_and_the_invalid_ones_say_why(study, name, vary, why):
    scenario, draws = eg.load(name).set({"days": 50}), 24 if study is eg.sweep else 2
    table = study(scenario, vary, draws=draws, workers=1).to_pandas()
    assert table["reason"].str.contains(why).any()
    assert 0 < table["outcome.peak_infected"].count() == (table["reason"] == "").sum()
    for run in table["run"]:
        row = study(scenario, vary, draws=draws, only=[run]).to_pandas()
        assert_frame_equal(row, table[run : run + 1].reset_index(drop=True)[list(row)], check_exact=True)


def test_a_batch_is_checked_twice_however_many_its_runs(example3, monkeypatch):
    scenario, checks, checked = example3.set({"days": 10}), [], eg.Scenario.set
    monkeypatch.setattr(eg.Scenario, "set", lambda self, values: checks.append(values) or checked(self, values))
    counts = []
    for draws in (20, 2000):
        checks.clear()
        eg.sweep(scenario, RATES, draws=draws, workers=1)
        counts.append(len(checks))
    assert counts[0] == counts[1] < 10


def test_a_run_whose_own_mix_of_values_makes_a_rate_negative_is_refused_as_it_is_alone():
    """The lowest values together are valid, and so are the highest."""
    vary = {"parameters.admitted": [0.1, 0.5], "parameters.symptomatic": [0.3, 0.9]}
    runs = eg.sweep("test-and-isolate", vary, workers=1).to_pandas()
    assert ["the rate is negative" in reason for reason in runs["reason"]] == [False, False, True, False]
    assert runs["outcome.peak_beds"].isna().tolist() == [False, False, True, False]
