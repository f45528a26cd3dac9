"""One sheet of an .xlsx workbook as text cells."""

import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from epigames.data.files.provenance import warn
from epigames.errors import InputError
from epigames.wording import first_few, quoted, suggest

FORMULA = "=FORMULA"  # stands for a formula with no stored value
MAX_CELLS = 50_000_000
_FAR_ROWS, _FAR_COLUMNS = 1_000, 50  # so many blank ones part a stray cell from the table

_Rows: TypeAlias = dict[int, dict[int, str]]  # the filled cells, by row and column, both counted from 1


class Sheet(NamedTuple):
    cells: pd.DataFrame  # indexed by row number, with only the rows and columns that hold something
    from_1904: bool  # whether the workbook counts its days from 1904
    formulas: str  # the cause and the remedy, if any cell is `FORMULA`


def read_sheet(raw: bytes, name: str, sheet: str | None, megabytes: int) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > megabytes * 1_000_000:
                raise InputError(f"unpacked, the workbook is past the limit of {megabytes} MB. Use a smaller file.")
            settings = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
            book = _opened(raw, values=False)
            title, rows, formulas = _chosen(book, sheet)
            if formulas:
                uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
                _store_values(_opened(raw, values=True)[title], rows, formulas, uncalculated)
    except (InputError, MemoryError):
        raise
    except Exception:  # the zip, XML and workbook parsers share no class of error
        raise InputError(
            "this is not an .xlsx workbook that can be opened: it is damaged, or another kind of zip file. Fetch it "
            "again, unpack it, or save it as CSV."
        ) from None
    if strays := _drop_strays(rows):
        warn(f"{name}: cells far from the table are left out: {_named(strays)}.")
    columns = sorted({column for row in rows.values() for column in row})
    if len(rows) * len(columns) > MAX_CELLS:
        raise InputError(
            f"its table spans more than the limit of {MAX_CELLS:,} cells. Copy what you need to a new file."
        )
    cells = {column: [row.get(column, "") for row in rows.values()] for column in columns}
    unsaved = [(row, column) for row, column in formulas if rows.get(row, {}).get(column) == FORMULA]
    fault = (
        f"some cells hold formulas with no stored value: {_named(unsaved)}. Open the workbook in a spreadsheet "
        "program and save it, which stores the values."
    )
    return Sheet(pd.DataFrame(cells, list(rows), dtype=object), book.epoch.year == 1904, fault if unsaved else "")


def _opened(raw: bytes, values: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
    for page in book.worksheets:
        page.reset_dimensions()  # or each row is padded to the width that the file declares
    return book


def _chosen(book: Any, sheet: str | None) -> tuple[str, _Rows, list[tuple[int, int]]]:
    """The title of the sheet that is asked for or holds the table, its cells, and the places of its formulas."""
    pages = [page for page in book.worksheets if sheet is None or page.title.casefold() == sheet.casefold()]
    if sheet is not None and not pages:
        raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, book.sheetnames)}')
    sheets = [(page.title, *_cells(page)) for page in pages]
    tables = [each for each in sheets if any(map(_is_table_row, each[1].values()))]
    if len(tables) > 1:
        titles = quoted(title for title, *_ in tables)
        raise InputError(f"several sheets hold a table: {titles}. Choose one with sheet (--sheet).")
    return (tables or sheets)[0]


def _is_table_row(row: dict[int, str]) -> bool:
    """A sheet of notes has no two cells side by side, and no row that is just a number."""
    return len(row) > 1 or bool(re.fullmatch(r"[\d.e+-]+", "".join(row.values())))


def _cells(page: Any) -> tuple[_Rows, list[tuple[int, int]]]:
    rows: _Rows = {}
    formulas = []
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        if values and (row := {i: _text(value) for i, value in enumerate(values, 1) if value not in (None, "")}):
            rows[number] = row
            formulas += [(number, column) for column, text in row.items() if text[0] == "="]
    return rows, formulas


def _store_values(page: Any, rows: _Rows, formulas: list[tuple[int, int]], uncalculated: bool) -> None:
    """Put each formula's stored value in its place. Some programs store 0 for all, and ask to have them calculated."""
    wanted = set(formulas)
    for cells in page.iter_rows():
        for cell in cells:
            if hasattr(cell, "row") and (cell.row, cell.column) in wanted:
                stored = cell.value is not None or cell.data_type == "str"  # which may be an empty text
                rows[cell.row][cell.column] = _text(cell.value) if stored else FORMULA
    if uncalculated and all(rows[row][column] == "0" for row, column in formulas):
        for row, column in formulas:
            rows[row][column] = FORMULA


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        # A last zero stops 1.234 from looking like a number with a thousands mark.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    if hasattr(value, "ref"):  # a formula that fills a range
        return FORMULA
    return "" if value is None else str(value)


def _drop_strays(rows: _Rows) -> list[tuple[int, int]]:
    """Remove the last rows and columns that hold one cell each, far beyond the rest. Returns their cells."""

    def last_kept(filled: dict[int, int], far: int) -> int:
        places = sorted(filled)
        body = max((place for place in places if filled[place] > 1), default=0)
        ends = (place for place, after in pairwise(places) if after - place > far and place >= body > 0)
        return next(ends, places[-1]) if places else 0

    bottom = last_kept({number: len(row) for number, row in rows.items()}, _FAR_ROWS)
    right = last_kept(Counter(column for row in rows.values() for column in row), _FAR_COLUMNS)
    strays = [(number, column) for number, row in rows.items() for column in row if number > bottom or column > right]
    for number, column in strays:
        del rows[number][column]
    return strays


def _named(cells: list[tuple[int, int]]) -> str:
    from openpyxl.utils import get_column_letter

    return first_few([f"{get_column_letter(column)}{row}" for row, column in cells], 3)
