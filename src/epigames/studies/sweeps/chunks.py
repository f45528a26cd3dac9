"""Runs a sweep's runs, a chunk at a time. A chunk is all that a worker, local or remote, is ever asked for."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from epigames.arrays import Array
from epigames.engine.threads import one_thread
from epigames.errors import ComputationError, InputError
from epigames.models import model_named
from epigames.scenario.scenario import Scenario
from epigames.schema.spec import Spec
from epigames.simulation.batch import Batch, Wanted
from epigames.simulation.summary import Run, Summary
from epigames.studies.sweeps.batches import Batches
from epigames.studies.sweeps.plan import Plan

CURVES = 200  # runs whose prevalence is kept for the report's bands, and points on each
GOLDEN_RATIO = 0.6180339887498949  # less 1. Its multiples spread the kept runs evenly over every axis of a grid
USUAL_CHUNKS = 100  # into which a sweep is cut, within the next two sizes
MOST_SLOW_RUNS = 256  # in a chunk
QUICK_RUNS = 2048  # in a chunk

# The numbers of a summary that become columns, beside all those of its outcome.
_COLUMNS = {
    "target": ["infected"],
    "guarantee": ["peak_infected"],
    "policy": ["weight", "gain", "damping", "caution"],
    "promise": ["limit", "exceeded", "chance_at_most", "mean_spend"],
}

Chunk = dict[str, Any]  # arrays: "run", "reason", "curves", and a column for each number


def numbers_of(summary: Summary) -> dict[str, float]:
    """A run's row of the table, by column.

    Where there is a level for each group, the highest has the plain name, and then each comes by its position.
    """
    numbers = {f"outcome.{name}": value for name, value in summary.outcome.model_dump().items()}
    for part, names in _COLUMNS.items():
        record = getattr(summary, part, None)
        numbers |= {f"{part}.{name}": getattr(record, name) for name in names if hasattr(record, name)}
    for name, value in list(numbers.items()):
        if isinstance(value, tuple):
            worst_group = int(np.argmax(summary.outcome.peak_infected))
            numbers[name] = value[worst_group] if name == "outcome.peak_day" else max(value)
            numbers |= {f"{name}.{place}": each for place, each in enumerate(value)}
        elif isinstance(value, dict):
            del numbers[name]
            numbers |= {f"{name}.{entry}": each for entry, each in value.items()}
    return {name: np.nan if value is None else value for name, value in numbers.items()}


class ChunkSizes(NamedTuple):
    """How many runs a chunk holds: usually, and where the runs are quick."""

    usual: int
    quick: int


class _Rows:
    """The results of a chunk's runs, as they come in. `keep` marks the rows whose prevalence is kept."""

    def __init__(self, keep: Any) -> None:
        self.keep = keep
        self.columns: defaultdict[str, Array] = defaultdict(lambda: np.full(keep.size, np.nan))
        self.curves: dict[int, Array] = {}
        self.reasons = [""] * keep.size
        self.pending = np.ones(keep.size, dtype=bool)

    def add_batch(self, rows: Any, batch: Batch) -> None:
        """Any run that the batch could not finish stays pending."""
        done = rows[batch.done]
        for name, column in batch.columns.items():
            self.columns[name][done] = np.broadcast_to(np.ravel(column), rows.size)[batch.done]
        self.curves.update(zip(rows[self.keep[rows]].tolist(), batch.curves, strict=True))
        self.pending[done] = False

    def add_run(self, row: int, run: Run[Spec, Summary], times: Array) -> None:
        for name, value in numbers_of(run.summary).items():
            self.columns[name][row] = value
        if self.keep[row]:
            self.curves[row] = run.series["infected"][times.astype(int)]

    def add_failure(self, row: int, reason: str) -> None:
        self.reasons[row] = reason
        self.curves.pop(row, None)


@dataclass(frozen=True)
class Job:
    """All that a worker needs to do any of a sweep's runs."""

    scenario: Scenario
    plan: Plan
    worded: Callable[[str], str]  # puts the reason of a refused run in words
    fixed_design: Callable[[Any], Run[Spec, Summary]] | None = None  # in a stress test, the design that every run keeps

    @cached_property
    def batches(self) -> Batches | None:
        """What runs them side by side, or None if each must go alone."""
        batcher = model_named(self.scenario.model).batcher
        if not batcher:
            return None
        batches = Batches(batcher, self.scenario, self.plan, self.fixed_design)
        return batches if batches.may_serve() else None

    @cached_property
    def is_quick(self) -> bool:
        """Whether the runs hardly touch Python."""
        return bool(self.batches and self.batches.serve_most())

    @property
    def sizes(self) -> ChunkSizes:
        return ChunkSizes(usual=min(max(self.plan.runs // USUAL_CHUNKS, 1), MOST_SLOW_RUNS), quick=QUICK_RUNS)

    @property
    def size(self) -> int:
        """How many runs a chunk holds."""
        return self.sizes.quick if self.is_quick else self.sizes.usual

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.plan.runs / self.size)

    @cached_property
    def times(self) -> Array:
        """The days on which prevalence is kept."""
        return np.unique(np.linspace(0, self.scenario._spec.days, CURVES).round())

    def uses_table(self, name: str) -> bool:
        """Whether the scenario has this table, or the runs set it or any of its keys."""
        keys = (*self.scenario.to_dict(), *self.plan.keys, *self.plan.seeded)
        return any(key == name or key.startswith(f"{name}.") for key in keys)

    def chunk(self, index: int) -> Chunk:
        first = index * self.size
        return self.run(np.arange(first, min(first + self.size, self.plan.runs)))

    def run(self, runs: Any) -> Chunk:
        """Do the runs with these numbers: side by side where they can go so, and the rest one at a time."""
        places = self.plan.places(runs)
        keep = runs * GOLDEN_RATIO % 1 < CURVES / self.plan.runs
        if any(axis.key == "days" and axis.is_numeric for axis in self.plan.axes):
            keep &= places["days"] >= self.times[-1]  # a shorter run cannot fill the bands
        results = _Rows(keep)
        if self.batches:
            for rows, batch in self.batches.of(places, Wanted(keep, self.times)):
                results.add_batch(rows, batch)
        if results.pending.any():
            with one_thread():
                self._run_pending(places, results)
        curves = np.array([results.curves[row] for row in sorted(results.curves)]).reshape(-1, self.times.size)
        return {"run": runs, "reason": np.array(results.reasons), "curves": curves, **results.columns}

    def _run_pending(self, places: dict[str, Any], results: _Rows) -> None:
        for row in np.flatnonzero(results.pending).tolist():
            try:
                run = self._run_one(self.plan.values(places, row))
            except (InputError, ComputationError) as error:
                kind = "invalid" if isinstance(error, InputError) else "failed"
                results.add_failure(row, f"{kind}: {self.worded(error.args[0])}")
            else:
                results.add_run(row, run, self.times)

    def _run_one(self, values: dict[str, Any]) -> Run[Spec, Summary]:
        model = model_named(self.scenario.model)
        spec = self.scenario.set(values)._spec
        if spec.is_tested and not self.fixed_design:
            from epigames.studies.planner.promise import run_tested
            from epigames.studies.planner.trials import Runner

            return run_tested(cast(Any, spec), Runner(), brief=True)
        return (self.fixed_design or model.brief or model.run)(spec)
