"""From a series' cells to its values, their periods, and the warnings about them."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.calendar.dates import When
from epigames.data.calendar.headings import names_weeks
from epigames.data.surveillance import gaps, totals
from epigames.data.surveillance.combining import Combined, Vintage, combine, revisions
from epigames.data.surveillance.entries import Entries
from epigames.data.surveillance.headings import (
    names_averages,
    names_rates,
    names_running_totals,
    names_shares,
    summed_days,
)
from epigames.data.surveillance.options import Options
from epigames.data.surveillance.periods import (
    Periods,
    check_schedule,
    find_periods,
    first_day_warnings,
    without_overlaps,
)
from epigames.data.surveillance.roles import NONE
from epigames.data.surveillance.values import WHOLE_TOLERANCE, Notation, find_decimal, read_values, without_marks
from epigames.errors import InputError
from epigames.wording import first_few, number

_MOST_DATES = 5  # that a warning lists


class Series(NamedTuple):
    """One series as it was read."""

    dates: list[datetime.date]  # ascending and distinct; a period is named by its last day
    values: Array  # NaN where missing
    periods: NDArray[np.int64]  # the days that each value covers, ending on its date; 0 when unknown
    warnings: tuple[str, ...]
    rows: list[totals.Row]  # for a model: the known values of known periods, added up across wrong totals
    heading: str  # of the values, with a % if they have one
    vintages: list[Vintage]
    reporters: list[tuple[datetime.date, float]]  # how many hospitals each of the rows is from
    is_whole: bool  # whether the values are whole numbers, but for those that are withheld


class _Numbers(NamedTuple):
    """A series' entries as numbers, one for each date."""

    combined: Combined
    heading: str  # of the values, with a % if they have one
    is_whole: bool


def series_of(entries: Entries, options: Options, file_decimal: str | None) -> Series:
    """Turn a series' cells into values with periods. `file_decimal` is the mark that the kind of file suggests."""
    combined, heading, is_whole = _as_numbers(entries, options, file_decimal)
    dates = combined.dates
    values = combined.values
    warnings = combined.warnings
    is_weekly = options.week_starts or options.week_ends or names_weeks(entries.date_heading)
    periods = find_periods(dates, starts=options.week_starts, weekly=is_weekly)

    vintages = revisions(combined.publications, periods.ends, options.cumulative) if combined.publications else []
    factor = _to_sums(options, periods, heading)
    if factor > 1:
        vintages = [vintage._replace(value=vintage.value * factor) for vintage in vintages]
        is_whole = True
    reporters = _reporters(periods.ends, combined.reporters, entries.reporters_heading, warnings)

    if options.is_level:
        periods = periods._replace(lengths=np.ones(len(dates), np.int64))
    else:
        if dates[0].unit == "day" and not options.week_starts and not options.week_ends:
            warnings += first_day_warnings(periods, entries.date_heading, entries.value_heading)
        periods, values = _new_counts(dates, periods, values, heading, options, warnings)

    rows = _usable_rows(periods, values)
    if options.counts and not options.is_level:
        mended = totals.mend(rows, options.cumulative)
        rows = mended.rows
        warnings += _total_warnings(periods.ends, values, mended, options.cumulative)
        warnings += _count_warnings(values, periods.unit, entries.value_heading, options.cumulative)
    if options.strict and options.counts and rows and rows[-1].end < periods.ends[-1]:
        warnings.append(f"its rows after {rows[-1].end} have no count, so that is taken as its last date.")

    kept = {row.end for row in rows}
    return Series(
        dates=periods.ends,
        values=values,
        periods=periods.lengths,
        warnings=tuple(warnings),
        rows=rows,
        heading=heading,
        vintages=[vintage for vintage in vintages if vintage.date in kept],
        reporters=reporters,
        is_whole=is_whole,
    )


def _as_numbers(entries: Entries, options: Options, file_decimal: str | None) -> _Numbers:
    if marks := options.missing:
        entries = without_marks(entries, [marks] if isinstance(marks, str) else list(map(str, marks)))
    heading = entries.value_heading
    if options.strict and options.counts and any(text.endswith("%") for text in entries.texts):
        heading = f"{heading} %"
        entries = entries._replace(texts=[text.rstrip("% ") for text in entries.texts])
    if options.add_up and (names_rates(heading) or names_shares(heading)):
        raise InputError(f'"{heading}" sounds like rates or shares, which cannot be added up. Choose counts.')
    fills_small = options.strict or bool(options.add_up)
    decimal = options.decimal or find_decimal(entries, file_decimal)
    notation = Notation(decimal, counts=options.counts, percent=bool(options.percent))
    values, warnings = read_values(entries, notation._replace(fills_small=fills_small))
    stated = np.array([notation.read(text) for text in set(entries.texts)], dtype=float)
    is_whole = not (np.abs(stated - np.round(stated)) > WHOLE_TOLERANCE).any()
    reporters = None
    if entries.reporters and not names_shares(heading) and not names_rates(heading):
        read = notation._replace(counts=False).read
        reporters = np.array([read(text) for text in entries.reporters], dtype=float)
    combined = combine(entries, values, reporters, absent_is_zero=options.missing_rows == "zero")
    combined = combined._replace(warnings=entries.warnings + warnings + combined.warnings)
    return _Numbers(combined, heading, is_whole)


