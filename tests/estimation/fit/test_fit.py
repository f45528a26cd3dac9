import datetime

import numpy as np
import pytest
from oracle.sirs import Sirs
from pytest import approx

import epigames as eg

START, PEOPLE = datetime.date(2025, 1, 1), 10**7
FREE = {
    "strategies.normal.transmission": [0.12, 0.5],
    "disease.waning_rate": [1e-3, 0.05],
    "data.reported_fraction": [0.05, 1],
    "data.delay": [0, 12],
}


def date(day):
    return START + datetime.timedelta(days=int(day))


@pytest.fixture(scope="module")
def world():
    keys = {"start": {"shares": [0, 1], "infected": 1e-4, "recovered": 0}, "policy.budget": 0, "policy.penalty": 1}
    return eg.load("sirs-martins2023").set(keys | {"start_date": START, "population": PEOPLE, "days": 700})


@pytest.fixture(scope="module")
def daily(world):
    """Cases on days 8 to 700 from the independent solver: 40% of infections, 5.5 days late."""
    oracle = Sirs(world.to_dict())
    oracle.gain = 0
    return np.diff(oracle.solve((0, 700))(np.arange(7, 701) - 5.5)[3]) * PEOPLE * 0.4


def guess(world, cases, free=FREE, **fit):
    keys = {"policy": None, "strategies.normal.transmission": 0.3, "disease.waning_rate": 0.02}
    return world.set(keys | {"data": {"cases": cases}, "fit": {"free": free, "starts": 3, "holdout_weeks": 0} | fit})


def values(found):
    return [each.value for each in found.estimates.values()]


def written(path, days, counts, **options):
    path.write_text("date,cases\n" + "".join(f"{date(day)},{count}\n" for day, count in zip(days, counts, strict=True)))
    return {"file": path} | options


def test_known_values_come_back_from_every_form_of_one_series(world, daily, tmp_path):
    counts = np.random.default_rng(0).negative_binomial(50, 50 / (50 + daily))
    days, order, path = np.arange(8, 701), np.random.default_rng(1).permutation(693), tmp_path / "cases.csv"
    first = values(eg.fit(guess(world, written(path, days, counts))))
    assert first == approx([0.19, 0.005, 0.4, 5.5], rel=0.05)
    assert values(eg.fit(guess(world, written(path, days[order], counts[order])))) == first
    assert values(eg.fit(guess(world, written(path, range(7, 701), np.cumsum([0, *counts]), cumulative=True)))) == first
    weekly = values(eg.fit(guess(world, written(path, days[6::7], counts.reshape(-1, 7).sum(axis=1)))))
    assert weekly == approx([0.19, 0.005, 0.4, 5.5], rel=0.05)
    assert values(eg.fit(guess(world, written(path, days, counts), sum_days=7))) == weekly
    rates = written(path, days, [f"{count / 100:.2f}" for count in counts], per=100_000)
    assert values(eg.fit(guess(world, rates))) == approx(first, rel=1e-5)


def series(counts, first=1):
    return {"series": [[date(first + day), count, 1] for day, count in enumerate(counts)]}


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("groups-two", {"disease.recovery_rate": 0.14, "changes.0.set.disease.recovery_rate": 0.12}),
        ("protection-sis", {"protection.loss": 80, "changes.0.set.disease.recovery_rate": 0.12}),
        ("network-mixed", {"disease.transmission": 1, "changes.0.set.disease.recovery_rate": 0.12}),
    ],
)
def test_every_model_fits_with_a_value_inside_a_change(name, truth):
    change = {"day": 40, "set": {"disease.recovery_rate": 0.12}}
    scenario = eg.load(name).set({"start_date": START, "population": 10**6, "days": 80, "changes": [change]})
    counts = np.random.default_rng(0).poisson(eg.run(scenario).to_pandas()["incidence"][1:] * 10**6)
    free = {key: [value / 1.5, value * 2] for key, value in truth.items()}
    keys = {
        "data": {"cases": series(counts)},
        "fit": {"free": free, "counts": "poisson", "starts": 2, "holdout_weeks": 1},
    }
    found = eg.fit(scenario.set(keys | {key: 1.2 * value for key, value in truth.items()}))
    assert values(found) == approx(list(truth.values()), rel=0.05)
    errors = {forecast.name: forecast.error for forecast in found.forecasts}
    assert errors["the model"] < errors["behaviour frozen"]
    assert errors["last value carried on"] == approx(np.abs(counts[-7:] - counts[-8]).mean())


