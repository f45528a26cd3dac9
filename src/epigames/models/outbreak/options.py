"""`[[options]]` and `[value]`: what `compare` sets side by side."""

from itertools import product
from typing import Annotated, Any, Self

from pydantic import StrictBool, field_validator, model_validator

from epigames.schema.dotted import flatten
from epigames.schema.fields import UNIQUE_NAMES, BadValue, Count, Name, NonNegative, Section, at_most

MOST_OPTIONS = 100


class Option(Section):
    """One course of action to compare: the keys that it sets, when, and for how long."""

    name: Name
    set: dict[str, Any] | None = None
    vary: dict[str, Any] | None = None  # a list of values for each key. Each combination is an option
    days: Count | None = None  # after which it is undone
    after_days: NonNegative = 0.0
    cost: NonNegative = 0.0  # per person per day while it lasts, beyond rewards and unit costs
    policy: StrictBool | None = None  # whether the planner sets the daily rewards

    @field_validator("set", "vary")
    @classmethod
    def _flat(cls, values: dict[str, Any] | None) -> dict[str, Any] | None:
        return dict(flatten(values or {})) or None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        for key, values in (self.vary or {}).items():
            if not (isinstance(values, list) and values):
                raise BadValue("vary", f'"{key}" needs a list of values to try. Write it like [10, 25, 50].')
            if key in (self.set or ()):
                raise BadValue("vary", f'"{key}" is in set too. Keep one of the two.')
        if not self.after_days.is_integer():
            raise BadValue("after_days", "it must be a whole number of days.")
        return self

    def variants(self) -> list["Option"]:
        """The plain options that this stands for: one for each combination of the values in `vary`."""
        if not self.vary:
            return [self]
        found = []
        for values in product(*self.vary.values()):
            chosen = dict(zip(self.vary, values, strict=True))
            name = f"{self.name}: {', '.join(map(str, values))}"
            found.append(self.model_copy(update={"name": name, "set": (self.set or {}) | chosen, "vary": None}))
        return found


Options = Annotated[tuple[Option, ...], at_most(MOST_OPTIONS, "options"), UNIQUE_NAMES]


class Worth(Section):
    """`[value]`: what it is worth to avert one admission, and one death."""

    admission: NonNegative = 0.0
    death: NonNegative = 0.0
