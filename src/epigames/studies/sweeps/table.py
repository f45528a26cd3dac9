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


def text_columns(scenario: Scenario, varied: Iterable[str]) -> list[str]:
    """Those that hold text which may look like something else: a title "007", or "True"."""
    found, keys = ["reason"], scenario.to_dict()
    for key in varied:
        with suppress(InputError):
            if key.rpartition(".")[2] in ("title", "name", "currency") or isinstance(value_at(keys, key), bool):
                found.append(key)
    return found


class RunTable:
    def __init__(self, job: Job, runs: Any) -> None:
        self.job, self.runs = job, runs
        self.columns: defaultdict[str, Array] = defaultdict(lambda: np.full(runs.size, np.nan))
        self.reasons = np.full(runs.size, "", dtype=object)
        self.kept: dict[int, Array] = {}

    def add(self, chunk: Chunk) -> int:
        rows: Any = np.searchsorted(self.runs, chunk["run"])
        self.reasons[rows], self.kept[rows[0]] = chunk["reason"].tolist(), chunk["curves"]
        for name in chunk.keys() - {"run", "reason", "curves"}:
            self.columns[name][rows] = chunk[name]
        return len(rows)

    def curves(self) -> Array:
        return np.concatenate([self.kept[first] for first in sorted(self.kept)])

    def table(self) -> pd.DataFrame:
        """A column that does not apply, such as the spend without a planner, is left out."""
        plan = self.job.plan
        inputs = plan.places(self.runs)
        for axis in plan.axes:
            if not axis.is_numeric:
                inputs[axis.key] = np.array([str(value) for value in axis.values], dtype=object)[inputs[axis.key]]
        inputs |= {key: inputs[key].astype(np.int64) for key in plan.seeded}
        wanted = {*_ALWAYS, *(name for name, column in self.columns.items() if not np.isnan(column).all())}
        wanted |= {"outcome.settling_day"} if "outcome.mean_spend" in wanted else set()
        wanted |= (
            {"outcome.extinction_day"}
            if "finite" in {*self.job.scenario.to_dict(), *(k.partition(".")[0] for k in inputs)}
            else set()
        )

        def rank(name: str) -> tuple[int, str, int]:
            stem, _, place = name.rpartition(".")
            stem, each = (stem, int(place)) if place.isdigit() else (name, -1)
            return _ORDER.index(stem) if stem in _ORDER else len(_ORDER), stem, each

        outputs = {name: self.columns[name] for name in sorted(wanted - set(inputs), key=rank)}
        return pd.DataFrame({"run": self.runs, **inputs, **outputs, "reason": self.reasons}, copy=False)
