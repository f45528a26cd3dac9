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
from epigames.engine.recording import END, POWERS, PROBE, WATCHED_ROWS, Field, Recording, look, quartic, track_peaks
from epigames.engine.stepper import (
    FIRST_STEP,
    LAST,
    MOST_GROWTH,
    NO_GROWTH,
    SLOPES,
    STRETCH,
    Work,
    fit_quartic,
    step,
    step_factor,
)

MOST_STEPS = 20_000  # from one stop to the next
NEVER_OUTSIDE = -1.0  # in place of a day

# The entries of `BatchState.clock`: the time reached, the step to try next, the last whole day outside the box, and
# the latest value of the level.
TIME, STEP, LAST_OUTSIDE, LEVEL = range(4)

# The first row in `BatchState.scratch` of each part of a `Work` and of a `Recording`. The slopes come first.
TRIAL_ROW = SLOPES
POLY_ROW = TRIAL_ROW + 1
POINT_ROW = POLY_ROW + POWERS
WATCHED_ROW = POINT_ROW + 1
SCRATCH_ROWS = WATCHED_ROW + WATCHED_ROWS


class Problems(NamedTuple):
    """The same equations in many runs, from day 0."""

    advance: Callable[[Any, "BatchState", int], None]  # compiled: takes one batch to the end, with `advance_batch`
    parameters: Any  # named tuples, in which the fields declared as `float` are numbers and the arrays are lists
    start: Array  # NaN leaves a run out
    rtol: Array
    atol: Array
    watched: list[bool]  # whether the peak of each is wanted
    # The lowest and highest values of the first components of the state, between which a run counts as settled
    box: tuple[Array, Array] = (np.empty(0), np.empty(0))
    effort: Any = 0.0  # rises with the steps that a run needs. A batch is as slow as its slowest, so like joins like
    level: int = -1  # the watched quantity whose curve can be kept
    scaled: int = 0  # so many components after the first meet the box only when multiplied by its exponential


class Solutions(NamedTuple):
    """What many runs found, with a row for each."""

    finished: NDArray[np.bool_]
    final: Array  # the state
    level: Array  # at the end
    peaks: Array
    peak_times: Array
    last_outside: Array  # the last whole day outside the box, or −1
    curves: Array  # the level, for the runs that keep it


class BatchState(NamedTuple):
    """The runs of a `Problems` on their way. The axes of its floats are batch, entry and lane, until `in_lanes`."""

    y: Array  # advanced in place
    rtol: Array
    atol: Array
    low: Array  # the box
    high: Array
    peaks: Array
    peak_times: Array
    clock: Array  # from TIME to LEVEL
    keep: float  # 1 if the run's curve is wanted
    curve: Array
    days: NDArray[np.int64]  # of the curve
    end: int  # the last day
    level: int  # as in `Problems`
    scaled: int
    scratch: Array  # shared by all batches


@kernel
def _furthest_beyond(state: BatchState, poly: Array, t: float) -> Any:
    """A bound on how far the step goes outside the box. It is negative if the step surely stays inside."""
    beyond = 0 * t - 1
    least_scale, most_scale = 0 * t, 0 * t
    for i in range(len(state.low)):
        reach = abs(poly[1, i]) + abs(poly[2, i]) + abs(poly[3, i]) + abs(poly[4, i])
        low, high = poly[0, i] - reach, poly[0, i] + reach
        if state.scaled and i == 0:
            least_scale, most_scale = math.exp(low), math.exp(high)
        elif 0 < i <= state.scaled:
            low, high = min(low * least_scale, low * most_scale), high * most_scale
        beyond = max(beyond, max(state.low[i] - low, high - state.high[i]))
    return beyond


@kernel
def _note_outside(state: BatchState, poly: Array, t: float, t_next: float) -> None:
    """Look for the step's last whole day outside the box, going back from its end."""
    beyond = _furthest_beyond(state, poly, t)
    day = math.floor(t_next)
    while True:
        searching = (beyond > 0) & (t_next > t) & (day >= t) & (day > state.clock[LAST_OUTSIDE])
        if not anywhere(searching):
            return
        s = (day - t) / (t_next - t)
        scale = math.exp(quartic(poly[:, 0], s)) if state.scaled else 0 * s
        for i in range(len(state.low)):
            value = quartic(poly[:, i], s)
            if 0 < i <= state.scaled:
                value *= scale
            outside = searching & ((value < state.low[i]) | (value > state.high[i]))
            state.clock[LAST_OUTSIDE] = where(outside, day, state.clock[LAST_OUTSIDE])
        day = day - 1


