"""Steps through a stiff stretch with SciPy's Radau method, on the same equations and with the same recording."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import Radau

from epigames.arrays import Array
from epigames.engine.recording import POWERS, Field, Recording, take_samples, track_peaks
from epigames.engine.stepper import Progress, Work

# From the state's rise at four even points of a step, to the coefficients of s¹ to s⁴ in its quartic.
_EXPONENTS = np.arange(1, POWERS)
_NODES = np.linspace(0, 1, POWERS)[1:]
_TO_POWERS = np.linalg.inv(_NODES[:, None] ** _EXPONENTS)

# The Jacobian moves each component by this fraction of its size, or of the smallest size.
PROBE_FRACTION = 1e-8
SMALLEST_SIZE = 1e-4

LEAST_ATOL = 1e-3  # times the relative tolerance

# The explicit method leaves fast modes ringing at about the tolerance. A bold first step damps them out, where a
# cautious one would set about following them.
BOLDNESS = 1e4  # times the explicit method's step
SHORTEST_FIRST_STEP, LONGEST_FIRST_STEP = 1e-6, 0.1

# On a stiff problem Radau can land exactly at the end of a step that it interpolates badly. The kink between that
# step's polynomial and the last one's shows the error, about tenfold, so it limits the step too.
ALLOWED_KINK = 1e3  # times the tolerance
LEAST_ROUGHNESS = 1e-4  # which bounds a step's growth
SHORTEST_RETRY = 1e-9  # a step this short is accepted whatever its kink


def _jacobian(slope: Callable[[float, Array], Array], t: float, y: Array) -> Array:
    """Estimate by differences. Radau's own probe overflows on a component that nothing depends on."""
    here = slope(t, y)
    probes = np.diag(PROBE_FRACTION * np.maximum(np.abs(y), SMALLEST_SIZE))
    return np.column_stack([(slope(t, y + probe) - here) / probe.max() for probe in probes])


def _roughness(poly: Array, h: float, arriving: Array | None, y: Array, tolerance: float) -> float:
    """The kink at a step's start `y`, over that allowed. `arriving` is the slope with which the last step ended."""
    kink = 0.0 if arriving is None else np.max(np.abs(poly[1] - h * arriving) / (1 + np.abs(y)))
    return float(kink) / (ALLOWED_KINK * tolerance) + LEAST_ROUGHNESS


def stiff_steps(
    derivative: Field, watch: Field, parameters: Any, work: Work, rec: Recording, at: Progress, end: float
) -> Iterator[Progress]:
    """Advance `work.y` and yield after each step. Stops at `end`, or before it if the method fails."""

    def slope(t: float, y: Array) -> Array:
        out = np.empty(y.size)
        derivative(float(t), np.ascontiguousarray(y), parameters, out)
        return out

    tolerance = float(np.maximum(work.rtol, work.atol)[: rec.first_tally].min())
    atol: Any = np.maximum(work.atol, LEAST_ATOL * tolerance)
    new_solver = partial(Radau, slope, rtol=tolerance, atol=atol, jac=partial(_jacobian, slope))
    h = min(max(BOLDNESS * at.h, SHORTEST_FIRST_STEP), LONGEST_FIRST_STEP)
    solver = None
    arriving = None
    while at.t < end:
        try:
            with np.errstate(all="ignore"):
                solver = solver or new_solver(at.t, work.y.copy(), end, first_step=min(h, end - at.t), max_step=h)
                before = solver.y.copy()
                solver.step()
        except ValueError:  # SciPy's linear algebra met a slope that is not finite
            return
        if solver.status == "failed" or not np.isfinite(solver.y).all():
            return
        t_next = float(solver.t)
        h = t_next - at.t
        rec.poly[0] = work.y
        rec.poly[1:] = _TO_POWERS @ (solver.dense_output()(at.t + h * _NODES).T - before)
        roughness = _roughness(rec.poly, h, arriving, before, tolerance)
        if roughness > 1 and h > SHORTEST_RETRY:
            solver = None  # start again from `work.y`
            h /= 4
            continue
        solver.max_step = h * max(0.7 * roughness**-0.25, 0.5)  # a kink goes as h⁴; at most halve the step
        arriving = _EXPONENTS @ rec.poly[1:] / h
        work.y[:] += solver.y - before  # not a copy, as our running totals restart and Radau's do not
        track_peaks(watch, parameters, rec, at.t, h, counts=True, fresh=True)
        taken = take_samples(rec, at.t, t_next, at.taken, work.y)
        at = Progress(t_next, h, taken, at.steps, crossed=False)
        yield at
