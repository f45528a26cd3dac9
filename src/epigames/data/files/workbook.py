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
_FAR_ROWS = 1_000  # so many blank rows part a stray cell from the table
_FAR_COLUMNS = 50  # and so many blank columns

_Rows: TypeAlias = dict[int, dict[int, str]]  # the filled cells, by row and column, both counted from 1
_Places: TypeAlias = list[tuple[int, int]]  # cells, each as its row and column


class Sheet(NamedTuple):
    """The sheet of a workbook that holds the table."""

    cells: pd.DataFrame  # indexed by row number, with only the rows and columns that hold something
    from_1904: bool  # whether the workbook counts its days from 1904
    formulas: str  # the cause and the remedy, if any cell is `FORMULA`


class _Page(NamedTuple):
    """One sheet as it was read, before its formulas have their values."""

    title: str
    rows: _Rows
    formulas: _Places


def read_sheet(raw: bytes, name: str, sheet: str | None, megabytes: int) -> Sheet:
    """Read the sheet that is asked for, or else the one that holds a table. `name` is the file's, for warnings."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > megabytes * 1_000_000:
                raise InputError(f"unpacked, the workbook is past the limit of {megabytes} MB. Use a smaller file.")
            settings = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
            book = _opened(raw, values=False)
            page = _chosen(book, sheet)
            if page.formulas:
                uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
                _store_values(page, _opened(raw, values=True)[page.title], uncalculated)
    except (InputError, MemoryError):
        raise
    except Exception:  # the zip, XML and workbook parsers share no class of error
        raise InputError(
            "this is not an .xlsx workbook that can be opened: it is damaged, or another kind of zip file. Fetch it "
            "again, unpack it, or save it as CSV."
        ) from None
    if strays := _drop_strays(page.rows):
        warn(f"{name}: cells far from the table are left out: {_named(strays)}.")
    return Sheet(_as_frame(page.rows), from_1904=book.epoch.year == 1904, formulas=_formulas_fault(page))


def _as_frame(rows: _Rows) -> pd.DataFrame:
    columns = sorted({column for row in rows.values() for column in row})
    if len(rows) * len(columns) > MAX_CELLS:
        raise InputError(
            f"its table spans more than the limit of {MAX_CELLS:,} cells. Copy what you need to a new file."
        )
    cells = {column: [row.get(column, "") for row in rows.values()] for column in columns}
    return pd.DataFrame(cells, index=list(rows), dtype=object)


def _formulas_fault(page: _Page) -> str:
    """What to say of the formulas that have no stored value, or nothing if all have one."""
    unsaved = [(row, column) for row, column in page.formulas if page.rows.get(row, {}).get(column) == FORMULA]
    if not unsaved:
        return ""
    return (
        f"some cells hold formulas with no stored value: {_named(unsaved)}. Open the workbook in a spreadsheet "
        "program and save it, which stores the values."
    )


def _opened(raw: bytes, values: bool) -> Any:
    """The workbook, in which a formula's cell gives either its stored value or the formula itself."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
    for page in book.worksheets:
        page.reset_dimensions()  # or each row is padded to the width that the file declares
    return book


def _chosen(book: Any, sheet: str | None) -> _Page:
    """The sheet that is asked for, or else the only one that holds a table."""
    worksheets = [each for each in book.worksheets if sheet is None or each.title.casefold() == sheet.casefold()]
    if sheet is not None and not worksheets:
        raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, book.sheetnames)}')
    pages = [_read_page(worksheet) for worksheet in worksheets]
    tables = [page for page in pages if any(map(_is_table_row, page.rows.values()))]
    if len(tables) > 1:
        titles = quoted(page.title for page in tables)
        raise InputError(f"several sheets hold a table: {titles}. Choose one with sheet (--sheet).")
    return (tables or pages)[0]


def _is_table_row(row: dict[int, str]) -> bool:
    """Whether the row has two cells or is just a number, as no row in a sheet of notes is."""
    return len(row) > 1 or bool(re.fullmatch(r"[\d.e+-]+", "".join(row.values())))


def _read_page(worksheet: Any) -> _Page:
    page = _Page(worksheet.title, rows={}, formulas=[])
    for number, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        if not values:
            continue
        row = {column: _text(value) for column, value in enumerate(values, start=1) if value not in (None, "")}
        if row:
            page.rows[number] = row
            page.formulas.extend((number, column) for column, text in row.items() if text[0] == "=")
    return page


def _store_values(page: _Page, with_values: Any, uncalculated: bool) -> None:
    """Put each formula's stored value in its place. Some programs store 0 for all, and ask to have them calculated."""
    _, rows, formulas = page
    wanted = set(formulas)
    for cells in with_values.iter_rows():
        for cell in cells:
            if hasattr(cell, "row") and (cell.row, cell.column) in wanted:
                stored = cell.value is not None or cell.data_type == "str"  # which may be an empty text
                rows[cell.row][cell.column] = _text(cell.value) if stored else FORMULA
    if uncalculated and all(rows[row][column] == "0" for row, column in formulas):
        for row, column in formulas:
            rows[row][column] = FORMULA


def _text(value: object) -> str:
    """A cell's value as a CSV file would have it."""
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    if isinstance(value, float):
        # A last zero stops 1.234 from looking like a number with a thousands mark.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    if hasattr(value, "ref"):  # a formula that fills a range
        return FORMULA
    return "" if value is None else str(value)


def _drop_strays(rows: _Rows) -> _Places:
    """Remove the last rows and columns that hold one cell each, far beyond the rest. Returns their cells."""

    def last_kept(filled: dict[int, int], far: int) -> int:
        """The last row or column of the table, from how many cells are filled in each."""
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


def _named(cells: _Places) -> str:
    """The first few cells by their names in a spreadsheet, such as B12."""
    from openpyxl.utils import get_column_letter

    return first_few([f"{get_column_letter(column)}{row}" for row, column in cells], most=3)
