"""A sweep of Martins 2023, Example 3, beside SciPy, diffrax and heyoka on one core; then two cores, and a million runs.

The weight and the sensitivity are random. Ours is timed through `eg.sweep`, with each run's design, guarantee, peaks,
spend and settling day. The peers compute only the final state, at the loosest tolerance that keeps its error to 1e-6.
"""

import math
import sys
import tempfile
from functools import partial
from typing import NamedTuple

import numpy as np
from measure import loosest_tolerance, pin_to_one_core, process, relative_error, seconds, table
from scipy.integrate import solve_ivp

import epigames as eg

VARY = {"policy.weight": "uniform(0.3,4)", "behaviour.sensitivity": "uniform(0.05,0.3)"}
START = [1 / 63, 20 / 63, 0.0, 1.0]  # I, R, the mechanism's q, and the careful share x
DAYS = 2500
CHECKED = 64  # runs, whose error is measured
ERROR = 1e-6


class Timing(NamedTuple):
    seconds: float  # for each run
    error: float


def paper(state, weight, sensitivity, log, clip):
    """The paper's equations for this example. Each peer brings its own `log`, and `clip` to [0, 0.1]."""
    I, R, q, x = state
    B = 0.19 - 0.04 * x
    eta = 0.005 / 0.105
    I_hat, R_hat = eta * (1 - 0.1 / B), (1 - eta) * (1 - 0.1 / B)
    G = I_hat - I + eta * log(I / I_hat) + weight**2 * (0.17 - B) + B / 0.1 * (R - R_hat) * (1 - eta - R)
    gain = sensitivity * 0.04 * q
    return [(B * (1 - I - R) - 0.1) * I, 0.1 * I - 0.005 * R, G, (1 - x) * clip(-gain) - x * clip(gain)]


def with_scipy(draws, tolerance, method="LSODA"):
    def slope(t, y, *draw):
        return paper(y.tolist(), *draw, math.log, lambda v: min(max(v, 0), 0.1))

    return [
        solve_ivp(slope, (0, DAYS), START, method, args=draw, rtol=tolerance, atol=tolerance / 100).y[0, -1]
        for draw in draws.tolist()
    ]


def diffrax_solver():
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, draw: tuple(paper(y, *draw, jnp.log, lambda v: jnp.clip(v, 0, 0.1))))

    def one(draw, tolerance):
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance / 100)
        start = tuple(map(jnp.asarray, START))
        return diffrax.diffeqsolve(
            term,
            diffrax.Tsit5(),
            t0=0,
            t1=DAYS,
            dt0=0.1,
            y0=start,
            args=tuple(draw),
            stepsize_controller=control,
            max_steps=100_000,
        ).ys[0][0]

    batch = jax.jit(jax.vmap(one, in_axes=(0, None)))
    return lambda draws, tolerance: np.asarray(batch(draws, tolerance))


def heyoka_solver():
    import heyoka as hy

    names = hy.make_vars("I", "R", "q", "x")
    lanes = hy.recommended_simd_size()
    slopes = paper(names, hy.par[0], hy.par[1], hy.log, lambda v: hy.relu(v) - hy.relu(v - 0.1))
    start = np.repeat(np.array(START)[:, None], lanes, axis=1)
    solver = hy.taylor_adaptive_batch(list(zip(names, slopes, strict=True)), start, tol=1e-12)

    def solve(draws):
        ends = []
        for block in draws.reshape(-1, lanes, 2):
            solver.set_time(0.0)
            solver.state[:] = start
            solver.pars[:] = block.T
            solver.propagate_until(float(DAYS))
            ends += solver.state[0].tolist()
        return ends

    return solve


def ours(runs, workers=1):
    return eg.sweep("sirs-martins2023", VARY, draws=runs, workers=workers).to_pandas()


def time_scipy(draws, truth):
    solve = partial(with_scipy, draws[:CHECKED])
    tolerance, error = loosest_tolerance(solve, truth, ERROR)
    return Timing(seconds(partial(solve, tolerance), repeats=1) / CHECKED, error)


def time_diffrax(draws, truth):
    solve = diffrax_solver()
    tolerance, error = loosest_tolerance(partial(solve, draws[:CHECKED]), truth, ERROR)
    times = [seconds(partial(solve, draws[:size], tolerance), repeats=3) / size for size in (256, 1024, 4096)]
    return Timing(min(times), error)


def time_heyoka(draws, truth):
    solve = heyoka_solver()
    error = relative_error(solve(draws[:CHECKED]), truth)
    return Timing(seconds(partial(solve, draws), repeats=3) / len(draws), error)


def beside_peers():
    found = ours(runs=4096)
    draws = found[list(VARY)].to_numpy()
    truth = np.array(with_scipy(draws[:CHECKED], tolerance=1e-13, method="DOP853"))
    our_time = seconds(partial(ours, runs=16_384), repeats=3) / 16_384
    our_error = relative_error(found["outcome.final_infected"][:CHECKED], truth)
    timings = {
        "epigames, through `eg.sweep`": Timing(our_time, our_error),
        "SciPy `solve_ivp`, LSODA": time_scipy(draws, truth),
        "diffrax Tsit5, `vmap`, at its best batch size": time_diffrax(draws, truth),
        "heyoka Taylor, batch, which steps over the protocol's kinks": time_heyoka(draws, truth),
    }
    rows = []
    for name, timing in timings.items():
        ratio = timing.seconds / our_time
        times_ours = f"{ratio:.2g}" if ratio < 99 else f"{ratio:.0f}"
        rows.append((name, f"{timing.seconds * 1e3:.3g} ms", f"{timing.error:.0e}", times_ours))
    header = ("Solver", "Time per run", "Worst error in final prevalence", "Times ours")
    table("A sweep of Example 3, on one core", header, rows)


def larger_sweeps():
    speedups = []
    for _ in range(5):  # in turns, so that a busy spell on the machine slows both alike
        one, two = (seconds(partial(ours, runs=32_768, workers=workers), repeats=1) for workers in (1, 2))
        speedups.append(one / two)
    with tempfile.TemporaryDirectory() as out:
        vary = [part for key, spec in VARY.items() for part in ("--vary", f"{key}={spec}")]
        million = process("-m", "epigames", "sweep", "sirs-martins2023", *vary, "--draws", 10**6, "--out", out)
    header = ("Two cores against one", "A million runs, with `--out`", "Their memory")
    return header, [(f"{np.median(speedups):.2f} times", f"{million.seconds:.0f} s", f"{million.megabytes:.0f} MB")]


def main():
    header, rows = larger_sweeps()  # first, while there are two cores
    pin_to_one_core()
    beside_peers()
    table("Larger sweeps", header, rows)


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit("This benchmark needs Linux, to pin a core and for heyoka.")
    main()
