"""Reproducing the papers, and what comes of it."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Self

from epigames.api import store
from epigames.api.result import BaseResult
from epigames.attributes import Key
from epigames.errors import InputError, located
from epigames.papers import figures, view
from epigames.papers.paper import Redrawn
from epigames.papers.summary import Paper, ReproductionSummary
from epigames.report.series import table_file
from epigames.wording import suggest

if TYPE_CHECKING:
    import pandas as pd

    from epigames.report.document import Document, Part

NAMES = ("martins2023", "certorio2022", "two-populations", "satapathi", "liu2022")
WITH_DATA = "liu2022"

_log = logging.getLogger("epigames")


class Reproduction(BaseResult[ReproductionSummary]):
    """What `reproduce` returns. Its attributes mirror `summary.json`, and `print` sets the numbers side by side."""

    papers: Key[tuple[Paper, ...]] = Key()

    def __init__(self, summary: ReproductionSummary, drawn: Mapping[str, Sequence[Part]]) -> None:
        super().__init__(summary)
        self._figures = drawn

    def to_pandas(self) -> pd.DataFrame:
        """The columns of `comparisons.csv`: a row for each printed number or statement."""
        import pandas as pd

        rows = [{"paper": paper.name, **each.model_dump()} for paper in self.papers for each in paper.comparisons]
        return pd.DataFrame(rows).astype({"value": float})

    def _document(self) -> Document:
        return view.describe(self._summary, self._figures)

    def _files(self) -> dict[str, bytes]:
        return {
            "comparisons.csv": table_file(self.to_pandas()),
            "figures.json": figures.to_json(self._figures).encode(),
        }

    @classmethod
    def _open(cls, folder: Path) -> Self:
        summary = store.read_summary(folder, ReproductionSummary)
        path = folder / "figures.json"
        text = store.read_file(path)
        with located(str(path)):
            return cls(summary, figures.from_json(text, [paper.name for paper in summary.papers]))


def _record(name: str, paper: Redrawn) -> Paper:
    """What summary.json keeps of a paper: all but its figures."""
    return Paper(
        name=name,
        title=paper.title,
        source=paper.source,
        comparisons=tuple(paper.comparisons),
        remarks=tuple(paper.remarks),
    )


def reproduce(paper: str | None = None, *, new_york: str | os.PathLike[str] | None = None) -> Reproduction:
    """Redraw the papers' figures, and set each printed number beside ours.

    Args:
        paper: "martins2023", "certorio2022", "two-populations", "satapathi" or "liu2022". By default, all five.
        new_york: New York City's file of daily cases, without which Figure 6(a) of Liu 2022 is left out.

    Returns:
        A `Reproduction`. `to_pandas()` has a row for each comparison.

    Example:
        >>> first = eg.reproduce("martins2023").papers[0].comparisons[0]
        >>> first.printed, first.matches
        ('0.17', True)
    """
    if paper is not None and paper not in NAMES:
        raise InputError(f'there is no paper "{paper}". {suggest(paper, NAMES)}')
    names = [paper] if paper else list(NAMES)
    arguments = {}  # of each paper's `redraw`
    warnings: list[str] = []
    if new_york is not None:
        if WITH_DATA not in names:
            raise InputError(f"{new_york}: only {WITH_DATA} uses the New York file. Name that paper, or leave it out.")
        from epigames.papers.new_york import reported_cases

        reported, warnings = reported_cases(Path(new_york))  # now, so that a bad file is refused before any work
        arguments[WITH_DATA] = [reported]
    redrawn: dict[str, Redrawn] = {}
    for place, name in enumerate(names, 1):
        _log.info("Reproducing %s (%d of %d)", name, place, len(names))
        module = import_module(f"epigames.papers.{name.replace('-', '_')}")
        redrawn[name] = module.redraw(*arguments.get(name, ()))
    summary = ReproductionSummary(
        model=", ".join(dict.fromkeys(each.model for each in redrawn.values())),
        title=f"{redrawn[paper].title if paper else 'The five papers'}, reproduced",
        warnings=tuple(warnings),
        papers=tuple(_record(name, each) for name, each in redrawn.items()),
    )
    return Reproduction(summary, {name: each.figures for name, each in redrawn.items()})
