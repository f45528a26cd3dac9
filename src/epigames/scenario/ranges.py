"""The values over which a key is varied."""

import math
from collections.abc import Sequence

from epigames.errors import InputError
from epigames.scenario.scenario import Scenario
from epigames.schema.dotted import value_at, with_values
from epigames.schema.explain import UnknownKeyError
from epigames.schema.fields import show


def parse_range(key: str, text: str | Sequence[float]) -> tuple[float, float]:
    """The two ends of a range, which is written as LO:HI or given as a pair."""
    try:
        low, high = map(float, text.split(":") if isinstance(text, str) else text)
    except (TypeError, ValueError):
        raise InputError(f"{key}={text}: expected a range. Write LO:HI, like {key}=0.01:0.2.") from None
    if not -math.inf < low < high < math.inf:
        raise InputError(f"{key}={text}: the range is empty or infinite. Put the lower end first.")
    return low, high


def check_numeric(scenario: Scenario, key: str, values: Sequence[float]) -> None:
    """Refuse a key that does not hold a number, or for which these values are not allowed."""
    now = value_at(scenario.to_dict(), key)
    if isinstance(now, bool) or not (isinstance(now, int | float | None) or now == "auto"):
        inside = f", such as {key}.{next(iter(now))}" if isinstance(now, dict) and now else ""
        raise InputError(
            f"{show(key, now)}: this is not a number, so it cannot be varied. Choose a numeric key{inside}."
        )
    for value in values:
        scenario.set({key: value})


def check_known(scenario: Scenario, key: str, value: object) -> None:
    """Refuse a key that the scenario cannot have. A bad value is left to the run that has it."""
    with_values(scenario.to_dict(), {key: value})
    try:
        scenario._unnamed().set({key: value})
    except UnknownKeyError:
        raise
    except InputError:
        pass
