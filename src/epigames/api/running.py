"""Running a scenario, and what comes of it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, cast, overload

from typing_extensions import TypeVar

from epigames.api import store, tables
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, explained
from epigames.attributes import Key
from epigames.errors import InputError
from epigames.models import model_named
from epigames.report import series
from epigames.report.views import view_of
from epigames.scenario.scenario import Scenario
from epigames.simulation.summary import Baseline, Columns, L, Outcome, Run, Summary

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from epigames.control.lyapunov.summary import Guarantee, Policy, Stage, WeightCurve
    from epigames.control.predictive.promise import Promise, TunedPolicy
    from epigames.models.groups.summary import GroupsTarget
    from epigames.models.outbreak.keys import OutbreakSpec
    from epigames.models.outbreak.summary import OutbreakOutcome, TypicalWorld
    from epigames.models.sirs.summary import SirsTarget
    from epigames.report.document import Document
    from epigames.schema.spec import Spec
    from epigames.studies.planner.trials import Runner

# A result is typed by its model: L is a level (one number, or one for each group), T its target, O its outcome and
# P its policy.
T = TypeVar("T", default=Any, covariant=True)
O = TypeVar("O", default="Outcome[L]", covariant=True)
P = TypeVar("P", default="Policy[L]", covariant=True)


class Result(ScenarioResult[Summary], Generic[L, T, O, P]):
    """What `run` returns. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    outcome: Key[O] = Key()
    baselines: Key[tuple[Baseline, ...]] = Key()
    target: Key[T] = Key()
    policy: Key[P] = Key()
    guarantee: Key[Guarantee[L]] = Key()
    promise: Key[Promise] = Key()
    typical: Key[TypicalWorld | None] = Key()
    stages: Key[tuple[Stage, ...]] = Key()
    guarantee_by_weight: Key[WeightCurve | Any] = Key()

    def __init__(self, scenario: Scenario, run: Run[Spec, Summary]) -> None:
        super().__init__(scenario, run.summary)
        self._run = replace(run, summary=self._summary)

    def _key(self, key: str) -> Any:
        if key in ("target", "policy", "guarantee", "promise") and not getattr(self._summary, "policy", None):
            raise AttributeError(f"this run has no {key}, because its scenario has no [policy].")
        if key == "stages":  # a model without any has none to list
            return getattr(self._summary, key, ())
        return super()._key(key)

    @overload
    def as_model(self, model: Literal["outbreak"]) -> Result[float, Any, OutbreakOutcome, TunedPolicy]: ...
    @overload
    def as_model(self, model: Literal["sirs"]) -> Result[float, SirsTarget]: ...
    @overload
    def as_model(self, model: Literal["groups"]) -> Result[tuple[float, ...], GroupsTarget]: ...
    @overload
    def as_model(self, model: Literal["protection", "network", "custom"]) -> Result[float]: ...
    def as_model(self, model: str) -> Result[Any, Any, Any, Any]:
        """This result, typed for that model: a level is one number, or for `groups` a tuple.

        Example:
            >>> eg.run("city").as_model("sirs").outcome.peak_infected < 0.04
            True
        """
        if model != self.model:
            raise InputError(f'this is a run of "{self.model}", and not of "{model}".')
        return self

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

    def _document(self) -> Document:
        return cast("Document", view_of(self._run.spec).describe(self._run))

    def _files(self) -> dict[str, Any]:
        run = self._run
        start_date = run.spec.start_date
        return {
            "series.csv": series.to_csv(run.series, start_date),
            "baselines.csv": series.to_csv({"day": run.series["day"], **run.baselines}, start_date),
        }

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        spec = scenario._spec

        def columns(name: str) -> Columns:
            return tables.read_series(folder / name, spec.days)

        summary = store.read_summary(folder, model_named(spec.model).summary)
        baselines = {name: column for name, column in columns("baselines.csv").items() if name != "day"}
        return cls(scenario, Run(spec, summary, columns("series.csv"), baselines))


def run(
    scenario: Source,
    *,
    cost_curve: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Design the scenario's policy, if it has one, and simulate it.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        cost_curve: For the `outbreak` planner, whether to cost other limits too.
        workers: The cores on which that planner is tuned and tested. By default, all.
        scheduler: The address of a Dask cluster, in place of those cores.
        progress: Whether to show that test's progress on standard error.

    Returns:
        A `Result`, with the `outcome` and, under a policy, its `target`, `policy` and `guarantee`. The `outbreak`
        planner has a tested `promise` in place of a target and a guarantee.

    Raises:
        InputError: The request is impossible, such as a limit that cannot be certified.
        ComputationError: The solver failed.

    Example:
        >>> result = eg.run("sirs-martins2023")
        >>> round(result.guarantee.peak_infected / result.target.infected, 4)
        1.3436
    """
    scenario = as_scenario(scenario)
    with explained(scenario):
        if not scenario._spec.is_tested:
            if cost_curve:
                raise InputError('a cost curve needs model = "outbreak" with a [policy]. For others, use sweep.')
            return Result(scenario, model_named(scenario.model).run(scenario._spec))
        from epigames.studies.planner.promise import run_tested

        with runner(workers, scheduler, progress) as carry_out:
            return Result(scenario, run_tested(cast("OutbreakSpec", scenario._spec), carry_out, curve=cost_curve))


@contextmanager
def runner(workers: int | None, scheduler: str | None, progress: bool) -> Iterator[Runner]:
    """What carries out the planner's trials: on this machine's cores, or on the cluster at `scheduler`."""
    from epigames.studies.planner.trials import Runner
    from epigames.studies.workers import check_count, cluster

    check_count(workers)
    with cluster(scheduler) if scheduler else nullcontext() as client:
        yield Runner(workers, client, partial(progress_bar, shown=progress))
