"""Equilibria and their branches, for every model."""

import math

import numpy as np

from epigames.report.document import GREY, Chart, Line, Part, Role, Table
from epigames.simulation.analysis import AnalysisSummary, Equilibrium
from epigames.wording import listing, percent, unbroken

MOST_EIGENVALUES = 5
LEAST_IMAGINARY = 1e-7  # a smaller imaginary part is rounding error
_STABILITY = {True: "stable", False: "unstable", None: "undecided"}
_ROLES: dict[bool | None, Role] = {True: "series", False: "unstable", None: "aim"}  # by stability


def _spectrum(equilibrium: Equilibrium) -> str:
    """The first few eigenvalues, with each conjugate pair as one."""
    shown = []
    for real, imaginary in equilibrium.eigenvalues or ():
        if imaginary > LEAST_IMAGINARY:
            shown.append(unbroken(f"{real:.3g} ± {imaginary:.3g}i"))
        elif imaginary >= 0:
            shown.append(f"{real:.3g}")
    if len(shown) > MOST_EIGENVALUES:
        shown[MOST_EIGENVALUES:] = ["…"]
    return ", ".join(shown)


def equilibria(summary: AnalysisSummary) -> list[Table | str]:
    """The table of equilibria, and then their notes."""
    rows = [
        (each.name, each.description, _STABILITY[each.stable], _spectrum(each), percent(each.infected, digits=4))
        for each in summary.equilibria
    ]
    rows += [(each.name, each.description, "does not exist", "", "") for each in summary.absent]
    table = Table(("Equilibrium", "Description", "Stability", "Eigenvalues, per day", "Infected"), rows, text_columns=4)
    return [table, *(f"{each.name}: {each.note}" for each in summary.equilibria if each.note)]


def _branch_lines(summary: AnalysisSummary) -> list[Line]:
    """A line for each branch and each stability that it has. Only a branch's first line is in the legend."""
    lines = []
    for tone, branch in enumerate(summary.branches):
        label = branch.name
        for stability, role in _ROLES.items():
            levels = [
                math.nan if level is None or stable is not stability else level
                for level, stable in zip(branch.infected, branch.stable, strict=True)
            ]
            if not np.isnan(levels).all():
                lines.append(Line(label, branch.values, levels, role, tone))
                label = ""
    return lines


def _diagram_chart(summary: AnalysisSummary, key: str) -> Chart:
    lines = _branch_lines(summary)
    if summary.bifurcations:
        values = [event.value for event in summary.bifurcations]
        levels = [event.infected for event in summary.bifurcations]
        lines.append(Line("bifurcation", values, levels, "ring", GREY))
    caption = "Solid lines are stable, dashed ones unstable, and dotted ones undecided."
    caption += "".join(f" {branch.name} is “{branch.description}”." for branch in summary.branches)
    return Chart("bifurcations", "Bifurcation diagram", "Infected", lines, caption, x_label=key, percent=True)


def _skipped_words(summary: AnalysisSummary) -> str:
    """The sentence on the values at which no branch has a level, if there are any."""
    skipped = [
        value
        for place, value in enumerate(summary.branches[0].values)
        if all(branch.infected[place] is None for branch in summary.branches)
    ]
    if not skipped:
        return ""
    return f"Values from {min(skipped):.4g} to {max(skipped):.4g} were skipped, and may hide one."


def _bifurcations(summary: AnalysisSummary, key: str) -> list[Table | str]:
    skipped = _skipped_words(summary)
    if not summary.bifurcations:
        return [f"No bifurcation was found. {skipped}" if skipped else "There is no bifurcation in this range."]
    rows = [
        (f"{event.value:.7g}", event.kind, listing(map(unbroken, event.equilibria)), percent(round(event.infected, 5)))
        for event in summary.bifurcations
    ]
    table = Table((key, "Bifurcation", "Equilibria", "Infected"), rows, text_columns=3)
    return [table, skipped] if skipped else [table]


def diagram(summary: AnalysisSummary) -> Part:
    """The bifurcations as one key varies, in a table and a chart."""
    key = summary.varied or ""
    return Part(f"As {key} varies", [*_bifurcations(summary, key), _diagram_chart(summary, key)])
