"""A spec for many runs at once, in which some keys hold a column with a value for each run."""

from collections.abc import Mapping
from typing import Any

from epigames.arrays import Array
from epigames.schema.dotted import entry_of
from epigames.schema.fields import Rates


def with_columns(spec: Any, columns: Mapping[str, Array]) -> Any:
    """An unchecked copy of the spec, with a column in place of each of these dotted keys' numbers."""
    for key, values in columns.items():
        spec = with_column(spec, key, values)
    return spec


def with_column(node: Any, key: str, values: Array) -> Any:
    """An unchecked copy of a table or a list, with a column in place of the dotted key's number."""
    if isinstance(node, tuple):
        index, rest = entry_of([{"name": each.name} for each in node], key)
        return (*node[:index], with_column(node[index], rest, values), *node[index + 1 :])
    name, _, rest = key.partition(".")
    if rest:
        return node.model_copy(update={name: with_column(getattr(node, name), rest, values)})
    if isinstance(node, Rates) and name in node.durations():
        name = node.durations()[name]
        values = 1 / values
    return node.model_copy(update={name: values[:, None]})
