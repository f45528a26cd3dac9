"""The limits of the predictive planner, each known by its scenario key.

With several, the planner steers by the fullest. It is measured in the unit of the first limit, so that one number is
compared with one aim: with 400 beds and 60 in intensive care, 30 people in intensive care count as 200 beds.
"""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from epigames.arrays import Array

BEDS = "policy.bed_limit"
PEAK = "policy.peak_limit"
COMPARTMENTS = "policy.limits"


class Limited(Protocol):
    """A policy, as it is stated or as it was tuned."""

    @property
    def bed_limit(self) -> float | None: ...

    @property
    def peak_limit(self) -> float | None: ...

    @property
    def limits(self) -> Mapping[str, float] | None: ...


def of(policy: Limited) -> dict[str, float]:
    """A policy's limits, by key. A budget has none until it is tuned."""
    given = {BEDS: policy.bed_limit, PEAK: policy.peak_limit}
    given |= {key_of(name): limit for name, limit in (policy.limits or {}).items()}
    return {key: limit for key, limit in given.items() if limit is not None}


def key_of(compartment: str) -> str:
    return f"{COMPARTMENTS}.{compartment}"


def compartment_of(key: str) -> str:
    """The name of the compartment that a key limits. It is empty for the beds and for the share infected."""
    _, _, compartment = key.partition(f"{COMPARTMENTS}.")
    return compartment


def unit(key: str, population: int | None) -> float:
    """What everyone comes to, in the unit of this limit."""
    return 1.0 if key == PEAK else float(population or 1)


def scales(limits: Mapping[str, float]) -> Array:
    """The factors that turn each limit's quantity into the unit of the first."""
    values = np.array(list(limits.values()) or [1.0])
    return np.asarray(values[0] / values)


def fullest(levels: Array, scales: Array) -> Array:
    """The level that is nearest to its limit, in the unit of the first. The first axis of `levels` is the limits."""
    return np.asarray(levels[0] if len(levels) == 1 else (levels.T * scales).T.max(axis=0))
