"""When a run has arrived at its target."""

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled

BAND = 0.02  # a run has settled once its miss stays within this


@compiled
def fill_misses(infected: Array, shares: Array, target_infected: Array, target_shares: Array, out: Array) -> None:
    """Fill `out` with each row's miss: the worst of its errors, relative for prevalence and absolute for shares.

    `infected` is by row and population, and `shares` by row and strategy. Nothing is within 2% of zero, so a prevalence
    whose target is zero is left out.
    """
    for row in range(out.size):
        worst = 0.0
        for i in range(target_shares.size):
            worst = max(worst, abs(shares[row, i] - target_shares[i]))
        for l in range(target_infected.size):
            if target_infected[l] > 0:
                worst = max(worst, abs(infected[row, l] / target_infected[l] - 1))
        out[row] = worst


def miss(infected: Array, shares: Array, target_infected: Array | float, target_shares: Array) -> Array:
    """How far each row is from the target, as `fill_misses` has it. One population's `infected` may be just by row."""
    levels = np.array(target_infected, ndmin=1)
    rows = len(shares)
    misses = np.empty(rows)
    # Compiled code checks no bounds, but `reshape` raises if the sizes disagree.
    fill_misses(
        infected.reshape(rows, levels.size), shares.reshape(rows, target_shares.size), levels, target_shares, misses
    )
    return misses


def first_settled(misses: Array, band: float = BAND) -> int | None:
    """The first row from which every miss is within the band, if the last one is."""
    outside = np.flatnonzero(misses > band)
    first = int(outside[-1]) + 1 if outside.size else 0
    return first if first < misses.size else None
