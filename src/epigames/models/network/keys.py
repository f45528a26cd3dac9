"""The keys of a `network` scenario."""

from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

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
MAX_LEVELS = 64
MAX_BROADCASTS = 200_000
MOST_COLUMNS = 200  # classes past which the series has no column for each
NAMED_SHARES = ("even", "least-cautious", "most-cautious")

Levels: TypeAlias = Annotated[tuple[Share, ...], at_most(MAX_LEVELS, "levels of caution")]


def _levels(value: Any) -> Any:
    """Check `caution`: one list of levels for all degrees, or a list for each."""
    nested = isinstance(value, list | tuple) and any(isinstance(entry, list | tuple) for entry in value)
    return checked_as(tuple[Levels, ...] if nested else Levels, value)


def _shares(value: Any) -> Any:
    """Check `start.shares`: one of the named choices, or a list of shares for each degree."""
    if isinstance(value, str) and value not in NAMED_SHARES:
        raise BadValue("", f"not a known choice. {suggest(value, NAMED_SHARES)} Or give a list for each degree.")
    return value if isinstance(value, str) else checked_as(tuple[Mix, ...], value)


class Disease(Rates):
    """`[disease]`: an SIS epidemic, whose transmission is per contact."""

    recovery_rate: Positive
    transmission: NonNegative


class PowerLaw(Section):
    """Degrees from `min` to `max`, each with a weight of degree^(−exponent)."""

    exponent: Number
    min: Count = 1
    max: Count

    @model_validator(mode="after")
    def _has_degrees(self) -> Self:
        if not 0 <= self.max - self.min < MAX_CLASSES:
            raise BadValue("max", f"it must be at least min, with no more than the limit of {MAX_CLASSES:,} classes.")
        return self


class EdgesFile(Section):
    """The keys of a list of edges that is to be read from a file."""

    file: Name
    columns: tuple[Count | Name, Count | Name] | None = None
    header: StrictBool | None = None
    weight: Count | Name | None = None


class DegreeDistribution(NamedTuple):
    """How many contacts people have."""

    degrees: Array
    weights: Array  # each degree's share of people


class Network(Section):
    """`[network]`: how many contacts people have, and the levels of caution that they choose from."""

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
        lists = self.caution if self.by_degree else [self.caution]
        if any(len(set(levels)) < len(levels) for levels in lists):
            raise BadValue("caution", "a level is listed twice. Keep one.")
        if (count := int(self.counts.sum())) > MAX_CLASSES:
            raise BadValue(
                "caution", f"this makes {count:,} classes, past the limit of {MAX_CLASSES:,}. Merge degrees."
            )
        return self

    @property
    def by_degree(self) -> bool:
        """Whether each degree has its own list of levels."""
        return isinstance(self.caution[0], tuple)

    @property
    def distribution(self) -> DegreeDistribution:
        """The degrees, and each one's share of people."""
        if law := self.power_law:
            degrees = np.arange(law.min, law.max + 1.0)
            logs = -law.exponent * np.log(degrees)
            weights = np.exp(logs - logs.max())
        else:
            degrees = np.array(self.degrees)
            weights = np.array(self.weights)
        return DegreeDistribution(degrees, weights / (weights.sum() or 1.0))

    @property
    def counts(self) -> Any:
        """How many levels each degree has."""
        if self.by_degree:
            return np.array([len(levels) for levels in self.caution])
        return np.full(self.distribution.degrees.size, len(self.caution))

    @property
    def levels(self) -> Array:
        """Each class's caution."""
        if self.by_degree:
            return np.concatenate(self.caution)
        return np.tile(self.caution, self.distribution.degrees.size)


class News(Section):
    """`[news]`: when people are told of prevalence, and what they are told."""

    every: Positive = 1.0
    timing: Literal["regular", "random"] = "regular"
    seed: Seed = 0
    delay: NonNegative = 0.0
    source: Literal["live", "steady", "rank-one"] = "live"
    reported_fraction: NonNegative | None = None


class Start(Section):
    """`[start]`: the prevalence in every class, and the shares of the levels of caution, on day 0."""

    infected: Share
    shares: Annotated[Any, BeforeValidator(_shares)] = "even"


class NetworkSpec(FiniteSpec):
    """A whole `network` scenario, checked."""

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
        is_graph = hasattr(source, "nodes")  # such as NetworkX's
        keys = None if is_graph else validate(EdgesFile, source, "network.edges")
        with located("network.edges"):
            if keys:
                found = edges.read_edges(files.find(keys.file), keys.columns, keys.header, keys.weight)
            else:
                found = edges.from_graph(source)
        degrees, people = found.degree_counts()
        rest = {key: value for key, value in network.items() if key != "edges"}
        return data | {"network": rest | {"degrees": degrees.tolist(), "weights": people.tolist()}}

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        shares = self.start.shares
        counts = self.network.counts.tolist()
        if not isinstance(shares, str) and [len(mix) for mix in shares] != counts:
            raise BadValue(
                "start.shares", f"give a list for each of the {len(counts)} degrees, with a share for each level."
            )
        if self.news and self.days / self.news.every > MAX_BROADCASTS:
            raise BadValue("news.every", f"that is past the limit of {MAX_BROADCASTS:,} broadcasts. Space them out.")
        return self

    def layout(self) -> tuple[bytes, bytes, bool]:
        return self.network.distribution.degrees.tobytes(), self.network.levels.tobytes(), self.news is None

    def labels(self) -> list[str]:
        """`DEGREE:LEVEL` for each class, unless there are too many."""
        levels = self.network.levels
        if levels.size > MOST_COLUMNS:
            return []
        degrees = np.repeat(self.network.distribution.degrees, self.network.counts)
        return [f"{degree:.12g}:{level:.12g}" for degree, level in zip(degrees, levels, strict=True)]

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        pairs = [label.split(":") for label in self.labels()]
        if not pairs:
            return {}
        degrees = list(dict.fromkeys(degree for degree, _ in pairs))
        levels = list(dict.fromkeys(level for _, level in pairs))
        return {family: {"degree": degrees, "level": levels} for family in ("share", "infected")}
