"""Validates a scenario's tables, and words each fault as key, value and remedy."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from epigames.errors import InputError
from epigames.schema.dotted import has_name
from epigames.schema.fields import REQUIRED, TABLE, VALUE, BadValue, Section, UnknownKey, show
from epigames.wording import listing, suggest

S = TypeVar("S", bound=Section)

MOST_FAULTS = 8  # that one message lists


class UnknownKeyError(InputError):
    """A fault in a key, as against its value."""


def validate(section: type[S], data: Mapping[str, Any], table: str = "") -> S:
    """Check `data` as this kind of table, or raise an `InputError` with a line for each fault.

    `table` is the key under which `data` stands, when it is not the whole scenario.
    """
    try:
        return section.model_validate(data)
    except ValidationError as error:
        prefix = f"{table}." if table else ""
        faults = list(dict.fromkeys(prefix + _explain(section, data, fault) for fault in error.errors()))
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [f"and {len(faults) - MOST_FAULTS} more faults."]
        unknown = any(isinstance(fault.get("ctx", {}).get("error"), UnknownKey) for fault in error.errors())
        raise (UnknownKeyError if unknown else InputError)("\n".join(faults)) from None


def _explain(section: type[Section], data: Mapping[str, Any], fault: Mapping[str, Any]) -> str:
    """Word one of pydantic's faults."""
    path = [step for step in fault["loc"] if step not in (VALUE, TABLE)]
    kind = fault["type"]
    context = fault.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, UnknownKey):
        path.append(cause.key)
        homes = [home for home, key in _all_keys(section) if key == cause.key]
        remedy = f"this key is in the wrong place. Move it {listing(homes, 'or')}." if homes else str(cause)
    elif isinstance(cause, BadValue):
        path += [int(part) if part.isdigit() else part for part in cause.key.split(".") if part]
        remedy = str(cause)
    elif kind == "missing":
        remedy = REQUIRED
    elif kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        remedy = f"not a known choice. {suggest(str(fault['input']), choices)}"
    elif kind in ("tuple_type", "list_type"):
        remedy = f"must be a list. Write the values in [brackets], or each table under its own [[{path[-1]}]]."
    elif kind == "bool_type":
        remedy = "must be true or false. Write it without quotes."
    elif kind in ("model_type", "dict_type"):
        remedy = "must be a table. Write its keys under a [heading] or in {braces}."
    else:
        remedy = f"{fault['msg']}."
    return f"{show(*_find(data, path))}: {remedy}"


def _find(data: Any, path: Sequence[str | int]) -> tuple[str, Any]:
    """The dotted key for `path`, with entries by name where that is clear, and the value there."""
    parts: list[str] = []
    for place, part in enumerate(path):
        rest = ".".join(map(str, path[place:]))
        if isinstance(data, Mapping) and part not in data and rest in data and rest.isprintable():  # a quoted key
            return ".".join([*parts, rest]), data[rest]
        if isinstance(part, int) and isinstance(data, list) and part < len(data):
            data = data[part]
            named = has_name(data) and data["name"].isprintable() and path[-1] != "name"
            parts.append(data["name"] if named else str(part))
        else:
            data = data.get(part) if isinstance(data, Mapping) else None
            parts.append(str(part) if str(part).isprintable() else ascii(part))
    return ".".join(parts), data


def _all_keys(section: type[Section], home: str = "to the top, above the first [table]") -> Iterator[tuple[str, str]]:
    """Every key of a table and of the tables inside it, after the words that say where it belongs."""
    for key in section.known_keys():
        yield home, key
    for key, field in section.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Section):
                yield from _all_keys(kind, f"into {key}")
