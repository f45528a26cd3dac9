"""Turns one number, the planner's effort, into rewards.

Effort 0 pays nothing. Up to 1 it moves each group's target along its own cost frontier, to its safest strategy. Beyond
1 it only adds to that strategy's premium. Unless a docstring says otherwise, arrays are by world, group and strategy.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array, Integers, Mask
from epigames.control.frontier import Frontier
from epigames.control.predictive.ensemble import Choices, Projectable

MOST_EFFORT = 1.25
STEPS = 16  # in sharing effort out among groups
SHARPNESS = 4  # the power of a group's value for money by which it gets each step
LEAST_STRIDE = 7.0  # days. Rewards are priced, and projected, for at least so long at a time
# Doubt about a strategy's cost adds to its reward:
AMPLE = 0.05  # nothing, while its share is this far beyond its target,
SHORT = 0.16  # and once it is this far short of it,
DEVIATIONS = 4.4  # so many standard deviations,
DEVIATIONS_TO_BEST = 2.0  # or so many where people go to the best strategy, since more would not hurry them.
# Where a larger bonus moves people faster, it also goes to those who have moved already,
CROWDING = 0.9  # so it is divided by 1 plus this times their share.
# The most effort adds to the safest strategy's reward:
URGENT_PREMIUM = 1.0  # so many premiums,
FAR_SHORT = 0.4  # once the share is this far short,
URGENT_DEVIATIONS = 1.1  # and so many standard deviations of the cost.
BEST_RESPONSE_PREMIUM = 0.2  # of the dearest strategy's cost. Under best response any gain moves people
MOST_LOGIT_PERIODS = 3.0  # for which a logit's premium makes up, where people reconsider slowly
RARE = 0.02  # a share that stands in for none, where a logit's reward would be infinite
NEVER = 2.0  # an effort that no group reaches
ALWAYS = -2.0  # an effort that every group has passed


class Prices(NamedTuple):
    """What each strategy costs people beyond the cheapest, with any risk that they feel."""

    cost: Array  # the mean over the members
    doubt: Array  # its standard deviation
    wanted: Mask  # whether it may be paid for at all

    def of(self, worlds: Integers) -> "Prices":
        """The prices in these worlds."""
        return Prices(self.cost[worlds], self.doubt[worlds], self.wanted[worlds])


class Ramps(NamedTuple):
    """Lines that rise from 0 to 1 as a group's effort passes through a range, one for each group and strategy."""

    begin: Array
    width: Array

    def at(self, effort: Array) -> Array:
        return np.minimum(np.maximum((effort[..., None] - self.begin) / self.width, 0.0), 1.0)


def mean_shares(ensemble: Projectable) -> Array:
    """The share of people on each strategy, averaged over the members."""
    return np.asarray(ensemble.shares().mean(axis=-1).transpose(2, 0, 1))


def _affordable(frontier: Frontier, cap: float) -> Frontier:
    """The frontier without the strategies that cost as much as the cap: a reward for those moves nobody."""
    transmission = np.where(frontier.extra_cost < cap, frontier.transmission, frontier.transmission.max())
    return replace(frontier, transmission=transmission)


