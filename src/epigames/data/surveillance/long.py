"""The entries of a series in a long table, whose dates run down a column."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from epigames.arrays import Array
from epigames.data.calendar.dates import When
from epigames.data.calendar.headings import names_weeks
from epigames.data.files.numbers import is_number
from epigames.data.files.text import folded
from epigames.data.files.workbook import FORMULA
from epigames.data.surveillance.date_columns import FORMS, joined
from epigames.data.surveillance.entries import Dating, Entries, refuse_spill, when_read
from epigames.data.surveillance.headings import names_identities
from epigames.data.surveillance.roles import Roles, Unsettled, Wanted, find_roles
from epigames.data.surveillance.strata import find_strata, several
from epigames.data.surveillance.table import DATE_LIKE, SAMPLE, Table, distinct
from epigames.errors import InputError

_DAYS_EVER = datetime.date.max.toordinal()
_MOST_NEIGHBOURS = 10_000  # different values of a column, that may show the decimal mark
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt)\b")


class LongTable:
    """A table with dates down a column. Its roles and dates are worked out once, for all the series in it."""

    def __init__(self, table: Table, wanted: Wanted, dating: Dating) -> None:
        self.table = table
        self.wanted = wanted
        self.dating = dating
        try:
            self.roles = find_roles(table, wanted)
        except Unsettled as error:
            raise InputError("\n".join([str(error), *self._further_faults(error.guess)])) from None
        self._read_dates()

    def _further_faults(self, guess: Roles | None) -> list[str]:
        """The message that a series must be chosen too, if it must with this guess at the dates."""
        if not guess or not guess.values or self.wanted.add_up:
            return []
        self.roles = guess._replace(values=[])
        try:
            self._read_dates()
            rows = self.table.where(self.wanted.where)
            rows = rows[self.written.loc[rows.index].isin(list(self.known))].drop_duplicates()
            return self._competition(rows)
        except InputError:
            return []

    def _read_dates(self) -> None:
        """Set `written`, each row's date as text; `known`, the texts that are dates; `heading`; and `warnings`."""
        table = self.table
        parts = self.roles.dates
        self.written = written = table.cells[parts[0]] if len(parts) == 1 else joined(table.cells, parts)
        self.heading = " ".join(table.headings[place] for place in parts) if len(parts) < 3 else "date"
        self.known, self.warnings = self.dating.read(
            distinct(written), self.heading, table.titles, lambda text: f"row {(written == text).idxmax()}"
        )

    def _days(self, rows: pd.DataFrame) -> Any:
        """Each row's date, as an ordinal."""
        return _ordinals(self.written.loc[rows.index], self.known)

    def _keys(self) -> list[int]:
        """The columns that may tell series apart."""
        return [place for place in range(len(self.table.headings)) if place not in self.roles.taken]

    def _periods(self, rows: pd.DataFrame) -> "pd.Series[int]":
        """A number for each row, which it shares with those of the same date and publication."""
        version = self.roles.version
        codes = 0 if version is None else rows[version].cat.codes.to_numpy().astype(np.int64)
        return pd.Series(self._days(rows) + codes * _DAYS_EVER, rows.index)

    def _competition(self, rows: pd.DataFrame) -> list[str]:
        """The message for the first date that has several rows, if any has."""
        periods = self._periods(rows)
        repeated = periods.duplicated()
        if not repeated.any():
            return []
        row = periods.index[int(repeated.argmax())]
        rivals = rows[periods == periods[row]]
        return [several(self.table, rivals, self._keys(), lead=f'for the date "{self.written[row]}",')]

    def _dated_rows(self, where: Mapping[str, str], warnings: list[str]) -> pd.DataFrame:
        """The rows that `where` picks and that have a date. Adds to `warnings`."""
        rows = self.table.where(where)
        written = self.written.loc[rows.index] if where else self.written
        dated = written.isin(list(self.known))
        if not dated.all():
            if self.roles.values:
                warnings += _check_undated(rows[~dated], written[~dated], self.roles.values[0], self.dating.order)
            else:
                warnings.append(
                    f"{(~dated).sum():,} rows have no date, such as row {dated.idxmin()}, and are left out."
                )
            rows = rows[dated]
        if rows.empty:
            names = self.table.names(self.roles.dates)
            raise InputError(f"no row has a date in {names}. Name the column of dates with date (--date).")
        return rows

    def _without_repeats(self, rows: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
        """The rows without exact copies. Adds to `warnings`.

        Two patients, or two hospitals, can have the same row unless a column names them. Then the copies stay.
        """
        if not self.roles.values:
            are_named = any(map(names_identities, self.table.headings))
        else:
            are_named = not self.wanted.add_up or bool(self._keys())
        if not (are_named and self._periods(rows).duplicated().any()):
            return rows
        repeats = rows.duplicated()
        if not repeats.any():
            return rows
        warnings.append(
            f"{repeats.sum():,} rows repeat an earlier one, such as row {repeats.idxmax()}, and count once."
        )
        return rows[~repeats]

    def _published(self, rows: pd.DataFrame) -> Any:
        """Each entry's day of publication, as an ordinal. None if the table does not say."""
        table = self.table
        version = self.roles.version
        if self.roles.versions is None:
            return None
        days = self._days(rows)
        step = 7 if not (np.diff(np.unique(days)) % 7).any() else 1  # days in a unit of delay
        if version is None:  # a column for each delay
            return np.concatenate([days + step * delay for delay in range(len(self.roles.values))])
        cells = rows[version]
        heading = table.name(version)
        if all(re.fullmatch(r"\d{1,3}(\.0)?", text) for text in distinct(cells)):  # they are delays, and not dates
            delays = cells.astype(object).astype(float).to_numpy().astype(np.int64)
            in_days = "day" in heading.lower() or not (names_weeks(heading) or (delays % 7).any())
            published = days + delays * (1 if in_days else step)
        else:
            known, _ = self.dating.read(
                distinct(cells), f"{heading} date", table.titles, lambda text: f'column "{heading}"'
            )
            published = _ordinals(cells, known)
            if not published.all():
                row = rows.index[published.argmin()]
                raise InputError(f'row {row} has "{cells[row]}" under "{heading}", which is not a date. {FORMS}.')
        return np.tile(published, max(len(self.roles.values), 1))

    def entries(self, where: Mapping[str, str]) -> Entries:
        """The entries of the series that `where` picks: all rows of the first column of values, then of the next."""
        table = self.table
        roles = self.roles
        columns = roles.values
        warnings = self.warnings.copy()
        rows = self._without_repeats(self._dated_rows(where, warnings), warnings)
        if columns and not self.wanted.add_up and (faults := self._competition(rows)):
            raise InputError(faults[0])
        refuse_spill(table, rows)

        def place_of(entry: int) -> str:
            column, row = divmod(entry, len(rows))
            in_column = f', column "{table.name(columns[column])}"' if columns else ""
            return f"row {rows.index[row]}{in_column}"

        found = Entries(
            dates=[self.known[text] for text in self.written.loc[rows.index].tolist()] * max(len(columns), 1),
            texts=[text for column in columns for text in rows[column].tolist()],
            place=place_of,
            neighbours=self._neighbours(),
            date_heading=self.heading,
            value_heading=table.headings[columns[0]] if columns else "",
            warnings=warnings,
            published=self._published(rows),
            versions=roles.versions,
            version_heading="" if roles.version is None else table.name(roles.version),
        )
        if not columns:
            return self._as_patients(found)
        if roles.reporters is not None:
            texts = rows[roles.reporters].tolist() * len(columns)
            found = found._replace(reporters=texts, reporters_heading=table.name(roles.reporters))
        return found._replace(strata=self._strata(rows)) if self.wanted.add_up else found

    def _neighbours(self) -> list[str]:
        """Cells that may show the decimal mark: those of the first rows, and the values of every series."""
        cells = self.table.cells
        texts = set(cells.iloc[:SAMPLE].drop(columns=self.roles.dates).to_numpy(dtype=object).ravel())
        for column in self.roles.values:
            texts.update(cells[column].cat.categories[:_MOST_NEIGHBOURS])
        return list(texts)

    def _strata(self, rows: pd.DataFrame) -> Array:
        """A number for each entry's stratum. Each column of values has strata of its own."""
        most = int(self._periods(rows).value_counts().max())
        strata = find_strata(self.table, rows, self._keys(), 2 * most)
        return np.concatenate([strata + place * len(rows) for place in range(len(self.roles.values))])

    def _as_patients(self, found: Entries) -> Entries:
        """The entries of a line list: each row counts one, and each period that has no row counts none."""
        first, last = min(self.known.values()), max(self.known.values())
        if found.published is not None and first.unit == "day":
            last = max(last, When(datetime.date.fromordinal(found.published.max())))
        days = np.unique([when.day.toordinal() for when in self.known.values()])
        step = 7 if first.unit == "week" or (days.size > 3 and not (np.diff(days) % 7).any()) else 1
        span = range(first.day.toordinal(), last.day.toordinal() + 1, step) if first.unit != "month" else ()
        if self.wanted.line_list is None:
            found.warnings.append(
                f"no column holds counts, so each of its {len(found.dates):,} rows is read as one patient. If that is "
                "right, line_list = true (--line-list) says so. If not, name the counts with value (--value)."
            )
        return found._replace(
            texts=["1"] * len(found.dates),
            strata=np.zeros(len(found.dates)),
            versions="increments",
            empty_dates=[When(datetime.date.fromordinal(day), first.unit) for day in span],
        )


def _ordinals(cells: "pd.Series[Any]", known: Mapping[str, When]) -> Any:
    """Each cell's date as an ordinal, or 0 for a cell that is no date."""
    ordinals = np.array([known[text].day.toordinal() if text in known else 0 for text in cells.cat.categories])
    return ordinals[cells.cat.codes.to_numpy()]


def _check_undated(rows: pd.DataFrame, written: "pd.Series[Any]", column: int, order: str | None) -> list[str]:
    """Refuse a row of data that has no date, and warn of a total.

    Notes, units and repeated headings may lack a date too. `column` is that of the values.
    """
    kinds = rows.assign(written=written).drop_duplicates()
    totals = []
    for row, (*cells, text) in zip(kinds.index, kinds.to_numpy(dtype=object), strict=True):
        if not text[:1].isdigit() and any(_TOTAL.match(folded(cell)) for cell in cells) and is_number(cells[column]):
            totals.append(row)
        elif is_number(cells[column].rstrip("% ")) or DATE_LIKE.fullmatch(text) or FORMULA in text:
            held = f'"{text}" for its date, which is not a date{when_read(order)}' if text else "no date"
            raise InputError(f"row {row} has {held}. {FORMS}, or remove the row.")
    return [f"row {row} is a total with no date, and is left out." for row in totals[:1]]
