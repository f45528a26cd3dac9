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

from epigames.arrays import Mask
from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import is_missing, is_number
from epigames.data.files.provenance import warn
from epigames.errors import InputError
from epigames.wording import suggest

# The headings of columns that hold people, weights and times.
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
_REPEATED_PAIRS = 0.2  # if more of the rows repeat a pair, they are meetings at different times
_RECURRING = 0.75  # people recur in a sample that has fewer different ones than this, for each cell
_LEAST_OVERLAP = 0.1  # the part of their values that two columns of people must share
_CLEARLY = 3  # and so many times as much as any rival pair of columns
_MOST_PAIRS = 20  # of columns, that are compared with each other


class Edges(NamedTuple):
    """A network of people, without direction or weights."""

    people: NDArray[Any]  # their names
    pairs: NDArray[np.int64]  # two rows of places in `people`; each pair once, and nobody with themselves

    def degree_counts(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each degree, and how many people have it."""
        degrees, counts = np.unique(np.bincount(self.pairs.ravel(), minlength=len(self.people)), return_counts=True)
        return degrees, counts


def _distinct(people: NDArray[Any], one: NDArray[Any], other: NDArray[Any]) -> Edges:
    """The network of the links from `one` to `other`, which are places in `people`, without repeats and loops."""
    keys = np.minimum(one, other).astype(np.int64) * len(people) + np.maximum(one, other)  # a number for each pair
    keys = keys[one != other]
    if not keys.size:
        raise InputError("the network is empty: no row joins two different people. Check the file and its columns.")
    keys.sort()
    is_new = np.concatenate([[True], np.diff(keys) > 0])
    return Edges(people, np.array(np.divmod(keys[is_new], len(people))))


def from_graph(graph: Any) -> Edges:
    """The network of a NetworkX graph.

    An edge of weight 0 is no link. Direction, other weights, repeated edges and self-loops are ignored.
    """
    places = {node: place for place, node in enumerate(graph.nodes)}
    links = [(places[one], places[other]) for one, other, weight in graph.edges(data="weight") if weight != 0]
    ends = np.array(links, dtype=np.int64).reshape(-1, 2)
    return _distinct(np.arange(len(places)), ends[:, 0], ends[:, 1])


def read_edges(
    path: Path, columns: Sequence[int | str] | None = None, header: bool | None = None, weight: int | str | None = None
) -> Edges:
    """Read an edge list. `columns` are the two that hold people, by their heading or counted from 1.

    A row with 0 in the column `weight` is no link. With "none", every row is one.
    """
    with reading(path):
        cells = table_rows(read_grid(path, whole_numbers=True).cells)
        if cells.shape[1] < 2:
            raise InputError("it has one column. Give two people on each row.")
        headings, cells = _split_headings(cells, header)
        if columns:
            chosen = [_place(column, headings, cells.shape[1]) for column in columns]
        else:
            chosen = _people_columns(cells, headings)
        if len(set(chosen)) != 2:
            raise InputError(f"the columns are given as {columns}. Give two different ones.")
        people = _people(cells, chosen, path.name)
        one, other = (_places_among(people, cells.iloc[:, place]) for place in chosen)
        weightless = _weightless(cells, headings, chosen, weight, path.name)
        if weightless is not None and weightless.any():
            other = np.where(weightless, one, other)  # a loop, which is no link
        return _distinct(people.to_numpy(), one, other)


def _split_headings(cells: pd.DataFrame, header: bool | None) -> tuple[list[str], pd.DataFrame]:
    """The headings, if there are any, and the rows below them."""
    if "headings" in cells.attrs:
        return cells.attrs["headings"], cells
    if header is None:
        header = _has_header(cells)
    if not header:
        return [], cells
    return [str(cell) for cell in cells.iloc[0]], cells.iloc[1:]


def _people(cells: pd.DataFrame, chosen: list[int], file: str) -> "pd.Index[Any]":
    """Everyone who is named in the two chosen columns. A missing name is refused."""
    people = _names(cells.iloc[:, chosen[0]]).union(_names(cells.iloc[:, chosen[1]]))
    if people.dtype.kind == "i":
        return people
    blank = [name for name in people if is_missing(name)]
    if any(blank):
        row = cells.index[cells.iloc[:, chosen].isin(blank).any(axis=1)][0]
        raise InputError(f'row {row} has "{blank[0]}" for a person. Remove it.')
    if blank:
        row = cells.index[(cells.iloc[:, chosen] == "").any(axis=1)][0]
        raise InputError(f"row {row} lacks one of its two people. Remove it.")
    _warn_of_spellings(people.tolist(), file)
    return people


def _places_among(people: "pd.Index[Any]", column: "pd.Series[Any]") -> NDArray[np.int32]:
    """Each row's person, as a place in `people`."""
    return people.get_indexer(column.cat.categories).astype(np.int32)[column.cat.codes]


def _zeros(column: "pd.Series[Any]") -> Mask:
    """The rows in which the column holds 0, however it is written."""
    values = column.cat.categories
    if values.dtype.kind == "i":
        is_zero = np.asarray(values == 0)
    else:
        is_zero = np.asarray([text[:1] in "0.,+-" and bool(_ZERO.fullmatch(text)) for text in values])
    return is_zero[column.cat.codes]


def _weightless(
    cells: pd.DataFrame, headings: list[str], people: list[int], weight: int | str | None, file: str
) -> Mask | None:
    """The rows of weight 0, or None if no column holds weights."""
    if weight is None:
        return _guessed_weightless(cells, headings, people, file)
    if isinstance(weight, str) and weight.lower() == "none":
        return None
    place = _place(weight, headings, cells.shape[1])
    if place in people:
        raise InputError(f'weight is "{weight}", which holds people. Name another column, or "none".')
    return _zeros(cells.iloc[:, place])


def _guessed_weightless(cells: pd.DataFrame, headings: list[str], people: list[int], file: str) -> Mask | None:
    """The same, where weights are known by their heading, or else as a last column that does not hold times."""
    others = [place for place in range(cells.shape[1]) if place not in people]
    headed = [place for place in others if headings and _WEIGHT.search(headings[place])]
    after = [place for place in others if place > max(people) and not (headings and _TIME.search(headings[place]))]
    for place in headed or after[:1]:
        column = cells.iloc[:, place]
        zero = _zeros(column)
        if not zero.any():
            continue
        found = f'{zero.sum():,} of the rows have 0 in column "{headings[place] if headings else place + 1}"'
        is_weight = len(headed) == 1 if headings else len(after) == 1 and not _holds_times(cells, people, column)
        if is_weight and not zero.all():
            remedy = 'If those are not weights, set weight = "none" (--weight none).'
            warn(f"{file}: {found}, and are not links. {remedy}")
            return zero
        remedy = f"If those are weights, set weight = {place + 1} (--weight {place + 1})."
        warn(f"{file}: {found}, and count as links. {remedy}")
        break
    return None


def _holds_times(cells: pd.DataFrame, people: list[int], column: "pd.Series[Any]") -> bool:
    """Whether a column holds times: they run in order, or the same pair meets at several of them."""
    times = pd.to_numeric(column.iloc[:_SAMPLE].astype(object), errors="coerce")
    in_order = times.is_monotonic_increasing and times.nunique() > 2
    return bool(in_order or cells.iloc[:_SAMPLE, people].duplicated().mean() > _REPEATED_PAIRS)


def _warn_of_spellings(people: list[str], file: str) -> None:
    """Warn of the first two names that differ only in case, leading zeros or a last full stop."""
    seen: dict[str, str] = {}
    for name in people:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".").lstrip("0")
        if (earlier := seen.setdefault(plain, name)) != name:
            warn(f'{file}: "{earlier}" and "{name}" are read as two people. If they are one, spell them alike.')
            return


