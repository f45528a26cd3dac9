"""The `[finite]` table: a population of so many people, in place of the mean field."""

import math
from typing import Literal

import numpy as np

from epigames.engine.individuals import MOST_EXACT, Chance
from epigames.errors import InputError
from epigames.schema.fields import Count, Section, Seed
from epigames.schema.spec import Spec

MAX_PEOPLE = 10**11


class Finite(Section):
    size: Count | None = None
    seed: Seed = 0
    method: Literal["auto", "exact", "leap"] = "auto"


class FiniteSpec(Spec):
    finite: Finite | None = None

    def chance(self) -> Chance | None:
        if not self.finite:
            return None
        if not (size := self.finite.size or self.head_count) or size > MAX_PEOPLE:
            raise InputError(
                f"finite.size: it is required, up to the limit of {MAX_PEOPLE:,}. Give the number of people."
            )
        exact = size <= MOST_EXACT if self.finite.method == "auto" else self.finite.method == "exact"
        return Chance(np.random.default_rng(self.finite.seed), size, exact)


def infected_count(share: float, size: float) -> float:
    """Any infection at all is at least one person."""
    return max(float(round(share * size)), float(math.ceil(share)))
