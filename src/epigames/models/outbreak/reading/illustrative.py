"""`[illustrative]`: the made-up values that an example's sums of money rest on."""

from collections.abc import Mapping
from typing import Any

from epigames.errors import InputError
from epigames.schema.dotted import value_at


def still_in_use(marked: Mapping[str, Any], keys: Mapping[str, Any]) -> list[str]:
    """Those of the `marked` keys that still have the value that was marked."""

    def is_unchanged(key: str) -> bool:
        try:
            return bool(value_at(keys, key) == marked[key])
        except InputError:  # such as of a strategy that is gone
            return False

    return list(filter(is_unchanged, marked))
