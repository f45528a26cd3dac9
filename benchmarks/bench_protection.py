"""A fast replicator beside SciPy in the same coordinates, and the bifurcation diagram."""

import math
from functools import partial

import numpy as np
from measure import command, loosest_tolerance, relative_error, seconds, table
from scipy.integrate import solve_ivp

import epigames as eg
from epigames.models.protection.simulate import simulate, starting_state

DAYS = np.arange(601.0)


def in_logs(t, u):
    """The example's equations, in the log of prevalence y and the log odds of the unprotected shares z."""
    log_y, odds_S, odds_I = u.tolist()
    y = math.exp(min(log_y, 1))
    z_S = (1 + math.tanh(odds_S / 2)) / 2
    z_I = (1 + math.tanh(odds_I / 2)) / 2
    b = 0.15 + 0.15 * z_I
    return [(1 - y) * (0.5 + 0.5 * z_S) * b - 0.1, 10 * (1 - 40 * b * y), -10]


def peer(method, tolerance):
    return np.exp(
        solve_ivp(in_logs, (0, 600), [math.log(0.01), 0, 0], method, DAYS, rtol=tolerance, atol=tolerance).y[0]
    )


def main():
    spec = eg.load("protection-sis-fast")._spec
    state = starting_state(spec)
    truth = peer("DOP853", tolerance=3e-14)

    def ours():
        trajectory, _ = simulate(spec, state, (0, 600), DAYS)
        return trajectory.columns["infected"]

    error = relative_error(ours(), truth)
    time = seconds(ours, repeats=101)
    rows = [("epigames", f"{time * 1e3:.2f} ms", f"{error:.0e}", "1")]
    for method in ("RK45", "DOP853", "LSODA"):
        tolerance, reached = loosest_tolerance(partial(peer, method), truth, error)
        taken = seconds(partial(peer, method, tolerance))
        rows.append((f"SciPy `solve_ivp`, {method}", f"{taken * 1e3:.1f} ms", f"{reached:.0e}", f"{taken / time:.0f}"))
    table("Simulating `protection-sis-fast`", ("Solver", "Time", "Worst error in daily prevalence", "Times ours"), rows)
    inside = seconds(lambda: eg.analyse("protection-sis", {"disease.recovery_rate": (0.01, 0.2)}), repeats=3)
    whole = command("analyse", "protection-sis", "--vary", "disease.recovery_rate=0.01:0.2", "--json")
    table(
        "The bifurcation diagram of `protection-sis`",
        ("`eg.analyse`", "The command"),
        [(f"{inside:.2f} s", f"{whole.seconds:.1f} s")],
    )


if __name__ == "__main__":
    main()
