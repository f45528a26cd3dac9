"""One series out of a long or a wide table: each date with its cell."""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.arrays import Array
from epigames.data.calendar.dates import Calendar, When, read_dates
from epigames.data.calendar.weeks import find_weeks
from epigames.data.files.numbers import is_number
from epigames.data.files.workbook import FORMULA
from epigames.data.surveillance.date_columns import FORMS, joined
from epigames.data.surveillance.headings import names_identities, names_months, names_weeks
from epigames.data.surveillance.roles import Roles, Unsettled, Versions, Wanted, find_roles
from epigames.data.surveillance.strata import find_strata, several
from epigames.data.surveillance.table import DATE_LIKE, SAMPLE, Table, distinct, folded
from epigames.errors import InputError

_DAYS_EVER = datetime.date.max.toordinal()
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt)\b")


class Dating(NamedTuple):
    """What the user, or the workbook, says of the dates."""

    order: str | None
    week_system: str | None
    from_1904: bool

    def read(
        self, texts: list[str], heading: str, titles: str, place: Callable[[str], str]
    ) -> tuple[dict[str, When], list[str]]:
        """Those of `texts` that are dates, and warnings."""
        weeks = find_weeks(texts, heading, titles, self.week_system, place)
        return read_dates(texts, self.order, place, weeks.bare, Calendar(weeks.system, self.from_1904)), weeks.warnings


class Entries(NamedTuple):
    """A date has several only if they have `strata`, or were `published` on different days."""

    dates: list[When]  # in the file's order
    texts: list[str]
    place: Callable[[int], str]  # where in the file an entry is
    neighbours: list[str]  # other cells, which may show the decimal mark
    date_heading: str
    value_heading: str
    warnings: list[str]
    strata: Array | None = None  # a number for each entry, where they are to be added up
    published: Array | None = None  # each entry's day, as an ordinal
    versions: Versions | None = None
    version_heading: str = ""
    reporters: list[str] | None = None  # each entry's cell that says how many reported
    reporters_heading: str = ""
    empty_dates: Sequence[When] = ()  # these count 0 unless they have entries


def from_wide(table: Table, wanted: Wanted, where: Mapping[str, str], dating: Dating) -> Entries:
    if wanted.date is not None:
        raise InputError(
            f'its dates are headings, so there is no date column "{wanted.date}". Leave out date (--date).'
        )
    if (value := wanted.value) is not None:
        raise InputError(
            f'its dates are headings, so each row is a series and there is no value column "{value}". Leave out '
            "value (--value), and choose a row with where (--where COLUMN=VALUE)."
        )
    # A heading that begins like the dates beside it is a mistyped one.
    places = [p for p, text in enumerate(table.headings) if p in table.dated or re.match(r"\d+[-/.]\w+[-/.]", text)]
    places = sorted({*places, *(p for p in range(places[0], places[-1]) if re.search(r"\d", table.headings[p]))})
    headings = [table.headings[place] for place in places]

    def column(text: str) -> str:
        return f"column {table.headings.index(text) + 1}"

    corner = " ".join(table.headings[place] for place in table.others())
    corner = corner if names_weeks(corner) or names_months(corner) else "date"
    known, warnings = dating.read(headings, corner, table.titles, column)
    seen: dict[When, int] = {}
    for place, text in zip(places, headings, strict=True):
        if text not in known:
            raise InputError(f'{column(text)} is headed "{text}", which is not a date{_in(dating.order)}. {FORMS}.')
        if (earlier := seen.setdefault(known[text], place)) != place:
            raise InputError(f'columns {earlier + 1} and {place + 1} are both for "{text}". Keep one for each date.')
    rows = table.where(where)
    if len(rows) > 1 and (filled := (rows[places].to_numpy() != "").any(axis=1)).any():
        rows = rows[filled]  # without the notes
    if len(rows) > 1 and not wanted.add_up:
        raise InputError(several(table, rows, table.others(), "its dates are headings, and"))
    if wanted.add_up:
        find_strata(table, rows, table.others(), len(rows))
    sample = table.cells.iloc[:SAMPLE].to_numpy(dtype=object)
    _refuse_spill(table, rows)
    return Entries(
        list(seen) * len(rows),
        rows[places].to_numpy(dtype=object).ravel().tolist(),
        lambda i: f'row {rows.index[i // len(places)]}, column "{headings[i % len(places)]}"',
        list(set(sample.ravel())),
        corner,
        "",
        warnings,
        strata=np.repeat(np.arange(len(rows), dtype=float), len(places)) if wanted.add_up else None,
    )


