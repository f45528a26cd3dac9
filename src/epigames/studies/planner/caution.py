"""Tunes the predictive planner, in worlds that its test never sees.

The search finds the least caution at which the worlds' peaks just stay under the limit. With a budget, it finds the
lowest limit too.
"""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PredictivePolicy
from epigames.control.predictive.planner import MARGIN, Aim
from epigames.control.predictive.promise import LEAST_FAILURES, chance_at_most
from epigames.control.predictive.simple import Constant
from epigames.estimation.worlds.sample import TEST, TUNING, WORLDS, Worlds
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.studies.planner.offers import strongest_rewards
from epigames.studies.planner.trials import Runner, Trial, season, simply
from epigames.wording import rounded

ROOM_FOR_CHANCE = 1.35  # standard deviations, of the difference between the tuning's worlds and the test's
LEAST_TUNED_RISK = 0.3  # of the accepted one
MOST_ROUNDS = 5
BUDGET_ROUNDS = 7
FIRST_CAUTION = 3.5
MOST_CAUTION = 20.0
LONGEST_RISE = 5.0  # of the caution, in one round. Past the least that will do, more may change little but the cost
CLOSE = 0.03  # in the log of the level that is held
USUAL_SLOPE = 0.1  # by which a unit of caution lowers that log
LEAST_SPAN = 1.0  # units between two tries. Over less, chance hides their own slope
HEADROOM = 1.05  # of the lowest limit, over the peaks under the strongest rewards
LIMIT_DIGITS = 3  # to which a limit that was found is rounded up
NEIGHBOURING_RISKS = np.array([0.85, 1.0, 1.15, 1.3])  # times the tuned one
LEAST_RATIO = 1e-3  # of the level that is held to the goal, so that it has a log
# The spend falls as a power of the level that is held. That power is:
USUAL_ELASTICITY = 1.5  # before two tries have shown it,
LEAST_ELASTICITY = 1.0  # and after that never taken to be less than this,
MOST_ELASTICITY = 3.0  # or more than this.


class Tuned(NamedTuple):
    """What the tuning found."""

    limit: float
    caution: float
    feasible: bool
    lowest_limit: float
    unpaid_peak: float  # the limit that holds with no rewards

    @property
    def aim(self) -> Aim:
        return Aim(self.limit, self.caution)


def worlds_in_test(policy: PredictivePolicy) -> int:
    """How many worlds the test has. A smaller risk needs more worlds to show it."""
    return policy.worlds or max(WORLDS, math.ceil(LEAST_FAILURES / policy.risk))


