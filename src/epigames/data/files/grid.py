"""Any delimited text file, workbook or Parquet file as a grid of text cells."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epigames.data.files import delimited, parquet
from epigames.data.files.cells import EMPTY, as_categories
from epigames.data.files.text import decode, read_bytes
from epigames.data.files.workbook import read_sheet
from epigames.errors import InputError

MAX_MEGABYTES = 500
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file
_ZIP = b"PK\x03\x04"  # and of an .xlsx file
_LEAST_WIDE_ROWS = 0.25  # the part of the rows that must have several cells, for the others to be titles and notes


class Grid(NamedTuple):
    """A file's cells, and what the kind of file says about them.

    `cells` is indexed by row number in the file, and has no blank rows or columns. An empty cell is "".
    """

    cells: pd.DataFrame
    decimal: str | None  # the decimal mark, where the kind of file settles it
    from_1904: bool = False  # whether a date given as a bare number counts from 1904
    formulas: str = ""  # the cause and the remedy, if any cell is `workbook.FORMULA`


def read_grid(path: Path, sheet: str | None = None, whole_numbers: bool = False, keep_formulas: bool = False) -> Grid:
    """Read a file of any of these kinds, which its first bytes tell apart.

    With `whole_numbers`, a long file that holds nothing else below its headings keeps its cells as integers, and its
    headings in `cells.attrs`. That takes a fraction of the memory.

    A formula with no stored value is refused, unless the caller will `keep_formulas` and check the cells that it uses.
    """
    raw = read_bytes(path, MAX_MEGABYTES)
    if raw.startswith(_OLD_WORKBOOK):
        raise InputError("this is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV.")
    if raw.startswith(_ZIP):
        grid = _from_workbook(raw, path.name, sheet, keep_formulas)
    elif sheet is not None:
        raise InputError(f'the sheet "{sheet}" is asked for, but this is no workbook. Leave the sheet out.')
    elif raw.startswith(parquet.MAGIC):
        grid = Grid(as_categories(parquet.read_parquet(raw)), decimal=".")
    else:
        layout = delimited.find_layout(decode(raw, path.name))
        del raw  # the layout has its own copy, and the file may be large
        numbers = delimited.read_integers(layout) if whole_numbers else None
        if numbers is not None:
            return Grid(numbers, decimal=None)
        grid = Grid(delimited.read_cells(layout), decimal="." if layout.separator == "," else None)
    filled = grid.cells != ""
    cells = grid.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise InputError(EMPTY)
    return grid._replace(cells=cells)


def _from_workbook(raw: bytes, name: str, sheet: str | None, keep_formulas: bool) -> Grid:
    cells, from_1904, formulas = read_sheet(raw, name, sheet, MAX_MEGABYTES)
    if formulas and not keep_formulas:
        raise InputError(formulas)
    if not cells.empty:
        cells = as_categories([cells]).set_axis(cells.index)
    return Grid(cells, decimal=None, from_1904=from_1904, formulas=formulas)


def table_rows(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells without the titles above and the notes below: rows of one cell, where the table's have more."""
    if "headings" in cells.attrs:
        return cells
    filled = (cells != "").sum(axis=1)
    first = cells[cells.columns[0]]
    comments = first.isin([text for text in first.cat.categories if text.startswith("#")])
    wide = filled.index[(filled > 1) & ~comments]
    if len(wide) < 2 or len(wide) < (~comments).sum() * _LEAST_WIDE_ROWS:
        kept = cells[~comments]
    else:
        # A last row that has lost its values still begins with a number or a date, which a note does not.
        tail = cells.loc[wide[-1] + 1 :]
        cut_short = [row for row in tail.index if re.fullmatch(r"[\d\s.,/:W+-]+", "".join(tail.loc[row]))]
        kept = cells[~comments].loc[wide[0] : max([wide[-1], *cut_short])]
    return kept.loc[:, (kept != "").any(axis=0)]
