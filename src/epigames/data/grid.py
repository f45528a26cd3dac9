"""Any delimited text file or workbook as a grid of text cells."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.text import decode, read_bytes
from epigames.errors import InputError
from epigames.wording import quoted, suggest

MAX_MEGABYTES = 500
_SAMPLE = 400  # lines from which the layout is judged


class Grid(NamedTuple):
    """`cells` is indexed by row number in the file, and has no blank rows or columns. An empty cell is ""."""

    cells: pd.DataFrame
    decimal: str | None  # the decimal mark, where the kind of file settles it


def read_grid(path: Path, sheet: str | None = None) -> Grid:
    raw = read_bytes(path, MAX_MEGABYTES)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook. Save it as .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        cells, decimal = _workbook(raw, sheet), None
    elif sheet is not None:
        raise InputError(f'the sheet "{sheet}" is asked for, but this is a text file. Leave the sheet out.')
    else:
        text = decode(raw, path.name)
        del raw
        cells, decimal = _delimited(text)
    cells = pd.DataFrame({place: _stripped(cells[place]) for place in cells.columns})
    cells.index = cells.index + 1
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("the file is empty. Check the path.")
    return Grid(cells, decimal)


def _stripped(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Cells are categories, so that a long table is cleaned, and later parsed, once for each distinct value."""
    places, distinct = pd.factorize(column.to_numpy(dtype=object))
    cleaned = [str(text).strip().strip("\ufeff\u200b") for text in distinct]
    codes, texts = pd.factorize(np.array([*cleaned, ""], dtype=object))  # the last is for absent cells, coded −1
    return pd.Series(pd.Categorical.from_codes(codes[places], pd.Index(texts, dtype=object)))


def _workbook(raw: bytes, sheet: str | None) -> pd.DataFrame:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError):
        raise InputError("this is not an .xlsx workbook that can be opened. Unpack it, or save it as CSV.") from None
    if sheet is not None and sheet not in book.sheetnames:
        raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, book.sheetnames)}')
    tables = {}
    for page in book.worksheets if sheet is None else [book[sheet]]:
        page.reset_dimensions()
        tables[page.title] = [[_cell_text(value) for value in row] for row in page.iter_rows(values_only=True)]
    # A sheet of notes has no two cells side by side, and no row that is just a number.
    filled = [name for name, rows in tables.items() if any(sum(map(bool, row)) > 1 or _is_number(row) for row in rows)]
    if len(filled) > 1:
        raise InputError(f"several sheets hold a table: {quoted(filled)}. Choose one with sheet (--sheet).")
    return pd.DataFrame(tables[filled[0] if filled else next(iter(tables))])


def _is_number(row: list[str]) -> bool:
    return bool(re.fullmatch(r"[\d.e+-]+", "".join(row)))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        # A last zero stops 1.234 from looking like a number with a thousands mark.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else str(value)


def _delimited(text: str) -> tuple[pd.DataFrame, str | None]:
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    text = re.sub(r"(?m)^```.*", "", text.rstrip("\x1a")) if "```" in text[:200] else text.rstrip("\x1a")
    lines = [line for line in text[:4_000_000].split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    if not lines:
        return pd.DataFrame(), None
    separator = declared[1] if declared else _separator(lines)
    width = max(map(len, _split(lines, separator)))
    data = text.encode()
    while True:
        try:
            cells = pd.read_csv(
                io.BytesIO(data),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if not wider or int(wider[1]) <= width:
                raise InputError(
                    f"it cannot be split into cells ({str(error).strip()}). Look for an unclosed quote."
                ) from None
            width = int(wider[1])
        else:
            return cells, "." if separator == "," else None


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}). Check that it is a table.") from None


def _separator(lines: list[str]) -> str:
    """The first candidate that splits most of the lines that hold numbers."""
    lines = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")] or lines
    for separator in "\t;|, ":
        rows = _split(lines, separator)
        if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            continue
        # In "1,5 2,5" the commas are decimal marks.
        inside_numbers = all(re.fullmatch(r"[^,]*|-?\d+,\d+", word) for line in lines[-20:] for word in line.split())
        spaced = Counter(len(line.split()) for line in lines).most_common(1)[0][0] > 1
        if not (separator == "," and inside_numbers and spaced):
            return separator
    return "\t"


def table_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the titles above and the notes below: rows with one cell, where the table's rows have more."""
    filled = (cells != "").sum(axis=1)
    first = cells[cells.columns[0]]
    comments = first.isin([text for text in first.cat.categories if text.startswith("#")])
    wide = filled.index[(filled > 1) & ~comments]
    if len(wide) < 2 or len(wide) < (~comments).sum() / 4:
        kept = cells[~comments]
    else:
        # A last row that has lost its values still begins with a number or a date, which a note does not.
        tail = cells.loc[wide[-1] + 1 :]
        cut_short = [row for row in tail.index if re.fullmatch(r"[\d\s.,/:W+-]+", "".join(tail.loc[row]))]
        kept = cells[~comments].loc[wide[0] : max([wide[-1], *cut_short])]
    return kept.loc[:, (kept != "").any(axis=0)]
