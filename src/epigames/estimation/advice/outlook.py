"""The predictive planner's advice: this period's rewards, and what the next weeks hold with and without them."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov.summary import Assumption
from epigames.control.predictive import limits
from epigames.control.predictive.planner import Aim
from epigames.control.predictive.promise import TunedPolicy
from epigames.estimation.advice.effect import counts_ahead
from epigames.estimation.advice.mechanism import Projection
from epigames.estimation.advice.summary import FAR_DAYS, OutbreakAdvice, Reported
from epigames.estimation.advice.weeks import Steered, Weeks
from epigames.estimation.filtering.counts import known_counts
from epigames.estimation.filtering.filter import Comparison
from epigames.estimation.filtering.reviewer import Reviewer, contradictions, strained_ranges
from epigames.estimation.forecasting.doubts import incomplete_warnings, planner_warnings
from epigames.estimation.forecasting.followed import lost_warnings
from epigames.estimation.forecasting.places import Made
from epigames.estimation.forecasting.scores import SCORED_WEEKS
from epigames.estimation.observations import date_of
from epigames.estimation.worlds.playing import Played
from epigames.estimation.worlds.sample import TEST, WORLDS, Worlds
from epigames.models import outbreak
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.reasons import Reason

ESTIMATE_QUANTILES = (0.05, 0.5, 0.95)
SAFEGUARD_SHARES = (0.25, 0.5, 1.0)  # of people on the cheapest measure. The first that needs a reward is aimed at
LEAST_SHARE = 1e-30  # so that it has a log


class _Spend(NamedTuple):
    """What the advised rewards come to, per person."""

    paying: Played  # all the worlds, with the rewards kept up
    daily: float  # over the period
    on_actions: float  # the part of that which the scenario's actions take
    held_days: int | None  # for which new offers must be kept, where that is longer than the period
    held: float | None  # in all, over those days


def _choose(weeks: Weeks, risk: float) -> Steered:
    """The planner's rewards. The worlds know more than its own model, so it never pays nothing against their word."""
    reviewer = weeks.reviewer
    steered = weeks.steered(reviewer.decide(weeks.today).rewards[0])
    if steered.outlook.chance <= risk or steered.rewards.any():
        return steered
    for share in SAFEGUARD_SHARES:
        rewards = reviewer.decide(weeks.today, least_effort=share * reviewer.planner.cheap_effort).rewards[0]
        if rewards.any():
            return weeks.steered(rewards)
    return steered


def _spend(weeks: Weeks, policy: TunedPolicy, rewards: Array) -> _Spend:
    period = round(policy.review_days)
    held_days = period * math.ceil((policy.hold_days or 0) / period)
    is_new = (rewards > 0) & (rewards != weeks.reviewer.offers.rewards[0])
    kept_days = min(max(7 * SCORED_WEEKS, period, held_days), weeks.worlds.spec.days - weeks.today)
    paying = weeks.kept_up(rewards, kept_days) if rewards.any() else weeks.unpaid
    daily = paying.spent[:, period].mean() / period
    on_actions = min(weeks.unpaid.spent[:, period].mean() / period, daily)
    if held_days > period and is_new.any():
        return _Spend(paying, daily, on_actions, held_days, paying.spent[:, min(held_days, kept_days)].mean())
    return _Spend(paying, daily, on_actions, held_days=None, held=None)


def _projection(weeks: Weeks, policy: TunedPolicy, steered: Steered) -> Projection:
    """The share infected on every day: at a steady rate between the counts, and then as in the steered worlds."""
    ahead = steered.played.infected.mean(axis=0)
    known = weeks.worlds.followed.infected | {weeks.today: ahead[0]}
    days, levels = np.transpose(sorted(known.items()))
    past = np.exp(np.interp(np.arange(weeks.today), days, np.log(np.maximum(levels, LEAST_SHARE))))
    return Projection(
        peak_infected=ahead.max(),
        limit=policy.peak_limit,
        stays_under_limit=steered.outlook.chance <= policy.risk,
        infected=(*past, *ahead),
    )


