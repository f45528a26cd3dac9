"""Any delimited text file or workbook as a grid of text cells."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterable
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


def read_grid(path: Path, sheet: str | None = None, whole_numbers: bool = False) -> Grid:
    """With `whole_numbers`, a long file that holds nothing else below its headings keeps its cells as integers,
    and its headings in `cells.attrs`. That takes a fraction of the memory.
    """
    raw, decimal = read_bytes(path, MAX_MEGABYTES), None
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook. Save it as .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        cells = _gathered([_workbook(raw, sheet)])
    elif sheet is not None:
        raise InputError(f'the sheet "{sheet}" is asked for, but this is a text file. Leave the sheet out.')
    else:
        raw, separator, lines = _layout(decode(raw, path.name))
        if whole_numbers and len(lines) > _SAMPLE / 2 and (numbers := _integers(raw, separator, lines)) is not None:
            return Grid(numbers, None)
        cells, decimal = _delimited(raw, separator, lines), "." if separator == "," else None
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("the file is empty. Check the path.")
    return Grid(cells, decimal)


def _gathered(chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Cells become categories, so that a long table is small, and each distinct value is cleaned and parsed once."""
    codes: defaultdict[Any, list[Any]] = defaultdict(list)
    texts: defaultdict[Any, Any] = defaultdict(lambda: np.array([""], dtype=object))
    for chunk in chunks:
        for place in chunk.columns:
            known = len(texts[place])  # these come first, and so keep their codes
            places, texts[place] = pd.factorize(np.concatenate([texts[place], chunk[place].to_numpy(dtype=object)]))
            codes[place].append(np.maximum(places[known:], 0).astype(np.int32))  # an absent cell is coded −1
    columns = {}
    for place, written in texts.items():
        own, clean = pd.factorize(np.array([_cleaned(text) for text in written], dtype=object))
        columns[place] = pd.Categorical.from_codes(own[np.concatenate(codes[place])], pd.Index(clean, dtype=object))
    cells = pd.DataFrame(columns)
    return cells.set_axis(cells.index + 1)


def _cleaned(text: str) -> str:
    """An accent is the same whether it is stored with its letter or after it."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.strip().strip("\ufeff\u200b"))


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
    rows = tables[filled[0] if filled else next(iter(tables))]
    width = max(map(len, rows), default=0)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows])


def _is_number(row: list[str]) -> bool:
    return bool(re.fullmatch(r"[\d.e+-]+", "".join(row)))


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        # A last zero stops 1.234 from looking like a number with a thousands mark.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else str(value)


def _layout(text: str) -> tuple[bytes, str, list[str]]:
    """The text without its wrapping, its separator, and its first lines."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    text = re.sub(r"(?m)^```.*", "", text.rstrip("\x1a")) if "```" in text[:200] else text.rstrip("\x1a")
    lines = [line for line in text[:4_000_000].split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    if not lines:
        raise InputError("the file is empty. Check the path.")
    return text.encode(), declared[1] if declared else _separator(lines), lines


def _read_csv(data: bytes, separator: str, **options: Any) -> Any:
    between = r"\s+" if separator == " " else separator
    return pd.read_csv(io.BytesIO(data), sep=between, header=None, na_filter=False, skipinitialspace=True, **options)


def _delimited(data: bytes, separator: str, lines: list[str]) -> pd.DataFrame:
    width = max(map(len, _split(lines, separator)))
    while True:
        try:
            # The first line of a chunk would set its width, and silently lose cells; a spare column shows any wider
            # row.
            options = {"names": range(width + 1), "dtype": object, "skip_blank_lines": False, "index_col": False}
            with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
                cells = _gathered(
                    _read_csv(data, separator, chunksize=max(250_000, 3_000_000 // (width + 1)), **options)
                )
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if not wider or int(wider[1]) <= width:
                raise InputError(
                    f"it cannot be split into cells ({str(error).strip()}). Look for an unclosed quote."
                ) from None
            width = int(wider[1])
        else:
            if (cells[width] == "").all():
                return cells
            width *= 2


def _integers(data: bytes, separator: str, lines: list[str]) -> pd.DataFrame | None:
    rows = _split([line for line in lines if not line.startswith("#")], separator)
    headed = bool(rows) and not any(cell.isdigit() for cell in rows[0])
    if len(data) < 5_000_000 or not all(cell.isdigit() for row in rows[headed:] for cell in row):
        return None
    try:
        above = data[
            : data.index(lines[[line.startswith("#") for line in lines].index(False) + headed].encode())
        ].count(b"\n")
        frame = _read_csv(data, separator, dtype=np.int64, skiprows=above, comment="#")
    except (ValueError, OverflowError):
        return None
    numbers = pd.DataFrame({place: pd.Categorical(frame.pop(place)) for place in list(frame.columns)})
    numbers.attrs["headings"] = [cell.strip() for cell in rows[0]] if headed else []
    return numbers


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    except csv.Error as error:
        raise InputError(f"it cannot be split into cells ({error}). Check that it is a table.") from None


def _separator(lines: list[str]) -> str:
    """The first candidate that splits most of the lines that hold numbers."""
    words = [line for line in lines if not re.search(r"\d", line)]
    lines = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")] or lines
    for separator in "\t;|, ":
        rows = _split(lines, separator)
        if sum(len(row) > 1 for row in rows) <= len(rows) / 2:
            continue
        # In "1,5 2,5" the commas are decimal marks, but not in "31 Jan 2021,5" below "date,cases".
        inside_numbers = all(re.fullmatch(r"[^,]*|-?\d+,\d+", word) for line in lines[-20:] for word in line.split())
        spaced = Counter(len(line.split()) for line in lines).most_common(1)[0][0] > 1
        headed = any(re.search(r"\w,\w", line) and line.count(",") == lines[-1].count(",") for line in words)
        if not (separator == "," and inside_numbers and spaced and not headed):
            return separator
    return "\t"


def table_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """Without the titles above and the notes below: rows with one cell, where the table's rows have more."""
    if "headings" in cells.attrs:
        return cells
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
