"""Advances many runs together, WIDTH at a time and each with its own step, keeping only what a sweep reports of them.

It uses the stepper's and the recording's own kernels, on lanes. A run that it cannot finish is left to `solve`.

Outside compiled code, a number that differs between runs is a column with a row for each, and a list is a table.
A matrix has a first axis for the runs, even if they share it.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.lane_arrays import aligned
from epigames.engine.lanes import WIDTH, anywhere, where
from epigames.engine.recording import END, PROBE, Field, Recording, look, quartic, track_peaks
from epigames.engine.stepper import FIRST_STEP, Work, fit_quartic, step, step_factor

MOST_STEPS = 20_000  # from one stop to the next

TIME, STEP, LAST_OUTSIDE, LEVEL = range(4)


class Problems(NamedTuple):
    """The same equations in many runs, from day 0."""

    advance: Callable[[Any, "BatchState", int], None]  # compiled: takes one batch to the end, with `advance_batch`
    parameters: Any  # named tuples, in which the fields declared as `float` are numbers and the arrays are lists
    start: Array
    rtol: Array
    atol: Array
    watched: list[bool]  # whether the peak of each is wanted
    box: tuple[Array, Array] = (np.empty(0), np.empty(0))  # round the first components of the state
    effort: Any = 0.0  # rises with the steps that a run needs. A batch is as slow as its slowest, so like joins like
    level: int = -1  # the watched quantity whose curve can be kept
    scaled: int = 0  # so many components after the first meet the box only when multiplied by its exponential


class Solutions(NamedTuple):
    """A row for each run."""

    finished: NDArray[np.bool_]
    final: Array  # the state
    level: Array  # at the end
    peaks: Array
    peak_times: Array
    last_outside: Array  # the last whole day outside the box, or −1
    curves: Array  # the level, for the runs that keep it


class BatchState(NamedTuple):
    y: Array  # advanced in place
    rtol: Array
    atol: Array
    low: Array
    high: Array
    peaks: Array
    peak_times: Array
    clock: Array  # TIME reached, STEP to try next, LAST_OUTSIDE and LEVEL
    keep: float  # 1 for a curve
    curve: Array
    days: NDArray[np.int64]  # of the curve
    end: int
    level: int
    scaled: int
    scratch: Array


@kernel
def _note_outside(c: BatchState, poly: Array, t: float, t_next: float) -> None:
    """Look for the step's last whole day outside the box."""
    beyond, least, most = 0 * t - 1, 0 * t, 0 * t
    for i in range(len(c.low)):
        reach = abs(poly[1, i]) + abs(poly[2, i]) + abs(poly[3, i]) + abs(poly[4, i])
        low, high = poly[0, i] - reach, poly[0, i] + reach
        if c.scaled and not i:
            least, most = math.exp(low), math.exp(high)
        elif 0 < i <= c.scaled:
            low, high = min(low * least, low * most), high * most
        beyond = max(beyond, max(c.low[i] - low, high - c.high[i]))
    day = math.floor(t_next)
    while True:
        unknown = (beyond > 0) & (t_next > t) & (day >= t) & (day > c.clock[LAST_OUTSIDE])
        if not anywhere(unknown):
            return
        s = (day - t) / (t_next - t)
        scale = math.exp(quartic(poly[:, 0], s)) if c.scaled else s
        for i in range(len(c.low)):
            value = quartic(poly[:, i], s)
            if 0 < i <= c.scaled:
                value *= scale
            outside = unknown & ((value < c.low[i]) | (value > c.high[i]))
            c.clock[LAST_OUTSIDE] = where(outside, day, c.clock[LAST_OUTSIDE])
        day = day - 1


@kernel
def _note_curve(watch: Field, parameters: Any, c: BatchState, rec: Recording, t: float, t_next: float) -> None:
    kept = (c.keep > 0) & (t_next > t)
    for k in range(c.days.size):
        if not anywhere(kept & (t_next >= c.days[k])):
            return
        within = kept & (t <= c.days[k]) & (t_next >= c.days[k])
        if anywhere(within):
            look(watch, parameters, rec, t, t_next - t, (c.days[k] - t) / (t_next - t), rec.watched[PROBE])
            c.curve[k] = where(within, rec.watched[PROBE, c.level], c.curve[k])


