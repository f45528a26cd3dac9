"""A surveillance table: where its headings are, and its columns and rows by name."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.calendar.dates import ORDERS, is_date, to_date
from epigames.data.calendar.headings import date_part, names_dates
from epigames.data.files.numbers import is_missing, is_number
from epigames.data.files.text import folded
from epigames.data.files.workbook import FORMULA
from epigames.errors import InputError
from epigames.wording import first_few

SAMPLE = 100  # rows from which the layout is judged
_COMMENT = re.compile(r"#+(\s|[A-Z]?[a-z])")  # but not #N/A or #1
_BELOW = re.compile(r"(<=?|≤) ?\d+")  # a small count that is withheld
DATE_LIKE = re.compile(r"\d[\d\s.,/:|W-]*")
_MOST_LISTED = 30  # names, in a message
_MOST_COMPARED = 10_000  # names, with one that may be mistyped
_NEW_YEAR_STEPS = {48, 49, 89}  # from a year's last week or month to the next year's first, as from 202452 to 202501


def distinct(column: "pd.Series[Any]") -> list[str]:
    """The different texts in a column, in the order in which they first appear."""
    return list(column.cat.categories[pd.unique(column.cat.codes.to_numpy())])


def in_quotes(texts: Sequence[str], most: int) -> str:
    return first_few([f'"{text}"' for text in texts], most)


class Table(NamedTuple):
    """A table below its headings. `cells` is indexed by row number in the file. Columns are counted from 0."""

    cells: pd.DataFrame
    headings: list[str]  # "" where there is none
    dated: list[int]  # the columns that hold dates or, if `wide`, are headed by one
    wide: bool  # whether the dates are headings, and each row is a series
    titles: str  # the text above the rows, with the headings

    def name(self, place: int) -> str:
        """What a message calls a column: its heading, or else its number."""
        return self.headings[place] or str(place + 1)

    def names(self, places: Sequence[int]) -> str:
        return in_quotes([self.name(place) for place in places], _MOST_LISTED)

    def others(self) -> list[int]:
        """The columns that are not `dated`."""
        return sorted(set(range(len(self.headings))) - set(self.dated))

    def column(self, name: str) -> int:
        """The place of the column with this heading, in any case, or with this number from 1."""
        found = [place for place, heading in enumerate(self.headings) if heading == name]
        found = found or [place for place, heading in enumerate(self.headings) if folded(heading) == folded(name)]
        if len(found) > 1:
            numbers = " or ".join(str(place + 1) for place in found)
            raise InputError(f'{len(found)} columns are headed "{name}". Name one by its number: {numbers}.')
        if found:
            return found[0]
        if name.isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        places = self.others() if self.wide else range(len(self.headings))
        raise InputError(f'there is no column "{name}". {_choices(name, [self.name(place) for place in places])}')

    def where(self, wanted: Mapping[str, str]) -> pd.DataFrame:
        """The rows that hold each wanted text in its column."""
        rows = self.cells
        among = ""
        for name, text in wanted.items():
            place = self.column(name)
            goal = folded(text)
            held = distinct(rows[place])
            same = [cell for cell in held if as_key(cell) == as_key(goal)] or _same_day(held, goal)
            if not same:
                raise InputError(f'no row{among} has "{text}" in "{self.name(place)}". {_choices(str(text), held)}')
            rows = rows[rows[place].isin(same)]
            among = " that is left"
        return rows


def _same_day(cells: Sequence[str], text: str) -> list[str]:
    """The cells that hold the date that `text` gives as year-month-day, if it is clear which they are."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return []
    goal = to_date(text, "")
    readings = [[to_date(cell, order) for cell in cells] for order in ORDERS]
    fewest_failures = min(reading.count(None) for reading in readings)
    found = {
        tuple(cell for cell, when in zip(cells, reading, strict=True) if when == goal)
        for reading in readings
        if reading.count(None) == fewest_failures
    }
    return list(found.pop()) if goal and len(found) == 1 else []


def _code(text: str) -> str:
    """A numeric code in its shortest form: 06 is 6 in a spreadsheet, and 6.0 in a data frame."""
    found = re.fullmatch(r"0*(\d+)(?:\.0)?", text)
    return found[1] if found else text


def as_key(text: str) -> str:
    """A key that is the same for any two names or codes that `where` takes for one."""
    return _code(folded(text))


def _choices(word: str, choices: Sequence[str]) -> str:
    """The remedy for a word that is not among `choices`, of which there may be very many."""
    known = {folded(choice): choice for choice in choices[:_MOST_COMPARED]}
    close = difflib.get_close_matches(folded(word), known, n=1)
    guess = f'Did you mean "{known[close[0]]}"? ' if close else ""
    return f"{guess}Choose from: {in_quotes(choices, _MOST_LISTED)}."


def _kind(text: str) -> str:
    """What a cell holds: "number", "date", "text", or "" for nothing."""
    if is_missing(text) or text == FORMULA:
        return ""
    if is_number(text.rstrip("% ")) or _BELOW.fullmatch(text):
        return "number"
    return "date" if is_date(text) else "text"


def _usual_kind(kinds: Any) -> str:
    """The commonest kind among a column's filled cells."""
    [(kind, _)] = Counter(kinds[kinds != ""].tolist() or [""]).most_common(1)
    return str(kind)


