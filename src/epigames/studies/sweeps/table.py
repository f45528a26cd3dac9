"""Puts a sweep's chunks, which come in any order, into one table."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.scenario.scenario import Scenario
from epigames.schema.dotted import value_at
from epigames.simulation.summary import Outcome
from epigames.studies.sweeps.chunks import Chunk, Job

_ORDER = [f"outcome.{name}" for name in Outcome.model_fields] + ["target.infected", "guarantee.peak_infected"]
_ALWAYS = ("outcome.peak_infected", "outcome.peak_day", "outcome.final_infected")
_TEXT_KEYS = ("title", "name", "currency")


def text_columns(scenario: Scenario, varied: Iterable[str]) -> list[str]:
    """The columns that hold text which may look like something else: a title "007", or "True"."""
    keys = scenario.to_dict()
    columns = ["reason"]
    for key in varied:
        *_, last_part = key.split(".")
        with suppress(InputError):
            if last_part in _TEXT_KEYS or isinstance(value_at(keys, key), bool):
                columns.append(key)
    return columns


def _rank(name: str) -> tuple[int, str, int]:
    """Sorts the columns of results: as in `_ORDER`, then by name, and each group's after that of all groups."""
    stem, _, group = name.rpartition(".")
    if not group.isdigit():
        stem = name
    order = _ORDER.index(stem) if stem in _ORDER else len(_ORDER)
    return order, stem, int(group) if group.isdigit() else -1


class RunTable:
    """Collects the results of the runs with the numbers `runs`, which are in rising order."""

    def __init__(self, job: Job, runs: Any) -> None:
        self.job = job
        self.runs = runs
        self.columns: defaultdict[str, Array] = defaultdict(lambda: np.full(runs.size, np.nan))
        self.reasons = np.full(runs.size, "", dtype=object)
        self.kept: dict[int, Array] = {}  # each chunk's curves, by its first row

    def add(self, chunk: Chunk) -> int:
        """Take in a chunk, and return how many runs it held."""
        rows: Any = np.searchsorted(self.runs, chunk["run"])
        self.reasons[rows] = chunk["reason"].tolist()
        self.kept[rows[0]] = chunk["curves"]
        for name in chunk.keys() - {"run", "reason", "curves"}:
            self.columns[name][rows] = chunk[name]
        return len(rows)

    def curves(self) -> Array:
        """Prevalence, with a row for each run that kept it and a column for each of the job's times."""
        return np.concatenate([self.kept[first] for first in sorted(self.kept)])

    def table(self) -> pd.DataFrame:
        """The rows of `runs.csv`."""
        inputs = self._inputs()
        outputs = {name: self.columns[name] for name in sorted(self._outputs() - set(inputs), key=_rank)}
        return pd.DataFrame({"run": self.runs, **inputs, **outputs, "reason": self.reasons}, copy=False)

    def _inputs(self) -> dict[str, Any]:
        """A column for each varied key, and for each seed that the runs drew."""
        plan = self.job.plan
        inputs = plan.places(self.runs)
        for axis in plan.axes:
            if not axis.is_numeric:
                texts = np.array([str(value) for value in axis.values], dtype=object)
                inputs[axis.key] = texts[inputs[axis.key]]
        return inputs | {key: inputs[key].astype(np.int64) for key in plan.seeded}

    def _outputs(self) -> set[str]:
        """The names of the results. One that does not apply, such as the spend without a planner, is left out."""
        names = {*_ALWAYS, *(name for name, column in self.columns.items() if not np.isnan(column).all())}
        # These two apply even if no run settled, or died out.
        if "outcome.mean_spend" in names:
            names.add("outcome.settling_day")
        if self.job.uses_table("finite"):
            names.add("outcome.extinction_day")
        return names
