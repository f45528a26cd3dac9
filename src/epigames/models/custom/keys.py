"""The keys of a `custom` scenario."""

import keyword
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from epigames.behaviour.keys import Behaviour
from epigames.models.own import Equations
from epigames.schema.code import UserCode
from epigames.schema.explain import UnknownKeyError
from epigames.schema.fields import BadValue, Mix, Name, Number, Section, at_most, checked_as
from epigames.schema.spec import Spec
from epigames.wording import suggest

MAX_STRATEGIES = 64  # in each population
ROUND_OFF = 1e-9


def _by_population(kind: Any) -> BeforeValidator:
    """A validator for one population's value, or for a table with a value for each."""
    return BeforeValidator(lambda value: checked_as(dict[Name, kind] if isinstance(value, dict) else kind, value))


class Start(Section):
    """`[start]`: the user's state, and the strategies' shares, on day 0."""

    state: dict[Name, Number]
    shares: Annotated[Any, _by_population(Mix)]


class CustomSpec(Spec):
    """A whole `custom` scenario, checked."""

    FIXED: ClassVar[tuple[str, ...]] = (*Spec.FIXED, "infected")

    equations: Any
    parameters: dict[str, Number] = Field(default_factory=dict)
    strategies: Annotated[Any, _by_population(Annotated[tuple[Name, ...], at_most(MAX_STRATEGIES, "strategies")])]
    infected: tuple[Name, ...]
    behaviour: Behaviour
    start: Start

    @field_validator("equations")
    @classmethod
    def _is_code(cls, value: Any) -> UserCode:
        if isinstance(value, dict) and value.keys() == {"python"}:
            return UserCode(str(value["python"]), {})
        if not isinstance(value, Equations) and type(value) is not UserCode:
            raise BadValue("", "a custom model is built in Python. Pass epigames.Equations(epidemic, payoffs).")
        return value

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for name in self.parameters:
            if not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_"):
                raise BadValue("parameters", f'"{name}" cannot be an attribute in Python. Rename it.')
        for name in self.infected or ("",):
            if name not in self.start.state:
                raise BadValue(
                    "infected", f"it must name entries of start.state. {suggest(name, list(self.start.state))}"
                )
        infected = sum(self.start.state[name] for name in self.infected)
        if infected > 1 + ROUND_OFF:
            raise BadValue(
                "start.state", f"the infected come to {infected:g}. Give shares of everyone, and not counts."
            )
        share_counts = {name: len(mix) for name, mix in self.mixes.items()}
        strategy_counts = {name: len(each) for name, each in self.populations.items()}
        if share_counts != strategy_counts:
            raise BadValue("start.shares", "it must have the shape of strategies. Give one share for each.")
        if not self.labels or len(set(self.labels)) < len(self.labels):
            raise BadValue("strategies", "there are none, or two have one name. Give each a name of its own.")
        return self

    def check_settable(self, values: Mapping[str, Any]) -> None:
        """Refuse a parameter that the model lacks, unless new equations come with it."""
        if "equations" in values:
            return
        for key in values:
            name = key.removeprefix("parameters.")
            if key.startswith("parameters.") and name not in self.parameters:
                raise UnknownKeyError(f"{key}: the model has no such parameter. {suggest(name, list(self.parameters))}")

    @property
    def populations(self) -> dict[str, tuple[str, ...]]:
        """Each population's strategies. A single population has the empty name."""
        return self.strategies if isinstance(self.strategies, dict) else {"": self.strategies}

    @property
    def mixes(self) -> dict[str, tuple[float, ...]]:
        """Each population's shares on day 0."""
        return self.start.shares if isinstance(self.start.shares, dict) else {"": self.start.shares}

    @property
    def labels(self) -> list[str]:
        """The name of each strategy in each population, as in the columns."""
        return [
            f"{population}:{name}" if population else name
            for population, names in self.populations.items()
            for name in names
        ]

    def layout(self) -> tuple[list[str], list[str]]:
        return self.labels, list(self.parameters)

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        return {
            "state": {"compartment": list(self.start.state)},
            "share": {"strategy": self.labels},
            "payoff": {"strategy": self.labels},
        }
