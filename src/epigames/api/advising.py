"""Next period's rewards, from the data so far."""

from __future__ import annotations

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.api import store
from epigames.api.findings import Findings, Source, as_scenario, checked
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.models.interface import Adviser
from epigames.report.series import frame_to_csv
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Date

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.story import Story


class Advice(Findings[Any]):
    """What `advise` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    @property
    def rewards(self) -> dict[str, float]:
        return dict(self._summary.rewards)

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `rewards.csv`."""
        import pandas as pd

        rows = [(name, self._summary.shares[name], reward) for name, reward in self.rewards.items()]
        return pd.DataFrame(rows, columns=["strategy", "share", "reward"])

    def _story(self) -> Story:
        return _adviser(self._scenario).tell(self._scenario._spec, self._summary)

    def _files(self) -> dict[str, bytes]:
        return {"rewards.csv": frame_to_csv(self.to_pandas()).encode()}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        return cls(scenario, store.read_summary(folder, _adviser(scenario).summary))


def _adviser(scenario: Scenario) -> Adviser:
    if not (adviser := model_named(scenario._spec.model).adviser):
        raise InputError(f'model = "{scenario._spec.model}" has no planner to advise. Use "sirs" or "groups".')
    return adviser


def advise(scenario: Source, *, today: datetime.date | str | None = None) -> Advice:
    """The rewards for the period that begins `today`, which defaults to the date of the last cases."""
    scenario = as_scenario(scenario)
    date = checked("today", Date, today)
    with located(scenario._source):
        return Advice(scenario, _adviser(scenario).advise(scenario._spec, date))
