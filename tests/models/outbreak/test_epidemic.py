"""The `outbreak` equations, against closed forms, `sirs` and an independent solver."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.outbreak import Outbreak
from pytest import approx
from scipy.special import lambertw

import epigames as eg
from epigames.estimation.filtering.reviewer import new_filter

PROTOCOLS = [
    {"protocol": "smith", "sensitivity": 0.05, "max_rate": 0.1},
    {"protocol": "bnn", "sensitivity": 0.05},
    {"protocol": "replicator", "sensitivity": 0.1},
    {"protocol": "logit", "sensitivity": 0.1, "noise": 0.5},
    {"protocol": "best-response", "sensitivity": 0.05},
]


@pytest.fixture
def wave():
    values = {"policy": None, "uncertain": None, "days": 150, "start.shares": [0.9, 0.08, 0.02]}
    return eg.load("outbreak").set(values | {"strategies.masks.reward": 1.5, "strategies.work from home.reward": 7})


@pytest.fixture
def ages():
    values = {"policy": None, "uncertain": None, "days": 150, "start.shares": [0.9, 0.08, 0.02], "population": 10**6}
    return eg.load("outbreak-ages").set(values | {"strategies.masks.reward": 1.5, "disease.waning_days": 200})


@pytest.mark.parametrize("behaviour", PROTOCOLS, ids=lambda keys: keys["protocol"])
def test_every_protocol_matches_scipy_alone_and_in_lanes(ages, behaviour):
    scenario = ages.set({"behaviour": behaviour | {"cost_factor": 1.2}})
    beds, admissions, spend = Outbreak(scenario.to_dict()).advance(0, 150, [0, 1.5, 0])
    result = eg.run(scenario)
    assert_allclose(result.to_pandas()["beds"], beds, rtol=1e-6)
    assert (result.outcome.total_admissions, result.outcome.total_spend) == approx(
        (admissions[-1], spend[-1]), rel=1e-6
    )
    ensemble = new_filter(scenario._spec, 3).ensemble
    ensemble.advance(150)
    assert_allclose(ensemble.beds(), beds[-1], rtol=5e-3)


def test_one_group_with_no_latency_is_sirs():
    sirs = eg.load("city").set(
        {"policy": None, "start.infected": 0.001, "start.recovered": 0.1, "strategies.masks.reward": 2}
    )
    one, other = eg.run(sirs), eg.run(sirs.set({"model": "outbreak"}))
    columns = ["infected", "incidence", "recovered", "share:masks", "reward:masks", "spend"]
    assert_allclose(other.to_pandas()[columns], one.to_pandas()[columns], rtol=1e-6, atol=1e-8)
    assert other.outcome.mean_spend == approx(one.outcome.mean_spend, rel=1e-7)
    assert other.baselines[0].outcome.peak_infected == approx(one.baselines[0].outcome.peak_infected, rel=1e-7)


@pytest.mark.parametrize("r0", [1.3, 2, 15])
def test_the_final_size_has_its_closed_form(wave, r0):
    values = {"disease.r0": r0, "disease.waning_rate": 0, "days": 1500, "start.shares": [1, 0, 0]}
    result = eg.run(wave.set(values | {"strategies.masks.reward": 0, "strategies.work from home.reward": 0}))
    never = -lambertw(-r0 * (1 - 2e-4) * np.exp(-r0)).real / r0
    assert result.to_pandas()["recovered"].iloc[-1] == approx(1 - never, rel=1e-7)
    assert result.outcome.total_admissions == approx(10_000 * (1 - never), rel=1e-7)


def test_splitting_a_group_in_two_changes_nothing(wave):
    split = wave.set({"contacts": [[3, 7], [3, 7]], "sizes": [300_000, 700_000]})
    columns = ["infected", "exposed", "recovered", "beds", "admissions", "spend"]
    assert_allclose(eg.run(split).to_pandas()[columns], eg.run(wave).to_pandas()[columns], rtol=1e-7)


def test_closing_schools_lowers_r0(ages):
    closed = (np.array(ages.contacts.matrix) / 2).tolist()
    halved, fewer = (
        {"changes": [{"day": 30, "set": values}]} for values in ({"disease.r0": 0.85}, {"contacts.matrix": closed})
    )
    assert eg.run(ages.set(fewer)).outcome.peak_beds == approx(eg.run(ages.set(halved)).outcome.peak_beds, rel=1e-7)


def test_what_was_paid_is_a_fixed_reward_from_its_date(wave):
    unpaid = wave.set({"strategies.masks.reward": None, "strategies.work from home.reward": None})
    paid = unpaid.set({"data.paid": [{"date": datetime.date(2027, 11, 17), "rewards": {"MASKS": 3}}]})
    changed = unpaid.set({"changes": [{"day": 10, "set": {"strategies.masks.reward": 3}}]})
    assert_allclose(eg.run(paid).to_pandas()["beds"], eg.run(changed).to_pandas()["beds"], rtol=1e-9)


def test_a_large_finite_population_follows_the_mean_field(ages):
    mean, counted = eg.run(ages).outcome, eg.run(ages.set({"finite.size": 10**9})).outcome
    for key in ("peak_beds", "peak_infected", "total_admissions", "total_spend", "infections_per_person"):
        assert getattr(counted, key) == approx(getattr(mean, key), rel=0.02), key


def test_it_is_swept_stressed_and_fitted(wave):
    runs = eg.sweep(wave, {"strategies.masks.reward": [0, 3]}, workers=1).to_pandas()
    alone = eg.run(wave.set({"strategies.masks.reward": 3}))
    assert runs["outcome.peak_beds"][1] == approx(alone.outcome.peak_beds, rel=1e-9)
    stressed = eg.stress(wave.set({"uncertain": {"disease.r0": "uniform(1.5,2.5)"}}), draws=20, limit=500, workers=1)
    assert 0 < stressed.exceedance.passed == (stressed.to_pandas()["outcome.peak_beds"] > 500).sum() < 20
    totals = Outbreak(wave.to_dict()).advance(0, 140, [0, 1.5, 7])[1][::7]
    rows = [
        [wave.start_date + datetime.timedelta(weeks=week), count, 7] for week, count in enumerate(np.diff(totals), 1)
    ]
    fit = {"free": {"disease.r0": [1, 3], "hospital.admitted_fraction": [0.002, 0.05]}, "holdout_weeks": 0, "starts": 2}
    found = eg.fit(wave.set({"disease.r0": 2.2, "data.admissions": {"series": rows}, "fit": fit})).estimates
    assert [each.value for each in found.values()] == approx([1.7, 0.01], rel=1e-3)


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("hospital=", "policy.bed_limit = 400: there is no [hospital]"),
        ("uncertain.disease.r00=uniform(1,2)", 'uncertain.disease.r00 = "uniform(1,2)": the scenario has no such'),
        ("uncertain.disease.r0=uniform(3,2)", "uncertain.disease.r0"),
        ("uncertain.disease.r0=gamma(3,2)", "uncertain.disease.r0"),
        ("uncertain.hospital.admitted_fraction=uniform(0.5,1.5)", "must stay from 0 to 1"),
        ("uncertain.disease.latent_days=normal(2,3)", "must stay above 0"),
        ("strategies.masks.reduction=1.2", "strategies.masks.reduction = 1.2"),
        ("data.paid=[{date=2027-11-07,rewards={mask=1}}]", 'data.paid.0.rewards = {...}: there is no strategy "mask"'),
        ("data.paid=[{date=2027-11-07,rewards={masks=-1}}]", "cannot be negative"),
        ("disease.r0=", "strategies.no measures.reduction"),
        ("population=", "population is missing"),
        ("policy.risk=0", "policy.risk"),
        ("start.infected=[0.1,0.2]", "2 given, for 1 groups"),
        ("operation.review_days=3.5", "operation.review_days"),
    ],
)
def test_bad_input_exits_2_and_names_the_key(cli, setting, named):
    said = cli("run", "outbreak", "--set", setting)
    assert (said.status, named in said.err) == (2, True), said.err


@pytest.mark.parametrize("example", ["city", "sirs-certorio2022"])
def test_a_sirs_scenario_is_told_what_to_change_and_that_works(cli, example):
    said = cli("advise", example, "--set", "model=outbreak")
    assert said.status == 2
    settings = ["--set", *said.err.partition("--set")[2].split(), "--set", "policy.worlds=20", "--set", "days=100"]
    assert cli("run", example, "--set", "model=outbreak", *settings, "--json").json()["promise"]["worlds"] == 20


def last_day_warnings(scenario):
    return [warning for warning in eg.run(scenario).warnings if "highest on the last day" in warning]


def test_a_run_that_ends_before_a_peak_says_which_is_still_rising(wave):
    whole = eg.run(wave.set({"days": 400})).outcome
    between = round((whole.peak_day + whole.peak_beds_day) / 2)
    assert whole.peak_day + 1 < between < whole.peak_beds_day - 1

    (early,) = last_day_warnings(wave.set({"days": 60}))
    assert early.startswith("Prevalence and the beds in use are")
    (late,) = last_day_warnings(wave.set({"days": between}))
    assert late.startswith("The beds in use are")
    (without_beds,) = last_day_warnings(wave.set({"days": 60, "hospital": None}))
    assert without_beds.startswith("Prevalence is")
    assert not last_day_warnings(wave.set({"days": 400}))


def test_a_level_that_has_settled_is_not_said_to_be_rising(wave):
    # With immunity this short the epidemic is nearly SIS, and climbs to its endemic level without a wave.
    endemic = wave.set({"disease.r0": 4, "disease.waning_days": 0.1, "days": 1000})
    assert not last_day_warnings(endemic)
