"""The fixed rewards that are worth trying beside the planner."""

import math

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.effort import LEAST_STRIDE, RewardRule
from epigames.control.predictive.offers import round_sums
from epigames.estimation.worlds.sample import Worlds

MOST_STRATEGIES = 3  # of the frontier: the safest so many
LAVISH = 3.0  # times a strategy's cost and its whole premium. More moves nobody faster


def _rule(worlds: Worlds) -> RewardRule:
    keys = worlds.spec.reviews
    return RewardRule(worlds.pool.choices(), max(keys.period, LEAST_STRIDE), keys.reward_cap)


def _whole_premium(rule: RewardRule) -> float:
    """The premium that moves people about as fast as they can go."""
    premium = min(rule.premium, rule.most_premium)
    return premium if math.isfinite(premium) and premium > 0 else rule.most_spend


def ladders(worlds: Worlds, eagerness: float) -> list[Array]:
    """A set of rewards for each strategy that is worth buying: for it, and for the cheaper ones that lead up to it.

    Each step is better than the one before by `eagerness` times the whole premium. Groups are paid alike, wherever the
    planner would offer them that strategy.
    """
    rule = _rule(worlds)
    costs = rule.costs.reshape(rule.offered.shape)[0]  # every group has the same
    steps = sorted(np.flatnonzero(rule.offered.any(axis=0)), key=lambda strategy: costs[strategy])
    rewards = np.zeros(rule.offered.shape)
    found = []
    for rank, strategy in enumerate(steps, 1):
        reward = round_sums(np.array(costs[strategy] + rank * eagerness * _whole_premium(rule)))
        rewards[rule.offered[:, strategy], strategy] = min(float(reward), rule.cap)
        found.append(rewards.flatten())
    return found[-MOST_STRATEGIES:]


def strongest_rewards(worlds: Worlds) -> list[Array]:
    """Constant rewards, of which one keeps the peak as low as any can: for each strategy alone, and each ladder."""
    rule = _rule(worlds)
    costs = rule.costs.reshape(rule.offered.shape)
    lowers = rule.transmission < rule.transmission[rule.is_cheapest][:, None]
    lavish = np.minimum(LAVISH * (costs + _whole_premium(rule)), rule.cap) * lowers
    alone = [(lavish * (np.arange(lavish.shape[1]) == each)).ravel() for each in np.flatnonzero(lowers.any(axis=0))]
    return [*alone, *ladders(worlds, eagerness=1.0)[1:]]
