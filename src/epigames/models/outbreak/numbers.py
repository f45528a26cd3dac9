"""The numbers that the equations take from a scenario, by their dotted keys."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec


class Numbers(NamedTuple):
    """A scenario's numbers by dotted key, for one run or for many members.

    Each value is one number, or an array of the given `shape` with each member's own. A list with a number for each
    group has a key for each entry, such as `start.infected.0`.
    """

    values: Mapping[str, Any]
    groups: int
    shape: tuple[int, ...] = ()

    def get(self, key: str, default: Any = 0.0) -> Any:
        return self.values.get(key, default)

    def is_list(self, key: str) -> bool:
        return f"{key}.0" in self.values

    def by_group(self, key: str) -> Any:
        """The key's value, which for a list has the groups as a further, first axis."""
        if not self.is_list(key):
            return self.get(key)
        entries = [self.values[f"{key}.{group}"] for group in range(self.groups)]
        if any(isinstance(entry, np.ndarray) for entry in entries):
            return np.stack([np.broadcast_to(entry, self.shape) for entry in entries])
        return np.reshape(entries, (self.groups, *[1] * len(self.shape)))

    def has_groups(self, value: Any) -> bool:
        """Whether a value that was worked out from these numbers has an axis of groups."""
        return np.ndim(value) > len(self.shape)


def as_rate(key: str) -> str:
    """The key itself, or for a duration of the disease the key of its rate."""
    if key.startswith("disease.") and key.endswith("_days"):
        return key.removesuffix("_days") + "_rate"
    return key


def stated(spec: OutbreakSpec) -> dict[str, float | tuple[float, ...]]:
    """The scenario's numbers, with each list whole."""
    return {key: value for key, value in _entries(spec) if value is not None}


def nominal(spec: OutbreakSpec) -> dict[str, float]:
    """The scenario's numbers, with each entry of a list under a key of its own, such as `start.infected.0`."""
    found: dict[str, float] = {}
    for key, value in stated(spec).items():
        if isinstance(value, tuple):
            found |= {f"{key}.{group}": entry for group, entry in enumerate(value)}
        else:
            found[key] = value
    return found


def _entries(spec: OutbreakSpec) -> Iterator[tuple[str, Any]]:
    """Each key that the equations may read, with its value or None."""
    disease = spec.disease
    behaviour = spec.behaviour
    yield "disease.r0", disease.r0
    if not spec.flows:
        for name in ("recovery_rate", "latent_rate", "waning_rate"):
            yield f"disease.{name}", getattr(disease, name)
    yield "disease.imports", disease.imports
    for table, keys in (("disease.season", disease.season), ("hospital", spec.hospital)):
        for name, value in keys or ():
            yield f"{table}.{name}", value
    for name, value in (spec.parameters or {}).items():
        yield f"parameters.{name}", value
    for name in ("sensitivity", "max_rate", "noise", "cost_factor", "news_days"):
        yield f"behaviour.{name}", getattr(behaviour, name)
    yield "behaviour.loss", behaviour.loss or 0.0
    for strategy in spec.strategies:
        for name in ("transmission", "r0", "reduction", "cost"):
            yield f"strategies.{strategy.name}.{name}", getattr(strategy, name)
        yield f"strategies.{strategy.name}.reward", strategy.reward or 0.0
    for action in spec.actions or ():
        for name in ("rate", "most", "half_reward", "reward", "unit_cost"):
            yield f"actions.{action.name}.{name}", getattr(action, name)
    for name, setting in (spec.settings or {}).items():
        yield f"settings.{name}.open", setting.open
    yield "start.infected", spec.start.infected
    if not spec.flows:
        yield "start.recovered", spec.start.recovered
    for place, (name, compartment) in enumerate((spec.compartments or {}).items()):
        yield f"compartments.{name}.infectious", compartment.infectious or None
        if place:  # the first holds whoever is left
            yield f"compartments.{name}.start", compartment.start
    yield "data.reported_fraction", spec.data.reported_fraction if spec.data else 1.0
