"""The search behind "auto": quick simulations of settings, for those that settle soonest at a sane cost.

docs/mathematics.md describes the score. Money is counted in the dearest strategy's cost, so its unit does not matter.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.loop import Loop, Tuning
from epigames.control.lyapunov.settling import BAND, first_settled
from epigames.control.lyapunov.trial import ON_BUDGET, Schedule, Trial
from epigames.control.lyapunov.weight import Weights
from epigames.errors import ComputationError
from epigames.wording import rounded

TAME_SWING = 2.0  # a spend up to this multiple of the usual is not held against a policy
TAME_MEAN = 1.35  # nor is an average up to this multiple of the budget
FAR_MORE = 2.0  # an average of this multiple of the budget is far more than it
NOTICEABLE = 1.001  # a peak or a count of infections this much higher than with no policy is higher
LEAST_WINDOW = 730.0  # days over which the spend is averaged
MOST_REVIEWS = 1_500  # of a moving target, in all the trials of a search
FAILED = 1e200


class Point(NamedTuple):
    """Settings, as powers of 2 of their natural sizes."""

    gain: float = 0.0
    damping: float = 2.0
    penalty: float = 0.0
    weight: float = math.inf  # or as near to that as the limit allows; infinite for the model's preferred weight
    interval: float = 0.0


LOWEST, HIGHEST = Point(-12, -2, -8, -6, -3), Point(16, 6, 4, 5, 3)


class Verdict(NamedTuple):
    """What a trial showed. The spends are per day."""

    score: float  # lower is better
    point: Point
    tuning: Tuning
    settles: float | None = None
    mean_spend: float = math.inf  # the highest average from day 0, over two years or more
    peak_spend: float = math.inf
    peak: float = math.inf


class Search:
    def __init__(self, loop: Loop, policy: PolicyKeys, moving: bool = False) -> None:
        self.loop, self.policy, self.moving, self.scales = loop, policy, moving, loop.scales
        self.times = np.geomspace(1, self.scales.horizon, 600)
        self.budget = max(policy.budget, self.scales.spend / 10)
        self.schedule = Schedule(self.times, np.diff(self.times, prepend=0.0), math.pi / self.scales.pace, self.budget)
        self.best_score, self.reviews = math.inf, 0.0
        self.weights = Weights(loop.excess, *loop.weights)
        self.certified, self._judged = cache(self._certified), cache(self._judge)
        free = {
            "gain": policy.fixed_gain is None,
            "damping": policy.fixed_damping is None,
            "penalty": policy.is_tuned and policy.penalty is None and (loop.penalises or moving),
            "weight": moving,
            "interval": moving,
        }
        self.free = [name for name in free if free[name]]

    # From a point to settings

    def _in_money(self, amount: float) -> float:
        return rounded(self.scales.money * rounded(amount / self.scales.money * (1 + 1e-9), 2), 9)

    def _meets(self, weight: float, storage: float) -> bool:
        return self.policy.peak_limit is None or self.loop.excess(weight, storage) <= 1

    def settings(self, point: Point) -> Tuning:
        """With the weight that the limit would allow if behaviour added nothing to L."""
        policy, scales, pace = self.policy, self.scales, self.scales.pace
        at = Point(*map(min, map(max, point, LOWEST), HIGHEST))
        weight = policy.weight or rounded(scales.weight * 2**at.weight, 3)
        if not (policy.weight or self.moving or (point.weight < math.inf and self._meets(weight, 0.0))):
            weight = self.weights.exact(0.0).value if policy.peak_limit else weight
        damping = rounded(pace * 2**at.damping, 2) if policy.fixed_damping is None else policy.fixed_damping
        stiffness = self.loop.stiffness(weight)
        gain = pace * 2**at.gain * max(damping, pace) / stiffness if stiffness else scales.money
        penalty = policy.penalty or self.loop.default_penalty
        if policy.is_tuned and policy.penalty is None and penalty:
            natural = min((self.budget or scales.money) / 4, 8 * pace / (scales.leaving or 1e-300))
            penalty = max(self._in_money(natural * 2**at.penalty), self.loop.least_penalty)
        interval = math.ceil(max(2**at.interval / pace, scales.horizon / 200)) if self.moving else None
        return Tuning(weight, policy.fixed_gain or self._in_money(gain), damping, penalty, interval)

    def _certified(self, point: Point, roughly: bool = False) -> Tuning | None:
        """The settings, if they meet the limit. A trial's weight may be a little safer than it need be."""
        tuning = self.settings(point)
        if self.moving:
            return tuning if self.loop.moving_floor(tuning) <= self.policy.peak_limit else None
        if self.policy.peak_limit is None:
            return tuning
        storage = self.loop.storage_term(tuning)
        if point.weight < math.inf and self._meets(tuning.weight, storage):
            return tuning
        if roughly:
            weight = self.weights.rough(storage)
        else:
            weight = exact.value if (exact := self.weights.exact(storage)).meets_limit else None
        return tuning._replace(weight=weight) if weight else None

    def ever_safer(self) -> Iterator[Point]:
        """From the natural settings to those with the tightest guarantee: a high gain, little damping and penalty."""
        for step in range(int(HIGHEST.gain) + 1):
            weight = min(1 + step / 2, HIGHEST.weight) if self.moving else math.inf
            yield Point(step, max(2 - step / 2, LOWEST.damping), -step / 2, weight)

    # How good they are

    def _baseline(self, at_once: bool) -> Trial | None:
        try:
            return self.loop.baseline(self.schedule, at_once)
        except ComputationError:
            return None

    @cached_property
    def peak_without_policy(self) -> float:
        return trial.peak if (trial := self._baseline(at_once=False)) else 1.0

    @cached_property
    def settles_at_once(self) -> float | None:
        trial = self._baseline(at_once=True)
        return None if not trial or (row := first_settled(trial.misses)) is None else float(self.times[row])

    def judge(self, point: Point) -> Verdict | None:
        tuning = self.certified(point, True) if self.reviews < MOST_REVIEWS else None
        return self._judged(tuning)._replace(point=point) if tuning else None

    def _judge(self, tuning: Tuning) -> Verdict:
        # Unless the spend has a limit, both kinds of rewards are judged alike, and so steer alike.
        times, cap = self.times, self.policy.spend_limit
        try:
            trial = self.loop.trial(
                tuning, self.schedule, not cap or self.policy.rewards == "subsidy-only", self.best_score
            )
        except ComputationError:
            self.reviews += min(self.best_score, times[-1]) / (tuning.interval or math.inf)
            return Verdict(FAILED * (1 + tuning.gain / self.scales.money + tuning.damping), Point(), tuning)
        self.reviews += min(trial.arrives, times[-1]) / (tuning.interval or math.inf)
        # A band a little narrower than the real one keeps the search from a run that only grazes the edge.
        band = 0.97 * BAND
        settled = first_settled(trial.misses, band)
        if settled is None:
            days = times[-1] * (1 + math.log1p(min(trial.misses[-20:].max(), 1e6) / band))
        elif settled:
            days = np.interp(band, trial.misses[[settled, settled - 1]], times[[settled, settled - 1]])
        else:
            days = times[0]
        mean = float(np.abs(np.cumsum(trial.spent) / times)[times >= LEAST_WINDOW].max())
        swing, dearness = trial.swing / (self.scales.spend or math.inf), mean / (self.budget or math.inf)
        markup = (1 + swing / 40) * max(1.0, swing / TAME_SWING) ** 2 * max(1.0, dearness / TAME_MEAN) ** 4
        markup *= (
            max(1.0, float(trial.spent[-1] / self.schedule.spans[-1]) / (ON_BUDGET * self.budget or math.inf)) ** 3
        )
        if trial.peak > NOTICEABLE * self.peak_without_policy:
            markup *= 1.5 * min(trial.peak / self.peak_without_policy, 1e6) ** 4
        if cap and trial.peak_spend > cap * (1 + 1e-12):
            markup *= 1e6 * min(trial.peak_spend / cap, 1e6) ** 20
        if not (self.moving or self.loop.guarantees(tuning.weight, self.loop.storage_term(tuning))):
            markup *= 1e6
        settles, self.best_score = None if settled is None else float(days), min(self.best_score, days * markup)
        return Verdict(min(float(days * markup), FAILED), Point(), tuning, settles, mean, trial.peak_spend, trial.peak)

    def is_dear(self, found: Verdict) -> bool:
        return found.mean_spend > FAR_MORE * self.budget > 0 or found.peak_spend > (self.policy.spend_limit or math.inf)

    def is_slow(self, found: Verdict) -> bool:
        """Far slower than the epidemic itself."""
        at_once = self.settles_at_once
        return at_once is not None and (found.settles or math.inf) > 2 * at_once + 365

    def is_poor(self, found: Verdict) -> bool:
        return self.is_dear(found) or self.is_slow(found) or found.peak > 1.01 * self.peak_without_policy

    # The search

    def _best_of(self, points: Iterable[Point]) -> Verdict | None:
        return min(filter(None, map(self.judge, points)), key=lambda found: found.score, default=None)

    def best(self) -> Verdict | None:
        """None if no settings meet the limit."""
        if self.moving:
            starts = [Point(g, 2, 0, w, i) for g, w, i in product((0, 2), (1, 0, 2, 3, -1), (-0.5, 1))]
        else:
            starts = [Point(gain, damping) for gain, damping in product((0, 2, -2, 4), (2, 0, 4))]
            # The settling day jumps with each swing that leaves the band, so the gain has narrow valleys.
            starts += [Point(gain, 3) for gain in (-1, -0.5, 0.5, 1, 1.5, 2.5, 3)]
        ranked = sorted(filter(None, map(self.judge, starts)), key=lambda found: found.score)
        ranked = ranked or list(islice(filter(None, map(self.judge, self.ever_safer())), 1))
        # A second descent begins at the best start in another valley, unless that is far behind.
        others = [each for each in ranked if abs(each.point.gain - ranked[0].point.gain) >= 1 and not self.moving]
        chosen = ranked[:1] + [each for each in others[:1] if each.score < 1.5 * ranked[0].score]
        return min((self.polished(each, self.free) for each in chosen), key=lambda found: found.score, default=None)

    def with_other_weights(self, found: Verdict) -> Verdict | None:
        """The best among all the weights that meet the limit, and not only the model's preferred one."""
        start = self._best_of(
            found.point._replace(weight=weight, gain=gain)
            for weight, gain in product((3, 1, -1, -3), {found.point.gain, 0.0})
        )
        return start and self.polished(start, [*self.free, "weight"])

    def polished(self, found: Verdict, free: Sequence[str]) -> Verdict:
        """A pattern search: step along each setting for as long as that helps, with ever shorter steps."""
        for stride in (1.0, 0.5) if self.moving else (2.0, 1.0, 0.5, 0.25):
            for _ in range(5):
                before = found
                for name, step in product(free, (stride, -stride)):
                    near = self.judge(found.point._replace(**{name: getattr(found.point, name) + step}))
                    found = near if near and near.score < 0.995 * found.score else found
                if found is before:
                    break
        return found
