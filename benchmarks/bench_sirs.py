"""Martins 2023, Example 3: the simulation beside SciPy at equal accuracy."""

import math
from functools import partial

import numpy as np
from measure import loosest_tolerance, relative_error, seconds, table
from scipy.integrate import odeint, solve_ivp

import epigames as eg
from epigames.control.lyapunov.loop import Tuning
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import simulate, starting_state

DAYS = np.arange(2501.0)
START = [1 / 63, 20 / 63, 0.0, 1.0]  # I, R, the mechanism's q, and the careful share x


def paper(t, y, weight=0.806, sensitivity=0.1):
    """The paper's equations for this one example, in scalar Python: about as fast as a SciPy user can make them."""
    I, R, q, x = y.tolist()
    B = 0.15 * x + 0.19 * (1 - x)
    eta = 0.005 / 0.105
    I_hat, R_hat = eta * (1 - 0.1 / B), (1 - eta) * (1 - 0.1 / B)
    G = I_hat - I + eta * math.log(I / I_hat) + weight**2 * (0.17 - B) + B / 0.1 * (R - R_hat) * (1 - eta - R)
    rate = min(sensitivity * 0.04 * abs(q), 0.1)
    return [(B * (1 - I - R) - 0.1) * I, 0.1 * I - 0.005 * R, G, -x * rate if q > 0 else (1 - x) * rate]


def with_solve_ivp(tolerance, method="LSODA"):
    return solve_ivp(paper, (0, 2500), START, method, DAYS, rtol=tolerance, atol=tolerance / 100).y[0]


def with_odeint(tolerance):
    return odeint(paper, START, DAYS, rtol=tolerance, atol=tolerance / 100, tfirst=True)[:, 0]


def main():
    spec = eg.load("sirs-martins2023")._spec
    state = starting_state(spec)
    parameters = SirsLoop(spec, spec.policy, state).parameters(Tuning(weight=0.806, gain=1.0, damping=0.0))

    def ours():
        trajectory, _ = simulate(parameters, spec.layout(), state, (0, 2500), DAYS)
        return trajectory.columns["infected"]

    truth = with_solve_ivp(tolerance=3e-14, method="DOP853")
    error = relative_error(ours(), truth)
    ours_time = seconds(ours, repeats=101)
    rows = [("epigames, with every column and the true peak", f"{ours_time * 1e3:.2f} ms", f"{error:.0e}", "1")]
    for name, peer in (("SciPy `solve_ivp`, LSODA", with_solve_ivp), ("SciPy `odeint`, LSODA", with_odeint)):
        tolerance, reached = loosest_tolerance(peer, truth, error)
        time = seconds(partial(peer, tolerance))
        rows.append((name, f"{time * 1e3:.1f} ms", f"{reached:.0e}", f"{time / ours_time:.0f}"))
    table("Simulating Example 3", ("Solver", "Time", "Worst error in daily prevalence", "Times ours"), rows)


if __name__ == "__main__":
    main()