@kernel
def _note_curve(
    watch: Field, parameters: Any, state: BatchState, rec: Recording, t: float, t_next: float, passed: int
) -> int:
    """Sample the level on those of the curve's days that fall in the step.

    Every run whose curve is wanted has `passed` so many of those days. Returns that count, brought up to date.
    """
    kept = (state.keep > 0) & (t_next > t)
    if not anywhere(kept):
        return passed
    while passed < state.days.size and not anywhere((state.keep > 0) & (t <= state.days[passed])):
        passed += 1
    for place in range(passed, state.days.size):
        day = state.days[place]
        if not anywhere(kept & (t_next >= day)):
            break
        within = kept & (t <= day) & (t_next >= day)
        if anywhere(within):
            look(watch, parameters, rec, t, t_next - t, (day - t) / (t_next - t), rec.watched[PROBE])
            state.curve[place] = where(within, rec.watched[PROBE, state.level], state.curve[place])
    return passed


@kernel
def advance_batch(derivative: Field, watch: Field, parameters: Any, state: BatchState, stop: float) -> None:
    """Advance one batch to `stop`, where the parameters may change. A lane that does not get there goes no further."""
    y = state.y
    scratch = state.scratch
    work = Work(y, state.rtol, state.atol, scratch[:TRIAL_ROW], scratch[TRIAL_ROW])
    rec = Recording(
        times=y,  # no samples are taken, so any array will do
        samples=y,
        first_tally=0,
        guards=0,
        peaks=state.peaks,
        peak_times=state.peak_times,
        poly=scratch[POLY_ROW:POINT_ROW],
        point=scratch[POINT_ROW],
        watched=scratch[WATCHED_ROW:],
    )
    k = work.slopes
    t, h = state.clock[TIME], state.clock[STEP]
    growth = 0 * t + MOST_GROWTH
    days_passed = 0
    for count in range(MOST_STEPS):
        going = (t < stop) & (t + h > t)
        if not anywhere(going):
            break
        t_tried = where(t + STRETCH * h >= stop, stop, t + h)
        h_tried = t_tried - t
        error = step(derivative, parameters, work, t, h_tried, count == 0)
        accepted = going & (error <= 1)
        fit_quartic(work, h_tried, rec.poly)
        for i in range(y.size):
            y[i] = where(accepted, work.trial[i], y[i])
            k[0, i] = where(accepted, k[LAST, i], k[0, i])
        t_next = where(accepted, t_tried, t)

        not_yet_moved = going & (t <= state.clock[TIME])
        track_peaks(watch, parameters, rec, t, h_tried, accepted, not_yet_moved)
        state.clock[LEVEL] = where(accepted, rec.watched[END, state.level], state.clock[LEVEL])
        _note_outside(state, rec.poly, t, t_next)
        days_passed = _note_curve(watch, parameters, state, rec, t, t_next, days_passed)

        # A step that the stop cut short says little about the next.
        h = where(going & (t_next < stop), h_tried * step_factor(error, growth), h)
        growth = where(accepted, MOST_GROWTH, NO_GROWTH)
        t = t_next
    state.clock[TIME] = t
    state.clock[STEP] = where(t < stop, 0.0, h)


