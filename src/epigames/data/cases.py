"""One series of case counts, rates or behaviour from a surveillance file."""

import datetime
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.data.entries import Entries, from_long, from_wide
from epigames.data.grid import read_grid
from epigames.data.numbers import decimal_mark, is_missing, to_number
from epigames.data.periods import find_periods
from epigames.data.table import find_table
from epigames.errors import InputError, located
from epigames.wording import first_few, number

_BEGINS = re.compile(r"(?i)(week|date|period).?(begin|start|commenc)|(begin|start).*(week|date)|week.?of$|w/c")
_ENDS = re.compile(r"(?i)(?<![a-z])end")


class Series(NamedTuple):
    dates: list[datetime.date]  # ascending and distinct; a period is named by its last day
    values: Array  # NaN where missing
    periods: NDArray[np.int64]  # the days that each value covers, ending on its date; 0 when unknown
    warnings: tuple[str, ...]


def read_cases(
    path: Path,
    *,
    value: str | None = None,
    where: Mapping[str, str] | None = None,
    cumulative: bool = False,
    date: str | None = None,
    date_order: str | None = None,
    week_starts: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    counts: bool = True,
) -> Series:
    """With `cumulative`, running totals become new counts. With `week_starts`, the file's dates begin their periods.

    Without `counts`, values may be negative, and 12% is 0.12.
    """
    with located(str(path)):
        if decimal not in (None, ".", ","):
            raise InputError(f'decimal is "{decimal}". Give "." or ",".')
        grid = read_grid(path, sheet)
        table = find_table(grid.cells)
        if table.wide and date is not None:
            raise InputError(f'its dates are headings, so there is no date column "{date}". Leave out date (--date).')
        if table.wide:
            entries = from_wide(table, value, where or {}, date_order)
        else:
            entries = from_long(table, value, where or {}, date, date_order)
        _refuse_mixed_units(entries)
        values = _numbers(entries, decimal or _decimal(entries, grid.decimal), counts)
    order = sorted(range(len(values)), key=entries.dates.__getitem__)
    values = values[order]
    dates, periods, doubts = find_periods([entries.dates[i] for i in order], week_starts)
    if not week_starts and entries.dates[0].unit == "day" and periods.max() > 1:
        doubts += [
            f'"{heading}" sounds like first days, but each date is taken as the last of its period. If so, set '
            "week_starts = true (--week-starts)."
            for heading in table.headings
            if _BEGINS.search(heading) and not any(_ENDS.search(other) for other in table.headings)
        ]
    warnings = entries.warnings if cumulative else entries.warnings + doubts
    if cumulative:
        known = np.flatnonzero(~np.isnan(values))
        values[known] = np.diff(values[known], prepend=0)
        periods[known] = [0, *np.diff([dates[i].toordinal() for i in known])]
    if counts:
        warnings += _count_warnings(dates, values, cumulative)
    return Series(dates, values, periods, tuple(f"{path.name}: {warning}" for warning in warnings))


def _refuse_mixed_units(entries: Entries) -> None:
    first = entries.dates[0].unit
    for i, when in enumerate(entries.dates):
        if when.unit != first:
            raise InputError(
                f"{entries.place(i)} is dated by {when.unit}, but {entries.place(0)} by {first}. Write all the dates "
                "in one way."
            )


def _decimal(entries: Entries, of_file: str | None) -> str:
    """The mark that the series itself shows, or else the cells around it, or else the kind of file."""
    around = [text for text in entries.neighbours if (to_number(text, ".") is None) != (to_number(text, ",") is None)]
    shown = {"," if to_number(text, ".") is None else "." for text in around}
    fallback = shown.pop() if len(shown) == 1 else of_file
    return decimal_mark([text.removesuffix("%").rstrip() for text in entries.texts], fallback)


def _numbers(entries: Entries, decimal: str, counts: bool) -> Array:
    parsed = {text: _number(text, decimal, counts) for text in set(entries.texts)}
    if bad := [i for i, text in enumerate(entries.texts) if parsed[text] is None]:
        text = entries.texts[bad[0]]
        cause, remedy = "is not a number", "Correct it, or leave the cell empty if the value is missing"
        if _number(text, decimal, counts=False) is not None:
            cause, remedy = "is not a count", "Choose a column of counts, or read behaviour with --no-counts"
        elif _number(text, "." if decimal == "," else ",", counts) is not None:
            cause, remedy = (
                f'is not a number with "{decimal}" as the decimal mark',
                "Correct it, or decimal (--decimal)",
            )
        more = f" ({len(bad):,} cells cannot be read)" if len(bad) > 1 else ""
        raise InputError(f'{entries.place(bad[0])} holds "{text}", which {cause}{more}. {remedy}.')
    values = np.array([parsed[text] for text in entries.texts], dtype=float)
    if np.isnan(values).all():
        raise InputError(f"every value is missing, from {entries.place(0)} on. Choose another series.")
    signed = np.array([text.endswith("%") for text in entries.texts])
    if signed.any() and (bare := ~signed & (np.abs(values) > 0)).any():
        i = int(bare.argmax())
        raise InputError(
            f'{entries.place(i)} holds "{entries.texts[i]}", but other values have a percent sign. Write all of them '
            "in one way."
        )
    return values


def _number(text: str, decimal: str, counts: bool) -> float | None:
    if is_missing(text):
        return math.nan
    percent = not counts and text.endswith("%")
    found = to_number(text[:-1].rstrip() if percent else text, decimal)
    if found is None or math.isinf(found):
        return None
    return found / 100 if percent else found


def _count_warnings(dates: list[datetime.date], values: Array, cumulative: bool) -> list[str]:
    warnings = []
    below = np.flatnonzero(values < 0)
    if len(below) and cumulative:
        falls = first_few([f"by {number(-values[i], 12)} on {dates[i]}" for i in below], 5)
        warnings.append(f"the cumulative count falls {falls}. Each fall is kept, as a negative count.")
    elif len(below):
        found = first_few([f"{number(values[i], 12)} on {dates[i]}" for i in below], 5)
        warnings.append(f"some counts are negative: {found}. They are kept as they are.")
    known = values[~np.isnan(values)]
    rises, drops = (np.diff(known) > 0).sum(), (np.diff(known) < 0).sum()
    if not cumulative and rises >= 4 and drops <= rises / 10 and known[-1] >= 0.9 * known.max() > 0:
        warnings.append(
            f"the values {'hardly ever' if drops else 'never'} fall, so they look cumulative. If they are running "
            "totals, set cumulative = true (--cumulative)."
        )
    if not known.any():
        warnings.append("every value is zero. Check that this is the series you want.")
    return warnings
