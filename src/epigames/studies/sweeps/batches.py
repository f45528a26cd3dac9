"""Sorts a sweep's runs into batches that can go side by side, and checks each batch as a whole.

Whether a run joins a batch depends on its own values alone, so it is the same in any company.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epigames.errors import InputError
from epigames.scenario.scenario import Scenario
from epigames.schema.spec import Spec
from epigames.simulation.batch import Batch, Batcher, Wanted
from epigames.studies.sweeps.plan import Plan

PROBES = 16  # runs that show whether batches serve a sweep
MOST = 0.75  # of those, that must be finished in a batch


class _Valid(NamedTuple):
    """Rows that can go side by side, with the scenario of their lowest values."""

    spec: Spec
    rows: Any


@dataclass(frozen=True)
class Batches:
    """A sweep's runs, as far as the model's `batcher` can do them side by side."""

    batcher: Batcher
    scenario: Scenario
    plan: Plan
    design: Any  # that every run keeps, in a stress test

    @cached_property
    def columns(self) -> list[str]:
        """The keys that may differ within a batch. Each value of any other makes a batch of its own."""
        varied = [axis.key for axis in self.plan.axes if axis.is_numeric and self._can_be_column(axis.key)]
        return varied + [key for key in self.plan.seeded if key == "operation.seed"]

    def _can_be_column(self, key: str) -> bool:
        is_in_varied_table = any(key.startswith(f"{table}.") for table in self.plan.keys)
        return not is_in_varied_table and any(fnmatchcase(key, pattern) for pattern in self.batcher.columns)

    @property
    def _is_one_kind(self) -> bool:
        """Whether the runs differ only in columns, so that one set-up serves them all."""
        return {*self.plan.keys, *self.plan.seeded} <= set(self.columns)

    def may_serve(self) -> bool:
        """False if the runs are all of one kind, which cannot go side by side."""
        if not self._is_one_kind:
            return True
        first_run = self.plan.values(self.plan.places(np.zeros(1, dtype=int)), row=0)
        spec = self._checked(first_run)
        return not spec or self.batcher.takes(spec, self.design)

    def serve_most(self) -> bool:
        """Whether one set-up serves all the runs, and few are left to go alone."""
        if not self._is_one_kind:
            return False
        count = min(PROBES, self.plan.runs)
        places = self.plan.places(np.linspace(0, self.plan.runs - 1, count).astype(int))
        no_curves = Wanted(np.zeros(count, dtype=bool), np.empty(0))
        finished = sum(int(batch.done.sum()) for _, batch in self.of(places, no_curves))
        return finished >= MOST * count

    def of(self, places: Mapping[str, Any], wanted: Wanted) -> Iterator[tuple[Any, Batch]]:
        """Run each batch, and yield the rows of `places` that it holds, and then the batch."""
        others = [column for key, column in places.items() if key not in self.columns]
        zeros = np.zeros(wanted.keep.size)  # so that there is a column even with no others
        _, kinds = np.unique(np.column_stack([zeros, *others]), axis=0, return_inverse=True)
        for kind in range(kinds.max() + 1):
            parts = list(self._valid(places, np.flatnonzero(kinds == kind)))
            if not parts:
                continue
            rows = np.concatenate([part.rows for part in parts])
            runs = self.batcher.joined(parts[0].spec, {key: places[key][rows] for key in self.columns})
            yield rows, self.batcher.run(runs, self.design, wanted._replace(keep=wanted.keep[rows]))

    def _checked(self, values: Mapping[str, Any]) -> Spec | None:
        """The scenario with these values, or None if it is refused."""
        try:
            return self.scenario.set(values)._spec
        except InputError:
            return None

    def _valid(self, places: Mapping[str, Any], rows: Any) -> Iterator[_Valid]:
        """The valid ones among these rows of one kind.

        All are valid if their lowest values together are, and their highest. Otherwise each half is tried.
        """
        first = self.plan.values(places, rows[0])
        low = {key: float(np.min(places[key][rows])) for key in self.columns}
        high = {key: float(np.max(places[key][rows])) for key in self.columns}
        spec = self._checked(first | low)
        if spec and not self.batcher.takes(spec, self.design):
            return
        if spec and (low == high or self._checked(first | high)):
            yield _Valid(spec, rows)
        elif low != high:
            for half in np.array_split(rows, 2):
                yield from self._valid(places, half)
