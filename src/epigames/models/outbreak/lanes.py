"""Advances many members at once, 16 at a time in vector lanes, with the equations of a single run."""

import numpy as np

from epigames.arrays import Array
from epigames.engine.fixed_step import classical_step
from epigames.engine.jit import compiled, kernel
from epigames.engine.lane_arrays import aligned, as_lanes
from epigames.engine.lanes import WIDTH
from epigames.models.outbreak.equations import BEDS, INFECTED, Parameters, Structure, among_everyone, derivative


@kernel
def _advance(s: Structure, columns: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    """Each column is copied into `room`, where its numbers lie side by side, and its state is copied back."""
    states, _, rewards, peaks = columns
    k, y = len(rewards) // s.people.size, room[0, : len(states)]
    P = Parameters(s, room[1], room[2], room[3, :k], room[4, :k])
    for column in range(states.shape[1]):
        for part in range(3):
            for i in range(len(columns[part])):
                room[part, i] = columns[part][i, column]
        infected, beds = peaks[0, column], peaks[1, column]
        for step in range(steps):
            classical_step(derivative, P, y, t + step * h, h, room[5:])
            infected, beds = max(infected, among_everyone(INFECTED, y, P)), max(beds, among_everyone(BEDS, y, P))
        peaks[0, column], peaks[1, column] = infected, beds
        for i in range(len(states)):
            states[i, column] = y[i]


@compiled
def _in_lanes(s: Structure, c: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    _advance(s, (as_lanes(c[0]), as_lanes(c[1]), as_lanes(c[2]), as_lanes(c[3])), as_lanes(room), t, h, steps)


@compiled
def _one_by_one(s: Structure, c: tuple[Array, ...], room: Array, t: float, h: float, steps: int) -> None:
    _advance(s, c, room, t, h, steps)


def advance(
    s: Structure, states: Array, rates: Array, rewards: Array, peaks: Array, span: tuple[float, float], steps: int
) -> None:
    """Advance `states` in place, and raise `peaks`. Each array is contiguous, with members after its first axis."""
    columns = [each.reshape(len(each), -1) for each in (states, rates, rewards, peaks)]
    count, rows = columns[0].shape[1], max(len(states), len(rates))
    timing = float(span[0]), (span[1] - span[0]) / steps, steps
    if s.rule.own:  # a user's function takes one number
        _one_by_one(s, tuple(columns), np.zeros((8, rows)), *timing)
        return
    padded = [np.pad(each, ((0, 0), (0, -count % WIDTH)), "edge") for each in columns] if count % WIDTH else columns
    blocks = tuple(each.reshape(len(each), -1, WIDTH) for each in padded)
    _in_lanes(s, blocks, aligned(np.zeros((8, rows, WIDTH))), *timing)
    if padded is not columns:
        columns[0][:], columns[3][:] = padded[0][:, :count], padded[3][:, :count]
