"""The rewards `r = qβ + c̃ + o` that one population is paid, and what they cost in the long run."""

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
    transmission: Array  # β
    extra_cost: Array  # c̃
    offset: Array  # o
    subsidy_only: bool

    @classmethod
    def steering_to(
        cls, frontier: Frontier, target: Array, spend: float, penalty: float, subsidy_only: bool
    ) -> "Offer":
        return cls(frontier.transmission, frontier.extra_cost, frontier.offset(target, spend, penalty), subsidy_only)

    @classmethod
    def fixed(cls, frontier: Frontier, rewards: Array | float = 0.0) -> "Offer":
        """These rewards, for as long as q = 0. With none, people bear the costs themselves."""
        return cls(
            frontier.transmission,
            frontier.extra_cost,
            rewards - frontier.extra_cost,
            False,
        )


@kernel
def fill_payoffs(offer: Offer, q: float, p: Array) -> None:
    for i in range(p.size):
        p[i] = q * offer.transmission[i] + offer.offset[i]


@kernel
def lowest_reward(offer: Offer, p: Array) -> float:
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
    """The part of L that comes from behaviour: (S(x, p) + k·D(x, o))/κ, where D is the regret."""
    return (storage_with(rule, phis, x, p) + damping * regret(rule, x, offer.offset)) / gain


@compiled
def starting_storage(offer: Offer, rule: Rule, phis: Array, x: Array, gain: float, damping: float) -> float:
    """That part at q = 0."""
    return storage_term(offer, rule, phis, x, offer.offset, gain, damping)


def rewards_at(offer: Offer, q: float) -> Array:
    p, r = np.empty((2, offer.offset.size))
    fill_payoffs(offer, q, p)
    fill_rewards(offer, p, r)
    return r


def is_single(frontier: Frontier, target: Array) -> bool:
    """Case II of Martins 2023: one strategy out of several, with a penalty on the others."""
    return frontier.penalises(target) and np.count_nonzero(target) == 1


def least_penalty(frontier: Frontier, target: Array) -> float:
    """The least penalty that Case II allows without damping, free of round-off."""
    return rounded(float(np.abs(frontier.transmission - frontier.transmission @ target).max()), 12)


def default_penalty(frontiers: Sequence[Frontier], targets: Sequence[Array]) -> float:
    # Strategies that all transmit alike give no scale; then the costs do.
    return (
        max(map(least_penalty, frontiers, targets))
        or max(float(frontier.extra_cost.max()) for frontier in frontiers)
        or 1.0
    )


def long_run_spend(frontier: Frontier, offer: Offer, target: Array, damping: float) -> tuple[float, float]:
    """The lowest and highest spend at which the mechanism can come to rest; either may be infinite.

    It rests at q = 0, except in Case II without damping: there, at any q for which the target pays best.
    """
    resting = float(rewards_at(offer, 0.0) @ target)
    if damping > 0 or not is_single(frontier, target):
        return resting, resting
    beta, r = offer.transmission, offer.extra_cost + offer.offset
    gap, penalty = beta - beta @ target, -offer.offset.min()
    low = penalty / gap.min() if gap.min() < 0 else -math.inf
    high = penalty / gap.max() if gap.max() > 0 else math.inf
    # The spend is piecewise linear in q, and bends only where two rewards cross.
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = (r[:, None] - r) / (beta - beta[:, None])
    corners = [q for q in {0.0, low, high, *crossings.flat} if math.isfinite(q) and low <= q <= high]
    spends = [float(rewards_at(offer, q) @ target) for q in corners]
    for end in (low, high):
        # Towards an open end the target is the extreme strategy, and its reward grows against all the others.
        if math.isinf(end) and offer.subsidy_only and gap.any():
            spends.append(math.inf)
        elif math.isinf(end) and not offer.subsidy_only and beta @ target > 0:
            spends.append(end)
    return min(spends), max(spends)
