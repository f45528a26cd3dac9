"""Running a scenario, and what comes of it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.api import store
from epigames.api.findings import Findings, Source, as_scenario
from epigames.errors import located
from epigames.models import model_named
from epigames.models.interface import Columns, Run
from epigames.models.summary import Baseline, Outcome, Summary
from epigames.report import series
from epigames.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epigames.models.planner.summary import Guarantee, Policy, Stage
    from epigames.models.story import Story
    from epigames.schema.spec import Spec


class Result(Findings[Summary]):
    """What `run` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    def __init__(self, scenario: Scenario, run: Run[Spec, Summary]) -> None:
        super().__init__(scenario, run.summary)
        self._run = run

    @property
    def outcome(self) -> Outcome:
        return self._summary.outcome

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        return self._summary.baselines

    @property
    def target(self) -> Any:
        """Where the last policy takes the epidemic. Its fields depend on the model."""
        return self._planned("target")

    @property
    def policy(self) -> Policy:
        """The last policy's settings, with "auto" resolved."""
        return self._planned("policy")  # type: ignore[no-any-return]

    @property
    def guarantee(self) -> Guarantee:
        """What is proven for the whole run."""
        return self._planned("guarantee")  # type: ignore[no-any-return]

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The target, policy and guarantee from the start, and from each change."""
        return getattr(self._summary, "stages", ())

    def _planned(self, name: str) -> Any:
        if (value := getattr(self._summary, name, None)) is None:
            raise AttributeError(f"this run has no {name}, because its scenario has no [policy].")
        return value

    def to_pandas(self) -> pd.DataFrame:
        """The columns of `series.csv`, a row a day."""
        import pandas as pd

        frame = pd.DataFrame(dict(self._run.series)).astype({"day": int})
        if start_date := self._run.spec.start_date:
            frame.insert(1, "date", pd.date_range(start_date, periods=len(frame), unit="s"))
        return frame

    def to_xarray(self) -> xr.Dataset:
        """The same numbers, with dimensions such as `day` and `strategy`. Needs the `xarray` extra."""
        from epigames.report.dataset import dataset

        return dataset(self.to_pandas(), self._run.spec.dimensions(), self._run.spec.title)

    def _story(self) -> Story:
        return model_named(self._run.spec.model).tell(self._run)

    def _files(self) -> dict[str, bytes]:
        run, start_date = self._run, self._run.spec.start_date
        return {
            "series.csv": series.to_csv(run.series, start_date),
            "baselines.csv": series.to_csv({"day": run.series["day"], **run.baselines}, start_date),
        }

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        spec = scenario._spec

        def columns(name: str) -> Columns:
            text = store.read_file(folder / name)
            with located(str(folder / name)):
                return series.from_csv(text, spec.days)

        summary = store.read_summary(folder, model_named(spec.model).summary)
        baselines = {name: column for name, column in columns("baselines.csv").items() if name != "day"}
        return cls(scenario, Run(spec, summary, columns("series.csv"), baselines))


def run(scenario: Source) -> Result:
    """Design the scenario's policy, if it has one, and simulate it. A path or an example's name is loaded first.

    Raises `InputError` for an impossible request, such as a limit that cannot be certified, and `ComputationError`
    when the solver fails.
    """
    scenario = as_scenario(scenario)
    with located(scenario._source):
        return Result(scenario, model_named(scenario._spec.model).run(scenario._spec))
