"""The predictive planner's advice, in plain words."""

import datetime

import numpy as np

from epigames.control.predictive import limits
from epigames.estimation.advice.effect import CountsAhead
from epigames.estimation.advice.outlook import FAR_DAYS, LimitOutlook, OutbreakAdvice, Reported
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import Block, Chart, Document, Fact, Line, Part, Table, fan, when
from epigames.report.views.advice.brief import exceeded_today, in_full, lead
from epigames.report.views.forecasting.forecast import chance_in_words as chance
from epigames.report.views.forecasting.forecast import ranged, reported, weekly
from epigames.report.views.models.lyapunov import money
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.limits import all_levels, level, limited_chart, quantity
from epigames.report.views.quantities.money import marked, to_replace, total
from epigames.wording import listing, number


def _first_day(advice: OutbreakAdvice) -> datetime.date | None:
    """The date of day 0, as the advice counts its days. With an earlier `today`, that is not the scenario's own."""
    return advice.today and advice.today - datetime.timedelta(days=advice.outlook_days[0])


def describe(given: OutbreakSpec, advice: OutbreakAdvice) -> Document:
    spec = given.model_copy(update={"start_date": _first_day(advice)})
    days, given_limits = advice.outlook_days, limits.of(advice.policy)
    span = f"{days[-1] - days[0]:g} days"
    now = {key: advice.with_rewards.by_limit.get(key, advice.with_rewards) for key in given_limits}
    facts = [
        *(_exceeded(key, given_limits[key], each) for key, each in now.items() if key in exceeded_today(advice)),
        *_total_cost(spec, advice),
        _spend(spec, advice),
        *(_today(key, each) for key, each in now.items()),
        Fact(
            f"Chance of exceeding {'a' if len(given_limits) > 1 else 'the'} limit",
            chance(advice.with_rewards.chance),
            f"within {span}, following this advice",
            failed=advice.with_rewards.chance > advice.policy.risk,
        ),
        Fact(
            "With no rewards",
            chance(advice.without_rewards.chance),
            f"within {span}; {chance(advice.chance_unpaid)} within {FAR_DAYS} days",
        ),
    ]
    outlook = (
        f"{'The limits are' if len(given_limits) > 1 else 'The limit is'} {all_levels(given_limits)}. The chances are "
        "counted in simulated worlds that repeat the forecast. “Following this "
        "advice” means these rewards now, and the planner's own at each later review."
    )
    if spec.actions:
        outlook += " The actions go on as the scenario states them, with these rewards or without."
    parts = [Part("The outlook", [*_charts(spec, advice), outlook, *_each_limit(advice)], on_sheet=True)]
    parts.append(_rewards(spec, advice))
    if advice.forecast:
        parts.append(_forecast(advice.forecast))
    if advice.counts:
        parts.append(Part("What the counts show", _evidence(spec, advice)))
    title = f"Advice: {advice.title or spec.model}" + (f", {in_full(advice.today)}" if advice.today else "")
    caveat = to_replace(spec) if advice.expected_spend else ""
    return Document(title, facts, parts, sources(spec), lead(spec, advice), caveat)


def _exceeded(key: str, limit: float, outlook: LimitOutlook) -> Fact:
    verdict = "exceeded" if outlook.fan[0][0] > limit else "likely exceeded"
    return Fact(
        f"Limit of {level(key, limit)}", verdict, f"about {level(key, outlook.median_today)} today", failed=True
    )


def _total_cost(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Fact]:
    note = marked(spec, f"for {advice.period_days:g} days")
    return [Fact("Total cost", total(spec, advice.cost), note, "cost")] if advice.cost else []


def _spend(spec: OutbreakSpec, advice: OutbreakAdvice) -> Fact:
    note = _spend_note(spec, advice)
    return Fact(
        "Expected spend", money(spec, advice.expected_spend), marked(spec, note) if advice.expected_spend else note
    )


def _is_safe(advice: OutbreakAdvice) -> bool:
    return advice.without_rewards.chance <= advice.policy.risk


def _rewards(spec: OutbreakSpec, advice: OutbreakAdvice) -> Part:
    period = f"for {advice.period_days:g} days from {advice.today or when(spec, advice.outlook_days[0])}"
    if not any(advice.rewards.values()):
        words = f"Pay nothing {period}. Then ask again, with the new counts."
        if not _is_safe(advice):
            words += " The limit is at risk: this counts on rewards at a later review, when more is known."
        return Part("The rewards", [words])
    words = f"Pay these rewards, per person per day, {period}. Then record what was paid, and ask again."
    if advice.held_spend is not None:
        words += (
            f" They may be raised, but not lowered {f'until after {advice.held_until}' if advice.held_until else 'yet'}"
            f", which commits about {money(spec, advice.held_spend)} per person."
        )
    rows = [(name, f"{advice.shares[name]:.0%}", money(spec, reward)) for name, reward in advice.rewards.items()]
    return Part("The rewards", [words, Table(("Strategy", "Share today", "Reward"), rows)])


