"""The time of a fit of six keys to 400 days, and how often 90% intervals cover the truth in 100 synthetic data sets."""

import datetime

import joblib
import numpy as np
from measure import seconds, table
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import epigames as eg

START, PEOPLE, DISPERSION, DAYS = datetime.date(2025, 1, 1), 10**6, 30, 400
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
        y, z = np.exp(min(log_y, 0)), (1 + np.tanh(odds / 2)) / 2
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
    found = eg.fit(scenario(data_set(seed), starts=2, holdout_weeks=0))
    return [
        low <= truth <= high
        for truth, (low, high) in zip(TRUTH, (e.interval for e in found.estimates.values()), strict=True)
    ]


def plain_fit(counts):
    start, bounds = np.log([0.5, 0.007, 40, 0.15, 5e-5, 0.5]), np.log([LOW, HIGH])
    misses = lambda u: np.log(plain_cases(np.exp(u)).clip(0) + 1) - np.log(counts + 1)  # noqa: E731
    return np.exp(least_squares(misses, start, bounds=bounds, diff_step=1e-6).x)


def main():
    counts, rows = data_set(0), []
    for name, fit in (
        ("`eg.fit`: 8 starts, the holdout with its baselines, and 200 draws", {}),
        ("`eg.fit`: 1 start and 200 draws", {"starts": 1, "holdout_weeks": 0}),
    ):
        posed = scenario(counts, **fit)
        estimates = np.array([each.value for each in eg.fit(posed).estimates.values()])
        rows.append(
            (
                name,
                f"{seconds(lambda posed=posed: eg.fit(posed), 1):.1f} s",
                f"{np.abs(estimates / TRUTH - 1).max():.0%}",
            )
        )
    rows.append(
        (
            "SciPy least squares: 1 start",
            f"{seconds(lambda: plain_fit(counts), 1):.1f} s",
            f"{np.abs(plain_fit(counts) / TRUTH - 1).max():.0%}",
        )
    )
    table("Fitting six keys to 400 days", ("Method", "Time", "Worst miss of the truth"), rows)
    hits = np.sum(joblib.Parallel(-1)(joblib.delayed(covered)(seed) for seed in range(100)), axis=0)
    table(
        "Coverage of 90% intervals",
        ("Key", "Of 100 data sets"),
        [(f"`{key}`", hit) for key, hit in zip(KEYS, hits, strict=True)],
    )


if __name__ == "__main__":
    main()
