"""A sweep of Martins 2023, Example 3, beside SciPy, diffrax and heyoka on one core; then two cores, and a million runs.

The weight and the sensitivity are random. Ours is timed through `eg.sweep`, with each run's design, guarantee, peaks,
spend and settling day. The peers compute only the final state, at the loosest tolerance that keeps its error to 1e-6.
"""

import math
import os
import sys
import tempfile

import numpy as np
from measure import loosest_tolerance, process, relative_error, seconds, table
from scipy.integrate import solve_ivp

import epigames as eg

VARY = {"policy.weight": "uniform(0.3,4)", "behaviour.sensitivity": "uniform(0.05,0.3)"}
START, CHECKED, ERROR = [1 / 63, 20 / 63, 0.0, 1.0], 64, 1e-6


def paper(state, weight, sensitivity, log, clip):
    I, R, q, x = state
    B, eta = 0.19 - 0.04 * x, 0.005 / 0.105
    I_hat, R_hat = eta * (1 - 0.1 / B), (1 - eta) * (1 - 0.1 / B)
    G = I_hat - I + eta * log(I / I_hat) + weight**2 * (0.17 - B) + B / 0.1 * (R - R_hat) * (1 - eta - R)
    gain = sensitivity * 0.04 * q
    return [(B * (1 - I - R) - 0.1) * I, 0.1 * I - 0.005 * R, G, (1 - x) * clip(-gain) - x * clip(gain)]


def with_scipy(draws, tolerance, method="LSODA"):
    def slope(t, y, *draw):
        return paper(y.tolist(), *draw, math.log, lambda v: min(max(v, 0), 0.1))

    return [
        solve_ivp(slope, (0, 2500), START, method, args=draw, rtol=tolerance, atol=tolerance / 100).y[0, -1]
        for draw in draws.tolist()
    ]


def diffrax_solver():
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, draw: tuple(paper(y, *draw, jnp.log, lambda v: jnp.clip(v, 0, 0.1))))

    def one(draw, tolerance):
        control, start = diffrax.PIDController(tolerance, tolerance / 100), tuple(map(jnp.asarray, START))
        return diffrax.diffeqsolve(
            term, diffrax.Tsit5(), 0, 2500, 0.1, start, tuple(draw), stepsize_controller=control, max_steps=100_000
        ).ys[0][0]

    batch = jax.jit(jax.vmap(one, (0, None)))
    return lambda draws, tolerance: np.asarray(batch(draws, tolerance))


def heyoka_solver():
    import heyoka as hy

    names, lanes = hy.make_vars("I", "R", "q", "x"), hy.recommended_simd_size()
    slopes = paper(names, hy.par[0], hy.par[1], hy.log, lambda v: hy.relu(v) - hy.relu(v - 0.1))
    start = np.repeat(np.array(START)[:, None], lanes, axis=1)
    solver = hy.taylor_adaptive_batch(list(zip(names, slopes, strict=True)), start, tol=1e-12)

    def solve(draws):
        ends = []
        for block in draws.reshape(-1, lanes, 2):
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = start, block.T
            solver.propagate_until(2500.0)
            ends += solver.state[0].tolist()
        return ends

    return solve


def ours(runs, workers=1):
    return eg.sweep("sirs-martins2023", VARY, draws=runs, workers=workers).to_pandas()


def main():
    cores = os.sched_getaffinity(0)
    # Taken in turns, so that a busy spell on the machine slows both alike.
    pairs = [[seconds(lambda workers=workers: ours(32_768, workers), 1) for workers in (1, 2)] for _ in range(5)]
    speedup = np.median([one / two for one, two in pairs])
    os.sched_setaffinity(0, {min(cores)})
    found = ours(4096)
    draws, time = found[list(VARY)].to_numpy(), seconds(lambda: ours(16_384), 3) / 16_384
    truth = np.array(with_scipy(draws[:CHECKED], 1e-13, "DOP853"))
    timed = [("epigames, through `eg.sweep`", time, relative_error(found["outcome.final_infected"][:CHECKED], truth))]
    tolerance, error = loosest_tolerance(lambda tolerance: with_scipy(draws[:CHECKED], tolerance), truth, ERROR)
    timed.append(
        ("SciPy `solve_ivp`, LSODA", seconds(lambda: with_scipy(draws[:CHECKED], tolerance), 1) / CHECKED, error)
    )
    solve = diffrax_solver()
    tolerance, error = loosest_tolerance(lambda tolerance: solve(draws[:CHECKED], tolerance), truth, ERROR)
    best = min(seconds(lambda size=size: solve(draws[:size], tolerance), 3) / size for size in (256, 1024, 4096))
    timed.append(("diffrax Tsit5, `vmap`, at its best batch size", best, error))
    solve_taylor = heyoka_solver()
    error = relative_error(solve_taylor(draws[:CHECKED]), truth)
    timed.append(
        (
            "heyoka Taylor, batch, which steps over the protocol's kinks",
            seconds(lambda: solve_taylor(draws), 3) / len(draws),
            error,
        )
    )
    rows = [
        (
            name,
            f"{each * 1e3:.3g} ms",
            f"{error:.0e}",
            f"{each / time:.2g}" if each < 99 * time else f"{each / time:.0f}",
        )
        for name, each, error in timed
    ]
    table(
        "A sweep of Example 3, on one core",
        ("Solver", "Time per run", "Worst error in final prevalence", "Times ours"),
        rows,
    )
    os.sched_setaffinity(0, cores)
    with tempfile.TemporaryDirectory() as out:
        vary = [part for key, spec in VARY.items() for part in ("--vary", f"{key}={spec}")]
        taken, memory, _ = process("-m", "epigames", "sweep", "sirs-martins2023", *vary, "--draws", 10**6, "--out", out)
    table(
        "Larger sweeps",
        ("Two cores against one", "A million runs, with `--out`", "Their memory"),
        [(f"{speedup:.2f} times", f"{taken:.0f} s", f"{memory:.0f} MB")],
    )


if __name__ == "__main__":
    if sys.platform != "linux":
        sys.exit("This benchmark needs Linux, to pin a core and for heyoka.")
    main()
