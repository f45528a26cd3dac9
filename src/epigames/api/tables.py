"""Reads back the tables of a saved result.

Text that a spreadsheet would run as a formula is saved with an apostrophe before it. `series.inert` adds that
apostrophe, and `series.restored` takes it off.
"""

import io
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epigames.api.store import read_file
from epigames.errors import InputError, located
from epigames.report import series
from epigames.simulation.summary import Columns

if TYPE_CHECKING:
    import pandas as pd

EXACT_PANDAS = (3, 1)  # earlier releases get a number's last digit wrong, unless they are asked not to
TEXT_KIND = "O"  # the `dtype.kind` of a column of text: O is for object


def read_series(path: Path, days: int) -> Columns:
    """Read daily columns that epigames wrote, for the days from 0 to `days`.

    The file is streamed as UTF-8. If that fails, as it may once a spreadsheet has saved it, it is read whole.
    """
    try:
        with path.open(encoding="utf-8-sig", newline="") as file, located(str(path)):
            return series.from_csv(file, days)
    except (OSError, UnicodeError):  # reading it whole finds its encoding, or says what is wrong
        text = read_file(path)
    with located(str(path)):
        return series.from_csv(io.StringIO(text), days)


def read_table(path: Path, rows: int, texts: Collection[str] = ()) -> "pd.DataFrame":
    """A table that epigames wrote. The columns in `texts` stay text, even if they look like numbers."""
    import pandas as pd

    try:
        table = _read_csv(path, texts)
        # Pandas judges a long file piece by piece, so a column of text can come out partly as numbers.
        text_columns = [name for name in table.columns if table[name].dtype.kind == TEXT_KIND]
        if any(pd.api.types.infer_dtype(table[name]).startswith("mixed") for name in text_columns):
            table = _read_csv(path, text_columns)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: it cannot be read ({error}). Run the command again.") from None
    if len(table) != rows:
        raise InputError(f"{path}: it has {len(table):,} rows, and epigames wrote {rows:,}. Run the command again.")
    for name in text_columns:
        table[name] = _restored(table[name])
    return table.rename(columns=series.restored)


def _read_csv(path: Path, texts: Collection[str]) -> "pd.DataFrame":
    import pandas as pd

    release = tuple(int(part) for part in pd.__version__.split(".")[:2])
    precision: dict[str, Any] = {"float_precision": "round_trip"} if release < EXACT_PANDAS else {}
    kinds = {str(series.inert(name)): str for name in texts}
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        table: pd.DataFrame = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=kinds, **precision)
    return table


def _restored(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The column without the apostrophes that kept a spreadsheet from running its text as formulas."""
    originals = {text: series.restored(text) for text in column.dropna().unique()}
    if all(original == text for text, original in originals.items()):
        return column
    return column.map(lambda text: originals.get(text, text))


def read_numbers(path: Path) -> "pd.DataFrame":
    """Read a table of numbers, however it was saved. Each heading is a key, and each row a set of values to run."""
    import pandas as pd

    from epigames.data.files.grid import read_grid, table_rows
    from epigames.data.files.numbers import decimal_mark, to_number

    remedy = "Give a heading for each key, and then a row of numbers for each draw."
    with located(str(path)):
        grid = read_grid(path)
        cells = table_rows(grid.cells).astype(object)
        body = cells.iloc[1:]
        if body.empty:
            raise InputError(f"it has no rows. {remedy}")
        point_or_comma = decimal_mark(body.to_numpy().ravel(), grid.decimal)
        numbers = body.map(lambda text: to_number(str(text), point_or_comma))
        bad_rows = numbers.index[numbers.isna().any(axis=1)]
        if len(bad_rows):
            raise InputError(f"row {bad_rows[0]} is not all numbers. {remedy}")
        return pd.DataFrame(numbers.to_numpy(dtype=float), columns=cells.iloc[0].tolist())
