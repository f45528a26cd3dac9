"""What the charts of a `groups` run show. Past a few groups, lines give way to heat maps."""

from typing import TypeAlias

import numpy as np

from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.summary import GroupsStage, GroupsSummary, GroupsTarget
from epigames.report.document import Chart, Heat, Line
from epigames.report.views.models.lyapunov import compared, per_person, stage_line
from epigames.simulation.summary import Run

GroupsRun: TypeAlias = Run[GroupsSpec, GroupsSummary]

MOST_LINES = 6


def _over_time(
    run: GroupsRun, name: str, title: str, unit: str, columns: dict[str, str], percent: bool, caption: str = ""
) -> Chart:
    """`columns` maps each label to its column."""
    date, day = run.spec.start_date, run.series["day"]
    if len(columns) <= (MOST_LINES if percent else 2 * MOST_LINES):
        # With more lines than colours, a group's lines share its colour, and all but its first are dashed.
        groups = [label.rpartition(": ")[0] if len(columns) > MOST_LINES else label for label in columns]
        tones = list(dict.fromkeys(groups))
        lines = [
            Line(label, day, run.series[column], "unstable" if group in groups[:i] else "series", tones.index(group))
            for i, (group, (label, column)) in enumerate(zip(groups, columns.items(), strict=True))
        ]
        return Chart(name, title, unit, lines, caption, percent=percent, start_date=date)
    heat = Heat(np.array([run.series[column] for column in columns.values()]), list(columns), unit, (0, day[-1]))
    return Chart(name, title, "Group", [], caption, percent=percent, start_date=date, heat=heat)


def prevalence(run: GroupsRun) -> Chart:
    columns = {name: f"infected:{name}" for name in run.spec.names}
    chart = _over_time(run, "prevalence", "Prevalence by group", "Infected", columns, percent=True)
    if chart.heat or not run.summary.stages:
        return chart
    aims = [
        line
        for index in range(len(columns))
        for line in stage_line(run, "", [stage.target.infected[index] for stage in run.summary.stages], "aim", index)
    ]
    return chart.replace(lines=[*chart.lines, *aims], caption="Dotted lines mark the targets.")


def levels(run: GroupsRun, stage: GroupsStage) -> Chart:
    names, found = run.spec.names, compared(run)
    x = np.arange(len(names))
    lines = [
        Line("peak under the policy", x, found.peak, "bar"),
        Line("target", x, stage.target.infected, "target"),
    ]
    if found.bound is not None and found.promises:
        lines.append(Line("guarantee", x, found.bound, "guarantee"))
    if stage.policy.peak_limit:
        lines.append(Line("limit", x, np.broadcast_to(stage.policy.peak_limit, x.size), "limit"))
    return Chart("peaks", "Each group's peak", "Infected", lines, x_label="Group", percent=True, categories=names)


def _steered(run: GroupsRun) -> dict[str, str]:
    """For each group with a choice, `GROUP:NAME` of the safest strategy that its target uses, or else of its safest."""
    columns, per_r0 = {}, run.spec.per_r0
    unreduced = run.spec.disease.unreduced(per_r0)
    for index, group in enumerate(run.spec.members()):
        if len(group.strategies) > 1:
            mix = run.summary.target.shares[index] if run.summary.target else ()
            cheapest = min(strategy.cost for strategy in group.strategies)
            used = [s for s, share in zip(group.strategies, mix, strict=False) if share and s.cost > cheapest]
            name = min(used or group.strategies, key=lambda strategy: strategy.rate(per_r0, unreduced)).name
            columns[f"{group.name}: {name}"] = f"{group.name}:{name}"
    return columns


def shares_and_rewards(run: GroupsRun) -> list[Chart]:
    caption = "One protective strategy for each group; series.csv has them all."
    if not (steered := _steered(run)):
        return []
    used = {label: f"share:{each}" for label, each in steered.items()}
    shares = _over_time(run, "shares", "What people do", "Share of the group", used, True, caption)
    paid = {name.partition(":")[2].replace(":", ": "): name for name in run.series if name.startswith("reward:")}
    caption = "Every strategy of every group. A negative reward is a fine."
    rewards = _over_time(run, "rewards", "Rewards to pay", per_person(run.spec), paid, False, caption)
    return [rewards, shares] if run.summary.stages else [shares]


def money(run: GroupsRun, target: GroupsTarget) -> list[Chart]:
    names = run.spec.names
    x = np.arange(len(names))
    spend, worth = Line("", x, target.spend, "bar"), Line("", x, target.value_for_money, "bar", tone=1)
    caption = "What one more unit of money does in each group, against the best. A full group shows its last unit."
    return [
        Chart("split", "Who gets the money", per_person(run.spec), [spend], x_label="Group", categories=names),
        Chart(
            "value", "Why: value for money", "Of the best group's", [worth], caption, "Group", True, categories=names
        ),
    ]


def contacts(run: GroupsRun) -> Chart:
    names = run.spec.names
    heat = Heat(run.spec.matrix, names, "Contacts per day")
    chart = Chart("contacts", "The contact matrix", "Person making the contact", [], x_label="Person met")
    return chart.replace(categories=names, heat=heat)
