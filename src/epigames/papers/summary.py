"""A reproduction, as `summary.json` holds it."""

from epigames.papers.comparison import Comparison
from epigames.simulation.summary import Heading, Record


class Paper(Record):
    """One paper's comparisons and remarks."""

    name: str  # what `reproduce` calls it
    title: str
    source: str
    comparisons: tuple[Comparison, ...]
    remarks: tuple[str, ...]


class ReproductionSummary(Heading):
    """The papers that were reproduced."""

    command: str = "reproduce"
    papers: tuple[Paper, ...]