def find_table(cells: pd.DataFrame) -> Table:
    """Find the headings, and the rows below them. Titles, export details, units and comments are left out."""
    first = cells[cells.columns[0]]
    is_comment = first.isin([text for text in first.cat.categories if text[:1] == "#" and _COMMENT.match(text)])
    notes = first[is_comment].tolist()[:SAMPLE]
    if is_comment.any():
        cells = cells[~is_comment]
    cells = cells.set_axis(range(cells.shape[1]), axis=1)

    # These are by row and column, for the first rows.
    texts = cells.iloc[:SAMPLE].to_numpy(dtype=object)
    kind_of = {text: _kind(text) for text in set(texts.ravel())}
    kinds = np.array([kind_of[text] for text in texts.ravel()], dtype="U6").reshape(texts.shape)
    body = kinds[np.isin(kinds, ("date", "number")).any(axis=1)]
    if not len(body):
        raise InputError("it has no rows of dates and numbers. Check that the export is complete.")
    is_dated = kinds == "date"
    if not is_dated.any():
        is_dated = _serial_headings(texts)

    top = _row_of_dates(kinds, is_dated)
    if top is not None:
        if top + 1 == len(cells):
            raise InputError("it has no rows below its dates. Check that the export is complete.")
        titles = " ".join([*notes, *texts[: top + 1][~is_dated[: top + 1]]])
        dated = np.flatnonzero(is_dated[top]).tolist()
        return Table(cells.iloc[top + 1 :], list(texts[top]), dated, wide=True, titles=titles)

    usual = np.array([_usual_kind(column) for column in body.T])
    usual[is_dated.sum(axis=0) > len(body) / 2] = "date"
    headings, start = _headings(texts, kinds, usual)
    titles = " ".join([*notes, *texts[:start].ravel()])
    dated = np.flatnonzero(usual == "date").tolist()
    return Table(cells.iloc[start:], headings, dated, wide=False, titles=titles)


def _row_of_dates(kinds: Any, is_dated: Any) -> int | None:
    """The row of a wide table whose dates head the columns, or None if the table is long.

    Dates that head columns have numbers below them, and no further dates.
    """
    dates_in_column = is_dated.sum(axis=0)
    texts_below = np.cumsum(kinds[::-1] == "text", axis=0)[::-1]
    heads_column = is_dated & (dates_in_column == 1) & (texts_below <= len(kinds) / 2)
    top = int(heads_column.sum(axis=1).argmax())
    needed = 3 if dates_in_column.max() > 1 else 2  # beside a column of dates, it takes more to convince
    return top if heads_column[top].sum() >= needed else None


def _serial_headings(texts: Any) -> Any:
    """Marks the first row that counts up in days or weeks: a spreadsheet's 44227, 44228, 44229, or 202401, 202402."""
    marks = np.zeros(texts.shape, dtype=bool)
    for row, cells in enumerate(texts):
        places = [place for place, text in enumerate(cells) if re.fullmatch(r"[3-5]\d{4}|(19|20)\d\d[0-5]\d", text)]
        if len(places) < 3:
            continue
        steps = set(np.diff([int(cells[place]) for place in places]))
        has_years = len(cells[places[0]]) == len("202401")
        within_years = steps - _NEW_YEAR_STEPS if has_years else steps
        if steps == {7} or within_years == {1}:
            marks[row, places] = True
            break
    return marks


def _headings(texts: Any, kinds: Any, usual: Any) -> tuple[list[str], int]:
    """The headings of a long table, and the place of its first row. `usual` is each column's usual kind."""
    # These are by row.
    numbers = (kinds == "number").sum(axis=1)
    has_words = (kinds[:, np.isin(usual, ("date", "number"))] == "text").any(axis=1)  # where the data has none
    if "date" in usual:
        # A mistyped date is no heading.
        dated = np.array(
            [any(map(is_date, row)) or any(map(DATE_LIKE.fullmatch, row)) for row in texts[:, usual == "date"]]
        )
        is_data = dated & (numbers > 0)
    else:
        dated = is_data = ~has_words & (numbers > 1)
    first = int(is_data.argmax() if is_data.any() else dated.argmax())
    above = [row for row in range(first) if has_words[row] and not dated[row] and (texts[row, 1:] != "").any()]
    if not above:
        return [""] * len(usual), int(dated.argmax())

    def likeness(row: int) -> tuple[int, bool, int]:
        """How much a row looks like headings: by its different names, then by a date's name, then by lying lower."""
        names = [text for text in texts[row, kinds[row] == "text"] if not re.fullmatch(r"[(\[].*[)\]]", text)]
        names_a_date = any((names_dates(name) or date_part(name)) and not name.endswith(":") for name in names)
        return len(set(names)), names_a_date, row

    top = max(above, key=likeness)
    headings = list(texts[top])
    numbered = [text.strip() for text in texts[top + 1 :, 0]] == [str(i) for i in range(1, len(texts) - top)]
    if headings[0] and not headings[-1] and numbered and (texts[top + 1 :, -1] != "").all():
        headings = ["", *headings[:-1]]  # R gives its row numbers no heading
    return headings, top + 1
