"""An `outbreak` run in plain words and charts: under fixed rewards, or under the planner with its test."""

from collections.abc import Sequence
from decimal import ROUND_CEILING
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from epigames.control.promise import LEAST_FAILURES, Alternative, Promise, Score, TunedPolicy
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.summary import OutbreakSummary
from epigames.report.document import Block, Chart, Document, Fact, Heat, Line, Part, Table, fan, share_chart, when
from epigames.report.views.planner import money, most_used, per_person
from epigames.simulation.summary import Run
from epigames.wording import listing, number, percent, rounded

OutbreakRun: TypeAlias = Run[OutbreakSpec, OutbreakSummary]

TESTED = "This is tested by simulation, and not proven."
WORLDS = (
    "A world is one simulated outbreak, with its own rates and noisy counts. “At most” is a one-sided 95% confidence "
    "bound."
)


def sources(spec: OutbreakSpec) -> list[str]:
    filtering = "Shaman and Karspeck, “Forecasting seasonal outbreaks of influenza” (2012), for the filter"
    return [filtering] if spec.counts or spec.policy else []


def level(policy: TunedPolicy, value: float, unit: bool = True) -> str:
    """Of the limited quantity."""
    if policy.bed_limit is None:
        return percent(value) + " infected" * unit
    return (f"{value:,.0f}" if value >= 100 else number(value)) + " beds" * unit


def limited_chart(
    spec: OutbreakSpec, policy: TunedPolicy, name: str, title: str, lines: list[Line], caption: str
) -> Chart:
    days, limit = np.asarray(lines[0].x), policy.bed_limit or policy.peak_limit or 0.0
    lines = [*lines, Line("limit", [days[0], days[-1]], [limit] * 2, "limit")]
    chart = share_chart(spec, name, title, "Beds in use" if policy.bed_limit else "Infected", lines, caption)
    return chart.replace(percent=policy.bed_limit is None)


def describe(run: OutbreakRun) -> Document:
    spec, promise, policy = run.spec, run.summary.promise, run.summary.policy
    title = spec.title or "An outbreak"
    if not (promise and policy):
        return Document(title, _plain_facts(run), [_plain(run)], sources(spec))
    held = f"{promise.worlds - promise.exceeded:,} of {promise.worlds:,}"
    verdict = "within" if promise.met else "too few worlds to confirm" if _is_preview(policy, promise) else "ABOVE"
    facts = [
        Fact(f"Under {level(policy, promise.limit)} in", held, "simulated worlds", "promise.exceeded"),
        Fact(
            "Chance of exceeding it",
            _at_most(promise),
            f"{verdict} the accepted risk of {percent(policy.risk)}",
            "promise.chance_at_most",
        ),
        Fact(
            "Expected cost",
            money(spec, promise.mean_spend),
            f"per person, over {spec.days - promise.first_review:,.0f} days",
            "promise.mean_spend",
        ),
    ]
    for unpaid in promise.alternatives[:1]:
        note = f"the median peak; over the limit in {unpaid.exceeded:,} worlds"
        facts.append(Fact("With no policy", level(policy, unpaid.peak[2]), note))
    tight = promise.limit < 2 * promise.lowest_limit  # a promise that fails with more room does so for another reason
    if not promise.feasible or (tight and not (promise.met or _is_preview(policy, promise))):
        note = "with the highest rewards from the first day"
        facts.insert(
            2, Fact("Lowest limit that can be met", level(policy, promise.lowest_limit), note, "promise.lowest_limit")
        )
    parts = [_promise(run, policy, promise), _typical(run, policy, promise), _cost(run, policy, promise)]
    parts += [_alternatives(run, policy, promise), _worst(run, promise)]
    return Document(title, facts, parts, sources(spec))


def _is_preview(policy: TunedPolicy, promise: Promise) -> bool:
    """Whether the worlds are too few to tell, and do not speak against the promise either."""
    return promise.worlds * policy.risk < LEAST_FAILURES and promise.exceeded <= 2 + promise.worlds * policy.risk


