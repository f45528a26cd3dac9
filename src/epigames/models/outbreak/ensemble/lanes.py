"""Advances many members at once, 16 at a time in vector lanes, with the equations of a single run."""

import threading

import numpy as np

from epigames.arrays import Array
from epigames.engine.fixed_step import classical_step
from epigames.engine.jit import compiled, kernel
from epigames.engine.lane_arrays import aligned, as_lanes
from epigames.engine.lanes import WIDTH
from epigames.models.outbreak.equations import (
    Parameters,
    Scratch,
    Structure,
    derivative,
    fill_infectious,
    read_gauges,
    season_at,
    subtract_felt_risk,
)
from epigames.models.outbreak.layout import scratch_for

# The rows of the room in which one column of members is worked on. The first four are those of the columns too.
STATE, RATES, REWARDS, PEAKS, GAUGES, SHARES, PAYOFFS, INFECTIOUS, FORCES, STAGES = range(10)
ROOM_ROWS = STAGES + 3

_kept = threading.local()


@kernel
def _advance(s: Structure, columns: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    """Take so many steps of length `h` from time `t`, for each column of members.

    The column is copied into `room`, where its numbers lie side by side, and its state and peaks are copied back.
    """
    states, _, rewards, peaks = columns
    strategies = len(rewards) // s.people.size
    y = room[STATE, : len(states)]
    gauges = room[GAUGES, : len(peaks)]
    scratch = Scratch(room[SHARES, :strategies], room[PAYOFFS, :strategies], room[INFECTIOUS], room[FORCES])
    P = Parameters(s, room[RATES], room[REWARDS], scratch)
    for column in range(states.shape[1]):
        for part in range(PEAKS + 1):
            values = columns[part]
            for i in range(len(values)):
                room[part, i] = values[i, column]
        for step in range(steps):
            classical_step(derivative, P, y, t + step * h, h, room[STAGES:])
            read_gauges(y, s, gauges)
            for gauge in range(gauges.size):
                room[PEAKS, gauge] = max(room[PEAKS, gauge], gauges[gauge])
        for gauge in range(gauges.size):
            peaks[gauge, column] = room[PEAKS, gauge]
        for i in range(len(states)):
            states[i, column] = y[i]


@compiled
def _in_lanes(s: Structure, c: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    columns = as_lanes(c[STATE]), as_lanes(c[RATES]), as_lanes(c[REWARDS]), as_lanes(c[PEAKS])
    _advance(s, columns, as_lanes(room), t, h, steps)


@compiled
def _one_by_one(s: Structure, c: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    _advance(s, c, room, t, h, steps)


def _room(length: int) -> Array:
    """This thread's own working space. To make one for each call would take a tenth of a short one's time."""
    room: Array | None = getattr(_kept, "room", None)
    if room is None or room.shape[1] != length:
        room = _kept.room = aligned(np.zeros((ROOM_ROWS, length, WIDTH)))
    return room


def advance(
    s: Structure, states: Array, rates: Array, rewards: Array, peaks: Array, span: tuple[float, float], steps: int
) -> None:
    """Advance `states` in place, and raise `peaks`. Each array is contiguous, with members after its first axis."""
    columns = [each.reshape(len(each), -1) for each in (states, rates, rewards, peaks)]
    count = columns[STATE].shape[1]
    longest = max(len(states), len(rates), len(peaks))
    timing = float(span[0]), (span[1] - span[0]) / steps, steps
    if s.rule.own:  # a user's function takes one number
        _one_by_one(s, tuple(columns), np.zeros((ROOM_ROWS, longest)), *timing)
        return
    padded = columns
    if spare_lanes := -count % WIDTH:  # they repeat the last member
        members = np.minimum(np.arange(count + spare_lanes), count - 1)
        padded = [each.take(members, axis=1) for each in columns]
    blocks = tuple([each.reshape(len(each), -1, WIDTH) for each in padded])
    _in_lanes(s, blocks, _room(longest), *timing)
    if spare_lanes:
        for part in (STATE, PEAKS):
            columns[part][:] = padded[part][:, :count]


@compiled
def _fill_felt_payoffs(s: Structure, scratch: Scratch, states: Array, rates: Array, t: float, out: Array) -> None:
    for member in range(len(states)):
        P = Parameters(s, rates[member], scratch.p, scratch)
        fill_infectious(states[member], P)
        for l in range(s.people.size):
            subtract_felt_risk(l, season_at(t, P), states[member], P, out[member, l])


def felt_risk(s: Structure, states: Array, rates: Array, day: float) -> Array:
    """What people think that infection costs them each day, by group and strategy, and then by member."""
    by_member = [np.ascontiguousarray(each.reshape(len(each), -1).T) for each in (states, rates)]
    scratch = scratch_for(s)
    payoffs = np.zeros((len(by_member[STATE]), s.people.size, scratch.p.size))
    _fill_felt_payoffs(s, scratch, by_member[STATE], by_member[RATES], float(day), payoffs)
    return -np.moveaxis(payoffs, 0, -1).reshape(*payoffs.shape[1:], *states.shape[1:])
