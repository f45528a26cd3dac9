"""The `[finite]` table: a population of so many people, in place of the mean field."""

import math
from itertools import pairwise, product
from typing import Literal, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.engine.stochastic import MOST_EXACT, Indices, Randomness
from epigames.errors import InputError
from epigames.schema.fields import Count, Section, Seed
from epigames.schema.spec import Spec

MAX_PEOPLE = 10**11
ROUND_OFF = 1e-6  # of a person: a count so little short of a whole number is that number


class Finite(Section):
    """How many people to simulate, and how."""

    size: Count | None = None
    seed: Seed = 0
    method: Literal["auto", "exact", "leap"] = "auto"


class FiniteSpec(Spec):
    """A scenario of a model that can be run with whole people."""

    finite: Finite | None = None

    def chance(self) -> Randomness | None:
        """A new run's randomness, or None in the mean field."""
        if not self.finite:
            return None
        size = self.finite.size or self.head_count
        if not size or size > MAX_PEOPLE:
            raise InputError(
                f"finite.size: it is required, up to the limit of {MAX_PEOPLE:,}. Give the number of people."
            )
        exact = size <= MOST_EXACT if self.finite.method == "auto" else self.finite.method == "exact"
        return Randomness(np.random.default_rng(self.finite.seed), size, exact)


def infected_count(share: float, size: float) -> float:
    """How many of `size` people make up this share. Any infection at all is at least one person."""
    return max(float(round(share * size)), float(math.ceil(share)))


def whole_counts(shares: Array, size: float) -> Array:
    """Whole numbers in these proportions that sum to `size`."""
    exact = shares / shares.sum() * size
    counts: Array = np.floor(exact + ROUND_OFF)
    left_over = round(size - counts.sum())
    largest_remainder_first = np.argsort(counts - exact, kind="stable")
    counts[largest_remainder_first[:left_over]] += 1
    return counts


class Switches(NamedTuple):
    """The compartment that each move leaves, and the one that it enters."""

    source: list[int]
    target: list[int]


def switches(edges: Indices) -> Switches:
    """A move from every compartment to every one, itself included, within each span between two `edges`.

    A span's moves are in the order of a matrix's entries, with a row for each source.
    """
    moves = Switches(source=[], target=[])
    for first, last in pairwise(edges):
        for source, target in product(range(first, last), repeat=2):
            moves.source.append(source)
            moves.target.append(target)
    return moves
