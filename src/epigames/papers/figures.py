"""The papers' figures as JSON, and back, so that a saved reproduction can be drawn again."""

import datetime
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epigames.errors import InputError
from epigames.report.document import Block, Chart, Graph, Line, Part

_ARRAYS = ("x", "y", "top", "sizes", "weights")
_KINDS = {kind.__name__: kind for kind in (Part, Chart, Line, Graph)}


def to_json(figures: Mapping[str, Sequence[Part]]) -> str:
    return json.dumps(figures, default=_plain, allow_nan=False, separators=(",", ":")) + "\n"


def from_json(text: str, papers: Sequence[str]) -> dict[str, list[Part]]:
    try:
        figures = json.loads(text, object_hook=_revived)
        found = {paper: list(figures[paper]) for paper in papers}
        if not all(isinstance(block, Block) for parts in found.values() for part in parts for block in part.blocks):
            raise TypeError("a figure holds something that cannot be drawn")
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"it is not as epigames wrote it ({error}). Run epigames reproduce again.") from None
    return found


def _plain(thing: Any) -> Any:
    """A part, chart, line or graph as a dict that names its kind. A gap in a line is null."""
    if isinstance(thing, datetime.date):
        return thing.isoformat()
    if isinstance(thing, tuple(_KINDS.values())):
        fields = {name: value for name, value in vars(thing).items() if name != "notes"}
        for name in _ARRAYS:
            if fields.get(name) is not None:
                values = np.asarray(fields[name], dtype=float)
                fields[name] = np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]
        return {"kind": type(thing).__name__, **fields}
    return thing.item()  # a NumPy scalar


def _revived(fields: dict[str, Any]) -> Any:
    """The thing that `_plain` made these fields from."""
    if "kind" not in fields:
        return fields
    for name in _ARRAYS:
        if fields.get(name) is not None:
            fields[name] = np.array(fields[name], dtype=float)
    if fields.get("start_date"):
        fields["start_date"] = datetime.date.fromisoformat(fields["start_date"])
    return _KINDS[fields.pop("kind")](**fields)
