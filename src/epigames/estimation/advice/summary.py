"""The `summary.json` of the predictive planner's advice."""

import datetime

from pydantic import Field

from epigames.control.lyapunov.summary import Assumption
from epigames.control.predictive.promise import QUANTILES, TunedPolicy
from epigames.estimation.advice.effect import CountsAhead
from epigames.estimation.advice.mechanism import Projection
from epigames.simulation.summary import Heading, Record

FAR_DAYS = 182  # that `chance_unpaid` looks ahead


class LimitOutlook(Record):
    """One limited quantity, over the days that the planner looks ahead."""

    chance: float  # of exceeding the limit
    fan: tuple[tuple[float, ...], ...]  # at each of QUANTILES, on each of the advice's `outlook_days`

    @property
    def median_today(self) -> float:
        return self.fan[QUANTILES.index(0.5)][0]


class Outlook(LimitOutlook):
    """The coming weeks. With several limits, its chance is of exceeding any, and its fan is that of the first."""

    by_limit: dict[str, LimitOutlook] = Field(default_factory=dict)  # by key, where there are several


class Reported(Record):
    """A count that the advice rests on."""

    kind: str
    day: float
    days: float
    count: float
    expected: float  # before it was seen


class Earlier(Record):
    """The advice before this one, in a weekly routine."""

    date: datetime.date
    chance: float  # of exceeding the limit with no rewards
    rewards: dict[str, float]
    paid: dict[str, float]  # what the scenario says was paid on that date


class OutbreakAdvice(Heading):
    """This period's rewards, and what the next weeks hold with and without them."""

    command: str = "advise"
    today: datetime.date | None
    period_days: float
    data_days_old: float | None
    rewards: dict[str, float]
    expected_spend: float  # per person per day, over the period
    infected: float
    shares: dict[str, float]
    stage: dict[str, float | TunedPolicy]  # the `day` and the `policy`
    projection: Projection
    assumptions: tuple[Assumption, ...]
    policy: TunedPolicy
    extra_caution: float  # after counts that were surprisingly high
    outlook_days: tuple[float, ...]
    with_rewards: Outlook
    without_rewards: Outlook
    chance_unpaid: float  # of exceeding the limit within half a year, with no rewards
    estimates: dict[str, tuple[float, float, float]]  # of each uncertain key: 5%, the median and 95%
    counts: tuple[Reported, ...]
    forecast: CountsAhead | None = None
    action_spend: float = 0.0  # the part of `expected_spend` that the scenario's actions take
    population: int | None = None
    held_until: datetime.date | None = None  # under policy.hold_days, the last day of the offers that are new
    held_spend: float | None = None  # per person: what they commit to until then
    cost: float | None = None  # of the daily rewards over the period, for everyone
    admissions_averted: float | None = None  # by this period's rewards alone, within `averted_days`: a mean
    averted_days: int | None = None
    chance_with_strongest: float | None = None  # where the advice leaves too high a chance, and more could be paid
    earlier: Earlier | None = None
