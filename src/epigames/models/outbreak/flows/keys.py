"""The tables in which a scenario declares its own epidemic, and the declaration that they make."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from epigames.models.outbreak.flows import formula
from epigames.models.outbreak.flows.declaration import INFECTION, Compartment, Declaration, Flow
from epigames.schema.fields import (
    PLAIN_NAMES,
    UNIQUE_NAMES,
    BadValue,
    Label,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    at_most,
    checked_as,
    one_or_many,
)
from epigames.wording import suggest

MAX_COMPARTMENTS = 64
MAX_FLOWS = 256
MAX_PARAMETERS = 1_024
MAX_ACTIONS = 32
PARAMETERS = "parameters."


def _number_or_percentage(value: Any) -> Any:
    return checked_as(Share if isinstance(value, str) and "%" in value else Number, value)


_Parameter: TypeAlias = Annotated[float, BeforeValidator(_number_or_percentage)]
ShareByGroup: TypeAlias = Annotated[float | tuple[float, ...], one_or_many(Share)]
AmountByGroup: TypeAlias = Annotated[float | tuple[float, ...], one_or_many(NonNegative)]
ParameterByGroup: TypeAlias = Annotated[float | tuple[float, ...], one_or_many(_Parameter)]


class CompartmentKeys(Section):
    """An entry of `[compartments]`."""

    start: ShareByGroup | None = None
    infectious: NonNegative | None = None
    beds: StrictBool | None = None
    dead: StrictBool | None = None

    @model_validator(mode="after")
    def _is_alive_or_dead(self) -> Self:
        if self.beds and self.dead:
            raise BadValue("dead", "it has beds too, which the dead would fill for ever. Keep one of the two.")
        return self


class FlowKeys(Section):
    """An entry of `flows`."""

    model_config = ConfigDict(serialize_by_alias=True)

    from_: Name = Field(alias="from")
    to: Name
    rate: Any = None  # a number, or text
    by: Name | None = None

    @classmethod
    def known_keys(cls) -> list[str]:
        return ["from", "to", "rate", "by"]

    def fault(self, key: str, remedy: str) -> BadValue:
        """An error about one of this flow's keys, which names the flow by its ends."""
        return BadValue(key, f'in the flow from "{self.from_}" to "{self.to}", {remedy}')

    @model_validator(mode="after")
    def _moves_people(self) -> Self:
        if self.from_ == self.to:
            raise self.fault("to", "nobody moves. Name two different compartments.")
        if self.rate is None and self.by is None:
            raise self.fault("rate", f'nothing says how fast people move. Add a rate, or by = "{INFECTION}".')
        try:
            _ = self.formula
        except formula.FormulaError as error:
            raise self.fault("rate", f"{error}. A rate may hold parameters, numbers, + - * / and brackets.") from None
        except BadValue as error:
            raise self.fault("rate", f"the rate {error}") from None
        return self

    @property
    def formula(self) -> formula.Formula:
        """The rate, parsed. An absent one is 1."""
        if isinstance(self.rate, str):
            return formula.parse(checked_as(Label, self.rate), PARAMETERS)
        if isinstance(self.rate, list | tuple):
            raise BadValue("", "cannot be a list. Put the list in [parameters], and name that parameter here.")
        return formula.Formula((1.0 if self.rate is None else checked_as(NonNegative, self.rate),))


class Action(Section):
    """Something that a person does once, such as getting vaccinated."""

    name: Name
    rate: AmountByGroup  # per day, unpaid
    most: Positive = 1.0  # the factor on that rate which the highest rewards approach
    half_reward: Positive | None = None  # it brings half of that rise
    reward: AmountByGroup = 0.0
    unit_cost: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.name == INFECTION:
            raise BadValue("name", f'by = "{INFECTION}" has a meaning of its own. Give the action another name.')
        if self.most != 1 and self.half_reward is None:
            raise BadValue("half_reward", "most is given. Add the reward that brings half of that rise.")
        return self


def _usable_in_rates(parameters: dict[str, Any]) -> dict[str, Any]:
    for name in parameters:
        if not re.fullmatch(formula.NAME, name):
            raise BadValue(name, "a rate could not name it. Use letters, digits and _, and begin with a letter.")
    return parameters


Compartments: TypeAlias = Annotated[dict[Name, CompartmentKeys], at_most(MAX_COMPARTMENTS, "compartments"), PLAIN_NAMES]
Flows: TypeAlias = Annotated[tuple[FlowKeys, ...], at_most(MAX_FLOWS, "flows")]
Actions: TypeAlias = Annotated[tuple[Action, ...], at_most(MAX_ACTIONS, "actions"), UNIQUE_NAMES]
Parameters: TypeAlias = Annotated[
    dict[Name, ParameterByGroup], at_most(MAX_PARAMETERS, "parameters"), AfterValidator(_usable_in_rates)
]


def declared(
    compartments: Mapping[str, CompartmentKeys],
    flows: Sequence[FlowKeys],
    parameters: Sequence[str],
    actions: Sequence[str],
) -> Declaration:
    """The declaration that these tables make. Its first infectious compartment may start from `start.infected`."""
    places = {name: place for place, name in enumerate(compartments)}
    for index, flow in enumerate(flows):
        _check_names(f"flows.{index}", flow, list(places), parameters, actions)
    seeded = next((name for name, keys in compartments.items() if keys.infectious), None)
    return Declaration(
        tuple(_compartment(name, keys, name == seeded) for name, keys in compartments.items()),
        tuple(Flow(places[flow.from_], places[flow.to], flow.formula, flow.by) for flow in flows),
        tuple(actions),
    )


def _compartment(name: str, keys: CompartmentKeys, seeded: bool) -> Compartment:
    """A compartment from its keys. The `seeded` one starts from `start.infected`, unless it has a start of its own."""
    table = f"compartments.{name}"
    return Compartment(
        name,
        start="start.infected" if seeded and keys.start is None else f"{table}.start",
        infectious=formula.Formula((f"{table}.infectious",)) if keys.infectious else None,
        beds=bool(keys.beds),
        dead=bool(keys.dead),
    )


def _check_names(
    key: str, flow: FlowKeys, compartments: Sequence[str], parameters: Sequence[str], actions: Sequence[str]
) -> None:
    """Refuse a flow that names a compartment, an action or a parameter that does not exist."""
    for end, name in (("from", flow.from_), ("to", flow.to)):
        if name not in compartments:
            raise flow.fault(f"{key}.{end}", f'there is no compartment "{name}". {suggest(name, compartments)}')
    causes = [INFECTION, *actions]
    if flow.by and flow.by not in causes:
        raise flow.fault(f"{key}.by", f'there is no action "{flow.by}". {suggest(flow.by, causes)}')
    for name in (each.removeprefix(PARAMETERS) for each in flow.formula.keys):
        if not parameters:
            raise flow.fault(f"{key}.rate", f'there is no parameter "{name}". Add it to [parameters].')
        if name not in parameters:
            raise flow.fault(f"{key}.rate", f'there is no parameter "{name}". {suggest(name, parameters)}')
