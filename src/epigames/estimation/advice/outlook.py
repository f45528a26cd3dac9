"""The predictive planner's advice: this period's rewards, and what the next weeks hold with and without them."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from pydantic import Field

from epigames.arrays import Array, Integers
from epigames.control.lyapunov.summary import Assumption
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Count
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.promise import QUANTILES, TunedPolicy
from epigames.control.predictive.simple import Constant, Scripted
from epigames.estimation.advice.effect import CountsAhead, counts_ahead
from epigames.estimation.advice.mechanism import Projection
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.reviewer import Reviewer, contradictions, strained_ranges
from epigames.estimation.forecasting.doubts import incomplete_warnings, planner_warnings
from epigames.estimation.forecasting.followed import lost_warnings
from epigames.estimation.forecasting.places import Made
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.playing import Played, play
from epigames.estimation.worlds.sample import TEST, WORLDS, Worlds
from epigames.models import outbreak
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason
from epigames.simulation.summary import Heading, Record

FAR_DAYS = 182
CLEAR_GAIN = 0.05  # in a chance: more than the few steered worlds can be off by
STEERED_WORLDS = 64  # in which the planner's later reviews are played too


class LimitOutlook(Record):
    """One limited quantity, over the days that the planner looks ahead."""

    chance: float  # of exceeding the limit
    fan: tuple[tuple[float, ...], ...]  # at each of QUANTILES, on each of the advice's `outlook_days`

    @property
    def median_today(self) -> float:
        return self.fan[QUANTILES.index(0.5)][0]


class Outlook(LimitOutlook):
    """With several limits, its chance is of exceeding any, and its fan is that of the first."""

    by_limit: dict[str, LimitOutlook] = Field(default_factory=dict)  # by key, where there are several


L = TypeVar("L", bound=LimitOutlook)


class Reported(Record):
    kind: str
    day: float
    days: float
    count: float
    expected: float  # before it was seen


class Earlier(Record):
    """In a weekly routine, the advice before this one."""

    date: datetime.date
    chance: float  # of exceeding the limit with no rewards
    rewards: dict[str, float]
    paid: dict[str, float]  # what the scenario says was paid on that date


class OutbreakAdvice(Heading):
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


class _Committed:
    """The planner, once it has announced today's rewards."""

    def __init__(self, reviewer: Reviewer, rewards: Array) -> None:
        self.reviewer = reviewer
        self.announced: Array | None = rewards

    def review(self, day: float, counts: Sequence[Count]) -> Array:
        if self.announced is None:
            return self.reviewer.review(day, counts)
        self.reviewer.learn(counts)
        rewards, self.announced = self.announced, None
        return self.reviewer.pay(day, rewards)


