"""Equilibria and their branches, for every model."""

import math

import numpy as np

from epigames.report.document import Chart, Line, Part, Table
from epigames.simulation.analysis import AnalysisSummary, Equilibrium
from epigames.wording import listing, percent, unbroken


def equilibria(summary: AnalysisSummary) -> list[Table | str]:
    def spectrum(found: Equilibrium) -> str:
        pairs = [pair for pair in found.eigenvalues or () if pair[1] >= 0]
        shown = [f"{re:.3g}" + (unbroken(f" ± {im:.3g}i") if im > 1e-7 else "") for re, im in pairs[:5]]
        return ", ".join(shown) + (", …" if len(pairs) > 5 else "")

    status = {True: "stable", False: "unstable", None: "undecided"}
    rows = [(e.name, e.description, status[e.stable], spectrum(e), percent(e.infected, 4)) for e in summary.equilibria]
    rows += [(e.name, e.description, "does not exist", "", "") for e in summary.absent]
    table = Table(("Equilibrium", "Description", "Stability", "Eigenvalues, per day", "Infected"), rows, text_columns=4)
    return [table, *(f"{found.name}: {found.note}" for found in summary.equilibria if found.note)]


def diagram(summary: AnalysisSummary) -> Part:
    key, lines = summary.varied or "", list[Line]()
    for tone, branch in enumerate(summary.branches):
        for stable, role in ((True, "series"), (False, "unstable"), (None, "aim")):
            y = [
                math.nan if level is None or mark is not stable else level
                for level, mark in zip(branch.infected, branch.stable, strict=True)
            ]
            if not np.isnan(y).all():
                labelled = any(line.tone == tone for line in lines)
                lines.append(Line("" if labelled else branch.name, branch.values, y, role, tone))  # type: ignore[arg-type]
    events = summary.bifurcations
    if events:
        lines.append(Line("bifurcation", [e.value for e in events], [e.infected for e in events], "ring", tone=6))
    caption = "Solid lines are stable, dashed ones unstable, and dotted ones undecided."
    caption += "".join(f" {branch.name} is “{branch.description}”." for branch in summary.branches)
    chart = Chart("bifurcations", "Bifurcation diagram", "Infected", lines, caption, key, percent=True)
    rows = [
        (f"{e.value:.7g}", e.kind, listing(map(unbroken, e.equilibria)), percent(round(e.infected, 5))) for e in events
    ]
    values, levels = summary.branches[0].values, zip(*(branch.infected for branch in summary.branches), strict=True)
    skipped = [value for value, found in zip(values, levels, strict=True) if all(each is None for each in found)]
    gap = f"Values from {min(skipped):.4g} to {max(skipped):.4g} were skipped, and may hide one." if skipped else ""
    none = f"No bifurcation was found. {gap}" if gap else "There is no bifurcation in this range."
    found: list[Table | str] = (
        [Table((key, "Bifurcation", "Equilibria", "Infected"), rows, 3), *[gap] * bool(gap)] if rows else [none]
    )
    return Part(f"As {key} varies", [*found, chart])
