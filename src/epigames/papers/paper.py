"""What each paper's file hands back."""

from collections.abc import Sequence
from typing import NamedTuple

from epigames.papers.comparison import Comparison
from epigames.report.document import Part


class Figure(NamedTuple):
    """One of a paper's figures, and the comparisons that come from it."""

    part: Part
    comparisons: list[Comparison]


class Redrawn(NamedTuple):
    """One paper, computed again."""

    title: str  # the short name
    source: str
    model: str
    comparisons: Sequence[Comparison]
    figures: Sequence[Part]  # one for each of the paper's figures
    remarks: Sequence[str] = ()  # on what has no number to compare
