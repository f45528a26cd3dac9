"""Draws a path of counts and beds for each world: from the forecast at first, and then from earlier years."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epigames.arrays import Array, Integers
from epigames.control.predictive.ensemble import Paths
from epigames.estimation.forecasting.beds import beds_ahead
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.scores import LEVELS, MEDIAN, SCORED_WEEKS
from epigames.estimation.forecasting.trend import DAMPING
from epigames.estimation.worlds.earlier_years import LEAST_COUNT, SEASON_WEEKS, as_earlier_years

LIKE_ITS_MEMBER = 0.6  # the correlation of a path's rank with that of its member's own counts
WEEKLY_NOISE = 0.5  # of a count about its path, against a week's step in the path's growth
LEAST_KEPT_VARIANCE = 0.25  # of a week's counts, when the chance of whole people is taken out
SMALL_COUNT = 0.3  # added to a count, so that 0 has a log


class Drawn(NamedTuple):
    """What was drawn for each world."""

    paths: Paths
    members: Integers  # each world's own, in the filter
    reported: Array  # by week of the forecast and world: the counts, with the chance of counting whole people


def draw_paths(blend: Blend, skipped: int, size: int, rng: np.random.Generator) -> Drawn:
    """Paths for so many worlds. In each of the forecast's weeks, their counts are spread evenly over its quantiles."""
    target = blend.target
    weeks = skipped + SCORED_WEEKS
    members = np.arange(size) % blend.expected.shape[1]
    own = blend.expected[:weeks, members]
    of_member = LIKE_ITS_MEMBER * _normal_scores(own)
    of_chance = np.sqrt(1 - LIKE_ITS_MEMBER**2) * _walks(own, rng)
    scores = _normal_scores(of_member + of_chance)
    quantiles = np.log1p(blend.quantiles[:weeks])
    logs = np.array([_at_scores(*week) for week in zip(scores, quantiles, strict=True)])
    reported = np.expm1(np.clip(logs, 0, np.log1p(target.most)))
    counts = _without_chance(reported, quantiles)
    beds = beds_ahead(blend, members, counts, rng)
    if blend.spec.disease.season and blend.spec.disease.season.amplitude:
        later = as_earlier_years(target.weeks.totals, counts, rng)
    else:
        later = np.full((SEASON_WEEKS, size), np.nan)
    counts = np.vstack([counts, np.minimum(later, target.most)])
    is_later = blend.ends[:weeks] > beds.day
    paths = Paths(
        kind=target.kind,
        begin=target.last - target.delay,
        counts=counts,
        forecast_weeks=weeks,
        bed_days=np.append(beds.day, blend.ends[:weeks][is_later]),
        beds=np.vstack([beds.today, beds.ahead[is_later]]),
        own_part=own.sum(axis=0) / np.nansum(counts, axis=0),
    )
    return Drawn(paths, members, reported)


def _normal_scores(values: Array) -> Array:
    """The normal scores of the ranks within each row."""
    ranks = np.argsort(np.argsort(values, axis=-1, kind="stable"), axis=-1)
    return np.asarray(ndtri((ranks + 0.5) / values.shape[-1]))


def _walks(like: Array, rng: np.random.Generator) -> Array:
    """Levels whose growth wanders, as the trend's does, by week and world. Each week has a standard deviation of 1."""
    weeks = np.arange(len(like))
    lags = np.maximum(weeks[:, None] - weeks + 1, 0)
    levels = (1 - DAMPING**lags) / (1 - DAMPING) @ rng.standard_normal(like.shape)
    levels += WEEKLY_NOISE * rng.standard_normal(like.shape)
    return np.asarray(levels / (levels.std(axis=1, keepdims=True) + 1e-12))


def _at_scores(scores: Array, quantiles: Array) -> Array:
    """The values at these normal scores. Beyond the outermost quantiles, the tails go on as they began."""
    known = ndtri(LEVELS)
    lower = (quantiles[2] - quantiles[0]) / (known[2] - known[0])
    upper = (quantiles[-1] - quantiles[-3]) / (known[-1] - known[-3])
    tails = lower * np.minimum(scores - known[0], 0) + upper * np.maximum(scores - known[-1], 0)
    return np.asarray(np.interp(scores, known, quantiles) + tails)


def _without_chance(reported: Array, quantiles: Array) -> Array:
    """The means behind these counts. The worlds add the chance of whole people again, so it is taken out here."""
    middle = np.exp(quantiles[:, MEDIAN, None]) - (1 - SMALL_COUNT)  # the quantiles are logs of the counts plus 1
    logs = np.log((reported + SMALL_COUNT) / middle)
    by_chance = 1 / (middle + 1) / (logs.var(axis=1, keepdims=True) + 1e-12)  # Poisson's part of the variance
    kept = np.sqrt(np.maximum(1 - by_chance, LEAST_KEPT_VARIANCE))
    return np.asarray(np.maximum(middle * np.exp(kept * logs) - SMALL_COUNT, LEAST_COUNT))