class RewardRule:
    """Prices an effort.

    Each wanted strategy is made as good as the less safe ones, and better as far as its share falls short.
    A target, and the share that it is set against, count all who are on that strategy or a safer one. So the cheaper
    measures stay on offer beside the dearer.
    """

    def __init__(self, choices: Choices, period: float, cap: float | None) -> None:
        self.cap = cap or math.inf
        self.heeds_risk = choices.heeds_risk
        self.people = choices.people
        self.costs = np.concatenate([frontier.extra_cost for frontier in choices.frontiers])
        self.transmission = np.array([frontier.transmission for frontier in choices.frontiers])
        if self.heeds_risk:  # a felt risk pays part of any cost, so the cap rules nothing out
            self._lay_out(list(choices.frontiers))
        else:
            self._lay_out([_affordable(frontier, self.cap) for frontier in choices.frontiers])
        self._set_premiums(choices, period)

    def _lay_out(self, frontiers: list[Frontier]) -> None:
        """Find which strategies are offered, and between which efforts each one's target rises from 0 to 1."""
        self.order = np.argsort(-self.transmission, axis=-1, kind="stable")  # the least safe first
        self.is_as_safe = 1.0 * (self.transmission[:, :, None] >= self.transmission[:, None, :])
        shape = self.transmission.shape
        self.rise = Ramps(np.full(shape, NEVER), np.ones(shape))
        self.is_cheapest = np.zeros(shape, dtype=bool)
        self.is_safest = np.zeros(shape, dtype=bool)
        self.offered = np.zeros(shape, dtype=bool)
        self.value_for_money = np.zeros(shape)  # the transmission that a unit of money removes, as its target rises
        for group, frontier in enumerate(frontiers):
            hull = frontier.hull
            beta = frontier.transmission[hull]
            corners = (beta[0] - beta) / (beta[0] - beta[-1] or 1.0)  # the effort that reaches each
            self.rise.begin[group, hull] = ALWAYS, *corners[:-1]
            self.rise.width[group, hull[1:]] = np.diff(corners)
            self.value_for_money[group, hull[1:]] = -np.diff(beta) / np.diff(frontier.extra_cost[hull])
            self.is_cheapest[group, hull[0]] = True
            self.is_safest[group, hull[-1]] = True
            self.offered[group, hull[1:]] = True
        self.most_spend = max(frontier.most_spend for frontier in frontiers)
        comes_first = self.offered & (self.rise.begin == 0)
        self.cheap_effort = float(self.rise.width[comes_first].min(initial=1.0))  # all take the cheapest measure
        self.shares_out = self.offered.any(axis=1).sum() > 1  # whether there are groups to choose between

    def _set_premiums(self, choices: Choices, period: float) -> None:
        """Find the premium, for each unit of shortfall, that closes the gap in about one period."""
        behaviour = choices.behaviour
        self.noise = (behaviour.noise or 0.0) if behaviour.protocol == "logit" else 0.0
        self.draws_to_best = behaviour.protocol in ("logit", "best-response")  # and not to whatever is better
        if behaviour.protocol == "best-response":
            self.premium = BEST_RESPONSE_PREMIUM * max(frontier.most_spend for frontier in choices.frontiers)
        elif behaviour.protocol == "logit":
            self.premium = 2 * self.noise * min(1 / (behaviour.responsiveness * period), MOST_LOGIT_PERIODS)
        else:
            self.premium = 1 / (behaviour.responsiveness * period or math.inf)

        self.most_premium = math.inf  # beyond which nobody moves faster
        fastest_switching = math.inf  # per day
        if self.draws_to_best:
            fastest_switching = behaviour.sensitivity or math.inf
        elif behaviour.max_rate and behaviour.protocol in ("smith", "bnn", "replicator"):
            self.most_premium = behaviour.max_rate / behaviour.responsiveness
            fastest_switching = behaviour.max_rate
        self.response_days = max(1 / fastest_switching, period)

    def path(self, today: Projectable) -> Array:
        """Each group's effort as the overall effort rises in STEPS, by step, world and group."""
        shape = STEPS + 1, today.shape[0], self.people.size
        if not self.shares_out:
            return np.broadcast_to(np.linspace(0.0, 1.0, STEPS + 1)[:, None, None], shape)
        movable = self.offered.any(axis=1)
        return self._shared_out(today.harm(), np.zeros(shape), self.people * movable / (self.people @ movable))

    def _shared_out(self, harm: Callable[[Array], Array], path: Array, people: Array) -> Array:
        """Fill `path`. Each step goes mostly to the groups in which the next unit of money prevents most harm."""
        highest = self.transmission[self.is_cheapest]
        lowest = self.transmission[self.is_safest]
        for step in range(1, STEPS):
            now = path[step - 1]
            # A frontier is convex, so the piece that a group is on is the worst of those that it has begun.
            begun = self.offered & (now[..., None] >= self.rise.begin)
            value_for_money = np.where(begun, self.value_for_money, np.inf).min(axis=-1)
            has_room = (now < 1) & (people > 0)
            harm_per_person = harm(highest + now * (lowest - highest)) / self.people
            worth = harm_per_person * np.where(has_room, value_for_money, 0.0)
            worth += 1e-300 * has_room
            weights = (worth / (worth.max(axis=1, keepdims=True) + 1e-310)) ** SHARPNESS
            due = step / STEPS - now @ people
            path[step] = np.minimum(now + weights * (due / (weights @ people + 1e-300))[:, None], 1.0)
        path[-1] = 1.0
        return path

    def targets(self, effort: Array, path: Array) -> Array:
        """The share that is wanted on each strategy or a safer one, at each world's effort."""
        own = np.minimum(effort, 1.0)[:, None]
        if self.shares_out:
            below = np.minimum((own[:, 0] * STEPS).astype(int), STEPS - 1)
            worlds = np.arange(effort.size)
            reached = path[below, worlds]
            own = reached + (own * STEPS - below[:, None]) * (path[below + 1, worlds] - reached)
        return self.rise.at(own)

    def shares_at(self, targets: Array) -> Array:
        """The share on each strategy, once these targets are met."""
        shares = np.zeros(targets.shape)
        groups = np.arange(self.people.size)
        safer = np.zeros(targets.shape[:2])
        for strategies in self.order.T[::-1]:
            own = slice(None), groups, strategies
            shares[own] = np.maximum(targets[own] - safer, 0.0)
            safer = np.maximum(safer, targets[own])
        return shares

    def prices(self, ensemble: Projectable, doubt: Array | None = None) -> Prices:
        """What the strategies cost people today. `doubt` is taken from the members, unless it is given.

        The risk that people feel does part of the work, so a strategy needs only the rest. One that is less safe than
        their own favourite is not wanted: paying for it would draw them from that.
        """
        burdens = ensemble.extra_costs()[None]  # by group, strategy, world and member
        if self.heeds_risk:
            burdens = burdens + ensemble.felt_risk()
            burdens -= burdens[self.is_cheapest][:, None]
        shape = ensemble.shape[0], *self.offered.shape
        mean = np.broadcast_to(burdens.mean(axis=-1).transpose(2, 0, 1), shape)
        favourite = np.take_along_axis(self.transmission[None], mean.argmin(axis=-1)[..., None], axis=-1)
        wanted = self.offered & (self.transmission <= favourite)
        doubt = burdens.std(axis=-1).transpose(2, 0, 1) if doubt is None else doubt
        return Prices(mean, np.broadcast_to(doubt, shape), wanted)

    def _gains(self, effort: Array, targets: Array, as_safe: Array, doubt: Array, haste: Array) -> Array:
        """The margin by which each strategy is to be better than the less safe ones."""
        shortfall = targets - as_safe
        thinning = 1.0 if self.draws_to_best else 1 / (1 + CROWDING * as_safe)
        to_close = np.minimum(shortfall, thinning * shortfall)  # a surplus is not thinned
        gains = np.minimum(haste[:, None, None] * self.premium * to_close, self.most_premium)
        deviations = DEVIATIONS_TO_BEST if self.draws_to_best else thinning * DEVIATIONS
        need = np.minimum(np.maximum((shortfall + AMPLE) / (SHORT + AMPLE), 0.0), 1.0)
        gains += np.minimum(haste[:, None, None], 1.0) * need * deviations * doubt
        if effort.max() > 1:
            urgency = np.maximum(effort - 1, 0) / (MOST_EFFORT - 1)
            urgent = URGENT_PREMIUM * self.premium * np.minimum(shortfall / FAR_SHORT, 1)
            gains += urgency[:, None, None] * self.is_safest * (urgent + URGENT_DEVIATIONS * doubt)
        return np.asarray(gains)

    def rewards(self, effort: Array, targets: Array, shares: Array, prices: Prices, haste: Array) -> Array:
        """The rewards that lead towards the targets, by world, with every group's strategies end to end.

        `haste` is the multiple of the premium that each world pays.
        """
        as_safe = np.einsum("gkj,wgj->wgk", self.is_as_safe, shares)  # the share on each strategy or a safer one
        gains = self._gains(effort, targets, as_safe, prices.doubt, haste)
        is_wanted = prices.wanted & (targets > 1e-9)
        rewards = np.zeros(shares.shape)
        groups = np.arange(self.people.size)
        rival = np.zeros(shares.shape[:2])  # the payoff of the best of the less safe strategies
        if self.noise:
            gains += self._against_noise(targets)
        for strategies in self.order.T:
            own = slice(None), groups, strategies
            offer = np.minimum(np.maximum(rival + gains[own] + prices.cost[own], 0.0), self.cap)
            rewards[own] = offer * is_wanted[own]
            # Where people move to whatever is better, a cheaper measure's bonus need not be outbid. It soon falls away.
            to_outbid = rewards[own] if self.draws_to_best else 0.0
            payoff = to_outbid - prices.cost[own]
            rival = np.where(is_wanted[own] & bool(self.noise), payoff, np.maximum(rival, payoff))
        return rewards.reshape(effort.size, -1)

    def _against_noise(self, targets: Array) -> Array:
        """The gains that, under a logit, hold each strategy's share against that of the one before it."""
        groups = np.arange(self.people.size)
        shares = np.maximum(self.shares_at(targets), RARE)
        gains = np.zeros(targets.shape)
        on_frontier = self.offered | self.is_cheapest
        before = np.ones(targets.shape[:2])
        for strategies in self.order.T:
            own = slice(None), groups, strategies
            gains[own] = self.noise * np.log(shares[own] / before)
            before = np.where(on_frontier[groups, strategies], shares[own], before)
        return np.asarray(gains)
