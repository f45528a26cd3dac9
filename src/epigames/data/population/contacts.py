"""A contact matrix from a file: square or long, with or without labels."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import decimal_mark, is_missing, is_number, to_number
from epigames.data.population.reciprocity import MAX_GROUPS
from epigames.errors import InputError
from epigames.wording import first_few

_MAKES_CONTACT = ("part", "from", "ego", "respond", "source", "contactor", "row")  # in such a column's heading
_MOST_CELLS = 10 * MAX_GROUPS**2  # a long table has several for each pair
_R_INDEX = re.compile(r"^\[,?(\d+),?\]$")  # how R prints the number of a row or a column with no label


class Contacts(NamedTuple):
    """A contact matrix, with a row for the person making the contact."""

    matrix: Array
    labels: list[str] | None


class _Square(NamedTuple):
    """The same, while its cells are still text."""

    texts: list[list[str]]
    labels: list[str] | None


def read_contacts(path: Path, sheet: str | None = None) -> Contacts:
    with reading(path):
        cells = table_rows(read_grid(path, sheet).cells)
        if cells.size > _MOST_CELLS:
            raise InputError(
                f"it has {cells.size:,} cells, too many for the limit of {MAX_GROUPS} groups. Merge groups."
            )
        rows = _unwrapped(cells.to_numpy().tolist())
        texts, labels = _from_long(rows) or _from_square(rows)
        if not 2 <= len(texts) <= MAX_GROUPS:
            raise InputError(f"the number of groups is {len(texts)}. It must be from 2 to the limit of {MAX_GROUPS}.")
        return Contacts(_numbers(texts, labels), labels)


def _is_label(text: str) -> bool:
    return not is_number(text) and not is_missing(text)


def _counts_up(texts: Sequence[str]) -> bool:
    """Whether the texts are 0, 1, 2 and so on, or the same from 1."""
    return any(list(texts) == [str(i + first) for i in range(len(texts))] for first in (0, 1))


def _unwrapped(rows: list[list[str]]) -> list[list[str]]:
    """Join the blocks of columns in which R prints a wide matrix, one below the other with the same row labels.

    Rows in any other layout are returned as they are.
    """
    without_blanks = ([cell for cell in row if cell] for row in rows)
    filled = [row for row in without_blanks if len(row) > 1 or _is_label(row[0])]
    side = [row[0] for row in filled]
    if len(side) < 6 or not _is_label(side[1]) or side[1] not in side[2:]:  # two blocks have at least six rows
        return rows
    period = side.index(side[1], 2) - 1  # rows from one block to the next
    height = next((i for i, row in enumerate(filled[1:], start=1) if _is_label(row[-1])), 0)  # with its headings
    blocks = [filled[top : top + height] for top in range(0, len(filled), period)]
    if not 2 < height <= period or any([row[0] for row in block[1:]] != side[1:height] for block in blocks):
        return rows
    joined = [[""], *([label] for label in side[1:height])]
    for headings, *body in blocks:
        joined[0] += headings[1 - len(body[0]) :]  # without any corner
        for whole_row, (_, *cells) in zip(joined[1:], body, strict=True):
            whole_row += cells
    return joined if all(len(row) == height for row in joined) else rows


def _from_long(rows: list[list[str]]) -> _Square | None:
    """Read a table with a row for each pair: who makes the contact, with whom, and how often. None if it is not one."""
    header = rows[0] if _is_label(rows[0][-1]) else None
    body = rows[1:] if header else rows
    columns = list(zip(*body, strict=True))
    # Row numbers, and columns that never vary, such as a country, say nothing about the pairs.
    keys = [i for i, column in enumerate(columns[:-1]) if len(set(column)) > 1 and not _counts_up(column)]
    if len(keys) != 2:
        return None
    makers, contacts = (columns[key] for key in keys)
    if len(body) <= len(columns) and not all(map(_is_label, contacts)):
        return None
    if not set(makers) & set(contacts) or len(set(makers)) == len(body):
        return None
    if header and [any(word in header[key].lower() for word in _MAKES_CONTACT) for key in keys] == [False, True]:
        makers, contacts = contacts, makers
    pairs: dict[tuple[str, str], str] = {}
    for maker, contact, text in zip(makers, contacts, columns[-1], strict=True):
        if (maker, contact) in pairs:
            raise InputError(f'the pair "{maker}", "{contact}" appears twice. Keep one row for each pair.')
        pairs[maker, contact] = text
    labels = list(dict.fromkeys([*makers, *contacts]))
    if all(label.isdigit() for label in labels):
        labels.sort(key=int)
    return _Square([[pairs.get((maker, contact), "") for contact in labels] for maker in labels], labels)


def _in_usual_layout(rows: list[list[str]]) -> list[list[str]]:
    """A square table with any labels on the left, a corner cell above them, and R's indices as plain numbers."""
    on_the_right = [row[-1] for row in rows[1:]]
    if all(map(_is_label, on_the_right)) and sorted(on_the_right) == sorted(rows[0][:-1]):
        rows = [[row[-1], *row[:-1]] for row in rows]
    top, *body = rows
    if top[0] and not top[-1] and len(rows) == len(top) and all(map(_is_label, top[:-1])):
        top = ["", *top[:-1]]  # R leaves the corner out
    top = [_R_INDEX.sub(r"\1", cell) for cell in top]
    return [top, *([_R_INDEX.sub(r"\1", first), *rest] for first, *rest in body)]