def _at_most(score: Score) -> str:
    return f"at most {percent(rounded(score.chance_at_most, 2, ROUND_CEILING))}"


# With no planner


def _plain_facts(run: OutbreakRun) -> list[Fact]:
    spec, outcome = run.spec, run.summary.outcome
    facts = [
        Fact(
            "Peak in this run",
            percent(outcome.peak_infected),
            f"infected on {when(spec, outcome.peak_day)}",
            "outcome.peak_infected",
        ),
        Fact("Infections", number(outcome.infections_per_person or 0), "per person", "outcome.infections_per_person"),
        Fact(
            "Total spend",
            money(spec, outcome.total_spend),
            f"per person, over {spec.days:,} days",
            "outcome.total_spend",
        ),
    ]
    if outcome.peak_beds is not None:
        day = f"on {when(spec, outcome.peak_beds_day or 0)}"
        facts.insert(0, Fact("Peak beds", f"{outcome.peak_beds:,.0f}", day, "outcome.peak_beds"))
    return facts


def _plain(run: OutbreakRun) -> Part:
    spec, series, summary = run.spec, run.series, run.summary
    words = "There is no [policy]. Nobody is paid, and people drift to the cheapest strategy."
    blocks: list[Block] = ["There is no [policy]: fixed rewards are paid." if summary.baselines else words]
    if summary.baselines:
        outcomes = [("these rewards", summary.outcome), *((each.name, each.outcome) for each in summary.baselines)]
        rows = [
            (
                name,
                money(spec, o.total_spend),
                number(o.infections_per_person or 0),
                percent(o.peak_infected),
                f"{o.peak_beds or 0:,.0f}",
            )
            for name, o in outcomes
        ]
        header = ("", "Spend per person", "Infections per person", "Peak infected", "Peak beds")[
            : 4 + bool(spec.hospital)
        ]
        blocks.append(Table(header, [row[: len(header)] for row in rows]))
    for column, name, title in (("beds", "beds", "Beds in use"), ("infected", "prevalence", "Prevalence")):
        if column in series:
            others = [(key.partition(":")[2], y) for key, y in run.baselines.items() if key.startswith(column)]
            lines = [
                Line(column, series["day"], series[column]),
                *(Line(n, series["day"], y, "baseline", 1) for n, y in others),
            ]
            blocks.append(share_chart(spec, name, title, column.capitalize(), lines).replace(percent=column != "beds"))
    return Part("The simulated run", [*blocks, *_behaviour(run, bool(summary.baselines))])


def _behaviour(run: OutbreakRun, paid: bool, begin: int = 0) -> list[Chart]:
    """With groups, the lines are averages over everyone, and a map shows each group's spend."""
    spec, day = run.spec, run.series["day"][begin:]

    def family(prefix: str) -> np.ndarray:
        columns = [run.series[f"{prefix}:{label}"][begin:] for label in spec.labels]
        return np.reshape(columns, (len(spec.names), len(spec.strategies), -1))

    shares, rewards = family("share"), family("reward")
    mean = dict(zip((s.name for s in spec.strategies), np.tensordot(spec.people, shares, 1), strict=True))
    shown = [(place, name) for place, name in enumerate(mean) if name in most_used(mean)]
    lines = [Line(name, day, mean[name], tone=tone) for tone, (_, name) in enumerate(shown)]
    charts = [share_chart(spec, "shares", "What people do", "Share of people", lines)]
    if paid:
        offered, caption = np.tensordot(spec.people, rewards, 1), "Averaged over the groups." * bool(spec.contacts)
        lines = [
            Line(name, day, offered[place], tone=tone)
            for tone, (place, name) in enumerate(shown)
            if offered[place].any()
        ]
        charts.insert(0, Chart("rewards", "Rewards", per_person(spec), lines, caption, start_date=spec.start_date))
    if paid and spec.contacts:
        heat = Heat((shares * rewards).sum(axis=1), spec.names, per_person(spec), (day[0], day[-1]))
        charts.append(Chart("split", "Who gets the money", "Group", [], start_date=spec.start_date, heat=heat))
    return charts


