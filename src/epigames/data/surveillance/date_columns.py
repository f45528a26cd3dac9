"""The column, or the columns, that date the rows of a long table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from epigames.data.calendar import headings
from epigames.data.calendar.dates import ORDERS, is_date, to_date
from epigames.data.calendar.languages import plain
from epigames.data.calendar.weeks import LAST_WEEK, is_season, numbered
from epigames.data.files.text import folded
from epigames.data.surveillance.table import SAMPLE, Table, distinct
from epigames.errors import InputError

MIDYEAR = 27  # the first week of July
_SUMMER = set(range(MIDYEAR - 5, MIDYEAR + 12))  # the weeks in which a season may begin
_WEEK_NUMBER = re.compile(r"[Ww]?(\d\d?)(?:\.0)?")
FORMS = "Write dates as 2021-01-31, 31/01/2021, 1/31/21, 31 Jan 2021, 2021-W04 or 2021-01"


def date_columns(table: Table, date: str | None, taken: list[int], week_system: str | None) -> list[int]:
    """The columns that date the rows: one, or a year's and a week's or month's, or a year's, month's and day's.

    `date` names them, if the user has. Those that are `taken` have another role.
    """
    if date is not None:
        return _named(table, date)
    found = [place for place in table.dated if place not in taken] or table.dated
    seasons = [place for place in found if _holds_seasons(table, place)]
    found = [place for place in found if place not in seasons]
    # A column with the same date throughout, such as that of the export, does not date the rows.
    varied = [place for place in found if sum(map(is_date, _sample(table, place))) > 1]
    if not varied and (parts := _parts(table, week_system)):
        return parts
    free = [place for place in table.others() if place not in taken]
    days = [place for place in varied if not _labels_periods(table, place)]
    found = days or varied or found or [place for place in free if _holds_bare(table, place)]
    found = found or [place for place in free if _holds_numbered(table, place)]
    if len(found) > 1:
        raise InputError(f"several columns hold dates: {table.names(found)}. Choose one with date (--date).")
    weeks = [place for place in free if headings.date_part(table.headings[place]) == "week"]
    if seasons and weeks and not found:
        return [seasons[0], weeks[-1]]
    if not found and not seasons:
        raise InputError(
            f"no dates are found, in the headings or in the columns {table.names(table.others())}. {FORMS}, or name "
            "their columns with date (--date), as in --date year,week."
        )
    return found or seasons[:1]


def _named(table: Table, date: str) -> list[int]:
    """The columns that the user names, with commas between them unless a heading has the commas itself."""
    is_one_heading = folded(date) in map(folded, table.headings)
    names = [date] if is_one_heading else date.split(",")
    places = [table.column(name.strip()) for name in names]
    if len(places) > 3:
        raise InputError(f'date is "{date}". Name one column, or those of the year, month and day, in that order.')
    return places


def _sample(table: Table, place: int) -> list[str]:
    """The first of a column's different texts."""
    return distinct(table.cells[place])[:SAMPLE]


def _numeric_sample(table: Table, place: int) -> list[str]:
    """The texts in the sample that begin with a digit, which notes and repeated headings do not."""
    return [text for text in _sample(table, place) if text[:1].isdigit()]


def _holds_seasons(table: Table, place: int) -> bool:
    texts = _numeric_sample(table, place)
    return bool(texts) and all(map(is_season, texts))


def _labels_periods(table: Table, place: int) -> bool:
    """Whether it holds labels such as "Week 4 2021" or "March 2021", which give way to a column of days."""
    text = next(filter(is_date, _sample(table, place)))
    when = to_date(text, ORDERS[0]) or to_date(text, ORDERS[1])
    return not (when and when.unit == "day") and not re.fullmatch(r"(?i)\d{4}(-|[-/ _]?k?w ?)\d\d?", text)


def _parts(table: Table, week_system: str | None) -> list[int]:
    """The columns that their headings name as parts of a date. ISO and MMWR years and weeks may stand side by side."""
    named: dict[str | None, list[int]] = {}
    for place in table.others():
        named.setdefault(headings.date_part(table.headings[place]), []).append(place)

    def holds_years(place: int) -> bool:
        texts = _numeric_sample(table, place)
        return bool(texts) and all(re.fullmatch(r"(19|20)\d\d(\.0)?", text) for text in texts)

    def system(place: int) -> str | None:
        return headings.week_system(table.headings[place])

    def best(places: list[int], wanted: str | None) -> int:
        """The last of these columns, but preferably one whose heading names the wanted system of weeks."""
        return max(places, key=lambda place: (system(place) == wanted, place))

    if not (named.keys() & {"week", "month"}):
        return []
    # Under another heading, such as "Year of report", years still come before the weeks or months.
    first = min(named.get("week", []) + named.get("month", []))
    years = named.get("year") or [place for place in named.get(None, []) if place == first - 1 and holds_years(place)]
    if not years:
        return []
    if "month" in named and "day" in named:
        return [best(years, None), named["month"][-1], named["day"][-1]]
    if "week" not in named:
        return [best(years, None), named["month"][-1]]
    week = best(named["week"], week_system or system(named["week"][-1]))
    return [week] if _holds_numbered(table, week) else [best(years, system(week)), week]


