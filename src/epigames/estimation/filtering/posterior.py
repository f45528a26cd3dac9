"""What one negative-binomial count says about the log of its mean, given a normal prior on that log."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.jit import compiled

NEWTON_STEPS = 6  # on a concave function, from a good guess
LONGEST_STEP = 1.5  # in logs


class Posterior(NamedTuple):
    """The belief about the log of the mean after the count, by world."""

    mode: Array
    variance: Array
    surprise: Array  # how unlikely the count was, in standard deviations; positive when it is above the prior's mean


@compiled
def _fill(counts: Array, means: Array, variances: Array, dispersion: float, out: Posterior) -> None:
    for world in range(counts.size):
        count = counts[world]
        mean = means[world]
        variance = variances[world]

        # The first guess takes the log of the count to be normal too.
        noise = 1 / (count + 0.5) + 1 / dispersion
        mode = mean + variance / (variance + noise) * (math.log(count + 0.5) - mean)
        curvature = 1.0
        for _ in range(NEWTON_STEPS):
            share = 1 / (1 + dispersion * math.exp(-mode))
            slope = count - (count + dispersion) * share - (mode - mean) / variance
            curvature = (count + dispersion) * share * (1 - share) + 1 / variance
            mode += min(max(slope / curvature, -LONGEST_STEP), LONGEST_STEP)

        half_deviance = count * (math.log(count + 1e-300) - mode)
        half_deviance -= (count + dispersion) * math.log((count + dispersion) / (math.exp(mode) + dispersion))
        surprise = math.sqrt(max(2 * half_deviance, 0.0) + (mode - mean) * (mode - mean) / variance)
        out.mode[world] = mode
        out.variance[world] = 1 / curvature
        out.surprise[world] = surprise if count > math.exp(mean) else -surprise


def posterior(counts: Array, mean: Array, variance: Array, dispersion: float) -> Posterior:
    """The posterior in each world, whose prior has this `mean` and `variance`. One count may serve all worlds."""
    found = Posterior(*np.empty((len(Posterior._fields), mean.size)))
    _fill(counts + np.zeros(mean.size), mean, variance, float(dispersion), found)
    return found
