"""A fast replicator beside SciPy in the same coordinates, and the bifurcation diagram."""

import math

import numpy as np
from measure import command, loosest_tolerance, relative_error, seconds, table
from scipy.integrate import solve_ivp

import epigames as eg
from epigames.models.protection.simulate import simulate, starting_state

DAYS = np.arange(601.0)


def in_logs(t, u):
    log_y, odds_S, odds_I = u.tolist()
    y, z_S, z_I = math.exp(min(log_y, 1)), (1 + math.tanh(odds_S / 2)) / 2, (1 + math.tanh(odds_I / 2)) / 2
    b = 0.15 + 0.15 * z_I
    return [(1 - y) * (0.5 + 0.5 * z_S) * b - 0.1, 10 * (1 - 40 * b * y), -10]


def peer(method, tolerance):
    return np.exp(
        solve_ivp(in_logs, (0, 600), [math.log(0.01), 0, 0], method, DAYS, rtol=tolerance, atol=tolerance).y[0]
    )


def main():
    spec = eg.load("protection-sis-fast")._spec
    state, truth = starting_state(spec), peer("DOP853", 3e-14)

    def ours():
        return simulate(spec, state, (0, 600), DAYS)[0].columns["infected"]

    error, time = relative_error(ours(), truth), seconds(ours, 101)
    rows = [("epigames", f"{time * 1e3:.2f} ms", f"{error:.0e}", "1")]
    for method in ("RK45", "DOP853", "LSODA"):
        tolerance, reached = loosest_tolerance(lambda tolerance, method=method: peer(method, tolerance), truth, error)
        taken = seconds(lambda method=method, tolerance=tolerance: peer(method, tolerance))
        rows.append((f"SciPy `solve_ivp`, {method}", f"{taken * 1e3:.1f} ms", f"{reached:.0e}", f"{taken / time:.0f}"))
    table("Simulating `protection-sis-fast`", ("Solver", "Time", "Worst error in daily prevalence", "Times ours"), rows)
    inside = seconds(lambda: eg.analyse("protection-sis", {"disease.recovery_rate": (0.01, 0.2)}), 3)
    whole, _ = command("analyse", "protection-sis", "--vary", "disease.recovery_rate=0.01:0.2", "--json")
    table(
        "The bifurcation diagram of `protection-sis`",
        ("`eg.analyse`", "The command"),
        [(f"{inside:.2f} s", f"{whole:.1f} s")],
    )


if __name__ == "__main__":
    main()