def _reported(compared: Comparison) -> Reported:
    count = compared.observed
    return Reported(
        kind=count.kind,
        day=count.end,
        days=7 if count.is_level else (count.end - count.begin) / count.part,
        count=count.values[0],
        expected=compared.expected[0],
    )


def _warnings(worlds: Worlds, age: float | None, today: int) -> list[str]:
    """What is wrong with the counts, of which the last is `age` days old, and with the planner's keys."""
    spec = worlds.spec
    found = [*incomplete_warnings(worlds.made.blend)] if worlds.made else []
    found += [*strained_ranges(worlds.followed.ensemble), *known_counts(spec, today).warnings]
    usual_age = spec.reviews.data_delay + (spec.data.delay if spec.data else 0)
    if (today if age is None else age) > usual_age + 2 * max(spec.reviews.period, 7):
        found.append(Reason("old_counts", days=age))
    return found + planner_warnings(spec, today)


def advise(given: OutbreakSpec, policy: TunedPolicy, today: int, made: Made | None = None) -> OutbreakAdvice:
    """Advise for a scenario that holds nothing from after today.

    `made` is its forecast, where that has learnt from other regions.
    """
    period = round(policy.review_days)
    spec = given.model_copy(update={"days": today + max(FAR_DAYS, 2 * period)})
    date = date_of(spec, today) if spec.start_date else None
    worlds = Worlds(spec, made, WORLDS, TEST, spec.days) if made else Worlds.of(spec, WORLDS, TEST, date)
    counts = worlds.counts
    followed = worlds.followed
    first_limit = next(iter(limits.of(policy).values()))
    reviewer = Reviewer.of(spec, Aim(first_limit, policy.caution), counts, today)
    weeks = Weeks(worlds, reviewer, limits.of(policy), today)

    steered = _choose(weeks, policy.risk)
    rewards = steered.rewards
    spend = _spend(weeks, policy, rewards)

    age = today - counts[-1].end if counts else None
    doubts = [*lost_warnings(spec, followed.ensemble, followed.compared), *contradictions(spec, followed.compared)]
    warnings = [*doubts, *_warnings(worlds, age, today), *outbreak.warnings(given)]
    lower_chance = None
    if steered.outlook.chance > policy.risk:
        lower_chance = weeks.chance_with_strongest(rewards, steered.outlook.chance)
        if lower_chance is None:
            warnings.append(Reason("out_of_reach", days=weeks.days))
        else:
            warnings.append(Reason("held_back", days=weeks.days))

    now = followed.ensemble.copy()
    now.advance(today)
    return OutbreakAdvice(
        model=spec.model,
        title=spec.title,
        warnings=tuple(warnings),
        today=date,
        period_days=policy.review_days,
        data_days_old=age,
        rewards=dict(zip(spec.labels, rewards.tolist(), strict=True)),
        expected_spend=spend.daily,
        infected=float(np.median(weeks.unpaid.infected[:, 0])),
        shares=dict(zip(spec.labels, now.shares().mean(axis=-1).ravel().tolist(), strict=True)),
        stage={"day": today, "policy": policy},
        projection=_projection(weeks, policy, steered),
        assumptions=(Assumption.of("counts_agree", not doubts, count=len(counts)),),
        policy=policy,
        extra_caution=float(reviewer.estimate.alarm[0]),
        outlook_days=(today + weeks.offsets).tolist(),
        with_rewards=steered.outlook,
        without_rewards=weeks.without_rewards,
        chance_unpaid=weeks.chance(weeks.unpaid, FAR_DAYS),
        estimates={key: np.quantile(values, ESTIMATE_QUANTILES).tolist() for key, values in now.values().items()},
        counts=tuple(map(_reported, followed.compared)),
        forecast=counts_ahead(worlds, spend.paying, weeks.unpaid),
        action_spend=spend.on_actions,
        population=spec.head_count,
        held_until=date_of(spec, today + spend.held_days - 1) if spend.held_days and date else None,
        held_spend=spend.held,
        cost=(spend.daily - spend.on_actions) * period * spec.head_count if spec.head_count else None,
        admissions_averted=weeks.averted(rewards),
        averted_days=weeks.days,
        chance_with_strongest=lower_chance,
    )
