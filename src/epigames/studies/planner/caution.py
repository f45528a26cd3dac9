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
MOST_ROUNDS = 4
BUDGET_ROUNDS = 7
FIRST_CAUTION, MOST_CAUTION = 2.5, 20.0
CLOSE = 0.03  # in the log of the level that is held
USUAL_SLOPE = 0.07  # by which a unit of caution lowers that log
HEADROOM = 1.05  # of the lowest limit, over the peaks under the strongest rewards


class Tuned(NamedTuple):
    limit: float
    caution: float
    feasible: bool
    lowest_limit: float
    unpaid_peak: float  # the limit that holds with no rewards

    @property
    def aim(self) -> Aim:
        return Aim(self.limit, self.caution)


def worlds_in_test(policy: PredictivePolicy) -> int:
    """A smaller risk needs more worlds to show it."""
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
    return float(np.quantile(peaks, 1 - tuned_risk(policy) * np.array([0.85, 1.0, 1.15, 1.3])).mean())


def least_caution(overshoot: Callable[[float], float]) -> float:
    """Where `overshoot`, which falls as the caution rises, comes to zero. Each call of it is dear."""
    tried: list[tuple[float, float]] = []
    caution = FIRST_CAUTION
    for _ in range(MOST_ROUNDS):
        gap = overshoot(caution)
        tried.append((caution, gap))
        enough = [each for each in tried if each[1] <= 0]
        short = [each for each in tried if each[1] > 0]
        if enough and short:
            (high, at_high), (low, at_low) = min(enough), max(short)
            ahead = low + (high - low) * at_low / (at_low - at_high)
        else:
            slope = (tried[-2][1] - gap) / (caution - tried[-2][0]) if len(tried) > 1 else USUAL_SLOPE
            ahead = caution + gap / min(max(slope, USUAL_SLOPE / 2), 2 * USUAL_SLOPE)
        ahead = min(max(ahead, 0.0), MOST_CAUTION)
        if abs(gap) < CLOSE or ahead == caution:
            return ahead
        caution = ahead
    return caution


def tune(worlds: Worlds, run: Runner) -> Tuned:
    policy, scales = worlds.spec.planned, worlds.spec.limit_scales
    nothing = np.zeros(len(worlds.spec.labels))
    peaks = [simply(worlds, Constant(each)).peak(scales) for each in (nothing, *strongest_rewards(worlds))]
    held = [held_level(each, policy) for each in peaks]
    lowest = rounded(min(HEADROOM * min(held), held[0]), 3, ROUND_CEILING)
    caution = None if isinstance(policy.caution, str) else max(policy.caution, 0.0)
    if not (limit := policy.limit):
        return Tuned(*_within_budget(worlds, run, caution, lowest, held[0]), True, lowest, held[0])
    feasible = bool(np.quantile(peaks, 1 - policy.risk, axis=1).min() <= limit)
    if caution is None:
        goal = max(limit, lowest)

        def overshoot(caution: float) -> float:
            found = run(Trial.of(worlds, Aim(limit, caution)))
            return math.log(max(held_level(found.peak(scales), policy) / goal, 1e-3))

        with run.progress("Tuning", MOST_ROUNDS * worlds.size):
            caution = 0.0 if held[0] <= limit else round(least_caution(overshoot), 2)
    return Tuned(limit, caution, feasible, lowest, held[0])


def _within_budget(worlds: Worlds, run: Runner, given: float | None, lowest: float, unpaid: float) -> Aim:
    """The lowest limit that the budget holds. Its caution is the one `given`, or else the one that it needs."""
    policy = worlds.spec.planned
    first, last = season(worlds)
    money = (policy.budget or 0.0) * (last - first)
    if not money:
        return Aim(rounded(unpaid, 3, ROUND_CEILING), 0.0)
    best = Aim(math.inf, 0.0)
    aim = Aim(math.sqrt(max(lowest, unpaid / 10) * unpaid), FIRST_CAUTION if given is None else given)
    with run.progress("Tuning", BUDGET_ROUNDS * worlds.size):
        for _ in range(BUDGET_ROUNDS):
            found = run(Trial.of(worlds, aim))
            spend = found.spend.mean() + 2 * found.spend.std() / math.sqrt(worlds.size)
            overspend = math.log(max(spend / money, 0.1))
            held = held_level(found.peak(worlds.spec.limit_scales), policy)
            overshoot = 0.0 if given is not None else math.log(max(held / aim.limit, 0.5))
            if overspend <= 0 and overshoot <= CLOSE and aim.limit < best.limit:
                best = aim
            if best is aim and overspend > -2 * CLOSE and overshoot > -CLOSE:
                break
            # The spend goes about inversely with the level that is held.
            limit = aim.limit * math.exp(0.8 * (overspend + CLOSE + overshoot))
            caution = aim.caution + (0.0 if given is not None else overshoot / -math.log(MARGIN))
            aim = Aim(min(max(limit, lowest), 3 * unpaid), min(max(caution, 0.0), MOST_CAUTION))
    best = aim if best.limit == math.inf else best
    return Aim(rounded(best.limit, 3, ROUND_CEILING), round(best.caution, 2))
