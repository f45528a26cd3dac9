"""Draws a path of counts and beds for each world: from the forecast at first, and then from earlier years."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from epigames.arrays import Array, Integers
from epigames.control.predictive.ensemble import Paths
from epigames.estimation.forecasting.beds import beds_ahead
from epigames.estimation.forecasting.blend import Blend
from epigames.estimation.forecasting.scores import LEVELS, MEDIAN, SCORED_WEEKS
from epigames.estimation.forecasting.trend import DAMPING, YEAR

LIKE_ITS_MEMBER = 0.6  # the correlation of a path's rank with that of its member's own counts
WEEKLY_NOISE = 0.5  # of a count about its path, against a week's step in the path's growth
# After the forecast's weeks, a world may go on as an earlier year did:
SEASON_WEEKS = 26  # for so long
MODEL_YEARS = 0.2  # the scenario's own equations count for so many earlier years
EARLY_OR_LATE = 4.5  # weeks: the standard deviation of its timing, against that year's
MOST_SHIFT = 10  # weeks
LARGER_OR_SMALLER = 0.7  # in logs: the same for its size
LEVEL_MISFIT, GROWTH_MISFIT = 0.8, 0.2  # in logs: the same for how well that year must fit where it takes over
FORGETTING = 0.85  # the part of that misfit which lasts from one week to the next


class Drawn(NamedTuple):
    paths: Paths
    members: Integers  # each world's own, in the filter
    reported: Array  # by week of the forecast and world: the counts, with the chance of counting whole people


def draw_paths(blend: Blend, skipped: int, size: int, rng: np.random.Generator) -> Drawn:
    """In each of the forecast's weeks, the worlds' counts are spread evenly over its quantiles."""
    target, weeks = blend.target, skipped + SCORED_WEEKS
    members = np.arange(size) % blend.expected.shape[1]
    own = blend.expected[:weeks, members]
    scores = _normal_scores(LIKE_ITS_MEMBER * _normal_scores(own) + np.sqrt(1 - LIKE_ITS_MEMBER**2) * _walks(own, rng))
    quantiles = np.log1p(blend.quantiles[:weeks])
    logs = np.array([_at_scores(*week) for week in zip(scores, quantiles, strict=True)])
    reported = np.expm1(np.clip(logs, 0, np.log1p(target.most)))
    counts = _without_chance(reported, quantiles)
    beds = beds_ahead(blend, members, counts, rng)
    if blend.spec.disease.season and blend.spec.disease.season.amplitude:
        later = _as_earlier_years(target.weeks.totals, counts, rng)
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
    """Those of each row's ranks."""
    ranks = np.argsort(np.argsort(values, axis=-1, kind="stable"), axis=-1)
    return np.asarray(ndtri((ranks + 0.5) / values.shape[-1]))


def _walks(like: Array, rng: np.random.Generator) -> Array:
    """By week and world, each with a standard deviation of 1: levels whose growth wanders, as the trend's does."""
    weeks = np.arange(len(like))
    lags = np.maximum(weeks[:, None] - weeks + 1, 0)
    levels = (1 - DAMPING**lags) / (1 - DAMPING) @ rng.standard_normal(like.shape)
    levels += WEEKLY_NOISE * rng.standard_normal(like.shape)
    return np.asarray(levels / (levels.std(axis=1, keepdims=True) + 1e-12))


def _at_scores(scores: Array, quantiles: Array) -> Array:
    """Beyond the outermost quantiles, the tails go on as they began."""
    known = ndtri(LEVELS)
    lower = (quantiles[2] - quantiles[0]) / (known[2] - known[0])
    upper = (quantiles[-1] - quantiles[-3]) / (known[-1] - known[-3])
    tails = lower * np.minimum(scores - known[0], 0) + upper * np.maximum(scores - known[-1], 0)
    return np.asarray(np.interp(scores, known, quantiles) + tails)


def _without_chance(reported: Array, quantiles: Array) -> Array:
    """The means behind these counts. The worlds add the chance of whole people again, so it is taken out here."""
    middle = np.exp(quantiles[:, MEDIAN, None]) - 0.7
    logs = np.log((reported + 0.3) / middle)
    kept = np.sqrt(np.maximum(1 - 1 / (middle + 1) / (logs.var(axis=1, keepdims=True) + 1e-12), 0.25))
    return np.asarray(np.maximum(middle * np.exp(kept * logs) - 0.3, 0.05))


def _earlier_years(totals: Array, first: int) -> tuple[Array, Array]:
    """Every stretch of the past that is about a whole number of years before the coming weeks, from the `first` on.

    By stretch: its smoothed logs, by week; and the weeks by which it is early or late.
    """
    known = np.flatnonzero(~np.isnan(totals))
    logs = np.interp(np.arange(totals.size), known, np.log(totals[known] + 0.5))
    logs = np.convolve(np.pad(logs, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    years, shifts = np.meshgrid(np.arange(1, totals.size / YEAR + 2), np.arange(-MOST_SHIFT, MOST_SHIFT + 1))
    begins = (totals.size + first - np.round(years * YEAR) + shifts).astype(int).ravel()
    weeks = begins[:, None] + np.arange(SEASON_WEEKS + 2)
    is_whole = np.isin(weeks, known).mean(axis=1) > 0.7
    return logs[weeks[is_whole].clip(0, totals.size - 1)], shifts.ravel()[is_whole].astype(float)


def _as_earlier_years(totals: Array, counts: Array, rng: np.random.Generator) -> Array:
    """By week after the `counts`, and world. NaN for a world that is left to the scenario's own equations."""
    size = counts.shape[1]
    stretches, shifts = _earlier_years(totals, len(counts) - 2)
    if not shifts.size:
        return np.full((SEASON_WEEKS, size), np.nan)
    logs = np.log(counts + 0.5)
    misfits = logs[-1, :, None] - stretches[:, 1]  # by world and stretch
    growth_misfits = (logs[-1] - logs[-3])[:, None] / 2 - (stretches[:, 1] - stretches[:, 0])
    distances = (shifts / EARLY_OR_LATE) ** 2 + (misfits / LEVEL_MISFIT) ** 2 + (growth_misfits / GROWTH_MISFIT) ** 2
    chosen = np.argmax(rng.gumbel(size=distances.shape) - distances / 2, axis=1)
    scale = LARGER_OR_SMALLER * rng.standard_normal(size)
    misfit = misfits[np.arange(size), chosen] - scale
    later = stretches[chosen, 2:].T + scale + misfit * FORGETTING ** np.arange(1, SEASON_WEEKS + 1)[:, None]
    years = np.count_nonzero(shifts == 0) or 0.5
    return np.where(rng.random(size) < years / (years + MODEL_YEARS), np.maximum(np.exp(later) - 0.5, 0.05), np.nan)
