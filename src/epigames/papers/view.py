"""A reproduction in words, tables and charts."""

from collections.abc import Mapping, Sequence

from epigames.papers.summary import Paper, ReproductionSummary
from epigames.report.document import Document, Fact, Part, Table
from epigames.wording import unbroken

RULES = (
    "A number matches when ours, rounded to the printed digits, is the printed one. A statement, which is put in our "
    "words, matches when it holds in our computation. Each difference has a numbered reason under its table. The "
    "figures follow the papers' text and captions, so their panels and axes may be laid out otherwise."
)


def describe(summary: ReproductionSummary, figures: Mapping[str, Sequence[Part]]) -> Document:
    parts = [Part("How to read this", [RULES])]
    for paper in summary.papers:
        parts.append(_compared(paper))
        parts += [Part(f"{paper.title}, {part.title}", part.blocks, detail=True) for part in figures[paper.name]]
    facts = [Fact("Figures", str(sum(map(len, figures.values()))), "redrawn")]
    for kind in ("number", "statement"):
        verdicts = [each.matches for paper in summary.papers for each in paper.comparisons if each.kind == kind]
        if verdicts:
            note = f"{verdicts.count(False)} differing"
            facts.append(Fact(f"Matching {kind}s", f"{sum(verdicts)} of {len(verdicts)}", note))
    return Document(summary.title, facts, parts, [paper.source for paper in summary.papers])


def _compared(paper: Paper) -> Part:
    """A paper's table of comparisons, and the numbered reasons for those that differ."""
    reasons = list(dict.fromkeys(each.reason for each in paper.comparisons if not each.matches))
    rows = []
    for each in paper.comparisons:
        verdict = "Matches" if each.matches else "Differs"
        reason_number = "" if each.matches else str(reasons.index(each.reason) + 1)
        rows.append((unbroken(each.where), each.what, each.printed, each.ours, verdict, reason_number))
    table = Table(("Where", "What", "Printed", "Ours", "Verdict", "Reason"), rows, text_columns=6)
    notes = [f"{place}. {reason}" for place, reason in enumerate(reasons, 1)]
    return Part(paper.title, [f"{paper.source}.", table, *notes, *paper.remarks])
