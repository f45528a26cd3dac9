"""What the charts of a `groups` run show. Past a few groups, lines give way to heat maps."""

from typing import TypeAlias

import numpy as np

from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.summary import GroupsStage, GroupsSummary, GroupsTarget
from epigames.report.document import ORANGE, Chart, Heat, Line, Role
from epigames.report.views.models.lyapunov import compared, stage_line
from epigames.report.views.quantities.money import per_person
from epigames.simulation.summary import Run

GroupsRun: TypeAlias = Run[GroupsSpec, GroupsSummary]

MOST_LINES = 6


def _over_time(
    run: GroupsRun, name: str, title: str, unit: str, columns: dict[str, str], caption: str = "", *, percent: bool
) -> Chart:
    """A chart with a line for each label in `columns`, which maps it to its column, or a heat map for many."""
    day = run.series["day"]
    chart = Chart(name, title, unit, [], caption, percent=percent, start_date=run.spec.start_date)
    most_lines = MOST_LINES if percent else 2 * MOST_LINES
    if len(columns) > most_lines:
        values = np.array([run.series[column] for column in columns.values()])
        return chart.replace(y_label="Group", heat=Heat(values, list(columns), unit, span=(0, day[-1])))
    # With more lines than colours, a group's lines share its colour, and all but its first are dashed.
    tones: dict[str, int] = {}
    lines = []
    for label, column in columns.items():
        group, _, _ = label.rpartition(": ")
        owner = group if len(columns) > MOST_LINES else label
        role: Role = "unstable" if owner in tones else "series"
        tone = tones.setdefault(owner, len(tones))
        lines.append(Line(label, day, run.series[column], role, tone))
    return chart.replace(lines=lines)


def prevalence(run: GroupsRun) -> Chart:
    columns = {name: f"infected:{name}" for name in run.spec.names}
    chart = _over_time(run, "prevalence", "Prevalence by group", "Infected", columns, percent=True)
    if chart.heat or not run.summary.stages:
        return chart
    lines = list(chart.lines)
    for group in range(len(columns)):
        targets = [stage.target.infected[group] for stage in run.summary.stages]
        lines += stage_line(run, "", targets, "aim", tone=group)
    return chart.replace(lines=lines, caption="Dotted lines mark the targets.")


def levels(run: GroupsRun, stage: GroupsStage) -> Chart:
    """Each group's peak, beside its target, guarantee and limit."""
    names = run.spec.names
    comparison = compared(run)
    x = np.arange(len(names))
    lines = [
        Line("peak under the policy", x, comparison.peak, "bar"),
        Line("target", x, stage.target.infected, "target"),
    ]
    if comparison.bound is not None and comparison.promises:
        lines.append(Line("guarantee", x, comparison.bound, "guarantee"))
    if stage.policy.peak_limit:
        lines.append(Line("limit", x, np.broadcast_to(stage.policy.peak_limit, x.size), "limit"))
    return Chart("peaks", "Each group's peak", "Infected", lines, x_label="Group", percent=True, categories=names)


def _steered(run: GroupsRun) -> dict[str, str]:
    """The one strategy that is drawn for each group with a choice: its label, and its `GROUP:NAME` in the series.

    It is the safest of the costlier strategies that the group's target uses, or else the safest of all.
    """
    per_r0 = run.spec.per_r0
    unreduced = run.spec.disease.unreduced(per_r0)
    steered = {}
    for index, group in enumerate(run.spec.members()):
        if len(group.strategies) == 1:
            continue
        shares = run.summary.target.shares[index] if run.summary.target else ()
        cheapest = min(strategy.cost for strategy in group.strategies)
        used = [
            strategy
            for strategy, share in zip(group.strategies, shares, strict=False)
            if share and strategy.cost > cheapest
        ]
        safest = min(used or group.strategies, key=lambda strategy: strategy.rate(per_r0, unreduced))
        steered[f"{group.name}: {safest.name}"] = f"{group.name}:{safest.name}"
    return steered


def shares_and_rewards(run: GroupsRun) -> list[Chart]:
    """The rewards, if there is a policy, and what people do, if any group has a choice."""
    steered = _steered(run)
    if not steered:
        return []
    columns = {label: f"share:{strategy}" for label, strategy in steered.items()}
    caption = "One protective strategy for each group; series.csv has them all."
    shares = _over_time(run, "shares", "What people do", "Share of the group", columns, caption, percent=True)
    if not run.summary.stages:
        return [shares]
    paid = [column for column in run.series if column.startswith("reward:")]
    columns = {column.removeprefix("reward:").replace(":", ": "): column for column in paid}
    caption = "Every strategy of every group. A negative reward is a fine."
    rewards = _over_time(run, "rewards", "Rewards to pay", per_person(run.spec), columns, caption, percent=False)
    return [rewards, shares]


def money(run: GroupsRun, target: GroupsTarget) -> list[Chart]:
    """Each group's spend, and the value for money that explains it."""
    names = run.spec.names
    x = np.arange(len(names))
    spend = Line("", x, target.spend, "bar")
    split = Chart("split", "Who gets the money", per_person(run.spec), [spend], x_label="Group", categories=names)
    value = Chart(
        "value",
        "Why: value for money",
        "Of the best group's",
        [Line("", x, target.value_for_money, "bar", ORANGE)],
        caption="What one more unit of money does in each group, against the best. A full group shows its last unit.",
        x_label="Group",
        percent=True,
        categories=names,
    )
    return [split, value]


def contacts(run: GroupsRun) -> Chart:
    names = run.spec.names
    heat = Heat(run.spec.matrix, names, "Contacts per day")
    chart = Chart("contacts", "The contact matrix", "Person making the contact", [], x_label="Person met")
    return chart.replace(categories=names, heat=heat)
