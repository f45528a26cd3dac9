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
PREMIUM = 0.8  # of the one that would close a gap in one period
# Doubt about a strategy's cost adds to its reward: nothing while its share is AMPLE beyond its target, and one standard
# deviation once it is SHORT of it.
AMPLE, SHORT = 0.15, 0.1
# The most effort adds this part of the premium once the share is FAR_SHORT, and so many deviations of the cost.
URGENT_PREMIUM, FAR_SHORT, URGENT_DEVIATIONS = 0.7, 0.4, 2.0
RARE = 0.02  # a share that stands in for none, where a logit's reward would be infinite
NEVER, ALWAYS = 2.0, -2.0  # efforts that no group reaches, and that every group has passed


class Prices(NamedTuple):
    """What each strategy costs people beyond the cheapest, with any risk that they feel."""

    cost: Array  # the mean over the members
    doubt: Array  # its standard deviation
    wanted: Mask  # whether it may be paid for at all

    def of(self, worlds: Integers) -> "Prices":
        return Prices(self.cost[worlds], self.doubt[worlds], self.wanted[worlds])


class Ramps(NamedTuple):
    """Each rises from 0 to 1 as a group's effort passes through a range. By group and strategy."""

    begin: Array
    width: Array

    def at(self, effort: Array) -> Array:
        return np.minimum(np.maximum((effort[..., None] - self.begin) / self.width, 0.0), 1.0)


def mean_shares(ensemble: Projectable) -> Array:
    return np.asarray(ensemble.shares().mean(axis=-1).transpose(2, 0, 1))


def _affordable(frontier: Frontier, cap: float) -> Frontier:
    """A strategy that costs as much as the cap moves nobody, and so buys nothing."""
    transmission = np.where(frontier.extra_cost < cap, frontier.transmission, frontier.transmission.max())
    return replace(frontier, transmission=transmission)


