"""The keys of a `network` scenario."""

from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, StrictBool, model_validator

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.data.files.finding import Files
from epigames.errors import InputError, located
from epigames.schema.explain import validate
from epigames.schema.fields import (
    BadValue,
    Count,
    Mix,
    Name,
    NonNegative,
    Number,
    Positive,
    Rates,
    Section,
    Seed,
    Share,
    at_most,
    checked_as,
)
from epigames.schema.spec import Spec
from epigames.simulation.finite import FiniteSpec
from epigames.wording import suggest

MAX_CLASSES = 300_000
MAX_BROADCASTS = 200_000
MOST_COLUMNS = 200  # classes past which the series has no column for each
NAMED_SHARES = ("even", "least-cautious", "most-cautious")

Levels: TypeAlias = Annotated[tuple[Share, ...], at_most(64, "levels of caution")]


def _levels(value: Any) -> Any:
    nested = isinstance(value, list | tuple) and any(isinstance(entry, list | tuple) for entry in value)
    return checked_as(tuple[Levels, ...] if nested else Levels, value)


def _shares(value: Any) -> Any:
    if isinstance(value, str) and value not in NAMED_SHARES:
        raise BadValue("", f"not a known choice. {suggest(value, NAMED_SHARES)} Or give a list for each degree.")
    return value if isinstance(value, str) else checked_as(tuple[Mix, ...], value)


class Disease(Rates):
    recovery_rate: Positive
    transmission: NonNegative


class PowerLaw(Section):
    exponent: Number
    min: Count = 1
    max: Count

    @model_validator(mode="after")
    def _has_degrees(self) -> Self:
        if not 0 <= self.max - self.min < MAX_CLASSES:
            raise BadValue("max", f"it must be at least min, with no more than the limit of {MAX_CLASSES:,} classes.")
        return self


class EdgesFile(Section):
    file: Name
    columns: tuple[Count | Name, Count | Name] | None = None
    header: StrictBool | None = None
    weight: Count | Name | None = None


class Network(Section):
    degrees: Annotated[tuple[NonNegative, ...], at_most(MAX_CLASSES, "degrees")] | None = None
    weights: tuple[NonNegative, ...] | None = None
    power_law: PowerLaw | None = None
    caution: Annotated[Any, BeforeValidator(_levels)]  # the levels of every degree, or a list of them for each
    caution_cost: NonNegative

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, "edges"]

    @model_validator(mode="after")
    def _is_a_network(self) -> Self:
        if (self.degrees is None) == (self.power_law is None):
            raise BadValue(
                "degrees", "a network takes degrees and weights, or power_law, or edges. Give one of the three."
            )
        if len(self.weights or ()) != len(self.degrees or ()):
            raise BadValue("weights", f"there are {len(self.degrees or ())} degrees. Give one weight for each.")
        degrees, weights = self.distribution
        if np.unique(degrees).size < degrees.size:
            raise BadValue("degrees", "a degree is listed twice. Add its weights together.")
        if not degrees @ weights > 0:
            raise BadValue("weights", "the network is empty: nobody has a contact. Give weight to a degree above 0.")
        if self.by_degree and len(self.caution) != degrees.size:
            raise BadValue("caution", f"there are {degrees.size} degrees. Give one list for each, or one for all.")
        if any(len(set(levels)) < len(levels) for levels in (self.caution if self.by_degree else [self.caution])):
            raise BadValue("caution", "a level is listed twice. Keep one.")
        if (count := int(self.counts.sum())) > MAX_CLASSES:
            raise BadValue(
                "caution", f"this makes {count:,} classes, past the limit of {MAX_CLASSES:,}. Merge degrees."
            )
        return self

    @property
    def by_degree(self) -> bool:
        return isinstance(self.caution[0], tuple)

    @property
    def distribution(self) -> tuple[Array, Array]:
        """The degrees, and each one's share of people."""
        if law := self.power_law:
            degrees = np.arange(law.min, law.max + 1.0)
            logs = -law.exponent * np.log(degrees)
            weights = np.exp(logs - logs.max())
        else:
            degrees, weights = np.array(self.degrees), np.array(self.weights)
        return degrees, weights / (weights.sum() or 1.0)

    @property
    def counts(self) -> Any:
        """How many levels each degree has."""
        return (
            np.array([len(levels) for levels in self.caution])
            if self.by_degree
            else np.full(self.distribution[0].size, len(self.caution))
        )

    @property
    def levels(self) -> Array:
        """Each class's caution."""
        return np.concatenate(self.caution) if self.by_degree else np.tile(self.caution, self.distribution[0].size)


