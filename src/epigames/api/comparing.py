"""The options side by side."""

from __future__ import annotations

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from epigames.api import store
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, checked, explained
from epigames.api.running import runner
from epigames.attributes import Key
from epigames.errors import InputError
from epigames.report.series import table_file
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Count, Date

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.outbreak.keys import OutbreakSpec
    from epigames.report.document import Document
    from epigames.studies.comparison import Compared, ComparisonSummary


class Comparison(ScenarioResult["ComparisonSummary"]):
    """What `compare` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    _summary: ComparisonSummary

    today: Key[datetime.date | None] = Key()
    day: Key[int] = Key()
    days: Key[int] = Key()
    worlds: Key[int] = Key()
    population: Key[int] = Key()
    limits: Key[dict[str, float]] = Key()
    options: Key[tuple[Compared, ...]] = Key()

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `options.csv`: one for each option, with columns such as `cost.mean`."""
        import pandas as pd

        rows: list[dict[str, Any]] = [option.model_dump(exclude={"beds"}) for option in self.options]
        return pd.json_normalize(rows)

    def _document(self) -> Document:
        from epigames.report.views.advice.comparison import describe

        return describe(cast("OutbreakSpec", self._scenario._spec), self._summary)

    def _files(self) -> dict[str, bytes]:
        return {"options.csv": table_file(self.to_pandas())}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies import comparison

        return cls(scenario, store.read_summary(folder, comparison.ComparisonSummary))


def compare(
    scenario: Source, *, today: datetime.date | str | None = None, weeks: int | None = None, progress: bool = False
) -> Comparison:
    """Run each of the scenario's options from today, in the same worlds, and set it against doing nothing.

    Args:
        scenario: An `outbreak` scenario, the path of one, or an example. With no `options`, it gets a useful few.
        today: By default the date of the last count, or day 0.
        weeks: How many are compared. By default, to the end of the scenario.
        progress: Whether to show progress on standard error.

    Returns:
        A `Comparison`, whose `options` begin with doing nothing.

    Example:
        >>> [option.name for option in eg.compare("flu", weeks=8).options][:2]
        ['Do nothing', 'Pay 8 weeks: masks $3']
    """
    from epigames.studies.comparison import Comparing

    scenario = as_scenario(scenario)
    date = checked("today", Date, today)
    weeks = checked("weeks", Count, weeks)
    with explained(scenario), runner(workers=None, scheduler=None, progress=False) as carry_out:
        if scenario.model != "outbreak":
            raise InputError(f'model = "{scenario.model}": compare needs model = "outbreak". For others, use sweep.')
        comparing = Comparing(cast("OutbreakSpec", scenario._spec), date, weeks, carry_out)
        with progress_bar("Options", len(comparing.measures), progress) as advance:
            return Comparison(scenario, comparing.summary(advance))
