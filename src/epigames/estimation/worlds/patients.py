"""Patients are whole people, so the beds vary by chance about their mean."""

import numpy as np
from scipy.sparse import csr_array

from epigames.arrays import Array


def luck(seed: list[int], shape: tuple[int, int], stay_days: float, begins_known: bool) -> Array:
    """Normal scores, by day and world. Neighbouring days have mostly the same patients, and so much the same score.

    They are the same however many days are asked for.
    """
    scores = np.random.default_rng(seed).standard_normal(shape)
    kept = np.exp(-1 / stay_days)
    scores[0] *= not begins_known
    scores[1:] *= np.sqrt(1 - kept**2)
    for day in range(1, len(scores)):
        scores[day] += kept * scores[day - 1]
    return scores


def whole(means: Array, scores: Array) -> Array:
    """The quantiles of Poisson counts at these normal scores, by Cornish and Fisher's expansion."""
    deviations = np.sqrt(np.maximum(means, 0))
    scores = np.maximum(scores, -3 * deviations)  # below this, the expansion would rise again
    return np.asarray(np.maximum(np.round(means + deviations * scores + (scores**2 - 1) / 6), 0))


def on_every_day(days: Array, values: Array) -> Array:
    """The values on every day from the first of `days` to the last, by cubics through each four neighbours."""
    every = np.arange(days[0], days[-1] + 1)
    order = min(days.size, 4)
    nodes = np.clip(np.searchsorted(days, every) - 2, 0, days.size - order)[:, None] + np.arange(order)
    weights = np.zeros(nodes.shape)
    for own in range(order):  # Lagrange's formula
        others = days[np.delete(nodes, own, axis=1)]
        weights[:, own] = np.prod((every[:, None] - others) / (days[nodes[:, own], None] - others), axis=1)
    row_starts = order * np.arange(every.size + 1)
    interpolation = csr_array((weights.ravel(), nodes.ravel(), row_starts), shape=(every.size, days.size))
    daily = interpolation @ values.reshape(days.size, -1)
    return np.asarray(daily.reshape(every.size, *values.shape[1:]))
