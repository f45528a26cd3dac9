"""The predictive planner: it pays for as much as the risk to the limit is worth, and no more.

It is given an ensemble that stands for what is known today, and nothing else. docs/planner.md has the method, and
says on which scenarios the constants here were chosen.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from epigames.arrays import Array
from epigames.control.keys import Operation
from epigames.control.predictive import limits
from epigames.control.predictive.effort import MOST_EFFORT, Prices, RewardRule, mean_shares
from epigames.control.predictive.ensemble import Choices, Projectable

# Each unit of caution:
MARGIN = 0.9  # aims at this fraction of the level before,
DEARER = 1.5  # and pays so many times as much to avoid an excess.
MOST_WEIGHED = 20.0  # units

# Looking ahead
LONGEST_REACH = 84.0  # days from a decision to its whole effect
BEYOND_REACH = 14.0  # days that it looks past that
SPREAD_MEMBERS = 16  # from which the doubt about the coming weeks is taken
TAKEN_UP = 0.03  # a strategy with this share of people is in use
DOUBT_KEPT = 0.6  # of the doubt about a coming week. The rest is resolved in time
LEAST_DOUBT = 0.07  # in logs
HARMLESS = 0.8  # in logs under the aim, for each reach ahead, at which no effort is tried
FINER = 6  # efforts that are weighed, by interpolation, for each that is projected

# Where the counts have lately run ahead of the model, it expects so much of that again in each week:
BIAS_NEAR = 0.7  # at the aim, where it cannot afford to be wrong,
BIAS_FAR = -0.3  # and far below it, where such spurts mostly fade.
FAR = 0.35  # of the aim

# What an excess of 1, in logs, is worth, in days of everyone on the dearest strategy:
WEEK_OVER = 20.0  # for each week of it,
LATER = 0.35  # times this for each reach that it is away, since later reviews will know more;
STEEPER = 6.0  # and times this for its square.
TOO_LATE = 250.0  # if even the most effort, from the next review on, would leave it
TOO_LATE_ROOM = 0.2  # in logs above the aim, where that begins
RESPONSE = 0.7  # of the effect of that most effort, which can be counted on
RELUCTANCE = 7.0  # money for more than the cheapest measure counts so many times: waiting may show it to be needless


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


class Decision(NamedTuple):
    """By world."""

    effort: Array
    rewards: Array


class Planner:
    def __init__(self, choices: Choices, operation: Operation, aim: Aim) -> None:
        self.choices = choices
        self.aim = aim
        self.stride = max(operation.period, 7.0)  # a projection moves in strides
        self.rule = RewardRule(choices, self.stride, operation.reward_cap)
        self.reach = min(choices.lag + 1.5 * self.rule.response_days, LONGEST_REACH)
        strides = max(round((self.reach + BEYOND_REACH) / self.stride), 2)
        self.days_ahead = self.stride * np.arange(1, strides + 1)
        self.cheap_effort = cheap = self.rule.cheap_effort if self.rule.cheap_effort < 1 else 0.5
        self.efforts = np.array([0, cheap / 2, cheap, (1 + 2 * cheap) / 3, (2 + cheap) / 3, 1, MOST_EFFORT])

    def decide(self, today: Projectable, alarm: Array, bias: Array, least_effort: float = 0.0) -> Decision:
        """By world, `alarm` is further caution, and `bias` is how far the model has lately fallen short, in logs."""
        effort = np.zeros(today.shape[0])
        rewards = np.zeros((today.shape[0], self.rule.offered.size))
        if not self.rule.offered.any():
            return Decision(effort, rewards)
        prices = self.rule.prices(today)
        central = today.central()
        unpaid = self._under(central.copy(), rewards)[..., 0]  # this and the aim are by stride and world
        aim = math.log(self.aim.level) + alarm * math.log(MARGIN) - self._expected_shortfall(unpaid[0], bias)
        is_at_risk = (unpaid + HARMLESS * self.days_ahead[:, None] / self.reach > aim).any(axis=0)
        if not (worlds := np.flatnonzero(is_at_risk | (least_effort > 0))).size:
            return Decision(effort, rewards)

        central = central.select(worlds)
        prices = prices.of(worlds)
        path = self.rule.path(central)
        logs, spend = self._with_each_effort(central, prices, path)
        members = today.some(np.arange(min(SPREAD_MEMBERS, today.shape[1]))).select(worlds)
        best = self._best_effort(logs - aim[:, worlds, None], self._doubt(members, prices)[..., None], spend)
        effort[worlds] = np.maximum(best, least_effort)
        targets = self.rule.targets(effort[worlds], path)
        rewards[worlds] = self.rule.rewards(effort[worlds], targets, mean_shares(central), prices)
        return Decision(effort, rewards)

    def _expected_shortfall(self, logs: Array, bias: Array) -> Array:
        """Of the model, by stride and world. `logs` are of the coming week's level."""
        fullness = np.minimum(np.exp(logs) / self.aim.level, 1.0)
        weekly = BIAS_NEAR * fullness**2 * np.maximum(bias, 0) + BIAS_FAR * np.maximum(1 - fullness / FAR, 0) * bias
        return np.asarray(self.days_ahead[:, None] / 7 * weekly)

    def _stride(self, ensemble: Projectable) -> Array:
        """Move on, and give the log of the fullest limit's peak on the way."""
        ensemble.advance(ensemble.day + self.stride)
        return np.asarray(np.log(np.maximum(limits.fullest(ensemble.take_peaks(), self.choices.limit_scales), 1e-300)))

    def _under(self, ensemble: Projectable, rewards: Array) -> Array:
        """Move on under these rewards, and give the logs of the peaks by stride, world and member."""
        ensemble.pay(ensemble.day, rewards.reshape(len(rewards), -1))
        ensemble.take_peaks()
        return np.array([self._stride(ensemble) for _ in self.days_ahead])

    def _doubt(self, members: Projectable, prices: Prices) -> Array:
        """In logs, by stride and world: how far the members part, under rewards that keep people as they are."""
        is_in_use = prices.wanted & (mean_shares(members) > TAKEN_UP)
        logs = self._under(members, np.maximum(prices.cost, 0) * is_in_use)
        return np.asarray(np.hypot(DOUBT_KEPT * logs.std(axis=-1), LEAST_DOUBT))

    def _with_each_effort(self, central: Projectable, prices: Prices, path: Array) -> tuple[Array, Array]:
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
            ensemble.pay(ensemble.day, self.rule.rewards(effort, targets, mean_shares(ensemble), prices))
            logs.append(self._stride(ensemble).reshape(shape))
        return np.array(logs), (ensemble.spent() - sunk).reshape(shape)

    def _burden(self, excess: Array, doubt: Array) -> Array:
        """What each effort's excess over the aim is worth, in money per person. It is by stride, world and effort."""
        weeks = WEEK_OVER * self.stride / 7 * LATER ** (self.days_ahead / self.reach)
        on_the_way = _expected_over(excess, doubt) + STEEPER * np.maximum(excess, 0) ** 2
        # Going over to the most effort a stride from now does what it would have done from today, a stride later.
        at_best = excess[1:] + RESPONSE * (excess[:-1, :, -1:] - excess[:-1])
        too_late = _expected_over(at_best - TOO_LATE_ROOM, doubt[1:]).max(axis=0)
        days = np.einsum("s,swe->we", weeks, on_the_way) + TOO_LATE * too_late
        return np.asarray(days * self.rule.most_spend * self.aim.weight)

    def _best_effort(self, excess: Array, doubt: Array, spend: Array) -> Array:
        """For each world, the one with the least spend and burden together."""
        tried = np.arange(self.efforts.size)
        places = np.linspace(0, tried[-1], FINER * tried[-1] + 1)
        finer = np.maximum(1 - np.abs(places - tried[:, None]), 0)  # interpolates
        cheap_spend = spend[:, self.efforts == self.cheap_effort]
        dear_spend = np.maximum(spend - cheap_spend, 0) * (self.efforts > self.cheap_effort)
        burden = np.exp(np.log(self._burden(excess, doubt) + 1e-12 * self.rule.most_spend) @ finer)
        total = burden + (spend + (RELUCTANCE - 1) * dear_spend) @ finer
        return np.asarray((self.efforts @ finer)[total.argmin(axis=1)])


def _expected_over(mean: Array, deviation: Array) -> Array:
    """The mean of the positive part of a normal variable."""
    scores = mean / deviation
    return np.asarray(deviation * (scores * ndtr(scores) + np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)))
