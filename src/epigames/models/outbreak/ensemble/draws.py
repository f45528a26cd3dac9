"""What differs between the members: their draws from `[uncertain]`, and the drift of their transmission."""

import copy
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri

from epigames.arrays import Array
from epigames.models.outbreak.uncertain import drawn_within
from epigames.schema.distributions import Distribution

MOST_DRIFT = 2.0  # in logs
MOST_SCORE = 5.0
FEW_WALKS = 1_024  # up to which their steps are cached


def within(values: Array, low: float, high: float) -> Array:
    """Clip the values. The checks in `np.clip` would take a tenth of a filter's time."""
    return np.minimum(np.maximum(values, low), high)


class Draws:
    """Each member's draws, held as normal scores, which a filter can move freely. Arrays end in worlds and members."""

    def __init__(
        self, distributions: Mapping[str, Distribution], shape: tuple[int, int], rng: np.random.Generator, even: bool
    ) -> None:
        """Draw them: `even`ly spread for a filter, and otherwise at random."""
        count = shape[0] * shape[1]
        self.distributions = distributions
        self._cut_offs = [drawn_within(key, each) for key, each in distributions.items()]
        draw = _even_scores if even else _random_scores
        self.scores = draw(distributions, rng, count).reshape(-1, *shape)
        self.drift = np.zeros(shape)
        self.dilution: Array | None = None  # the factor by which each member's wave has been shrunk
        self.begin_walks(rng)

    def begin_walks(self, rng: np.random.Generator) -> None:
        """Give each member a random walk, which its copies share."""
        self._seed = int(rng.integers(2**62))
        self._walks = self.drift.size
        self._walk = np.arange(self._walks).reshape(self.drift.shape)
        self._steps: dict[int, Array] = {}

    def values(self) -> dict[str, Array]:
        """Each uncertain key's values. Only a normal can reach beyond what the key allows."""
        places = ndtr(within(self.scores, -MOST_SCORE, MOST_SCORE))
        return {
            key: within(each.quantile(u), *cut_off) if each.kind == "normal" else each.quantile(u)
            for (key, each), u, cut_off in zip(self.distributions.items(), places, self._cut_offs, strict=True)
        }

    def step(self, week: int) -> Array:
        """The step of each member's random walk in this week, with a standard deviation of 1."""
        if week not in self._steps:
            draw = _kept_steps if self._walks <= FEW_WALKS else _steps
            self._steps[week] = draw(self._seed, week, self._walks)
        return self._steps[week][self._walk]

    def set_drift(self, drift: Array) -> None:
        self.drift = within(drift, -MOST_DRIFT, MOST_DRIFT)

    def rearranged(self, arrange: Callable[[Any], Any]) -> Self:
        """A copy with other worlds or members, which `arrange` picks from each array."""
        other = copy.copy(self)
        other.scores = arrange(self.scores)
        other.drift = arrange(self.drift)
        other.dilution = None if self.dilution is None else arrange(self.dilution)
        other._walk = arrange(self._walk)
        return other


def _steps(seed: int, week: int, walks: int) -> Array:
    return np.random.default_rng([seed, week]).standard_normal(walks)


_kept_steps = lru_cache(maxsize=512)(_steps)  # a back-test asks for the same ones from every past week


def _scores(distributions: Mapping[str, Distribution], u: Array, row: Array) -> Array:
    """The normal scores of `u`, which is uniform, by key and member.

    Keys that list their values are drawn together: `row`, also uniform, picks the same place in each list.
    """
    for place, each in enumerate(distributions.values()):
        if each.kind == "listed":
            ranks = np.argsort(np.argsort(each.values, kind="stable"))
            u[place] = (ranks[(row * ranks.size).astype(int)] + 0.5) / ranks.size
    return np.asarray(ndtri(u))


def _random_scores(distributions: Mapping[str, Distribution], rng: np.random.Generator, count: int) -> Array:
    u = rng.random((count, len(distributions) + 1)).T.copy()
    return _scores(distributions, u[1:], u[0])


def _even_scores(distributions: Mapping[str, Distribution], rng: np.random.Generator, count: int) -> Array:
    """A Latin hypercube, reordered so that no two keys are correlated by chance."""
    u = rng.standard_normal((len(distributions) + 1, count))
    if len(u) < count:
        centred = u - u.mean(axis=1, keepdims=True)
        u = np.linalg.qr(centred.T).Q.T
    u = (np.argsort(np.argsort(u, axis=1), axis=1) + 0.5) / count
    return _scores(distributions, u[1:], u[0])
