"""Many runs: each designed afresh (`sweep`), or all with one design (`stress`)."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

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

    from epigames.api.resuming import Checkpoint
    from epigames.report.document import Document
    from epigames.studies.sweeps.chunks import Job
    from epigames.studies.sweeps.plan import Axis, Plan
    from epigames.studies.sweeps.spread import Exceedance, HeatMap, Limit, Spread, SweepSummary
    from epigames.studies.sweeps.table import RunTable

Folder = str | os.PathLike[str]

RUNS = "runs.csv"

_log = logging.getLogger("epigames")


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
        return {RUNS: table_pieces(self._table)}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.sweeps.spread import SweepSummary
        from epigames.studies.sweeps.table import text_columns

        summary = store.read_summary(folder, SweepSummary)
        table = tables.read_table(folder / RUNS, summary.runs, text_columns(scenario, summary.varied))
        reasons = table["reason"].astype(object).fillna("").astype(str)
        return cls(scenario, summary, table.assign(reason=reasons))


class _Request(NamedTuple):
    """How the runs are to be done. The fields are the arguments of `sweep`."""

    workers: int | None
    scheduler: str | None
    out: Folder | None
    only: Iterable[int] | None
    progress: bool


class _Design(NamedTuple):
    """The policy that every run of a stress test keeps, and the limit that it is meant to hold."""

    run: Any = None  # from a run's scenario to its result. None if there is no policy
    limit: Limit | None = None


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
        ranges = scenario.uncertain if scenario._spec.is_tested else None
        if doubted := [key for key in vary or () if key in (ranges or ())]:
            raise InputError(
                f"{doubted[0]}: the planner and its test use this key's range, and not its value. Vary "
                f"uncertain.{doubted[0]} over a list of ranges, remove that, or use stress."
            )
        job = Job(scenario._unnamed(), _plan(scenario, vary or {}, draws, seed), worded)
    return _carry_out("sweep", scenario, job, _Request(workers, scheduler, out, only, progress))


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

    scenario = as_scenario(scenario)
    spec = scenario._spec
    request = _Request(workers, scheduler, out, only, progress)
    listed = _listed(draws_from)
    vary = vary or {}
    with located(scenario._source):
        if spec.model == "outbreak" and not vary and not listed:
            vary, listed = _from_uncertain(scenario)
        plan = _stress_plan(scenario, vary, draws, seed, listed)
        given_limit = _given_limit(scenario, limit)
    design = _tuned_planner(scenario, request) if spec.is_tested else _designed_mechanism(scenario)
    # A fit's draws were made with each r0 held, and so must be run that way.
    pinned = {} if listed else spec.pinned(vary)
    job = Job(scenario._unnamed().set(pinned), plan, worded, design.run)
    return _carry_out("stress", scenario, job, request, given_limit or design.limit)


# What is varied


def _plan(
    scenario: Scenario, vary: Mapping[str, Any], draws: int | None, seed: int, listed: Sequence[Axis] = ()
) -> Plan:
    """The runs, once each varied key is known to be one of the scenario's."""
    from epigames.scenario.ranges import check_known
    from epigames.studies.sweeps.plan import Plan

    plan = Plan.of(vary, draws, seed, _seeded(scenario, vary), listed)
    for axis in plan.axes:
        check_known(scenario, axis.key, axis.values[0])
    return plan


def _stress_plan(
    scenario: Scenario, vary: Mapping[str, Any], draws: int | None, seed: int, listed: Sequence[Axis]
) -> Plan:
    """The runs of a stress test. Chance within a run is reason enough for many draws."""
    from epigames.studies.sweeps.plan import DEFAULT_DRAWS

    for key in vary:
        if _is_of_the_design(key):
            raise InputError(
                f"{key}: a stress test keeps the policy, its dates and its strategies. To vary those, use sweep."
            )
    if not draws:
        draws = DEFAULT_DRAWS if _seeded(scenario, vary) and not listed else None
    return _plan(scenario, vary, draws, seed, listed)


