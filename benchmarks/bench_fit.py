"""The time of a fit of six keys to 400 days, and how often 90% intervals cover the truth in 100 synthetic data sets."""

import datetime
from functools import partial

import joblib
import numpy as np
from measure import relative_error, seconds, table
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import epigames as eg

START = datetime.date(2025, 1, 1)
PEOPLE = 10**6
DISPERSION = 30  # of the counts' negative binomial noise
DAYS = 400
# Each key's true value and bounds. All are illustrative.
KEYS = {
    "disease.transmission": (0.4, 0.2, 0.8),
    "disease.waning_rate": (0.01, 0.002, 0.05),
    "protection.loss": (60, 10, 300),
    "behaviour.sensitivity": (0.1, 0.02, 1),
    "start.infected": (1e-4, 1e-6, 1e-2),
    "data.reported_fraction": (0.3, 0.05, 1),
}
TRUTH, LOW, HIGH = np.array(list(KEYS.values())).T


def plain_cases(values):
    """The same model with SciPy. It makes the data, so the fit is not tested against its own solver."""
    beta, waning, loss, sensitivity, first, fraction = values

    def slope(t, u):
        log_y, r, odds, _ = u
        y = np.exp(min(log_y, 0))  # infected
        z = (1 + np.tanh(odds / 2)) / 2  # unprotected
        catching = (0.4 + 0.6 * z) * beta * (1 - y - r)
        return [catching - 0.14, 0.14 * y - waning * r, sensitivity * (0.3 - loss * 0.6 * beta * y), catching * y]

    total = solve_ivp(
        slope, (0, DAYS), [np.log(first), 0, 0, 0], "LSODA", np.arange(DAYS + 1), rtol=1e-9, atol=1e-12
    ).y[3]
    return np.diff(total) * PEOPLE * fraction


def data_set(seed):
    return np.random.default_rng(seed).negative_binomial(DISPERSION, DISPERSION / (DISPERSION + plain_cases(TRUTH)))


def scenario(counts, **fit):
    rows = [[START + datetime.timedelta(days=day), count, 1] for day, count in enumerate(counts, 1)]
    return eg.Scenario(
        model="protection",
        days=DAYS,
        start_date=START,
        population=PEOPLE,
        disease={"recovery_rate": 0.14, "transmission": 0.5, "reinfection": 0, "waning_rate": 0.007},
        protection={"residual_risk": 0.4, "cost": 0.3, "loss": 40, "infected_cost": {"unprotected": 0, "protected": 0}},
        behaviour={"protocol": "replicator", "sensitivity": 0.15},
        start={"infected": 5e-5},
        data={"cases": {"series": rows}, "reported_fraction": 0.5},
        fit={"free": {key: bounds for key, (_, *bounds) in KEYS.items()}} | fit,
    )


def covered(seed):
    """Whether each key's interval holds its true value, in the data set of this seed."""
    found = eg.fit(scenario(data_set(seed), starts=2, holdout_weeks=0))
    low, high = np.array([estimate.interval for estimate in found.estimates.values()]).T
    return (low <= TRUTH) & (high >= TRUTH)


def plain_fit(counts):
    """Least squares with SciPy, on the logs of the counts and of the keys."""

    def misses(logs):
        return np.log(plain_cases(np.exp(logs)).clip(min=0) + 1) - np.log(counts + 1)

    start = np.log([0.5, 0.007, 40, 0.15, 5e-5, 0.5])
    return np.exp(least_squares(misses, start, bounds=np.log([LOW, HIGH]), diff_step=1e-6).x)


def our_fit(posed):
    return np.array([estimate.value for estimate in eg.fit(posed).estimates.values()])


def main():
    counts = data_set(seed=0)
    methods = {
        "`eg.fit`: 8 starts, the holdout with its baselines, and 200 draws": partial(our_fit, scenario(counts)),
        "`eg.fit`: 1 start and 200 draws": partial(our_fit, scenario(counts, starts=1, holdout_weeks=0)),
        "SciPy least squares: 1 start": partial(plain_fit, counts),
    }
    rows = [
        (name, f"{seconds(fit, repeats=1):.1f} s", f"{relative_error(fit(), TRUTH):.0%}")
        for name, fit in methods.items()
    ]
    table("Fitting six keys to 400 days", ("Method", "Time", "Worst miss of the truth"), rows)
    hits = np.sum(joblib.Parallel(n_jobs=-1)(joblib.delayed(covered)(seed) for seed in range(100)), axis=0)
    rows = [(f"`{key}`", hit) for key, hit in zip(KEYS, hits, strict=True)]
    table("Coverage of 90% intervals", ("Key", "Of 100 data sets"), rows)


if __name__ == "__main__":
    main()
