"""One series out of a long or a wide table: each date with its cell."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.dates import When, is_date, read_dates, to_date
from epigames.data.numbers import is_number
from epigames.data.table import DATE_HEADING, DATE_LIKE, SAMPLE, Table, distinct, folded, in_quotes
from epigames.errors import InputError

_WEEK = r"(iso|epi|mmwr)?[ _]?week|(kalender|melde)?woche|kw|semaine|semana"
_PARTS = {
    "year": r"(iso|epi|mmwr)?[ _]?year|yr|(melde)?jahr|année|annee|año|ano|anno",
    "month": r"month|monat|mois|mes|mês|mese",
    "day": r"day|tag|jour|día|dia|giorno",
    "week": _WEEK,
}
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt|insgesamt)\b")
_FORMS = "Write dates as 2021-01-31, 31/01/2021, 1/31/21, 31 Jan 2021, 2021-W04 or 2021-01"


class Entries(NamedTuple):
    dates: list[When]  # distinct, in the file's order
    texts: list[str]
    place: Callable[[int], str]  # where in the file an entry is
    neighbours: list[str]  # other cells, which may show the decimal mark
    warnings: list[str]


def from_wide(table: Table, value: str | None, where: Mapping[str, str], order: str | None) -> Entries:
    if value is not None:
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

    weeks = any(re.fullmatch(r"\d{4}-(1[3-9]|[2-5]\d)", text) for text in headings)
    known = read_dates(headings, order, column, weeks)
    seen: dict[When, int] = {}
    for place, text in zip(places, headings, strict=True):
        if text not in known:
            raise InputError(f'{column(text)} is headed "{text}", which is not a date{_in(order)}. {_FORMS}.')
        if (earlier := seen.setdefault(known[text], place)) != place:
            raise InputError(f'columns {earlier + 1} and {place + 1} are both for "{text}". Keep one for each date.')
    rows = table.where(where)
    if len(rows) > 1 and (filled := (rows[places].to_numpy() != "").any(axis=1)).any():
        rows = rows[filled]  # without the notes
    if len(rows) > 1:
        raise _several(table, rows, table.others(), "its dates are headings, and")
    sample = table.cells.iloc[:SAMPLE].to_numpy(dtype=object)
    cells = rows.to_numpy(dtype=object)[0]
    _refuse_spill(table, rows)
    return Entries(
        list(seen),
        list(cells[places]),
        lambda i: f'row {rows.index[0]}, column "{headings[i]}"',
        list(set(sample.ravel())),
        [],
    )


def from_long(
    table: Table, value: str | None, where: Mapping[str, str], date: str | None, order: str | None
) -> Entries:
    filters = [table.column(name) for name in where]
    chosen = [] if value is None else [table.column(value)]
    parts = _date_columns(table, date, filters + chosen)
    dating = list(parts.values())
    if set(chosen) & set(dating):
        raise InputError(f'"{value}" holds the dates. Name a column of numbers with value (--value).')
    written = table.cells[dating[0]] if len(parts) == 1 else _joined(table.cells, parts)
    weeks = bool(re.search(_WEEK, folded(table.headings[dating[0]])))
    known = read_dates(distinct(written), order, lambda text: f"row {(written == text).idxmax()}", weeks)
    rows = table.where(where)
    column = chosen[0] if chosen else _value_column(table, dating + filters)
    written = written.loc[rows.index] if where else written
    dated = written.isin(list(known))
    warnings = _check_undated(rows[~dated], written[~dated], column, order)
    rows, written = rows[dated], written[dated]
    if rows.empty:
        raise InputError(f"no row has a date in {table.names(dating)}. Name the column of dates with date (--date).")
    ordinals = np.array([known[text].day.toordinal() if text in known else 0 for text in written.cat.categories])
    days = pd.Series(ordinals[written.cat.codes], index=rows.index)
    if (repeated := days.duplicated()).any():
        row = days.index[int(repeated.argmax())]
        keys = [place for place in range(len(table.headings)) if place not in (*dating, column)]
        raise _several(table, rows[days == days[row]], keys, f'for the date "{written[row]}",')
    _refuse_spill(table, rows)
    if "week" in parts or any(known[text].unit == "week" and "w" not in text.lower() for text in written):
        warnings.append("the weeks are read as ISO weeks, Monday to Sunday. If yours differ, give dates instead.")
    sample = table.cells.iloc[:SAMPLE].drop(columns=dating).to_numpy(dtype=object)
    return Entries(
        [known[text] for text in written],
        rows[column].tolist(),
        lambda i: f'row {rows.index[i]}, column "{table.name(column)}"',
        list({*sample.ravel(), *table.cells[column].cat.categories[:10_000]}),
        warnings,
    )


def _in(order: str | None) -> str:
    return f" when read {order}" if order else ""


def _date_columns(table: Table, date: str | None, taken: list[int]) -> dict[str, int]:
    """One column, as "date", or else a column for each part."""
    if date is not None:
        whole = folded(date) in map(folded, table.headings)
        places = [table.column(name.strip()) for name in ([date] if whole else date.split(","))]
        if len(places) > 3:
            raise InputError(f'date is "{date}". Name one column, or those of the year, month and day, in that order.')
        weekly = len(places) == 2 and re.search(_WEEK, folded(table.headings[places[1]]))
        names = ["date"] if len(places) == 1 else ["year", "week"] if weekly else ["year", "month", "day"]
        return dict(zip(names, places, strict=False))
    parts = {
        part: place
        for part, pattern in _PARTS.items()
        for place, heading in enumerate(table.headings)
        if re.fullmatch(pattern, folded(heading)) and place not in table.dated
    }
    found = [place for place in table.dated if place not in taken] or table.dated
    # A column with the same date throughout, such as that of the export, does not date the rows.
    varied = [place for place in found if sum(map(is_date, distinct(table.cells[place])[:SAMPLE])) > 1]
    if not varied:
        for names in (["year", "month", "day"], ["year", "week"], ["year", "month"]):
            if set(names) <= set(parts):
                return {name: parts[name] for name in names}
    found = varied or found or [p for p in range(len(table.headings)) if p not in taken and _holds_bare(table, p)]
    if len(found) > 1:
        raise InputError(f"several columns hold dates: {table.names(found)}. Choose one with date (--date).")
    if not found:
        raise InputError(
            f"no dates are found, in the headings or in the columns {table.names(table.others())}. {_FORMS}, or name "
            "their column with date (--date)."
        )
    return {"date": found[0]}


def _holds_bare(table: Table, place: int) -> bool:
    """Whether its heading speaks of dates, and some cell is one."""
    weeks = bool(re.search(_WEEK, folded(table.headings[place])))
    cells = table.cells[place].iloc[:SAMPLE]
    return bool(DATE_HEADING.search(table.headings[place])) and any(to_date(c, "day-first", weeks) for c in cells)


def _joined(cells: pd.DataFrame, parts: dict[str, int]) -> "pd.Series[Any]":
    """The parts of each date as one text."""
    columns = list(parts.values())
    groups = cells.groupby(columns, observed=True, sort=False).ngroup().to_numpy()
    texts = []
    for row in cells[columns].iloc[np.unique(groups, return_index=True)[1]].to_numpy().tolist():
        year, *rest = (text.removesuffix(".0") for text in row)
        rest = [text.zfill(2) if text else text for text in rest]
        text = f"{year}-W{rest[0].lstrip('Ww')}" if "week" in parts else "-".join([year, *rest])
        # Neither a short year nor a lost day may pass for a date of another form.
        texts.append(text if len(year) == 4 and all(rest) else " | ".join(row).strip(" |") + " |" * any(row))
    codes, names = pd.factorize(np.array(texts, dtype=object))
    return pd.Series(pd.Categorical.from_codes(codes[groups], pd.Index(names, dtype=object)), index=cells.index)


def _value_column(table: Table, taken: list[int]) -> int:
    left = [place for place in table.others() if place not in taken]
    left = [place for place in left if table.headings[place]] or left
    numeric = [p for p in left if any(is_number(text.rstrip("% ")) for text in distinct(table.cells[p])[:SAMPLE])]
    if len(found := numeric or left) == 1:
        return found[0]
    if not numeric:
        raise InputError("no column beside the dates holds numbers. Check that the export is complete.")
    raise InputError(f"several columns hold numbers: {table.names(numeric)}. Choose one with value (--value).")


def _check_undated(rows: pd.DataFrame, written: "pd.Series[Any]", column: int, order: str | None) -> list[str]:
    """Notes, units, repeated headings and totals may lack a date. A row of data may not."""
    kinds = rows.assign(written=written).drop_duplicates()
    totals = []
    for row, (*cells, text) in zip(kinds.index, kinds.to_numpy(dtype=object), strict=True):
        if not text[:1].isdigit() and any(_TOTAL.match(folded(cell)) for cell in cells) and is_number(cells[column]):
            totals.append(row)
        elif is_number(cells[column].rstrip("% ")) or DATE_LIKE.fullmatch(text):
            held = f'"{text}" for its date, which is not a date{_in(order)}' if text else "no date"
            raise InputError(f"row {row} has {held}. {_FORMS}, or remove the row.")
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


def _several(table: Table, rows: pd.DataFrame, keys: list[int], lead: str) -> InputError:
    """`rows` compete for a date. Columns of names tell them apart better than columns of numbers."""
    differing = {place: held for place in keys if len(held := distinct(rows[place])) > 1}
    named = {place: held for place, held in differing.items() if not all(is_number(t) or not t for t in held[:SAMPLE])}
    start = f"{lead} there are {len(rows):,} rows, such as {rows.index[0]} and {rows.index[1]}"
    if not differing:
        return InputError(f"{start}, and no other column tells them apart. Keep one, or add them up.")
    shown = list((named or differing).items())[:6]
    columns = "; ".join(f'"{table.name(place)}" has {in_quotes(held, 12)}' for place, held in shown)
    place, held = max(shown, key=lambda item: len(item[1]))
    return InputError(
        f"{start}, so it holds several series: {columns}. Choose one with where, as in "
        f'--where "{table.name(place)}={next(filter(None, held))}".'
    )
