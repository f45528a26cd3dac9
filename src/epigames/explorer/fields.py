"""A control of the page, and how its text becomes a scenario's value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from epigames.wording import typed

Texts: TypeAlias = Mapping[str, str]  # what each field holds, by its key

STEER = "steer"  # not a scenario's key: it chooses between the next two
LIMIT, WEIGHT = "policy.peak_limit", "policy.weight"
SHOWN_DIGITS = 7
HIGHEST_LIMIT = 0.99  # the highest peak limit that the page offers


class Needs(NamedTuple):
    """A field applies only while the field with this key holds one of these texts."""

    key: str
    texts: tuple[str, ...]


@dataclass(frozen=True)
class Field:
    """A text box with a slider, or a list of choices, for one key of the scenario."""

    key: str  # dotted, as for --set
    label: str
    text: str  # as the scenario was opened
    hint: str = ""
    stops: tuple[str, ...] = ()  # of its slider
    choices: tuple[str, ...] = ()  # in place of a slider
    unit: str = ""
    blank: str = ""  # what an empty box means, where it may be empty
    implied: bool = False  # `text` is not in the scenario, so it must be set whenever the field applies
    kind: str = ""  # of the distribution, where it is one of a range's two numbers
    needs: Needs | None = None

    def applies(self, texts: Texts) -> bool:
        return self.needs is None or texts[self.needs.key] in self.needs.texts

    def setting(self, text: str) -> dict[str, Any]:
        """The keys to set for this text. Text that is no number is passed on, for the scenario to accept or explain."""
        if self.blank and not text:
            if self.key.endswith("_days"):  # a duration without end is a rate of 0
                return {self.key.removesuffix("_days") + "_rate": 0}
            return {self.key: None}
        is_percent = self.unit == "%"
        try:
            value = float(text.removesuffix("%") if is_percent else text)
        except ValueError:
            return {self.key: text}
        return {self.key: f"{np.format_float_positional(value, trim='-')}%" if is_percent else value}


class Section(NamedTuple):
    """Fields under a heading that folds them away."""

    title: str
    fields: list[Field]
    folded: bool = False
    note: str = ""


def slider(key: str, label: str, value: float | str | None, stops: Iterable[float], **more: Any) -> Field:
    """A field with a slider, which always has a stop at the scenario's own value. `more` is passed on to `Field`.

    With the unit %, a share is shown as a percentage.
    """
    shift = 2 if more.get("unit") == "%" else 0
    places = {typed(stop, SHOWN_DIGITS, shift=shift) for stop in stops}
    if isinstance(value, int | float):
        text = typed(value, SHOWN_DIGITS, shift=shift)
        places.add(text)
    else:
        text = value or ""
    return Field(key, label, text, stops=tuple(sorted(places, key=float)), **more)


def choice(key: str, label: str, value: str, choices: Iterable[str], **more: Any) -> Field:
    """A field with a list of choices, to which the scenario's own value is added if need be."""
    return Field(key, label, value, choices=tuple(dict.fromkeys((*choices, value))), **more)
