"""Past a few groups, the endemic level is refined with earlier inverses, and R0 comes from a power of the matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle.groups import Groups
from pytest import approx

import epigames as eg
from epigames.control.lyapunov.loop import Tuning
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.perron import radius_and_slope, spectral_radius
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import observed, starting_state

STRATEGIES = [{"name": "a", "transmission": 0.2, "cost": 1}, {"name": "b", "transmission": 0.4, "cost": 0}]
START = {"shares": [0.5, 0.5], "infected": 0.1}


def scenario(n, apart=1.0):
    """Two halves, whose contacts with each other are scaled by `apart`."""
    rng, half = np.random.default_rng(n), np.arange(n) < n // 2
    contacts = (rng.random((n, n)) ** 4 + np.eye(n)) * np.where(half[:, None] == half, 1.0, apart)
    return eg.Scenario(
        model="groups",
        days=10,
        contacts=contacts / np.abs(np.linalg.eigvals(contacts)).max(),
        disease={"recovery_rate": 0.1, "disease_death_rate": 1e-4},
        groups=[{"name": f"g{l}", "strategies": STRATEGIES, "start": START} for l in range(n)],
        behaviour={"protocol": "smith", "sensitivity": 0.1},
        policy={"budget": 1, "weight": 1},
    )


@pytest.mark.parametrize(("n", "apart"), [(12, 1.0), (16, 1e-5), (35, 1.0)])
def test_the_gradient_is_right_after_small_moves_jumps_and_a_state_that_is_no_number(n, apart):
    made, rng = scenario(n, apart), np.random.default_rng(0)
    population, oracle = Population(made._spec), Groups(made.to_dict())
    state, mixes = starting_state(population), [np.array([0.3, 0.7])] * n
    P = GroupsLoop(population, made.policy, state, mixes, population.costs(mixes)).parameters(Tuning(1.0, 1.0, 0.0))
    moves = [1e-6, 1e-3, 0.03, np.nan, 0.01, 0.5, 1e-4]
    shares = np.clip(0.5 + np.nancumsum(np.outer(moves, np.ones(n)) * rng.uniform(-1, 1, (7, n)), axis=0), 0, 1)
    rows = np.tile(state.for_solver(P), (7, 1))
    rows[:, 1 + 2 * n : -2] = np.stack([shares, 1 - shares], axis=-1).reshape(7, -1)
    rows[3, 1] = np.nan
    seen = observed(P, rows, slopes=True)
    for row in (2, 4, 6):
        at = state.infected, 0.4 - 0.2 * shares[row], oracle.f(mixes)
        assert seen.potential[row] == approx(oracle.potential(*at), rel=1e-9)
        assert_allclose(seen.slopes[row], oracle.slopes(*at), rtol=1e-7, atol=1e-9)


def test_the_endemic_level_comes_back_after_transmissions_that_eliminate_the_disease():
    made = scenario(20)
    population, oracle = Population(made._spec), Groups(made.to_dict())
    for transmission in (0.3, 0.05, 0.3, 0.104, 0.09, 0.11):
        f = np.full(20, transmission)
        assert_allclose(population.level(f), oracle.endemic(f) if transmission > 0.1001 else 0, rtol=1e-8)


@pytest.mark.parametrize("kind", ["mixed", "ring", "apart"])
def test_the_radius_is_the_largest_eigenvalue_and_its_slope_is_the_derivative(kind):
    rng = np.random.default_rng(1)
    full, f, direction = rng.random((30, 30)), rng.uniform(0.5, 1, 30), rng.random(30)
    contacts = {"mixed": full, "ring": np.roll(np.eye(30), 1, axis=1), "apart": np.triu(full)}[kind]

    def largest(f):
        return np.abs(np.linalg.eigvals(f[:, None] * contacts)).max()

    radius, slope = radius_and_slope(f, contacts)
    assert (radius, spectral_radius(f, contacts)) == approx((largest(f),) * 2, rel=1e-12)
    assert slope @ direction == approx((largest(f + 1e-6 * direction) - largest(f - 1e-6 * direction)) / 2e-6, rel=1e-6)
