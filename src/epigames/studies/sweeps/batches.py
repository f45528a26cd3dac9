"""Sorts a sweep's runs into batches that can go side by side, and checks each batch as a whole.

Whether a run joins a batch depends on its own values alone, so it is the same in any company.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np

from epigames.errors import InputError
from epigames.scenario.scenario import Scenario
from epigames.schema.spec import Spec
from epigames.simulation.batch import Batch, Batcher, Wanted
from epigames.studies.sweeps.plan import Plan

PROBES = 16  # runs that show whether batches serve a sweep


@dataclass(frozen=True)
class Batches:
    batcher: Batcher
    scenario: Scenario
    plan: Plan
    design: Any  # that every run keeps, in a stress test

    @cached_property
    def columns(self) -> list[str]:
        """The keys that may differ within a batch. Each value of any other makes a batch of its own."""
        keys = [axis.key for axis in self.plan.axes]
        return [
            axis.key
            for axis in self.plan.axes
            if axis.is_numeric
            and any(fnmatchcase(axis.key, pattern) for pattern in self.batcher.columns)
            and not any(axis.key.startswith(f"{table}.") for table in keys)
        ] + [key for key in self.plan.seeded if key == "operation.seed"]

    def may_serve(self) -> bool:
        """False if the runs are all of one kind, which cannot go side by side."""
        places = self.plan.places(np.zeros(1, dtype=int))
        spec = None if set(places) - set(self.columns) else self._checked(self.plan.values(places, 0))
        return not spec or self.batcher.takes(spec, self.design)

    def serve_most(self) -> bool:
        """Whether one set-up serves all the runs, and few are left to go alone."""
        places = self.plan.places(np.linspace(0, self.plan.runs - 1, min(PROBES, self.plan.runs)).astype(int))
        if set(places) - set(self.columns):
            return False
        wanted = Wanted(np.zeros(count := min(PROBES, self.plan.runs), dtype=bool), np.empty(0))
        return sum(int(batch.done.sum()) for _, batch in self.of(places, wanted)) >= 0.75 * count

    def of(self, places: Mapping[str, Any], wanted: Wanted) -> Iterator[tuple[Any, Batch]]:
        """Each batch, with the rows of `places` that it holds."""
        count = wanted.keep.size
        others = [column for key, column in places.items() if key not in self.columns]
        kinds = np.unique(np.column_stack([np.zeros(count), *others]), axis=0, return_inverse=True)[1].ravel()
        for kind in range(kinds.max() + 1):
            found = list(self._valid(places, np.flatnonzero(kinds == kind)))
            if not found:
                continue
            spec, rows = found[0][0], np.concatenate([rows for _, rows in found])
            runs = self.batcher.joined(spec, {key: places[key][rows] for key in self.columns})
            yield rows, self.batcher.run(runs, self.design, wanted._replace(keep=wanted.keep[rows]))

    def _checked(self, values: Mapping[str, Any]) -> Spec | None:
        try:
            return self.scenario.set(values)._spec
        except InputError:
            return None

    def _valid(self, places: Mapping[str, Any], rows: Any) -> Iterator[tuple[Spec, Any]]:
        """Rows are valid if their lowest values together are, and their highest. Otherwise each half is tried."""
        first = self.plan.values(places, rows[0])
        low, high = ({key: float(end(places[key][rows])) for key in self.columns} for end in (np.min, np.max))
        spec = self._checked(first | low)
        if spec and not self.batcher.takes(spec, self.design):
            return
        if spec and (low == high or self._checked(first | high)):
            yield spec, rows
        elif low != high:
            for half in np.array_split(rows, 2):
                yield from self._valid(places, half)