def _names(column: "pd.Series[Any]") -> "pd.Index[Any]":
    """The distinct values that the column's rows hold."""
    return column.cat.categories[np.bincount(column.cat.codes, minlength=len(column.cat.categories)) > 0]


def _has_header(cells: pd.DataFrame) -> bool:
    """Whether the first row holds headings, and not a pair of people."""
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


def _place(column: int | str, headings: list[str], width: int) -> int:
    """The place from 0 of a column that is given by its heading, or counted from 1."""
    text = str(column)
    in_lower_case = [heading.lower() for heading in headings]
    if text.lower() in in_lower_case:
        return in_lower_case.index(text.lower())
    if text.isdigit() and 1 <= int(text) <= width:
        return int(text) - 1
    raise InputError(f'there is no column "{text}". {suggest(text, headings or [str(i + 1) for i in range(width)])}')


def _describes(cells: pd.DataFrame, traits: tuple[int, int], people: tuple[int, int]) -> bool:
    """Whether each person always has the same trait, such as a school class, and shares it with others."""
    if set(traits) & set(people):
        return False
    who, what = (cells.iloc[:_SAMPLE, list(pair)].to_numpy().ravel().tolist() for pair in (people, traits))
    different_people = len(set(who))
    has_one_each = len(set(zip(who, what, strict=True))) == different_people
    return has_one_each and len(set(what)) < different_people < _RECURRING * len(who)


def _people_columns(cells: pd.DataFrame, headings: list[str]) -> list[int]:
    """The two columns of people: by their headings, or else the two that share far more values than any other two."""
    named = [place for place, heading in enumerate(headings) if _PERSON.fullmatch(heading)]
    if len(named) == 2:
        return named
    if cells.shape[1] == 2:
        return [0, 1]
    values = [_names(cells.iloc[:, place]) for place in range(cells.shape[1])]

    def overlap(pair: tuple[int, int]) -> float:
        one, other = (values[place] for place in pair)
        return len(one.intersection(other)) / (len(one.union(other)) or 1)

    scores = {pair: overlap(pair) for pair in combinations(range(len(values)), 2)}
    alike = [pair for pair, score in scores.items() if score >= _LEAST_OVERLAP][:_MOST_PAIRS]
    traits = {place for one, other in permutations(alike, 2) if _describes(cells, other, one) for place in other}
    ranked = sorted(((score, pair) for pair, score in scores.items() if not traits & set(pair)), reverse=True)
    (best, pair), *others = ranked or [(0.0, (0, 1))]
    # Two columns of categories, such as the people's departments, overlap too, but have fewer values than the people.
    rivals = [
        score for score, rival in others if set(rival) & set(pair) or len(values[rival[0]]) > len(values[pair[0]]) / 2
    ]
    if best < _LEAST_OVERLAP or best < _CLEARLY * max(rivals, default=0):
        raise InputError(
            f"it has {len(values)} columns, and which two hold the people is ambiguous. Name them with columns, "
            "counting from 1: columns = [2, 3] (--columns 2,3) for records of time, person and person."
        )
    return list(pair)
