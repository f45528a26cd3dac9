"""Equilibria, stability and bifurcations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.api import store
from epigames.api.result import ScenarioResult, Source, as_scenario, explained
from epigames.attributes import Key
from epigames.errors import InputError
from epigames.models import model_named
from epigames.report.series import table_file
from epigames.report.views import view_of
from epigames.report.views.models.analysis import diagram
from epigames.report.views.reasons import worded
from epigames.scenario.ranges import check_numeric, parse_range
from epigames.scenario.scenario import Scenario
from epigames.simulation.analysis import Absent, Analyser, AnalysisSummary, Bifurcation, Branch, Equilibrium, Regime
from epigames.studies import continuation
from epigames.wording import suggest

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.network.summary import Broadcasts, Complacency, Iteration, Nash, SmallNetwork
    from epigames.report.document import Document


class Analysis(ScenarioResult[AnalysisSummary]):
    """What `analyse` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    equilibria: Key[tuple[Equilibrium, ...]] = Key()
    absent: Key[tuple[Absent, ...]] = Key()
    regime: Key[Regime] = Key()
    varied: Key[str | None] = Key()
    branches: Key[tuple[Branch, ...]] = Key()
    bifurcations: Key[tuple[Bifurcation, ...]] = Key()
    dividing_start: Key[float | Any] = Key()  # `protection` only; the rest are of `network`
    nash: Key[Nash] = Key()
    r0_least_cautious: Key[float] = Key()
    r0_most_cautious: Key[float] = Key()
    complacency: Key[Complacency] = Key()
    broadcasts: Key[Broadcasts | Any] = Key()
    equivalent_network: Key[SmallNetwork] = Key()
    method: Key[Iteration | Any] = Key()

    def to_pandas(self) -> pd.DataFrame:
        """A row for each equilibrium, at each value of the varied key if there is one."""
        import pandas as pd

        if not (key := self._summary.varied):
            equilibria = [(each.name, each.infected, each.stable) for each in self.equilibria]
            return pd.DataFrame(equilibria, columns=["name", "infected", "stable"])
        rows = [
            (value, branch.name, level, stable)
            for branch in self._summary.branches
            for value, level, stable in zip(branch.values, branch.infected, branch.stable, strict=True)
            if level is not None
        ]
        return pd.DataFrame(rows, columns=[key, "name", "infected", "stable"])

    def _document(self) -> Document:
        spec = self._scenario._spec.phases()[-1].spec
        document: Document = view_of(spec).describe_analysis(spec, self._summary)
        return replace(document, parts=[diagram(self._summary), *document.parts]) if self.varied else document

    def _files(self) -> dict[str, bytes]:
        return {"equilibria.csv": table_file(self.to_pandas())}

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
    """Find the equilibria, their stability and the regime.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        vary: One dotted key with its range, over which the equilibria are followed and the bifurcations found.
        method: For a network, one of the paper's own ways to the Nash equilibrium:
            "program", "best-response" or "damped".

    Returns:
        An `Analysis`, with `equilibria`, `regime` and `bifurcations`.

    Example:
        >>> found = eg.analyse("protection-sis", {"disease.recovery_rate": (0.1, 0.2)})
        >>> [round(each.value, 4) for each in found.bifurcations]
        [0.125, 0.15]
    """
    scenario = as_scenario(scenario)
    with explained(scenario):
        analyser = _analyser(scenario)
        phases = scenario._spec.phases()
        if method and method not in analyser.methods:
            remedy = suggest(method, analyser.methods) if analyser.methods else "This model has none."
            raise InputError(f'there is no method "{method}". {remedy}')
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
    """The summary, with the equilibria followed as the key goes from one of its `ends` to the other."""
    analyser = _analyser(scenario)
    refusals: list[str] = []

    def equilibria(value: float) -> Sequence[Equilibrium]:
        try:
            return analyser.equilibria(scenario.set({key: value})._spec)
        except InputError as error:
            refusals.append(f"The diagram has a gap. At {key} = {value:g}: {worded(error.args[0])}")
            return []

    branches, bifurcations = continuation.follow_branches(equilibria, *ends)
    if not branches:
        raise InputError(refusals[0])
    warnings = (*summary.warnings, *refusals[:1])
    return summary.model_copy(
        update={"varied": key, "branches": branches, "bifurcations": bifurcations, "warnings": warnings}
    )
