"""Distributions as `sweep` and `[uncertain]` spell them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array

FORMS = "uniform(A,B), loguniform(A,B) or normal(MEAN,SD)"
RULES = "A ≤ B, A > 0 for loguniform, and SD ≥ 0"


class Distribution(NamedTuple):
    """The distribution of one key's values."""

    kind: str  # "uniform", "loguniform", "normal", or "listed" for equally likely values
    values: tuple[float, ...]

    def quantile(self, levels: Array) -> Array:
        """The values at these levels, which are from 0 to 1."""
        if self.kind == "listed":
            count = len(self.values)
            return np.asarray(np.interp(levels * count - 0.5, np.arange(count), np.sort(self.values)))
        if self.kind == "normal":
            from scipy.special import ndtri

            mean, deviation = self.values
            return np.asarray(mean + deviation * ndtri(levels))
        low, high = self.values
        if self.kind == "uniform":
            return np.asarray(low + (high - low) * levels)
        return np.asarray(low * (high / low) ** levels)

    @property
    def range(self) -> tuple[float, float]:
        """The lowest and the highest value. A normal distribution goes two standard deviations each way."""
        if self.kind == "normal":
            mean, deviation = self.values
            return mean - 2 * deviation, mean + 2 * deviation
        return min(self.values), max(self.values)


def numbers_in(texts: Sequence[str], count: int) -> list[float] | None:
    """The texts as numbers, if they are just so many finite numbers or percentages, and otherwise None."""
    try:
        numbers = [float(text.strip().removesuffix("%")) / (100 if "%" in text else 1) for text in texts]
    except ValueError:
        return None
    return numbers if len(numbers) == count and all(map(math.isfinite, numbers)) else None


def parse_distribution(text: str) -> Distribution | None:
    """The distribution that a text in one of the FORMS gives, or None if it is in none or breaks the RULES."""
    call = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if not call:
        return None
    kind, arguments = call.groups()
    numbers = numbers_in(arguments.split(","), count=2)
    if not numbers:
        return None
    a, b = numbers
    is_valid = {"uniform": a <= b, "loguniform": 0 < a <= b, "normal": b >= 0}.get(kind)
    return Distribution(kind, (a, b)) if is_valid else None
