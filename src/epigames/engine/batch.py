"""Advances WIDTH runs together, each with its own step, keeping only what a sweep reports of them.

It uses the stepper's and the recording's own kernels, on lanes. A run that it cannot finish is left to `solve`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lanes import WIDTH, aligned, anywhere, as_lanes, where
from epigames.engine.recording import Field, Recording, quartic, track_peaks
from epigames.engine.stepper import FIRST_STEP, Work, fit_quartic, step, step_factor

MOST_STEPS = 20_000


class BatchState(NamedTuple):
    """Every array but `times` ends in an axis of lanes."""

    y: Array  # the state, advanced in place
    rtol: Array
    atol: Array
    low: Array  # a box round the first components of the state
    high: Array
    peaks: Array
    peak_times: Array
    clock: Array  # rows: the time reached; the last whole day outside the box, or −1; 1 to keep a curve
    times: Array
    curve: Array  # the state's first component at `times`
    scratch: Array

    @classmethod
    def scratch_for(cls, size: int) -> Array:
        return aligned(np.zeros((19, max(size, 4), WIDTH)))


TIME, LAST_OUTSIDE, KEEP_CURVE = range(3)


@kernel
def _note_days(c: BatchState, poly: Array, lane: int, t: float, t_next: float) -> None:
    """Look for the step's last whole day outside the box, and sample its curve."""
    h, day = t_next - t, math.floor(t_next)
    for i in range(len(c.low)):
        if c.low[i, lane] == -math.inf:
            continue
        reach = abs(poly[1, i, lane]) + abs(poly[2, i, lane]) + abs(poly[3, i, lane]) + abs(poly[4, i, lane])
        if c.low[i, lane] <= poly[0, i, lane] - reach and poly[0, i, lane] + reach <= c.high[i, lane]:
            continue
        for d in range(day, max(math.ceil(t), int(c.clock[LAST_OUTSIDE, lane]) + 1) - 1, -1):
            if not c.low[i, lane] <= quartic(poly[:, i, lane], (d - t) / h) <= c.high[i, lane]:
                c.clock[LAST_OUTSIDE, lane] = d
                break
    if c.clock[KEEP_CURVE, lane]:
        for k in range(c.times.size):
            if t <= c.times[k] <= t_next:
                c.curve[k, lane] = quartic(poly[:, 0, lane], (c.times[k] - t) / h)


@kernel
def advance_batch(derivative: Field, watch: Field, parameters: Any, c: BatchState, end: float) -> None:
    """From day 0. `c.clock[TIME]` shows which lanes reached `end`."""
    y, scratch, clock = as_lanes(c.y), as_lanes(c.scratch), as_lanes(c.clock)
    work = Work(y, as_lanes(c.rtol), as_lanes(c.atol), scratch[0:7], scratch[7])
    rec = Recording(
        c.times, c.curve, 0, 0, as_lanes(c.peaks), as_lanes(c.peak_times), scratch[8:13], scratch[13], scratch[14:18]
    )
    k, ends, flat = work.slopes, scratch[18], c.scratch[18]
    t = clock[TIME]
    h, growth = t + FIRST_STEP, t + 5.0
    for count in range(MOST_STEPS):
        if not anywhere(t < end):
            break
        t_next = where(t + 1.01 * h >= end, end, t + h)
        h = t_next - t
        error = step(derivative, parameters, work, t, h, count == 0)
        good = (error <= 1) & (h > 0)
        fit_quartic(work, h, rec.poly)
        for i in range(y.size):
            y[i], k[0, i] = where(good, work.trial[i], y[i]), where(good, k[6, i], k[0, i])
        track_peaks(watch, parameters, rec, t, h, good)
        ends[0], ends[1] = t, where(good, t_next, t)
        for lane in range(WIDTH):
            if flat[1, lane] > flat[0, lane]:
                _note_days(c, c.scratch[8:13], lane, flat[0, lane], flat[1, lane])
        t, h, growth = ends[1], h * step_factor(error, growth), where(good, 5.0, 1.0)
    clock[TIME] = t
