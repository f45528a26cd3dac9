"""Fitting a scenario to data."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Self

from epigames.api import store, tables
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, explained
from epigames.attributes import Key
from epigames.errors import InputError
from epigames.report.series import table_file
from epigames.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from epigames.estimation.fit.summary import Curve, Estimate, FitSummary, Forecast
    from epigames.report.document import Document


class Fit(ScenarioResult["FitSummary"]):
    """What `fit` returns. Its `scenario` is the fitted one, and its other attributes mirror `summary.json`."""

    estimates: Key[dict[str, Estimate]] = Key()
    log_likelihood: Key[float] = Key()
    dispersion: Key[float | None] = Key()
    starts: Key[int] = Key()
    starts_at_best: Key[int] = Key()
    held_out: Key[int] = Key()
    forecasts: Key[tuple[Forecast, ...]] = Key()
    curves: Key[tuple[Curve, ...]] = Key()

    def __init__(self, scenario: Scenario, summary: FitSummary, draws: pd.DataFrame) -> None:
        super().__init__(scenario, summary)
        self._draws = draws

    @property
    def draws(self) -> pd.DataFrame:
        """Values that the data allows, a row each, for `stress(draws_from=...)`. The first row is the best fit."""
        return self._draws.copy()

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `fitted.csv`: each series, observed and fitted."""
        import pandas as pd

        from epigames.estimation.observations import date_of

        rows = [
            (curve.name, date_of(self._scenario._spec, day), int(days), observed, fitted)
            for curve in self._summary.curves
            for day, days, observed, fitted in zip(curve.day, curve.length, curve.observed, curve.fitted, strict=True)
        ]
        return pd.DataFrame(rows, columns=["series", "date", "days", "observed", "fitted"])

    def _document(self) -> Document:
        from epigames.report.views.fit import describe

        return describe(self._scenario._spec, self._summary)

    def _files(self) -> dict[str, bytes]:
        return {"draws.csv": table_file(self._draws), "fitted.csv": table_file(self.to_pandas())}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.estimation.fit.summary import FitSummary

        return cls(scenario, store.read_summary(folder, FitSummary), tables.read_numbers(folder / "draws.csv"))


def fit(scenario: Source, *, progress: bool = False) -> Fit:
    """Fit the keys of the scenario's `[fit]` to its `[data]`.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A `Fit`, with the `estimates`, the fitted `scenario`, and `draws` of values that the data allows. A fitted
        `outbreak` scenario has those draws in its `[uncertain]`.

    Example:
        >>> low, high = eg.fit("town-cases").estimates["strategies.normal.transmission"].interval
        >>> low < 0.24 < high  # the value with which these synthetic cases were made
        True
    """
    import pandas as pd
    from threadpoolctl import threadpool_limits

    from epigames.estimation.fit import fitting

    scenario = as_scenario(scenario)
    with explained(scenario):
        keys = scenario._spec.fit
        if not keys:
            free = '"disease.r0" = [1, 4]' if scenario.model == "outbreak" else '"disease.recovery_rate" = [0.05, 0.3]'
            raise InputError(f"fit is missing: nothing is free. Add [fit], with free = {{ {free} }}.")
        keys = fitting.with_feasible_holdout(scenario, keys)
        with progress_bar("Fitting", fitting.searches(scenario, keys), progress) as advance, threadpool_limits(1):
            found = fitting.fit(scenario._unnamed(), keys, advance)
    return Fit(found.scenario, found.summary, pd.DataFrame(found.draws))