@kernel
def advance_batch(derivative: Field, watch: Field, parameters: Any, c: BatchState, stop: float) -> None:
    """To `stop`, where the parameters may change. A lane that does not get there goes no further."""
    y, scratch = c.y, c.scratch
    work = Work(y, c.rtol, c.atol, scratch[0:7], scratch[7])
    rec = Recording(y, y, 0, 0, c.peaks, c.peak_times, scratch[8:13], scratch[13], scratch[14:])
    k, t, h = work.slopes, c.clock[TIME], c.clock[STEP]
    growth = 0 * t + 5.0
    for count in range(MOST_STEPS):
        going = (t < stop) & (t + h > t)
        if not anywhere(going):
            break
        t_next = where(t + 1.01 * h >= stop, stop, t + h)
        error = step(derivative, parameters, work, t, t_next - t, count == 0)
        good = going & (error <= 1)
        fit_quartic(work, t_next - t, rec.poly)
        for i in range(y.size):
            y[i], k[0, i] = where(good, work.trial[i], y[i]), where(good, k[6, i], k[0, i])
        track_peaks(watch, parameters, rec, t, t_next - t, good)
        c.clock[LEVEL] = where(good, rec.watched[END, c.level], c.clock[LEVEL])
        suited, t_next = (t_next - t) * step_factor(error, growth), where(good, t_next, t)
        _note_outside(c, rec.poly, t, t_next)
        _note_curve(watch, parameters, c, rec, t, t_next)
        # A step that the stop cut short says little about the next.
        t, h, growth = t_next, where(going & (t_next < stop), suited, h), where(good, 5.0, 1.0)
    c.clock[TIME], c.clock[STEP] = t, where(t < stop, 0.0, h)


def solve_batches(problems: Problems, end: int, days: Array, keep: NDArray[np.bool_]) -> Solutions:
    """`keep` says for each run whether its level on these `days` is wanted."""
    count, size = keep.size, problems.start.shape[-1]
    order = np.argsort(np.broadcast_to(np.ravel(problems.effort), count), kind="stable")
    places = order[np.minimum(np.arange(-(-count // WIDTH) * WIDTH), count - 1)].reshape(-1, WIDTH)

    def each(table: Any) -> Array:
        return _lists(np.broadcast_to(table, (count, np.shape(table)[-1])), places)

    def by_run(table: Array) -> Array:
        return table.transpose(0, 2, 1).reshape(-1, table.shape[1])[np.argsort(order)]

    first_step = np.where(np.isfinite(problems.start).all(axis=-1, keepdims=True), FIRST_STEP, 0.0)
    state = BatchState(
        each(problems.start),
        _lists(problems.rtol, places),
        _lists(problems.atol, places),
        _lists(problems.box[0], places),
        _lists(problems.box[1], places),
        each(np.where(problems.watched, -np.inf, np.nan)),  # nothing is higher than NaN
        each(np.zeros(len(problems.watched))),
        each(side_by_side(0.0, first_step, -1.0, np.nan)),
        cast(float, aligned(keep[places].astype(float))),
        np.zeros((len(places), days.size, WIDTH)),
        days.astype(np.int64),
        end,
        problems.level % len(problems.watched),
        problems.scaled,
        aligned(np.zeros((1, 15 + PROBE, max(size, len(problems.watched)), WIDTH))),
    )
    parameters = _into_lanes(problems.parameters, places)
    for batch in range(len(places)):
        problems.advance(parameters, state, batch)
    y, peaks, peak_times, clock = map(by_run, (state.y, state.peaks, state.peak_times, state.clock))
    batches, lanes = np.divmod(np.argsort(order)[keep], WIDTH)
    finished = (clock[:, TIME] >= end) & np.isfinite(peaks[:, problems.watched]).all(axis=1)
    return Solutions(
        finished, y, clock[:, LEVEL], peaks, peak_times, clock[:, LAST_OUTSIDE], state.curve[batches, :, lanes]
    )


def _lists(table: Any, places: Any) -> Array:
    table = np.atleast_2d(table)
    return aligned(table[places if len(table) > 1 else 0 * places[:1]].transpose(0, *range(2, table.ndim + 1), 1))


def _into_lanes(tables: Any, places: Any) -> Any:
    def convert(value: Any, declared: Any) -> Any:
        if isinstance(value, tuple):
            return _into_lanes(value, places) if hasattr(value, "_fields") else value
        if declared is float:
            return _lists(value, places)[:, 0]
        return _lists(value, places) if isinstance(value, np.ndarray) and value.dtype == float else value

    return type(tables)(*map(convert, tables, type(tables).__annotations__.values()))


def side_by_side(*parts: Any) -> Array:
    """Numbers, columns, lists and tables as one table. It has a single row if no part differs between runs."""
    tables = [np.atleast_2d(part) for part in parts]
    rows = max(map(len, tables))
    return np.hstack([np.broadcast_to(table, (rows, table.shape[1])) for table in tables], dtype=float)


def for_each(function: Callable[..., Any], *parts: Any) -> Array:
    """A table of what `function` gives for the numbers of each run. It is called once for runs that are alike."""
    once = cache(function)
    return np.array([once(*row) for row in side_by_side(*parts).tolist()], dtype=float)
