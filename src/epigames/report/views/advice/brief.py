"""The advice in a few sentences, for someone who will never see the scenario."""

import datetime
from collections.abc import Mapping

from epigames.control.predictive import limits
from epigames.estimation.advice.outlook import FAR_DAYS, Earlier, OutbreakAdvice
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.views.forecasting.forecast import amount
from epigames.report.views.forecasting.forecast import chance_in_words as chance
from epigames.report.views.models.lyapunov import money
from epigames.report.views.quantities.limits import all_levels, level
from epigames.report.views.quantities.money import total
from epigames.wording import capitalised, listing, number

LIKELY = 0.5
STALE_DAYS = 7
MOST_OFFERS = 4  # that a sentence lists


def day_and_month(date: datetime.date) -> str:
    return f"{date.day} {date:%B}"


def in_full(date: datetime.date) -> str:
    return f"{day_and_month(date)} {date.year}"


def _after(advice: OutbreakAdvice, days: float) -> str:
    if advice.today:
        return day_and_month(advice.today + datetime.timedelta(days=days))
    return f"day {advice.outlook_days[0] + days:,.0f}"


def exceeded_today(advice: OutbreakAdvice) -> list[str]:
    """The keys of the limits that today's median is over."""
    outlook = advice.without_rewards
    given = limits.of(advice.policy)
    return [key for key, limit in given.items() if outlook.by_limit.get(key, outlook).median_today > limit]


def _verdict(advice: OutbreakAdvice) -> str:
    given = limits.of(advice.policy)
    unpaid = advice.without_rewards
    if over := exceeded_today(advice):
        today = unpaid.by_limit.get(over[0], unpaid)
        surely = "already" if today.fan[0][0] > given[over[0]] else "probably already"
        estimate = level(over[0], today.median_today)
        return f"The limit of {level(over[0], given[over[0]])} is {surely} exceeded: about {estimate} today."
    if list(given) == [limits.BEDS]:
        subject, verb = f"The {all_levels(given)}", "run out"
    else:
        subject, verb = f"{'A' if len(given) > 1 else 'The'} limit ({all_levels(given)})", "be exceeded"
    end = _after(advice, advice.outlook_days[-1] - advice.outlook_days[0])
    if unpaid.chance <= advice.policy.risk:
        words = f"{subject} should not {verb} by {end}: with no action, the chance is {chance(unpaid.chance)}."
        if advice.chance_unpaid > advice.policy.risk:
            words += f" Within {FAR_DAYS // 30} months it is {chance(advice.chance_unpaid)}."
        return words
    words = (
        f"With no action, {subject[0].lower()}{subject[1:]} {'will probably' if unpaid.chance > LIKELY else 'may'} "
        f"{verb} by {end}: the chance is {chance(unpaid.chance)}. If each week's advice is followed, it is "
        f"{chance(advice.with_rewards.chance)}."
    )
    if advice.chance_with_strongest is not None:
        words += f" Stronger rewards than these could bring it to {chance(advice.chance_with_strongest)}."
    return words


def offers(spec: OutbreakSpec, rewards: Mapping[str, float]) -> str:
    paid = {name: reward for name, reward in rewards.items() if reward}
    if len(paid) > MOST_OFFERS:
        return f"{len(paid)} rewards of up to {money(spec, max(paid.values()))} a day"
    each = [f"{money(spec, reward)} a day for “{name}”" for name, reward in paid.items()]
    return listing(each) if each else "nothing"


def _action(spec: OutbreakSpec, advice: OutbreakAdvice) -> str:
    period = f"from {_after(advice, 0)} to {_after(advice, advice.period_days - 1)}"
    if not any(advice.rewards.values()):
        return f"Pay {'no daily reward' if advice.action_spend else 'nothing'} {period}."
    return f"Offer {offers(spec, advice.rewards)}, {period}."


def _price(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    if not advice.cost:
        return []
    words = f"That would cost about {total(spec, advice.cost)}"
    if (averted := advice.admissions_averted) is not None:
        end = _after(advice, advice.averted_days or 0)
        if averted >= 1:
            words += f", and by itself avert about {number(round(averted), 2)} admissions by {end}"
            words += f", at {total(spec, float(f'{advice.cost / averted:.2g}'))} each"
        else:
            words += f", and avert less than one admission by {end}"
    return [words + "." + " These figures rest on made-up costs and behaviour." * bool(spec.illustrative_keys)]


def _counts_moved(advice: OutbreakAdvice) -> list[str]:
    if not (ahead := advice.forecast) or ahead.per or len(ahead.past) < 2:
        return []
    before, last = ahead.past[-2:]
    if before is None or last is None:
        return []
    if amount(before) == amount(last):
        return [f"{ahead.target} stayed at {amount(last)}"]
    return [f"{ahead.target} {'rose' if last > before else 'fell'} from {amount(before)} to {amount(last)}"]


def _advice_moved(spec: OutbreakSpec, advice: OutbreakAdvice, earlier: Earlier) -> str:
    now = chance(advice.without_rewards.chance)
    then = chance(earlier.chance)
    risk = f"was {then}, as now" if then == now else f"was {then}, and is now {now}"
    words = f"On {day_and_month(earlier.date)} the chance with no action {risk}."
    advised, paid = offers(spec, earlier.rewards), offers(spec, earlier.paid)
    if advised == paid:
        return f"{words} The advice then was to pay {advised}{', and it was paid' * any(earlier.paid.values())}."
    return f"{words} The advice then was to pay {advised}, and {paid} is recorded as paid."


def _changes(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    sentences = [f"{capitalised(moved)} in the last week." for moved in _counts_moved(advice)]
    if (advice.data_days_old or 0) >= STALE_DAYS:
        sentences = [f"The latest count that could be used is {advice.data_days_old:g} days old."]
    if advice.earlier:
        sentences.append(_advice_moved(spec, advice, advice.earlier))
    return [" ".join(sentences)] if sentences else []


def lead(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[str]:
    """Whether the limit will hold, what to do, what that costs and averts, and what has changed."""
    return [_verdict(advice), _action(spec, advice), *_price(spec, advice), *_changes(spec, advice)]
