"""A `groups` run in plain words."""

import numpy as np
from numpy.typing import ArrayLike

from epigames.control.lyapunov.summary import Guarantee
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.summary import GroupsStage
from epigames.report.document import Block, Document, Fact, Part, Table, when
from epigames.report.views.models import groups_charts as charts
from epigames.report.views.models import lyapunov
from epigames.report.views.models.groups_charts import GroupsRun
from epigames.report.views.quantities.money import money
from epigames.wording import first_few, number, percent, percent_bound, unbroken

describe_analysis = lyapunov.describe_analysis
CLEARLY_HIGHER = 1 + 1e-6  # a ratio of two levels


def sources(spec: GroupsSpec) -> list[str]:
    return [lyapunov.TWO_POPULATIONS, lyapunov.MARTINS]


def _highest_group(spec: GroupsSpec, peaks: ArrayLike) -> str:
    return f'in group "{spec.names[np.argmax(peaks)]}"'


def _describe_unplanned(run: GroupsRun, title: str) -> Document:
    peaks = run.summary.outcome.peak_infected
    peak = Fact("Peak in this run", percent(np.max(peaks)), _highest_group(run.spec, peaks), "outcome.peak_infected")
    unplanned = lyapunov.without_planner(run, _course(run))
    drawn = [charts.prevalence(run), *charts.shares_and_rewards(run), charts.contacts(run)]
    parts = [Part("The simulated run", [unplanned.opening, *drawn]), *unplanned.parts]
    return Document(title, [peak, *unplanned.facts], parts, sources(run.spec))


def describe(run: GroupsRun) -> Document:
    spec = run.spec
    summary = run.summary
    title = spec.title or f"An epidemic in {len(spec.names)} groups"
    if not (summary.stages and summary.guarantee):
        return _describe_unplanned(run, title)
    first, last = summary.stages[0], summary.stages[-1]
    note = f"of everyone infected, at an R0 of {number(last.target.r0, digits=4)}{lyapunov.ending_without_policy(run)}"
    facts = [
        *lyapunov.cautions(run, spec.names),
        Fact("Target level", percent(last.target.mean_infected), note, "target.mean_infected"),
        lyapunov.guarantee_fact(run, "in the worst group"),
        lyapunov.peak_fact(run, _highest_group(spec, lyapunov.compared(run).peak)),
        *lyapunov.spend_facts(run),
    ]
    course = [_course(run), lyapunov.spending_words(run, last.policy)]
    parts = [
        _split(run, last),
        _promise(run, summary.guarantee, last),
        Part("The simulated run", [*course, *charts.shares_and_rewards(run), lyapunov.spend_chart(run)]),
        _alternatives(run, last),
        lyapunov.basis_part(run, summary.guarantee, first.target.infected),
        lyapunov.settings_part(summary.stages),
    ]
    return Document(title, facts, parts, sources(spec))


def _split_words(spec: GroupsSpec, stage: GroupsStage) -> str:
    target = stage.target
    opening = f"From {when(spec, stage.day)}, a" if stage.day else "A"
    aim = "R0" if target.objective == "r0" else "prevalence"
    unit = spec.spend_unit
    if spec.headcounts is None:  # the unit then ends in an aside
        unit += ","
    words = (
        f"{opening} budget of {money(spec, stage.policy.budget)} {unit} is split to bring {aim} lowest. "
        f"{target.optimality} Money goes first to the groups where it lowers {aim} most."
    )
    if target.eliminating_budget is not None:
        words += (
            f" This eliminates the disease; the least budget that does is {money(spec, target.eliminating_budget)}."
        )
    return words


def _split_table(spec: GroupsSpec, stage: GroupsStage) -> Table:
    target = stage.target
    rows = []
    for group, (name, strategies) in enumerate(spec.layout()):
        used = []
        for strategy, share, reward in zip(
            strategies, target.shares[group], stage.policy.long_run_rewards[group], strict=True
        ):
            if share:
                price = unbroken(f"at {money(spec, reward)}")
                used.append(f"{share:.0%} {unbroken(strategy)} {price}")
        rows.append(
            (
                name,
                ", ".join(used) if len(strategies) > 1 else "a reservoir: no choice",
                money(spec, target.spend[group]),
                f"{target.budget_share[group]:.0%}",
                f"{target.value_for_money[group]:.0%}",
            )
        )
    header = ("Group", "Target shares and long-run rewards", "Spend per person", "Of the budget", "Value for money")
    return Table(header, rows, text_columns=2)


