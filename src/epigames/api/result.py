"""Running a scenario, and what comes of it."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigames.api import store
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.scenario.scenario import Scenario, load
from epigames.wording import suggest

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epigames.models.interface import Run
    from epigames.models.planner.summary import Guarantee, Policy, Stage
    from epigames.models.story import Story
    from epigames.models.summary import Baseline, Outcome, Summary
    from epigames.schema.spec import Spec


class Result:
    """What `run` or `load_result` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    def __init__(self, scenario: Scenario, run: Run[Spec, Summary]) -> None:
        self._scenario, self._run = scenario, run

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._run.summary.warnings

    @property
    def outcome(self) -> Outcome:
        return self._run.summary.outcome

    @property
    def baselines(self) -> tuple[Baseline, ...]:
        return self._run.summary.baselines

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
        return getattr(self._run.summary, "stages", ())

    def _planned(self, name: str) -> Any:
        if (value := getattr(self._run.summary, name, None)) is None:
            raise AttributeError(f"this run has no {name}, because its scenario has no [policy].")
        return value

    def to_dict(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        return self._run.summary.model_dump(mode="json")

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

    def plot(self, chart: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw all of the report's charts, or the one named. With `ax` and no name, draw prevalence there."""
        from epigames.report.plots import figure

        charts = {found.name: found for found in self._story().charts}
        if chart is not None and chart not in charts:
            raise InputError(f'this run has no chart "{chart}". {suggest(chart, list(charts))}')
        return figure([charts[chart]] if chart else list(charts.values()), ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.json`, `series.csv`, `baselines.csv`, `report.html` and `scenario.toml`: all, or none."""
        store.save(self._scenario, self._run, Path(folder))

    def _story(self) -> Story:
        return model_named(self._run.spec.model).tell(self._run)

    def __str__(self) -> str:
        from rich.console import Console

        from epigames.report.terminal import WIDTH, show

        buffer = io.StringIO()
        show(self._story(), Console(file=buffer, width=WIDTH, color_system=None, force_jupyter=False))
        lines = [*buffer.getvalue().splitlines(), *(f"Warning: {warning}" for warning in self.warnings)]
        return "\n".join(line.rstrip() for line in lines)

    def __repr__(self) -> str:
        story = self._story()
        return f"<Result {story.title!r}: {', '.join(f'{fact.label.lower()} {fact.value}' for fact in story.facts)}>"


def run(scenario: Scenario | str | os.PathLike[str]) -> Result:
    """Design the scenario's policy, if it has one, and simulate it. A path or an example's name is loaded first.

    Raises `InputError` for an impossible request, such as a limit that cannot be certified, and `ComputationError`
    when the solver fails.
    """
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    with located(scenario._source):
        return Result(scenario, model_named(scenario._spec.model).run(scenario._spec))


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `Result.save` or `epigames run --out` wrote, without running anything."""
    return Result(*store.read(Path(folder)))
