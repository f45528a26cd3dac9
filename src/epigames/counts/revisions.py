"""How much the latest counts will be revised, from how much the latest counts of earlier publications were.

This is the chain ladder of actuaries. Each publication is compared with the one of about two weeks later, so that one
great restatement spoils few of the comparisons.
"""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array, Integers
from epigames.counts.history import DATE, PUBLISHED, History, values_on

REVISED_DAYS = 42  # older counts are taken as final
STEP_DAYS = 14  # between the two publications that are compared
PUBLICATIONS = 52  # the latest so many are learnt from
HALF_LIFE = 4.0  # weeks, in which the weight of a publication halves
BENEFIT_OF_DOUBT = 1.0  # people who are added as if they had never been revised
FEW_PEOPLE = 20.0  # the same, for the counts that are taken as final
OUTLYING = 2.0  # a revision counts for at most so many times the usual distance from the median one
LEAST_DISTANCE = 0.03  # in logs
SCEPTICISM = 3.0  # a factor is halved, in logs, where its square is so many times its variance
TINY = 1e-12  # keeps a series that was never revised from dividing by zero


class _Publications(NamedTuple):
    """The latest publications that brought a new last row."""

    days: Array
    last_rows: Integers  # the places of those rows in the series


def revision_factors(history: History) -> Array:
    """The factor by which each row is expected to grow. A row's lag is how many rows lie after it."""
    ends = history.rows.end
    factors = np.ones(ends.size)
    if not (history.changes.size and ends.size):
        return factors
    changes = history.changes[history.changes[:, DATE] > ends[-1] - 2 * REVISED_DAYS - 7 * PUBLICATIONS]
    publications = _publications(changes, ends)
    if publications.days.size > 1:
        lags = int(np.count_nonzero(ends > ends[-1] - REVISED_DAYS))
        factors[-lags:] = _factors_by_lag(changes, ends, publications, lags)[::-1]
    return factors


def _factors_by_lag(changes: Array, ends: Array, publications: _Publications, lags: int) -> Array:
    """The factor that completes a count, for each of so many lags from 0."""
    days, last_rows = publications
    # Each publication but the last is compared with a later one.
    later = np.maximum(np.searchsorted(days, days[:-1] + STEP_DAYS, side="right") - 1, np.arange(1, days.size))
    weights = 0.5 ** (np.arange(days.size - 1)[::-1] * np.median(np.diff(days)) / 7 / HALF_LIFE)

    # These are by publication and lag. The older half of the lags shows what was restated.
    places = last_rows[:-1, None] - np.arange(2 * lags)
    dates = ends[np.maximum(places, 0)]
    then = np.where(places >= 0, values_on(changes, days[:-1, None], dates), np.nan)
    after = values_on(changes, days[later, None], dates)
    after /= _restatements(then[:, lags:], after[:, lags:])[:, None]

    # The oldest lag comes first, so that a count which is still being revised is completed before it is learnt from.
    by_lag = np.ones(lags + 1)
    for lag in reversed(range(lags)):
        known = (then[:, lag] >= 0) & (after[:, lag] >= 0)
        if known.any():
            lag_after = np.minimum(last_rows[later] - places[:, lag], lags)
            final = after[:, lag] * by_lag[lag_after]
            by_lag[lag] = _usual_factor(then[known, lag], final[known], weights[known])
    return by_lag[:lags]


def _publications(changes: Array, ends: Array) -> _Publications:
    last_dates, firsts = np.unique(np.maximum.accumulate(changes[:, DATE]), return_index=True)
    days = changes[firsts, PUBLISHED]
    is_last = np.diff(days, append=np.inf) > 0  # of those that came out on one day
    places = np.searchsorted(ends, last_dates[is_last]).clip(max=ends.size - 1)
    return _Publications(days[is_last][-PUBLICATIONS:], places[-PUBLICATIONS:])


def _restatements(then: Array, after: Array) -> Array:
    """The factor by which even each publication's old counts changed. That is a new definition, and no delay."""
    both = ~np.isnan(then + after)
    return np.asarray((after.sum(axis=1, where=both) + FEW_PEOPLE) / (then.sum(axis=1, where=both) + FEW_PEOPLE))


def _usual_factor(then: Array, final: Array, weights: Array) -> float:
    """The factor from counts as they were `then` to their `final` values, over the publications.

    One great correction is not expected again, and nor is a change that has gone now one way and now the other.
    """
    # Tame the outliers.
    changes = np.log((final + 1) / (then + 1))
    middle = np.median(changes)
    reach = OUTLYING * (np.median(np.abs(changes - middle)) + LEAST_DISTANCE + 1 / (final + 1))
    changes = np.clip(changes, middle - reach, middle + reach)

    # Average what is left.
    weights = weights / np.sqrt(final + 1)  # or the peak's revisions alone would count
    doubt = BENEFIT_OF_DOUBT * weights.mean()
    tamed = np.maximum((then + 1) * np.exp(changes) - 1, 0)
    usual = np.log((weights @ tamed + doubt) / (weights @ then + doubt))

    # Draw the factor towards 1, as far as the publications disagree.
    shares = weights * (then + 1) / (weights @ (then + 1))
    variance = shares @ (changes - usual) ** 2 * (shares @ shares)
    return float(np.exp(usual**3 / (usual**2 + SCEPTICISM * variance + TINY)))
