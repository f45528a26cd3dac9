"""Daily columns and tables as CSV, and daily columns back again."""

import codecs
import csv
import datetime
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, TextIO

import numpy as np

from epigames.activity import doing
from epigames.errors import InputError
from epigames.simulation.summary import Columns

if TYPE_CHECKING:
    import pandas as pd

CELLS = 200_000  # in one piece of a file
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
TABLE_ROWS = 50_000  # in one piece of a table


def _mark(is_ascii: bool) -> bytes:
    """What a CSV file begins with.

    Excel reads UTF-8 only behind a byte-order mark, which other readers trip over. So it goes in only when needed.
    """
    return b"" if is_ascii else codecs.BOM_UTF8


def encoded(text: str) -> bytes:
    """The text of a CSV file as its bytes, with a byte-order mark unless it is all ASCII."""
    return _mark(text.isascii()) + text.encode()


def _rows_as_text(columns: Columns, names: list[str], rows: slice, start_date: datetime.date | None) -> str:
    days = [int(day) for day in columns["day"][rows]]
    cells = [map(str, days)]  # by column
    if start_date:
        cells.append(map(str, (start_date + datetime.timedelta(days=day) for day in days)))
    cells += [map(repr, columns[name][rows].tolist()) for name in names]
    text = "".join(f"{','.join(row)}\n" for row in zip(*cells, strict=True))
    return text.replace("nan", "")


def to_csv(columns: Columns, start_date: datetime.date | None) -> Iterator[bytes]:
    """The file of daily columns, in pieces. Numbers keep every digit, and an undefined one is an empty cell.

    A user's name only ever follows a prefix such as `share:`, so no cell can begin like a formula.
    """
    leading = ["day", "date"] if start_date else ["day"]
    names = [name for name in columns if name not in leading]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow([*leading, *names])
    yield encoded(header.getvalue())  # the rows are all numbers and dates
    count = len(columns["day"])
    piece_rows = CELLS // len(columns) + 1
    with doing("Rows written", count) as writing:
        for first in range(0, count, piece_rows):
            end = min(first + piece_rows, count)
            yield _rows_as_text(columns, names, slice(first, end), start_date).encode()
            writing.advance(end - first)


def from_csv(file: TextIO, days: int) -> Columns:
    """The columns of days 0 to `days`. It reads in pieces, so it takes little more memory than the numbers do."""
    rows = (row for row in csv.reader(file) if row)
    expected = days + 1
    count = 0
    try:
        header = next(rows, [])
        piece_rows = CELLS // (len(header) + 1) + 1
        columns = {name: np.empty(expected) for name in header if name != "date"}
        with doing("Rows read", expected) as reading:
            while piece := list(islice(rows, piece_rows)):
                begin = count
                count += len(piece)
                if count > expected:
                    break
                for name, cells in zip(header, zip(*piece, strict=True), strict=True):
                    if name != "date":
                        columns[name][begin:count] = [float(cell or "nan") for cell in cells]
                reading.done = count
    except UnicodeError:  # a ValueError too, but the caller has a better message for it
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"it is not as epigames wrote it ({error}). Run its scenario.toml again.") from None
    if count != expected or not np.array_equal(columns.get("day", []), np.arange(expected)):
        raise InputError(f"it does not have a row for each day from 0 to {days}. Run its scenario.toml again.")
    return columns


def inert(cell: object) -> object:
    """The cell, with an apostrophe before text that a spreadsheet would run as a formula.

    Such text that has apostrophes already gets one more, or `restored` could not tell the two apart.
    """
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def restored(cell: object) -> object:
    """The cell as it was before `inert`."""
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def frame_to_csv(frame: "pd.DataFrame", index: bool = False, header: bool = True) -> str:
    """A table as the text of a CSV file, in which no cell is a formula."""
    import pandas as pd

    safe = frame.rename(columns=inert, index=inert if index else None)
    for place, kind in enumerate(safe.dtypes):
        if kind.kind == "O":
            cells = pd.Series(safe.iloc[:, place].map(inert).to_numpy(), safe.index, dtype=object)
            safe.isetitem(place, cells)  # type: ignore[arg-type]
    return safe.to_csv(index=index, header=header, lineterminator="\n")


def table_file(frame: "pd.DataFrame") -> bytes:
    """A table as a CSV file."""
    return encoded(frame_to_csv(frame))


def table_pieces(frame: "pd.DataFrame") -> Iterator[bytes]:
    """The same file as `table_file` gives, in pieces, for a table that may be very long."""
    texts = [*frame.columns]
    for _, column in frame.items():
        if column.dtype.kind == "O":
            texts += column.tolist()
    yield _mark(all(str(text).isascii() for text in texts))
    for first in range(0, len(frame), TABLE_ROWS):
        yield frame_to_csv(frame[first : first + TABLE_ROWS], header=not first).encode()
