"""Fitting a scenario to data."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Self

from epigames.api import store
from epigames.api.findings import Findings, Source, as_scenario
from epigames.api.progress import progress_bar
from epigames.errors import InputError, located
from epigames.report.series import frame_to_csv
from epigames.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.story import Story
    from epigames.studies.fitting import FitSummary


class Fit(Findings["FitSummary"]):
    """What `fit` returns. Its `scenario` is the fitted one, and its other attributes mirror `summary.json`."""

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

        from epigames.models.observations import date_of

        rows = [
            (curve.name, date_of(self._scenario._spec, day), int(days), observed, fitted)
            for curve in self._summary.curves
            for day, days, observed, fitted in zip(curve.day, curve.length, curve.observed, curve.fitted, strict=True)
        ]
        return pd.DataFrame(rows, columns=["series", "date", "days", "observed", "fitted"])

    def _story(self) -> Story:
        from epigames.studies.fit_story import tell

        return tell(self._scenario._spec, self._summary)

    def _files(self) -> dict[str, bytes]:
        return {"draws.csv": frame_to_csv(self._draws).encode(), "fitted.csv": frame_to_csv(self.to_pandas()).encode()}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.fitting import FitSummary

        return cls(scenario, store.read_summary(folder, FitSummary), store.read_numbers(folder / "draws.csv"))


def fit(scenario: Source, *, progress: bool = False) -> Fit:
    """Fit the keys of the scenario's `[fit]` to its `[data]`."""
    import pandas as pd
    from threadpoolctl import threadpool_limits

    from epigames.studies import fitting

    scenario = as_scenario(scenario)
    with located(scenario._source):
        if not (keys := scenario._spec.fit):
            raise InputError(
                'fit is missing: nothing is free. Add [fit], with free = { "disease.recovery_rate" = [0.05, 0.3] }.'
            )
        with progress_bar("Fitting", fitting.searches(keys), progress) as advance, threadpool_limits(1):
            found = fitting.fit(scenario._unnamed(), keys, advance)
    return Fit(found.scenario, found.summary, pd.DataFrame(found.draws))
