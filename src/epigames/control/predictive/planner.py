"""The predictive planner: it pays for as much as the risk to the limit is worth, and no more.

It is given an ensemble that stands for what is known today, and nothing else. docs/planner.md has the method, and
says on which scenarios the constants here were chosen.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from epigames.arrays import Array, Mask
from epigames.control.keys import Operation
from epigames.control.predictive import limits
from epigames.control.predictive.effort import MOST_EFFORT, Prices, RewardRule, mean_shares
from epigames.control.predictive.ensemble import Choices, Projectable
from epigames.control.predictive.stance import CHEAP_IS_ENOUGH, SPURT, UNSTOPPED, Stance, stance_for

# Each unit of caution:
MARGIN = 0.9  # aims at this fraction of the level before,
DEARER = 1.2  # pays so many times as much to avoid an excess,
BOLDER = 1.5  # and is so many times less reluctant to go beyond the cheapest measure.
MOST_WEIGHED = 20.0  # units

# Looking ahead
LONGEST_REACH = 84.0  # days from a decision to its whole effect
BEYOND_REACH = 14.0  # days that it looks past that
SPREAD_MEMBERS = 16  # from which the doubt about the coming weeks is taken
TAKEN_UP = 0.03  # a strategy with this share of people is in use
LEAST_DOUBT = 0.06  # in logs
HARMLESS = 0.8  # in logs under the aim, for each reach ahead, at which no effort is tried
FINER = 6  # efforts that are weighed, by interpolation, for each that is projected

# Weighing an excess
RESPONSE = 0.3  # of the effect of the most effort, which can be counted on
TOO_LATE_ROOM = 0.2  # in logs: what even that effort may leave, before it counts as too late
MOST_BERTH = 0.3  # in logs: the furthest that doubt makes it keep below its aim


class Aim(NamedTuple):
    limit: float
    caution: float

    @property
    def level(self) -> float:
        """That the planner tries to stay under."""
        return float(self.limit * MARGIN**self.caution)

    @property
    def weight(self) -> float:
        """Of an excess, against money."""
        return float(DEARER ** min(self.caution, MOST_WEIGHED))

    @property
    def boldness(self) -> float:
        """By which a stance's reluctance is divided."""
        return float(BOLDER ** min(self.caution, MOST_WEIGHED))


class Decision(NamedTuple):
    """By world."""

    effort: Array
    rewards: Array


