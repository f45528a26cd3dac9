"""The weeks that advice looks ahead, in the shared worlds: with nothing paid, and under the planner."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive.ensemble import Count
from epigames.control.predictive.promise import QUANTILES
from epigames.control.predictive.simple import Constant, Scripted
from epigames.estimation.advice.summary import LimitOutlook, Outlook
from epigames.estimation.filtering.reviewer import Reviewer
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.worlds.playing import Days, Played, Policy, play
from epigames.estimation.worlds.sample import Worlds

CLEAR_GAIN = 0.05  # in a chance: more than the few steered worlds can be off by
STEERED_WORLDS = 64  # in which the planner's later reviews are played too
SPARED_STRIDE = 0.2  # an outlook is not made a stride longer for so small a part of one

L = TypeVar("L", bound=LimitOutlook)


class Steered(NamedTuple):
    """The coming weeks, with some rewards now and the planner's own at each later review."""

    rewards: Array
    outlook: Outlook
    played: Played  # of STEERED_WORLDS only


class _Committed:
    """The planner, once it has announced today's rewards."""

    def __init__(self, reviewer: Reviewer, rewards: Array) -> None:
        self.reviewer = reviewer
        self.announced: Array | None = rewards

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        if self.announced is None:
            return self.reviewer.review(day, counts)
        self.reviewer.learn(counts)
        rewards = self.announced
        self.announced = None
        return self.reviewer.pay(day, rewards)


class Weeks:
    """The days that an outlook covers, and what happens in them. `given` are the limits, by key."""

    def __init__(self, worlds: Worlds, reviewer: Reviewer, given: Mapping[str, float], today: int) -> None:
        self.worlds = worlds
        self.reviewer = reviewer
        self.given = given
        self.today = today
        stride = reviewer.planner.stride
        least_days = max(reviewer.planner.reach, 7 * SCORED_WEEKS)
        strides = max(math.ceil(least_days / stride - SPARED_STRIDE), 2)
        self.offsets = np.minimum(stride * np.arange(strides + 1), worlds.last_day - today).astype(int)  # from today
        self.days = int(self.offsets[-1])
        self.unpaid = self.kept_up(np.zeros(len(worlds.spec.labels)), int(worlds.last_day) - today)
        self.without_rewards = self._outlook(self.unpaid)

    def _play(self, policy: Policy, days: int, chosen: Integers | None = None) -> Played:
        chosen = np.arange(self.worlds.size) if chosen is None else chosen
        return play(self.worlds, chosen, policy, Days(self.today, self.today + days))

    def kept_up(self, rewards: Array, days: int) -> Played:
        """All the worlds, with these rewards for so many days."""
        return self._play(Constant(rewards), days)

    def averted(self, rewards: Array) -> float | None:
        """The admissions that these rewards avert, if they are paid until the next review and none are after."""
        if "admissions" not in self.unpaid.totals:
            return None
        if not rewards.any():
            return 0.0
        script = np.zeros((self.worlds.size, self.days + 1, rewards.size))
        script[:, 0] = rewards
        paying = self._play(Scripted(script), self.days).totals["admissions"]
        last = paying.shape[1] - 1
        return float((self.unpaid.totals["admissions"][:, last] - paying[:, last]).mean())

    def chance_with_strongest(self, advised: Array, chance: float) -> float | None:
        """The chance of exceeding with the strongest rewards kept up. None unless it is clearly below `chance`."""
        strongest = self.reviewer.decide(self.today, least_effort=1.0).rewards[0]
        if np.array_equal(strongest, advised):
            return None
        found = self.chance(self.kept_up(strongest, self.days), self.days)
        return found if found < chance - CLEAR_GAIN else None

    def chance(self, played: Played, days: int) -> float:
        """The share of these worlds that exceed any limit within so many days."""
        return float(self._exceeded(played, days).any(axis=1).mean())

    def _exceeded(self, played: Played, days: int) -> Array:
        """Whether each limit is exceeded within so many days, by world and limit."""
        return np.asarray(played.levels[..., : days + 1].max(axis=2) > list(self.given.values()))

    def _outlook(self, played: Played) -> Outlook:
        fans = np.quantile(played.levels[..., self.offsets], QUANTILES, axis=0).swapaxes(0, 1).tolist()
        exceeded = self._exceeded(played, self.days)
        each = {
            key: LimitOutlook(chance=over.mean(), fan=fan)
            for key, over, fan in zip(self.given, exceeded.T, fans, strict=True)
        }
        return Outlook(chance=exceeded.any(axis=1).mean(), fan=fans[0], by_limit=each if len(each) > 1 else {})

    def _evenly_chosen(self) -> Integers:
        """Some of the worlds, spread evenly from the lowest peak to the highest."""
        in_outlook = self.unpaid._replace(levels=self.unpaid.levels[..., : self.days + 1])
        order = np.argsort(in_outlook.peak(self.worlds.spec.limit_scales), kind="stable")
        ranks = (np.arange(STEERED_WORLDS) + 0.5) * order.size / STEERED_WORLDS
        return np.asarray(order[ranks.astype(int)])

    def steered(self, rewards: Array) -> Steered:
        """Announce these rewards, and let the planner go on from there."""
        chosen = self._evenly_chosen()
        policy = _Committed(self.reviewer.for_worlds(chosen.size), np.tile(rewards, (chosen.size, 1)))
        played = self._play(policy, self.days, chosen)
        if not played.rewards.any():
            return Steered(rewards, self.without_rewards, played)
        # These are only some of the worlds. So what the rewards change in them is carried over to the outlook of all.
        same_unpaid = self._outlook(self.unpaid._replace(levels=self.unpaid.levels[chosen]))
        return Steered(rewards, _carried_over(self._outlook(played), same_unpaid, self.without_rewards), played)


def _carried_over(paying: L, unpaid: L, all_unpaid: L) -> L:
    """The outlook of all the worlds when paying: `all_unpaid`, times the ratio of the other two."""
    fan = np.array(all_unpaid.fan) * (np.array(paying.fan) + 1e-9) / (np.array(unpaid.fan) + 1e-9)
    fan = np.sort(np.where(np.array(unpaid.fan) > 0, fan, paying.fan), axis=0)
    fan[:, 0] = np.array(all_unpaid.fan)[:, 0]
    if unpaid.chance:
        chance = all_unpaid.chance * paying.chance / unpaid.chance
    else:
        chance = all_unpaid.chance + paying.chance
    changed: dict[str, object] = {"chance": min(chance, 1.0), "fan": tuple(map(tuple, fan.tolist()))}
    if isinstance(paying, Outlook) and isinstance(unpaid, Outlook) and isinstance(all_unpaid, Outlook):
        changed["by_limit"] = {
            key: _carried_over(each, unpaid.by_limit[key], all_unpaid.by_limit[key])
            for key, each in paying.by_limit.items()
        }
    return all_unpaid.model_copy(update=changed)
