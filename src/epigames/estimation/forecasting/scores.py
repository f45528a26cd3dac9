"""The forecast hubs' quantiles, their score, and the flat baseline that they score against."""

import numpy as np

from epigames.arrays import Array

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
FAN = [2, 6, 11, 16, 20]  # the places of 5%, 25%, 50%, 75% and 95%
MEDIAN = FAN[2]
SCORED_WEEKS = 4  # ahead, as in the hubs
PATHS = 4_000


def weighted_interval_score(quantiles: Array, observed: Array) -> Array:
    """Twice the mean pinball loss, which equals the score of Bracher et al. (2021). The last axis is LEVELS."""
    misses = observed[..., None] - quantiles
    return np.asarray(2 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean(axis=-1))


def flat_baseline(totals: Array, ahead: int) -> Array:
    """By week and level: the last count, plus sums of past weekly changes, each as likely up as down."""
    known, changes = np.flatnonzero(~np.isnan(totals)), np.diff(totals)
    changes, skipped = changes[~np.isnan(changes)], totals.size - 1 - known[-1]
    both_ways = np.concatenate([changes, -changes]) if changes.size else np.zeros(1)
    steps = np.quantile(both_ways, (np.arange(PATHS) + 0.5) / PATHS)
    sums = np.random.default_rng(0).permuted(np.tile(steps, (skipped + ahead, 1)), axis=1).cumsum(axis=0)[skipped:]
    spread = np.quantile(sums, LEVELS, axis=1).T
    return np.asarray(np.maximum(totals[known[-1]] + (spread - spread[:, ::-1]) / 2, 0))
