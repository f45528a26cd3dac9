"""One series of case counts, rates or behaviour from a surveillance file."""

import datetime
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.calendar.dates import When
from epigames.data.calendar.weeks import SYSTEMS
from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid
from epigames.data.files.workbook import FORMULA
from epigames.data.surveillance import gaps, totals
from epigames.data.surveillance.combining import Combined, combine, revisions
from epigames.data.surveillance.entries import Dating, Entries, LongTable, from_wide
from epigames.data.surveillance.headings import (
    names_averages,
    names_rates,
    names_running_totals,
    names_shares,
    names_weeks,
    summed_days,
)
from epigames.data.surveillance.periods import (
    Periods,
    check_schedule,
    find_periods,
    first_day_warnings,
    without_overlaps,
)
from epigames.data.surveillance.roles import NONE, Wanted
from epigames.data.surveillance.table import distinct, find_table
from epigames.data.surveillance.values import Notation, find_decimal, read_values, without_marks
from epigames.errors import InputError, located
from epigames.wording import first_few, number, quoted


class Options(NamedTuple):
    """The first ones are those of `epigames.read_cases`."""

    value: str | None = None
    where: Mapping[str, str] | None = None
    cumulative: bool = False
    date: str | None = None
    date_order: str | None = None
    week_starts: bool = False
    week_ends: bool | None = None
    week_system: str | None = None
    missing_rows: str | None = None
    missing: Sequence[str | float] | None = None
    percent: bool | None = None
    sheet: str | None = None
    decimal: str | None = None
    counts: bool = True
    add_up: bool | None = None
    line_list: bool | None = None
    rolling: int | None = None
    as_of: str | None = None
    report_date: str | None = None
    reporting: str | None = None
    # For a scenario
    strict: bool = False  # what would bias a result is an error, and a withheld small count is filled in
    is_level: bool = False  # each value holds on its date, and covers no period
    plain_names: tuple[str, ...] = ()  # a column with just such a heading holds the values


class Series(NamedTuple):
    dates: list[datetime.date]  # ascending and distinct; a period is named by its last day
    values: Array  # NaN where missing
    periods: NDArray[np.int64]  # the days that each value covers, ending on its date; 0 when unknown
    warnings: tuple[str, ...]
    rows: list[totals.Row]  # for a model: the known values of known periods, added up across wrong totals
    heading: str  # of the values, with a % if they have one
    vintages: list[tuple[datetime.date, datetime.date, float]]  # as `combining.revisions` gives them
    reporters: list[tuple[datetime.date, float]]  # how many hospitals each of the rows is from
    is_whole: bool  # whether the values are whole numbers, but for those that are withheld


def read_cases(path: Path, **options: Any) -> Series:
    """The options are those of `Options`."""
    return CountsFile(path, Options(**options)).series()


