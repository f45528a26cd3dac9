"""The forecast hubs' quantiles, their score, and the flat baseline that they score against."""

import numpy as np

from epigames.arrays import Array

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
FAN = [2, 6, 11, 16, 20]  # the places of 5%, 25%, 50%, 75% and 95%
MEDIAN = 11  # the place of 50%
SCORED_WEEKS = 4  # ahead, as in the hubs
PATHS = 4_000  # that the flat baseline draws


def weighted_interval_score(quantiles: Array, observed: Array) -> Array:
    """Twice the mean pinball loss, which equals the score of Bracher et al. (2021). The last axis is LEVELS."""
    misses = observed[..., None] - quantiles
    return np.asarray(2 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean(axis=-1))


def flat_baseline(totals: Array, ahead: int) -> Array:
    """The baseline's quantiles, by week and level.

    They are those of the last count plus sums of past weekly changes, each as likely up as down.
    """
    last_known = np.flatnonzero(~np.isnan(totals))[-1]
    skipped = totals.size - 1 - last_known
    changes = np.diff(totals)
    changes = changes[~np.isnan(changes)]
    both_ways = np.concatenate([changes, -changes]) if changes.size else np.zeros(1)
    steps = np.quantile(both_ways, (np.arange(PATHS) + 0.5) / PATHS)
    shuffled = np.random.default_rng(0).permuted(np.tile(steps, (skipped + ahead, 1)), axis=1)  # by week and path
    sums = shuffled.cumsum(axis=0)[skipped:]
    spread = np.quantile(sums, LEVELS, axis=1).T
    symmetric = (spread - spread[:, ::-1]) / 2
    return np.asarray(np.maximum(totals[last_known] + symmetric, 0))
