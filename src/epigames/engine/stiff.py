"""Finishes a stiff run with SciPy's Radau method, on the same equations and with the same recording."""

from typing import Any

import numpy as np
from scipy.integrate import Radau
from scipy.optimize import approx_fprime

from epigames.engine.jit import Array
from epigames.engine.recording import Field, Recording, take_samples, track_peaks
from epigames.engine.stepper import Progress, Work
from epigames.errors import ComputationError

MAX_STEPS = 50_000
_NODES = np.linspace(0, 1, 5)[1:]
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** np.arange(1, 5))


def finish(
    derivative: Field, watch: Field, parameters: Any, work: Work, rec: Recording, at: Progress, end: float
) -> None:
    def slope(t: float, y: Array) -> Array:
        out = np.empty(y.size)
        derivative(float(t), np.ascontiguousarray(y), parameters, out)
        return out

    def jacobian(t: float, y: Array) -> Array:
        # Radau's own estimate keeps enlarging its probe for a component that nothing depends on, until it overflows.
        return np.atleast_2d(approx_fprime(y, lambda z: slope(t, z), 1e-8 * np.maximum(np.abs(y), 1e-4)))

    tolerance = float(np.maximum(work.rtol, work.atol)[: rec.first_tally].min())
    atol = np.maximum(work.atol, 1e-3 * tolerance)
    t, taken = at.t, at.taken
    with np.errstate(all="ignore"):
        try:
            solver = Radau(slope, t, work.y.copy(), end, rtol=tolerance, atol=atol, jac=jacobian)
            for _ in range(MAX_STEPS):
                before = solver.y.copy()
                solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    break
                h = solver.t - t
                rec.poly[0] = work.y
                rec.poly[1:] = _TO_POWERS @ (solver.dense_output()(t + h * _NODES).T - before)
                work.y[:] += solver.y - before
                track_peaks(watch, parameters, rec, t, h)
                taken = take_samples(rec, t, solver.t, taken, work.y)
                t = solver.t
                if solver.status == "finished":
                    return
        except ValueError:
            pass  # SciPy's linear algebra met a slope that is not finite
    raise ComputationError(
        f"the solver could not get past day {t:.6g}: the equations blow up or change too abruptly there, even for a "
        "stiff method. Look for an extreme rate, sensitivity, gain or weight."
    )
