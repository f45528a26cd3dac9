"""The `[behaviour]` table of the models with the Lyapunov mechanism, where φ may differ between strategies."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import field_validator, model_validator

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.behaviour.own import Protocol
from epigames.behaviour.protocols import Shares, phi_row
from epigames.schema.fields import BadValue, NonNegative, Positive, Section
from epigames.wording import suggest


class Towards(Section):
    """How fast people switch to one strategy: its own φ. A key that is absent is that of `[behaviour]`."""

    protocol: Any = None
    sensitivity: Positive | None = None
    max_rate: Positive | None = None

    @field_validator("protocol")
    @classmethod
    def _is_known(cls, value: Any) -> Any:
        return Behaviour._is_known(value)


def _stated(table: Section) -> dict[str, Any]:
    """The keys of a table that have a value."""
    return {key: value for key, value in table if value is not None}


def _kind(behaviour: Behaviour) -> str:
    """Which of the three kinds of a user's `Protocol` this behaviour is, or would be."""
    built_in = {"smith": "pairwise", "bnn": "excess-payoff"}
    return behaviour.own.kind if behaviour.own else built_in.get(behaviour.protocol, "general")


class PlannedBehaviour(Behaviour):
    """A behaviour in which each strategy named in `towards` has a φ of its own."""

    towards: dict[str, Towards] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.towards and _kind(self) == "general":
            raise BadValue("towards", f'it has no meaning under "{self.protocol}". Remove it, or use "smith" or "bnn".')
        for name, stated in (self.towards or {}).items():
            each = self._towards(name)
            if each.own and (stated.sensitivity or stated.max_rate):
                raise BadValue(f"towards.{name}", "a φ of your own sets its own speed. Give only its protocol.")
            if _kind(each) != _kind(self):
                raise BadValue(
                    f"towards.{name}.protocol", "it must compare payoffs as behaviour.protocol does. Use the same kind."
                )
            if not each.own and each.sensitivity is None:
                raise BadValue(f"towards.{name}.sensitivity", "it is required. Add how fast people switch.")
        return self

    def _towards(self, name: str) -> Behaviour:
        """The behaviour whose φ is that of switching to this strategy."""
        table = (self.towards or {}).get(name)
        stated = _stated(table) if table else {}
        return self.model_copy(update=stated | {"towards": None})

    def check_names(self, key: str, strategies: Sequence[str]) -> None:
        """Refuse a name in `towards` that is no strategy's. `key` is this table's place in the scenario."""
        for name in self.towards or ():
            if name not in strategies:
                raise BadValue(f"{key}.towards.{name}", f"there is no such strategy. {suggest(name, strategies)}")

    def phis(self, strategies: Sequence[str]) -> Array:
        """Each strategy's φ, as the table that `protocols.py` takes."""
        if not self.towards:
            return np.tile(phi_row(self.rule), (len(strategies), 1))
        return np.array([phi_row(self._towards(name).rule) for name in strategies])

    @property
    def fits_lanes(self) -> bool:
        return super().fits_lanes and not self.towards

    @property
    def is_sampled(self) -> bool:
        return bool(self.own) or any(isinstance(each.protocol, Protocol) for each in (self.towards or {}).values())

    @property
    def uncovered(self) -> str | None:
        if reason := super().uncovered:
            return reason
        for name in self.towards or ():
            if reason := self._towards(name).uncovered:
                return reason
        return None

    def check(self, shares: Shares) -> None:
        super().check(shares)
        for name in self.towards or ():
            self._towards(name).check(shares)


class GroupBehaviour(Section):
    """One group's own behaviour. A key that is absent is that of `[behaviour]`, where it applies."""

    protocol: Any = None
    sensitivity: Positive | None = None
    max_rate: Positive | None = None
    noise: Positive | None = None
    exploration: NonNegative | None = None
    towards: dict[str, Towards] | None = None

    @field_validator("protocol")
    @classmethod
    def _is_known(cls, value: Any) -> Any:
        return Behaviour._is_known(value)

    def over(self, shared: PlannedBehaviour) -> dict[str, Any]:
        """The group's whole table: its own keys, over those of `shared` that apply to its protocol."""
        protocol = self.protocol or shared.protocol
        applies = {
            "sensitivity": not isinstance(protocol, Protocol),
            "max_rate": protocol in ("smith", "bnn", "replicator"),
            "noise": protocol == "logit",
            "towards": protocol == shared.protocol,
        }
        inherited = {key: value for key, value in _stated(shared).items() if key not in applies or applies[key]}
        return inherited | _stated(self)
