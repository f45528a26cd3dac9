"""The keys that `[uncertain]` can doubt, and their distributions."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, Any

from epigames.schema.distributions import FORMS, RULES, Distribution, numbers_in, parse_distribution
from epigames.schema.fields import BadValue
from epigames.wording import suggest

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec

TINY = 1e-12
_SHARES = ("reduction", "amplitude", "admitted_fraction", "infected", "recovered")
_MAY_BE_ZERO = ("r0", "transmission", "waning_rate", "imports")


def nominal(spec: OutbreakSpec) -> dict[str, float]:
    """Each number that the equations take from the scenario, by its dotted key."""
    disease, behaviour, hospital = spec.disease, spec.behaviour, spec.hospital
    found: dict[str, Any] = {
        **{f"disease.{key}": value for key, value in disease if key not in ("season", "drift")},
        **{f"disease.season.{key}": value for key, value in disease.season or ()},
        **{f"hospital.{key}": value for key, value in hospital or ()},
        **{f"behaviour.{key}": getattr(behaviour, key) for key in ("sensitivity", "max_rate", "noise", "cost_factor")},
        **{f"strategies.{s.name}.{k}": v for s in spec.strategies for k, v in s if k not in ("name", "reward")},
        **{f"start.{key}": getattr(spec.start, key) for key in ("infected", "recovered")},
        "data.reported_fraction": spec.data.reported_fraction if spec.data else 1.0,
    }
    lists = {key: found.pop(key) for key in list(found) if isinstance(found[key], tuple)}
    found |= {f"{key}.{place}": each for key, values in lists.items() for place, each in enumerate(values)}
    return {key: value for key, value in found.items() if value is not None}


def as_rate(key: str) -> str:
    """The key itself, or for a duration of the disease the key of its rate."""
    return key.removesuffix("_days") + "_rate" if key.startswith("disease.") and key.endswith("_days") else key


@cache
def allowed(key: str) -> tuple[float, float]:
    name = next(part for part in reversed(key.split(".")) if not part.isdigit())
    if name in ("cost", "peak_day"):
        return -math.inf, math.inf
    return 0.0 if name in (*_SHARES, *_MAY_BE_ZERO) else TINY, 1.0 if name in _SHARES else math.inf


def distributions(spec: OutbreakSpec) -> dict[str, Distribution]:
    """A start that follows from the data is doubted tenfold each way, unless it has a range of its own."""
    known, found = nominal(spec) if spec.uncertain else {}, {}
    for key, text in (spec.uncertain or {}).items():
        if as_rate(key) not in known:
            durations = [each.replace("_rate", "_days") for each in known if each.startswith("disease.")]
            remedy = suggest(key, list(dict.fromkeys([*durations, *known])))
            raise BadValue(f"uncertain.{key}", f"the scenario has no such number to give a range. {remedy}")
        if key != as_rate(key) and as_rate(key) in (spec.uncertain or ()):
            raise BadValue(f"uncertain.{key}", f"{as_rate(key)} has a range too. Keep one of the two.")
        found[key] = _parsed(key, text)
    if len({len(each.values) for each in found.values() if each.kind == "listed"}) > 1:
        raise BadValue("uncertain", "lists of values are drawn together, row by row. Give them all the same length.")
    if "start.infected" in spec.derived and isinstance(level := spec.start.infected, float):
        found.setdefault("start.infected", Distribution("loguniform", (level / 10, min(level * 10, 0.2))))
    return found


def _parsed(key: str, text: Any) -> Distribution:
    if isinstance(text, list) and text and (numbers := numbers_in(list(map(str, text)), len(text))):
        distribution: Distribution | None = Distribution("listed", tuple(numbers))
    else:
        distribution = parse_distribution(text) if isinstance(text, str) else None
    if not distribution:
        raise BadValue(f"uncertain.{key}", f"not a range. Write {FORMS}, with {RULES}; or a list of numbers.")
    (low, high), (least, most) = distribution.range, allowed(key)
    if low < least or high > most:
        span = "from 0 to 1" if most == 1 else "above 0" if least else "at 0 or above"
        raise BadValue(f"uncertain.{key}", f"it reaches from {low:g} to {high:g}, and must stay {span}. Narrow it.")
    return distribution