def _spend_note(spec: OutbreakSpec, advice: OutbreakAdvice) -> str:
    paid = any(advice.rewards.values())
    unpaid = "no daily reward is needed yet" if _is_safe(advice) else "for now: the limit is at risk later"
    if not (spec.actions and advice.action_spend):
        return "per person per day" if paid else unpaid.replace("daily ", "")
    actions = listing(f"“{action.name}”" for action in spec.actions)
    if paid:
        return f"per person per day, of which {money(spec, advice.action_spend)} is for {actions}"
    return f"per person per day, all for {actions}: {unpaid}"


def _today(key: str, outlook: LimitOutlook) -> Fact:
    low, _, middle, _, high = (level(key, row[0], False) for row in outlook.fan)
    return Fact(
        f"{'Infected' if key == limits.PEAK else quantity(key)} today", middle, f"90% interval: {low} to {high}"
    )


def _each_limit(advice: OutbreakAdvice) -> list[Table]:
    given, unpaid = limits.of(advice.policy), advice.without_rewards.by_limit
    rows = [
        (level(key, given[key]), chance(paying.chance), chance(unpaid[key].chance))
        for key, paying in advice.with_rewards.by_limit.items()
    ]
    return [Table(("Chance of exceeding", "Following this advice", "With no rewards"), rows)] if rows else []


def _charts(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Chart]:
    days, given, charts = advice.outlook_days, limits.of(advice.policy), []
    for place, (key, limit) in enumerate(given.items(), 1):
        paying, unpaid = (each.by_limit.get(key, each).fan for each in (advice.with_rewards, advice.without_rewards))
        lines = [
            *fan(days, paying, "worlds"),
            Line("with no rewards", days, unpaid[2], "unstable", 1),
            Line("", days, unpaid[0], tone=1, top=unpaid[-1]),
        ]
        title = f"{quantity(key)}, with and without the rewards"
        charts.append(limited_chart(spec, key, limit, f"outlook{place}" if place > 1 else "outlook", title, lines, ""))
    return charts


def _forecast(ahead: CountsAhead) -> Part:
    days, label = [(date - ahead.last_date).days for date in ahead.dates], weekly(ahead.target, ahead.per)
    fans = {"with these rewards kept up": ahead.with_rewards, "with no rewards": ahead.without_rewards}
    words = "These are medians and 90% intervals."
    if ahead.with_rewards == ahead.without_rewards:
        del fans["with these rewards kept up"]
    else:
        words += " What the rewards change comes from the scenario's strategies, and no back-test checks it."
    rows = [
        (str(date), *(ranged(each[2][week], each[0][week], each[-1][week]) for each in fans.values()))
        for week, date in enumerate(ahead.dates)
    ]
    lines = [reported(ahead.past)]
    for name, each in fans.items():
        tone = int(name == "with no rewards")
        lines += [Line("", days, each[0], tone=tone, top=each[-1]), Line(name, days, each[2], tone=tone)]
    chart = Chart("forecast", "The forecast", label, lines, "Medians and 90% intervals.", start_date=ahead.last_date)
    return Part(label, [words, Table(("Week to", *map(str.capitalize, fans)), rows), chart])


def _counts_chart(spec: OutbreakSpec, kind: str, counts: list[Reported]) -> Chart:
    day, days, seen, expected = np.transpose([(each.day, each.days, each.count, each.expected) for each in counts])
    lines = [Line("reported", day, 7 * seen / days, "dots", 6), Line("expected beforehand", day, 7 * expected / days)]
    return Chart(kind, kind.capitalize(), "Per week", lines, start_date=spec.start_date)


def _evidence(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Block]:
    paid = "" if spec.data and spec.data.paid else " With no data.paid, it assumes that nothing has been paid."
    age = f"The latest count is {advice.data_days_old:g} days old."
    if not advice.data_days_old:
        age = "The advice is for the day of the latest count. If you decide later, give that day as --today."
    blocks: list[Block] = [age + paid]
    estimates = {k: v for k, v in advice.estimates.items() if k != "data.reported_fraction" or "cases" in spec.counts}
    if rows := [(key, *map(number, (middle, low, high))) for key, (low, middle, high) in estimates.items()]:
        blocks.append(Table(("Key", "Estimate", "90% interval from", "to"), rows))
    kinds = dict.fromkeys(each.kind for each in advice.counts)
    return [
        *blocks,
        *(_counts_chart(spec, kind, [each for each in advice.counts if each.kind == kind]) for kind in kinds),
    ]
