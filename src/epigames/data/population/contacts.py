"""A contact matrix from a file: square or long, with or without labels."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import decimal_mark, is_missing, is_number, to_number
from epigames.data.population.reciprocity import MAX_GROUPS
from epigames.errors import InputError
from epigames.wording import first_few

_MAKES_CONTACT = ("part", "from", "ego", "respond", "source", "contactor", "row")
_R_INDEX = re.compile(r"^\[,?(\d+),?\]$")  # how R prints the number of a row or a column with no label


class Contacts(NamedTuple):
    matrix: NDArray[np.float64]
    labels: list[str] | None


def read_contacts(path: Path, sheet: str | None = None) -> Contacts:
    with reading(path):
        cells = table_rows(read_grid(path, sheet).cells)
        if cells.size > 10 * MAX_GROUPS**2:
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
    return any(list(texts) == [str(i + first) for i in range(len(texts))] for first in (0, 1))


def _unwrapped(rows: list[list[str]]) -> list[list[str]]:
    """R prints a wide matrix as blocks of columns, one below the other, each with the same row labels."""
    filled = [row for row in ([cell for cell in row if cell] for row in rows) if len(row) > 1 or _is_label(row[0])]
    side = [row[0] for row in filled]
    if len(side) < 6 or not _is_label(side[1]) or side[1] not in side[2:]:
        return rows
    period = side.index(side[1], 2) - 1
    height = next((i for i, row in enumerate(filled[1:], 1) if _is_label(row[-1])), 0)
    blocks = [filled[top : top + height] for top in range(0, len(filled), period)]
    if not 2 < height <= period or any([row[0] for row in block[1:]] != side[1:height] for block in blocks):
        return rows
    labels = [label for block in blocks for label in block[0][1 - len(block[1]) :]]
    joined = [["", *labels], *([side[i], *(c for block in blocks for c in block[i][1:])] for i in range(1, height))]
    return joined if all(len(row) == height for row in joined) else rows


def _from_long(rows: list[list[str]]) -> tuple[list[list[str]], list[str]] | None:
    """A row for each pair: who makes the contact, with whom, and how often."""
    header = rows[0] if _is_label(rows[0][-1]) else None
    body = rows[1:] if header else rows
    columns = list(zip(*body, strict=True))
    # Row numbers, and columns that never vary, such as a country, say nothing about the pairs.
    keys = [i for i, column in enumerate(columns[:-1]) if len(set(column)) > 1 and not _counts_up(column)]
    if len(keys) != 2 or (len(body) <= len(columns) and not all(map(_is_label, columns[keys[1]]))):
        return None
    if not set(columns[keys[0]]) & set(columns[keys[1]]) or len(set(columns[keys[0]])) == len(body):
        return None
    if header and [any(word in header[i].lower() for word in _MAKES_CONTACT) for i in keys] == [False, True]:
        keys.reverse()
    pairs: dict[tuple[str, str], str] = {}
    for row in body:
        if (pair := (row[keys[0]], row[keys[1]])) in pairs:
            raise InputError(f'the pair "{pair[0]}", "{pair[1]}" appears twice. Keep one row for each pair.')
        pairs[pair] = row[-1]
    labels = list(dict.fromkeys([*columns[keys[0]], *columns[keys[1]]]))
    if all(label.isdigit() for label in labels):
        labels.sort(key=int)
    return [[pairs.get((a, b), "") for b in labels] for a in labels], labels


def _from_square(rows: list[list[str]]) -> tuple[list[list[str]], list[str] | None]:
    if all(_is_label(row[-1]) for row in rows[1:]) and sorted(row[-1] for row in rows[1:]) == sorted(rows[0][:-1]):
        rows = [[row[-1], *row[:-1]] for row in rows]  # the labels stand on the right
    top, height, width = rows[0], len(rows), len(rows[0])
    if top[0] and not top[-1] and height == width and all(map(_is_label, top[:-1])):
        top = ["", *top[:-1]]  # R leaves the corner out
    top = [_R_INDEX.sub(r"\1", cell) for cell in top]
    rows = [top, *([_R_INDEX.sub(r"\1", row[0]), *row[1:]] for row in rows[1:])]
    side = [row[0] for row in rows[1:]]
    cornered = not is_number(top[0]) and height == width and top[1:] == side and (not top[0] or _is_label(top[0]))
    cornered = cornered and len(set(side)) == len(side)
    has_header = cornered or sum(map(_is_label, top[1:])) > (width - 1) / 2 or (height > width and _counts_up(top))
    body = rows[1:] if has_header else rows
    side = [row[0] for row in body]
    has_side = cornered or (has_header and not top[0]) or sum(map(_is_label, side)) > len(side) / 2
    has_side = has_side or (width > len(body) and _counts_up(side))
    texts = [row[1:] for row in body] if has_side else body
    across = top[has_side:] if has_header else None
    for kind, labels in (("column", across), ("row", side if has_side else None)):
        if unknown := [label for label in labels or () if label and is_missing(label)]:
            raise InputError(
                f'a {kind} is labelled "{unknown[0]}", for people of unknown age or group. Remove it, or share its '
                "contacts out among the others."
            )
    if len(texts) != width - has_side:
        raise InputError(
            f"the matrix has {len(texts)} rows and {width - has_side} columns. It must be square: remove totals, and "
            "if some numbers are labels, leave the corner cell empty."
        )
    if has_side and across and sorted(across) == sorted(side):
        texts = [[row[across.index(label)] for label in side] for row in texts]
    labels = side if has_side and not (across and _counts_up(side)) else across
    if labels and (len(set(labels)) < len(labels) or "" in labels):
        raise InputError(
            f"the labels are not all different and filled in: {first_few(labels)}. Give each group its own."
        )
    return texts, labels


def _numbers(texts: list[list[str]], labels: list[str] | None) -> NDArray[np.float64]:
    flat = [text for row in texts for text in row]
    # Nobody has thousands of contacts a day, so the only mark in a cell is a decimal one.
    decimal = decimal_mark(flat, fallback="," if any("," in text for text in flat) else ".")
    matrix = np.array([to_number(text, decimal) for text in flat], dtype=float).reshape(len(texts), -1)
    names = [f'"{label}"' for label in labels] if labels else [str(i + 1) for i in range(len(texts))]
    bad = np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))
    if len(bad):
        cells = [f"row {names[i]}, column {names[j]} holds {texts[i][j] or 'nothing'}" for i, j in bad]
        rows = first_few(list(dict.fromkeys(names[i] for i, _ in bad)))
        raise InputError(
            f"{len(bad)} of the cells, in rows {rows}, are not a number of contacts: {first_few(cells, 4, '; ')}. A "
            "missing value is not zero: fill them in, or choose a complete sheet."
        )
    return matrix
