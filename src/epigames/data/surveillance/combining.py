"""From entries, of which a date may have several, to one value for each date and what it was at each publication."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from epigames.arrays import Array, Integers
from epigames.data.calendar.dates import When
from epigames.data.surveillance.entries import Entries
from epigames.data.surveillance.strata import added_up
from epigames.errors import InputError
from epigames.wording import first_few

# A total's last revision is by a factor between these two, and an increment's is not.
LEAST_REVISION = 0.9
MOST_REVISION = 1.3
MOSTLY = 0.8  # the part of the dates on which totals must end near their highest


class Vintage(NamedTuple):
    """A date's new count, as it was first published or as it was changed."""

    published: datetime.date
    date: datetime.date
    value: float


class Publications(NamedTuple):
    """Each value that was published, in order of publication."""

    days: Integers  # as ordinals
    places: Integers  # among the dates
    values: Array
    increments: bool  # whether each adds to those before it, and does not replace them

    def vintages(self, ends: Array) -> Iterator[tuple[int, Array]]:
        """Each day of publication, with the series as it then stood. `ends` are the dates, as ordinals."""
        series = np.full(ends.size, np.nan)
        days, firsts = np.unique(self.days, return_index=True)
        places_by_day = np.split(self.places, firsts[1:])
        values_by_day = np.split(self.values, firsts[1:])
        for day, places, values in zip(days.tolist(), places_by_day, values_by_day, strict=True):
            if self.increments:
                series[np.isnan(series) & (ends <= day)] = 0.0
                values = values + np.nan_to_num(series[places])
            series[places] = values
            yield day, series


class Combined(NamedTuple):
    """One value for each date, with its past."""

    dates: list[When]  # ascending and distinct
    values: Array
    reporters: Array | None  # by date
    publications: Publications | None  # None if there was only one
    warnings: list[str]


def combine(entries: Entries, values: Array, reporters: Array | None, absent_is_zero: bool) -> Combined:
    """Add up the strata, and take each date's latest value. `values` and `reporters` are by entry."""
    dates = sorted({*entries.dates, *entries.empty_dates})
    place_of = {when: place for place, when in enumerate(dates)}
    places = np.array([place_of[when] for when in entries.dates], dtype=np.int64)
    days = np.zeros(places.size, np.int64) if entries.published is None else entries.published.astype(np.int64)
    are_increments = entries.versions == "increments"
    warnings = []

    # A cell is one date in one publication. Its key sorts by publication, and then by date.
    keys = days * len(dates) + places
    if entries.strata is None:
        cells = pd.Series(values, index=keys).sort_index()
    else:
        cells = added_up(keys, entries.strata, values, absent_is_zero or are_increments)
    cell_days, cell_places = np.divmod(cells.index.to_numpy(np.int64), len(dates))
    cell_values = np.asarray(cells, np.float64)
    if entries.versions == "unknown":
        are_increments = _are_increments(cell_values, cell_places, entries.version_heading)
        warnings.append(_reading_of_reports(are_increments, entries.version_heading))

    by_date = cells.groupby(cell_places)
    latest = by_date.sum(min_count=1) if are_increments else by_date.last()
    final = np.array(latest.reindex(range(len(dates)), fill_value=0.0), np.float64)
    if entries.strata is not None and np.isnan(final).any():
        lacking = first_few([str(dates[place].day) for place in np.flatnonzero(np.isnan(final))], most=3)
        warnings.append(
            f"some of the rows to add up are empty or absent on {lacking}, so the sum is missing there. "
            'If an absent row means no cases, set missing_rows = "zero" (--missing-rows zero).'
        )
    if reporters is not None:
        summed = pd.Series(reporters).groupby(keys).sum(min_count=1)
        reporters = np.array(summed.groupby(cell_places).last().reindex(range(len(dates))), np.float64)

    known = ~np.isnan(cell_values)
    published = Publications(cell_days[known], cell_places[known], cell_values[known], are_increments)
    return Combined(dates, final, reporters, published if np.ptp(cell_days) else None, warnings)


def _are_increments(values: Array, places: Integers, heading: str) -> bool:
    """Whether a date's later values add to its earlier ones. `places` are those of their dates.

    A total settles as it is revised, whereas the reports that add to a count dwindle.
    """
    by_date = pd.Series(values, index=places).dropna().groupby(level=0)
    last = by_date.nth(-1)
    before = by_date.nth(-2)
    if before.empty or not before.any():
        return False
    change = last[before.index].sum() / before.sum()
    ends_near_highest = last >= LEAST_REVISION * by_date.max()[last.index]
    if LEAST_REVISION <= change <= MOST_REVISION and ends_near_highest.mean() > MOSTLY:
        return False
    if change > MOST_REVISION and heading:
        raise InputError(
            f'a date has several rows, by "{heading}", and it is unclear how to read them. If each holds what was '
            f'added then, set report_date (--report-date "{heading}"). If each holds the count as it then stood, set '
            f'as_of (--as-of "{heading}").'
        )
    return True


def _reading_of_reports(increments: bool, heading: str) -> str:
    """The warning that says how a date's several values were read."""
    if not heading:
        return f"each column is read as {'what was added at' if increments else 'the count after'} that delay."
    if increments:
        return f'the rows of a date are added up, as reports that came in later. report_date = "{heading}" says so.'
    return f'the last row of each date by "{heading}" is read, as the count was revised. as_of = "{heading}" says so.'


def revisions(published: Publications, ends: list[datetime.date], cumulative: bool) -> list[Vintage]:
    """Each date's first count and every change to it, in the order of publication."""
    found = []
    before = np.full(len(ends), np.nan)
    for day, series in published.vintages(np.array([end.toordinal() for end in ends])):
        now = series.copy()
        known = ~np.isnan(now)
        if cumulative:
            now[known] = np.diff(now[known], prepend=0)
        as_of = datetime.date.fromordinal(day)
        found += [Vintage(as_of, ends[place], float(now[place])) for place in np.flatnonzero(known & (now != before))]
        before = now
    return found