class _Weeks:
    """The days that an outlook covers, in the worlds with nothing paid."""

    def __init__(self, worlds: Worlds, reviewer: Reviewer, given: Mapping[str, float], today: int) -> None:
        self.worlds = worlds
        self.reviewer = reviewer
        self.given = given
        self.today = today
        stride = reviewer.planner.stride
        strides = max(math.ceil(max(reviewer.planner.reach, 7 * SCORED_WEEKS) / stride - 0.2), 2)
        self.offsets = np.minimum(stride * np.arange(strides + 1), worlds.last_day - today).astype(int)
        self.unpaid = self.kept_up(np.zeros(len(worlds.spec.labels)), int(worlds.last_day) - today)
        self.without_rewards = self._outlook(self.unpaid)

    def kept_up(self, rewards: Array, days: int) -> Played:
        return play(self.worlds, np.arange(self.worlds.size), Constant(rewards), (self.today, self.today + days))

    def averted(self, rewards: Array, days: int) -> float | None:
        """The admissions within so many days, if these rewards are paid until the next review and none after."""
        if "admissions" not in self.unpaid.totals:
            return None
        if not rewards.any():
            return 0.0
        script = np.zeros((self.worlds.size, days + 1, rewards.size))
        script[:, 0] = rewards
        paying = play(self.worlds, np.arange(self.worlds.size), Scripted(script), (self.today, self.today + days))
        totals = paying.totals["admissions"]
        return float((self.unpaid.totals["admissions"][:, totals.shape[1] - 1] - totals[:, -1]).mean())

    def chance_with_strongest(self, advised: Array, chance: float) -> float | None:
        """With the planner's strongest rewards kept up. None unless they do clearly better than the advice."""
        strongest = self.reviewer.decide(self.today, least_effort=1.0).rewards[0]
        if np.array_equal(strongest, advised):
            return None
        days = int(self.offsets[-1])
        found = float(self.exceeded(self.kept_up(strongest, days), days).any(axis=1).mean())
        return found if found < chance - CLEAR_GAIN else None

    def exceeded(self, played: Played, days: int) -> Array:
        """By world and limit."""
        return np.asarray(played.levels[..., : days + 1].max(axis=2) > list(self.given.values()))

    def _outlook(self, played: Played) -> Outlook:
        fans = np.quantile(played.levels[..., self.offsets], QUANTILES, axis=0).swapaxes(0, 1).tolist()
        exceeded = self.exceeded(played, self.offsets[-1])
        each = {
            key: LimitOutlook(chance=over.mean(), fan=fan)
            for key, over, fan in zip(self.given, exceeded.T, fans, strict=True)
        }
        return Outlook(chance=exceeded.any(axis=1).mean(), fan=fans[0], by_limit=each if len(each) > 1 else {})

    def _evenly_chosen(self) -> Integers:
        """Some of the worlds, spread evenly from the lowest peak to the highest."""
        peaks = self.unpaid._replace(levels=self.unpaid.levels[..., : self.offsets[-1] + 1])
        order = np.argsort(peaks.peak(self.worlds.spec.limit_scales), kind="stable")
        return np.asarray(order[((np.arange(STEERED_WORLDS) + 0.5) * order.size / STEERED_WORLDS).astype(int)])

    def following(self, rewards: Array) -> tuple[Outlook, Played]:
        """With these rewards now, and the planner's own at each later review."""
        chosen = self._evenly_chosen()
        policy = _Committed(self.reviewer.for_worlds(chosen.size), np.tile(rewards, (chosen.size, 1)))
        played = play(self.worlds, chosen, policy, (self.today, self.today + int(self.offsets[-1])))
        if not played.rewards.any():
            return self.without_rewards, played
        # These are only some of the worlds. So what the rewards change in them is carried over to the outlook of all.
        same_unpaid = self._outlook(self.unpaid._replace(levels=self.unpaid.levels[chosen]))
        return _carried_over(self._outlook(played), same_unpaid, self.without_rewards), played


def _carried_over(paying: L, unpaid: L, all_unpaid: L) -> L:
    """`all_unpaid`, changed by the factors between the other two."""
    fan = np.array(all_unpaid.fan) * (np.array(paying.fan) + 1e-9) / (np.array(unpaid.fan) + 1e-9)
    fan = np.sort(np.where(np.array(unpaid.fan) > 0, fan, paying.fan), axis=0)
    fan[:, 0] = np.array(all_unpaid.fan)[:, 0]
    chance = all_unpaid.chance * paying.chance / unpaid.chance if unpaid.chance else all_unpaid.chance + paying.chance
    changed: dict[str, object] = {"chance": min(chance, 1.0), "fan": tuple(map(tuple, fan.tolist()))}
    if isinstance(paying, Outlook) and isinstance(unpaid, Outlook) and isinstance(all_unpaid, Outlook):
        changed["by_limit"] = {
            key: _carried_over(each, unpaid.by_limit[key], all_unpaid.by_limit[key])
            for key, each in paying.by_limit.items()
        }
    return all_unpaid.model_copy(update=changed)


def _past_prevalence(infected: Mapping[float, float], today: int) -> Array:
    """On each day before today, changing at a steady rate between the days on which it is known."""
    days, levels = np.transpose(sorted(infected.items()))
    return np.asarray(np.exp(np.interp(np.arange(today), days, np.log(np.maximum(levels, 1e-30)))))


def _warnings(worlds: Worlds, age: float | None, today: int) -> list[str]:
    spec, followed = worlds.spec, worlds.followed
    found = [*incomplete_warnings(worlds.made.blend)] if worlds.made else []
    found += [*strained_ranges(followed.ensemble), *known_counts(spec, today)[1]]
    usual_age = spec.reviews.data_delay + (spec.data.delay if spec.data else 0)
    if (today if age is None else age) > usual_age + 2 * max(spec.reviews.period, 7):
        found.append(Reason("old_counts", days=age))
    return found + planner_warnings(spec, today)


