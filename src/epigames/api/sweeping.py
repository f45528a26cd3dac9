"""Many runs: each designed afresh (`sweep`), or all with one design (`stress`)."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epigames.api import store
from epigames.api.findings import Findings, Source, as_scenario, checked
from epigames.api.progress import progress_bar
from epigames.api.result import run
from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.report.series import frame_to_csv
from epigames.scenario.scenario import Scenario
from epigames.schema.fields import Share

if TYPE_CHECKING:
    import pandas as pd

    from epigames.models.story import Story
    from epigames.studies.chunks import Job
    from epigames.studies.plan import Axis, Plan
    from epigames.studies.spread import SweepSummary

Folder = str | os.PathLike[str]


class Sweep(Findings["SweepSummary"]):
    """What `sweep` and `stress` return. Its attributes mirror `summary.json`, and `print` sums it up in words."""

    def __init__(self, scenario: Scenario, summary: SweepSummary, table: pd.DataFrame) -> None:
        super().__init__(scenario, summary)
        self._table = table

    def to_pandas(self) -> pd.DataFrame:
        """The rows of `runs.csv`."""
        return self._table.copy()

    def _story(self) -> Story:
        from epigames.studies.spread_story import tell

        return tell(self._scenario._spec, self._summary)

    def _files(self) -> dict[str, Any]:
        rows = range(0, len(self._table), 50_000)
        return {"runs.csv": (frame_to_csv(self._table[row : row + 50_000], header=not row).encode() for row in rows)}

    @classmethod
    def _open(cls, scenario: Scenario, folder: Path) -> Self:
        from epigames.studies.spread import SweepSummary

        summary = store.read_summary(folder, SweepSummary)
        table = store.read_table(folder / "runs.csv", summary.runs)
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
    """Run the scenario for each combination of values, designing it afresh each time.

    `vary` maps a dotted key to a list of values, or to a SPEC such as `"0:1:11"` or `"uniform(0,1)"`. With `out`,
    results stream to that folder, and the same call resumes. `only` picks runs by number.
    """
    from epigames.studies.chunks import Job

    scenario = as_scenario(scenario)
    with located(scenario._source):
        if not vary and not draws:
            raise InputError("nothing is varied. Give --vary KEY=SPEC, such as --vary policy.budget=0:0.2:11.")
        job = Job(scenario._unnamed(), _plan(scenario, vary or {}, draws, seed))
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

    `draws_from` is a table with a column for each key and a row for each world, such as a fit's `draws.csv`. `limit`
    defaults to the policy's limit, or else its guarantee. The rest is as in `sweep`.
    """
    from epigames.studies.chunks import Job
    from epigames.studies.plan import DEFAULT_DRAWS

    scenario = as_scenario(scenario)
    listed, spec, held = _listed(draws_from), scenario._spec, None
    with located(scenario._source):
        for key in vary or ():
            if _is_of_the_design(key):
                raise InputError(
                    f"{key}: a stress test keeps the policy, its dates and its strategies. To vary those, use sweep."
                )
        draws = draws or (DEFAULT_DRAWS if _seeded(scenario, vary or {}) and not listed else None)
        plan = _plan(scenario, vary or {}, draws, seed, listed)
        level = None if limit is None else (checked("limit", Share, limit), "given")
    if (hold := model_named(spec.model).hold) and any(getattr(phase.spec, "policy", None) for phase in spec.phases()):
        nominal = run(scenario.set({"finite": None}) if "finite" in scenario.to_dict() else scenario)
        held, limits = hold(spec, nominal._summary), {stage.policy.peak_limit for stage in nominal.stages}
        if not level and len(limits) == 1 and nominal.policy.peak_limit:
            level = nominal.policy.peak_limit, "policy.peak_limit"
        elif not level and nominal.guarantee.peak_infected:
            level = nominal.guarantee.peak_infected, "guarantee"
    # A fit's draws were made with each r0 held, and so must be run that way.
    job = Job(scenario._unnamed().set({} if listed else spec.pinned(vary or ())), plan, held)
    return _carry_out("stress", scenario, job, level, workers, scheduler, out, only, progress)


def _is_of_the_design(key: str) -> bool:
    return key == "days" or key.startswith("policy") or ".set.policy" in key or key.endswith((".day", ".date", ".name"))


def _seeded(scenario: Scenario, vary: Mapping[str, Any]) -> list[str]:
    """The seeds of whatever is random within a run."""
    keys = scenario.to_dict()
    random = {
        "finite.seed": "finite" in keys or any(key.startswith("finite.") for key in vary),
        "operation.seed": keys.get("operation", {}).get("data_noise") or "operation.data_noise" in vary,
        "news.seed": keys.get("news", {}).get("timing") == "random",
    }
    return [key for key in random if random[key]]


def _plan(
    scenario: Scenario, vary: Mapping[str, Any], draws: int | None, seed: int, listed: Sequence[Axis] = ()
) -> Plan:
    from epigames.studies.plan import Plan
    from epigames.studies.ranges import check_known

    plan = Plan.of(vary, draws, seed, _seeded(scenario, vary), listed)
    for axis in plan.axes:
        check_known(scenario, axis.key, axis.values[0])
    return plan


def _listed(source: Folder | pd.DataFrame | None) -> list[Axis]:
    import pandas as pd

    from epigames.studies.plan import Axis

    if source is None:
        return []
    table = source if isinstance(source, pd.DataFrame) else store.read_numbers(Path(source))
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
    from epigames.studies import spread
    from epigames.studies.gathering import Gatherer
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
    gatherer, checkpoint = Gatherer(job, runs), None
    with ExitStack() as stack:
        if only is not None:
            gatherer.add(job.run(runs))
        else:
            client = stack.enter_context(cluster(scheduler)) if scheduler else None
            checkpoint = Checkpoint(Path(out), command, job) if out else None
            if checkpoint:
                stack.push(_say_how_to_resume)
            advance, waiting = stack.enter_context(progress_bar("Running", runs.size, progress)), []
            for index in range(-(-runs.size // job.size)):
                if checkpoint and (chunk := checkpoint.read(index)):
                    advance(gatherer.add(chunk))
                else:
                    waiting.append(index)
            for index, chunk in on_cluster(job, waiting, client) if client else locally(job, waiting, workers):
                if checkpoint:
                    checkpoint.write(index, chunk)
                advance(gatherer.add(chunk))
    table, spec = gatherer.table(), scenario._spec
    chance = only is not None or bool(job.plan.seeded) or any(axis.kind != "grid" for axis in job.plan.axes)
    fields = spread.describe(table, [axis.key for axis in job.plan.axes], job.times, gatherer.curves(), chance)
    warnings = [
        f"{fields['failed']:,} of {runs.size:,} runs were invalid or failed, and are left out of the summary."
    ] * bool(fields["failed"])
    if command == "sweep" and "operation" in {
        *scenario.to_dict(),
        *(axis.key.partition(".")[0] for axis in job.plan.axes),
    }:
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
        warnings=tuple(warnings),
        seed=job.plan.seed,
        exceedance=spread.exceedance(table, *limit) if limit else None,
        **fields,
    )
    found = Sweep(scenario, summary, table)
    if out:
        found.save(out)
    if checkpoint:
        checkpoint.clear()
    return found