def _has_corner(rows: list[list[str]]) -> bool:
    """Whether the first row and column hold the same distinct labels, beside a corner that is no value."""
    (corner, *across), *body = rows
    side = [row[0] for row in body]
    return (not corner or _is_label(corner)) and across == side and len(set(side)) == len(side)


def _are_mostly_labels(texts: list[str]) -> bool:
    return sum(map(_is_label, texts)) > len(texts) / 2


def _refuse_unknown_group(kind: str, labels: list[str]) -> None:
    """Refuse a row or a column with a label such as NA."""
    if unknown := [label for label in labels if label and is_missing(label)]:
        raise InputError(
            f'a {kind} is labelled "{unknown[0]}", for people of unknown age or group. Remove it, or share its '
            "contacts out among the others."
        )


def _from_square(rows: list[list[str]]) -> _Square:
    """Read a square table, with labels `across` its top, down its `side`, on both or on neither."""
    rows = _in_usual_layout(rows)
    top = rows[0]
    width = len(top)
    has_corner = _has_corner(rows)
    has_header = has_corner or _are_mostly_labels(top[1:]) or (len(rows) > width and _counts_up(top))
    body = rows[1:] if has_header else rows
    side = [row[0] for row in body]
    has_side = (
        has_corner
        or (has_header and not top[0])
        or _are_mostly_labels(side)
        or (width > len(body) and _counts_up(side))
    )
    first_column = 1 if has_side else 0
    texts = [row[first_column:] for row in body]
    across = top[first_column:] if has_header else None

    _refuse_unknown_group("column", across or [])
    _refuse_unknown_group("row", side if has_side else [])
    if len(texts) != width - first_column:
        raise InputError(
            f"the matrix has {len(texts)} rows and {width - first_column} columns. It must be square: remove totals, "
            "and if some numbers are labels, leave the corner cell empty."
        )
    if has_side and across and sorted(across) == sorted(side):  # put the columns in the order of the rows
        texts = [[row[across.index(label)] for label in side] for row in texts]
    labels = side if has_side and not (across and _counts_up(side)) else across
    if labels and (len(set(labels)) < len(labels) or "" in labels):
        raise InputError(
            f"the labels are not all different and filled in: {first_few(labels)}. Give each group its own."
        )
    return _Square(texts, labels)


def _numbers(texts: list[list[str]], labels: list[str] | None) -> Array:
    """The cells as numbers. A cell that is missing or negative is refused."""
    flat = [text for row in texts for text in row]
    # Nobody has thousands of contacts a day, so the only mark in a cell is a decimal one.
    decimal = decimal_mark(flat, fallback="," if any("," in text for text in flat) else ".")
    matrix = np.array([to_number(text, decimal) for text in flat], dtype=float).reshape(len(texts), -1)
    names = [f'"{label}"' for label in labels] if labels else [str(i + 1) for i in range(len(texts))]
    bad = np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))
    if len(bad):
        cells = [f"row {names[i]}, column {names[j]} holds {texts[i][j] or 'nothing'}" for i, j in bad]
        rows = first_few(list(dict.fromkeys(names[i] for i, _ in bad)))
        examples = first_few(cells, most=4, joint="; ")
        raise InputError(
            f"{len(bad)} of the cells, in rows {rows}, are not a number of contacts: {examples}. A missing value is "
            "not zero: fill them in, or choose a complete sheet."
        )
    return matrix
