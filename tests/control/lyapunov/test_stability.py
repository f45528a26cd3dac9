"""`analyse` for the models with a planner."""

import numpy as np
from numpy.testing import assert_allclose
from oracle.sirs import Sirs
from pytest import approx

import epigames as eg


def test_where_the_protocol_is_smooth_the_eigenvalues_are_those_of_the_linearisation(example3):
    found, oracle = eg.analyse(example3).equilibria[0], Sirs(example3.to_dict())

    def slope(u):
        return np.array(oracle.derivative(0, np.array([*u[:3], 0, 0, u[3], 1 - u[3]])))[[0, 1, 2, 5]]

    rest = np.array([1 / 51, 20 / 51, 0, 0.5])
    expected = np.linalg.eigvals(
        np.column_stack([(slope(rest + d) - slope(rest - d)) / 2e-7 for d in 1e-7 * np.eye(4)])
    )
    assert_allclose(
        np.sort_complex([complex(*pair) for pair in found.eigenvalues]), np.sort_complex(expected), atol=1e-7
    )
    assert (found.infected, found.stable) == (approx(1 / 51), True)


def test_at_a_kink_only_the_theorem_speaks():
    found = eg.analyse("groups-two").equilibria[0]
    assert (found.eigenvalues, found.stable) == (None, True)
    assert "no linearisation applies" in found.note
    found = eg.analyse(eg.load("groups-two").set({"behaviour.protocol": "best-response"})).equilibria[0]
    assert (found.description, found.eigenvalues, found.stable) == ("the target", None, True)


def test_noisy_choice_rests_where_a_long_run_ends(example3):
    keys = {"behaviour.protocol": "logit", "behaviour.noise": 0.01, "policy.budget": 0.15, "policy.damping": 0.05}
    scenario = example3.set(keys | {"days": 20_000})
    found = eg.analyse(scenario).equilibria[0]
    assert (found.infected, found.stable) == (approx(eg.run(scenario).outcome.final_infected), True)


def test_the_budget_that_eliminates_the_disease_is_a_bifurcation(example3):
    scenario = example3.set({"strategies.careful.transmission": 0.05, "start.shares": [0, 1]})
    events = eg.analyse(scenario, {"policy.budget": "0.01:0.19"}).bifurcations
    assert [(each.kind, each.value) for each in events] == [("transcritical", approx(0.2 * 0.09 / 0.14, abs=1e-6))]
