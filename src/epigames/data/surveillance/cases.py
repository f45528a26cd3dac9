"""A surveillance file, from which series of case counts, rates or behaviour are read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid
from epigames.data.files.workbook import FORMULA
from epigames.data.surveillance.entries import Dating, Entries
from epigames.data.surveillance.long import LongTable
from epigames.data.surveillance.options import Options, check_options, wanted_columns
from epigames.data.surveillance.series import Series, series_of
from epigames.data.surveillance.table import distinct, find_table
from epigames.data.surveillance.wide import from_wide
from epigames.errors import InputError, located


def read_cases(path: Path, **options: Any) -> Series:
    """Read one series from a file. The options are those of `Options`."""
    return CountsFile(path, Options(**options)).series()


class CountsFile:
    """A file that has been read once, from which each region's series can be taken."""

    def __init__(self, path: Path, options: Options, region_column: str | None = None) -> None:
        self.path = path
        self.options = options = options._replace(counts=options.counts and not options.percent)
        self.where = {str(name): str(text) for name, text in (options.where or {}).items()}
        with reading(path):
            check_options(options)
            self.grid = read_grid(path, options.sheet, keep_formulas=True)
            self.dating = Dating(options.date_order, options.week_system, self.grid.from_1904)
            with self._blaming_formulas():
                self.table = find_table(self.grid.cells)
                self.wanted = wanted_columns(options, self.where | self._any_region(region_column))
                self.long = None if self.table.wide else LongTable(self.table, self.wanted, self.dating)

    def _any_region(self, column: str | None) -> dict[str, str]:
        """A filter that picks the first region, so that its column is known not to hold the values."""
        if column is None:
            return {}
        with located("regions"):
            return {column: self.regions(column)[0]}

    def regions(self, column: str) -> list[str]:
        """The names in this column, among the rows that the filters leave."""
        return distinct(self.table.where(self.where)[self.table.column(column)])

    @contextmanager
    def _blaming_formulas(self) -> Iterator[None]:
        """Add to an error raised inside that some formulas have no value, which may be its cause."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{error}\n{self.grid.formulas}" if self.grid.formulas else str(error)) from None

    def series(self, region: Mapping[str, str] | None = None) -> Series:
        """The file's series. `region` is a further filter, as a heading with the region's name."""
        with reading(self.path):
            found = series_of(self._entries(self.where | dict(region or {})), self.options, self.grid.decimal)
        return found._replace(warnings=tuple(f"{self.path.name}: {warning}" for warning in found.warnings))

    def _entries(self, where: Mapping[str, str]) -> Entries:
        with self._blaming_formulas():
            entries = self.long.entries(where) if self.long else from_wide(self.table, self.wanted, where, self.dating)
        if self.grid.formulas and self._do_formulas_matter(entries, where):
            raise InputError(self.grid.formulas)
        first = entries.dates[0].unit
        for i, when in enumerate(entries.dates):
            if when.unit != first:
                raise InputError(
                    f"{entries.place(i)} is dated by {when.unit}, but {entries.place(0)} by {first}. Write all the "
                    "dates in one way."
                )
        return entries

    def _do_formulas_matter(self, entries: Entries, where: Mapping[str, str]) -> bool:
        """Whether a formula with no value could change the series.

        It does no harm in a total, or in a column that neither picks the rows nor may be the series.
        """
        table = self.table
        by_column = (table.cells == FORMULA).sum()
        may_hide_values = self.options.value is None and not table.wide and (by_column > 1).any()
        picks_rows = any(by_column[table.column(name)] for name in where)
        return bool(may_hide_values or picks_rows or FORMULA in (*entries.texts, *table.headings))
