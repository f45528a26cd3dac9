"""The keys that `[uncertain]` can doubt, and their distributions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak.numbers import as_rate, nominal
from epigames.schema.distributions import FORMS, RULES, Distribution, numbers_in, parse_distribution
from epigames.schema.fields import BadValue
from epigames.wording import suggest

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec

TINY = 1e-12  # the least value of a number that must be positive
START_DOUBT = 10  # the factor, each way, by which a start that follows from the data may be wrong
MOST_DOUBTED_START = 0.2
_SHARES = ("reduction", "amplitude", "admitted_fraction", "infected", "recovered", "start")
_MAY_BE_ZERO = ("r0", "transmission", "waning_rate", "imports", "loss", "open", "rate", "unit_cost")


def doubtable(spec: OutbreakSpec) -> list[str]:
    """The numbers that may have a range. Whoever pays a reward knows it."""
    return [key for key in nominal(spec) if _kind(key) != "reward"]


def _kind(key: str) -> str:
    """What kind of number a key holds. A user's parameter is of no known kind, whatever it is called."""
    if key.startswith("parameters."):
        return "parameter"
    return next(part for part in reversed(key.split(".")) if not part.isdigit())


@cache
def allowed(key: str) -> tuple[float, float]:
    """The least and the most that a key's value may be."""
    kind = _kind(key)
    if kind in ("cost", "peak_day", "parameter"):
        return -math.inf, math.inf
    if kind in _SHARES:
        return 0.0, 1.0
    if kind in _MAY_BE_ZERO:
        return 0.0, math.inf
    return TINY, math.inf


def drawn_within(key: str, distribution: Distribution) -> tuple[float, float]:
    """Where draws are cut off. The tail of a normal must not take a positive parameter, such as a duration, to 0."""
    least, most = allowed(key)
    low, _ = distribution.range
    if _kind(key) == "parameter" and low >= 0:
        least = low / 2
    return least, most


def distributions(spec: OutbreakSpec) -> dict[str, Distribution]:
    """The distribution of each uncertain key. Raises `BadValue` for a fault in `[uncertain]`.

    A start that follows from the data is doubted tenfold each way, unless it has a range of its own.
    """
    known = doubtable(spec) if spec.uncertain else []
    found = {}
    for key, text in (spec.uncertain or {}).items():
        if as_rate(key) not in known:
            _refuse_unknown(key, known)
        if key != as_rate(key) and as_rate(key) in (spec.uncertain or ()):
            raise BadValue(f"uncertain.{key}", f"{as_rate(key)} has a range too. Keep one of the two.")
        found[key] = _parsed(key, text)
    list_lengths = {len(each.values) for each in found.values() if each.kind == "listed"}
    if len(list_lengths) > 1:
        raise BadValue("uncertain", "lists of values are drawn together, row by row. Give them all the same length.")
    level = spec.start.infected
    if "start.infected" in spec.derived and isinstance(level, float):
        ends = level / START_DOUBT, min(level * START_DOUBT, MOST_DOUBTED_START)
        found.setdefault("start.infected", Distribution("loguniform", ends))
    return found


def _refuse_unknown(key: str, known: list[str]) -> NoReturn:
    if f"{key}.0" in known:
        remedy = f'Give a range to an entry, as in "{key}.0"'
        if key.startswith("parameters."):
            remedy += ", or multiply the list by a further parameter in the rates, and give that the range"
        raise BadValue(f"uncertain.{key}", f"it has a number for each group. {remedy}.")
    durations = [each.replace("_rate", "_days") for each in known if each.startswith("disease.")]
    choices = list(dict.fromkeys([*durations, *known]))
    raise BadValue(f"uncertain.{key}", f"the scenario has no such number to give a range. {suggest(key, choices)}")


def _parsed(key: str, text: Any) -> Distribution:
    """The distribution that a text or a list of numbers gives, checked against what the key allows."""
    distribution: Distribution | None = None
    if isinstance(text, str):
        distribution = parse_distribution(text)
    elif isinstance(text, list) and text:
        numbers = numbers_in(list(map(str, text)), len(text))
        if numbers:
            distribution = Distribution("listed", tuple(numbers))
    if not distribution:
        raise BadValue(f"uncertain.{key}", f"not a range. Write {FORMS}, with {RULES}; or a list of numbers.")
    low, high = distribution.range
    least, most = allowed(key)
    if low < least or high > most:
        if most == 1:
            span = "from 0 to 1"
        elif least:
            span = "above 0"
        else:
            span = "at 0 or above"
        raise BadValue(f"uncertain.{key}", f"it reaches from {low:g} to {high:g}, and must stay {span}. Narrow it.")
    return distribution


def with_drawn(drawn: Mapping[str, Array], first: Mapping[str, float], now: Mapping[str, float]) -> dict[str, Any]:
    """The numbers `now` in force, with values put in that were drawn for the `first` ones, before any change.

    A key that a change has set stays as uncertain, in proportion. So does each entry of a list that it has become.
    """
    numbers: dict[str, Any] = dict(now)
    for key, values in drawn.items():
        name = as_rate(key)
        value = values if name == key else 1 / values
        entries = [name] if name in now else [each for each in now if each.startswith(f"{name}.")]
        for entry in entries:
            if now[entry] == first.get(name):
                numbers[entry] = value
            elif first.get(name):
                numbers[entry] = np.clip(value * now[entry] / first[name], *allowed(name))
    return numbers
