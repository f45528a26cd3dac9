"""What the results of all commands have in common."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from epigames.activity import doing
from epigames.api import store
from epigames.api.authorship import REPORT, SUMMARY, saving_release
from epigames.attributes import Key
from epigames.data.files.provenance import Doubt, Provenance
from epigames.errors import InputError, located
from epigames.report.files import Content
from epigames.report.views.reasons import worded
from epigames.scenario.scenario import Scenario, load
from epigames.schema.fields import checked_as
from epigames.simulation.summary import Heading
from epigames.wording import suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epigames.report.document import Document

Source: TypeAlias = "Scenario | str | os.PathLike[str]"
S = TypeVar("S", bound=Heading)


def as_scenario(source: Source, takes_regions: bool = False) -> Scenario:
    """The scenario that a command is to work on. Every command that takes one begins here."""
    scenario = source if isinstance(source, Scenario) else load(source)
    if getattr(scenario._spec, "regions", None) and not takes_regions:
        with located(scenario._source):
            raise InputError(
                "regions: only forecast and advise take several regions. Remove it, and choose one with --population N "
                "and --set data.admissions.where.COLUMN=NAME."
            )
    return _with_release_warning(scenario)


def _with_release_warning(scenario: Scenario) -> Scenario:
    """The scenario, with a warning for its results if another release saved its file."""
    provenance = scenario._provenance
    theirs = provenance.scenario and saving_release(provenance.scenario)
    if not theirs or theirs == version("epigames"):
        return scenario
    text = (
        f"Release {theirs} of epigames saved this scenario, and this is {version('epigames')}. The results may differ "
        'from those that were saved with it, above all where a key is left to "auto". Their summary.json has the '
        "values that were chosen then."
    )
    if text in provenance.warnings:  # one command has called another
        return scenario
    logging.getLogger("epigames").warning("Warning: %s", text)
    doubts = [*provenance.doubts, Doubt(text, keys=(), remedy="")]
    return scenario._with_spec(scenario._spec, replace(provenance, doubts=doubts))


@contextmanager
def explained(scenario: Scenario) -> Iterator[None]:
    """Give any error raised inside the name of the scenario's file and its reason in words, and show long work."""
    try:
        with located(scenario._source), doing("Working"):
            yield
    except InputError as error:
        error.args = worded(error.args)
        raise


def checked(name: str, kind: Any, value: Any) -> Any:
    """An optional argument, read as a scenario's key of this kind would be."""
    try:
        return None if value is None else checked_as(kind, value)
    except ValueError as error:
        raise InputError(f"{name} = {value}: {error}") from None


class BaseResult(Generic[S]):
    """The result of any command. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    format: Key[int] = Key()
    command: Key[str] = Key()
    model: Key[str] = Key()
    title: Key[str] = Key()
    warnings: Key[tuple[str, ...]] = Key()

    def __init__(self, summary: S, provenance: Provenance | None = None) -> None:
        self._provenance = provenance or Provenance()
        summary = worded(summary)
        about_inputs = [text for text in self._provenance.warnings if text not in summary.warnings]
        if about_inputs:
            summary = summary.model_copy(update={"warnings": (*about_inputs, *summary.warnings)})
        self._summary = summary

    def _document(self) -> Document:
        """What the terminal, the page and a notebook show."""
        raise NotImplementedError

    def _files(self) -> Mapping[str, Content]:
        """The files that it saves beside the summary, the report and the scenario, by name."""
        return {}

    def _toml(self) -> str | None:
        """The scenario behind it, if there is one."""
        return None

    def _key(self, key: str) -> Any:
        """The value of a key of the summary, which is read as an attribute."""
        if key.startswith("_"):
            raise AttributeError(key)
        keys = list(type(self._summary).model_fields)
        if key not in keys:
            raise AttributeError(f'this result has no "{key}". {suggest(key, keys)}')
        return getattr(self._summary, key)

    if not TYPE_CHECKING:  # a type checker rejects an unknown name itself

        def __getattr__(self, key):
            return self._key(key)

    def to_dict(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return self._summary.model_dump(mode="json")

    def to_html(self) -> str:
        """The contents of `report.html`."""
        from epigames.report.page import page

        return page(self._document(), self.warnings, self._toml())

    def plot(self, chart: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw all of the report's charts, or the one named. With `ax` and no name, draw the first there."""
        from epigames.report.plots import figure

        charts = {found.name: found for found in self._document().charts}
        if not charts:
            raise InputError("this result has no charts.")
        if chart is not None and chart not in charts:
            raise InputError(f'this result has no chart "{chart}". {suggest(chart, list(charts))}')
        return figure([charts[chart]] if chart else list(charts.values()), ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what the command's `--out` does: all of the files, or none."""
        self._save(Path(folder))

    def _save(self, folder: Path, is_log: bool = False) -> None:
        """Save it. In a folder that `is_log`, an earlier result that differs from this one is kept as a copy."""
        with doing(f"Saving to {folder}"):
            files = {
                **self._files(),
                REPORT: self.to_html().encode(),
                SUMMARY: store.to_json(self._summary).encode(),
            }
            store.save(folder, self._summary.command, files, self._toml(), self._provenance, is_log)

    def __str__(self) -> str:
        from rich.console import Console

        from epigames.report.terminal import WIDTH, show

        buffer = io.StringIO()
        show(self._document(), Console(file=buffer, width=WIDTH, color_system=None, force_jupyter=False))
        lines = [*buffer.getvalue().splitlines(), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join(line.rstrip() for line in lines)

    def __repr__(self) -> str:
        document = self._document()
        facts = ", ".join(f"{fact.label.lower()} {fact.value}" for fact in document.headline)
        return f"<{type(self).__name__} {document.title!r}: {facts}>"

    def _repr_html_(self) -> str:
        from epigames.report.page import card

        return card(self._document(), self.warnings)


def region_pages(regions: Mapping[str, BaseResult[Any]]) -> dict[str, bytes]:
    """Each region's own report, by the name of its file."""
    from epigames.report.page import page
    from epigames.report.views.forecasting.regions import page_names

    names = page_names(list(regions))
    return {names[name]: page(each._document(), each.warnings, None).encode() for name, each in regions.items()}


class ScenarioResult(BaseResult[S]):
    """A result of one scenario, which is saved with it."""

    def __init__(self, scenario: Scenario, summary: S) -> None:
        super().__init__(summary, scenario._provenance)
        self._scenario = scenario

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    def _toml(self) -> str:
        return self._scenario.to_toml()
