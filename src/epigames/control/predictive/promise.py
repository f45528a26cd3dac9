"""The numbers that sum up the predictive planner and its test."""

from pydantic import Field

from epigames.simulation.summary import Record

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
CONFIDENCE = 0.95
LEAST_FAILURES = 50  # that the accepted risk would give among the test's worlds


class TunedPolicy(Record):
    """The policy as it is run, with its caution. With a budget, the limit is the one that was found."""

    bed_limit: float | None
    peak_limit: float | None
    budget: float | None
    risk: float
    caution: float
    review_days: float
    limits: dict[str, float] | None = None  # people, by compartment
    hold_days: float | None = None


class Score(Record):
    """How a policy fared in the test's worlds."""

    exceeded: int
    chance_at_most: float  # one-sided at 95%, by Clopper and Pearson's method
    met: bool
    mean_spend: float  # per person, from the first review to the end
    spend: tuple[float, ...]  # at each of QUANTILES
    peak: tuple[float, ...]  # of the first limit's quantity


class Alternative(Score):
    """A simpler policy, tuned and tested in the same worlds as the planner."""

    name: str  # "no policy", "constant reward" or "on-off trigger"
    rewards: dict[str, float]
    threshold: float | None  # the count for each review period at which a trigger pays
    median: tuple[float, ...]  # of the limited quantity, by day


class Trait(Record):
    """One uncertain key, in the worlds with the highest peaks and in all."""

    key: str
    worst: float  # the median
    overall: float
    rank: float  # the share of all worlds that lie below the worst ones' median


class CostPoint(Record):
    """What it costs to hold another limit."""

    limit: float
    mean_spend: float


class LimitScore(Record):
    """How one limit fared, where there are several."""

    limit: float
    exceeded: int
    peak: tuple[float, ...]  # at each of QUANTILES
    fan: tuple[tuple[float, ...], ...]
    unpaid_exceeded: int  # with no policy
    unpaid_peak: float  # the median


class Promise(Score):
    """The planner's test: by simulation, and no proof. With several limits, a world fails if it exceeds any."""

    limit: float
    worlds: int
    tuning_worlds: int  # others, which the test never sees
    first_review: float  # the day
    rates_exact: bool  # nothing is uncertain but the counts
    feasible: bool  # whether any rewards that were tried hold the limit at the accepted risk
    lowest_limit: float
    fan: tuple[tuple[float, ...], ...]  # the limited quantity at each of QUANTILES, by day from `first_review`
    spend_histogram: tuple[tuple[float, ...], tuple[int, ...]]  # the bins' edges, and the worlds in each
    alternatives: tuple[Alternative, ...]
    worst_worlds: int  # those over the limit, or if they are too few the ten highest
    worst_peak_day: float  # their median
    traits: tuple[Trait, ...]
    cost_curve: tuple[CostPoint, ...] = ()
    by_limit: dict[str, LimitScore] = Field(default_factory=dict)  # by key, where there are several
    without_holding: Score | None = None  # the same planner, free to lower a reward at any review


def chance_at_most(exceeded: int, worlds: int) -> float:
    """Clopper and Pearson's upper bound on the chance of exceeding, after so many of so many worlds did."""
    from scipy.special import betaincinv

    return float(betaincinv(exceeded + 1, worlds - exceeded, CONFIDENCE)) if exceeded < worlds else 1.0
