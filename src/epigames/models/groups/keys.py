"""The keys of a `groups` scenario."""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import ValidationError, model_validator

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.behaviour.planned import GroupBehaviour, PlannedBehaviour
from epigames.control.keys import Limit, PolicyKeys
from epigames.data.files.finding import Files
from epigames.data.population.reciprocity import MAX_GROUPS
from epigames.models import contacts as reading
from epigames.models.contacts import Contacts
from epigames.models.groups.perron import spectral_radius
from epigames.models.keys import Strategies, StrategySpec, check_reductions, check_share_count
from epigames.schema.fields import (
    UNIQUE_NAMES,
    BadValue,
    Mix,
    Name,
    Positive,
    Section,
    Share,
    at_most,
    one_or_many,
)
from epigames.schema.spec import plain

MAX_CELLS = 200_000_000  # in the daily series


class GroupsPolicy(PolicyKeys):
    """The `[policy]` table. Its peak limit is one for every group, or one for each."""

    peak_limit: Annotated[float | tuple[float, ...], one_or_many(Limit)] | None = None
    objective: Literal["r0", "prevalence"] = "r0"
    perturbation: Share = 0.0

    @model_validator(mode="after")
    def _is_slight(self) -> Self:
        if self.perturbation >= 0.5:
            raise BadValue("perturbation", "it must be under 0.5. Use a small share, like 0.01.")
        return self


class Start(Section):
    """The `[start]` table, or one group's own."""

    shares: Mix | None = None
    infected: Share | None = None


class GroupKeys(Section):
    """One `[[groups]]` table, as it is written."""

    name: Name
    size: Positive | None = None
    strategies: Strategies | None = None
    start: Start | None = None
    behaviour: GroupBehaviour | None = None


class Group(NamedTuple):
    """A group, with the top-level keys filled in where it has none of its own."""

    name: str
    strategies: Strategies
    shares: tuple[float, ...]
    infected: float | None
    behaviour: PlannedBehaviour


