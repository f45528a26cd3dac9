"""The share of an outcome's variance that each varied key explains alone: its first-order Sobol' index.

Every point of the grid is run with every draw. So a grid key's share is the variance between its values, and the
draws' share the variance between draws, both exactly. The draws' share is then divided among the random keys by an
additive regression on the draws' means. Keys that move together get one share between them.
"""

from collections.abc import Collection
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from epigames.arrays import Array
from epigames.studies.sweeps.plan import Plan

MOST_DRAWS = 20_000  # in the regression
MOST_TERMS = 10  # for each key
DRAWS_PER_TERM = 4  # at least, so that the regression does not fit chance
SPARE_DRAWS = 4  # beyond one for each key, without which no correlation is judged
# Two keys move together if their rank correlation is above so many standard errors, kept within these bounds.
STANDARD_ERRORS = 3
CORRELATION_BOUNDS = (0.1, 0.6)
CONSTANT = 1e-20  # an outcome is constant if its variance is below this share of its mean square
TINY_NORM = 1e-300
TINY_SHARE = 1e-12

Codes = NDArray[np.intp]


def _between(codes: Codes, centred: Array) -> float:
    """The sum of squares between the means of the runs with each code."""
    sums = np.bincount(codes, centred)
    counts = np.maximum(np.bincount(codes), 1)
    return float((sums**2 / counts).sum())


def _standardised(columns: Array) -> Array:
    """Each column with a mean of 0 and a length of 1."""
    centred = columns - columns.mean(axis=0)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), TINY_NORM))


def _codes(column: "pd.Series[Any]", sort: bool = False) -> Codes:
    """A number for each row, which is the same for equal values."""
    codes, _ = pd.factorize(column, sort=sort)
    return codes


def _at_most_one(shares: dict[str, float]) -> dict[str, float]:
    """The shares, scaled down if they add up to more than 1."""
    whole = max(sum(shares.values()), 1.0)
    return {key: share / whole for key, share in shares.items()}


class _Term(NamedTuple):
    """A block of the regression's columns, with the keys that it needs."""

    keys: set[str]
    columns: Array


class _Regression:
    """The least-squares fit of the draws' mean outcomes, on all of the terms or on some."""

    def __init__(self, terms: list[_Term], means: Array) -> None:
        columns = _standardised(np.column_stack([term.columns for term in terms]))
        self.terms = terms
        self.draws = means.size
        self.gram = columns.T @ columns
        self.moments = columns.T @ _standardised(means)

    def unexplained(self, without: Collection[str] = ()) -> float:
        """The share of the variance that is left without these keys, net of what so many columns fit by chance."""
        kept = np.concatenate([np.full(term.columns.shape[1], term.keys.isdisjoint(without)) for term in self.terms])
        if not kept.any():
            return 1.0
        fit, _, rank, _ = np.linalg.lstsq(self.gram[np.ix_(kept, kept)], self.moments[kept], rcond=1e-12)
        freedom = self.draws - 1 - int(rank)
        if freedom <= 0:
            return 0.0
        return max(1 - float(fit @ self.moments[kept]), 0.0) * (self.draws - 1) / freedom


