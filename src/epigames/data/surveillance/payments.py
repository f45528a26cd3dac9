"""A file of the rewards that were paid: a column for each strategy, or the columns `strategy` and `reward`."""

import datetime
import math
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from epigames.data.calendar.dates import Calendar, read_dates
from epigames.data.files.finding import reading
from epigames.data.files.grid import read_grid
from epigames.data.files.numbers import decimal_mark, is_number, to_number
from epigames.data.files.provenance import warn
from epigames.data.files.text import folded
from epigames.data.surveillance.date_columns import date_columns, joined
from epigames.data.surveillance.table import Table, find_table, in_quotes
from epigames.errors import InputError
from epigames.wording import first_few

Rewards = dict[datetime.date, dict[str, float]]

_MONEY = re.compile(r"[$€£¥₹]\s*([-−\d.,][\d.,'’\s]*)|([-−\d.,][\d.,'’\s]*?)\s*[$€£¥₹]")
_UNIT = re.compile(r"\s*[(\[](in )?[$€£¥₹]\s*((/|per |a )[^)\]]*)?[)\]]$")  # as in: masks ($ per day)
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt|average|mean)\b")
_EMPTY = ("", "-", "–", "—")  # a spreadsheet's accounting format shows zero as a dash


class _Entry(NamedTuple):
    """One cell that may hold a reward."""

    row: int
    strategy: str
    text: str


def read_rewards(
    path: Path, order: str | None, sheet: str | None, decimal: str | None, date: str | None = None
) -> Rewards:
    """Read the rewards, by the date from which they were paid. An empty cell means that nothing was."""
    with reading(path):
        grid = read_grid(path, sheet)
        table = find_table(_without_currency(grid.cells))
        if table.wide or not any(table.headings):
            raise InputError("give a row of headings, a column of dates, and a column for each strategy.")
        table = table._replace(headings=[_UNIT.sub("", heading) for heading in table.headings])
        dated = date_columns(table, date, taken=[], week_system=None)
        days = _days(table, dated, order, Calendar(from_1904=grid.from_1904))
        entries = _entries(table._replace(cells=table.cells.loc[list(days)]), dated, path.name)
        mark = decimal or decimal_mark([entry.text for entry in entries], grid.decimal)
        found: Rewards = {day: {} for day in sorted(set(days.values()))}
        spellings: dict[str, str] = {}
        for row, name, text in entries:
            name = spellings.setdefault(folded(name), name)
            if text in _EMPTY:
                continue
            reward = to_number(text, mark)
            if reward is None or not 0 <= reward < math.inf:
                raise InputError(f'row {row}: "{text}" is not a reward for "{name}". Give a number, 0 or more.')
            if found[days[row]].setdefault(name, reward) != reward:
                raise InputError(f'row {row}: "{name}" has two rewards from {days[row]}. Keep one.')
    _warn_of_lapses(found, path.name)
    for row, name, _ in entries:
        found[days[row]].setdefault(spellings[folded(name)], 0.0)
    return found


def _without_currency(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells, with each sum of money as a bare number."""

    def bare(text: str) -> str:
        found = _MONEY.fullmatch(text)
        return (found[1] or found[2]).strip() if found else text

    return cells.astype(object).map(bare).astype("category")


def _days(table: Table, dated: list[int], order: str | None, calendar: Calendar) -> dict[int, datetime.date]:
    """Each row's day, leaving out the rows of units, totals, notes and repeated headings."""
    written = (table.cells[dated[0]] if len(dated) == 1 else joined(table.cells, dated)).astype(str)
    known = read_dates(list(written.unique()), order, lambda text: f"row {written.eq(text).idxmax()}", using=calendar)
    days = {}
    for row, *texts in table.cells.itertuples():
        text = written[row]
        when = known.get(text)
        if when and when.unit == "day":
            days[row] = when.day
            continue
        begins_with_digit = text[:1].isdigit()
        is_total = not begins_with_digit and any(_TOTAL.match(folded(cell)) for cell in texts[:2])
        if not is_total and (when or begins_with_digit or any(map(is_number, texts))):
            fault = f'"{text}" is not a day' if text else "it has no date"
            raise InputError(f"row {row}: {fault}. Give the first day of the payment, such as 2027-01-31.")
    if not days:
        raise InputError("no row has a date. Give the first day of each payment, such as 2027-01-31.")
    return days


def _entries(table: Table, dated: list[int], file: str) -> list[_Entry]:
    """Every cell of rewards with its strategy, from either layout. `dated` are the columns of the dates."""
    rows = {row: texts for row, *texts in table.cells.itertuples()}
    _refuse_unheaded_numbers(table, rows, dated)
    named = {folded(heading): place for place, heading in enumerate(table.headings)}
    if {"strategy", "reward"} <= named.keys():
        return [_named_entry(row, texts, named) for row, texts in rows.items()]
    columns = _strategy_columns(table, rows, dated, file)
    return [_Entry(row, table.headings[place], texts[place]) for row, texts in rows.items() for place in columns]


def _refuse_unheaded_numbers(table: Table, rows: dict[int, list[str]], dated: list[int]) -> None:
    """Refuse a number under no heading, which may be half of a split one. Row numbers may have the first column."""
    for place in range(1, len(table.headings)):
        for row, texts in rows.items():
            if place not in dated and not table.headings[place] and is_number(texts[place]):
                raise InputError(
                    f'row {row}: "{texts[place]}" is under no heading. Name its strategy or, if a decimal comma has '
                    "split a number, use a point."
                )


def _named_entry(row: int, texts: list[str], named: dict[str, int]) -> _Entry:
    """The entry of a row that names its strategy, and perhaps its group. `named` has each heading's column."""
    strategy = texts[named["strategy"]]
    reward = texts[named["reward"]]
    if not strategy or not reward:
        raise InputError(f"row {row}: it has no {'reward' if strategy else 'strategy'}. Fill it in.")
    group = texts[named["group"]] if "group" in named else ""
    return _Entry(row, f"{group}:{strategy}" if group else strategy, reward)


def _strategy_columns(table: Table, rows: dict[int, list[str]], dated: list[int], file: str) -> list[int]:
    """The columns that each hold one strategy's rewards. Columns of notes are left out, with a warning."""

    def holds_notes(place: int) -> bool:
        written = [texts[place] for texts in rows.values() if texts[place] not in _EMPTY]
        return bool(written) and not any(text[0].isdigit() or is_number(text) for text in written)

    headed = [place for place in table.others() if place not in dated and table.headings[place]]
    notes = [place for place in headed if holds_notes(place)]
    if len(notes) == len(headed):
        raise InputError('no column holds rewards. Give a column for each strategy, or "strategy" and "reward".')
    if notes:
        left_out = in_quotes([table.headings[place] for place in notes], most=5)
        warn(f"{file}: columns that hold no numbers are left out: {left_out}.")
    return [place for place in headed if place not in notes]


def _warn_of_lapses(found: Rewards, file: str) -> None:
    """Warn of rewards that a later date omits. Someone who lists only the changes expects them to go on."""
    lapses = [
        f'"{name}" from {day}'
        for (_, before), (day, now) in pairwise(found.items())
        for name, reward in before.items()
        if reward and name not in now
    ]
    if lapses:
        warn(
            f"{file}: no reward is given for {first_few(lapses, most=3)}, so none is taken to be paid. If it went on, "
            "repeat it on each date. If it stopped, write 0."
        )