class _Seating:
    """Which lane of which batch each run has. Runs of like effort sit together, and the last fills any spare lanes."""

    def __init__(self, effort: Any, runs: int) -> None:
        order = np.argsort(np.broadcast_to(np.ravel(effort), runs), kind="stable")
        self.runs = runs
        self.batches = math.ceil(runs / WIDTH)
        self.run_at = order[np.minimum(np.arange(self.batches * WIDTH), runs - 1)].reshape(self.batches, WIDTH)
        self.batch_of, self.lane_of = np.divmod(np.argsort(order), WIDTH)

    def seated(self, table: Any) -> Array:
        """A table by run, as one by batch, entry and lane. If all runs share its one row, it has one batch."""
        table = np.atleast_2d(table)
        rows = self.run_at if len(table) > 1 else np.zeros((1, WIDTH), dtype=int)
        return aligned(np.moveaxis(table[rows], 1, -1))

    def seated_apart(self, table: Any) -> Array:
        """The same as `seated`, with a copy for each run to write in."""
        return self.seated(np.broadcast_to(table, (self.runs, np.shape(table)[-1])))

    def seated_fields(self, tables: Any) -> Any:
        """A named tuple, with its floats and arrays of floats seated, and those of any named tuple inside it."""

        def convert(value: Any, declared: Any) -> Any:
            if isinstance(value, tuple):
                return self.seated_fields(value) if hasattr(value, "_fields") else value
            if declared is float:
                return self.seated(value)[:, 0]
            if isinstance(value, np.ndarray) and value.dtype == float:
                return self.seated(value)
            return value

        return type(tables)(*map(convert, tables, type(tables).__annotations__.values()))

    def by_run(self, table: Array, runs: Any = slice(None)) -> Array:
        """A table by batch, entry and lane, as one with a row for each of these runs."""
        return table[self.batch_of[runs], :, self.lane_of[runs]]


def solve_batches(problems: Problems, end: int, days: Array, keep: NDArray[np.bool_]) -> Solutions:
    """Integrate every run to day `end`. `keep` says for each whether its level on these `days` is wanted."""
    seating = _Seating(problems.effort, runs=keep.size)
    state = _starting_state(problems, seating, end, days, keep)
    parameters = seating.seated_fields(problems.parameters)
    for batch in range(seating.batches):
        problems.advance(parameters, state, batch)
    clock = seating.by_run(state.clock)
    peaks = seating.by_run(state.peaks)
    return Solutions(
        finished=(clock[:, TIME] >= end) & np.isfinite(peaks[:, problems.watched]).all(axis=1),
        final=seating.by_run(state.y),
        level=clock[:, LEVEL],
        peaks=peaks,
        peak_times=seating.by_run(state.peak_times),
        last_outside=clock[:, LAST_OUTSIDE],
        curves=seating.by_run(state.curve, keep),
    )


def _starting_state(problems: Problems, seating: _Seating, end: int, days: Array, keep: Any) -> BatchState:
    watched = len(problems.watched)
    low, high = problems.box
    can_start = np.isfinite(problems.start).all(axis=-1, keepdims=True)
    first_step = np.where(can_start, FIRST_STEP, 0.0)
    peaks = np.where(problems.watched, -np.inf, np.nan)  # nothing is higher than NaN, so those are never searched for
    longest_row = max(problems.start.shape[-1], watched)
    return BatchState(
        y=seating.seated_apart(problems.start),
        rtol=seating.seated(problems.rtol),
        atol=seating.seated(problems.atol),
        low=seating.seated(low),
        high=seating.seated(high),
        peaks=seating.seated_apart(peaks),
        peak_times=seating.seated_apart(np.zeros(watched)),
        clock=seating.seated_apart(side_by_side(0.0, first_step, NEVER_OUTSIDE, np.nan)),
        keep=cast(float, aligned(keep[seating.run_at].astype(float))),
        curve=np.zeros((seating.batches, days.size, WIDTH)),
        days=days.astype(np.int64),
        end=end,
        level=problems.level % watched,
        scaled=problems.scaled,
        scratch=aligned(np.zeros((1, SCRATCH_ROWS, longest_row, WIDTH))),
    )


def side_by_side(*parts: Any) -> Array:
    """Join numbers, columns, lists and tables into one table. It has a single row if no part differs between runs."""
    tables = [np.atleast_2d(part) for part in parts]
    rows = max(map(len, tables))
    return np.hstack([np.broadcast_to(table, (rows, table.shape[1])) for table in tables], dtype=float)


def for_each(function: Callable[..., Any], *parts: Any) -> Array:
    """A table of what `function` gives for the numbers of each run. It is called once for runs that are alike."""
    once = cache(function)
    return np.array([once(*row) for row in side_by_side(*parts).tolist()], dtype=float)
