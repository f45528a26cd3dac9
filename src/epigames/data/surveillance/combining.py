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

SETTLED = (0.9, 1.3)  # a total's last revision is by such a factor, and an increment's is not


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
        for day, places, values in zip(
            days.tolist(), np.split(self.places, firsts[1:]), np.split(self.values, firsts[1:]), strict=True
        ):
            if self.increments:
                series[np.isnan(series) & (ends <= day)] = 0.0
                values = values + np.nan_to_num(series[places])
            series[places] = values
            yield day, series


class Combined(NamedTuple):
    dates: list[When]  # ascending and distinct
    values: Array
    reporters: Array | None  # by date
    publications: Publications | None
    warnings: list[str]


def combine(entries: Entries, values: Array, reporters: Array | None, absent_is_zero: bool) -> Combined:
    dates = sorted({*entries.dates, *entries.empty_dates})
    place_of = {when: place for place, when in enumerate(dates)}
    places = np.array([place_of[when] for when in entries.dates], dtype=np.int64)
    days = np.zeros(places.size, np.int64) if entries.published is None else entries.published.astype(np.int64)
    keys, warnings = days * len(dates) + places, []
    if entries.strata is None:
        cells = pd.Series(values, keys).sort_index()
    else:
        cells = added_up(keys, entries.strata, values, absent_is_zero or entries.versions == "increments")
    days, cell_places = np.divmod(cells.index.to_numpy(np.int64), len(dates))
    published = Publications(days, cell_places, np.asarray(cells, np.float64), entries.versions == "increments")
    if entries.versions == "unknown":
        published = published._replace(increments=_are_increments(published, entries.version_heading))
        warnings.append(_reading_of_reports(published.increments, entries.version_heading))
    by_date = cells.groupby(cell_places)
    latest = by_date.sum(min_count=1) if published.increments else by_date.last()
    final = np.array(latest.reindex(range(len(dates)), fill_value=0.0), np.float64)
    if entries.strata is not None and (lacking := [str(dates[place].day) for place in np.flatnonzero(np.isnan(final))]):
        warnings.append(
            f"some of the rows to add up are empty or absent on {first_few(lacking, 3)}, so the sum is missing there. "
            'If an absent row means no cases, set missing_rows = "zero" (--missing-rows zero).'
        )
    if reporters is not None:
        summed = pd.Series(reporters).groupby(keys).sum(min_count=1)
        reporters = np.array(summed.groupby(cell_places).last().reindex(range(len(dates))), np.float64)
    known = ~np.isnan(published.values)
    published = Publications(days[known], cell_places[known], published.values[known], published.increments)
    return Combined(dates, final, reporters, published if np.ptp(days) else None, warnings)


def _are_increments(published: Publications, heading: str) -> bool:
    """A total settles as it is revised, whereas the reports that add to a count dwindle."""
    by_date = pd.Series(published.values, published.places).dropna().groupby(level=0)
    last, before = by_date.nth(-1), by_date.nth(-2)
    if before.empty or not before.any():
        return False
    change = last[before.index].sum() / before.sum()
    if SETTLED[0] <= change <= SETTLED[1] and (last >= SETTLED[0] * by_date.max()[last.index]).mean() > 0.8:
        return False
    if change > SETTLED[1] and heading:
        raise InputError(
            f'a date has several rows, by "{heading}", and it is unclear how to read them. If each holds what was '
            f'added then, set report_date (--report-date "{heading}"). If each holds the count as it then stood, set '
            f'as_of (--as-of "{heading}").'
        )
    return True


def _reading_of_reports(increments: bool, heading: str) -> str:
    if not heading:
        return f"each column is read as {'what was added at' if increments else 'the count after'} that delay."
    if increments:
        return f'the rows of a date are added up, as reports that came in later. report_date = "{heading}" says so.'
    return f'the last row of each date by "{heading}" is read, as the count was revised. as_of = "{heading}" says so.'


def revisions(
    published: Publications, ends: list[datetime.date], cumulative: bool
) -> list[tuple[datetime.date, datetime.date, float]]:
    """Each date's first value and every change to it: when it was published, the date, and the new count."""
    found, before = [], np.full(len(ends), np.nan)
    for day, series in published.vintages(np.array([end.toordinal() for end in ends])):
        now = series.copy()
        if cumulative:
            now[~np.isnan(now)] = np.diff(now[~np.isnan(now)], prepend=0)
        as_of = datetime.date.fromordinal(day)
        found += [(as_of, ends[place], float(now[place])) for place in np.flatnonzero(~np.isnan(now) & (now != before))]
        before = now
    return found