def _is_of_the_design(key: str) -> bool:
    """Whether the key belongs to what a stress test keeps, and not to the world that it is tested in."""
    return (
        key == "days"
        or key.startswith(("policy", "uncertain"))
        or ".set.policy" in key
        or key.endswith((".day", ".date", ".name"))
    )


def _seeded(scenario: Scenario, vary: Mapping[str, Any]) -> list[str]:
    """The keys that seed whatever is random within a run."""
    keys = scenario.to_dict()
    has_noisy_data = keys.get("operation", {}).get("data_noise") or "operation.data_noise" in vary
    is_used = {
        "finite.seed": "finite" in keys or any(key.startswith("finite.") for key in vary),
        "operation.seed": scenario._spec.is_tested or has_noisy_data,
        "news.seed": keys.get("news", {}).get("timing") == "random",
    }
    return [key for key, used in is_used.items() if used]


def _from_uncertain(scenario: Scenario) -> tuple[dict[str, str], list[Axis]]:
    """The scenario's `[uncertain]`, as the distributions to vary and an axis for each key that lists its draws."""
    from epigames.studies.sweeps.plan import Axis

    ranges = scenario.uncertain or {}
    distributions = {key: text for key, text in ranges.items() if isinstance(text, str)}
    listed = [Axis(key, "listed", tuple(values)) for key, values in ranges.items() if key not in distributions]
    return distributions, listed


def _listed(source: Folder | pd.DataFrame | None) -> list[Axis]:
    """An axis for each column of a table of draws."""
    import pandas as pd

    from epigames.studies.sweeps.plan import Axis

    if source is None:
        return []
    table = source if isinstance(source, pd.DataFrame) else tables.read_numbers(Path(source))
    columns = [key for key in table.columns if not _is_of_the_design(str(key))]
    return [Axis(str(key), "listed", tuple(table[key].tolist())) for key in columns]


# What a stress test keeps


def _given_limit(scenario: Scenario, limit: float | str | None) -> Limit | None:
    """The caller's own limit: beds if it is above 1 and there is a hospital, and otherwise a share infected."""
    from epigames.studies.sweeps.spread import Limit

    if limit is None:
        return None
    if isinstance(limit, int | float) and limit > 1 and getattr(scenario._spec, "has_beds", False):
        return Limit(limit, source="policy.bed_limit")
    return Limit(checked("limit", Share, limit), source="given")


def _tuned_planner(scenario: Scenario, request: _Request) -> _Design:
    """The `outbreak` planner, tuned for the scenario as written."""
    from epigames.control.predictive import limits
    from epigames.studies.planner.caution import tune, tuning_worlds
    from epigames.studies.planner.promise import FixedPlanner
    from epigames.studies.sweeps.spread import Limit

    spec: Any = scenario._spec
    with located(scenario._source), runner(request.workers, request.scheduler, request.progress) as carry_out:
        tuned = tune(tuning_worlds(spec), carry_out)
        planner = FixedPlanner(spec, tuned)
    if spec.planned.limits:
        return _Design(planner, Limit(limits.of(spec.planned), source=limits.COMPARTMENTS))
    return _Design(planner, Limit(tuned.limit, source=spec.limit_keys[0]))


def _designed_mechanism(scenario: Scenario) -> _Design:
    """The Lyapunov mechanism, designed for the scenario as written, if it has a policy at any time."""
    from epigames.studies.sweeps.spread import Limit

    spec = scenario._spec
    fix_design = model_named(spec.model).fix_design
    if not fix_design or not any(getattr(phase.spec, "policy", None) for phase in spec.phases()):
        return _Design()
    nominal = run(scenario.set({"finite": None}) if "finite" in scenario.to_dict() else scenario)
    has_one_limit = len({stage.policy.peak_limit for stage in nominal.stages}) == 1
    limit = None
    if has_one_limit and nominal.policy.peak_limit:
        limit = Limit(nominal.policy.peak_limit, source="policy.peak_limit")
    elif nominal.guarantee.peak_infected:
        limit = Limit(nominal.guarantee.peak_infected, source="guarantee")
    return _Design(fix_design(spec, nominal._summary), limit)