def _holds_bare(table: Table, place: int) -> bool:
    """Whether its heading speaks of dates, and some cell is one."""
    heading = table.headings[place]
    cells = table.cells[place].iloc[:SAMPLE]
    if not (headings.names_dates(heading) or headings.names_months(heading)):
        return False
    # A count under "cases per week" is no spreadsheet's number for a day.
    if re.search(r"(?i)weekly|monthly|(per|a|last|this)[ _](week|month)", heading):
        return False
    return any(to_date(cell, "day-first", weeks) for cell in cells for weeks in (True, False))


def _holds_numbered(table: Table, place: int) -> bool:
    """Whether every cell is like 202104 or 20210131, whatever the heading."""

    def is_one(text: str) -> bool:
        if week := numbered(plain(text)):
            return 1 <= week.number <= LAST_WEEK and week.year < 2100
        return len(text) == len("20210131") and to_date(text, order="") is not None

    texts = _numeric_sample(table, place)
    return bool(texts) and all(map(is_one, texts))


def _with_years(rows: list[list[str]]) -> list[list[str]]:
    """Pairs of a year and a week, where the first of each may be a season such as 2023-24.

    A season's weeks lie in its first year until their numbers begin again. The order of the rows shows where a season
    begins. Where it does not, the season begins in the summer.
    """
    by_season: dict[str, list[int]] = {}
    for season, week in rows:
        if is_season(season) and (found := _WEEK_NUMBER.fullmatch(week)):
            by_season.setdefault(season, []).append(int(found[1]))
    if not by_season:
        return rows
    first_week = _first_week(by_season)
    with_years = []
    for season, week in rows:
        found = _WEEK_NUMBER.fullmatch(week)
        if season in by_season and found:
            first_year = int(season[:4])
            year = first_year + 1 if int(found[1]) < first_week else first_year
            with_years.append([str(year), week])
        else:
            with_years.append([season, week])
    return with_years


def _first_week(by_season: dict[str, list[int]]) -> int:
    """The week in which the seasons begin, from each one's weeks in the order of the rows."""
    starts = set()
    for weeks in by_season.values():
        steps = np.diff(weeks)
        rises = (steps > 0).sum()
        falls = (steps < 0).sum()
        if len(weeks) > 2 and min(rises, falls) == 1:  # the one step against the others is New Year
            starts.add(weeks[0] if falls == 1 else weeks[-1])
    if starts:
        return min(starts)
    reaches_december = any(max(weeks) >= LAST_WEEK - 1 for weeks in by_season.values())
    if not reaches_december and _count_from_one(by_season):
        raise InputError(
            'its weeks may be counted from the start of each season, and not of the year. Add a column headed "year", '
            "or one of dates."
        )
    if any(set(weeks) >= _SUMMER for weeks in by_season.values()):
        raise InputError('it is unclear in which week its seasons begin. Add a column headed "year", or one of dates.')
    return MIDYEAR


def _count_from_one(by_season: dict[str, list[int]]) -> bool:
    return all(sorted(weeks) == list(range(1, len(weeks) + 1)) for weeks in by_season.values())


def joined(cells: pd.DataFrame, columns: list[int]) -> "pd.Series[Any]":
    """Each row's date as one text, from the columns of its parts. Each different date is worked out once."""
    groups = cells.groupby(columns, observed=True, sort=False).ngroup().to_numpy()
    _, firsts = np.unique(groups, return_index=True)
    dates = cells[columns].iloc[firsts].to_numpy().tolist()
    if len(columns) == 2:
        dates = _with_years(dates)
    codes, names = pd.factorize(np.array([_as_one_text(parts) for parts in dates], dtype=object))
    return pd.Series(pd.Categorical.from_codes(codes[groups], pd.Index(names, dtype=object)), index=cells.index)


def _as_one_text(parts: list[str]) -> str:
    """A year and what follows it, as 2021-04 or 2021-01-31."""
    year, *rest = (text.removesuffix(".0") for text in parts)
    if len(year) == 4 and all(rest):
        return "-".join([year, *(re.sub(r"^[Ww](?=\d)", "", text).zfill(2) for text in rest)])
    # Neither a short year nor a lost day may pass for a date of another form, so these are joined by bars.
    return " | ".join(parts).strip(" |") + " |" if any(parts) else ""
