"""Which values each run of a sweep takes. They depend on the run's number alone, however the runs are shared out."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.scenario.toml import parse_value
from epigames.schema.distributions import FORMS as DISTRIBUTIONS
from epigames.schema.distributions import RULES, Distribution, numbers_in, parse_distribution
from epigames.schema.spec import plain

MAX_RUNS = 10_000_000
DEFAULT_DRAWS = 200
GRID_DIGITS = 14  # to which the values of LO:HI:COUNT are rounded, so that 0.3 is not 0.30000000000000004
SEEDS = (0, 2**40)  # the range from which a run's own seeds are drawn
FORMS = f"LO:HI:COUNT, A,B,C, {DISTRIBUTIONS}"


@dataclass(frozen=True)
class Axis:
    """A varied key, with the values that it takes or the parameters of its distribution."""

    key: str
    kind: str  # "grid", "listed" (a value for each draw), or a distribution
    values: tuple[Any, ...]

    @cached_property
    def is_numeric(self) -> bool:
        return all(isinstance(value, int | float) and not isinstance(value, bool) for value in self.values)

    def draw(self, seed: int, draws: Any) -> Array:
        """The values of these draws. Each key has a random stream of its own, in which a draw has a fixed place."""
        key_number = int.from_bytes(hashlib.sha256(self.key.encode()).digest()[:8])
        first, last = int(draws.min()), int(draws.max())
        stream = np.random.PCG64([seed, key_number]).advance(first)
        uniform = np.random.Generator(stream).random(last - first + 1)
        return Distribution(self.kind, self.values).quantile(uniform[draws - first])

    def at(self, positions: Any) -> Any:
        """The numbers at these positions in `values`. For values that are not numbers, the positions themselves."""
        if not self.is_numeric:
            return positions
        return np.array([self.values[position] for position in positions.tolist()], dtype=float)


def parse_axis(key: str, spec: Any) -> Axis:
    """An axis from a list of values, or from text in one of the `FORMS`."""
    if not isinstance(spec, str):
        values = plain(list(spec) if isinstance(spec, range) else spec)
        if not isinstance(values, list) or not values:
            raise InputError(f"{key}={spec!r}: expected a list of values, or one of {FORMS}.")
        return Axis(key, "grid", tuple(values))
    wrong = f"{key}={spec}: this is not a valid SPEC"
    if re.fullmatch(r"\s*\w+\s*\(.*\)\s*", spec):
        if not (distribution := parse_distribution(spec)):
            raise InputError(f"{wrong}. Write {FORMS}, with {RULES}.")
        return Axis(key, *distribution)
    if ":" in spec:
        if not (numbers := numbers_in(spec.split(":"), 3)):
            raise InputError(f"{wrong}. Write {FORMS}.")
        low, high, count = numbers
        if not (count.is_integer() and 1 <= count <= MAX_RUNS):
            raise InputError(f"{wrong}. COUNT must be a whole number from 1 to the limit of {MAX_RUNS:,} runs.")
        spaced = np.linspace(low, high, int(count)).tolist()
        return Axis(key, "grid", tuple(float(f"{value:.{GRID_DIGITS}g}") for value in spaced))
    values = parse_value(f"[{spec}]")
    if not isinstance(values, list):  # words without quotes
        values = [parse_value(text) for text in spec.split(",")]
    if not values or None in values or (isinstance(values[0], str) and "(" in spec):
        raise InputError(f"{wrong}. Write {FORMS}.")
    return Axis(key, "grid", tuple(values))


@dataclass(frozen=True)
class Plan:
    """The runs of a sweep. Each point of the grid is run with every draw. The last key of the grid changes fastest.

    Its `repr` is part of the fingerprint in a sweep's folder, so its fields and those of `Axis` must stay as they are.
    """

    axes: tuple[Axis, ...]
    draws: int
    seed: int
    seeded: tuple[str, ...] = ()  # keys such as `finite.seed`, which get a value of their own in each draw

    @classmethod
    def of(
        cls, vary: Mapping[str, Any], draws: int | None, seed: int, seeded: Sequence[str], listed: Sequence[Axis] = ()
    ) -> "Plan":
        axes = (*(parse_axis(key, spec) for key, spec in vary.items()), *listed)
        if len({axis.key for axis in axes}) < len(axes):
            raise InputError("a key is varied and is in the file of draws too. Keep one of the two.")
        for name, value, least in (("draws", draws, 1), ("seed", seed, 0)):
            if value is not None and (not isinstance(value, int | np.integer) or value < least):
                raise InputError(f"{name} = {value}: it must be a whole number from {least}. Correct it.")
        if not draws and listed:
            draws = len(listed[0].values)
        elif not draws and any(axis.kind != "grid" for axis in axes):
            draws = DEFAULT_DRAWS
        own_seeds = tuple(key for key in seeded if key not in vary) if draws else ()
        plan = cls(axes, int(1 if draws is None else draws), int(seed), own_seeds)
        if plan.runs > MAX_RUNS:
            raise InputError(
                f"this makes {plan.runs:,} runs, past the limit of {MAX_RUNS:,}. Use fewer values or draws."
            )
        return plan

    @property
    def keys(self) -> list[str]:
        """The varied keys."""
        return [axis.key for axis in self.axes]

    @property
    def runs(self) -> int:
        return self.draws * math.prod(len(axis.values) for axis in self.axes if axis.kind == "grid")

    @property
    def is_random(self) -> bool:
        """Whether each run is a draw of its own."""
        is_drawn = self.seeded or any(axis.kind != "grid" for axis in self.axes)
        repeats = any(axis.kind == "listed" and len(axis.values) < self.draws for axis in self.axes)
        return bool(is_drawn) and self.runs == self.draws and not repeats

    def places(self, runs: Any) -> dict[str, Any]:
        """A column for each key, with a row for each of these runs.

        It holds a numeric key's values, and for any other key their positions in `Axis.values`.
        """
        point, draw = np.divmod(runs, self.draws)
        columns: dict[str, Any] = {}
        for axis in reversed(self.axes):
            if axis.kind == "grid":
                point, position = np.divmod(point, len(axis.values))
                columns[axis.key] = axis.at(position)
            elif axis.kind == "listed":
                columns[axis.key] = axis.at(draw % len(axis.values))
            else:
                columns[axis.key] = axis.draw(self.seed, draw)
        seeds = {key: np.floor(Axis(key, "uniform", SEEDS).draw(self.seed, draw)) for key in self.seeded}
        return {key: columns[key] for key in self.keys} | seeds

    def values(self, places: Mapping[str, Any], row: int) -> dict[str, Any]:
        """The keys that the run in this row of `places` sets."""
        choices = {axis.key: axis.values for axis in self.axes if not axis.is_numeric}
        return {
            key: choices[key][column[row]] if key in choices else float(column[row]) for key, column in places.items()
        }
