"""The shares of variance, on functions whose first-order indices are known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epigames as eg
from epigames.studies.sweeps.importance import Importance
from epigames.studies.sweeps.plan import Axis, Plan


def shares(function, vary, draws=None, listed=None, seeded=()):
    axes = [Axis(key, "listed", tuple(values.tolist())) for key, values in (listed or {}).items()]
    plan = Plan.of(vary, draws, 0, seeded, axes)
    runs = np.arange(plan.runs)
    table = pd.DataFrame({"run": runs, **plan.places(runs)})
    importance, values = Importance(table, plan), function(*(table[axis.key].to_numpy() for axis in plan.axes))
    return list(importance.shares(np.ones(runs.size, dtype=bool), values).values()), importance.entangled


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


@pytest.mark.parametrize(
    ("first", "draws"), [("uniform(-3.14159,3.14159)", 8000), (np.pi * np.linspace(-0.95, 0.95, 20), 2000)]
)
def test_ishigamis_function(first, draws):
    vary = {"a": first, "b": "uniform(-3.14159,3.14159)", "c": "uniform(-3.14159,3.14159)"}
    assert shares(ishigami, vary, draws) == (approx([0.3139, 0.4424, 0], abs=0.02), ())


def test_a_few_draws_beside_a_grid_keep_their_share(example3):
    vary = {"policy.budget": "0.02:0.18:5", "policy.weight": "uniform(0.3,4)"}
    found = eg.sweep(example3, vary, draws=20, workers=1)
    table = found.to_pandas()
    for name in ("outcome.peak_infected", "outcome.peak_spend"):
        for key, share in found.spread[name].importance.items():
            assert share == approx(table.groupby(key)[name].transform("mean").var() / table[name].var())


def test_chance_within_runs_is_credited_to_no_key():
    noise = np.random.default_rng(0).standard_normal(400 * 6)
    found, _ = shares(lambda grid, drawn: noise, {"a": "0:1:400", "b": "uniform(0,1)"}, 6, seeded=["finite.seed"])
    assert found == approx([0, 0], abs=0.04)  # three deviations. With no allowance, the grid would get a sixth


@pytest.mark.parametrize("function", [lambda a, b: a - b, lambda a, b: a + b, lambda a, b: a * b])
def test_keys_that_move_together_share_one_whole_and_an_idle_one_gets_none(function):
    rng = np.random.default_rng(1)
    a, other, noise, free = rng.standard_normal((4, 200))
    b = 0.9 * a + np.sqrt(0.19) * other
    listed = {"a": a, "b": b, "idle": a + b + 0.3 * noise, "free": free}
    found, entangled = shares(lambda a, b, idle, free: function(a, b), {}, listed=listed)
    assert entangled == (("a", "b", "idle"),)
    assert (found[0] + found[1], found[2], found[3]) == approx((1, 0, 0), abs=0.01)


def test_an_independent_key_beside_a_correlated_pair_has_its_own_index():
    a, other, free = np.random.default_rng(2).standard_normal((3, 5000))
    listed = {"a": a, "b": 0.5 * a + np.sqrt(0.75) * other, "free": free}
    found, _ = shares(lambda a, b, free: a + b + free, {}, listed=listed)
    assert found == approx([3 / 8, 3 / 8, 1 / 4], abs=0.02)


def test_the_report_says_which_keys_cannot_be_told_apart(example3):
    waning = np.linspace(0.004, 0.006, 12)
    draws = pd.DataFrame({"disease.waning_rate": waning, "strategies.normal.transmission": 0.17 + 4 * waning})
    found = eg.stress(example3.set({"days": 100}), draws_from=draws, workers=1)
    assert "cannot be told apart" in " ".join(str(found).split())
    assert sum(found.spread["outcome.peak_infected"].importance.values()) == approx(1, abs=1e-3)