class LongTable:
    """A table with dates down a column. Its roles and dates are worked out once, for all the series in it."""

    def __init__(self, table: Table, wanted: Wanted, dating: Dating) -> None:
        self.table, self.wanted, self.dating = table, wanted, dating
        try:
            self.roles = find_roles(table, wanted)
        except Unsettled as error:
            raise InputError("\n".join([str(error), *self._further_faults(error.guess)])) from None
        self._read_dates()

    def _further_faults(self, guess: Roles | None) -> list[str]:
        """Whether a series must be chosen too, if the first guess at the dates is right."""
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
        table, parts = self.table, self.roles.dates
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
        periods = self._periods(rows)
        if not (repeated := periods.duplicated()).any():
            return []
        row = periods.index[int(repeated.argmax())]
        return [
            several(self.table, rows[periods == periods[row]], self._keys(), f'for the date "{self.written[row]}",')
        ]

    def _dated_rows(self, where: Mapping[str, str], warnings: list[str]) -> pd.DataFrame:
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
        """Two patients, or two hospitals, can have the same row unless a column names them."""
        if not self.roles.values:
            are_named = any(map(names_identities, self.table.headings))
        else:
            are_named = not self.wanted.add_up or bool(self._keys())
        if not (are_named and self._periods(rows).duplicated().any() and (repeats := rows.duplicated()).any()):
            return rows
        warnings.append(
            f"{repeats.sum():,} rows repeat an earlier one, such as row {repeats.idxmax()}, and count once."
        )
        return rows[~repeats]

    def _published(self, rows: pd.DataFrame) -> Any:
        """For each entry, the day of its publication as an ordinal. None if the table does not say."""
        table, version = self.table, self.roles.version
        if self.roles.versions is None:
            return None
        days = self._days(rows)
        step = 7 if not (np.diff(np.unique(days)) % 7).any() else 1
        if version is None:  # a column for each delay
            return np.concatenate([days + step * delay for delay in range(len(self.roles.values))])
        cells, heading = rows[version], table.name(version)
        if all(re.fullmatch(r"\d{1,3}(\.0)?", text) for text in distinct(cells)):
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
        table, roles, warnings = self.table, self.roles, self.warnings.copy()
        rows = self._without_repeats(self._dated_rows(where, warnings), warnings)
        if roles.values and not self.wanted.add_up and (faults := self._competition(rows)):
            raise InputError(faults[0])
        _refuse_spill(table, rows)
        sample = table.cells.iloc[:SAMPLE].drop(columns=roles.dates).to_numpy(dtype=object)
        columns = roles.values
        found = Entries(
            dates=[self.known[text] for text in self.written.loc[rows.index].tolist()] * max(len(columns), 1),
            texts=[text for column in columns for text in rows[column].tolist()],
            place=lambda i: (
                f"row {rows.index[i % len(rows)]}"
                + (f', column "{table.name(columns[i // len(rows)])}"' if columns else "")
            ),
            neighbours=list({*sample.ravel(), *(t for c in columns for t in table.cells[c].cat.categories[:10_000])}),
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

    def _strata(self, rows: pd.DataFrame) -> Array:
        most = int(self._periods(rows).value_counts().max())
        strata = find_strata(self.table, rows, self._keys(), 2 * most)
        return np.concatenate([strata + place * len(rows) for place in range(len(self.roles.values))])

    def _as_patients(self, found: Entries) -> Entries:
        """Each row counts one, and each period of the whole file that has no row counts none."""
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
    """0 for a cell that is no date."""
    ordinals = np.array([known[text].day.toordinal() if text in known else 0 for text in cells.cat.categories])
    return ordinals[cells.cat.codes.to_numpy()]


def _in(order: str | None) -> str:
    return f" when read {order}" if order else ""


def _check_undated(rows: pd.DataFrame, written: "pd.Series[Any]", column: int, order: str | None) -> list[str]:
    """Notes, units, repeated headings and totals may lack a date. A row of data may not."""
    kinds = rows.assign(written=written).drop_duplicates()
    totals = []
    for row, (*cells, text) in zip(kinds.index, kinds.to_numpy(dtype=object), strict=True):
        if not text[:1].isdigit() and any(_TOTAL.match(folded(cell)) for cell in cells) and is_number(cells[column]):
            totals.append(row)
        elif is_number(cells[column].rstrip("% ")) or DATE_LIKE.fullmatch(text) or FORMULA in text:
            held = f'"{text}" for its date, which is not a date{_in(order)}' if text else "no date"
            raise InputError(f"row {row} has {held}. {FORMS}, or remove the row.")
    return [f"row {row} is a total with no date, and is left out." for row in totals[:1]]


def _refuse_spill(table: Table, rows: pd.DataFrame) -> None:
    """An unquoted 1,234 between commas becomes two cells, and pushes the rest of its row past the headings."""
    last = max((place for place, heading in enumerate(table.headings) if heading), default=len(table.headings))
    for place in range(last + 1, len(table.headings)):
        if spilt := [text for text in distinct(rows[place]) if is_number(text)]:
            raise InputError(
                f'row {(rows[place] == spilt[0]).idxmax()} has "{spilt[0]}" beyond the last heading. Put quotes '
                "around any cell that holds the separator, or give the column a heading."
            )
