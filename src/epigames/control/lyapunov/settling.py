"""When a run has arrived at its target."""

import numpy as np

from epigames.arrays import Array

BAND = 0.02  # a run has settled once its miss stays within this


def miss(infected: Array, shares: Array, target_infected: Array | float, target_shares: Array) -> Array:
    """How far each row is from the target: the worst of its errors, relative for prevalence and absolute for shares.

    `infected` is by row, and then by population if there are several. `shares` is by row and strategy.
    Nothing is within 2% of zero, so a prevalence whose target is zero is left out.
    """
    by_strategy = shares.T.copy()  # NumPy takes a maximum far quicker along the first axis
    worst: Array = np.abs(by_strategy - target_shares[:, None]).max(axis=0)
    by_population = infected.reshape(len(shares), -1).T
    for prevalence, level in zip(by_population, np.ravel(target_infected).tolist(), strict=True):
        if level > 0:
            np.maximum(worst, np.abs(prevalence / level - 1), out=worst)
    return worst


def first_settled(misses: Array, band: float = BAND) -> int | None:
    """The first row from which every miss is within the band, if the last one is."""
    outside = np.flatnonzero(misses > band)
    first = int(outside[-1]) + 1 if outside.size else 0
    return first if first < misses.size else None
