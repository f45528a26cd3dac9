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
FORMS = f"LO:HI:COUNT, A,B,C, {DISTRIBUTIONS}"


@dataclass(frozen=True)
class Axis:
    key: str
    kind: str  # "grid", "listed" (a value for each draw), or a distribution
    values: tuple[Any, ...]

    @cached_property
    def is_numeric(self) -> bool:
        return all(isinstance(value, int | float) and not isinstance(value, bool) for value in self.values)

    def draw(self, seed: int, draws: Any) -> Array:
        """The values of these draws. Each key has a random stream of its own, in which a draw has a fixed place."""
        stream = np.random.PCG64([seed, int.from_bytes(hashlib.sha256(self.key.encode()).digest()[:8])])
        u = np.random.Generator(stream.advance(int(draws.min()))).random(int(np.ptp(draws)) + 1)[draws - draws.min()]
        return Distribution(self.kind, self.values).quantile(u)


def parse_axis(key: str, spec: Any) -> Axis:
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
        return Axis(key, "grid", tuple(float(f"{value:.14g}") for value in np.linspace(low, high, int(count)).tolist()))
    values = parse_value(f"[{spec}]")
    values = values if isinstance(values, list) else [parse_value(text) for text in spec.split(",")]
    if not values or None in values or (isinstance(values[0], str) and "(" in spec):
        raise InputError(f"{wrong}. Write {FORMS}.")
    return Axis(key, "grid", tuple(values))


@dataclass(frozen=True)
class Plan:
    """Each point of the grid is run with every draw. The last key of the grid changes fastest."""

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
        random = any(axis.kind != "grid" for axis in axes)
        count = draws or (len(listed[0].values) if listed else DEFAULT_DRAWS if random else 1)
        plan = cls(axes, int(count), int(seed), tuple(k for k in seeded if k not in vary and (draws or random)))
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
        """For these runs: a numeric key's values, and for any other, where its values stand in `Axis.values`."""
        point, draw = np.divmod(runs, self.draws)
        found: dict[str, Any] = {}
        for axis in reversed(self.axes):
            if axis.kind in ("grid", "listed"):
                point, place = (
                    np.divmod(point, len(axis.values)) if axis.kind == "grid" else (point, draw % len(axis.values))
                )
                found[axis.key] = (
                    np.array([axis.values[i] for i in place.tolist()], dtype=float) if axis.is_numeric else place
                )
            else:
                found[axis.key] = axis.draw(self.seed, draw)
        seeds = {key: np.floor(Axis(key, "uniform", (0, 2**40)).draw(self.seed, draw)) for key in self.seeded}
        return dict(reversed(found.items())) | seeds

    def values(self, places: Mapping[str, Any], row: int) -> dict[str, Any]:
        others = {axis.key: axis.values for axis in self.axes if not axis.is_numeric}
        return {
            key: others[key][column[row]] if key in others else float(column[row]) for key, column in places.items()
        }
