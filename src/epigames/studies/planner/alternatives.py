"""Finds the cheapest constant reward and the best on-off trigger, in the worlds in which the planner is tuned."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count
from epigames.control.predictive.offers import round_sums
from epigames.control.predictive.simple import Trigger
from epigames.estimation.worlds.sample import Worlds
from epigames.studies.planner.caution import held_level
from epigames.studies.planner.offers import ladders
from epigames.studies.planner.trials import simply

HALVINGS = 6
EAGERNESS = (0.5, 1.0)  # of the triggers that are tried
LATEST_TRIGGER = 1.5  # times the count at which a typical world reaches the limit


class Candidate(NamedTuple):
    """A trigger, and how it fared."""

    rewards: Array
    threshold: float  # counts a day. At 0 it always pays
    excess: float  # of the level that it holds, over the limit; 0 when it meets it
    spend: float

    def policy(self, known: list[Count]) -> Trigger:
        return Trigger(self.rewards, self.threshold, known)


def reported(worlds: Worlds) -> list[Count]:
    """The known counts of the kind that a trigger watches."""
    return [count for count in worlds.counts if count.kind == worlds.kind]


def _best(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda each: (each.excess, each.spend))


def _bisected(attempt: Callable[[float], Candidate]) -> Candidate:
    """The best of a family that grows safer from 0 to 1."""
    low, high = 0.0, 1.0
    found = [attempt(high)]
    for _ in range(0 if found[0].excess else HALVINGS):
        middle = (low + high) / 2
        found.append(attempt(middle))
        low, high = (middle, high) if found[-1].excess else (low, middle)
    return _best(found)


class SimplePolicies(NamedTuple):
    constant: Candidate
    trigger: Candidate


def simple_policies(worlds: Worlds, limit: float) -> SimplePolicies:
    """The cheapest of each kind that holds the limit, or else the one that comes nearest."""
    spec = worlds.spec

    def attempt(rewards: Array, threshold: float) -> Candidate:
        found = simply(worlds, Trigger(rewards, threshold, reported(worlds)))
        excess = max(held_level(found.peak(spec.limit_scales), spec.planned) - limit, 0)
        return Candidate(rewards, threshold, excess, found.spend.mean())

    nothing = attempt(np.zeros(len(spec.labels)), threshold=0.0)
    eager = ladders(worlds, eagerness=1.0)
    if not (nothing.excess and eager):
        return SimplePolicies(nothing, nothing)
    unpaid = simply(worlds, nothing.policy([]))
    # The count at which a typical world reaches the limit. A trigger must come on well before that.
    fullest = float(np.median(unpaid.busiest * limit / np.maximum(unpaid.peak(spec.limit_scales), 1e-300)))

    def constant(rewards: Array, part: float) -> Candidate:
        return attempt(np.minimum(round_sums(part * rewards), rewards), threshold=0.0)

    def trigger(rewards: Array, earliness: float) -> Candidate:
        return attempt(rewards, LATEST_TRIGGER * fullest * (1 - earliness) ** 3)

    constants = [_bisected(partial(constant, rewards)) for rewards in eager]
    triggers = [_bisected(partial(trigger, rewards)) for each in EAGERNESS for rewards in ladders(worlds, each)]
    return SimplePolicies(_best([nothing, *constants]), _best([*triggers, *constants]))
