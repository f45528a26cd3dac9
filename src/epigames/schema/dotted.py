"""Dotted keys such as `policy.budget` and `strategies.masks.cost`, applied to a scenario's nested tables."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from epigames.errors import InputError, located
from epigames.schema.fields import show
from epigames.wording import suggest

MOST_PARTS = 32  # of a key; the longest that means anything has about eight

# These keys of a series describe its rows, and go when those are replaced.
OF_THE_ROWS = ("synthetic", "vintages", "reporters", "share_of", "by_region")
# The keys in each of these sets say the same thing in different ways, so setting one removes the others.
_RIVALS = (
    {"weight", "peak_limit"},
    {"transmission", "r0", "reduction"},
    {"bed_limit", "peak_limit"},
    {"bed_limit", "budget"},
    {"limits", "budget"},
    {"day", "date"},
    {"file", "matrix"},
    {"file", "series"},
    {"degrees", "power_law", "edges"},
    {"weights", "power_law", "edges"},
)
# In these tables the names are the user's own, so none is another's rival.
_OWN_NAMES = re.compile(r"(^|\.)(parameters|compartments|settings|limits)\.[^.]+$")
_POSITION = re.compile(
    r"(?:\[(?P<bracketed>\d{1,9})\]|(?P<bare>\d{1,9}))"  # [2] or 2
    r"(?:\.(?P<after_dot>.+)|(?P<next_bracket>\[.+))?"
)


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested tables, with its dotted key."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_values(data: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` with each dotted key set. None removes a key.

    A key replaces its rival: `weight` and `peak_limit`, or a rate and its duration.
    """
    result = copy.deepcopy(dict(data))
    for key, value in values.items():
        check_length(key)
        try:
            node, last = _parent(result, key)
        except InputError as error:
            raise InputError(f"{key if value is None else show(key, value)}: {error}") from None
        if value is None:
            _remove(node, last, key)
            continue
        node[last] = copy.deepcopy(value)
        if isinstance(last, str) and not _OWN_NAMES.search(key):
            table_key = key.removesuffix(last)
            for rival in _rivals(last):
                if table_key + rival not in values:
                    node.pop(rival, None)
    return result


def _remove(node: Any, last: str | int, key: str) -> None:
    """Remove `last` from its table or list. `key` is the whole dotted key."""
    if isinstance(node, dict) and last not in node:
        if str(last).endswith("_days") and not _OWN_NAMES.search(key):
            last = next(iter(_rivals(str(last)) & set(node)), last)  # a checked scenario holds the rate
        if last not in node:
            raise InputError(f"{key}: there is no such key to remove. {suggest(str(last), list(node))}")
    del node[last]


def value_at(data: Mapping[str, Any], key: str) -> Any:
    """The value of a dotted key, or None when it is absent."""
    check_length(key)
    with located(key):
        node, last = _parent(copy.deepcopy(dict(data)), key)
    return node.get(last) if isinstance(node, dict) else node[last]


def check_length(key: str, parts: int | None = None) -> None:
    """Refuse a key with too many dotted parts. `parts` is their number, if some dots are quoted."""
    parts = parts or key.count(".") + 1
    if parts > MOST_PARTS:
        raise InputError(
            f"the key {key[:40]}… has {parts:,} dotted parts, past the limit of {MOST_PARTS}. Check that it is a key."
        )


def _rivals(key: str) -> set[str]:
    """The keys of the same table that setting this one removes."""
    stem, _, unit = key.rpartition("_")
    groups = (*_RIVALS, {f"{stem}_rate", f"{stem}_days"}) if unit in ("rate", "days") else _RIVALS
    outdated = set(OF_THE_ROWS) if key in ("file", "series") else set()
    return outdated | {rival for group in groups if key in group for rival in group - {key}}


def _parent(data: dict[str, Any], key: str) -> tuple[Any, str | int]:
    """The table or list that holds `key`, and the key's place in it. Missing tables are made on the way."""
    node: Any = data
    rest = key
    while True:
        place: str | int
        if isinstance(node, list):
            place, rest = entry_of(node, rest)
        elif isinstance(node, dict) and rest in node:  # a change's keys hold dots themselves
            return node, rest
        elif isinstance(node, dict):
            place, *tail = re.split(r"\.|(?=\[)", rest, maxsplit=1)
            rest = "".join(tail)
            if rest:
                node.setdefault(place, {})
        else:
            raise InputError(f'"{key.removesuffix(rest).rstrip(".")}" is a single value. Leave out "{rest}".')
        if not rest:
            return node, place
        node = node[place]


def entry_of(entries: list[Any], rest: str) -> tuple[int, str]:
    """The index of the entry that `rest` begins with, and what is left of `rest`.

    An entry is picked by its name, which may hold dots, or else by its position from 0.
    """
    names = {entry["name"]: i for i, entry in enumerate(entries) if has_name(entry)}
    for name in sorted(names, key=len, reverse=True):
        if rest == name or rest.startswith(f"{name}."):
            return names[name], rest[len(name) + 1 :]
    if position := _POSITION.fullmatch(rest):
        index = int(position["bracketed"] or position["bare"])
        if index < len(entries):
            return index, position["after_dot"] or position["next_bracket"] or ""
    word = rest.partition(".")[0]
    remedy = suggest(word, list(names)) if names else f"The list has {len(entries)}, counted from 0."
    raise InputError(f'there is no entry "{word}". {remedy}')


def has_name(entry: Any) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("name"), str)