class Importance:
    """Shares the variance of any outcome in a sweep's table among the varied keys."""

    def __init__(self, table: pd.DataFrame, plan: Plan) -> None:
        self.keys = plan.keys
        self.noisy = bool(plan.seeded)  # whether there is chance within each run
        # For each run: which value of each grid key it has, which point of the grid that is, and which draw.
        self.grid = {axis.key: _codes(table[axis.key]) for axis in plan.axes if axis.kind == "grid"}
        self.point, draw = np.divmod(table["run"].to_numpy(), plan.draws)
        _, first_runs, self.draw = np.unique(draw, return_index=True, return_inverse=True)
        # For each draw: the value of each random key.
        by_draw = table.iloc[first_runs[:MOST_DRAWS]]
        self.drawn = {
            axis.key: by_draw[axis.key].reset_index(drop=True)
            for axis in plan.axes
            if axis.kind != "grid" and by_draw[axis.key].nunique() > 1
        }
        self.sets = self._sets([axis.key for axis in plan.axes if axis.kind == "listed"], len(by_draw))

    def _sets(self, listed: list[str], draws: int) -> list[tuple[str, ...]]:
        """The random keys, in sets that move together by more than chance. Only those from a table of draws can."""
        keys = list(self.drawn)
        if draws < len(keys) + SPARE_DRAWS or len(keys) < 2:
            return [tuple(keys)] if keys else []
        ranks = np.column_stack([pd.Series(_codes(self.drawn[key], sort=True)).rank() for key in keys])
        is_listed = np.isin(keys, listed)
        threshold = np.clip(STANDARD_ERRORS / np.sqrt(draws), *CORRELATION_BOUNDS)
        linked = (np.abs(np.corrcoef(ranks.T)) > threshold) & np.outer(is_listed, is_listed)
        count, labels = connected_components(linked)
        return [tuple(np.array(keys)[labels == label].tolist()) for label in range(count)]

    @property
    def entangled(self) -> tuple[tuple[str, ...], ...]:
        """The sets of keys whose importance these runs cannot tell apart."""
        return tuple(keys for keys in self.sets if len(keys) > 1)

    def shares(self, has: NDArray[np.bool_], values: Array) -> dict[str, float]:
        """Each key's share of the variance in an outcome. `values` are those of the runs that `has` marks."""
        shares = dict.fromkeys(self.keys, 0.0)
        centred = values - values.mean()
        total = float(centred @ centred)
        if total <= CONSTANT * (values @ values):
            return shares
        draw = self.draw[has]
        between_draws = _between(draw, centred)
        noise = self._noise(has, centred, total - between_draws) if self.noisy else 0.0
        for key, codes in self.grid.items():
            levels = int(np.count_nonzero(np.bincount(codes[has])))
            shares[key] = max(_between(codes[has], centred) - noise * (levels - 1), 0.0) / total
        counts = np.bincount(draw)[:MOST_DRAWS]
        rows = np.flatnonzero(counts)
        means = np.bincount(draw, centred)[rows] / counts[rows]
        for key, part in self._parts(rows, means).items():
            shares[key] = part * between_draws / total
        return _at_most_one(shares)

    def _noise(self, has: NDArray[np.bool_], centred: Array, within_draws: float) -> float:
        """The variance of chance within each run, which also spreads the means of a grid key's values."""
        _, points = np.unique(self.point[has], return_inverse=True)
        freedom = centred.size - points.max() - np.unique(self.draw[has]).size
        if freedom <= 0:
            return 0.0
        return float(max(within_draws - _between(points, centred), 0.0) / freedom)

    def _terms(self, rows: Codes) -> list[_Term]:
        """The terms of the regression on these draws: a level for each value of a key with few, or else a curve."""
        degree = int(np.clip(rows.size // (DRAWS_PER_TERM * len(self.drawn)), 1, MOST_TERMS))
        terms = []
        centred = {}
        for key, in_all_draws in self.drawn.items():
            column = in_all_draws.iloc[rows]
            is_number = column.dtype.kind == "f"
            if not is_number or column.nunique() <= degree + 1:
                terms.append(_Term({key}, pd.get_dummies(column).to_numpy(float)))
            else:
                ranks = 2 * (column.rank().to_numpy() - 0.5) / rows.size - 1  # from -1 to 1
                polynomials = legvander(ranks, degree - 1)[:, 1:]
                terms.append(_Term({key}, np.column_stack([column, polynomials])))
            if is_number:
                centred[key] = (column - column.mean()).to_numpy()
        # Without these, a key that follows two others would be credited with their product.
        pairs = [pair for keys in self.sets for pair in combinations([key for key in keys if key in centred], 2)]
        if len(pairs) <= rows.size // DRAWS_PER_TERM:
            terms += [_Term({one, other}, (centred[one] * centred[other])[:, None]) for one, other in pairs]
        return terms

    def _parts(self, rows: Codes, means: Array) -> dict[str, float]:
        """Each random key's part of the variance between these draws, whose mean outcomes are `means`."""
        if not self.drawn or not np.ptp(means):
            return {}
        if len(self.drawn) == 1 and not self.noisy:
            return dict.fromkeys(self.drawn, 1.0)
        regression = _Regression(self._terms(rows), means)
        floor = regression.unexplained()
        parts: dict[str, float] = {}
        for keys in self.sets:
            # What a set explains together is divided in proportion to what each of its keys adds to the others.
            joint = max(regression.unexplained(without=keys) - floor, 0.0)
            own = np.array([max(regression.unexplained(without=[key]) - floor, 0.0) for key in keys]) + TINY_SHARE
            parts |= dict(zip(keys, (joint * own / own.sum()).tolist(), strict=True))
        return _at_most_one(parts)