class Planner:
    """Chooses an effort in each world, and prices it.

    `at_first` is the outbreak as the scenario states it, before any count. A lull in the counts never makes the
    planner more at ease than it would be with that.
    """

    def __init__(self, choices: Choices, operation: Operation, aim: Aim, at_first: Projectable) -> None:
        self.choices = choices
        self.aim = aim
        self.at_first = at_first
        self.stride = max(operation.period, 7.0)  # a projection moves in strides
        self.rule = RewardRule(choices, self.stride, operation.reward_cap)
        self.reach = min(choices.lag + 1.5 * self.rule.response_days, LONGEST_REACH)
        strides = max(round((self.reach + BEYOND_REACH) / self.stride), 2)
        self.days_ahead = self.stride * np.arange(1, strides + 1)
        self.cheap_effort = cheap = self.rule.cheap_effort if self.rule.cheap_effort < 1 else 0.5
        self.efforts = np.array([0, cheap / 2, cheap, (1 + 2 * cheap) / 3, (2 + cheap) / 3, 1, MOST_EFFORT])
        self.first_growth = 0.0
        if self.rule.offered.any():
            self.first_growth = self._growth(at_first, self.rule.path(at_first)).item()

    def decide(self, today: Projectable, alarm: Array, bias: Array, least_effort: float = 0.0) -> Decision:
        """By world, `alarm` is further caution, and `bias` is how far the model has lately fallen short, in logs."""
        effort = np.zeros(today.shape[0])
        rewards = np.zeros((today.shape[0], self.rule.offered.size))
        if not self.rule.offered.any():
            return Decision(effort, rewards)
        prices = self.rule.prices(today)
        central = today.central()
        unpaid = self._under(central.copy(), rewards)[..., 0]  # by stride and world
        aim = math.log(self.aim.level) + alarm * math.log(MARGIN)
        if not (worlds := np.flatnonzero(self._is_at_risk(unpaid, bias, aim) | (least_effort > 0))).size:
            return Decision(effort, rewards)

        central = central.select(worlds)
        prices = prices.of(worlds)
        path = self.rule.path(central)
        members = today.some(np.arange(min(SPREAD_MEMBERS, today.shape[1]))).select(worlds)
        parting = self._parting(members, prices)
        fullness = np.exp(unpaid[0, worlds]) / self.aim.limit
        stance = stance_for(self._lasting_growth(central, path), parting[-1], fullness)

        haste = np.ravel(stance.haste)
        logs, spend = self._with_each_effort(central, prices, path, haste)
        berth = np.minimum(stance.berth * parting[..., None], MOST_BERTH)
        excess = logs + self._shortfall(bias[worlds], stance) + berth - aim[worlds, None]
        burden = self._burden(excess, _doubt(logs, parting, stance), stance)
        best = self._best_effort(burden, spend, stance)
        effort[worlds] = np.maximum(best, least_effort)
        targets = self.rule.targets(effort[worlds], path)
        rewards[worlds] = self.rule.rewards(effort[worlds], targets, mean_shares(central), prices, haste)
        return Decision(effort, rewards)

    def _is_at_risk(self, unpaid: Array, bias: Array, aim: Array) -> Mask:
        """Whether each world, with nothing paid, comes near enough to its aim that efforts are worth trying."""
        shortfall = self._shortfall(np.maximum(bias, 0), CHEAP_IS_ENOUGH)[..., 0]  # which heeds the bias most
        room = HARMLESS * self.days_ahead[:, None] / self.reach
        return np.asarray((unpaid + shortfall + room > aim).any(axis=0))

    def _growth(self, central: Projectable, path: Array) -> Array:
        """By world: what the wave would grow by within the reach, in logs, with everyone on the cheapest measure."""
        targets = self.rule.targets(np.full(central.shape[0], self.cheap_effort), path)
        return self.reach * central.growth_under(self.rule.shares_at(targets), self.choices.lag / 2)[:, 0]

    def _lasting_growth(self, central: Projectable, path: Array) -> Array:
        """`_growth`, as far as it is expected to last. It is never less than the scenario's own."""
        if self.first_growth >= UNSTOPPED:  # more would not change the stance
            return np.full(central.shape[0], self.first_growth)
        return np.maximum(self._growth(central, path) - SPURT, self.first_growth)

    def _shortfall(self, bias: Array, stance: Stance) -> Array:
        """What the model is expected to fall short by: a column of worlds for each stride."""
        weekly = stance.bias_kept * bias[:, None] + stance.creep
        return np.asarray(self.days_ahead[:, None, None] / 7 * weekly)

    def _stride(self, ensemble: Projectable) -> Array:
        """Move on, and give the log of the fullest limit's peak on the way."""
        ensemble.advance(ensemble.day + self.stride)
        return np.asarray(np.log(np.maximum(limits.fullest(ensemble.take_peaks(), self.choices.limit_scales), 1e-300)))

    def _under(self, ensemble: Projectable, rewards: Array) -> Array:
        """Move on under these rewards, and give the logs of the peaks by stride, world and member."""
        ensemble.pay(ensemble.day, rewards.reshape(len(rewards), -1))
        ensemble.take_peaks()
        return np.array([self._stride(ensemble) for _ in self.days_ahead])

    def _parting(self, members: Projectable, prices: Prices) -> Array:
        """In logs, by stride and world: how far the members part, under rewards that keep people as they are."""
        is_in_use = prices.wanted & (mean_shares(members) > TAKEN_UP)
        return np.asarray(self._under(members, np.maximum(prices.cost, 0) * is_in_use).std(axis=-1))

    def _with_each_effort(self, central: Projectable, prices: Prices, path: Array, haste: Array) -> tuple[Array, Array]:
        """If it is kept up: the logs of the peaks by stride, world and effort, and the spend by world and effort."""
        shape = central.shape[0], self.efforts.size
        copies = np.repeat(np.arange(shape[0]), shape[1])
        ensemble = central.select(copies)
        ensemble.take_peaks()
        prices = prices.of(copies)
        effort = np.tile(self.efforts, shape[0])
        targets = self.rule.targets(effort, path[:, copies] if self.rule.shares_out else path)
        sunk = ensemble.spent()
        logs = []
        for stride in range(self.days_ahead.size):
            if stride and self.choices.heeds_risk:
                prices = self.rule.prices(ensemble, prices.doubt)
            rewards = self.rule.rewards(effort, targets, mean_shares(ensemble), prices, haste[copies])
            ensemble.pay(ensemble.day, rewards)
            logs.append(self._stride(ensemble).reshape(shape))
        return np.array(logs), (ensemble.spent() - sunk).reshape(shape)

    def _burden(self, excess: Array, doubt: Array, stance: Stance) -> Array:
        """What each effort's excess over the aim is worth, in money per person. It is by stride, world and effort."""
        weeks = stance.week_over * self.stride / 7 * stance.later ** (self.days_ahead[:, None, None] / self.reach)
        on_the_way = _expected_over(excess, doubt) + stance.steeper * np.maximum(excess, 0) ** 2
        # Going over to the most effort a stride from now does what it would have done from today, a stride later.
        at_best = excess[1:] + RESPONSE * (excess[:-1, :, -1:] - excess[:-1])
        too_late = _expected_over(at_best - TOO_LATE_ROOM, doubt[1:]).max(axis=0)
        days = (weeks * on_the_way).sum(axis=0) + stance.too_late * too_late
        return np.asarray(days * self.rule.most_spend * self.aim.weight)

    def _best_effort(self, burden: Array, spend: Array, stance: Stance) -> Array:
        """For each world, the one with the least spend and burden together."""
        tried = np.arange(self.efforts.size)
        places = np.linspace(0, tried[-1], FINER * tried[-1] + 1)
        finer = np.maximum(1 - np.abs(places - tried[:, None]), 0)  # interpolates
        cheap_spend = spend[:, self.efforts == self.cheap_effort]
        dear_spend = np.maximum(spend - cheap_spend, 0) * (self.efforts > self.cheap_effort)
        burden = np.exp(np.log(burden + 1e-12 * self.rule.most_spend) @ finer)
        reluctance = np.maximum(stance.reluctance / self.aim.boldness, 1.0)
        total = burden + (spend + (reluctance - 1) * dear_spend) @ finer
        return np.asarray((self.efforts @ finer)[total.argmin(axis=1)])


def _doubt(projected: Array, parting: Array, stance: Stance) -> Array:
    """The standard deviation of the `projected` logs, which are by stride, world and effort."""
    unresolved = stance.doubt_kept * parting[..., None]
    of_rise = stance.rise_doubt * np.maximum(projected - projected[0], 0)
    return np.asarray(np.sqrt(unresolved**2 + of_rise**2 + LEAST_DOUBT**2))


def _expected_over(mean: Array, deviation: Array) -> Array:
    """The mean of the positive part of a normal variable."""
    scores = mean / deviation
    return np.asarray(deviation * (scores * ndtr(scores) + np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)))
