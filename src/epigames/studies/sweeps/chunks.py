"""Runs a sweep's runs, a chunk at a time. A chunk is all that a worker, local or remote, is ever asked for."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from epigames.arrays import Array
from epigames.engine.threads import one_thread
from epigames.errors import ComputationError, InputError
from epigames.models import model_named
from epigames.scenario.scenario import Scenario
from epigames.schema.spec import Spec
from epigames.simulation.batch import Wanted
from epigames.simulation.summary import Run, Summary
from epigames.studies.sweeps.batches import Batches
from epigames.studies.sweeps.plan import Plan

CURVES = 200  # runs whose prevalence is kept for the report's bands, and points on each

Chunk = dict[str, Any]  # arrays: "run", "reason", "curves", and a column for each number


def numbers_of(summary: Summary) -> dict[str, float]:
    """Where there is a level for each group: the highest under the plain name, and then each, by its position."""
    parts = {"outcome": summary.outcome.model_dump()}
    for part, names in (
        ("target", ["infected"]),
        ("guarantee", ["peak_infected"]),
        ("policy", ["weight", "gain", "damping", "caution"]),
        ("promise", ["limit", "exceeded", "chance_at_most", "mean_spend"]),
    ):
        if record := getattr(summary, part, None):
            parts[part] = {name: getattr(record, name) for name in names if hasattr(record, name)}
    found = {f"{part}.{name}": value for part, values in parts.items() for name, value in values.items()}
    for name, value in list(found.items()):
        if isinstance(value, tuple):
            worst = value[int(np.argmax(summary.outcome.peak_infected))] if name == "outcome.peak_day" else max(value)
            found |= {name: worst} | {f"{name}.{place}": each for place, each in enumerate(value)}
        elif isinstance(value, dict):
            found |= {f"{name}.{entry}": each for entry, each in found.pop(name).items()}
    return {name: np.nan if value is None else value for name, value in found.items()}


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    plan: Plan
    worded: Callable[[str], str]  # puts the reason of a refused run in words
    fixed_design: Callable[[Any], Run[Spec, Summary]] | None = None  # in a stress test, the design that every run keeps

    @cached_property
    def batches(self) -> Batches | None:
        batcher = model_named(self.scenario.model).batcher
        batches = Batches(batcher, self.scenario, self.plan, self.fixed_design) if batcher else None
        return batches if batches and batches.may_serve() else None

    @cached_property
    def is_quick(self) -> bool:
        """Whether the runs hardly touch Python."""
        return bool(self.batches and self.batches.serve_most())

    @property
    def sizes(self) -> tuple[int, int]:
        """Runs in a chunk: usually, and where they are quick."""
        return min(max(self.plan.runs // 100, 1), 256), 2048

    @property
    def size(self) -> int:
        return self.sizes[self.is_quick]

    @property
    def chunk_count(self) -> int:
        return math.ceil(self.plan.runs / self.size)

    @cached_property
    def times(self) -> Array:
        return np.unique(np.linspace(0, self.scenario._spec.days, CURVES).round())

    def chunk(self, index: int) -> Chunk:
        return self.run(np.arange(index * self.size, min((index + 1) * self.size, self.plan.runs)))

    def run(self, runs: Any) -> Chunk:
        places, count = self.plan.places(runs), len(runs)
        # Multiples of the golden ratio spread the kept runs evenly over every axis of a grid.
        keep = runs * 0.6180339887498949 % 1 < CURVES / self.plan.runs
        if any(axis.key == "days" and axis.is_numeric for axis in self.plan.axes):
            keep &= places["days"] >= self.times[-1]  # a shorter run cannot fill the bands
        columns: defaultdict[str, Array] = defaultdict(lambda: np.full(count, np.nan))
        curves: dict[int, Array] = {}
        reasons, pending = [""] * count, np.ones(count, dtype=bool)
        for rows, batch in self.batches.of(places, Wanted(keep, self.times)) if self.batches else ():
            for name, column in batch.columns.items():
                columns[name][rows[batch.done]] = np.broadcast_to(np.ravel(column), rows.size)[batch.done]
            curves.update(zip(rows[keep[rows]].tolist(), batch.curves, strict=True))
            pending[rows[batch.done]] = False
        if pending.any():
            with one_thread():
                for row in np.flatnonzero(pending).tolist():
                    try:
                        found = self._run_one(self.plan.values(places, row))
                    except (InputError, ComputationError) as error:
                        kind = "invalid" if isinstance(error, InputError) else "failed"
                        reasons[row] = f"{kind}: {self.worded(error.args[0])}"
                        curves.pop(row, None)
                        continue
                    for name, value in numbers_of(found.summary).items():
                        columns[name][row] = value
                    if keep[row]:
                        curves[row] = found.series["infected"][self.times.astype(int)]
        stacked = np.array([curves[row] for row in sorted(curves)]).reshape(-1, self.times.size)
        return {"run": runs, "reason": np.array(reasons), "curves": stacked, **columns}

    def _run_one(self, values: dict[str, Any]) -> Run[Spec, Summary]:
        model, spec = model_named(self.scenario.model), self.scenario.set(values)._spec
        if spec.is_tested and not self.fixed_design:
            from epigames.studies.planner.promise import run_tested
            from epigames.studies.planner.trials import Runner

            return run_tested(cast(Any, spec), Runner(), brief=True)
        return (self.fixed_design or model.brief or model.run)(spec)
