"""The epidemic model after it has followed the counts, and whether it could follow them.

An ensemble is many copies of the model, its "members", each with its own values of the uncertain keys. To "follow" the
counts, a filter runs the members forward, and moves them towards each count in turn. The "target" is the series that
is to be forecast.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.control.predictive.ensemble import Count
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.ensemble import Outbreaks, Reportable
from epigames.estimation.filtering.filter import Comparison, Filter
from epigames.estimation.filtering.reviewer import new_filter
from epigames.estimation.forecasting.target import Target
from epigames.estimation.observations import counted
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason

MEMBERS = 256  # more than the predictive planner's ensemble has, so that a small chance shows
# An ensemble can follow several simulated epidemics, or "worlds", at once, and its arrays are by world and member.
ONLY_WORLD = 0  # real counts are a single world


class _Fading(NamedTuple):
    """Trust in the model falls from all to none between these two numbers of standard deviations."""

    full_trust: float
    no_trust: float

    def trust_at(self, deviations: float) -> float:
        return float(np.interp(deviations, (self.full_trust, self.no_trust), (1, 0)))


# Strain is how far the counts have pushed an uncertain key's estimate from the middle of its range.
STRAIN = _Fading(full_trust=1.75, no_trust=2.75)
# Bias is how far the last counts, taken together, lie to one side of what the model expected.
BIAS = _Fading(full_trust=3.5, no_trust=5.5)
BIAS_COUNTS = 6  # how many counts are "the last"
LOST = 0.5  # with no more trust than this, the model has lost the counts


class Followed(NamedTuple):
    """The model's ensemble once the filter has taken in the counts."""

    ensemble: Outbreaks  # on the day of the last count
    compared: Sequence[Comparison]  # each count beside what the model expected of it
    trust: float  # from 0 to 1
    infected: dict[float, float]  # the mean share, on day 0 and after each count


class _Recording(Filter[Outbreaks]):
    """A filter that notes the mean prevalence after each count.

    A log of every day would take longer than the filter itself.
    """

    def __init__(self, fresh: Filter[Outbreaks]) -> None:
        super().__init__(fresh.ensemble, fresh.dispersion, fresh.seed)
        self.infected = {0.0: float(self.ensemble.prevalence().mean())}

    def _update(self, count: Count) -> Comparison:
        compared = super()._update(count)
        self.infected[count.end] = float(self.ensemble.prevalence().mean())
        return compared


def follow_counts(spec: OutbreakSpec, counts: Sequence[Count], seed: int = 0) -> Followed:
    """Run a new filter through these counts."""
    follower = _Recording(new_filter(spec, MEMBERS, seed))
    compared = follower.assimilate(counts)
    return Followed(follower.ensemble, compared, trust_in(follower.ensemble, compared), follower.infected)


def follow(spec: OutbreakSpec, target: Target, seed: int) -> Followed:
    """Run a new filter through the target's weeks, and through any other counts up to its last."""
    if target.is_share:
        # A share of visits does not say how many people are ill, so the model has nothing to follow.
        return follow_counts(spec, [])._replace(trust=0.0)
    counts = []
    # A census says how many are in hospital on a day. It is a level, and has no weekly totals to follow.
    if not target.is_census:
        usable = counted(spec, target.kind, warnings=[])  # only the days are wanted, so its warnings are dropped
        first_usable_day = usable.begin.min(initial=math.inf)
        counts += target.counts(after=first_usable_day)
    if target.is_census or len(spec.counts) > 1:
        # Add all that the target's weeks do not cover: any census, and the other kinds of count.
        known, _ = known_counts(spec, target.last)
        counts += [count for count in known if count.is_level or count.kind != target.kind]
    return follow_counts(spec, counts, seed)


def _strains(ensemble: Reportable) -> dict[str, float]:
    """Where each uncertain key's estimate lies in its range, as a normal score.

    That is the standard normal value at the same quantile: 0 is the middle, and 2 is past about 98% of the range.
    The start is left out, because the counts soon forget it.
    """
    return {key: float(np.median(scores)) for key, scores in ensemble.scores().items() if key != "start.infected"}


def trust_in(ensemble: Reportable, compared: Sequence[Comparison]) -> float:
    """How far the model can be trusted, from 0 to 1: less if it strains a range or keeps missing to one side."""
    strain = max(map(abs, _strains(ensemble).values()), default=0.0)
    # Each surprise is a count's miss in standard deviations. A sum of n independent ones has a deviation of √n.
    surprises = [each.surprise[ONLY_WORLD] for each in compared[-BIAS_COUNTS:]]
    bias = abs(sum(surprises)) / math.sqrt(BIAS_COUNTS)
    return min(STRAIN.trust_at(strain), BIAS.trust_at(bias))


def lost_warnings(spec: OutbreakSpec, ensemble: Reportable, compared: Sequence[Comparison]) -> list[str]:
    """A warning, if the scenario's ranges cannot hold the counts."""
    if trust_in(ensemble, compared) > LOST:
        return []
    strained = {key: score for key, score in _strains(ensemble).items() if abs(score) > STRAIN.full_trust}
    # Each strained key, with the end of its range that the counts push against.
    ends = [f"{key} ({'up' if score > 0 else 'down'})" for key, score in strained.items()]
    return [Reason("ranges_too_narrow", population=spec.head_count, ends=ends or None)]
