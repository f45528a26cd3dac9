"""The classical Runge-Kutta method of order 4, for ensembles whose members all take the same step."""

from typing import Any

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.recording import Field

# For each stage: its time as a fraction of the step, its slope's weight in sixths, and how far that slope is followed
# to reach the next stage.
NODES = (0.0, 0.5, 0.5, 1.0)
WEIGHTS = (1.0, 2.0, 2.0, 1.0)
REACHES = (0.5, 0.5, 1.0, 0.0)
LAST = len(NODES) - 1


@kernel
def classical_step(derivative: Field, parameters: Any, y: Array, t: float, h: float, scratch: Array) -> None:
    """Advance `y` in place from time `t` to `t + h`. `scratch` has three rows, each at least as long as `y`."""
    trial = scratch[0, : y.size]
    slope = scratch[1, : y.size]
    rise = scratch[2, : y.size]
    for stage in range(LAST + 1):  # a loop, so that `derivative` is inlined only once
        derivative(t + NODES[stage] * h, trial if stage else y, parameters, slope)
        weight = WEIGHTS[stage] * h / 6
        reach = REACHES[stage] * h
        if stage == 0:
            for i in range(y.size):
                trial[i] = y[i] + reach * slope[i]
                rise[i] = weight * slope[i]
        elif stage < LAST:
            for i in range(y.size):
                trial[i] = y[i] + reach * slope[i]
                rise[i] += weight * slope[i]
        else:
            for i in range(y.size):
                y[i] += rise[i] + weight * slope[i]
