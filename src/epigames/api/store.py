"""Results as folders of files."""

import io
import json
import logging
import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from epigames.activity import doing
from epigames.api.authorship import FORMS, REPORT, SCENARIO, SUMMARY, Folder, signed
from epigames.data.files.provenance import Provenance
from epigames.data.files.text import read_text
from epigames.errors import InputError, located
from epigames.report import series
from epigames.report.files import Content, not_ours, unwritable, write_all
from epigames.simulation.summary import Columns, Record

if TYPE_CHECKING:
    import pandas as pd

MAX_MEGABYTES = 5_000
REGION_PAGES, HUB_FILES = "region-*.html", "????-??-??-*.csv"

R = TypeVar("R", bound=Record)


def to_json(record: Record) -> str:
    return json.dumps(record.model_dump(mode="json"), indent=2, allow_nan=False) + "\n"


def read_file(path: Path) -> str:
    with located(str(path)):
        return read_text(path, MAX_MEGABYTES)


def command_of(folder: Path) -> str | None:
    """The command whose results the folder holds."""
    try:
        summary = json.loads(read_file(folder / "summary.json"))
    except (ValueError, RecursionError):
        return None
    return summary.get("command") if isinstance(summary, Mapping) else None


def check_folder(
    folder: Path, command: str, inputs: Provenance | None = None, names: Iterable[str] | None = None
) -> list[str]:
    """Refuse a folder in which saving would destroy an input, anyone else's file, or another kind of result.

    Without `names`, it checks those that are known before the work is done. Returns the ones that would be replaced.
    """
    if names is None:
        names = [*([] if command == "reproduce" else [SCENARIO]), *FORMS.get(command, ()), REPORT, SUMMARY]
    before, inputs = Folder(folder), inputs or Provenance()
    try:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder}: this is a file. Name a folder to write into.")
        if before.command not in (None, command):
            raise InputError(
                f"{folder}: it holds the results of `epigames {before.command}`, which would be lost. "
                "Use another folder."
            )
        existing = [name for name in names if os.path.lexists(folder / name)]
        for name in existing:
            path = folder / name
            if any(_is_same(path, each) for each in inputs.paths):
                raise InputError(
                    f"{path}: saving here would overwrite this file, which the scenario reads. Use another folder."
                )
            with doing(f"Checking {path}"):
                if not before.is_ours(name, rerun=_is_same(path, inputs.scenario)):
                    raise not_ours(path)
    except OSError as error:
        raise unwritable(error.filename or folder, error) from None
    return existing


def _is_same(one: Path, other: Path | None) -> bool:
    return other is not None and one.exists() and other.exists() and one.samefile(other)


def save(folder: Path, command: str, files: Mapping[str, Content], toml: str | None, inputs: Provenance) -> None:
    """Write a result's files, with its scenario if it has one."""
    replacing = check_folder(folder, command, inputs, [*([SCENARIO] if toml else []), *files])
    if toml:
        kept = {name: found for name, found in Folder(folder).checksums.items() if os.path.lexists(folder / name)}
        outdated = [name for name in kept if name not in files and fnmatch(name, REGION_PAGES)]
        outdated = [name for name in outdated if Folder(folder).is_ours(name)]
        files = signed(files, toml, {name: found for name, found in kept.items() if name not in outdated})
    write_all(folder, files, replacing)
    if toml:
        for name in outdated:
            (folder / name).unlink(missing_ok=True)
        for name in kept.keys() - files.keys():
            if fnmatch(name, HUB_FILES):  # it may have been sent, and so is kept as a record
                logging.getLogger("epigames").warning(f"Warning: {folder / name} is of an earlier run, and was left.")


def read_summary(folder: Path, kind: type[R]) -> R:
    try:
        return kind.model_validate_json(read_file(folder / "summary.json"))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{folder / 'summary.json'}: it is not as epigames wrote it ({'.'.join(map(str, fault['loc'])) or 'JSON'}: "
            f"{fault['msg']}). Run its scenario.toml again."
        ) from None


def read_series(path: Path, days: int) -> Columns:
    """Daily columns that epigames wrote."""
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

    # Before 3.1, pandas gets a number's last digit wrong unless it is asked not to.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact: dict[str, Any] = {"float_precision": "round_trip"} if is_old else {}

    def read(texts: Collection[str]) -> pd.DataFrame:
        kinds = {str(series.inert(name)): str for name in texts}
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            found: pd.DataFrame = pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=kinds, **exact)
        return found

    try:
        table = read(texts)
        # Pandas judges a long file piece by piece, so a column of text can come out partly as numbers.
        worded = [name for name in table.columns if table[name].dtype.kind == "O"]
        if any(pd.api.types.infer_dtype(table[name]).startswith("mixed") for name in worded):
            table = read(worded)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: it cannot be read ({error}). Run the command again.") from None
    if len(table) != rows:
        raise InputError(f"{path}: it has {len(table):,} rows, and epigames wrote {rows:,}. Run the command again.")
    for name in worded:
        if marked := {
            text: found for text in table[name].dropna().unique() if (found := series.restored(text)) != text
        }:
            table[name] = table[name].map(lambda text, marked=marked: marked.get(text, text))
    return table.rename(columns=series.restored)


def read_numbers(path: Path) -> "pd.DataFrame":
    """A table of numbers under a row of headings, however it was saved."""
    import pandas as pd

    from epigames.data.files.grid import read_grid, table_rows
    from epigames.data.files.numbers import decimal_mark, to_number

    with located(str(path)):
        grid = read_grid(path)
        cells = table_rows(grid.cells).astype(object)
        body, mark = cells.iloc[1:], decimal_mark(cells.iloc[1:].to_numpy().ravel(), grid.decimal)
        numbers = body.map(lambda text: to_number(str(text), mark))
        if body.empty or numbers.isna().any(axis=None):
            row = (
                f"row {numbers.index[numbers.isna().any(axis=1)][0]} is not all numbers"
                if len(body)
                else "it has no rows"
            )
            raise InputError(f"{row}. Give a heading for each key, and then a row of numbers for each draw.")
        return pd.DataFrame(numbers.to_numpy(dtype=float), columns=cells.iloc[0].tolist())
