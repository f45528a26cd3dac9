"""A contact network from an edge list, or from a NetworkX graph."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import combinations, permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import is_missing, is_number
from epigames.data.files.provenance import warn
from epigames.errors import InputError
from epigames.wording import suggest

_PERSON = re.compile(
    r"(?i)(source|target|src|dst|from|to|i|j|u|v|ego|alter"
    r"|(from|to)?[ _]?(node|id|person|contact|vertex)[ _]?(id)?[ _]?[12abij]?)"
)
_WEIGHT = re.compile(
    r"(?i)weight|gewicht|poids|peso|strength|dura[tc]|dauer|durée|freq|count(?!r|y)|anzahl|minutes|hours"
    r"|^(w|wt|n|value|((n|num|number)[ _]?(of[ _])?)?contacts)$"
)
_TIME = re.compile(r"(?i)time|date|day|step|^t$")
_ZERO = re.compile(r"[+-]?(0+[.,]?0*|[.,]0+)([eE][+-]?\d+)?")
_SAMPLE = 10_000  # rows from which a column's meaning is judged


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
    """An edge of weight 0 is no link. Direction, other weights, repeated edges and self-loops are ignored."""
    places = {node: place for place, node in enumerate(graph.nodes)}
    links = [(places[one], places[other]) for one, other, weight in graph.edges(data="weight") if weight != 0]
    ends = np.array(links, dtype=np.int64).reshape(-1, 2)
    return _distinct(np.arange(len(places)), ends[:, 0], ends[:, 1])


def read_edges(
    path: Path, columns: Sequence[int | str] | None = None, header: bool | None = None, weight: int | str | None = None
) -> Edges:
    """`columns` are the two that hold people, by their heading or counted from 1.

    A row with 0 in the column `weight` is no link. With "none", every row is one.
    """
    with reading(path):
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
        if isinstance(weight, str) and weight.lower() == "none":
            return _distinct(people.to_numpy(), one, other)
        if weight is None:
            zero = _weightless(cells, top, chosen, path.name)
        elif (place := _place(weight, top, cells.shape[1])) in chosen:
            raise InputError(f'weight is "{weight}", which holds people. Name another column, or "none".')
        else:
            zero = _zeros(cells.iloc[:, place])
        return _distinct(people.to_numpy(), one, np.where(zero, one, other) if zero.any() else other)


def _zeros(column: "pd.Series[Any]") -> NDArray[np.bool_]:
    names = column.cat.categories
    zero = names == 0 if names.dtype.kind == "i" else [n[:1] in "0.,+-" and bool(_ZERO.fullmatch(n)) for n in names]
    return np.asarray(zero)[column.cat.codes]


def _weightless(cells: pd.DataFrame, top: list[str], people: list[int], file: str) -> NDArray[np.bool_]:
    """The rows of weight 0. Weights are known by their heading, or else as a last column that does not hold times."""
    others = [place for place in range(cells.shape[1]) if place not in people]
    headed = [place for place in others if top and _WEIGHT.search(top[place])]
    after = [place for place in others if place > max(people) and not (top and _TIME.search(top[place]))]
    for place in headed or after[:1]:
        if not (zero := _zeros(column := cells.iloc[:, place])).any():
            continue
        found = f'{zero.sum():,} of the rows have 0 in column "{top[place] if top else place + 1}"'
        if not zero.all() and (len(headed) == 1 or not (top or after[1:] or _holds_times(cells, people, column))):
            remedy = 'If those are not weights, set weight = "none" (--weight none).'
            warn(f"{file}: {found}, and are not links. {remedy}")
            return zero
        remedy = f"If those are weights, set weight = {place + 1} (--weight {place + 1})."
        warn(f"{file}: {found}, and count as links. {remedy}")
        break
    return np.zeros(1, dtype=bool)


def _holds_times(cells: pd.DataFrame, people: list[int], column: "pd.Series[Any]") -> bool:
    """Times run in order, or the same pair meets at several of them."""
    times = pd.to_numeric(column.iloc[:_SAMPLE].astype(object), errors="coerce")
    in_order = times.is_monotonic_increasing and times.nunique() > 2
    return bool(in_order or cells.iloc[:_SAMPLE, people].duplicated().mean() > 0.2)


def _warn_of_spellings(people: list[str], file: str) -> None:
    seen: dict[str, str] = {}
    for name in people:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".").lstrip("0")
        if (earlier := seen.setdefault(plain, name)) != name:
            warn(f'{file}: "{earlier}" and "{name}" are read as two people. If they are one, spell them alike.')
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


def _describes(cells: pd.DataFrame, traits: tuple[int, int], people: tuple[int, int]) -> bool:
    """Whether each person always has the same trait, such as a school class, and shares it with others."""
    if set(traits) & set(people):
        return False
    who, what = (cells.iloc[:_SAMPLE, list(pair)].to_numpy().ravel().tolist() for pair in (people, traits))
    return len(set(what)) < len(set(who)) == len(set(zip(who, what, strict=True))) < 0.75 * len(who)


def _people_columns(cells: pd.DataFrame, top: list[str]) -> list[int]:
    """By their headings, or else the two that share far more of their values than any other two."""
    named = [place for place, title in enumerate(top) if _PERSON.fullmatch(title)]
    if cells.shape[1] == 2 or len(named) == 2:
        return named if len(named) == 2 else [0, 1]
    values = [_names(cells.iloc[:, place]) for place in range(cells.shape[1])]

    def overlap(pair: tuple[int, int]) -> float:
        one, other = (values[place] for place in pair)
        return len(one.intersection(other)) / (len(one.union(other)) or 1)

    scores = {pair: overlap(pair) for pair in combinations(range(len(values)), 2)}
    alike = [pair for pair, score in scores.items() if score >= 0.1][:20]
    traits = {place for one, other in permutations(alike, 2) if _describes(cells, other, one) for place in other}
    ranked = sorted(((score, pair) for pair, score in scores.items() if not traits & set(pair)), reverse=True)
    (best, pair), *others = ranked or [(0.0, (0, 1))]
    # Two columns of categories, such as the people's departments, overlap too, but have fewer values than the people.
    rivals = [
        score for score, rival in others if set(rival) & set(pair) or len(values[rival[0]]) > len(values[pair[0]]) / 2
    ]
    if best < 0.1 or best < 3 * max(rivals, default=0):
        raise InputError(
            f"it has {len(values)} columns, and which two hold the people is ambiguous. Name them with columns, "
            "counting from 1: columns = [2, 3] (--columns 2,3) for records of time, person and person."
        )
    return list(pair)