def _split(run: GroupsRun, stage: GroupsStage) -> Part:
    """How the budget is split between the groups."""
    blocks: list[Block] = [
        _split_words(run.spec, stage),
        *charts.money(run, stage.target),
        _split_table(run.spec, stage),
        "Value for money is what one more unit of money does in a group, as a share of what it does in the best.",
    ]
    useless = []
    for group, strategies in zip(run.spec.names, stage.target.never_worth_buying, strict=True):
        useless += [f"{strategy} ({group})" for strategy in strategies]
    if useless:
        blocks.append(f"Never worth buying, at any budget: {first_few(useless)}.")
    return Part("Who gets the money", [*blocks, charts.contacts(run)])


def _bound_cell(bound: float | None, limit: float | None, unpaid_peak: float | None) -> str:
    if not bound:
        return "none"
    text = percent_bound(bound, limit)
    return f"{text}, no promise" if bound >= (unpaid_peak or 1) else text


def _peak_table(run: GroupsRun, stage: GroupsStage) -> Table:
    names = run.spec.names
    comparison = lyapunov.compared(run)

    def by_group(level: object) -> np.ndarray:
        """A value for each group, from a level that may also be one number or None."""
        return np.broadcast_to(np.array(level, dtype=object), len(names))

    bounds = by_group(comparison.bound)
    limits = by_group(lyapunov.one_limit(run))
    unpaid_peaks = by_group(comparison.peak_without)
    columns = {
        "Group": list(names),
        "Target level": [percent(level) for level in stage.target.infected],
        "Peak under the policy": [percent(peak) for peak in comparison.peak],
        "With no policy": [percent(peak) if peak else "" for peak in unpaid_peaks],
        "Bound on the peak": list(map(_bound_cell, bounds, limits, unpaid_peaks)),
    }
    if limits[0]:
        columns["Limit"] = [lyapunov.limit_text(limit) for limit in limits]
    return Table.of_columns(columns)


def _promise(run: GroupsRun, guarantee: Guarantee, stage: GroupsStage) -> Part:
    comparison = lyapunov.compared(run)
    if comparison.promises:
        start = f"From {when(run.spec, comparison.begins)}" if comparison.begins else "Under this policy"
        words = f"{start}, no group's prevalence ever exceeds its bound. {lyapunov.proviso(run, guarantee)}"
    elif comparison.bound is None:
        words = guarantee.basis
    else:
        words = lyapunov.no_promise_words(run)
    title = "The promise" if comparison.promises else "The peak"
    return Part(title, [words, charts.prevalence(run), charts.levels(run, stage), _peak_table(run, stage)])


def _course(run: GroupsRun) -> str:
    """The paragraph on how prevalence goes."""
    infected = run.series["infected"]
    target = run.summary.target
    words = (
        f"Among everyone, prevalence starts at {percent(infected[0])}, peaks at "
        f"{percent(run.summary.outcome.overall_peak or 0)} and ends at {percent(infected[-1])}."
    )
    return f"{words} {lyapunov.settling_words(run)}" if target and target.mean_infected > 0 else words


def _alternatives(run: GroupsRun, stage: GroupsStage) -> Part:
    target = stage.target
    rows = [
        (
            name,
            number(split.r0, digits=6),
            percent(split.mean_infected, digits=4),
            percent(max(split.infected), digits=4),
        )
        for name, split in (("this split", target), ("an even split", target.even_split))
    ]
    table = Table(("In the long run", "R0", "Infected, of everyone", "In the worst group"), rows)
    words = "An even split spends the same on each person who has a choice."
    if target.objective == "r0" and target.mean_infected > target.even_split.mean_infected * CLEARLY_HIGHER:
        words += ' The lowest R0 is not the lowest prevalence here: for that, set policy.objective = "prevalence".'
    return Part("The alternatives", [table, words, *lyapunov.baseline_blocks(run)])