def _usable_rows(periods: Periods, values: Array) -> list[totals.Row]:
    """The rows whose value and length are both known."""
    every = map(totals.Row, periods.ends, values.tolist(), periods.lengths.tolist())
    return [row for row in every if row.days and not math.isnan(row.value)]


def _reporters(
    ends: list[datetime.date], reporters: Array | None, heading: str, warnings: list[str]
) -> list[tuple[datetime.date, float]]:
    """Each date with how many reported, or nothing if as many always report. Adds to `warnings`."""
    if reporters is None or np.isnan(reporters).all() or np.nanmin(reporters) == np.nanmax(reporters):
        return []
    warnings.append(
        f'"{heading}" goes from {np.nanmin(reporters):g} to {np.nanmax(reporters):g}. A scenario scales each count to '
        f'the most that have lately reported. To stop that, set reporting = "{NONE}" (--reporting {NONE}).'
    )
    return [(end, count) for end, count in zip(ends, reporters.tolist(), strict=True) if count >= 0]


def _rolling_days(options: Options, periods: Periods, heading: str) -> int:
    """The days that each value sums. Only a scenario takes them from the heading: `read` prints every row."""
    is_named = options.strict and options.counts and periods.unit == "day" and not options.is_level
    return options.rolling or (summed_days(heading) if is_named else None) or 1


def _to_sums(options: Options, periods: Periods, heading: str) -> int:
    """The factor that turns a rolling average into its sum."""
    return _rolling_days(options, periods, heading) if names_averages(heading) and not names_shares(heading) else 1


def _new_counts(
    dates: Sequence[When], periods: Periods, values: Array, heading: str, options: Options, warnings: list[str]
) -> tuple[Periods, Array]:
    """Periods that do not overlap, each with what was new in it. Adds to `warnings`."""
    if options.cumulative:
        known = ~np.isnan(values)
        values[known] = np.diff(values[known], prepend=0)
    if options.cumulative or options.missing_rows == "carried":
        return gaps.since_last_value(periods, values), values
    if options.rolling is None and options.counts and periods.unit == "day" and (named := summed_days(heading)):
        is_average = names_averages(heading)
        what = "an average" if is_average else "a sum"
        times = f", times {named}" if is_average else ""
        warnings.append(
            f'"{heading}" sounds like {what} over {named} days, so a scenario uses only every {named}th value{times}. '
            "If each is one day's own count, set rolling = 1 (--rolling 1)."
        )
    summed = _rolling_days(options, periods, heading)
    if summed > 1:
        return without_overlaps(periods, values * _to_sums(options, periods, heading), summed)
    if options.missing_rows is None:
        warnings += _gap_warnings(periods, values, options.strict) if options.counts else periods.gap_warnings
    if options.missing_rows == "zero":
        periods, values = gaps.with_zeros(periods, values)
    if options.counts:
        periods, off_schedule = check_schedule([when.day for when in dates], periods, values)
        warnings += off_schedule
    return periods, values


def _gap_warnings(periods: Periods, values: Array, strict: bool) -> list[str]:
    """The warnings about gaps of which the user has said nothing. If `strict`, a strong doubt is an error."""
    doubt = gaps.find_doubt(periods, values)
    if doubt and doubt.strong and strict:
        raise InputError(doubt.text)
    return [doubt.text] if doubt else periods.gap_warnings


def _total_warnings(dates: list[datetime.date], values: Array, mended: totals.Mended, cumulative: bool) -> list[str]:
    """The warnings about negative counts, and about the totals that were mended."""
    warnings = []
    below = np.flatnonzero(values < 0)
    if len(below) and cumulative:
        falls = first_few([f"by {number(-values[i], 12)} on {dates[i]}" for i in below], _MOST_DATES)
        warnings.append(f"the cumulative count falls {falls}. Each fall is kept, as a negative count.")
    elif len(below):
        found = first_few([f"{number(values[i], 12)} on {dates[i]}" for i in below], _MOST_DATES)
        warnings.append(f"some counts are negative: {found}. They are kept as they are.")
    if mended.reversals:
        reversals = first_few([str(date) for date in mended.reversals], _MOST_DATES)
        warnings.append(
            f"what is reported for {reversals} is later reversed. A scenario adds those counts to the next, as one "
            "longer period."
        )
    if mended.repeats:
        repeats = first_few([str(date) for date in mended.repeats], _MOST_DATES)
        warnings.append(
            f"the total repeats on {repeats}, as if it was not updated. A scenario takes it as missing, and not as "
            "zero new cases."
        )
    return warnings


def _count_warnings(values: Array, unit: str, heading: str, cumulative: bool) -> list[str]:
    """A warning if the counts are all zero, or look like running totals."""
    known = values[~np.isnan(values)]
    if not known.any():
        return ["every value is zero. Check that this is the series you want."]
    if not cumulative and totals.look_cumulative(known, unit == "day", names_running_totals(heading)):
        return [
            f"the values {'hardly ever' if (np.diff(known) < 0).any() else 'never'} fall, so they look cumulative. If "
            "they are running totals, set cumulative = true (--cumulative)."
        ]
    return []
