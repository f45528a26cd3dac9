"""The predictive planner's advice, in plain words."""

import datetime

from epigames.control.predictive import limits
from epigames.estimation.advice.effect import CountsAhead
from epigames.estimation.advice.summary import FAR_DAYS, LimitOutlook, OutbreakAdvice, Reported
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.document import BLUE, GREY, ORANGE, Block, Chart, Document, Fact, Fan, Line, Part, Table, fan, when
from epigames.report.views.advice.brief import exceeded_today, in_full, lead, surely_exceeded_today
from epigames.report.views.models.outbreak import sources
from epigames.report.views.quantities.counts import ranged, reported, weekly
from epigames.report.views.quantities.limits import all_levels, level, limited_chart, quantity
from epigames.report.views.quantities.limits import chance_in_words as chance
from epigames.report.views.quantities.money import marked, money, to_replace, total
from epigames.wording import listing, number


def _first_day(advice: OutbreakAdvice) -> datetime.date | None:
    """The date of day 0, as the advice counts its days. With an earlier `today`, that is not the scenario's own."""
    return advice.today and advice.today - datetime.timedelta(days=advice.outlook_days[0])


def _facts(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Fact]:
    given = limits.of(advice.policy)
    paying = advice.with_rewards
    outlooks = {key: paying.by_limit.get(key, paying) for key in given}
    within = f"within {advice.outlook_days[-1] - advice.outlook_days[0]:g} days"
    return [
        *(_exceeded(key, given[key], outlooks[key]) for key in exceeded_today(advice)),
        *_total_cost(spec, advice),
        _spend(spec, advice),
        *(_today(key, outlook) for key, outlook in outlooks.items()),
        Fact(
            "Chance of exceeding a limit" if len(given) > 1 else "Chance of exceeding the limit",
            chance(paying.chance),
            f"{within}, following this advice",
            failed=paying.chance > advice.policy.risk,
        ),
        Fact(
            "With no rewards",
            chance(advice.without_rewards.chance),
            f"{within}; {chance(advice.chance_unpaid)} within {FAR_DAYS} days",
        ),
    ]


def _outlook(spec: OutbreakSpec, advice: OutbreakAdvice) -> Part:
    given = limits.of(advice.policy)
    words = (
        f"{'The limits are' if len(given) > 1 else 'The limit is'} {all_levels(given)}. The chances are "
        "counted in simulated worlds that repeat the forecast. “Following this "
        "advice” means these rewards now, and the planner's own at each later review."
    )
    if spec.actions:
        words += " The actions go on as the scenario states them, with these rewards or without."
    return Part("The outlook", [*_charts(spec, advice), words, *_each_limit(advice)], on_sheet=True)


def describe(given: OutbreakSpec, advice: OutbreakAdvice) -> Document:
    spec = given.model_copy(update={"start_date": _first_day(advice)})
    parts = [_outlook(spec, advice), _rewards(spec, advice)]
    if advice.forecast:
        parts.append(_forecast(advice.forecast))
    if advice.counts:
        parts.append(Part("What the counts show", _evidence(spec, advice)))
    title = f"Advice: {advice.title or spec.model}"
    if advice.today:
        title += f", {in_full(advice.today)}"
    caveat = to_replace(spec) if advice.expected_spend else ""
    return Document(title, _facts(spec, advice), parts, sources(spec), lead(spec, advice), caveat)


def _exceeded(key: str, limit: float, outlook: LimitOutlook) -> Fact:
    verdict = "exceeded" if surely_exceeded_today(outlook, limit) else "likely exceeded"
    note = f"about {level(key, outlook.median_today)} today"
    return Fact(f"Limit of {level(key, limit)}", verdict, note, failed=True)


def _total_cost(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Fact]:
    """The period's cost as a headline figure, if it is not zero."""
    note = marked(spec, f"for {advice.period_days:g} days")
    return [Fact("Total cost", total(spec, advice.cost), note, "cost")] if advice.cost else []


def _spend(spec: OutbreakSpec, advice: OutbreakAdvice) -> Fact:
    note = _spend_note(spec, advice)
    if advice.expected_spend:
        note = marked(spec, note)
    return Fact("Expected spend", money(spec, advice.expected_spend), note)


