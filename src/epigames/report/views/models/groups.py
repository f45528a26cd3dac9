"""A `groups` run in plain words."""

import numpy as np

from epigames.control.lyapunov.summary import Guarantee
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.summary import GroupsStage
from epigames.report.document import Block, Document, Fact, Part, Table, when
from epigames.report.views.models import groups_charts as charts
from epigames.report.views.models import lyapunov
from epigames.report.views.models.groups_charts import GroupsRun
from epigames.report.views.models.lyapunov import money
from epigames.wording import first_few, number, percent, percent_bound, unbroken

describe_analysis = lyapunov.describe_analysis


def sources(spec: GroupsSpec) -> list[str]:
    return [lyapunov.TWO_POPULATIONS, lyapunov.MARTINS]


def describe(run: GroupsRun) -> Document:
    spec, summary = run.spec, run.summary
    title = spec.title or f"An epidemic in {len(spec.names)} groups"
    peaks = summary.outcome.peak_infected
    worst = f'in group "{spec.names[np.argmax(peaks)]}"'
    peak = Fact("Peak in this run", percent(np.max(peaks)), worst, "outcome.peak_infected")
    if not (summary.stages and summary.guarantee):
        more, words, others = lyapunov.without_planner(run, _course(run))
        blocks = [*words, charts.prevalence(run), *charts.shares_and_rewards(run), charts.contacts(run)]
        return Document(title, [peak, *more], [Part("The simulated run", blocks), *others], sources(spec))
    last, worst = summary.stages[-1], f'in group "{spec.names[lyapunov.compared(run).peak.argmax()]}"'
    target = last.target
    r0 = f"of everyone infected, at an R0 of {number(target.r0, 4)}{lyapunov.ending_without_policy(run)}"
    facts = [
        *lyapunov.cautions(run, spec.names),
        Fact("Target level", percent(target.mean_infected), r0, "target.mean_infected"),
        lyapunov.guarantee_fact(run, "in the worst group"),
        lyapunov.peak_fact(run, worst),
        *lyapunov.spend_facts(run, last.policy),
    ]
    course = [_course(run), lyapunov.spending_words(run, last.policy)]
    parts = [
        _split(run, last),
        _promise(run, summary.guarantee, last),
        Part("The simulated run", [*course, *charts.shares_and_rewards(run), lyapunov.spend_chart(run)]),
        _alternatives(run, last),
        lyapunov.basis_part(run, summary.guarantee, run.summary.stages[0].target.infected),
        lyapunov.settings_part(summary.stages),
    ]
    return Document(title, facts, parts, sources(spec))


def _split(run: GroupsRun, stage: GroupsStage) -> Part:
    spec, target = run.spec, stage.target
    aim = "R0" if target.objective == "r0" else "prevalence"
    unit = spec.spend_unit + "," * (spec.headcounts is None)
    words = (
        f"{f'From {when(spec, stage.day)}, a' if stage.day else 'A'} budget of {money(spec, stage.policy.budget)} "
        f"{unit} is split to bring {aim} lowest. {target.optimality} Money goes first to the groups where it lowers "
        f"{aim} most."
    )
    if target.eliminating_budget is not None:
        words += (
            f" This eliminates the disease; the least budget that does is {money(spec, target.eliminating_budget)}."
        )
    rows = []
    for index, (name, strategies) in enumerate(spec.layout()):
        used = [i for i, share in enumerate(target.shares[index]) if share]
        rewards = stage.policy.long_run_rewards[index]
        mix = ", ".join(
            f"{target.shares[index][i]:.0%} {unbroken(strategies[i])} {unbroken(f'at {money(spec, rewards[i])}')}"
            for i in used
        )
        rows.append(
            (
                name,
                mix if len(strategies) > 1 else "a reservoir: no choice",
                money(spec, target.spend[index]),
                f"{target.budget_share[index]:.0%}",
                f"{target.value_for_money[index]:.0%}",
            )
        )
    table = Table(
        ("Group", "Target shares and long-run rewards", "Spend per person", "Of the budget", "Value for money"), rows, 2
    )
    useless = [
        f"{s} ({name})" for name, found in zip(spec.names, target.never_worth_buying, strict=True) for s in found
    ]
    value = "Value for money is what one more unit of money does in a group, as a share of what it does in the best."
    blocks: list[Block] = [words, *charts.money(run, target), table, value]
    if useless:
        blocks.append(f"Never worth buying, at any budget: {first_few(useless)}.")
    return Part("Who gets the money", [*blocks, charts.contacts(run)])


def _promise(run: GroupsRun, guarantee: Guarantee, stage: GroupsStage) -> Part:
    names, found, count = run.spec.names, lyapunov.compared(run), len(run.spec.names)
    words = guarantee.basis if found.bound is None else lyapunov.no_promise_words(run)
    if found.promises:
        start = f"From {when(run.spec, found.begins)}" if found.begins else "Under this policy"
        words = f"{start}, no group's prevalence ever exceeds its bound. {lyapunov.proviso(run, guarantee)}"
    bounds, limits, unpaid = (
        np.broadcast_to(np.array(level, dtype=object), count)
        for level in (found.bound, lyapunov.one_limit(run), found.peak_without)
    )
    rows = [
        (
            name,
            percent(level),
            percent(peak),
            percent(without) if without else "",
            percent_bound(top, limit) + ", no promise" * bool(top >= (without or 1)) if top else "none",
            percent(limit, 8) if limit else "",
        )
        for name, level, peak, without, top, limit in zip(
            names, stage.target.infected, found.peak, unpaid, bounds, limits, strict=True
        )
    ]
    width = 6 if limits[0] else 5
    header = ("Group", "Target level", "Peak under the policy", "With no policy", "Bound on the peak", "Limit")
    table = Table(header[:width], [row[:width] for row in rows])
    title = "The promise" if found.promises else "The peak"
    return Part(title, [words, charts.prevalence(run), charts.levels(run, stage), table])


def _course(run: GroupsRun) -> str:
    infected, target = run.series["infected"], run.summary.target
    words = (
        f"Among everyone, prevalence starts at {percent(infected[0])}, peaks at "
        f"{percent(run.summary.outcome.overall_peak or 0)} and ends at {percent(infected[-1])}."
    )
    return f"{words} {lyapunov.settling_words(run)}" if target and target.mean_infected > 0 else words


def _alternatives(run: GroupsRun, stage: GroupsStage) -> Part:
    target = stage.target
    rows = [
        (name, number(split.r0, 6), percent(split.mean_infected, 4), percent(max(split.infected), 4))
        for name, split in (("this split", target), ("an even split", target.even_split))
    ]
    table = Table(("In the long run", "R0", "Infected, of everyone", "In the worst group"), rows)
    words = "An even split spends the same on each person who has a choice."
    if target.objective == "r0" and target.mean_infected > target.even_split.mean_infected * (1 + 1e-6):
        words += ' The lowest R0 is not the lowest prevalence here: for that, set policy.objective = "prevalence".'
    return Part("The alternatives", [table, words, *lyapunov.baseline_blocks(run)])
