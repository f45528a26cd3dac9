"""Which column of a long table holds what: the dates, the values, the vintages, and how many reported."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from epigames.data.calendar.headings import date_part
from epigames.data.files.numbers import is_missing, is_number
from epigames.data.files.text import folded
from epigames.data.surveillance import headings
from epigames.data.surveillance.date_columns import date_columns
from epigames.data.surveillance.table import SAMPLE, Table, distinct
from epigames.errors import InputError

NONE = "none"  # as the name of a column: do not look for one
Versions = Literal["totals", "increments", "unknown"]


class Wanted(NamedTuple):
    """What the user says of the columns. None leaves it to the headings."""

    value: str | None
    where: Mapping[str, str]
    date: str | None
    week_system: str | None
    add_up: bool = False
    line_list: bool | None = None
    as_of: str | None = None
    report_date: str | None = None
    reporting: str | None = None
    counts: bool = True
    plain_names: tuple[str, ...] = ()  # a column with just such a heading holds the values


class Roles(NamedTuple):
    """The role of each column that has one. Columns are counted from 0."""

    dates: list[int]  # one, or the parts of a date
    values: list[int]  # none in a line list. Several are added up, or are a triangle's delays
    version: int | None  # when each row was published: a date, or a delay
    versions: Versions | None  # whether a later row for a date replaces the earlier one, or adds to it
    reporters: int | None

    @property
    def taken(self) -> list[int]:
        """Every column that has a role."""
        return [*self.dates, *self.values, *(place for place in (self.version, self.reporters) if place is not None)]


class Unsettled(InputError):
    """Some roles need an option. `guess` lets the caller look for further faults, to name them all at once."""

    def __init__(self, message: str, guess: Roles | None = None) -> None:
        super().__init__(message)
        self.guess = guess


def find_roles(table: Table, wanted: Wanted) -> Roles:
    """Give the columns their roles, from what the user says and else from the headings and the cells."""
    filters = [table.column(name) for name in wanted.where]
    values = _named_values(table, wanted)
    version, versions = _version(table, wanted, filters + values)
    taken = filters + values + ([] if version is None else [version])
    faults = []
    try:
        dates = date_columns(table, wanted.date, taken, wanted.week_system)
    except InputError as error:
        dates = [place for place in table.dated if place not in taken][:1]  # a guess, to find further faults with
        if not dates:
            raise
        faults.append(str(error))
    if set(values) & set(dates):
        raise InputError(f'"{wanted.value}" holds the dates. Name a column of numbers with value (--value).')
    reporters = _reporters(table, wanted, taken + dates, values)

    left = [place for place in table.others() if place not in (*taken, *dates, reporters)]
    if version is not None:
        left = [place for place in left if not headings.names_delays(table.headings[place])]
    if not values and not _is_line_list(table, wanted, left):
        if delays := _delay_columns(table, left):
            values = delays
            versions = "unknown"
        else:
            values = _value_candidates(table, left, wanted.plain_names)
            if len(values) > 1:
                faults.append(f"several columns hold numbers: {table.names(values)}. Choose one with value (--value).")
    if version is not None and not values:  # each patient of a line list adds one, on the day of the report
        versions = "increments"

    roles = Roles(dates, values, version, versions, reporters)
    if faults:
        raise Unsettled("\n".join(faults), guess=roles)
    return roles


def _named_values(table: Table, wanted: Wanted) -> list[int]:
    """The columns of values that the user names. With `add_up` there may be several, between commas."""
    if wanted.value is None:
        return []
    if wanted.line_list:
        raise InputError("value and line_list are both set, but in a line list each row counts as one. Keep one.")
    several = wanted.add_up and folded(wanted.value) not in map(folded, table.headings)
    return [table.column(name.strip()) for name in (wanted.value.split(",") if several else [wanted.value])]


def _version(table: Table, wanted: Wanted, taken: Sequence[int]) -> tuple[int | None, Versions | None]:
    """The column that says when each row was published, if there is one, and what a later row means."""
    if wanted.as_of and wanted.report_date:
        raise InputError("as_of and report_date are both set. Keep one.")
    if NONE in (wanted.as_of, wanted.report_date):
        return None, None
    if name := wanted.as_of or wanted.report_date:
        return table.column(name), "totals" if wanted.as_of else "increments"
    try:
        others = date_columns(table, wanted.date, [], wanted.week_system) if wanted.date else []
    except InputError:
        return None, None

    def only(places: Sequence[int], is_named: Callable[[str], bool]) -> int | None:
        """The one free column among these whose heading passes the test, if there is just one."""
        found = [place for place in places if is_named(table.headings[place]) and place not in (*taken, *others)]
        return found[0] if len(found) == 1 else None

    has_parts = {"year", "week"} <= set(map(date_part, table.headings))
    if len(table.dated) > 1 or has_parts:
        if (place := only(table.dated, headings.names_vintages)) is not None:
            return place, "totals"
        if wanted.counts and (place := only(table.dated, headings.names_reports)) is not None:
            return place, "unknown"
    if (place := only(table.others(), headings.names_as_of)) is not None:  # a spreadsheet's numbers for dates
        return place, "totals"
    if wanted.counts and (place := only(table.others(), headings.names_delays)) is not None:
        return place, "unknown"
    return None, None


def _numeric(table: Table, places: Sequence[int]) -> list[int]:
    """Those of these columns that hold any numbers."""

    def holds_numbers(place: int) -> bool:
        return any(is_number(text.strip("<≤% ")) for text in distinct(table.cells[place])[:SAMPLE])

    return [place for place in places if holds_numbers(place)]


def _reporters(table: Table, wanted: Wanted, taken: Sequence[int], values: Sequence[int]) -> int | None:
    """The column that says how many hospitals reported, if there is one."""
    if wanted.reporting:
        return None if wanted.reporting == NONE else table.column(wanted.reporting)
    if not wanted.counts:
        return None
    numeric = _numeric(table, [place for place in table.others() if place not in taken])
    found = [place for place in numeric if headings.names_reporters(table.headings[place])]
    if not values:
        return found[0] if len(found) == 1 and len(numeric) > 1 else None
    # Each series may have its own, as in flu_admissions_coverage, and as a number and a percentage too.
    return max(found, key=lambda place: headings.kinship(table.name(values[0]), table.name(place)), default=None)


def _is_line_list(table: Table, wanted: Wanted, left: Sequence[int]) -> bool:
    """Whether no column could hold counts."""
    if wanted.line_list is not None or not wanted.counts:
        return bool(wanted.line_list)
    if not left and not table.cells.duplicated().any():  # a series that has lost its counts looks just so
        return False
    if numeric := _numeric(table, [place for place in left if table.headings[place]] or left):
        return all(headings.names_traits(table.headings[place]) for place in numeric)
    is_empty = [all(map(is_missing, distinct(table.cells[place])[:SAMPLE])) for place in left]
    return not any(is_empty) and not any(headings.names_counts(table.headings[place]) for place in left)


def _delay_columns(table: Table, left: Sequence[int]) -> list[int]:
    """The columns of a reporting triangle, one for each delay from 0, or none if it is no such table."""
    delays = {place: delay for place in left if (delay := headings.delay_in(table.headings[place])) is not None}
    return list(delays) if len(delays) > 1 and list(delays.values()) == list(range(len(delays))) else []


def _value_candidates(table: Table, left: Sequence[int], plain_names: Sequence[str]) -> list[int]:
    """The columns that may hold the values. More than one leaves the choice to the user."""
    left = [place for place in left if table.headings[place]] or list(left)
    numeric = _numeric(table, left)
    # Beside weeks such as 202104, a column of their years is no series.
    numeric = [place for place in numeric if date_part(table.headings[place]) != "year"] or numeric
    if not numeric and len(left) != 1:
        raise InputError(
            "no column beside the dates holds numbers. Check that the export is complete. If each row is one patient, "
            "set line_list = true (--line-list)."
        )
    return [place for place in numeric if folded(table.headings[place]) in plain_names] or numeric or left