class GroupsSpec(StrategySpec):
    """A whole `groups` scenario."""

    FIXED: ClassVar[tuple[str, ...]] = (*StrategySpec.FIXED, "sizes", "groups*.size", "groups*.start")

    contacts: Contacts
    sizes: tuple[Positive, ...] | None = None
    groups: Annotated[tuple[GroupKeys, ...], at_most(MAX_GROUPS, "groups"), UNIQUE_NAMES] | None = None
    strategies: Strategies | None = None
    policy: GroupsPolicy | None = None
    start: Start | None = None

    @classmethod
    def spelt_out(cls, data: dict[str, Any]) -> dict[str, Any]:
        return reading.spelt_out(data)

    @classmethod
    def with_files_read(cls, data: dict[str, Any], files: Files) -> dict[str, Any]:
        return reading.with_files_read(data, files)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        self._check_counts()
        self._check_labels()
        self._check_members()
        return self

    def _check_counts(self) -> None:
        """Check that every list has an entry for each group, and that the sizes are given once."""
        count = len(self.contacts.matrix)
        limit = self.policy.peak_limit if self.policy else None
        if count < 2:
            raise BadValue("contacts.matrix", 'there is one group. Give two or more, or use model = "sirs".')
        for key, entries in (("groups", self.groups), ("sizes", self.sizes), ("policy.peak_limit", limit)):
            if isinstance(entries, tuple) and len(entries) != count:
                raise BadValue(key, f"{len(entries)} given, and the contact matrix has {count} groups. Give {count}.")
        sized = [group.size is not None for group in self.groups or ()]
        if any(sized) and self.sizes:
            raise BadValue("sizes", "the groups have sizes of their own. Keep one of the two.")
        if any(sized) and not all(sized):
            raise BadValue(f"groups.{sized.index(False)}.size", "other groups have a size. Give one for each, or none.")

    def _check_labels(self) -> None:
        """Unless the matrix's labels are the groups' names, it is read by position. No label may contradict that."""
        labels = self.contacts.labels or ()
        names = self.names
        if set(labels) != set(names) and any(name in labels and labels[i] != name for i, name in enumerate(names)):
            raise BadValue("contacts.labels", "only some match the groups' names. Use the same names in both.")

    def _check_members(self) -> None:
        members = self.members()
        strategies = [strategy for group in members for strategy in group.strategies]
        self.behaviour.check_names("behaviour", list(dict.fromkeys(strategy.name for strategy in strategies)))
        columns = sum(1 + 2 * len(group.strategies) for group in members)
        if columns * self.days > MAX_CELLS:
            raise BadValue("days", f"with {columns:,} columns, past the limit of {MAX_CELLS:,} cells. Shorten the run.")
        if any(strategy.transmission is None for strategy in strategies) and not math.isfinite(self.per_r0):
            raise BadValue(
                "contacts.matrix", "no chain of contacts leads back, so R0 is 0. Give transmissions, not r0."
            )

    @property
    def names(self) -> list[str]:
        return [group.name for group in self.groups] if self.groups else self.contacts.names

    def members(self) -> list[Group]:
        """Every group, with all its keys."""
        if not self.groups:
            return [self._member(GroupKeys.model_construct(name=name), place="") for name in self.names]
        return [self._member(keys, place=f"groups.{index}.") for index, keys in enumerate(self.groups)]

    def _member(self, keys: GroupKeys, place: str) -> Group:
        """One group with all its keys. `place` is the prefix of its own keys in a message."""
        own = keys.start or Start()
        shared = self.start or Start()
        strategies = keys.strategies or self.strategies
        if not strategies:
            raise BadValue(f"{place}strategies", "it is required. Add them here, or at the top for every group.")
        shares = own.shares or ((1.0,) if len(strategies) == 1 else shared.shares)
        if not shares:
            raise BadValue(f"{place}start.shares", "it is required. Give one share for each strategy.")
        check_reductions(f"{place if keys.strategies else ''}strategies", strategies, self.disease.has_r0)
        check_share_count(f"{place if own.shares else ''}start.shares", shares, strategies)
        infected = shared.infected if own.infected is None else own.infected
        return Group(keys.name, strategies, shares, infected, self._behaviour_of(keys, place, strategies))

    def _behaviour_of(self, keys: GroupKeys, place: str, strategies: Strategies) -> PlannedBehaviour:
        """A group's own behaviour, laid over the shared one."""
        if not keys.behaviour:
            return self.behaviour
        try:
            found = PlannedBehaviour.model_validate(plain(keys.behaviour.over(self.behaviour)))
        except ValidationError as error:
            fault = error.errors()[0]["ctx"]["error"]
            raise BadValue(f"{place}behaviour.{fault.key}", str(fault)) from None
        if keys.behaviour.towards:
            found.check_names(f"{place}behaviour", [strategy.name for strategy in strategies])
        return found

    @property
    def behaviours(self) -> list[Behaviour]:
        return [group.behaviour for group in self.members()]

    @property
    def _order(self) -> list[int]:
        """Where each group is in the matrix: by name when the labels are the names, and otherwise by position."""
        labels = self.contacts.labels or ()
        names = self.names
        return [labels.index(name) for name in names] if set(labels) == set(names) else list(range(len(names)))

    @property
    def matrix(self) -> Array:
        """The contact matrix Θ, in the order of the groups."""
        return self.contacts.oriented[np.ix_(self._order, self._order)]

    @property
    def headcounts(self) -> Array | None:
        """Each group's size, if sizes are given."""
        if self.sizes:
            return np.array(self.sizes)
        return np.array([group.size for group in self.groups]) if self.groups and self.groups[0].size else None

    @property
    def head_count(self) -> int | None:
        """How many people there are in all, if that is known."""
        return self.population or (None if self.headcounts is None else round(self.headcounts.sum()))

    @property
    def per_r0(self) -> float:
        """The transmission that gives an R0 of 1 when every group has it."""
        radius = spectral_radius(np.ones(len(self.matrix)), self.matrix)
        return self.disease.exit_rate / radius if radius > 0 else math.inf

    @property
    def spend_unit(self) -> str:
        return "a day, summed over one person from each group" if self.headcounts is None else super().spend_unit

    def layout(self) -> list[tuple[str, list[str]]]:
        return [(group.name, [strategy.name for strategy in group.strategies]) for group in self.members()]

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        strategies = list(dict.fromkeys(name for _, names in self.layout() for name in names))
        both = {"group": self.names, "strategy": strategies}
        return {"infected": {"group": self.names}, "share": both, "reward": both, "q": {"group": self.names}}
