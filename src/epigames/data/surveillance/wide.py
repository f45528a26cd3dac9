"""The entries of a series in a wide table, whose dates are its headings."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from epigames.data.calendar.dates import When
from epigames.data.calendar.headings import names_months, names_weeks
from epigames.data.surveillance.date_columns import FORMS
from epigames.data.surveillance.entries import Dating, Entries, refuse_spill, when_read
from epigames.data.surveillance.roles import Wanted
from epigames.data.surveillance.strata import find_strata, several
from epigames.data.surveillance.table import SAMPLE, Table
from epigames.errors import InputError


def from_wide(table: Table, wanted: Wanted, where: Mapping[str, str], dating: Dating) -> Entries:
    """The entries of the row that `where` picks, or of several that are to be added up."""
    if wanted.date is not None:
        raise InputError(
            f'its dates are headings, so there is no date column "{wanted.date}". Leave out date (--date).'
        )
    if wanted.value is not None:
        raise InputError(
            f'its dates are headings, so each row is a series and there is no value column "{wanted.value}". Leave out '
            "value (--value), and choose a row with where (--where COLUMN=VALUE)."
        )
    places = _date_places(table)
    corner = " ".join(table.headings[place] for place in table.others())
    date_heading = corner if names_weeks(corner) or names_months(corner) else "date"
    dates, warnings = _read_headings(table, places, date_heading, dating)
    rows = _chosen_rows(table, places, where, wanted.add_up)
    refuse_spill(table, rows)

    def place_of(entry: int) -> str:
        row, column = divmod(entry, len(places))
        return f'row {rows.index[row]}, column "{table.headings[places[column]]}"'

    sample = table.cells.iloc[:SAMPLE].to_numpy(dtype=object)
    return Entries(
        dates=dates * len(rows),
        texts=rows[places].to_numpy(dtype=object).ravel().tolist(),
        place=place_of,
        neighbours=list(set(sample.ravel())),
        date_heading=date_heading,
        value_heading="",
        warnings=warnings,
        strata=np.repeat(np.arange(len(rows), dtype=float), len(places)) if wanted.add_up else None,
    )


def _date_places(table: Table) -> list[int]:
    """The columns that are headed by a date, or by a mistyped one: it begins like one, or has a digit between them."""
    like_dates = [place for place, text in enumerate(table.headings) if re.match(r"\d+[-/.]\w+[-/.]", text)]
    places = {*table.dated, *like_dates}
    between = [place for place in range(min(places), max(places)) if re.search(r"\d", table.headings[place])]
    return sorted({*places, *between})


def _read_headings(table: Table, places: list[int], date_heading: str, dating: Dating) -> tuple[list[When], list[str]]:
    """Each of these columns' dates, and any warnings. A heading that is no date, or repeats one, is refused."""

    def column(text: str) -> str:
        return f"column {table.headings.index(text) + 1}"

    headings = [table.headings[place] for place in places]
    known, warnings = dating.read(headings, date_heading, table.titles, column)
    seen: dict[When, int] = {}
    for place, text in zip(places, headings, strict=True):
        if text not in known:
            how = when_read(dating.order)
            raise InputError(f'{column(text)} is headed "{text}", which is not a date{how}. {FORMS}.')
        earlier = seen.setdefault(known[text], place)
        if earlier != place:
            raise InputError(f'columns {earlier + 1} and {place + 1} are both for "{text}". Keep one for each date.')
    return list(seen), warnings


def _chosen_rows(table: Table, places: list[int], where: Mapping[str, str], add_up: bool) -> pd.DataFrame:
    """The rows that `where` picks, without notes. Several are refused, unless they can be added up."""
    rows = table.where(where)
    if len(rows) > 1:
        has_values = (rows[places].to_numpy() != "").any(axis=1)
        if has_values.any():
            rows = rows[has_values]
    if add_up:
        find_strata(table, rows, table.others(), most=len(rows))  # which refuses any that overlap
    elif len(rows) > 1:
        raise InputError(several(table, rows, table.others(), "its dates are headings, and"))
    return rows
