"""Limits below the floor of a fixed target, on Example 3 of Martins 2023, whose target level is 1/51."""

import numpy as np
import pytest
from oracle.sirs import Sirs
from pytest import approx

import epigames as eg

LIMIT = 1.05 / 51


@pytest.fixture(scope="module", params=["smith", "bnn"])
def moved(request):
    return eg.run(eg.load("sirs-martins2023").set({"policy.peak_limit": LIMIT, "behaviour.protocol": request.param}))


def test_a_limit_below_the_floor_is_kept_and_the_target_reached(moved):
    assert moved.outcome.peak_infected <= moved.guarantee.peak_infected == LIMIT
    assert moved.stages[0].moves[-1].transmission == approx(0.17)
    assert moved.outcome.settling_day < 1000
    assert moved.warnings == ()


def test_each_move_is_certified_from_the_state_on_its_day(moved):
    frame, policy, moves = moved.to_pandas(), moved.policy, moved.stages[0].moves
    for move, end in zip(moves, [*(each.day for each in moves[1:]), None], strict=True):
        row = frame.iloc[int(move.day)]
        start = {
            "infected": row["infected"],
            "recovered": row["recovered"],
            "shares": row.filter(like="share:").tolist(),
        }
        keys = {"start": start, "policy.budget": move.budget, "policy.weight": policy.weight}
        supremum = Sirs(moved.scenario.set(keys).to_dict()).supremum()
        assert row["q"] == 0
        assert supremum <= move.bound <= min(LIMIT, supremum * (1 + 1e-5))
        assert np.diff(frame["lyapunov"][int(move.day) : end and int(end)]).max() <= 1e-12


def test_the_limit_holds_however_people_respond(moved):
    vary = {"behaviour.sensitivity": [0.003, 0.1, 3], "behaviour.protocol": ["smith", "bnn"]}
    found = eg.stress(moved.scenario, vary, workers=1)
    table = found.to_pandas()
    assert (found.failed, found.exceedance.passed) == (0, 0)
    assert table["outcome.mean_spend"].nunique() > 2
    assert np.isclose(table["outcome.mean_spend"], moved.outcome.mean_spend, rtol=1e-7).any()


def test_the_papers_gain_and_damping_can_move_too(example3):
    result = eg.run(example3.set({"policy.peak_limit": 1.1 / 51, "policy.gain": 1, "policy.damping": 0}))
    assert (result.policy.gain, result.policy.damping, result.guarantee.peak_infected) == (1, 0, 1.1 / 51)


def test_on_request_it_moves_under_a_looser_limit_and_settles_sooner(example3):
    keys = {"policy.peak_limit": 0.026353, "policy.rewards": "subsidy-only", "policy.moving_target": True}
    result = eg.run(example3.set(keys))
    assert result.outcome.settling_day <= 350
    assert result.to_pandas()["spend"][:730].mean() <= 0.14
    assert "moving_target has no effect" in eg.run(example3.set({"policy.moving_target": True})).warnings[0]


def test_it_passes_from_one_pair_of_strategies_to_the_next(example3):
    strict = {"name": "strict", "transmission": 0.135, "cost": 0.4}
    keys = {"strategies": [strict, *example3.to_dict()["strategies"]], "start.shares": [1, 0, 0], "days": 3000}
    result = eg.run(example3.set(keys | {"policy.peak_limit": 1.1 / 51}))
    assert result.stages[0].moves[0].budget > 0.2 > result.stages[0].moves[-1].budget == 0.1
    assert result.outcome.peak_infected <= 1.1 / 51
    assert "uses the stated protocol" in result.guarantee.basis