# With the planner


def _promise(run: OutbreakRun, policy: TunedPolicy, promise: Promise) -> Part:
    spec, limit, blocks = run.spec, level(policy, promise.limit), list[Block]()
    lowest = level(policy, promise.lowest_limit)
    if not promise.feasible:
        blocks.append(
            f"No rewards can meet the limit of {limit}: even the highest, paid from the first day, come too late or do "
            f"too little. The lowest limit that can be met is {lowest}. "
            "What follows is the best policy that was found."
        )
    elif not (promise.met or _is_preview(policy, promise)):
        remedy = (
            'Raise policy.caution, or set it to "auto".'
            if spec.planned.caution != "auto"
            else "Raise the limit or the risk a little."
        )
        blocks.append(f"The promise is not met. {remedy} The lowest limit that can be met is {lowest}.")
    if policy.budget is not None:
        blocks.append(f"The lowest limit that {money(spec, policy.budget)} per person per day can hold is {limit}.")
    proviso = "if the rates are exactly as stated" if promise.rates_exact else "if the truth is within your ranges"
    total = money(spec, promise.mean_spend * (spec.head_count or 0))
    blocks.append(
        f"The limit held in {promise.worlds - promise.exceeded:,} of {promise.worlds:,} simulated worlds, so the "
        f"chance of exceeding it is {_at_most(promise)}, {proviso}. "
        f"Expected cost: {money(spec, promise.mean_spend)} per person, or {total} in all. " + TESTED
    )
    blocks.append(WORLDS)
    keys = f"policy.{'bed' if policy.bed_limit else 'peak'}_limit = {promise.limit:g} and " * (
        policy.budget is not None
    )
    blocks.append(
        f"From {when(spec, promise.first_review)}, the planner sets rewards every {policy.review_days:g} days, from "
        f"noisy counts that are {spec.reviews.data_delay:g} days late. For each period's rewards, run "
        f"`epigames advise` with {keys}policy.caution = {policy.caution:g}."
    )
    caption = "Each day's range over the test's worlds. The worlds peak on different days."
    name, title = (
        ("beds", "Beds against the limit") if policy.bed_limit else ("prevalence", "Prevalence against the limit")
    )
    return Part(
        "The promise",
        [*blocks, limited_chart(spec, policy, name, title, fan(_days(run, promise), promise.fan, "worlds"), caption)],
    )


def _days(run: OutbreakRun, promise: Promise) -> ArrayLike:
    return np.arange(promise.first_review, run.spec.days + 1)


def _typical(run: OutbreakRun, policy: TunedPolicy, promise: Promise) -> Part:
    spec, first, outcome = run.spec, int(promise.first_review), run.summary.outcome
    paying = np.flatnonzero(run.series["spend"][first:]) + first
    span = f"from {when(spec, paying[0])} to {when(spec, paying[-1])}" if paying.size else "on no day"
    peak = level(policy, (outcome.peak_beds if policy.bed_limit else outcome.peak_infected) or 0)
    words = f"In the world with the median spend, rewards are paid {span}, and the peak is {peak}."
    return Part("A typical world", [words, *_behaviour(run, True, first)])


