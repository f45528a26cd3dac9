"""The advice in a few sentences, for someone who will never see the scenario."""

import datetime
from collections.abc import Mapping

from epigames.control.predictive import limits
from epigames.estimation.advice.summary import FAR_DAYS, Earlier, LimitOutlook, OutbreakAdvice
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Fan
from epigames.report.views.quantities.counts import amount
from epigames.report.views.quantities.limits import all_levels, level
from epigames.report.views.quantities.limits import chance_in_words as chance
from epigames.report.views.quantities.money import money, total
from epigames.wording import capitalised, listing, number

LIKELY = 0.5
STALE_DAYS = 7
MOST_OFFERS = 4  # that a sentence lists


def day_and_month(date: datetime.date) -> str:
    return f"{date.day} {date:%B}"


def in_full(date: datetime.date) -> str:
    return f"{day_and_month(date)} {date.year}"


def _after(advice: OutbreakAdvice, days: float) -> str:
    """The date so many days after the advice's first day or, without dates, that day's number."""
    if advice.today:
        return day_and_month(advice.today + datetime.timedelta(days=days))
    return f"day {advice.outlook_days[0] + days:,.0f}"


def exceeded_today(advice: OutbreakAdvice) -> list[str]:
    """The keys of the limits that today's median is over."""
    outlook = advice.without_rewards
    given = limits.of(advice.policy)
    return [key for key, limit in given.items() if outlook.by_limit.get(key, outlook).median_today > limit]


def surely_exceeded_today(outlook: LimitOutlook, limit: float) -> bool:
    """Whether even the low end of today's 90% interval is over the limit."""
    return Fan(*outlook.fan).lowest[0] > limit


def _exceeded_words(advice: OutbreakAdvice, key: str) -> str:
    limit = limits.of(advice.policy)[key]
    outlook = advice.without_rewards.by_limit.get(key, advice.without_rewards)
    surely = "already" if surely_exceeded_today(outlook, limit) else "probably already"
    return f"The limit of {level(key, limit)} is {surely} exceeded: about {level(key, outlook.median_today)} today."


def _verdict(advice: OutbreakAdvice) -> str:
    """The paragraph on whether the limit will hold."""
    if exceeded := exceeded_today(advice):
        return _exceeded_words(advice, exceeded[0])
    given = limits.of(advice.policy)
    if list(given) == [limits.BEDS]:
        subject = f"the {all_levels(given)}"
        verb = "run out"
    else:
        subject = f"{'a' if len(given) > 1 else 'the'} limit ({all_levels(given)})"
        verb = "be exceeded"
    end = _after(advice, advice.outlook_days[-1] - advice.outlook_days[0])
    unpaid = advice.without_rewards.chance
    if unpaid <= advice.policy.risk:
        words = f"{capitalised(subject)} should not {verb} by {end}: with no action, the chance is {chance(unpaid)}."
        if advice.chance_unpaid > advice.policy.risk:
            words += f" Within {FAR_DAYS // 30} months it is {chance(advice.chance_unpaid)}."
        return words
    likelihood = "will probably" if unpaid > LIKELY else "may"
    words = (
        f"With no action, {subject} {likelihood} {verb} by {end}: the chance is {chance(unpaid)}. If each week's "
        f"advice is followed, it is {chance(advice.with_rewards.chance)}."
    )
    if advice.chance_with_strongest is not None:
        words += f" Stronger rewards than these could bring it to {chance(advice.chance_with_strongest)}."
    return words


def offers(spec: OutbreakSpec, rewards: Mapping[str, float]) -> str:
    """The rewards that are not zero, in words, or "nothing"."""
    paid = {name: reward for name, reward in rewards.items() if reward}
    if len(paid) > MOST_OFFERS:
        return f"{len(paid)} rewards of up to {money(spec, max(paid.values()))} a day"
    each = [f"{money(spec, reward)} a day for “{name}”" for name, reward in paid.items()]
    return listing(each) if each else "nothing"


def _action(spec: OutbreakSpec, advice: OutbreakAdvice) -> str:
    """The sentence on what to pay, and when."""
    period = f"from {_after(advice, 0)} to {_after(advice, advice.period_days - 1)}"
    if not any(advice.rewards.values()):
        return f"Pay {'no daily reward' if advice.action_spend else 'nothing'} {period}."
    return f"Offer {offers(spec, advice.rewards)}, {period}."


def _price(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    """A paragraph on what the advice costs and averts, if it costs anything."""
    if not advice.cost:
        return []
    words = f"That would cost about {total(spec, advice.cost)}"
    averted = advice.admissions_averted
    if averted is not None:
        end = _after(advice, advice.averted_days or 0)
        if averted >= 1:
            cost_of_each = float(f"{advice.cost / averted:.2g}")
            words += f", and by itself avert about {number(round(averted), digits=2)} admissions by {end}"
            words += f", at {total(spec, cost_of_each)} each"
        else:
            words += f", and avert less than one admission by {end}"
    words += "."
    if spec.illustrative_keys:
        words += " These figures rest on made-up costs and behaviour."
    return [words]


def _counts_moved(advice: OutbreakAdvice) -> list[str]:
    """A clause on the last week's count beside the one before, if both are known and are of people."""
    forecast = advice.forecast
    if not forecast or forecast.per or len(forecast.past) < 2:
        return []
    before, last = forecast.past[-2:]
    if before is None or last is None:
        return []
    if amount(before) == amount(last):
        return [f"{forecast.target} stayed at {amount(last)}"]
    verb = "rose" if last > before else "fell"
    return [f"{forecast.target} {verb} from {amount(before)} to {amount(last)}"]


def _advice_moved(spec: OutbreakSpec, advice: OutbreakAdvice, earlier: Earlier) -> str:
    """The sentences on the last advice: its chance beside today's, and whether it was paid."""
    now = chance(advice.without_rewards.chance)
    then = chance(earlier.chance)
    risk = f"was {then}, as now" if then == now else f"was {then}, and is now {now}"
    words = f"On {day_and_month(earlier.date)} the chance with no action {risk}."
    advised = offers(spec, earlier.rewards)
    paid = offers(spec, earlier.paid)
    if advised == paid:
        confirmed = ", and it was paid" if any(earlier.paid.values()) else ""
        return f"{words} The advice then was to pay {advised}{confirmed}."
    return f"{words} The advice then was to pay {advised}, and {paid} is recorded as paid."


def _changes(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    """A paragraph on what has changed since the last week, if anything is known of that."""
    sentences = [f"{capitalised(moved)} in the last week." for moved in _counts_moved(advice)]
    if (advice.data_days_old or 0) >= STALE_DAYS:
        sentences = [f"The latest count that could be used is {advice.data_days_old:g} days old."]
    if advice.earlier:
        sentences.append(_advice_moved(spec, advice, advice.earlier))
    return [" ".join(sentences)] if sentences else []


def lead(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    """Whether the limit will hold, what to do, what that costs and averts, and what has changed."""
    return [_verdict(advice), _action(spec, advice), *_price(spec, advice), *_changes(spec, advice)]
