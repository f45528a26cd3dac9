"""Design and 600 days for more and more groups, beside the same model in plain NumPy and SciPy."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
from measure import command, loosest_tolerance, relative_error, seconds, table
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import epigames as eg

CAREFUL = 0.012  # the transmission of each strategy
NORMAL = 0.018
COST = 0.3  # of being careful
RECOVERY = 0.14
BUDGET = 0.1
WEIGHT = 4
GAIN = 10
DAMPING = 0.1
PENALTY = 0.05


def population(n):
    """The contacts and sizes of illustrative ages that mix mostly with their own, the young more so."""
    age = np.arange(n) * 85 / n
    sizes = np.exp(-((age / 75) ** 4))
    lively = 1 + np.exp(-(((age - 14) / 9) ** 2))
    contacts = (np.exp(-(((age[:, None] - age) / 6) ** 2)) * np.outer(lively, lively) + 0.3) * sizes
    return contacts * 15 / np.abs(np.linalg.eigvals(contacts)).max(), sizes / sizes.sum()


def scenario(n):
    contacts, sizes = population(n)
    return eg.Scenario(
        model="groups",
        days=600,
        contacts=contacts,
        sizes=sizes,
        disease={"recovery_rate": RECOVERY},
        strategies=[
            {"name": "careful", "transmission": CAREFUL, "cost": COST},
            {"name": "normal", "transmission": NORMAL, "cost": 0},
        ],
        behaviour={"protocol": "smith", "sensitivity": 0.1, "max_rate": 0.1},
        policy={"budget": BUDGET, "weight": WEIGHT, "gain": GAIN, "damping": DAMPING, "penalty": PENALTY},
        start={"shares": [0, 1], "infected": 0.05},
    )


def plain_design(theta, sizes):
    """The careful share of each group that makes the spectral radius least within the budget."""

    def radius(x):
        root = np.sqrt(NORMAL + (CAREFUL - NORMAL) * x)
        values, vectors = np.linalg.eigh(root[:, None] * np.sqrt(theta * theta.T) * root)
        return 1e3 * values[-1], 1e3 * values[-1] * (vectors[:, -1] / root) ** 2 * (CAREFUL - NORMAL)

    budget = {"type": "eq", "fun": lambda x: BUDGET - COST * sizes @ x, "jac": lambda x: -COST * sizes}
    start = np.full(sizes.size, BUDGET / COST)
    bounds = [(0, 1)] * sizes.size
    return minimize(radius, start, jac=True, bounds=bounds, constraints=budget, tol=1e-12, options={"maxiter": 999}).x


def plain_run(theta, target, tolerance, method="RK45"):
    """Prevalence by day and group, with the same adjoint gradient and warm-started Newton's method as ours.

    The symbols are those of docs/mathematics.md, and `level` is the endemic level Ī.
    """
    n = len(theta)
    level = np.ones(n)
    off = 1 - np.eye(n)  # off the diagonal
    lean = PENALTY * ((target == 1) * 1.0 - (target == 0))

    def derivative(t, y):
        I, q, x = y.reshape(3, n)
        f = NORMAL + (CAREFUL - NORMAL) * x
        B = f[:, None] * theta
        for _ in range(50):
            A = np.diag(B @ level + RECOVERY) - (1 - level)[:, None] * B
            change = np.linalg.solve(A, (1 - level) * (B @ level) - RECOVERY * level)
            level[:] += change
            if np.abs(change).max() < 1e-11:
                break
        F = (1 - level)[:, None] * B * level * off
        bordered = np.diag(F.sum(axis=1)) - F + 1
        pi = np.linalg.solve(bordered.T, np.ones(n))
        log = np.log(I / level)
        h = I - level - level * log
        w = pi * F.sum() / (n - 1)
        v = np.linalg.solve(bordered, h - pi @ h)
        E = (pi @ h / (n - 1) - w[:, None] * (v[:, None] - v)) * theta * off
        z = np.linalg.solve(A.T, ((1 - level) * f) @ E - f * (E @ level) - w * log)
        slope = (1 - level) * (E @ level + z * (theta @ level))
        slope += 2 * WEIGHT * (theta**2).sum(axis=1) * (CAREFUL - NORMAL) * (x - target)
        rate = np.clip(0.1 * (q * (CAREFUL - NORMAL) + lean), -0.1, 0.1)
        return np.concatenate(
            [(1 - I) * (B @ I) - RECOVERY * I, -GAIN * slope - DAMPING * q, rate * np.where(rate > 0, 1 - x, x)]
        )

    start = np.concatenate([np.full(n, 0.05), np.zeros(2 * n)])
    return solve_ivp(derivative, (0, 600), start, method, np.arange(601), rtol=tolerance, atol=tolerance / 100).y[:n].T


def row(n):
    theta, sizes = population(n)
    ours = scenario(n)
    result = eg.run(ours)
    target = np.array(result.target.shares)[:, 0]
    assert np.abs(plain_design(theta, sizes) - target).max() < 1e-3
    truth = plain_run(theta, target, tolerance=1e-12)
    error = relative_error(result.to_pandas().filter(like="infected:"), truth)
    tolerance, _ = loosest_tolerance(lambda tolerance: plain_run(theta, target, tolerance), truth, error, first=-8)
    time = seconds(lambda: eg.run(ours), repeats=3)
    peer = timeit.timeit(lambda: (plain_design(theta, sizes), plain_run(theta, target, tolerance)), number=1)
    auto = ours.set({"policy.gain": "auto", "policy.damping": "auto"})
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(ours.to_toml())
        whole = command("run", Path(folder, "s.toml"), "--json", repeats=1)
    tuned = f"{seconds(lambda: eg.run(auto), repeats=1):.2g} s" if n < 100 else "not run"
    return (n, f"{time:.2g} s", f"{peer:.2g} s", f"{peer / time:.1f}", f"{error:.0e}", tuned, whole)


if __name__ == "__main__":
    header = ("Groups", "`eg.run`", "NumPy and SciPy", "Times ours", "Error of both", 'With "auto"', "The command")
    table("Design and 600 days for several groups", header, [row(n) for n in (5, 18, 40, 85, 200)])
