"""One review: from the counts so far to the rewards. `advise` and every simulated world go through this."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Count
from epigames.control.predictive.offers import Offers
from epigames.control.predictive.planner import Aim, Decision, Planner
from epigames.estimation.filtering.ensemble import Outbreaks, Reportable, drawn
from epigames.estimation.filtering.filter import Comparison, Filter
from epigames.estimation.observations import date_of
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason

MEMBERS = 48
ALIKE_MEMBERS = 16  # where nothing is uncertain
CONTRADICTING = 3.0  # standard deviations
RECENT_DAYS = 56  # within which a contradicting count is worth a warning
AT_AN_END = 1.5  # a normal score: the last 7% of a range


def new_filter(
    spec: OutbreakSpec, members: int, seed: int = 0, even: bool = True, logged: bool = False
) -> Filter[Outbreaks]:
    """What is known on day 0: the scenario and its ranges."""
    ensemble = drawn(spec, members, np.random.default_rng([spec.reviews.seed, seed]), even)
    ensemble.keep_log(0 if logged else None)
    return Filter(ensemble, spec.dispersion, spec.reviews.seed + seed)


def contradictions(spec: OutbreakSpec, compared: Sequence[Comparison]) -> list[str]:
    """A warning, if a count of the last eight weeks was one that the model gave less than one chance in 300."""
    recent = [each for each in compared if each.observed.end > compared[-1].observed.end - RECENT_DAYS]
    if not (surprises := [each for each in recent if abs(each.surprise[0]) > CONTRADICTING]):
        return []
    count, expected, surprise = surprises[-1]
    earlier = len(surprises) - 1 or None
    date = date_of(spec, count.end + spec.report_delay(count.kind))
    numbers = {"count": count.values[0], "expected": expected[0], "higher": bool(surprise[0] > 0)}
    return [Reason("contradicted", date=date, kind=count.kind, earlier=earlier, **numbers)]


def strained_ranges(ensemble: Reportable) -> list[str]:
    """A warning for each key whose estimate the counts have pushed to an end of its range."""
    medians = {key: np.median(scores) for key, scores in ensemble.scores().items()}
    return [
        Reason("range_strained", key=key, high=bool(score > 0))
        for key, score in medians.items()
        if abs(score) > AT_AN_END
    ]


class Reviewer:
    """The filter and the planner together. It is given counts and remembers what it paid, and knows nothing else."""

    def __init__(self, estimate: Filter[Outbreaks], planner: Planner, offers: Offers) -> None:
        self.estimate = estimate
        self.planner = planner
        self.offers = offers

    @classmethod
    def of(cls, spec: OutbreakSpec, aim: Aim, counts: Sequence[Count], first_review: float) -> Self:
        """A reviewer of one world, which has seen these counts and what was paid before its first review."""
        is_uncertain = bool(spec.distributions or spec.disease.drift or counts)
        estimate = new_filter(spec.believed, MEMBERS if is_uncertain else ALIKE_MEMBERS)
        at_first = estimate.ensemble.central()
        estimate.assimilate(counts)
        cap = 0.0 if spec.planned.budget == 0 else spec.reviews.reward_cap or math.inf
        offers = Offers((1, len(spec.labels)), spec.planned.hold_days or 0, cap)
        for day, rewards in estimate.ensemble.payments_before(first_review):
            offers.record(day, rewards)
        return cls(estimate, Planner(estimate.ensemble.choices(), spec.reviews, aim, at_first), offers)

    def for_worlds(self, count: int) -> Self:
        """A copy for each of so many worlds."""
        first = np.zeros(count, int)
        return type(self)(self.estimate.select(first), self.planner, self.offers.select(first))

    def decide(self, day: float, least_effort: float = 0.0) -> Decision:
        """What to offer from that day on. Nothing is remembered until `pay` is called."""
        today = self.estimate.ensemble.copy()
        today.advance(day)
        if (choices := today.choices()) is not self.planner.choices:  # such as after schools have closed
            self.planner = Planner(choices, today.spec.reviews, self.planner.aim, self.planner.at_first)
        effort, wanted = self.planner.decide(today, self.estimate.alarm, self.estimate.bias, least_effort)
        return Decision(effort, self.offers.announced(day, wanted, self.planner.rule.costs))

    def learn(self, counts: Sequence[Count]) -> None:
        """Learn from those of the counts that begin after what it knows already."""
        self.estimate.assimilate([count for count in counts if count.begin >= self.estimate.ensemble.day])

    def pay(self, day: float, rewards: Array) -> Array:
        self.estimate.ensemble.pay(day, rewards)
        self.offers.record(day, rewards)
        return rewards

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        """Learn from the `counts` that have come in since the last review, and then decide and pay."""
        self.learn(counts)
        return self.pay(day, self.decide(day).rewards)
