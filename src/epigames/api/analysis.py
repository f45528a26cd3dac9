"""Equilibria, stability and bifurcations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from epigames.api import store
from epigames.api.findings import Findings, Source, as_scenario
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.models.analysis import Analyser, AnalysisSummary, Bifurcation, Equilibrium, Regime
from epigames.report.series import frame_to_csv
from epigames.scenario.scenario import Scenario
from epigames.studies import continuation
from epigames.studies.ranges import check_numeric, parse_range
from epigames.wording import suggest

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.story import Story


class Analysis(Findings[AnalysisSummary]):
    """What `analyse` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        return self._summary.equilibria

    @property
    def regime(self) -> Regime:
        return self._summary.regime

    @property
    def bifurcations(self) -> tuple[Bifurcation, ...]:
        return self._summary.bifurcations

    def to_pandas(self) -> pd.DataFrame:
        """A row for each equilibrium, at each value of the varied key if there is one."""
        import pandas as pd

        if not (key := self._summary.varied):
            return pd.DataFrame(
                [(e.name, e.infected, e.stable) for e in self.equilibria], columns=["name", "infected", "stable"]
            )
        rows = [
            (value, branch.name, level, stable)
            for branch in self._summary.branches
            for value, level, stable in zip(branch.values, branch.infected, branch.stable, strict=True)
            if level is not None
        ]
        return pd.DataFrame(rows, columns=[key, "name", "infected", "stable"])

    def _story(self) -> Story:
        story = _analyser(self._scenario).tell(self._scenario._spec.phases()[-1].spec, self._summary)
        return (
            replace(story, parts=[continuation.diagram(self._summary), *story.parts]) if self._summary.varied else story
        )

    def _files(self) -> dict[str, bytes]:
        return {"equilibria.csv": frame_to_csv(self.to_pandas()).encode()}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        return cls(scenario, store.read_summary(folder, _analyser(scenario).summary))


def _analyser(scenario: Scenario) -> Analyser:
    if not (analyser := model_named(scenario._spec.model).analyser):
        raise InputError(f'model = "{scenario._spec.model}" cannot be analysed. Use run or sweep.')
    return analyser


def analyse(
    scenario: Source, vary: Mapping[str, str | Sequence[float]] | None = None, *, method: str | None = None
) -> Analysis:
    """The equilibria, their stability and the regime.

    `vary={"disease.recovery_rate": (0.01, 0.2)}` follows them over that range, and finds the bifurcations. `method`
    adds one of the paper's own ways to a network's Nash equilibrium.
    """
    scenario = as_scenario(scenario)
    with located(scenario._source):
        analyser, phases = _analyser(scenario), scenario._spec.phases()
        if method and method not in analyser.methods:
            raise InputError(
                f'there is no method "{method}". '
                + (suggest(method, analyser.methods) if analyser.methods else "This model has none.")
            )
        last = Scenario(**(phases[-1].spec.to_dict() | {"changes": []}))
        if vary and len(vary) > 1:
            raise InputError(f"{len(vary)} keys are varied, and analyse follows one. For more, use sweep.")
        ranges = {key: parse_range(key, text) for key, text in (vary or {}).items()}
        for key, ends in ranges.items():
            check_numeric(last, key, ends)
        summary = analyser.analyse(last._spec, method)
        if len(phases) > 1:
            late = "This is for the keys in force after the last change."
            summary = summary.model_copy(update={"warnings": (*summary.warnings, late)})
        for key, ends in ranges.items():
            summary = _with_branches(summary, last, key, ends)
    return Analysis(scenario, summary)


def _with_branches(
    summary: AnalysisSummary, scenario: Scenario, key: str, ends: tuple[float, float]
) -> AnalysisSummary:
    analyser, refusals = _analyser(scenario), list[str]()

    def equilibria(value: float) -> Sequence[Equilibrium]:
        try:
            return analyser.equilibria(scenario.set({key: value})._spec)
        except InputError as error:
            refusals.append(f"The diagram has a gap. At {key} = {value:g}: {error}")
            return []

    branches, bifurcations = continuation.follow_branches(equilibria, *ends)
    if not branches:
        raise InputError(refusals[0])
    warnings = (*summary.warnings, *refusals[:1])
    return summary.model_copy(
        update={"varied": key, "branches": branches, "bifurcations": bifurcations, "warnings": warnings}
    )
