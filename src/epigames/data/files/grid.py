"""Any delimited text file, workbook or Parquet file as a grid of text cells."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.files import parquet
from epigames.data.files.text import decode, read_bytes
from epigames.data.files.workbook import read_sheet
from epigames.errors import InputError

MAX_MEGABYTES = 500
_SAMPLE = 400  # lines from which the layout is judged
_BRACKETED = r"[\[(] ?\d*(?:\.\d+)?, ?(?:\d*(?:\.\d+)?|[Ii]nf)[)\]]"  # labels such as [0,5) and [1,]


class Grid(NamedTuple):
    """`cells` is indexed by row number in the file, and has no blank rows or columns. An empty cell is ""."""

    cells: pd.DataFrame
    decimal: str | None  # the decimal mark, where the kind of file settles it
    from_1904: bool = False  # whether a date given as a bare number counts from 1904
    formulas: str = ""  # the cause and the remedy, if any cell is `workbook.FORMULA`


def read_grid(path: Path, sheet: str | None = None, whole_numbers: bool = False, keep_formulas: bool = False) -> Grid:
    """With `whole_numbers`, a long file that holds nothing else below its headings keeps its cells as integers,
    and its headings in `cells.attrs`. That takes a fraction of the memory.

    A formula with no stored value is refused, unless the caller will `keep_formulas` and check the cells that it uses.
    """
    raw, decimal, from_1904, formulas = read_bytes(path, MAX_MEGABYTES), None, False, ""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        cells, from_1904, formulas = read_sheet(raw, path.name, sheet, MAX_MEGABYTES)
        if formulas and not keep_formulas:
            raise InputError(formulas)
        cells = cells if cells.empty else _gathered([cells]).set_axis(cells.index)
    elif sheet is not None:
        raise InputError(f'the sheet "{sheet}" is asked for, but this is no workbook. Leave the sheet out.')
    elif raw.startswith(parquet.MAGIC):
        cells, decimal = _gathered(parquet.read_parquet(raw)), "."
    else:
        raw, separator, lines = _layout(decode(raw, path.name))
        if whole_numbers and len(lines) > _SAMPLE / 2 and (numbers := _integers(raw, separator, lines)) is not None:
            return Grid(numbers, None)
        cells, decimal = _delimited(raw, separator, lines), "." if separator == "," else None
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError("the file is empty. Check the path.")
    return Grid(cells, decimal, from_1904, formulas)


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


def _layout(text: str) -> tuple[bytes, str, list[str]]:
    """The text without its wrapping, its separator, and its first lines."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    text = re.sub(r"(?m)^```.*", "", text.rstrip("\x1a")) if "```" in text[:200] else text.rstrip("\x1a")
    lines = [line for line in text[:4_000_000].split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]
    if not lines:
        raise InputError("the file is empty. Check the path.")
    plain = re.sub(_BRACKETED, "0-0", sample := "\n".join(lines))
    separator = declared[1] if declared else _separator(plain.split("\n"))
    if separator in ", " and plain != sample:
        edge = r"\s" if separator == " " else r",\n"
        unquoted = re.compile(rf'"[^"\n]*"|(?<![^{edge}])({_BRACKETED})(?![^{edge}])')
        if any(unquoted.findall(sample)):
            text = unquoted.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], text)
    return text.encode(), separator, lines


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
            if "out of memory" in str(error):
                raise MemoryError from None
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
    if any(cell[0] == "0" != cell for row in rows[headed:] for cell in row):
        return None  # codes keep their leading zeros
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
