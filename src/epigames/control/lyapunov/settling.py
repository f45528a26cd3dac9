"""When a run has arrived at its target."""

import numpy as np

from epigames.arrays import Array

BAND = 0.02


def miss(infected: Array, shares: Array, target_infected: Array | float, target_shares: Array) -> Array:
    """How far each row is from the target: relative for prevalence, absolute for shares. Arrays have a row a time.

    Nothing is within 2% of zero, so a prevalence whose target is zero is left out.
    """
    worst: Array = np.abs(shares.T.copy() - target_shares[:, None]).max(axis=0)  # by rows of the transpose: quicker
    for column, level in zip(infected.reshape(len(shares), -1).T, np.ravel(target_infected).tolist(), strict=True):
        if level > 0:
            np.maximum(worst, np.abs(column / level - 1), out=worst)
    return worst


def first_settled(misses: Array, band: float = BAND) -> int | None:
    """The first row from which every miss is within the band, if the last one is."""
    outside = np.flatnonzero(misses > band)
    first = int(outside[-1]) + 1 if outside.size else 0
    return first if first < misses.size else None