class RewardRule:
    """Each wanted strategy is made as good as the less safe ones, and better as far as its share falls short.

    A target, and the share that it is set against, count all who are on that strategy or a safer one. So the cheaper
    measures stay on offer beside the dearer.
    """

    def __init__(self, choices: Choices, period: float, cap: float | None) -> None:
        self.cap = cap or math.inf
        self.heeds_risk = choices.heeds_risk
        self.people = choices.people
        self.costs = np.concatenate([frontier.extra_cost for frontier in choices.frontiers])
        self.transmission = np.array([frontier.transmission for frontier in choices.frontiers])
        # A felt risk pays part of any cost.
        self._lay_out([each if self.heeds_risk else _affordable(each, self.cap) for each in choices.frontiers])
        self._set_premiums(choices, period)

    def _lay_out(self, frontiers: list[Frontier]) -> None:
        """A strategy's target rises on the frontier's piece before it."""
        self.order = np.argsort(-self.transmission, axis=-1, kind="stable")  # the least safe first
        self.is_as_safe = 1.0 * (self.transmission[:, :, None] >= self.transmission[:, None, :])
        shape = self.transmission.shape
        self.rise = Ramps(np.full(shape, NEVER), np.ones(shape))
        self.is_cheapest, self.is_safest, self.offered = np.zeros((3, *shape), dtype=bool)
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
        self.cheap_effort = float(self.rise.width[self.offered & (self.rise.begin == 0)].min(initial=1.0))
        self.shares_out = self.offered.any(axis=1).sum() > 1  # whether there are groups to choose between

    def _set_premiums(self, choices: Choices, period: float) -> None:
        """The premium, for each unit of shortfall, that closes the gap in about one period."""
        behaviour = choices.behaviour
        self.noise = behaviour.noise or 0.0 if behaviour.protocol == "logit" else 0.0
        if behaviour.protocol == "best-response":
            self.premium = 0.2 * max(frontier.most_spend for frontier in choices.frontiers)
        elif behaviour.protocol == "logit":
            self.premium = 2 * self.noise * min(1 / (behaviour.responsiveness * period), 3.0)
        else:
            self.premium = 1 / (behaviour.responsiveness * period or math.inf)
        capped = behaviour.max_rate and behaviour.protocol in ("smith", "bnn", "replicator")
        self.most_premium = (behaviour.max_rate or 0.0) / behaviour.responsiveness if capped else math.inf
        reconsidering = behaviour.sensitivity if behaviour.protocol in ("logit", "best-response") else None
        self.response_days = max(1 / (reconsidering or (behaviour.max_rate if capped else None) or math.inf), period)

    def path(self, today: Projectable) -> Array:
        """Each group's effort as the overall effort rises in STEPS, by step, world and group."""
        shape = STEPS + 1, today.shape[0], self.people.size
        if not self.shares_out:
            return np.broadcast_to(np.linspace(0.0, 1.0, STEPS + 1)[:, None, None], shape)
        movable = self.offered.any(axis=1)
        return self._shared_out(today.harm(), np.zeros(shape), self.people * movable / (self.people @ movable))

    def _shared_out(self, harm: Callable[[Array], Array], path: Array, people: Array) -> Array:
        """Each step goes mostly to the groups in which the next unit of money prevents most harm."""
        highest, lowest = self.transmission[self.is_cheapest], self.transmission[self.is_safest]
        for step in range(1, STEPS):
            now = path[step - 1]
            # A frontier is convex, so the piece that a group is on is the worst of those that it has begun.
            begun = self.offered & (now[..., None] >= self.rise.begin)
            value_for_money = np.where(begun, self.value_for_money, np.inf).min(axis=-1)
            has_room = (now < 1) & (people > 0)
            worth = harm(highest + now * (lowest - highest)) / self.people * np.where(has_room, value_for_money, 0.0)
            worth += 1e-300 * has_room
            weights = (worth / (worth.max(axis=1, keepdims=True) + 1e-310)) ** SHARPNESS
            due = step / STEPS - now @ people
            path[step] = np.minimum(now + weights * (due / (weights @ people + 1e-300))[:, None], 1.0)
        path[-1] = 1.0
        return path

    def targets(self, effort: Array, path: Array) -> Array:
        """For each world's effort: the share that is wanted on each strategy or a safer one."""
        own = np.minimum(effort, 1.0)[:, None]
        if self.shares_out:
            below = np.minimum((own[:, 0] * STEPS).astype(int), STEPS - 1)
            worlds = np.arange(effort.size)
            reached = path[below, worlds]
            own = reached + (own * STEPS - below[:, None]) * (path[below + 1, worlds] - reached)
        return self.rise.at(own)

    def prices(self, ensemble: Projectable, doubt: Array | None = None) -> Prices:
        """The risk that people feel does part of the work, so a strategy needs only the rest.

        One that is less safe than their own favourite is not wanted: paying for it would draw them from that.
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

    def _gains(self, effort: Array, shortfall: Array, doubt: Array) -> Array:
        """By how much each strategy is to be better than the less safe ones."""
        gains = np.minimum(PREMIUM * self.premium * shortfall, self.most_premium)
        gains += doubt * np.minimum(np.maximum((shortfall + AMPLE) / (SHORT + AMPLE), 0.0), 1.0)
        if effort.max() > 1:
            urgency = np.maximum(effort - 1, 0) / (MOST_EFFORT - 1)
            urgent = URGENT_PREMIUM * self.premium * np.minimum(shortfall / FAR_SHORT, 1)
            gains += urgency[:, None, None] * self.is_safest * (urgent + URGENT_DEVIATIONS * doubt)
        return np.asarray(gains)

    def rewards(self, effort: Array, targets: Array, shares: Array, prices: Prices) -> Array:
        """By world, with every group's strategies end to end."""
        gains = self._gains(effort, targets - np.einsum("gkj,wgj->wgk", self.is_as_safe, shares), prices.doubt)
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
            payoff = rewards[own] - prices.cost[own]
            rival = np.where(is_wanted[own] & bool(self.noise), payoff, np.maximum(rival, payoff))
        return rewards.reshape(effort.size, -1)

    def _against_noise(self, targets: Array) -> Array:
        """Under a logit, the gains that hold each strategy's share against that of the one before it."""
        groups = np.arange(self.people.size)
        shares, gains = np.zeros((2, *targets.shape))
        on_frontier = self.offered | self.is_cheapest
        safer = np.zeros(targets.shape[:2])
        for strategies in self.order.T[::-1]:
            own = slice(None), groups, strategies
            shares[own] = np.maximum(targets[own] - safer, RARE)
            safer = np.maximum(safer, targets[own])
        before = np.ones(targets.shape[:2])
        for strategies in self.order.T:
            own = slice(None), groups, strategies
            gains[own] = self.noise * np.log(shares[own] / before)
            before = np.where(on_frontier[groups, strategies], shares[own], before)
        return np.asarray(gains)
