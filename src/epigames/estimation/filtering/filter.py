"""Estimates the state and the uncertain rates from counts, with an ensemble adjustment Kalman filter in logs."""

import copy
import math
from collections.abc import Sequence
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count, Filterable, Worlds
from epigames.engine.jit import compiled

E = TypeVar("E", bound=Filterable)

SURPRISING = 2.5  # standard deviations, past which the model itself is doubted
BIAS_KEPT = 0.7  # from one count to the next
ALARM_DAYS = 28.0  # in which the further caution after a surprise halves


class Comparison(NamedTuple):
    """A count beside what the ensemble expected before it. By world."""

    observed: Count
    expected: Array
    surprise: Array  # in standard deviations; positive when the count is the higher


@compiled
def _fill_posterior(counts: Array, means: Array, variances: Array, dispersion: float, out: Array) -> None:
    for world in range(counts.size):
        count, mean, variance = counts[world], means[world], variances[world]
        noise, curvature = 1 / (count + 0.5) + 1 / dispersion, 1.0
        mode = mean + variance / (variance + noise) * (math.log(count + 0.5) - mean)
        for _ in range(6):  # Newton's method, on a concave function
            share = 1 / (1 + dispersion * math.exp(-mode))
            curvature = (count + dispersion) * share * (1 - share) + 1 / variance
            step = (count - (count + dispersion) * share - (mode - mean) / variance) / curvature
            mode += min(max(step, -1.5), 1.5)
        deviance = count * (math.log(count + 1e-300) - mode)
        deviance -= (count + dispersion) * math.log((count + dispersion) / (math.exp(mode) + dispersion))
        size = math.sqrt(max(2 * deviance, 0.0) + (mode - mean) * (mode - mean) / variance)
        out[0, world], out[1, world], out[2, world] = mode, 1 / curvature, size if count > math.exp(mean) else -size


def _posterior(counts: Array, mean: Array, variance: Array, dispersion: float) -> Array:
    """From a normal prior on the log of a negative-binomial count's mean: its mode, its variance, and the surprise."""
    _fill_posterior(counts + 0 * mean, mean, variance, float(dispersion), out := np.empty((3, mean.size)))
    return out


def _variance(spread: Array) -> Array:
    return np.asarray(np.einsum("wm,wm->w", spread, spread) / (spread.shape[-1] - 1) + 1e-12)


class Filter(Generic[E]):
    def __init__(self, ensemble: E, dispersion: float, seed: int) -> None:
        self.ensemble, self.dispersion, self.seed = ensemble, dispersion, seed
        self.alarm = np.zeros(ensemble.shape[0])  # further caution, after counts that were surprisingly high
        self.bias = np.zeros(ensemble.shape[0])  # in logs: how far the latest counts have been above what was expected

    def select(self, worlds: Worlds) -> Self:
        other = copy.copy(self)
        other.ensemble = self.ensemble.select(worlds)
        other.alarm = self.alarm[worlds]
        other.bias = self.bias[worlds]
        return other

    def assimilate(self, counts: Sequence[Count]) -> list[Comparison]:
        """None of them may begin before the ensemble's day."""
        moments = [
            (moment, begins, count) for count in counts for begins, moment in enumerate((count.end, count.begin))
        ]
        found = []
        for moment, begins, count in sorted(moments, key=lambda each: each[:2]):
            self.alarm = self.alarm * 0.5 ** ((moment - self.ensemble.day) / ALARM_DAYS)
            self.ensemble.advance(moment)
            if begins:
                self.ensemble.restart_count(count.kind)
                continue
            if count.informs:
                found.append(self._update(count))
            if count.is_level:
                self.ensemble.set_beds(count.values)
        return found

    def _update(self, count: Count) -> Comparison:
        logs = np.log(self.ensemble.expected_count(count.kind) / count.part + 1e-12)
        mean, unknowns = logs.sum(axis=-1) / logs.shape[-1], self.ensemble.unknowns()
        variance = _variance(logs - mean[:, None])
        mode, narrowed, surprise = _posterior(count.values, mean, variance, self.dispersion)
        if (doubted := np.abs(surprise) > SURPRISING).any():
            # The model is allowed an error of its own, just large enough that the count is no longer surprising.
            error = np.abs(np.log(count.values + 0.5) - mean) * np.sqrt(
                np.maximum(SURPRISING**-2 - (surprise + 1e-9) ** -2, 0)
            )
            draws = np.random.default_rng([self.seed, int(count.end)]).standard_normal((logs.shape[-1],))
            shifts = (doubted * error)[:, None] * (draws - draws.mean()) / draws.std()
            logs, unknowns = logs + shifts, unknowns + self.ensemble.model_error()[:, None, None] * shifts
            variance = _variance(logs - mean[:, None])
            mode, narrowed, _ = _posterior(count.values, mean, variance, self.dispersion)
            self.alarm = np.minimum(self.alarm + np.maximum(surprise - SURPRISING, 0), 3.0)
        self.bias = BIAS_KEPT * self.bias + (1 - BIAS_KEPT) * (mode - mean)
        spread = logs - mean[:, None]
        moves = mode[:, None] + np.sqrt(narrowed / variance)[:, None] * spread - logs
        slopes = np.einsum("uwm,wm->uw", unknowns, spread) / ((logs.shape[-1] - 1) * variance)
        self.ensemble.set_unknowns(unknowns + slopes[..., None] * moves)
        return Comparison(count, np.exp(mean), surprise)
