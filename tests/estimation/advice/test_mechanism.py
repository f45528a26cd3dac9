import datetime

import numpy as np
import pytest
from oracle import behaviour
from pytest import approx
from scipy.integrate import solve_ivp

import epigames as eg

START, PEOPLE, LIMIT = datetime.date(2025, 1, 5), 10**6, 0.026353


def date(day):
    return START + datetime.timedelta(days=int(day))


@pytest.fixture
def planned(example3):
    keys = {"start_date": START, "population": PEOPLE, "policy.peak_limit": LIMIT, "days": 800}
    return example3.set(keys | {"policy.gain": 10, "policy.damping": 0.1})


def drive(scenario, weeks, sensitivity=0.1, surveyed=False):
    """Example 3 by an independent solver, which is paid whatever `advise` says from noisy cases a week late."""
    rng, state, path = np.random.default_rng(0), [1 / 63, 20 / 63, 0, 1, 0], []
    rule = {"protocol": "smith", "sensitivity": sensitivity, "max_rate": 0.1}
    cases, surveys = [[date(0), round(0.7 / 63 * PEOPLE * 0.3), 7]], [[date(0), 1, 1]]

    def slope(t, y, payoffs):
        I, R, _, *x = y
        new = np.dot(x, [0.15, 0.19]) * (1 - I - R) * I
        return [new - 0.1 * I, 0.1 * I - 0.005 * R, new, *behaviour.flow(rule, np.array(x), payoffs)]

    for week in range(weeks):
        data = {"cases": {"series": cases[: max(week, 1)]}, "reported_fraction": 0.3}
        data |= {"behaviour": {"series": surveys, "column": "share:careful"}} if surveyed else {}
        advice = eg.advise(scenario.set({"data": data}), today=date(7 * week))
        payoffs = np.array([advice.rewards["careful"] - 0.2, advice.rewards["normal"]])
        found = solve_ivp(slope, (0, 7), state, t_eval=range(1, 8), args=(payoffs,), rtol=1e-8, atol=1e-11).y
        path.append(found)
        mean, state = (found[2, -1] - state[2]) * PEOPLE * 0.3, found[:, -1]
        cases.append([date(7 * week + 7), rng.negative_binomial(400, 400 / (400 + mean)), 7])
        surveys.append([date(7 * week + 7), float(np.clip(state[3] + rng.normal(0, 0.01), 0, 1)), 1])
    return np.hstack(path), advice


def test_driven_by_advice_alone_the_world_reaches_its_target_under_the_limit(planned):
    (infected, _, _, careful, _), advice = drive(planned, 110)
    assert infected.max() < LIMIT
    assert infected[-140:] == approx(1 / 51, rel=0.02)
    assert careful[-140:] == approx(0.5, abs=0.02)
    assert advice.shares["careful"] == approx(careful[-8], abs=1e-6)  # the replay found every reward that was paid
    assert advice.infected == approx(infected[-8], rel=0.05)
    assert advice.expected_spend == approx(0.1, abs=0.05)
    assert [each.statement for each in advice.assumptions if not each.met] == [
        "Rewards follow exact data, continuously and without delay"
    ]


def test_surveys_correct_a_wrong_idea_of_behaviour(planned):
    (_, _, _, careful, _), advice = drive(planned, 20, sensitivity=0.02, surveyed=True)
    (_, _, _, unseen, _), blind = drive(planned, 20, sensitivity=0.02)
    assert advice.shares["careful"] == approx(careful[-8], abs=0.03)
    assert abs(blind.shares["careful"] - unseen[-8]) > 0.05


def from_a_run(scenario, factor=1.0, days=98):
    weekly = eg.run(scenario).to_pandas()["incidence"][1 : days + 1].to_numpy().reshape(-1, 7).sum(axis=1)
    rows = [[date(7 * week + 7), count * PEOPLE * factor, 7] for week, count in enumerate(weekly)]
    return scenario.set({"data": {"cases": {"series": rows}}})


@pytest.mark.parametrize("name", ["city", "groups-ages", "groups-reservoir"])
def test_on_the_model_s_own_cases_daily_advice_follows_the_run(name):
    scenario = eg.load(name).set(
        {"start_date": START, "population": PEOPLE, "days": 100, "operation.review_days": 0.25}
    )
    row, advice = eg.run(scenario).to_pandas().iloc[98], eg.advise(from_a_run(scenario))
    assert advice.infected == approx(row["infected"], rel=0.03)
    assert advice.rewards == approx({key[7:]: row[key] for key in row.index if key.startswith("reward:")}, abs=0.06)


def test_it_says_which_assumptions_the_data_breaks(planned):
    advice = eg.advise(from_a_run(planned, factor=1.6))
    broken = {each.statement for each in advice.assumptions if not each.met}
    assert {"The disease's rates are right", "Prevalence has kept under the design's bound"} < broken
    assert "no guarantee" in str(advice)


def test_revised_data_just_works(planned):
    first, revised, again = (eg.advise(from_a_run(planned, factor)).rewards for factor in (1, 1.1, 1))
    assert first == again != revised


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["city"], "data is missing"),
        (["protection-sis"], "no planner"),
        (["town-cases", "--today", "2025-06-01"], "it begins on 2026-07-05"),
        (["town-cases", "--today", "2040-01-01"], "raise days"),
        (["town-cases", "--today", "soon"], "year-month-day"),
    ],
)
def test_bad_input(cli, arguments, words):
    said = cli("advise", *arguments)
    assert (said.status, words in said.err) == (2, True), said.err


@pytest.mark.parametrize("factor", [0, 1, 15])
def test_a_last_week_that_is_far_off_is_questioned(planned, factor):
    scenario = from_a_run(planned)
    rows = scenario.to_dict()["data"]["cases"]["series"]
    rows[-1][1] *= factor
    scenario = scenario.set({"data.cases.series": rows})
    assert any("left out" in each for each in eg.advise(scenario).warnings) == (factor != 1)
    advice = eg.advise(scenario.set({"data.keep_odd_weeks": True}))
    rates_are_right = next(each.met for each in advice.assumptions if "rates are right" in each.statement)
    assert (rates_are_right, any("Check it" in each for each in advice.warnings)) == (factor == 1, factor != 1)
