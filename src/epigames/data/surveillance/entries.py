"""One series' cells with their dates, as `long.py` and `wide.py` take them out of a table."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from epigames.arrays import Array
from epigames.data.calendar.dates import Calendar, When, read_dates
from epigames.data.calendar.weeks import find_weeks
from epigames.data.files.numbers import is_number
from epigames.data.surveillance.roles import Versions
from epigames.data.surveillance.table import Table, distinct
from epigames.errors import InputError


class Dating(NamedTuple):
    """What the user, or the workbook, says of the dates."""

    order: str | None
    week_system: str | None
    from_1904: bool

    def read(
        self, texts: list[str], heading: str, titles: str, place: Callable[[str], str]
    ) -> tuple[dict[str, When], list[str]]:
        """Read those of `texts` that are dates, and return them with any warnings.

        `heading` is their column's, `titles` the text around the table, and `place` says where a text is.
        """
        weeks = find_weeks(texts, heading, titles, self.week_system, place)
        return read_dates(texts, self.order, place, weeks.bare, Calendar(weeks.system, self.from_1904)), weeks.warnings


class Entries(NamedTuple):
    """The cells of one series, each with its date.

    A date has several only if they have `strata`, or were `published` on different days.
    """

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


def when_read(order: str | None) -> str:
    """The words that add the order of day and month to a message, if the user gave one."""
    return f" when read {order}" if order else ""


def refuse_spill(table: Table, rows: pd.DataFrame) -> None:
    """Refuse a number beyond the last heading.

    An unquoted 1,234 between commas becomes two cells, and pushes the rest of its row past the headings.
    """
    last = max((place for place, heading in enumerate(table.headings) if heading), default=len(table.headings))
    for place in range(last + 1, len(table.headings)):
        if spilt := [text for text in distinct(rows[place]) if is_number(text)]:
            raise InputError(
                f'row {(rows[place] == spilt[0]).idxmax()} has "{spilt[0]}" beyond the last heading. Put quotes '
                "around any cell that holds the separator, or give the column a heading."
            )
