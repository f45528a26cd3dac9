"""The share of an outcome's variance that each varied key explains alone: its first-order Sobol' index.

Every point of the grid is run with every draw. So a grid key's share is the variance between its values, and the
draws' share the variance between draws, both exactly. The draws' share is then divided among the random keys by an
additive regression on the draws' means. Keys that move together get one share between them.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from epigames.arrays import Array
from epigames.studies.sweeps.plan import Plan

MOST_DRAWS = 20_000  # in the regression
MOST_TERMS = 10  # for each key

Codes = NDArray[np.intp]


def _between(codes: Codes, centred: Array) -> float:
    """The sum of squares between the means of the runs with each code."""
    return float((np.bincount(codes, centred) ** 2 / np.maximum(np.bincount(codes), 1)).sum())


def _standardised(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300))


class Importance:
    def __init__(self, table: pd.DataFrame, plan: Plan) -> None:
        self.keys, self.noisy = [axis.key for axis in plan.axes], bool(plan.seeded)
        self.grid = {axis.key: pd.factorize(table[axis.key])[0] for axis in plan.axes if axis.kind == "grid"}
        self.point, draw = np.divmod(table["run"].to_numpy(), plan.draws)
        _, firsts, self.draw = np.unique(draw, return_index=True, return_inverse=True)
        drawn = table.iloc[firsts[:MOST_DRAWS]]
        self.drawn = {
            axis.key: drawn[axis.key].reset_index(drop=True)
            for axis in plan.axes
            if axis.kind != "grid" and drawn[axis.key].nunique() > 1
        }
        self.sets = self._sets([axis.key for axis in plan.axes if axis.kind == "listed"], len(drawn))

    def _sets(self, listed: list[str], draws: int) -> list[tuple[str, ...]]:
        """Keys that move together, by more than chance. Only those from a table of draws can."""
        keys = list(self.drawn)
        if draws < len(keys) + 4 or len(keys) < 2:
            return [tuple(keys)] if keys else []
        ranks = np.column_stack([pd.Series(pd.factorize(self.drawn[key], sort=True)[0]).rank() for key in keys])
        free = np.isin(keys, listed)
        linked = (np.abs(np.corrcoef(ranks.T)) > np.clip(3 / np.sqrt(draws), 0.1, 0.6)) & np.outer(free, free)
        count, labels = connected_components(linked)
        return [tuple(np.array(keys)[labels == label].tolist()) for label in range(count)]

    @property
    def entangled(self) -> tuple[tuple[str, ...], ...]:
        return tuple(keys for keys in self.sets if len(keys) > 1)

    def shares(self, has: NDArray[np.bool_], values: Array) -> dict[str, float]:
        """`values` are those of the runs that `has` marks."""
        found, centred = dict.fromkeys(self.keys, 0.0), values - values.mean()
        total, draw = float(centred @ centred), self.draw[has]
        if total <= 1e-20 * (values @ values):
            return found
        by_draw, chance = _between(draw, centred), 0.0
        if self.noisy:  # chance within each run also spreads the means of a grid key's values
            points = np.unique(self.point[has], return_inverse=True)[1]
            spare = values.size - points.max() - np.unique(draw).size
            chance = max(total - by_draw - _between(points, centred), 0.0) / spare if spare > 0 else 0.0
        for key, codes in self.grid.items():
            levels = int(np.count_nonzero(np.bincount(codes[has])))
            found[key] = max(_between(codes[has], centred) - float(chance) * (levels - 1), 0.0) / total
        counts = np.bincount(draw)[:MOST_DRAWS]
        rows = np.flatnonzero(counts)
        for key, part in self._parts(rows, np.bincount(draw, centred)[rows] / counts[rows]).items():
            found[key] = part * by_draw / total
        whole = max(sum(found.values()), 1.0)
        return {key: share / whole for key, share in found.items()}

    def _terms(self, rows: Codes) -> list[tuple[set[str], Array]]:
        """Each block of the regression's columns, with the keys that it needs."""
        degree = int(np.clip(rows.size // (4 * len(self.drawn)), 1, MOST_TERMS))
        terms, straight = [], {}
        for key, whole in self.drawn.items():
            column = whole.iloc[rows]
            if column.dtype.kind != "f" or column.nunique() <= degree + 1:
                terms.append(({key}, pd.get_dummies(column).to_numpy(float)))
            else:
                ranks = 2 * (column.rank().to_numpy() - 0.5) / rows.size - 1
                terms.append(({key}, np.column_stack([column, legvander(ranks, degree - 1)[:, 1:]])))
            if column.dtype.kind == "f":
                straight[key] = (column - column.mean()).to_numpy()
        # Without these, a key that follows two others would be credited with their product.
        pairs = [pair for keys in self.sets for pair in combinations([key for key in keys if key in straight], 2)]
        if len(pairs) <= rows.size // 4:
            terms += [({one, other}, (straight[one] * straight[other])[:, None]) for one, other in pairs]
        return terms

    def _parts(self, rows: Codes, means: Array) -> dict[str, float]:
        """Each random key's part of the variance between these draws."""
        if not self.drawn or not np.ptp(means):
            return {}
        if len(self.drawn) == 1 and not self.noisy:
            return dict.fromkeys(self.drawn, 1.0)
        terms = self._terms(rows)
        columns, y = _standardised(np.column_stack([block for _, block in terms])), _standardised(means)
        gram, moments = columns.T @ columns, columns.T @ y

        def unexplained(*without: str) -> float:
            """As a share of the variance, net of what so many columns would fit by chance."""
            kept = np.concatenate([np.full(block.shape[1], not keys & {*without}) for keys, block in terms])
            if not kept.any():
                return 1.0
            fit, _, rank, _ = np.linalg.lstsq(gram[np.ix_(kept, kept)], moments[kept], rcond=1e-12)
            spare = rows.size - 1 - rank
            return max(1 - float(fit @ moments[kept]), 0.0) * (rows.size - 1) / spare if spare > 0 else 0.0

        floor, parts = unexplained(), dict[str, float]()
        for keys in self.sets:
            joint = max(unexplained(*keys) - floor, 0.0)
            own = np.array([max(unexplained(key) - floor, 0.0) for key in keys]) + 1e-12
            parts |= dict(zip(keys, (joint * own / own.sum()).tolist(), strict=True))
        whole = max(sum(parts.values()), 1.0)
        return {key: part / whole for key, part in parts.items()}