def tuning_worlds(spec: OutbreakSpec) -> Worlds:
    return Worlds.of(spec, worlds_in_test(spec.planned) // 2, TUNING)


def testing_worlds(spec: OutbreakSpec) -> Worlds:
    return Worlds.of(spec, worlds_in_test(spec.planned), TEST)


def tuned_risk(policy: PredictivePolicy) -> float:
    """The share of the worlds that tuning lets exceed the limit: the highest with which the test will mostly pass."""
    size = worlds_in_test(policy)
    passing = max(round(size * policy.risk), 1)
    while passing and chance_at_most(passing, size) > policy.risk:
        passing -= 1
    # In square roots, a count's standard deviation is a half. The tuning has half as many worlds.
    failures = max(math.sqrt(passing) - ROOM_FOR_CHANCE * math.sqrt(3) / 2, 0) ** 2
    return max(failures / size, LEAST_TUNED_RISK * policy.risk)


def held_level(peaks: Array, policy: PredictivePolicy) -> float:
    """The level that these worlds keep to, but for the share that tuning allows. Neighbouring ranks steady it."""
    return float(np.quantile(peaks, 1 - tuned_risk(policy) * NEIGHBOURING_RISKS).mean())


class _Tried(NamedTuple):
    caution: float
    overshoot: float


def _next_caution(tried: list[_Tried]) -> float:
    """Where the overshoot should come to zero: between the nearest tries on either side, or else by its slope."""
    enough = [each for each in tried if each.overshoot <= 0]
    short = [each for each in tried if each.overshoot > 0]
    if enough and short:
        low, high = max(short), min(enough)
        return low.caution + (high.caution - low.caution) * low.overshoot / (low.overshoot - high.overshoot)
    last = tried[-1]
    slope = USUAL_SLOPE
    if len(tried) > 1 and abs(last.caution - tried[-2].caution) > LEAST_SPAN:
        before = tried[-2]
        slope = (before.overshoot - last.overshoot) / (last.caution - before.caution)
    return last.caution + last.overshoot / min(max(slope, USUAL_SLOPE / 2), 2 * USUAL_SLOPE)


def least_caution(overshoot: Callable[[float], float]) -> float:
    """The caution at which `overshoot`, which falls as the caution rises, comes to zero. Each call of it is dear."""
    tried: list[_Tried] = []
    caution = FIRST_CAUTION
    for _ in range(MOST_ROUNDS):
        gap = overshoot(caution)
        tried.append(_Tried(caution, gap))
        ahead = min(max(_next_caution(tried), 0.0), caution + LONGEST_RISE, MOST_CAUTION)
        if abs(gap) < CLOSE or ahead == caution:
            return ahead
        caution = ahead
    return caution


def tune(worlds: Worlds, run: Runner) -> Tuned:
    """Find whatever the policy leaves open: its caution, and with a budget its limit."""
    policy = worlds.spec.planned
    scales = worlds.spec.limit_scales
    nothing = np.zeros(len(worlds.spec.labels))
    peaks = [simply(worlds, Constant(each)).peak(scales) for each in (nothing, *strongest_rewards(worlds))]
    held = [held_level(each, policy) for each in peaks]
    unpaid = held[0]
    lowest = rounded(min(HEADROOM * min(held), unpaid), LIMIT_DIGITS, ROUND_CEILING)
    caution = policy.given_caution
    limit = policy.limit
    if not limit:
        aim = _within_budget(worlds, run, caution, lowest, unpaid)
        return Tuned(aim.limit, aim.caution, feasible=True, lowest_limit=lowest, unpaid_peak=unpaid)
    feasible = bool(np.quantile(peaks, 1 - policy.risk, axis=1).min() <= limit)
    if caution is None:
        goal = max(limit, lowest)

        def overshoot(caution: float) -> float:
            found = run(Trial.of(worlds, Aim(limit, caution)))
            return math.log(max(held_level(found.peak(scales), policy) / goal, LEAST_RATIO))

        with run.progress("Tuning", MOST_ROUNDS * worlds.size):
            caution = 0.0 if unpaid <= limit else round(least_caution(overshoot), 2)
    return Tuned(limit, caution, feasible, lowest, unpaid)


class _Priced(NamedTuple):
    """A level that was held, and what that cost, both in logs."""

    level: float
    spend: float


def _elasticity(tried: list[_Priced]) -> float:
    """The power of the level with which the spend falls, from the first try to the last."""
    first = tried[0]
    last = tried[-1]
    if abs(last.level - first.level) < CLOSE:
        return USUAL_ELASTICITY
    return min(max((first.spend - last.spend) / (last.level - first.level), LEAST_ELASTICITY), MOST_ELASTICITY)


def _within_budget(worlds: Worlds, run: Runner, given: float | None, lowest: float, unpaid: float) -> Aim:
    """The lowest limit that the budget holds. Its caution is the one `given`, or else the one that it needs."""
    policy = worlds.spec.planned
    first, last = season(worlds)
    money = (policy.budget or 0.0) * (last - first)
    if not money:
        return Aim(rounded(unpaid, LIMIT_DIGITS, ROUND_CEILING), caution=0.0)
    best = Aim(math.inf, caution=0.0)
    aim = Aim(math.sqrt(max(lowest, unpaid / 10) * unpaid), FIRST_CAUTION if given is None else given)
    tried: list[_Priced] = []
    with run.progress("Tuning", BUDGET_ROUNDS * worlds.size):
        for _ in range(BUDGET_ROUNDS):
            found = run(Trial.of(worlds, aim))
            standard_error = found.spend.std() / math.sqrt(worlds.size)
            spend = found.spend.mean() + 2 * standard_error
            overspend = math.log(max(spend / money, 0.1))  # this floor, and the next, keep a step short
            held = held_level(found.peak(worlds.spec.limit_scales), policy)
            overshoot = 0.0 if given is not None else math.log(max(held / aim.limit, 0.5))
            if overspend <= 0 and overshoot <= CLOSE and aim.limit < best.limit:
                best = aim
            if best is aim and overspend > -2 * CLOSE and overshoot > -CLOSE:
                break
            tried.append(_Priced(math.log(aim.limit) + overshoot, overspend))
            limit = aim.limit * math.exp(overshoot + (overspend + CLOSE) / _elasticity(tried))
            caution = aim.caution + (0.0 if given is not None else overshoot / -math.log(MARGIN))
            aim = Aim(min(max(limit, lowest), 3 * unpaid), min(max(caution, 0.0), MOST_CAUTION))
    best = aim if best.limit == math.inf else best
    return Aim(rounded(best.limit, LIMIT_DIGITS, ROUND_CEILING), round(best.caution, 2))
