"""Steps through a stiff stretch with SciPy's Radau method, on the same equations and with the same recording."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import Radau

from epigames.arrays import Array
from epigames.engine.recording import Field, Recording, take_samples, track_peaks
from epigames.engine.stepper import Progress, Work

_NODES = np.linspace(0, 1, 5)[1:]
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** np.arange(1, 5))


def stiff_steps(
    derivative: Field, watch: Field, parameters: Any, work: Work, rec: Recording, at: Progress, end: float
) -> Iterator[Progress]:
    """Advance `work.y` and yield after each step. Stops at `end`, or before it if the method fails."""

    def slope(t: float, y: Array) -> Array:
        out = np.empty(y.size)
        derivative(float(t), np.ascontiguousarray(y), parameters, out)
        return out

    def jacobian(t: float, y: Array) -> Array:
        # Radau's own estimate keeps enlarging its probe for a component that nothing depends on, until it overflows.
        here, probes = slope(t, y), np.diag(1e-8 * np.maximum(np.abs(y), 1e-4))
        return np.column_stack([(slope(t, y + probe) - here) / probe.max() for probe in probes])

    tolerance = float(np.maximum(work.rtol, work.atol)[: rec.first_tally].min())
    atol: Any = np.maximum(work.atol, 1e-3 * tolerance)
    # The explicit method leaves fast modes ringing at about the tolerance. A bold first step damps them out, where a
    # cautious one would set about following them.
    h = min(max(1e4 * at.h, 1e-6), 0.1)
    start = partial(Radau, slope, rtol=tolerance, atol=atol, jac=jacobian)
    solver, arriving = None, None
    while at.t < end:
        try:
            with np.errstate(all="ignore"):
                solver = solver or start(at.t, work.y.copy(), end, first_step=min(h, end - at.t), max_step=h)
                before = solver.y.copy()
                solver.step()
        except ValueError:  # SciPy's linear algebra met a slope that is not finite
            return
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return
        t, h = float(solver.t), float(solver.t) - at.t
        rec.poly[0] = work.y
        rec.poly[1:] = _TO_POWERS @ (solver.dense_output()(at.t + h * _NODES).T - before)
        # On a stiff problem Radau can land exactly at the end of a step that it interpolates badly. The kink between
        # this step's polynomial and the last one's shows that error, about tenfold, so it limits the step too.
        kink = 0.0 if arriving is None else np.max(np.abs(rec.poly[1] - h * arriving) / (1 + np.abs(before)))
        roughness = float(kink) / (1e3 * tolerance) + 1e-4
        if roughness > 1 and h > 1e-9:
            solver, h = None, h / 4
            continue
        solver.max_step = h * max(0.7 * roughness**-0.25, 0.5)
        arriving = np.arange(1, 5) @ rec.poly[1:] / h
        work.y[:] += solver.y - before
        track_peaks(watch, parameters, rec, at.t, h, True)
        at = Progress(t, h, take_samples(rec, at.t, t, at.taken, work.y), at.steps, False)
        yield at
