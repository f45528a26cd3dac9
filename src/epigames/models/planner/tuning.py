"""Chooses the weight, gain and damping that a policy leaves open.

"auto" tries gains and dampings in quick simulations, and keeps the pair that settles soonest without wild spending.
docs/mathematics.md describes the score.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from epigames.arrays import Array
from epigames.errors import ComputationError, InputError
from epigames.models.planner.keys import PolicyKeys
from epigames.models.planner.settling import BAND, first_settled
from epigames.models.planner.weight import Weight, weight_for_limit
from epigames.wording import rounded

HIGHEST_GAIN = 1e6
TAME_SPEND = 2.0  # spend up to this multiple of the usual is not held against a policy
TRIAL_TOLERANCE = 1e-6
TRIAL_STEPS = 10_000


class Knobs(NamedTuple):
    weight: float  # υ
    gain: float  # κ
    damping: float  # k


class Scales(NamedTuple):
    """Rough sizes that centre the search. They decide where it looks, never what it certifies."""

    pace: float  # how fast the epidemic responds, per day
    horizon: float  # days within which a good policy has long settled
    spend: float  # the usual spend: that of the starting shares or of the target, whichever is more


class Trial(NamedTuple):
    misses: Array  # the distance from the target at each time asked for
    spend: float  # the furthest that the spend goes from zero, with fines or without


class Loop(Protocol):
    """A closed loop at its starting state, whose knobs are still to be set."""

    weights: tuple[float, float]  # for a peak limit: the weight preferred, and the furthest from it worth trying

    @property
    def scales(self) -> Scales: ...

    def stiffness(self, weight: float) -> float:
        """The squared frequency of the behaviour loop at a gain of 1."""

    def unrest(self, gain: float, damping: float) -> float:
        """The part of L(0) that comes from behaviour. Gain and damping touch the guarantee through this alone."""

    def guarantees(self, weight: float, unrest: float) -> bool: ...

    def excess(self, weight: float, unrest: float) -> float:
        """The guarantee over the peak limit; infinite when there is none."""

    def refusal(self, weight: float, unrest: float) -> str:
        """Why the limit cannot be certified, given the knobs that come closest."""

    def trial(self, knobs: Knobs, times: Array) -> Trial: ...


def tune(loop: Loop, policy: PolicyKeys) -> Knobs:
    @cache
    def weight_for(unrest: float) -> Weight:
        if policy.weight:
            return Weight(policy.weight, True)
        return weight_for_limit(lambda weight: loop.excess(weight, unrest), *loop.weights)

    def knobs_for(gain: float, damping: float) -> Knobs | None:
        weight = weight_for(loop.unrest(gain, damping))
        return Knobs(weight.value, gain, damping) if weight.meets_limit else None

    # The highest gain and the lowest damping give the tightest guarantee: if they miss the limit, all others do.
    gain, damping = policy.fixed_gain, policy.fixed_damping
    tightest = gain or HIGHEST_GAIN, rounded(loop.scales.pace / 4, 2) if damping is None else damping
    safest = knobs_for(*tightest)
    if safest is None:
        unrest = loop.unrest(*tightest)
        raise InputError(loop.refusal(weight_for(unrest).value, unrest))
    if gain is not None and damping is not None:
        return safest
    return _search(loop, policy, safest, knobs_for)


def _search(loop: Loop, policy: PolicyKeys, safest: Knobs, knobs_for: Callable[[float, float], Knobs | None]) -> Knobs:
    pace, stiffness = loop.scales.pace, loop.stiffness(safest.weight)
    times = np.geomspace(1, loop.scales.horizon, 600)

    def pair(speed: float, drag: float) -> tuple[float, float]:
        """The gain and damping with which shares respond at 2^speed times the pace, and q decays at 2^drag times."""
        damping = rounded(pace * 2 ** min(max(drag, -2), 6), 2) if policy.fixed_damping is None else safest.damping
        gain = pace * 2**speed * max(damping, pace) / stiffness if stiffness else 1.0
        return policy.fixed_gain or rounded(min(gain, HIGHEST_GAIN), 2), damping

    @cache
    def judge(gain: float, damping: float) -> tuple[float, Knobs | None]:
        knobs = knobs_for(gain, damping)
        return (_score(loop, knobs, times) if knobs else math.inf), knobs

    def score(point: tuple[float, float]) -> float:
        return judge(*pair(*point))[0]

    best = min(product((0.0, 2.0, -2.0, 4.0), (2.0, 0.0, 4.0)), key=score)
    # A tight limit, from shares that are off the target's strategies, may need a gain above all of these.
    while judge(*pair(*best))[1] is None and best[0] < 60:
        best = (best[0] + 1, best[1] - 1)
    for stride in (1.0, 0.5):
        for _ in range(6):
            speed, drag = best
            moves = [(speed + stride, drag), (speed - stride, drag), (speed, drag + stride), (speed, drag - stride)]
            if score(candidate := min(moves, key=score)) >= 0.99 * score(best):
                break
            best = candidate
    return judge(*pair(*best))[1] or safest


def _score(loop: Loop, knobs: Knobs, times: Array) -> float:
    """The settling day, marked up for spending. Lower is better."""
    try:
        trial = loop.trial(knobs, times)
    except ComputationError:
        return 1e300
    # A band a little narrower than the real one keeps the search from a run that only grazes the edge.
    band = 0.9 * BAND
    settled = first_settled(trial.misses, band)
    if settled is None:
        days = times[-1] * (1 + math.log1p(min(trial.misses[-20:].max(), 1e6) / band))
    else:
        days = times[settled]
    swing = trial.spend / loop.scales.spend if loop.scales.spend else 0.0
    markup = (1 + 0.1 * swing) * max(1.0, swing / TAME_SPEND) ** 2
    guaranteed = loop.guarantees(knobs.weight, loop.unrest(knobs.gain, knobs.damping))
    return float(days * markup * (1 if guaranteed else 1e6))
