"""The space in which "auto" searches: from a point in it to settings, and to a weight that meets the peak limit.

Money is counted in the dearest strategy's cost, so its unit does not matter.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from epigames import wording
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.weight import Weights

# A step of the search changes one setting, so the others are rounded again and again.
rounded = lru_cache(maxsize=1024)(wording.rounded)

PREFERRED = math.inf  # as a point's weight: the model's preferred one


class Point(NamedTuple):
    """Settings, as powers of 2 of their natural sizes."""

    gain: float = 0.0
    damping: float = 2.0
    penalty: float = 0.0
    weight: float = PREFERRED  # or as near to that as the limit allows
    interval: float = 0.0


LOWEST = Point(gain=-12, damping=-2, penalty=-8, weight=-6, interval=-3)
HIGHEST = Point(gain=16, damping=6, penalty=4, weight=5, interval=3)


class Space:
    """The settings that a policy leaves open, with a fixed target or a `moving` one."""

    def __init__(self, loop: Loop, policy: PolicyKeys, budget: float, moving: bool) -> None:
        self.loop = loop
        self.policy = policy
        self.budget = budget
        self.moving = moving
        self.scales = loop.scales
        self.weights = Weights(loop.excess, *loop.weights)
        self.certified = cache(self._certified)
        self._stiffness = cache(loop.stiffness)
        self.tunes_penalty = policy.is_tuned and policy.penalty is None
        is_free = {
            "gain": policy.fixed_gain is None,
            "damping": policy.fixed_damping is None,
            "penalty": self.tunes_penalty and (loop.penalises or moving),
            "weight": moving,
            "interval": moving,
        }
        self.free = [name for name in Point._fields if is_free[name]]  # the coordinates along which a search steps

    def ever_safer(self) -> Iterator[Point]:
        """Points from the natural settings to the tightest guarantee: a high gain, and little damping and penalty."""
        for step in range(int(HIGHEST.gain) + 1):
            yield Point(
                gain=step,
                damping=max(2 - step / 2, LOWEST.damping),
                penalty=-step / 2,
                weight=min(1 + step / 2, HIGHEST.weight) if self.moving else PREFERRED,
            )

    @property
    def safest(self) -> Point:
        """The point with the tightest guarantee. If it does not meet the limit, none does."""
        *_, last = self.ever_safer()
        return last

    def settings(self, point: Point) -> Tuning:
        """The settings at a point, with the weight that the limit would allow if behaviour added nothing to L."""
        clipped = Point(*map(min, map(max, point, LOWEST), HIGHEST))
        weight = self._weight(clipped.weight, is_chosen=point.weight != PREFERRED)
        damping = self._damping(clipped.damping)
        gain = self._gain(clipped.gain, weight, damping)
        return Tuning(weight, gain, damping, self._penalty(clipped.penalty), self._interval(clipped.interval))

    def _certified(self, point: Point, roughly: bool = False) -> Tuning | None:
        """The settings at a point, if some weight lets them meet the limit.

        `roughly` allows a weight a little safer than it need be, which is quicker to find and enough for a trial.
        """
        tuning = self.settings(point)
        if self.moving:
            return tuning if self.loop.moving_floor(tuning) <= self.policy.peak_limit else None
        if self.policy.peak_limit is None:
            return tuning
        storage = self.loop.storage_term(tuning)
        if point.weight != PREFERRED and self._meets_limit(tuning.weight, storage):
            return tuning
        if roughly:
            weight = self.weights.rough(storage)
            return tuning._replace(weight=weight) if weight else None
        exact = self.weights.exact(storage)
        return tuning._replace(weight=exact.value) if exact.meets_limit else None

    def _meets_limit(self, weight: float, storage: float) -> bool:
        return self.loop.excess(weight, storage) <= 1

    # Each setting, from its power of 2

    def _weight(self, power: float, is_chosen: bool) -> float:
        if self.policy.weight:
            return self.policy.weight
        weight = rounded(self.scales.weight * 2**power, digits=3)
        if self.moving or not self.policy.peak_limit or (is_chosen and self._meets_limit(weight, storage=0.0)):
            return weight
        return self.weights.exact(0.0).value

    def _damping(self, power: float) -> float:
        given = self.policy.fixed_damping
        return rounded(self.scales.pace * 2**power, digits=2) if given is None else given

    def _gain(self, power: float, weight: float, damping: float) -> float:
        """The natural gain makes behaviour respond at the epidemic's own pace."""
        if self.policy.fixed_gain:
            return self.policy.fixed_gain
        pace = self.scales.pace
        stiffness = self._stiffness(weight)
        return self._in_money(pace * 2**power * max(damping, pace) / stiffness if stiffness else self.scales.money)

    def _penalty(self, power: float) -> float:
        """The natural penalty empties a strategy quickly, unless that would take more than a quarter of the budget."""
        untuned = self.policy.penalty or self.loop.default_penalty
        if not (self.tunes_penalty and untuned):
            return untuned
        affordable = (self.budget or self.scales.money) / 4
        quick = 8 * self.scales.pace / (self.scales.leaving or 1e-300)
        return max(self._in_money(min(affordable, quick) * 2**power), self.loop.least_penalty)

    def _interval(self, power: float) -> int | None:
        return math.ceil(max(2**power / self.scales.pace, self.scales.horizon / 200)) if self.moving else None

    def _in_money(self, amount: float) -> float:
        """An amount, rounded to two digits in the search's unit of money. The nudge keeps round-off from a tie."""
        unit = self.scales.money
        return rounded(unit * rounded(amount / unit * (1 + 1e-9), digits=2), digits=9)