def _cost(run: OutbreakRun, policy: TunedPolicy, promise: Promise) -> Part:
    spec, (edges, heights) = run.spec, promise.spend_histogram
    low, _, middle, _, high = (money(spec, amount) for amount in promise.spend)
    unit, bars = f"{spec.currency} per person".strip(), np.repeat(np.divide(heights, promise.worlds), 2)
    lines = [Line("", np.repeat(edges, 2)[1:-1], 0 * bars, top=bars), Line("", np.repeat(edges, 2)[1:-1], bars)]
    blocks: list[Block] = [
        f"The cost depends on how bad the wave proves. Its median is {middle} per person, and in 90% of the worlds it "
        f"lies from {low} to {high}.",
        Chart("spend", "The spread of the cost", "Of the worlds", lines, x_label=f"Cost, {unit}", percent=True),
    ]
    if promise.cost_curve:
        limits, spends = zip(*((point.limit, point.mean_spend) for point in promise.cost_curve), strict=True)
        lines = [
            Line("other limits", limits, spends, "curve"),
            Line("this policy", [promise.limit], [promise.mean_spend], "point", 5),
        ]
        caption, label = (
            "The other limits are from the tuning worlds, and are not tested.",
            "Limit" + ", in beds" * bool(policy.bed_limit),
        )
        chart = Chart(
            "cost",
            "Cost against limit",
            f"Expected cost, {unit}",
            lines,
            caption,
            label,
            x_percent=not policy.bed_limit,
        )
        rows = [(level(policy, limit), money(spec, spend)) for limit, spend in zip(limits, spends, strict=True)]
        blocks += [chart, Table(("Limit", "Expected cost per person"), rows)]
    return Part("The cost", blocks)


def _rule(spec: OutbreakSpec, other: Alternative) -> str:
    pays = listing([f"{money(spec, reward)} for “{name}”" for name, reward in other.rewards.items()] or ["nothing"])
    if other.threshold is None:
        return f"The cheapest constant reward that was found is {pays}."
    if not other.threshold:
        return f"No trigger does better than always paying {pays}."
    return f"The trigger pays {pays} while a period's count is at least {np.ceil(other.threshold):,.0f}."


def _alternatives(run: OutbreakRun, policy: TunedPolicy, promise: Promise) -> Part:
    spec, days = run.spec, _days(run, promise)
    scores: Sequence[tuple[str, Score]] = [
        ("this planner", promise),
        *((each.name, each) for each in promise.alternatives),
    ]
    rows = [(name, f"{s.exceeded:,}", level(policy, s.peak[2], False), money(spec, s.mean_spend)) for name, s in scores]
    blocks: list[Block] = [
        Table((f"In {promise.worlds:,} worlds", "Worlds over the limit", "Median peak", "Cost per person"), rows)
    ]
    words = [_rule(spec, other) for other in promise.alternatives[1:]]
    if better := [each for each in promise.alternatives if each.met and each.mean_spend < 0.98 * promise.mean_spend]:
        words.append(
            f"Here “{min(better, key=lambda each: each.mean_spend).name}” holds the limit for less than the planner."
        )
    lines = [Line("this planner", days, promise.fan[2])]
    lines += [
        Line(other.name, days, other.median, "baseline", tone) for tone, other in enumerate(promise.alternatives, 1)
    ]
    chart = limited_chart(
        spec, policy, "baselines", "Beside the alternatives", lines, "Each day's median over the same worlds."
    )
    return Part("The alternatives", [*blocks, " ".join(words), chart])


def _worst(run: OutbreakRun, promise: Promise) -> Part:
    failing = promise.worst_worlds == promise.exceeded
    which = (
        f"{promise.exceeded:,} worlds over the limit"
        if failing
        else f"{promise.worst_worlds} worlds with the highest peaks"
    )
    # The median of n values that are drawn at random has a rank with a standard deviation of about 0.5/√n.
    telling = [trait for trait in promise.traits if abs(trait.rank - 0.5) > 1.1 / np.sqrt(promise.worst_worlds)]
    common = listing([f"a {'high' if trait.rank > 0.5 else 'low'} {trait.key}" for trait in telling] or [""])
    words = f"The {which} typically peak on {when(run.spec, promise.worst_peak_day)}. "
    words += (
        f"They tend to have {common}."
        if telling
        else "No uncertain key sets them apart, which points to chance in the counts or the drift."
    )
    rows = [(trait.key, number(trait.worst), number(trait.overall)) for trait in promise.traits]
    table = [Table(("Median of", "In these worlds", "In all worlds"), rows)] if rows else []
    return Part("What the failing worlds have in common" if failing else "The closest calls", [words, *table])