@pytest.mark.parametrize("kind", ["share", "index"])
def test_a_behaviour_series_pins_down_what_cases_cannot(kind):
    keys = {
        "start_date": START,
        "population": 10**5,
        "days": 120,
        "protection.residual_risk": 1,
        "behaviour.sensitivity": 0.03,
    }
    scenario, rng = eg.load("protection-sis").set(keys), np.random.default_rng(0)
    frame, column = eg.run(scenario).to_pandas()[1:], "share:susceptible:unprotected"
    shares = 1 / (1 + np.exp(-0.03 * frame["day"])) + rng.normal(0, 0.003, 120)
    survey = series(shares if kind == "share" else 20 - 50 * shares) | {"column": column, "kind": kind}
    fit = {"free": {"behaviour.sensitivity": [0.001, 1]}, "holdout_weeks": 0, "starts": 3}
    scenario = scenario.set(
        {"data": {"cases": series(rng.poisson(frame["incidence"] * 10**5))}, "fit": fit, "behaviour.sensitivity": 0.1}
    )
    blind = scenario.set({"protection.infected_cost.protected": 2})
    assert "says little about behaviour.sensitivity" in " ".join(eg.fit(blind).warnings)
    assert values(eg.fit(blind.set({"data.behaviour": survey, "data.reported_fraction": 1}))) == approx(
        [0.03], rel=0.05
    )


def test_keys_that_cannot_be_told_apart_or_sit_on_a_bound_warn():
    keys = {"start_date": START, "population": 10**6, "days": 100}
    scenario = eg.load("protection-sis").set(keys)
    counts = np.random.default_rng(0).poisson(eg.run(scenario).to_pandas()["incidence"][1:] * 10**6)
    free = {
        "protection.loss": [20, 300],
        "protection.cost": [0.3, 3],
        "behaviour.sensitivity": [0.2, 5],
        "data.reported_fraction": [0.5, 0.95],
    }
    scenario = scenario.set({"protection.infected_cost.unprotected": 1, "start.unprotected": {"infected": 0}})
    found = eg.fit(
        scenario.set({"data": {"cases": series(counts)}, "fit": {"free": free, "holdout_weeks": 0, "starts": 2}})
    )
    said = " ".join(found.warnings)
    assert "cannot tell protection.loss, protection.cost and behaviour.sensitivity apart" in said
    assert "data.reported_fraction sits on its upper bound" in said


def test_the_output_feeds_run_stress_and_advise(cli, tmp_path):
    said = cli("fit", "town-cases", "--set", "fit.starts=2", "--out", tmp_path / "fit", "--json").json()
    fitted = tmp_path / "fit" / "scenario.toml"
    assert (
        eg.load(fitted).disease.waning_rate
        == said["estimates"]["disease.waning_rate"]["value"]
        == approx(1 / 150, rel=0.05)
    )
    assert eg.load_result(tmp_path / "fit").to_dict() == said
    assert cli("run", fitted, "--json").json()["outcome"]["peak_under_policy"] < 0.06
    stress = cli("stress", fitted, "--draws-from", tmp_path / "fit" / "draws.csv", "--workers", 1, "--json").json()
    assert (stress["runs"], stress["failed"], stress["exceedance"]["passed"]) == (200, 0, 0)
    advice = cli("advise", fitted, "--out", tmp_path / "advice", "--json").json()
    assert eg.load_result(tmp_path / "advice").to_dict() == advice


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("2025-01-02,5\n2025-01-03,6\n2025-01-04,7\n", {}, "3 periods are left"),
        ("".join(f"2025-01-{day:02},0\n" for day in range(2, 30)), {}, "every count"),
        ("2025-01-02,5\n2025-01-03,six\n2025-01-04,7\n", {}, "row 3"),
        ("2019-01-02,5\n2019-01-03,6\n", {}, "its dates run from 2019-01-02"),
        ("2025-01-02,5\n2025-01-03,6\n", {"population": None}, "population is missing"),
        ("2025-01-02,5\n2025-01-03,6\n", {"fit.free": {"behaviour.protocol": [0, 1]}}, "not a number"),
        ("2025-01-02,5\n2025-01-03,6\n", {"fit.free": {"data.delay": [3, 1]}}, "the lower first"),
    ],
)
def test_bad_input(world, tmp_path, text, keys, words):
    (tmp_path / "cases.csv").write_text("date,cases\n" + text)
    with pytest.raises(eg.InputError, match=words):
        eg.fit(guess(world, {"file": tmp_path / "cases.csv", "value": "cases"}).set(keys))