# Doing the runs


def _carry_out(command: str, scenario: Scenario, job: Job, request: _Request, limit: Limit | None = None) -> Sweep:
    """Do the runs, sum them up, and save the result if there is a folder."""
    from epigames.api.resuming import Checkpoint
    from epigames.studies.sweeps.spread import summary_of
    from epigames.studies.sweeps.table import RunTable
    from epigames.studies.workers import check_count, cluster

    check_count(request.workers)
    results = RunTable(job, _chosen_runs(job, request))
    checkpoint = None
    if request.only is not None:
        results.add(job.run(results.runs))
    else:
        with cluster(request.scheduler) if request.scheduler else nullcontext() as client:
            checkpoint = Checkpoint(Path(request.out), command, scenario, job) if request.out else None
            try:
                _run_chunks(results, request, client, checkpoint)
            except KeyboardInterrupt:
                if checkpoint:
                    _log.warning("Interrupted. The same command resumes from the finished runs.")
                raise
    table = results.table()
    warnings = _warnings(command, scenario, job, table)
    result = Sweep(scenario, summary_of(command, scenario._spec, results, table, limit, warnings), table)
    if request.out:
        result.save(request.out)
    if checkpoint:
        checkpoint.clear()
    return result


def _chosen_runs(job: Job, request: _Request) -> Any:
    """The numbers of the runs to do, in rising order."""
    import numpy as np

    from epigames.api.resuming import MARKER

    runs = np.arange(job.plan.runs) if request.only is None else np.unique(list(request.only))
    if not runs.size or not 0 <= runs[0] <= runs[-1] < job.plan.runs:
        raise InputError(
            f"only = {runs.tolist()}: the runs are numbered from 0 to {job.plan.runs - 1}. Choose among them."
        )
    if request.only is not None and request.out and Path(request.out, MARKER).exists():
        raise InputError(f"{request.out}: it holds a whole sweep, which these runs would replace. Use another folder.")
    return runs


def _run_chunks(results: RunTable, request: _Request, client: Any, checkpoint: Checkpoint | None) -> None:
    """Add every chunk to `results`: from the checkpoint if it is there, or else from the cluster or our cores."""
    from epigames.studies.workers import locally, on_cluster

    job = results.job
    with progress_bar("Running", job.plan.runs, request.progress) as advance:
        waiting = []
        for index in range(job.chunk_count):
            if checkpoint and (chunk := checkpoint.read(index)):
                advance(results.add(chunk))
            else:
                waiting.append(index)
        finished = on_cluster(job, waiting, client) if client else locally(job, waiting, request.workers)
        for index, chunk in finished:
            if checkpoint:
                checkpoint.write(index, chunk)
            advance(results.add(chunk))


def _warnings(command: str, scenario: Scenario, job: Job, table: pd.DataFrame) -> list[str]:
    spec = scenario._spec
    warnings = list(spec.count_warnings()) if spec.model == "outbreak" else []
    if failed := int((table["reason"] != "").sum()):
        warnings.append(f"{failed:,} of {len(table):,} runs were invalid or failed, and are left out of the summary.")
    if command == "sweep" and not spec.is_tested and job.uses_table("operation"):
        warnings.append("A sweep ignores [operation]. Use `epigames stress`.")
    if job.scenario._spec.pinned(axis.key for axis in job.plan.axes if axis.kind != "listed"):
        warnings.append(
            "Strategies that are given by r0 have that R0 in every run, as their transmission makes up for the "
            "varied rates or contacts. Give transmission to let R0 move."
        )
    return warnings
