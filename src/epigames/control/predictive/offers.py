"""Makes rewards fit to announce: round sums, which are not withdrawn at a stroke, and are kept for a stated time."""

import copy
from typing import Self

import numpy as np

from epigames.arrays import Array, Integers

# The step between round sums, from each of these amounts up. The same goes for amounts a hundred times as large.
AMOUNTS = np.array([0.5, 2.0, 10.0])
STEPS = np.array([0.25, 0.5, 1.0])
SLACK = 1e-9  # so that a sum which is round already stays as it is
KEPT = 0.5  # of a reward, at least, from one review to the next,
MOST_KEPT = 0.5  # or this part of the strategy's cost if that is less, so that it draws nobody new
TOO_SMALL = 0.3  # of a strategy's cost. A reward below this is not worth announcing,
FADING_DAYS = 14.0  # unless it is what is left of one that was cut less than so long ago


def round_sums(rewards: Array, costs: Array | float = 0.0) -> Array:
    """The nearest round sums. A reward below its strategy's cost is rounded as coarsely as that cost would be."""
    sizes = np.maximum(np.maximum(rewards, costs), 1e-100)  # never 0, which has no log
    hundreds = 100.0 ** np.floor(np.log(sizes / AMOUNTS[0]) / np.log(100) + SLACK)
    bands = np.searchsorted(AMOUNTS, sizes / hundreds * (1 + SLACK), side="right").clip(min=1) - 1
    steps = hundreds * STEPS[bands]
    return np.asarray(np.floor(rewards / steps + 0.5 + SLACK) * steps).round(decimals=12)


class Offers:
    """What is on offer in each world, and since when. Arrays are by world, with every group's strategies end to end."""

    def __init__(self, shape: tuple[int, int], hold_days: float, cap: float) -> None:
        self.hold_days = hold_days
        self.cap = cap
        self.rewards = np.zeros(shape)
        self.since = np.full(shape, -np.inf)
        self.before = np.zeros(shape)  # the rewards until then

    def select(self, worlds: Integers) -> Self:
        other = copy.copy(self)
        other.rewards = self.rewards[worlds]
        other.since = self.since[worlds]
        other.before = self.before[worlds]
        return other

    def record(self, day: float, rewards: Array) -> None:
        is_changed = rewards != self.rewards
        self.since = np.where(is_changed, day, self.since)
        self.before = np.where(is_changed, self.rewards, self.before)
        self.rewards = np.broadcast_to(rewards, self.since.shape)

    def is_held(self, day: float) -> Array:
        """Whether each offer is too new to be lowered on that day."""
        return np.asarray((day < self.since + self.hold_days) & (self.rewards > 0))

    def announced(self, day: float, wanted: Array, costs: Array) -> Array:
        """The rewards to offer in place of the `wanted` ones. `costs` are the strategies' own."""
        tapered = np.minimum(KEPT * self.rewards, MOST_KEPT * costs)
        rewards = np.maximum(wanted, tapered)
        was_full = KEPT * self.before >= TOO_SMALL * costs
        is_fading = was_full & (self.rewards > 0) & (day < self.since + FADING_DAYS)
        is_trifle = (rewards < TOO_SMALL * costs) & ~is_fading
        rewards = np.where(is_trifle, 0.0, round_sums(rewards, costs))
        rewards = np.where(self.is_held(day), np.maximum(rewards, self.rewards), rewards)
        return np.minimum(rewards, self.cap)
