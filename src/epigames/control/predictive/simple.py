"""The simple policies that the planner is compared with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count


class Constant(NamedTuple):
    """A policy that always pays the same."""

    rewards: Array

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        return self.rewards[None]


class Trigger:
    """A policy that pays while the latest count is at least `threshold` a day."""

    def __init__(self, rewards: Array, threshold: float, known: Sequence[Count]) -> None:
        self.rewards = rewards
        self.threshold = threshold
        self.latest = known[-1].daily if known else np.zeros(1)

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        if counts:
            self.latest = counts[-1].daily
        return np.outer(self.latest >= self.threshold, self.rewards)


class Scripted:
    """A policy that pays what it was given beforehand, by world, review and strategy."""

    def __init__(self, rewards: Array) -> None:
        self.reviews = iter(rewards.swapaxes(0, 1))

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        return np.asarray(next(self.reviews))
