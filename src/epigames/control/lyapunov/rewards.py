"""The rewards `r = qβ + c̃ + o` that one population is paid, and what they cost in the long run.

`x` holds the strategies' shares, `r` their rewards, and `p = r − c̃` their payoffs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, regret, storage_with
from epigames.control.frontier import Frontier
from epigames.engine.jit import compiled, kernel
from epigames.wording import rounded


class Offer(NamedTuple):
    """All that decides the rewards but q. Each array has an entry for each strategy."""

    transmission: Array  # β
    extra_cost: Array  # c̃
    offset: Array  # o
    subsidy_only: bool  # whether all rewards are shifted so that the lowest is zero, and nobody is fined

    @classmethod
    def steering_to(
        cls, frontier: Frontier, target: Array, spend: float, penalty: float, subsidy_only: bool
    ) -> "Offer":
        """The offer that holds people at the `target` shares, which are the best for this spend."""
        return cls(frontier.transmission, frontier.extra_cost, frontier.offset(target, spend, penalty), subsidy_only)

    @classmethod
    def fixed(cls, frontier: Frontier, rewards: Array | float = 0.0) -> "Offer":
        """The offer that pays these rewards for as long as q = 0. With none, people bear the costs themselves."""
        return cls(frontier.transmission, frontier.extra_cost, rewards - frontier.extra_cost, subsidy_only=False)


class SpendRange(NamedTuple):
    """The lowest and highest spend at which the mechanism can come to rest. Either may be infinite."""

    low: float
    high: float


@kernel
def fill_payoffs(offer: Offer, q: float, p: Array) -> None:
    for i in range(p.size):
        p[i] = q * offer.transmission[i] + offer.offset[i]


@kernel
def lowest_reward(offer: Offer, p: Array) -> float:
    """The lowest of the signed rewards that give these payoffs."""
    lowest = math.inf
    for i in range(p.size):
        lowest = min(lowest, p[i] + offer.extra_cost[i])
    return lowest


@kernel
def fill_rewards(offer: Offer, p: Array, r: Array) -> None:
    floor = lowest_reward(offer, p) if offer.subsidy_only else 0.0
    for i in range(p.size):
        r[i] = p[i] + offer.extra_cost[i] - floor


@kernel
def storage_term(
    offer: Offer, rule: Rule, phis: Array | None, x: Array, p: Array, gain: float, damping: float
) -> float:
    """The part of L that comes from behaviour: (S(x, p) + k·D(x, o))/κ, with S the storage and D the regret."""
    return (storage_with(rule, phis, x, p) + damping * regret(rule, x, offer.offset)) / gain


@compiled
def starting_storage(offer: Offer, rule: Rule, phis: Array, x: Array, gain: float, damping: float) -> float:
    """The storage term at q = 0, where the payoffs are the offsets."""
    return storage_term(offer, rule, phis, x, offer.offset, gain, damping)


def rewards_at(offer: Offer, q: float) -> Array:
    p, r = np.empty((2, offer.offset.size))
    fill_payoffs(offer, q, p)
    fill_rewards(offer, p, r)
    return r


def is_single(frontier: Frontier, target: Array) -> bool:
    """Whether this is Case II of Martins 2023: one strategy out of several, with a penalty on the others."""
    return frontier.penalises(target) and np.count_nonzero(target) == 1


def least_penalty(frontier: Frontier, target: Array) -> float:
    """The least penalty that Case II allows without damping, free of round-off."""
    beta = frontier.transmission
    return rounded(float(np.abs(beta - beta @ target).max()), digits=12)


def default_penalty(frontiers: Sequence[Frontier], targets: Sequence[Array]) -> float:
    """The penalty of a policy that neither gives nor tunes one: the least that Case II allows in every population."""
    by_transmission = max(map(least_penalty, frontiers, targets))
    # Strategies that all transmit alike give no scale; then the costs do.
    return by_transmission or max(float(frontier.extra_cost.max()) for frontier in frontiers) or 1.0


def long_run_spend(frontier: Frontier, offer: Offer, target: Array, damping: float) -> SpendRange:
    """The spends at which the mechanism can come to rest.

    It rests at q = 0, except without damping in Case II, or where there is only one strategy. It can then rest at any
    q for which the target pays best.
    """

    def spend_at(q: float) -> float:
        return float(rewards_at(offer, q) @ target)

    if damping > 0 or not (is_single(frontier, target) or target.size == 1):
        resting = spend_at(0.0)
        return SpendRange(resting, resting)

    beta = offer.transmission
    above_target = beta - beta @ target
    penalty = -offer.offset.min()
    lowest_q = penalty / above_target.min() if above_target.min() < 0 else -math.inf
    highest_q = penalty / above_target.max() if above_target.max() > 0 else math.inf

    # The spend is piecewise linear in q, and bends only where two rewards cross.
    at_zero = offer.extra_cost + offer.offset
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (at_zero[:, None] - at_zero) / (beta - beta[:, None])
    corners = {0.0, lowest_q, highest_q, *crossings.flat}
    spends = [spend_at(q) for q in corners if math.isfinite(q) and lowest_q <= q <= highest_q]

    # Towards an open end the target is the extreme strategy, and its reward grows against all the others.
    for end in filter(math.isinf, (lowest_q, highest_q)):
        if offer.subsidy_only and above_target.any():
            spends.append(math.inf)
        elif not offer.subsidy_only and beta @ target > 0:
            spends.append(end)
    return SpendRange(min(spends), max(spends))