def _is_safe(advice: OutbreakAdvice) -> bool:
    """Whether the limit is within the accepted risk even with no rewards."""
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
        until = f"until after {advice.held_until}" if advice.held_until else "yet"
        committed = money(spec, advice.held_spend)
        words += f" They may be raised, but not lowered {until}, which commits about {committed} per person."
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
    """Today's level of the quantity that this key limits."""
    today = Fan(*(level(key, by_day[0], unit=False) for by_day in outlook.fan))
    name = "Infected" if key == limits.PEAK else quantity(key)
    return Fact(f"{name} today", today.median, f"90% interval: {today.lowest} to {today.highest}")


def _each_limit(advice: OutbreakAdvice) -> list[Table]:
    """A table of the limits, if there are several."""
    given = limits.of(advice.policy)
    unpaid = advice.without_rewards.by_limit
    rows = [
        (level(key, given[key]), chance(paying.chance), chance(unpaid[key].chance))
        for key, paying in advice.with_rewards.by_limit.items()
    ]
    return [Table(("Chance of exceeding", "Following this advice", "With no rewards"), rows)] if rows else []


def _charts(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Chart]:
    """A fan chart for each limit, with and without the rewards."""
    days = advice.outlook_days
    charts = []
    for place, (key, limit) in enumerate(limits.of(advice.policy).items(), 1):
        paying = advice.with_rewards.by_limit.get(key, advice.with_rewards).fan
        unpaid = Fan(*advice.without_rewards.by_limit.get(key, advice.without_rewards).fan)
        lines = [
            *fan(days, paying, "worlds"),
            Line("with no rewards", days, unpaid.median, "unstable", ORANGE),
            Line("", days, unpaid.lowest, tone=ORANGE, top=unpaid.highest),
        ]
        name = f"outlook{place}" if place > 1 else "outlook"
        title = f"{quantity(key)}, with and without the rewards"
        charts.append(limited_chart(spec, key, limit, name, title, lines))
    return charts


def _forecast(ahead: CountsAhead) -> Part:
    """The coming weeks' counts with no rewards and, if that differs, with these."""
    words = "These are medians and 90% intervals."
    cases = [("with no rewards", Fan(*ahead.without_rewards), ORANGE)]
    if ahead.with_rewards != ahead.without_rewards:
        cases.insert(0, ("with these rewards kept up", Fan(*ahead.with_rewards), BLUE))
        words += " What the rewards change comes from the scenario's strategies, and no back-test checks it."
    days = [(date - ahead.last_date).days for date in ahead.dates]
    columns = {"Week to": [str(date) for date in ahead.dates]}
    lines = [reported(ahead.past)]
    for name, counts, tone in cases:
        columns[name.capitalize()] = list(map(ranged, counts.median, counts.lowest, counts.highest))
        lines.append(Line("", days, counts.lowest, tone=tone, top=counts.highest))
        lines.append(Line(name, days, counts.median, tone=tone))
    label = weekly(ahead.target, ahead.per)
    chart = Chart("forecast", "The forecast", label, lines, "Medians and 90% intervals.", start_date=ahead.last_date)
    return Part(label, [words, Table.of_columns(columns), chart])


def _counts_chart(spec: OutbreakSpec, kind: str, counts: list[Reported]) -> Chart:
    """The counts of one kind, beside what the model expected before it saw each."""
    days = [each.day for each in counts]
    seen = [7 * each.count / each.days for each in counts]
    expected = [7 * each.expected / each.days for each in counts]
    lines = [Line("reported", days, seen, "dots", GREY), Line("expected beforehand", days, expected)]
    return Chart(kind, kind.capitalize(), "Per week", lines, start_date=spec.start_date)


def _evidence(spec: OutbreakSpec, advice: OutbreakAdvice) -> list[Block]:
    """How old the counts are, what they say of the uncertain keys, and a chart of each kind."""
    if advice.data_days_old:
        words = f"The latest count is {advice.data_days_old:g} days old."
    else:
        words = "The advice is for the day of the latest count. If you decide later, give that day as --today."
    if not (spec.data and spec.data.paid):
        words += " With no data.paid, it assumes that nothing has been paid."
    blocks: list[Block] = [words]
    rows = [
        (key, number(median), number(low), number(high))
        for key, (low, median, high) in advice.estimates.items()
        if key != "data.reported_fraction" or "cases" in spec.counts
    ]
    if rows:
        blocks.append(Table(("Key", "Estimate", "90% interval from", "to"), rows))
    for kind in dict.fromkeys(each.kind for each in advice.counts):
        blocks.append(_counts_chart(spec, kind, [each for each in advice.counts if each.kind == kind]))
    return blocks