class CountsFile:
    """A file that has been read once, from which each region's series can be taken."""

    def __init__(self, path: Path, options: Options, region_column: str | None = None) -> None:
        self.path = path
        self.options = options = options._replace(counts=options.counts and not options.percent)
        self.where = {str(name): str(text) for name, text in (options.where or {}).items()}
        with reading(path):
            _check_options(options)
            self.grid = read_grid(path, options.sheet, keep_formulas=True)
            self.dating = Dating(options.date_order, options.week_system, self.grid.from_1904)
            with self._blaming_formulas():
                self.table = find_table(self.grid.cells)
                self.wanted = _wanted(options, self.where | self._any_region(region_column))
                self.long = None if self.table.wide else LongTable(self.table, self.wanted, self.dating)

    def _any_region(self, column: str | None) -> dict[str, str]:
        if column is None:
            return {}
        with located("regions"):
            return {column: self.regions(column)[0]}

    def regions(self, column: str) -> list[str]:
        return distinct(self.table.where(self.where)[self.table.column(column)])

    @contextmanager
    def _blaming_formulas(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{error}\n{self.grid.formulas}" if self.grid.formulas else str(error)) from None

    def series(self, region: Mapping[str, str] | None = None) -> Series:
        with reading(self.path):
            found = _series(self._entries(self.where | dict(region or {})), self.options, self.grid.decimal)
        return found._replace(warnings=tuple(f"{self.path.name}: {warning}" for warning in found.warnings))

    def _entries(self, where: Mapping[str, str]) -> Entries:
        table = self.table
        with self._blaming_formulas():
            entries = self.long.entries(where) if self.long else from_wide(table, self.wanted, where, self.dating)
        if self.grid.formulas:
            # A formula does no harm in a total, or in a column that neither picks the rows nor may be the series.
            formulas = (table.cells == FORMULA).sum()
            rivals = self.options.value is None and not table.wide and (formulas > 1).any()
            if rivals or FORMULA in (*entries.texts, *table.headings) or any(formulas[table.column(n)] for n in where):
                raise InputError(self.grid.formulas)
        first = entries.dates[0].unit
        for i, when in enumerate(entries.dates):
            if when.unit != first:
                raise InputError(
                    f"{entries.place(i)} is dated by {when.unit}, but {entries.place(0)} by {first}. Write all the "
                    "dates in one way."
                )
        return entries


def _wanted(options: Options, where: Mapping[str, str]) -> Wanted:
    def name(column: object) -> str | None:
        return None if column is None else str(column)

    return Wanted(
        value=name(options.value),
        where=where,
        date=name(options.date),
        week_system=options.week_system,
        add_up=bool(options.add_up),
        line_list=False if options.is_level else options.line_list,
        as_of=name(options.as_of),
        report_date=name(options.report_date),
        reporting=name(options.reporting),
        counts=options.counts,
        plain_names=options.plain_names,
    )


def _check_options(options: Options) -> None:
    _check_choice("decimal", options.decimal, (".", ","))
    _check_choice("week_system", options.week_system, SYSTEMS)
    _check_choice("missing_rows", options.missing_rows, gaps.MEANINGS)
    if options.week_starts and options.week_ends:
        raise InputError("week_starts and week_ends are both set. Keep one.")
    if options.rolling is not None and not (isinstance(options.rolling, int) and options.rolling >= 1):
        raise InputError(f"rolling is {options.rolling}. Give the days that each value sums, such as 7.")
    if options.cumulative and (options.is_level or options.line_list or (options.rolling or 1) > 1):
        raise InputError(
            "cumulative is set, but a census, a line list or a rolling sum is no running total. Remove it."
        )


def _combined(entries: Entries, options: Options, file_decimal: str | None) -> tuple[Combined, str, bool]:
    """With the values' heading, and whether they are whole numbers."""
    if marks := options.missing:
        entries = without_marks(entries, [marks] if isinstance(marks, str) else list(map(str, marks)))
    heading = entries.value_heading
    if options.strict and options.counts and any(text.endswith("%") for text in entries.texts):
        heading, entries = f"{heading} %", entries._replace(texts=[text.rstrip("% ") for text in entries.texts])
    if options.add_up and (names_rates(heading) or names_shares(heading)):
        raise InputError(f'"{heading}" sounds like rates or shares, which cannot be added up. Choose counts.')
    fills_small = options.strict or bool(options.add_up)
    notation = Notation(options.decimal or find_decimal(entries, file_decimal), options.counts, bool(options.percent))
    values, warnings = read_values(entries, notation._replace(fills_small=fills_small))
    stated = np.array([notation.read(text) for text in set(entries.texts)], dtype=float)
    is_whole = not (np.abs(stated - np.round(stated)) > 1e-6).any()
    reporters = None
    if entries.reporters and not names_shares(heading) and not names_rates(heading):
        read = notation._replace(counts=False).read
        reporters = np.array([read(text) for text in entries.reporters], dtype=float)
    combined = combine(entries, values, reporters, options.missing_rows == "zero")
    return combined._replace(warnings=entries.warnings + warnings + combined.warnings), heading, is_whole


def _series(entries: Entries, options: Options, file_decimal: str | None) -> Series:
    combined, heading, is_whole = _combined(entries, options, file_decimal)
    dates, values, warnings = combined.dates, combined.values, combined.warnings
    is_weekly = options.week_starts or options.week_ends or names_weeks(entries.date_heading)
    periods = find_periods(dates, options.week_starts, is_weekly)
    vintages = revisions(combined.publications, periods.ends, options.cumulative) if combined.publications else []
    if (days := _to_sums(options, periods, heading)) > 1:
        vintages = [(published, date, value * days) for published, date, value in vintages]
        is_whole = True
    reporters = _reporters(periods.ends, combined.reporters, entries.reporters_heading, warnings)
    if options.is_level:
        periods = periods._replace(lengths=np.ones(len(dates), np.int64))
    else:
        if dates[0].unit == "day" and not options.week_starts and not options.week_ends:
            warnings += first_day_warnings(periods, entries.date_heading, entries.value_heading)
        periods, values = _new_counts(dates, periods, values, heading, options, warnings)
    every = zip(periods.ends, values.tolist(), periods.lengths.tolist(), strict=True)
    rows = [row for row in every if row[2] and not math.isnan(row[1])]
    if options.counts and not options.is_level:
        mended = totals.mend(rows, options.cumulative)
        rows = mended.rows
        warnings += _total_warnings(periods.ends, values, mended, options.cumulative)
        warnings += _count_warnings(values, periods.unit, entries.value_heading, options.cumulative)
    if options.strict and options.counts and rows and rows[-1][0] < periods.ends[-1]:
        warnings.append(f"its rows after {rows[-1][0]} have no count, so that is taken as its last date.")
    kept = {date for date, _, _ in rows}
    vintages = [each for each in vintages if each[1] in kept]
    return Series(periods.ends, values, periods.lengths, tuple(warnings), rows, heading, vintages, reporters, is_whole)


def _reporters(
    ends: list[datetime.date], reporters: Array | None, heading: str, warnings: list[str]
) -> list[tuple[datetime.date, float]]:
    """Empty if as many always report."""
    if reporters is None or np.isnan(reporters).all() or np.nanmin(reporters) == np.nanmax(reporters):
        return []
    warnings.append(
        f'"{heading}" goes from {np.nanmin(reporters):g} to {np.nanmax(reporters):g}. A scenario scales each count to '
        f'the most that have lately reported. To stop that, set reporting = "{NONE}" (--reporting {NONE}).'
    )
    return [(end, count) for end, count in zip(ends, reporters.tolist(), strict=True) if count >= 0]


def _rolling_days(options: Options, periods: Periods, heading: str) -> int:
    """Only a scenario takes them from the heading, as `read` prints every row."""
    is_named = options.strict and options.counts and periods.unit == "day" and not options.is_level
    return options.rolling or (summed_days(heading) if is_named else None) or 1


def _to_sums(options: Options, periods: Periods, heading: str) -> int:
    """The factor that turns a rolling average into its sum."""
    return _rolling_days(options, periods, heading) if names_averages(heading) and not names_shares(heading) else 1


def _new_counts(
    dates: Sequence[When], periods: Periods, values: Array, heading: str, options: Options, warnings: list[str]
) -> tuple[Periods, Array]:
    """Periods that do not overlap, each with what was new in it."""
    if options.cumulative:
        known = ~np.isnan(values)
        values[known] = np.diff(values[known], prepend=0)
    if options.cumulative or options.missing_rows == "carried":
        return gaps.since_last_value(periods, values), values
    if options.rolling is None and options.counts and periods.unit == "day" and (named := summed_days(heading)):
        what, times = ("an average", f", times {named}") if names_averages(heading) else ("a sum", "")
        warnings.append(
            f'"{heading}" sounds like {what} over {named} days, so a scenario uses only every {named}th value{times}. '
            "If each is one day's own count, set rolling = 1 (--rolling 1)."
        )
    if (summed := _rolling_days(options, periods, heading)) > 1:
        return without_overlaps(periods, values * _to_sums(options, periods, heading), summed)
    if options.missing_rows is None:
        warnings += _gap_warnings(periods, values, options.strict) if options.counts else periods.gap_warnings
    if options.missing_rows == "zero":
        periods, values = gaps.with_zeros(periods, values)
    if options.counts:
        periods, off_schedule = check_schedule([when.day for when in dates], periods, values)
        warnings += off_schedule
    return periods, values


def _check_choice(key: str, given: str | None, choices: Collection[str]) -> None:
    if given is not None and given not in choices:
        raise InputError(f'{key} is "{given}". Give {quoted(choices, "or")}.')


def _gap_warnings(periods: Periods, values: Array, strict: bool) -> list[str]:
    doubt = gaps.find_doubt(periods, values)
    if doubt and doubt.strong and strict:
        raise InputError(doubt.text)
    return [doubt.text] if doubt else periods.gap_warnings


def _total_warnings(dates: list[datetime.date], values: Array, mended: totals.Mended, cumulative: bool) -> list[str]:
    warnings = []
    below = np.flatnonzero(values < 0)
    if len(below) and cumulative:
        falls = first_few([f"by {number(-values[i], 12)} on {dates[i]}" for i in below], 5)
        warnings.append(f"the cumulative count falls {falls}. Each fall is kept, as a negative count.")
    elif len(below):
        found = first_few([f"{number(values[i], 12)} on {dates[i]}" for i in below], 5)
        warnings.append(f"some counts are negative: {found}. They are kept as they are.")
    if mended.reversals:
        warnings.append(
            f"what is reported for {first_few(list(map(str, mended.reversals)), 5)} is later reversed. A scenario adds "
            "those counts to the next, as one longer period."
        )
    if mended.repeats:
        warnings.append(
            f"the total repeats on {first_few(list(map(str, mended.repeats)), 5)}, as if it was not updated. A "
            "scenario takes it as missing, and not as zero new cases."
        )
    return warnings


def _count_warnings(values: Array, unit: str, heading: str, cumulative: bool) -> list[str]:
    known = values[~np.isnan(values)]
    if not known.any():
        return ["every value is zero. Check that this is the series you want."]
    if not cumulative and totals.look_cumulative(known, unit == "day", names_running_totals(heading)):
        return [
            f"the values {'hardly ever' if (np.diff(known) < 0).any() else 'never'} fall, so they look cumulative. If "
            "they are running totals, set cumulative = true (--cumulative)."
        ]
    return []
