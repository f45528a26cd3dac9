"""Estimates the state and the uncertain rates from counts, with an ensemble adjustment Kalman filter in logs."""

import copy
from collections.abc import Sequence
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count, Filterable, Worlds
from epigames.estimation.filtering.posterior import posterior

E = TypeVar("E", bound=Filterable)

SURPRISING = 2.5  # standard deviations, past which the model itself is doubted
BIAS_KEPT = 0.7  # from one count to the next
ALARM_DAYS = 28.0  # in which the further caution after a surprise halves
MOST_ALARM = 3.0  # units of caution


class Comparison(NamedTuple):
    """A count beside what the ensemble expected before it, by world."""

    observed: Count
    expected: Array
    surprise: Array  # in standard deviations; positive when the count is the higher


class _Moment(NamedTuple):
    """A day on which a count's period ends or begins."""

    day: float
    begins: bool
    of: Count


def _variance(spread: Array) -> Array:
    """The variance in each world, from the members' distances from their mean."""
    return np.asarray(np.einsum("wm,wm->w", spread, spread) / (spread.shape[-1] - 1) + 1e-12)


class Filter(Generic[E]):
    """An ensemble that follows counts: each count shifts the members towards those that explain it."""

    def __init__(self, ensemble: E, dispersion: float, seed: int) -> None:
        self.ensemble = ensemble
        self.dispersion = dispersion
        self.seed = seed
        self.alarm = np.zeros(ensemble.shape[0])  # further caution, after counts that were surprisingly high
        self.bias = np.zeros(ensemble.shape[0])  # in logs: how far the latest counts have been above what was expected

    def select(self, worlds: Worlds) -> Self:
        """A copy with these worlds."""
        other = copy.copy(self)
        other.ensemble = self.ensemble.select(worlds)
        other.alarm = self.alarm[worlds]
        other.bias = self.bias[worlds]
        return other

    def assimilate(self, counts: Sequence[Count]) -> list[Comparison]:
        """Move on through these counts, and learn from each. None of them may begin before the ensemble's day."""
        moments = [_Moment(count.end, begins=False, of=count) for count in counts]
        moments += [_Moment(count.begin, begins=True, of=count) for count in counts]
        moments.sort(key=lambda moment: (moment.day, moment.begins))  # a period ends before the next begins
        compared = []
        for day, begins, count in moments:
            self.alarm = self.alarm * 0.5 ** ((day - self.ensemble.day) / ALARM_DAYS)
            self.ensemble.advance(day)
            if begins:
                self.ensemble.restart_count(count.kind)
                continue
            if count.informs:
                compared.append(self._update(count))
            if count.is_level:
                self.ensemble.set_beds(count.values)
        return compared

    def _update(self, count: Count) -> Comparison:
        """Shift the members' expected counts to the posterior, and every unknown with them, by its regression."""
        logs = np.log(self.ensemble.expected_count(count.kind) / count.part + 1e-12)  # by world and member
        members = logs.shape[-1]
        mean = logs.sum(axis=-1) / members
        unknowns = self.ensemble.unknowns()
        variance = _variance(logs - mean[:, None])
        believed = posterior(count.values, mean, variance, self.dispersion)
        surprise = believed.surprise

        if (np.abs(surprise) > SURPRISING).any():
            errors = self._model_errors(count, mean, surprise)
            logs = logs + errors
            unknowns = unknowns + self.ensemble.model_error()[:, None, None] * errors
            variance = _variance(logs - mean[:, None])
            believed = posterior(count.values, mean, variance, self.dispersion)
            self.alarm = np.minimum(self.alarm + np.maximum(surprise - SURPRISING, 0), MOST_ALARM)

        self.bias = BIAS_KEPT * self.bias + (1 - BIAS_KEPT) * (believed.mode - mean)
        spread = logs - mean[:, None]
        narrowing = np.sqrt(believed.variance / variance)
        moves = believed.mode[:, None] + narrowing[:, None] * spread - logs
        slopes = np.einsum("uwm,wm->uw", unknowns, spread) / ((members - 1) * variance)  # by unknown and world
        self.ensemble.set_unknowns(unknowns + slopes[..., None] * moves)
        return Comparison(count, np.exp(mean), surprise)

    def _model_errors(self, count: Count, mean: Array, surprise: Array) -> Array:
        """An error of the model for each member, in logs: just large enough that the count is no longer surprising."""
        miss = np.abs(np.log(count.values + 0.5) - mean)
        size = miss * np.sqrt(np.maximum(SURPRISING**-2 - (surprise + 1e-9) ** -2, 0))
        is_doubted = np.abs(surprise) > SURPRISING
        draws = np.random.default_rng([self.seed, int(count.end)]).standard_normal((self.ensemble.shape[1],))
        return np.asarray((is_doubted * size)[:, None] * (draws - draws.mean()) / draws.std())