class News(Section):
    every: Positive = 1.0
    timing: Literal["regular", "random"] = "regular"
    seed: Seed = 0
    delay: NonNegative = 0.0
    source: Literal["live", "steady", "rank-one"] = "live"
    reported_fraction: NonNegative | None = None


class Start(Section):
    infected: Share
    shares: Annotated[Any, BeforeValidator(_shares)] = "even"


class NetworkSpec(FiniteSpec):
    FIXED: ClassVar[tuple[str, ...]] = (
        *(key for key in Spec.FIXED if key != "start"),
        *("start.infected", "news.every", "news.timing", "news.seed", "news.delay"),
    )

    disease: Disease
    network: Network
    behaviour: Behaviour
    news: News | None = None
    start: Start

    @classmethod
    def spelt_out(cls, data: dict[str, Any]) -> dict[str, Any]:
        network = data.get("network")
        if isinstance(network, dict) and isinstance(network.get("edges"), str):
            return data | {"network": network | {"edges": {"file": network["edges"]}}}
        return data

    @classmethod
    def with_files_read(cls, data: dict[str, Any], files: Files) -> dict[str, Any]:
        network = data.get("network")
        if not isinstance(network, dict) or "edges" not in network:
            return data
        from epigames.data.population import edges

        if network.keys() & {"degrees", "weights", "power_law"}:
            raise InputError("network.edges: degrees or a power law are given too. Keep one of the three.")
        source = network["edges"]
        keys = None if hasattr(source, "nodes") else validate(EdgesFile, source, "network.edges")
        with located("network.edges"):
            found = (
                edges.read_edges(files.find(keys.file), keys.columns, keys.header, keys.weight)
                if keys
                else edges.from_graph(source)
            )
        degrees, people = found.degree_counts()
        rest = {key: value for key, value in network.items() if key != "edges"}
        return data | {"network": rest | {"degrees": degrees.tolist(), "weights": people.tolist()}}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        shares, counts = self.start.shares, self.network.counts.tolist()
        if not isinstance(shares, str) and [len(mix) for mix in shares] != counts:
            raise BadValue(
                "start.shares", f"give a list for each of the {len(counts)} degrees, with a share for each level."
            )
        if self.news and self.days / self.news.every > MAX_BROADCASTS:
            raise BadValue("news.every", f"that is past the limit of {MAX_BROADCASTS:,} broadcasts. Space them out.")
        return self

    def layout(self) -> tuple[bytes, bytes, bool]:
        return self.network.distribution[0].tobytes(), self.network.levels.tobytes(), self.news is None

    def labels(self) -> list[str]:
        """`DEGREE:LEVEL` for each class, unless there are too many."""
        levels = self.network.levels
        degrees = np.repeat(self.network.distribution[0], self.network.counts)
        return (
            [f"{d:.12g}:{s:.12g}" for d, s in zip(degrees, levels, strict=True)] if levels.size <= MOST_COLUMNS else []
        )

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        parts = [list(dict.fromkeys(part)) for part in zip(*(label.split(":") for label in self.labels()), strict=True)]
        return {family: {"degree": parts[0], "level": parts[1]} for family in ("share", "infected") if parts}
