"""The search for the least caution, on curves whose zero is known."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epigames as eg
from epigames.studies.planner import caution


@pytest.mark.parametrize("slope", [0.06, 0.1, 0.18])
@pytest.mark.parametrize("needed", [-3, 0.5, 3.6, 7, 13])
def test_it_finds_where_a_straight_line_comes_to_zero(needed, slope):
    found = caution.least_caution(lambda tried: slope * (needed - tried))
    assert found == approx(max(needed, 0), abs=0.25)


def test_it_stops_near_the_start_of_a_floor_and_not_far_along_it():
    """Little helps up to 7, the limit holds from 11 on, and more caution then changes only the cost."""
    found = caution.least_caution(lambda tried: np.interp(tried, [7, 11], [0.6, -0.02]))
    assert 11 <= found < 14


def test_the_tunings_worlds_cover_a_range_evenly_and_the_tests_are_independent():
    spec = eg.load(Path(__file__).parents[1] / "control/beds.toml")._spec
    tuning, test = (
        np.histogram(worlds.pool.values()["disease.r0"], bins=10, range=(1.6, 2.5))[0]
        for worlds in (caution.tuning_worlds(spec), caution.testing_worlds(spec))
    )
    assert tuning.tolist() == [50] * 10
    assert np.ptp(test) > 10
