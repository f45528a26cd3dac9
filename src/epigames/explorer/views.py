"""A run as the page shows it, alone or beside a pinned one."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import epigames as eg
from epigames.explorer import page
from epigames.explorer.counts import has_counts
from epigames.explorer.fields import Texts
from epigames.explorer.figures import figure
from epigames.explorer.form import Form
from epigames.explorer.outbreak import PREVIEW_WORLDS
from epigames.report.document import Chart, Document

FIRST_CHARTS = ("outlook", "forecast", "beds", "prevalence")
_drawing = threading.Lock()  # a report changes Matplotlib's global settings while it is drawn


def _answer(scenario: eg.Scenario) -> page.Shown:
    """The result that suits the scenario: a run or, if it has counts, advice or a forecast."""
    if not has_counts(scenario):
        return eg.run(scenario)
    return eg.advise(scenario) if scenario.policy else eg.forecast(scenario)


def _main_charts(document: Document) -> list[Chart]:
    """The charts of the parts that are not for the report only, with the most telling first."""
    blocks = [block for part in document.parts if not part.detail for block in part.blocks]
    charts = [block for block in blocks if isinstance(block, Chart)]
    return sorted(charts, key=lambda chart: chart.name not in FIRST_CHARTS)


def _options(advice: eg.Advice) -> Document | None:
    """The comparison of options that goes under the advice, if the scenario has beds."""
    scenario = advice.scenario
    if not scenario._spec.has_beds:  # type: ignore[attr-defined]
        return None
    if scenario.policy.budget is None:  # reuse the caution that the advice was tuned to, so as not to tune twice
        scenario = scenario.set({"policy.caution": advice.policy.caution})
    return eg.compare(scenario)._document()


class View:
    """One answer, with its document and charts."""

    def __init__(self, form: Form, texts: Texts, full: bool = False) -> None:
        """Run the scenario that the texts ask for. Unless `full`, a planner is tested in a few worlds only."""
        self.form = form
        self.texts = texts
        scenario = form.scenario_for(texts)
        is_planned = scenario.model == "outbreak" and bool(scenario.policy)
        self.preview = is_planned and not (full or has_counts(scenario))
        self.result = _answer(scenario.set({"policy.worlds": PREVIEW_WORLDS}) if self.preview else scenario)
        self.run = self.result if isinstance(self.result, eg.Result) else None
        self.document = self.result._document()
        self.options = _options(self.result) if isinstance(self.result, eg.Advice) else None
        self.facts = self.document.facts
        self.charts = _main_charts(self.document)
        if self.options:
            self.charts += [replace(chart, name=f"options-{chart.name}") for chart in self.options.charts]
        self.tradeoffs: list[Chart] = []  # worked out later, when the sliders rest
        self._files: dict[str, bytes] = {}

    def message(self, pinned: "View | None") -> dict[str, Any]:
        """What the page needs to show this view, beside the pinned one if there is one."""
        comparison = self._comparison(pinned) if pinned else ""
        return {
            "summary": page.summary(self.result, self.document, pinned.facts if pinned else [], comparison),
            "notes": page.notes(self.result, self.preview),
            "options": page.options(self.options) if self.options else "",
            "preview": self.preview,
            "charts": figures(self.charts, pinned.charts if pinned else []),
        }

    def _comparison(self, pinned: "View") -> str:
        """The sentence on what has changed since the pinned run."""
        if pinned.form is not self.form:
            return f"Pinned: {pinned.result.scenario.title or 'another scenario'}."
        changes = []
        for key in self.form.differences(pinned.texts, self.texts):
            field = self.form.fields[key]
            if field.applies(pinned.texts):
                changes.append(f"{field.label} {pinned.texts[key] or field.blank} → {self.texts[key] or field.blank}")
        return f"Since the pinned run: {'; '.join(changes)}." if changes else "Pinned. Change something to compare."

    def file_name(self, usual: str) -> str:
        """The name of a download. A result that is no run has another CSV file than series.csv."""
        if usual != "series.csv" or self.run:
            return usual
        return "rewards.csv" if isinstance(self.result, eg.Advice) else "forecast.csv"

    def file(self, name: str) -> bytes:
        """One of the files that the command's `--out` writes."""
        with _drawing:
            if not self._files:
                with tempfile.TemporaryDirectory() as folder:
                    self.result.save(folder)
                    self._files = {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        return self._files[self.file_name(name)]


def figures(shown: list[Chart], pinned: list[Chart]) -> list[dict[str, Any]]:
    """The shown charts for plotly.js, each with the lines of the pinned chart of the same name."""
    earlier = {chart.name: chart for chart in pinned}
    return [figure(chart, earlier.get(chart.name)) for chart in shown]
