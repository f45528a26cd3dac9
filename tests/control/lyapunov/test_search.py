"""The short cuts of "auto" against the long way."""

import math

import numpy as np
import pytest
from pytest import approx

import epigames as eg
from epigames.control.lyapunov import trial
from epigames.control.lyapunov.weight import ROUGH, Weights
from epigames.models.sirs import bound


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_weight_is_just_on_the_safe_side_whatever_was_asked_before(seed):
    """The limit is met where w + 1/w + storage ≤ 5, whose upper end is the root of a quadratic."""
    weights = Weights(lambda weight, storage: (weight + 1 / weight + storage) / 5, 1e3, 1e-6)
    for storage in np.random.default_rng(seed).permutation(np.arange(0.05, 4, 0.1)).tolist():
        if storage > 3:
            assert weights.rough(storage) is None
        else:
            largest = (5 - storage + math.sqrt((5 - storage) ** 2 - 4)) / 2
            assert math.log(weights.rough(storage)) == approx(ROUGH * math.floor(math.log(largest) / ROUGH))
            assert Weights(weights.excess, 1e3, 1e-6).exact(storage).value == approx(largest, rel=1e-6)


def test_trials_that_end_at_rest_choose_as_whole_ones_do(monkeypatch):
    scenario, solve, ends = eg.load("city").set({"days": 10}), trial.solve_until, []
    monkeypatch.setattr(trial, "solve_until", lambda *given: ends.append(solve(*given)) or ends[-1])
    early, days = eg.run(scenario).policy, sum(each.end for each in ends)
    ends.clear()
    monkeypatch.setattr(trial, "AT_REST", -1.0)
    assert eg.run(scenario).policy == early
    assert days < sum(each.end for each in ends)


@pytest.mark.parametrize("name", ["city", "groups-two"])
def test_giving_up_trials_that_cannot_win_changes_no_choice(name, monkeypatch):
    scenario = eg.load(name).set({"days": 10, "policy.gain": "auto", "policy.damping": "auto"})
    solve = trial.solve_until
    finished = []
    monkeypatch.setattr(trial, "solve_until", lambda *given: finished.append(solve(*given)) or finished[-1])
    impatient = eg.run(scenario).policy
    fewer = len(finished)
    finished.clear()
    monkeypatch.setattr(trial, "NARROW_BAND", math.inf)  # no row is ever late and outside it
    assert eg.run(scenario).policy == impatient
    assert fewer < len(finished)


def test_the_guarantee_takes_more_room_when_its_cells_need_it(example3, monkeypatch):
    scenario = example3.set({"days": 10})
    roomy = eg.run(scenario).guarantee.peak_infected
    monkeypatch.setattr(bound, "CELLS", 1)
    assert eg.run(scenario).guarantee.peak_infected == roomy
