"""Many runs: each designed afresh (`sweep`), or all with one design (`stress`)."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.api import store, tables
from epigames.api.progress import progress_bar
from epigames.api.result import ScenarioResult, Source, as_scenario, checked
from epigames.api.running import run, runner
from epigames.attributes import Key
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.report.series import table_pieces
from epigames.report.views.reasons import worded
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Share

if TYPE_CHECKING:
    import pandas as pd

    from epigames.report.document import Document
    from epigames.studies.sweeps.chunks import Job
    from epigames.studies.sweeps.plan import Axis, Plan
    from epigames.studies.sweeps.spread import Exceedance, HeatMap, Spread, SweepSummary

Folder = str | os.PathLike[str]


class Sweep(ScenarioResult["SweepSummary"]):
    """What `sweep` and `stress` return. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    varied: Key[tuple[str, ...]] = Key()
    seed: Key[int] = Key()
    runs: Key[int] = Key()
    failed: Key[int] = Key()
    reasons: Key[tuple[str, ...]] = Key()
    spread: Key[dict[str, Spread]] = Key()
    band_days: Key[tuple[float, ...]] = Key()
    band_runs: Key[int] = Key()
    bands: Key[tuple[tuple[float, ...], ...]] = Key()
    heat_map: Key[HeatMap | None] = Key()
    exceedance: Key[Exceedance | None] = Key()
    entangled: Key[tuple[tuple[str, ...], ...]] = Key()

    def __init__(self, scenario: Scenario, summary: SweepSummary, table: pd.DataFrame) -> None:
        super().__init__(scenario, summary)
        self._table = table

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `runs.csv`."""
        return self._table.copy()

    def _document(self) -> Document:
        from epigames.report.views.sweep import describe

        return describe(self._scenario._spec, self._summary)

    def _files(self) -> dict[str, Any]:
        return {"runs.csv": table_pieces(self._table)}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.sweeps.spread import SweepSummary
        from epigames.studies.sweeps.table import text_columns

        summary = store.read_summary(folder, SweepSummary)
        table = tables.read_table(folder / "runs.csv", summary.runs, text_columns(scenario, summary.varied))
        return cls(scenario, summary, table.assign(reason=table["reason"].astype(object).fillna("").astype(str)))


def sweep(
    scenario: Source,
    vary: Mapping[str, Any] | None = None,
    *,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    only: Iterable[int] | None = None,
    progress: bool = False,
) -> Sweep:
    """Run the scenario for each combination of values, designing its policy afresh each time.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        vary: For each dotted key, a list of values or a SPEC such as `"0:1:11"` or `"uniform(0,1)"`.
        draws: The number of random draws at each point of the grid.
        seed: The same seed gives the same results.
        workers: The number of cores to use. By default, all.
        scheduler: The address of a Dask cluster to run on.
        out: A folder to which results stream. The same call then resumes after an interruption.
        only: The numbers of the runs to do, to repeat a few of them.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A `Sweep`, with the `spread` of each outcome. `to_pandas()` has a row for each run.

    Example:
        >>> runs = eg.sweep("protection-sis", {"protection.cost": [0.5, 1, 2]}).to_pandas()
        >>> runs["protection.cost"].tolist()
        [0.5, 1.0, 2.0]
    """
    from epigames.studies.sweeps.chunks import Job

    scenario = as_scenario(scenario)
    with located(scenario._source):
        if not vary and not draws:
            raise InputError("nothing is varied. Give --vary KEY=SPEC, such as --vary policy.budget=0:0.2:11.")
        if doubted := [key for key in vary or () if scenario._spec.is_tested and key in (scenario.uncertain or ())]:
            raise InputError(
                f"{doubted[0]}: the planner and its test use this key's range, and not its value. Vary "
                f"uncertain.{doubted[0]} over a list of ranges, remove that, or use stress."
            )
        job = Job(scenario._unnamed(), _plan(scenario, vary or {}, draws, seed), worded)
    return _carry_out("sweep", scenario, job, None, workers, scheduler, out, only, progress)


def stress(
    scenario: Source,
    vary: Mapping[str, Any] | None = None,
    *,
    draws: int | None = None,
    seed: int = 0,
    draws_from: Folder | pd.DataFrame | None = None,
    limit: float | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    only: Iterable[int] | None = None,
    progress: bool = False,
) -> Sweep:
    """Design the policy once, then run it in worlds that differ, and as `[operation]` says.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example.
        vary, draws, seed, workers, scheduler, out, only, progress: As in `sweep`.
        draws_from: A table with a column for each key and a row for each world, such as a fit's `draws`.
        limit: The share infected that a run must not exceed. By default the policy's limit, or else its guarantee.
            With a hospital, a number above 1 is beds.

    Returns:
        A `Sweep`, whose `exceedance` says how often the limit was exceeded.

    Example:
        >>> eg.stress("city", {"behaviour.sensitivity": "uniform(0.015,0.025)"}, draws=5).exceedance.limit
        0.04
    """
    from epigames.studies.sweeps.chunks import Job
    from epigames.studies.sweeps.plan import DEFAULT_DRAWS, Axis

    scenario = as_scenario(scenario)
    listed, spec, fixed_design = _listed(draws_from), scenario._spec, None
    with located(scenario._source):
        if spec.model == "outbreak" and not vary and not listed:
            ranges = scenario.uncertain or {}
            vary = {key: text for key, text in ranges.items() if isinstance(text, str)}
            listed = [Axis(key, "listed", tuple(values)) for key, values in ranges.items() if key not in vary]
        for key in vary or ():
            if _is_of_the_design(key):
                raise InputError(
                    f"{key}: a stress test keeps the policy, its dates and its strategies. To vary those, use sweep."
                )
        draws = draws or (DEFAULT_DRAWS if _seeded(scenario, vary or {}) and not listed else None)
        plan = _plan(scenario, vary or {}, draws, seed, listed)
        in_beds = isinstance(limit, int | float) and limit > 1 and getattr(spec, "has_beds", False)
        level = (
            None
            if limit is None
            else (limit, "policy.bed_limit")
            if in_beds
            else (checked("limit", Share, limit), "given")
        )
        if spec.is_tested:
            fixed_design, own_level = _fixed_planner(scenario, workers, scheduler, progress)
            level = level or own_level
    if (fix_design := model_named(spec.model).fix_design) and any(
        getattr(phase.spec, "policy", None) for phase in spec.phases()
    ):
        nominal = run(scenario.set({"finite": None}) if "finite" in scenario.to_dict() else scenario)
        fixed_design, limits = fix_design(spec, nominal._summary), {stage.policy.peak_limit for stage in nominal.stages}
        if not level and len(limits) == 1 and nominal.policy.peak_limit:
            level = nominal.policy.peak_limit, "policy.peak_limit"
        elif not level and nominal.guarantee.peak_infected:
            level = nominal.guarantee.peak_infected, "guarantee"
    # A fit's draws were made with each r0 held, and so must be run that way.
    job = Job(scenario._unnamed().set({} if listed else spec.pinned(vary or ())), plan, worded, fixed_design)
    return _carry_out("stress", scenario, job, level, workers, scheduler, out, only, progress)


def _fixed_planner(scenario: Scenario, workers: int | None, scheduler: str | None, progress: bool) -> tuple[Any, Any]:
    """The `outbreak` planner, tuned for the scenario as written, and its limit or limits."""
    from epigames.control.predictive import limits
    from epigames.studies.planner.caution import tune, tuning_worlds
    from epigames.studies.planner.promise import FixedPlanner

    spec: Any = scenario._spec
    with runner(workers, scheduler, progress) as carry_out:
        tuned = tune(tuning_worlds(spec), carry_out)
    if spec.planned.limits:
        return FixedPlanner(spec, tuned), (limits.of(spec.planned), limits.COMPARTMENTS)
    return FixedPlanner(spec, tuned), (tuned.limit, spec.limit_keys[0])


def _is_of_the_design(key: str) -> bool:
    return (
        key == "days"
        or key.startswith(("policy", "uncertain"))
        or ".set.policy" in key
        or key.endswith((".day", ".date", ".name"))
    )


def _seeded(scenario: Scenario, vary: Mapping[str, Any]) -> list[str]:
    """The seeds of whatever is random within a run."""
    keys = scenario.to_dict()
    random = {
        "finite.seed": "finite" in keys or any(key.startswith("finite.") for key in vary),
        "operation.seed": scenario._spec.is_tested
        or keys.get("operation", {}).get("data_noise")
        or "operation.data_noise" in vary,
        "news.seed": keys.get("news", {}).get("timing") == "random",
    }
    return [key for key in random if random[key]]


def _plan(
    scenario: Scenario, vary: Mapping[str, Any], draws: int | None, seed: int, listed: Sequence[Axis] = ()
) -> Plan:
    from epigames.scenario.ranges import check_known
    from epigames.studies.sweeps.plan import Plan

    plan = Plan.of(vary, draws, seed, _seeded(scenario, vary), listed)
    for axis in plan.axes:
        check_known(scenario, axis.key, axis.values[0])
    return plan


def _listed(source: Folder | pd.DataFrame | None) -> list[Axis]:
    import pandas as pd

    from epigames.studies.sweeps.plan import Axis

    if source is None:
        return []
    table = source if isinstance(source, pd.DataFrame) else tables.read_numbers(Path(source))
    return [
        Axis(str(key), "listed", tuple(table[key].tolist())) for key in table.columns if not _is_of_the_design(str(key))
    ]


def _say_how_to_resume(kind: type[BaseException] | None, *_: object) -> None:
    if kind is KeyboardInterrupt:
        logging.getLogger("epigames").warning("Interrupted. The same command resumes from the finished runs.")


def _carry_out(
    command: str,
    scenario: Scenario,
    job: Job,
    limit: tuple[Any, str] | None,
    workers: int | None,
    scheduler: str | None,
    out: Folder | None,
    only: Iterable[int] | None,
    progress: bool,
) -> Sweep:
    import numpy as np

    from epigames.api.resuming import Checkpoint
    from epigames.studies.sweeps import spread
    from epigames.studies.sweeps.table import RunTable
    from epigames.studies.workers import cluster, locally, on_cluster

    if workers is not None and workers < 1:
        raise InputError(f"workers = {workers}: it must be 1 or more. Leave it out to use every core.")
    runs = np.arange(job.plan.runs) if only is None else np.unique(list(only))
    if not runs.size or not 0 <= runs[0] <= runs[-1] < job.plan.runs:
        raise InputError(
            f"only = {runs.tolist()}: the runs are numbered from 0 to {job.plan.runs - 1}. Choose among them."
        )
    if only is not None and out and Path(out, "sweep.json").exists():
        raise InputError(f"{out}: it holds a whole sweep, which these runs would replace. Use another folder.")
    run_table, checkpoint = RunTable(job, runs), None
    with ExitStack() as stack:
        if only is not None:
            run_table.add(job.run(runs))
        else:
            client = stack.enter_context(cluster(scheduler)) if scheduler else None
            checkpoint = Checkpoint(Path(out), command, scenario, job) if out else None
            if checkpoint:
                stack.push(_say_how_to_resume)
            advance, waiting = stack.enter_context(progress_bar("Running", runs.size, progress)), []
            for index in range(-(-runs.size // job.size)):
                if checkpoint and (chunk := checkpoint.read(index)):
                    advance(run_table.add(chunk))
                else:
                    waiting.append(index)
            for index, chunk in on_cluster(job, waiting, client) if client else locally(job, waiting, workers):
                if checkpoint:
                    checkpoint.write(index, chunk)
                advance(run_table.add(chunk))
    table, spec = run_table.table(), scenario._spec
    fields = spread.describe(table, job.plan, job.times, run_table.curves())
    warnings = [
        f"{fields['failed']:,} of {runs.size:,} runs were invalid or failed, and are left out of the summary."
    ] * bool(fields["failed"])
    if (
        command == "sweep"
        and not spec.is_tested
        and "operation"
        in {
            *scenario.to_dict(),
            *(axis.key.partition(".")[0] for axis in job.plan.axes),
        }
    ):
        warnings.append("A sweep ignores [operation]. Use `epigames stress`.")
    if job.scenario._spec.pinned(axis.key for axis in job.plan.axes if axis.kind != "listed"):
        warnings.append(
            "Strategies that are given by r0 have that R0 in every run, as their transmission makes up for the "
            "varied rates or contacts. Give transmission to let R0 move."
        )
    summary = spread.SweepSummary(
        command=command,
        model=spec.model,
        title=spec.title,
        warnings=(*(spec.count_warnings() if spec.model == "outbreak" else ()), *warnings),
        seed=job.plan.seed,
        exceedance=spread.exceedance(table, *limit, job.plan.is_random) if limit else None,
        **fields,
    )
    found = Sweep(scenario, summary, table)
    if out:
        found.save(out)
    if checkpoint:
        checkpoint.clear()
    return found
