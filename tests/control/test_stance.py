"""The planner's stance follows from whether the cheapest measure could stop the wave."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epigames as eg
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.stance import CHEAP_IS_ENOUGH, MORE_IS_NEEDED, STOPPED, UNSTOPPED, stance_for
from epigames.estimation.filtering.reviewer import Reviewer

# Masks remove 25% of transmission and staying home 60%. The latent and infectious periods are 2 and 5 days.
BEDS = eg.load(Path(__file__).parent / "beds.toml").set({"uncertain": None, "start.infected": 1e-7})


def reviewer(keys):
    return Reviewer.of(BEDS.set(keys)._spec, Aim(200, 1), [], 0)


@pytest.mark.parametrize(("shares", "left"), [([1, 0, 0], 1), ([0, 1, 0], 0.75), ([0.2, 0.3, 0.5], 0.625)])
def test_the_growth_under_fixed_shares_solves_the_characteristic_equation(shares, left):
    """Imported cases, which are most of the infected here, are no part of it."""
    ensemble = reviewer({"disease.imports": 50}).estimate.ensemble.central()
    before = ensemble.state.copy()
    growth = ensemble.growth_under(np.array([[shares]]), 40).item()
    assert (1 + 2 * growth) * (1 + 5 * growth) == approx(2 * left, rel=2e-3)
    assert np.array_equal(ensemble.state, before)


def test_the_stance_goes_in_logs_from_one_end_to_the_other():
    growth = np.array([-5, STOPPED, (STOPPED + UNSTOPPED) / 2, UNSTOPPED, 9])
    stances = np.array(stance_for(growth, parting=np.ones(5), fullness=np.zeros(5)))[..., 0].T
    between = np.sqrt(np.multiply(CHEAP_IS_ENOUGH, MORE_IS_NEEDED))
    assert stances == approx(np.array([CHEAP_IS_ENOUGH, CHEAP_IS_ENOUGH, between, MORE_IS_NEEDED, MORE_IS_NEEDED]))


def test_where_the_members_agree_it_allows_for_no_further_growth_and_an_excess_weighs_more():
    sure, doubtful = (stance_for(np.array([UNSTOPPED]), np.array([parting]), np.zeros(1)) for parting in (0.0, 1.0))
    assert sure.creep == 0 < doubtful.creep
    assert sure.week_over > doubtful.week_over


def test_masks_are_taken_to_be_enough_where_they_bring_r_to_one_and_not_where_they_leave_it_far_above():
    assert reviewer({"disease.r0": 1 / 0.75}).planner.first_growth == approx(0, abs=0.1)
    assert reviewer({"disease.r0": 2.2}).planner.first_growth > UNSTOPPED


@pytest.mark.parametrize("caution", [0, 2])
def test_with_nothing_in_doubt_it_steers_to_its_aim_and_not_past_it(caution):
    wave = BEDS.set({"disease.r0": 1.4, "start.infected": 3e-4, "policy.bed_limit": 120, "policy.worlds": 20})
    assert eg.run(wave.set({"policy": None})).outcome.peak_beds > 200
    steered = eg.run(wave.set({"policy.caution": caution}), workers=1)
    assert steered.outcome.peak_beds == approx(120 * 0.9**caution, rel=0.05)
