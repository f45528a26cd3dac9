"""The `outbreak` model and its planner: the tested run, advice, the ensemble's lanes, and a run beside SciPy."""

import datetime
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import age_contacts, loosest_tolerance, process, relative_error, seconds, table

import epigames as eg
from epigames.estimation.filtering.reviewer import new_filter
from epigames.models.outbreak.ensemble import lanes
from epigames.models.outbreak.simulate import run

TESTS = Path(__file__).parents[1] / "tests"
sys.path.insert(0, str(TESTS))
from oracle.outbreak import Outbreak  # noqa: E402

TRIAL = eg.load(TESTS / "control" / "beds.toml")


def in_age_groups(count):
    """The trial in illustrative age groups, of which the old are admitted most."""
    admitted = 0.002 + 0.035 * np.linspace(0, 1, count) ** 3
    values = {"contacts": age_contacts(count), "sizes": np.ones(count), "hospital.admitted_fraction": admitted}
    return TRIAL.set(values | {"uncertain.hospital.admitted_fraction": None})


def tested_runs():
    rows = []
    process("-m", "epigames", "run", "outbreak", "--set", "policy.worlds=20", "--json")  # compiles
    for name, scenario in (("One group", TRIAL), ("16 age groups", in_age_groups(16))):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trial.toml")
            path.write_text(scenario.to_toml())
            used = process("-m", "epigames", "run", str(path), "--out", f"{folder}/out")
            promise = eg.load_result(f"{folder}/out").promise
        cost = f"{used.seconds:.0f} s", f"{used.megabytes:.0f} MB"
        rows.append((name, *cost, promise.exceeded, f"{promise.mean_spend:.0f}"))
    table("Tuning and testing in 1,000 worlds", ("Scenario", "Time", "Memory", "Worlds over", "Mean spend"), rows)


def advice():
    daily = eg.run(TRIAL.set({"policy": None})).to_pandas()["admissions"].to_numpy()[1:]
    rows = []
    for name, days in (("52 weekly counts", 7), ("364 daily counts", 1)):
        counts = daily.reshape(-1, days).sum(axis=1).round().tolist()
        series = [[TRIAL.start_date + datetime.timedelta(days=days * n), c, days] for n, c in enumerate(counts, 1)]
        scenario = TRIAL.set({"data.admissions": {"series": series}, "policy.caution": 3})
        rows.append((name, f"{1e3 * seconds(lambda scenario=scenario: eg.advise(scenario)):.0f} ms"))
    table("Advice from a year of data", ("Data", "Time"), rows)


def in_numpy(y, drawn, rewards, h, steps):
    """The same classical Runge-Kutta loop for one group under Smith's protocol, with members along the last axis."""
    disease = TRIAL.disease
    strategies = TRIAL.strategies
    beta = np.outer([1 - each.reduction for each in strategies], drawn["disease.r0"] * disease.recovery_rate)
    payoffs = rewards - [[each.cost] for each in strategies]
    gains = np.maximum(payoffs - payoffs[:, None], 0)
    rates = np.minimum(drawn["behaviour.sensitivity"] * gains, TRIAL.behaviour.max_rate)
    leaving = rates.sum(axis=1)
    stay = TRIAL.hospital.stay_days

    def slopes(y):
        S, E, I, R, H = y[:5]
        x = y[5:8]
        caught = (beta * x).sum(axis=0) * I * S
        onset = disease.latent_rate * E
        recovering = disease.recovery_rate * I
        waning = disease.waning_rate * R
        admitted = drawn["hospital.admitted_fraction"] * recovering
        switching = np.einsum("im,ijm->jm", x, rates) - x * leaving
        health = waning - caught, caught - onset, onset - recovering, recovering - waning, admitted - H / stay
        return np.array([*health, *switching, caught, admitted, (rewards * x).sum(axis=0)])

    peak = np.zeros(y.shape[1])
    for _ in range(steps):
        a = slopes(y)
        b = slopes(y + h / 2 * a)
        c = slopes(y + h / 2 * b)
        y = y + h / 6 * (a + 2 * b + 2 * c + slopes(y + h * c))
        peak = np.maximum(peak, y[4])
    return y


def ensembles():
    rows = []
    for members in (48, 3072):
        ensemble = new_filter(TRIAL._spec, members).ensemble
        _, rates, structure = ensemble._today()
        start = ensemble.state[:, 0]
        rewards = np.outer([0, 3, 10.0], np.ones(members))
        drawn = {key: values[0] for key, values in ensemble.values().items()}

        def ours(start=start, rates=rates, rewards=rewards, structure=structure):
            state = start.copy()
            peaks = np.zeros((1, start.shape[1]))
            lanes.advance(structure, state, rates, rewards, peaks, span=(0, 28), steps=12)
            return state

        def theirs(start=start, drawn=drawn, rewards=rewards):
            return in_numpy(start, drawn, rewards, h=28 / 12, steps=12)

        fast = seconds(ours, repeats=31)
        slow = seconds(theirs, repeats=31)
        times = f"{1e3 * fast:.3f} ms", f"{1e3 * slow:.2f} ms", f"{slow / fast:.1f}"
        rows.append((f"{members:,}", *times, f"{relative_error(ours(), theirs()):.0e}"))
    table("An ensemble, four weeks on", ("Members", "Lanes", "NumPy", "Times ours", "They differ by"), rows)


def beside_scipy():
    scenario = in_age_groups(16).set({"policy": None, "uncertain": None, "strategies.masks.reward": 2})

    def theirs(tolerance):
        return Outbreak(scenario.to_dict()).advance(0, 364, [0, 2, 0], tolerance)[0][1:]

    truth = theirs(tolerance=1e-13)

    def ours():
        return run(scenario._spec, brief=True).series["beds"][1:]

    error = max(relative_error(ours(), truth), 1e-7)
    tolerance, its_error = loosest_tolerance(theirs, truth, error)
    fast = seconds(ours)
    slow = seconds(lambda: theirs(tolerance), repeats=3)
    rows = [
        ("epigames", f"{1e3 * fast:.1f} ms", f"{relative_error(ours(), truth):.0e}", "1"),
        ("SciPy `solve_ivp`, RK45", f"{1e3 * slow:.0f} ms", f"{its_error:.0e}", f"{slow / fast:.0f}"),
    ]
    table("A year in 16 age groups, with a fixed reward", ("Solver", "Time", "Worst error in beds", "Times ours"), rows)


if __name__ == "__main__":
    for part in (advice, ensembles, beside_scipy, tested_runs):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
