"""A contact network from an edge list, or from a NetworkX graph."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigames.data.grid import read_grid, table_rows
from epigames.data.numbers import is_missing, is_number
from epigames.errors import InputError, located
from epigames.wording import suggest

_PERSON = re.compile(
    r"(?i)(source|target|src|dst|from|to|i|j|u|v|ego|alter"
    r"|(from|to)?[ _]?(node|id|person|contact|vertex)[ _]?(id)?[ _]?[12abij]?)"
)

_log = logging.getLogger("epigames")


class Edges(NamedTuple):
    people: NDArray[Any]  # their names
    pairs: NDArray[np.int64]  # two rows of places in `people`; each pair once, and nobody with themselves

    def degree_counts(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each degree, and how many people have it."""
        degrees, counts = np.unique(np.bincount(self.pairs.ravel(), minlength=len(self.people)), return_counts=True)
        return degrees, counts


def _distinct(people: NDArray[Any], one: NDArray[Any], other: NDArray[Any]) -> Edges:
    keys = (np.minimum(one, other).astype(np.int64) * len(people) + np.maximum(one, other))[one != other]
    if not keys.size:
        raise InputError("the network is empty: no row joins two different people. Check the file and its columns.")
    keys.sort()
    return Edges(people, np.array(np.divmod(keys[np.concatenate([[True], np.diff(keys) > 0])], len(people))))


def from_graph(graph: Any) -> Edges:
    """Direction, weights, repeated edges and self-loops are ignored."""
    places = {node: place for place, node in enumerate(graph.nodes)}
    ends = np.array([(places[one], places[other]) for one, other in graph.edges()], dtype=np.int64).reshape(-1, 2)
    return _distinct(np.arange(len(places)), ends[:, 0], ends[:, 1])


def read_edges(path: Path, columns: Sequence[int | str] | None = None, header: bool | None = None) -> Edges:
    """`columns` are the two that hold people, by their heading or counted from 1."""
    with located(str(path)):
        cells = table_rows(read_grid(path, whole_numbers=True).cells)
        if cells.shape[1] < 2:
            raise InputError("it has one column. Give two people on each row.")
        top = [str(cell) for cell in cells.iloc[0]]
        if "headings" in cells.attrs:
            top = cells.attrs["headings"]
        elif _has_header(cells) if header is None else header:
            cells = cells.iloc[1:]
        else:
            top = []
        chosen = [_place(column, top, cells.shape[1]) for column in columns] if columns else _people_columns(cells, top)
        if len(set(chosen)) != 2:
            raise InputError(f"the columns are given as {columns}. Give two different ones.")
        names = [_names(cells.iloc[:, place]) for place in chosen]
        people = names[0].union(names[1])
        if people.dtype.kind != "i" and any(blank := [name for name in people if is_missing(name)]):
            raise InputError(
                f'row {cells.index[cells.iloc[:, chosen].isin(blank).any(axis=1)][0]} has "{blank[0]}" for a person. '
                "Remove it."
            )
        if "" in people:
            raise InputError(
                f"row {cells.index[(cells.iloc[:, chosen] == '').any(axis=1)][0]} lacks one of its two people. Remove "
                "it."
            )
        if people.dtype.kind != "i":
            _warn_of_spellings(people.tolist(), path.name)
        one, other = (
            people.get_indexer(cells.iloc[:, p].cat.categories).astype(np.int32)[cells.iloc[:, p].cat.codes]
            for p in chosen
        )
        return _distinct(people.to_numpy(), one, other)


def _warn_of_spellings(people: list[str], file: str) -> None:
    seen: dict[str, str] = {}
    for name in people:
        if (earlier := seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            _log.warning(
                'Warning: %s: "%s" and "%s" are read as two people. If they are one, spell them alike.',
                file,
                earlier,
                name,
            )
            return


def _names(column: "pd.Series[Any]") -> "pd.Index[Any]":
    return column.cat.categories[np.bincount(column.cat.codes, minlength=len(column.cat.categories)) > 0]


def _has_header(cells: pd.DataFrame) -> bool:
    top = [str(cell) for cell in cells.iloc[0]]
    if sum(map(is_number, top)) > 0:
        return False
    if len(cells) > 1 and any(is_number(str(cell)) for cell in cells.iloc[1]):
        return True
    if cells.iloc[1:].isin(top).any(axis=None):
        return False
    if sum(bool(_PERSON.fullmatch(cell)) for cell in top) >= 2:
        return True
    raise InputError(
        f"the first row ({', '.join(top)}) could be headings or a pair. Say which, with header (--header or "
        "--no-header)."
    )


def _place(column: int | str, top: list[str], width: int) -> int:
    if (text := str(column)).lower() in (lower := [title.lower() for title in top]):
        return lower.index(text.lower())
    if text.isdigit() and 1 <= int(text) <= width:
        return int(text) - 1
    raise InputError(f'there is no column "{text}". {suggest(text, top or [str(i + 1) for i in range(width)])}')


def _people_columns(cells: pd.DataFrame, top: list[str]) -> list[int]:
    """By their headings, or else the two that share far more of their values than any other two."""
    named = [place for place, title in enumerate(top) if _PERSON.fullmatch(title)]
    if cells.shape[1] == 2 or len(named) == 2:
        return named if len(named) == 2 else [0, 1]
    values = [_names(cells.iloc[:, place]) for place in range(cells.shape[1])]

    def overlap(pair: tuple[int, int]) -> float:
        one, other = (values[place] for place in pair)
        return len(one.intersection(other)) / (len(one.union(other)) or 1)

    (best, pair), *others = sorted(
        ((overlap(pair), pair) for pair in combinations(range(len(values)), 2)), reverse=True
    )
    # Two columns of categories, such as the people's departments, overlap too, but have fewer values than the people.
    rivals = [
        score for score, rival in others if set(rival) & set(pair) or len(values[rival[0]]) > len(values[pair[0]]) / 2
    ]
    if best < 0.1 or best < 3 * max(rivals, default=0):
        raise InputError(
            f"it has {len(values)} columns, and which two hold the people is ambiguous. Name them with columns, "
            "counting from 1: --columns 2,3 for records of time, person and person."
        )
    return list(pair)
