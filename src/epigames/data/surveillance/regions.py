"""A table of regions, with each one's name, population and perhaps beds; and the counts of those regions."""

import re
from pathlib import Path
from typing import Any

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid, table_rows
from epigames.data.files.numbers import decimal_mark, is_missing, to_number
from epigames.data.files.text import folded
from epigames.data.surveillance.cases import CountsFile
from epigames.data.surveillance.options import Options
from epigames.data.surveillance.series import Series
from epigames.data.surveillance.table import as_key, find_table, in_quotes
from epigames.errors import InputError

POPULATION = "population"
BED_LIMIT = "bed_limit"
_TOO_MANY = 1e11  # people or beds
_ONLY_THOUSANDS = "thousands"  # in place of a decimal mark: any mark in a number parts its thousands


def read_region_table(path: Path) -> dict[str, Any]:
    """Read a table of regions, as the scenario's key `regions` holds it.

    A row with a bad number keeps a `problem`, so that it does not stop the rest.
    """
    with reading(path):
        grid = read_grid(path)
        cells = table_rows(grid.cells).astype(object)
        rows = dict(zip(cells.index, cells.to_numpy().tolist(), strict=True))
        top = next((row for row, texts in rows.items() if POPULATION in map(_plain, texts)), None)
        if top is None:
            first = in_quotes(next(iter(rows.values())), most=12)
            raise InputError(
                f'no column is headed "{POPULATION}", among {first}. Add one, with how many people there are.'
            )
        headings = rows[top]
        name_place = next(place for place, heading in enumerate(headings) if heading)
        places = {key: place for place, key in enumerate(map(_plain, headings)) if key in (POPULATION, BED_LIMIT)}
        if name_place in places.values():
            raise InputError("its first column must name the regions, under the heading that the counts have for them.")
        body = {row: texts for row, texts in rows.items() if row > top and texts != headings}
        # A population has no decimals, so 1.234 is over a thousand.
        numbers = (texts[place] for texts in body.values() for place in places.values())
        mark = decimal_mark(numbers, fallback=_ONLY_THOUSANDS)
        regions: dict[str, dict[str, Any]] = {}
        for row, texts in body.items():
            name = texts[name_place]
            if not name:
                raise InputError(f'row {row} has no "{headings[name_place]}". Name its region, or remove the row.')
            region = {"name": name} | _numbers({key: texts[place] for key, place in places.items()}, mark)
            earlier = regions.setdefault(as_key(name), region)
            if earlier | {"name": name} != region:
                regions[as_key(name)] = {"name": name, "problem": f"{path.name} has it twice, with other numbers."}
        if not regions:
            raise InputError("it has no rows below its headings. Add one for each region.")
    return {"column": headings[name_place], "rows": list(regions.values())}


class RegionalFile:
    """A file of counts with a column that names the regions, or with a column for each region."""

    def __init__(self, path: Path, options: Options, column: str, names: list[str]) -> None:
        self.path = path
        self.options = options
        self.column = column
        with reading(path):
            headings = find_table(read_grid(path, options.sheet, keep_formulas=True).cells).headings
            self.own_columns = {as_key(heading): heading for heading in headings}
            is_long = folded(column) in map(folded, headings) or column.isdigit()
            if not (is_long or any(as_key(name) in self.own_columns for name in names)):
                raise InputError(
                    f'the table of regions begins with the column "{column}", which is not among '
                    f"{in_quotes(headings, most=12)}. Put first there the column that both files have, under one "
                    "heading."
                )
        self.long = CountsFile(path, options, column) if is_long else None
        self.named = {as_key(name) for name in self.long.regions(column)} if self.long else set(self.own_columns)

    def series(self, name: str) -> Series:
        """One region's series."""
        if as_key(name) not in self.named:
            lack = f'no row has "{name}" in "{self.column}"' if self.long else f'no column is headed "{name}"'
            raise InputError(f"{self.path.name}: {lack}.")
        if self.long:
            return self.long.series({self.column: name})
        return CountsFile(self.path, self.options._replace(value=self.own_columns[as_key(name)])).series()


def _plain(heading: str) -> str:
    """A heading as a key: "Bed limit" gives bed_limit."""
    return re.sub(r"[\s-]+", "_", folded(heading))


def _numbers(cells: dict[str, str], mark: str) -> dict[str, Any]:
    """A region's population and bed limit, from their cells, or else its `problem`."""
    found: dict[str, Any] = {}
    for key, text in cells.items():
        if key == BED_LIMIT and is_missing(text):
            continue
        not_in_text = "," if "." in text else "."
        number = to_number(text, not_in_text if mark == _ONLY_THOUSANDS else mark)
        if number is None or not 1 <= number < _TOO_MANY:
            return {"problem": f'its {key} is "{text}" in the table of regions, and must be a number from 1.'}
        found[key] = round(number) if key == POPULATION else number
    return found