def advise(given: OutbreakSpec, policy: TunedPolicy, today: int, made: Made | None = None) -> OutbreakAdvice:
    """`given` holds nothing from after today. `made` is its forecast, where that has learnt from other regions."""
    spec = given.model_copy(update={"days": today + max(FAR_DAYS, 2 * round(policy.review_days))})
    date = date_of(spec, today) if spec.start_date else None
    worlds = Worlds(spec, made, WORLDS, TEST, spec.days) if made else Worlds.of(spec, WORLDS, TEST, date)
    counts, followed = worlds.counts, worlds.followed
    reviewer = Reviewer.of(spec, Aim(next(iter(limits.of(policy).values())), policy.caution), counts, today)
    weeks = _Weeks(worlds, reviewer, limits.of(policy), today)

    rewards = reviewer.decide(today).rewards[0]
    with_rewards, played = weeks.following(rewards)
    if with_rewards.chance > policy.risk and not rewards.any():  # the worlds know more than the planner's own model
        rewards = reviewer.decide(today, reviewer.planner.cheap_effort / 2).rewards[0]
        with_rewards, played = weeks.following(rewards)

    period = round(policy.review_days)
    held_days = period * math.ceil((policy.hold_days or 0) / period)
    is_held = held_days > period and bool(((rewards > 0) & (rewards != reviewer.offers.rewards[0])).any())
    kept_days = min(max(7 * SCORED_WEEKS, period, held_days), spec.days - today)
    paying = weeks.kept_up(rewards, kept_days) if rewards.any() else weeks.unpaid
    spend = paying.spent[:, period].mean() / period
    action_spend = min(weeks.unpaid.spent[:, period].mean() / period, spend)
    averted_days = int(weeks.offsets[-1])

    now = followed.ensemble.copy()
    now.advance(today)
    ahead = played.infected.mean(axis=0)
    age = today - counts[-1].end if counts else None
    doubts = [*lost_warnings(spec, followed.ensemble, followed.compared), *contradictions(spec, followed.compared)]
    warnings = [*doubts, *_warnings(worlds, age, today), *outbreak.warnings(given)]
    lower_chance = None
    if with_rewards.chance > policy.risk:
        lower_chance = weeks.chance_with_strongest(rewards, with_rewards.chance)
        days = weeks.offsets[-1]
        warnings.append(Reason("out_of_reach", days=days) if lower_chance is None else Reason("held_back", days=days))
    return OutbreakAdvice(
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        today=date,
        period_days=policy.review_days,
        data_days_old=age,
        rewards=dict(zip(spec.labels, rewards.tolist(), strict=True)),
        expected_spend=spend,
        infected=float(np.median(weeks.unpaid.infected[:, 0])),
        shares=dict(zip(spec.labels, now.shares().mean(axis=-1).ravel().tolist(), strict=True)),
        stage={"day": today, "policy": policy},
        projection=Projection(
            peak_infected=ahead.max(),
            limit=policy.peak_limit,
            stays_under_limit=with_rewards.chance <= policy.risk,
            infected=(*_past_prevalence(followed.infected | {today: ahead[0]}, today), *ahead),
        ),
        assumptions=(Assumption.of("counts_agree", not doubts, count=len(counts)),),
        policy=policy,
        extra_caution=float(reviewer.estimate.alarm[0]),
        outlook_days=(today + weeks.offsets).tolist(),
        with_rewards=with_rewards,
        without_rewards=weeks.without_rewards,
        chance_unpaid=weeks.exceeded(weeks.unpaid, FAR_DAYS).any(axis=1).mean(),
        estimates={key: np.quantile(values, (0.05, 0.5, 0.95)).tolist() for key, values in now.values().items()},
        counts=tuple(
            Reported(
                kind=count.kind,
                day=count.end,
                days=7 if count.is_level else (count.end - count.begin) / count.part,
                count=count.values[0],
                expected=expected[0],
            )
            for count, expected, _ in followed.compared
        ),
        forecast=counts_ahead(worlds, paying, weeks.unpaid),
        action_spend=action_spend,
        population=spec.head_count,
        held_until=date_of(spec, today + held_days - 1) if is_held and date else None,
        held_spend=paying.spent[:, min(held_days, kept_days)].mean() if is_held else None,
        cost=(spend - action_spend) * period * spec.head_count if spec.head_count else None,
        admissions_averted=weeks.averted(rewards, averted_days),
        averted_days=averted_days,
        chance_with_strongest=lower_chance,
    )
