"""A surveillance table: where its headings are, and its columns and rows by name."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epigames.data.calendar.dates import ORDERS, is_date, to_date
from epigames.data.files.numbers import is_missing, is_number
from epigames.data.files.workbook import FORMULA
from epigames.data.surveillance.headings import date_part, names_dates
from epigames.errors import InputError
from epigames.wording import first_few

SAMPLE = 100  # rows from which the layout is judged
_COMMENT = re.compile(r"#+(\s|[A-Z]?[a-z])")  # but not #N/A or #1
_BELOW = re.compile(r"(<=?|≤) ?\d+")
DATE_LIKE = re.compile(r"\d[\d\s.,/:|W-]*")


def folded(text: object) -> str:
    """For comparing names, whatever their case, spacing and way of storing accents."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def distinct(column: "pd.Series[Any]") -> list[str]:
    return list(column.cat.categories[pd.unique(column.cat.codes.to_numpy())])


def in_quotes(texts: Sequence[str], most: int) -> str:
    return first_few([f'"{text}"' for text in texts], most)


class Table(NamedTuple):
    """`cells` is indexed by row number in the file. Columns are counted from 0."""

    cells: pd.DataFrame
    headings: list[str]  # "" where there is none
    dated: list[int]  # the columns that hold dates or, if `wide`, are headed by one
    wide: bool
    titles: str  # the text above the rows, with the headings

    def name(self, place: int) -> str:
        return self.headings[place] or str(place + 1)

    def names(self, places: Sequence[int]) -> str:
        return in_quotes([self.name(place) for place in places], 30)

    def others(self) -> list[int]:
        return sorted(set(range(len(self.headings))) - set(self.dated))

    def column(self, name: str) -> int:
        """By its heading in any case, or counted from 1."""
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
        rows, among = self.cells, ""
        for name, text in wanted.items():
            place, goal = self.column(name), folded(text)
            held = distinct(rows[place])
            same = [cell for cell in held if as_key(cell) == as_key(goal)] or _same_day(held, goal)
            if not same:
                raise InputError(f'no row{among} has "{text}" in "{self.name(place)}". {_choices(str(text), held)}')
            rows, among = rows[rows[place].isin(same)], " that is left"
        return rows


def _same_day(cells: Sequence[str], text: str) -> list[str]:
    """The cells that hold the date that `text` gives as year-month-day, if it is clear which they are."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return []
    goal = to_date(text, "")
    readings = [[to_date(cell, order) for cell in cells] for order in ORDERS]
    found = {
        tuple(cell for cell, when in zip(cells, reading, strict=True) if when == goal)
        for reading in readings
        if reading.count(None) == min(each.count(None) for each in readings)
    }
    return list(found.pop()) if goal and len(found) == 1 else []


def _code(text: str) -> str:
    """A code such as 06 is 6 in a spreadsheet, and 6.0 in a data frame."""
    return found[1] if (found := re.fullmatch(r"0*(\d+)(?:\.0)?", text)) else text


def as_key(text: str) -> str:
    """The same for any two names or codes that `where` takes for one."""
    return _code(folded(text))


def _choices(word: str, choices: Sequence[str]) -> str:
    known = {folded(choice): choice for choice in choices[:10_000]}
    guess = "".join(f'Did you mean "{known[close]}"? ' for close in difflib.get_close_matches(folded(word), known, 1))
    return f"{guess}Choose from: {in_quotes(choices, 30)}."


def _kind(text: str) -> str:
    if is_missing(text) or text == FORMULA:
        return ""
    return "number" if is_number(text.rstrip("% ")) or _BELOW.fullmatch(text) else "date" if is_date(text) else "text"


def find_table(cells: pd.DataFrame) -> Table:
    """The rows below the headings. Titles, export details, units and comments are left out."""
    first = cells[cells.columns[0]]
    comments = first.isin([text for text in first.cat.categories if text[:1] == "#" and _COMMENT.match(text)])
    notes = first[comments].tolist()[:SAMPLE]
    cells = cells[~comments] if comments.any() else cells
    cells = cells.set_axis(range(cells.shape[1]), axis=1)
    texts = cells.iloc[:SAMPLE].to_numpy(dtype=object)
    known = {text: _kind(text) for text in set(texts.ravel())}
    kinds = np.array([known[text] for text in texts.ravel()], dtype="U6").reshape(texts.shape)
    filled = np.isin(kinds, ("date", "number")).any(axis=1)
    if not filled.any():
        raise InputError("it has no rows of dates and numbers. Check that the export is complete.")
    body = kinds[filled]
    usual = np.array([Counter(column[column != ""].tolist() or [""]).most_common(1)[0][0] for column in body.T])
    dates = kinds == "date"
    if not dates.any():
        dates = _serial_headings(texts)
    # Dates that head columns have numbers below them, and no further dates.
    heads = dates & (dates.sum(axis=0) == 1) & (np.cumsum(kinds[::-1] == "text", axis=0)[::-1] <= len(kinds) / 2)
    top = int(heads.sum(axis=1).argmax())
    if heads[top].sum() > (1 if dates.sum(axis=0).max() < 2 else 2):
        if top + 1 == len(cells):
            raise InputError("it has no rows below its dates. Check that the export is complete.")
        titles = " ".join([*notes, *texts[: top + 1][~dates[: top + 1]]])
        return Table(cells.iloc[top + 1 :], list(texts[top]), np.flatnonzero(dates[top]).tolist(), True, titles)
    usual[dates.sum(axis=0) > len(body) / 2] = "date"
    headings, start = _headings(texts, kinds, usual)
    titles = " ".join([*notes, *texts[:start].ravel()])
    return Table(cells.iloc[start:], headings, np.flatnonzero(usual == "date").tolist(), False, titles)


def _serial_headings(texts: Any) -> Any:
    """Marks the first row that counts up in days or weeks: a spreadsheet's 44227, 44228, 44229, or 202401, 202402."""
    marks = np.zeros(texts.shape, dtype=bool)
    for row, cells in enumerate(texts):
        places = [place for place, text in enumerate(cells) if re.fullmatch(r"[3-5]\d{4}|(19|20)\d\d[0-5]\d", text)]
        steps = set(np.diff([int(cells[place]) for place in places]))
        # From a year's last week or month to the next year's first is a step of 48, 49 or 89.
        if len(places) > 2 and (steps == {7} or (steps - {48, 49, 89} if len(cells[places[0]]) == 6 else steps) == {1}):
            marks[row, places] = True
            break
    return marks


def _headings(texts: Any, kinds: Any, usual: Any) -> tuple[list[str], int]:
    """The headings of a long table, and the place of its first row."""
    typed = np.isin(usual, ("date", "number"))
    numbers, words = (kinds == "number").sum(axis=1), (kinds[:, typed] == "text").any(axis=1)
    if "date" in usual:
        # A mistyped date is no heading.
        dated = np.array(
            [any(map(is_date, row)) or any(map(DATE_LIKE.fullmatch, row)) for row in texts[:, usual == "date"]]
        )
        data = dated & (numbers > 0)
    else:
        dated = data = ~words & (numbers > 1)
    first = int(data.argmax() if data.any() else dated.argmax())
    above = [row for row in range(first) if words[row] and not dated[row] and (texts[row, 1:] != "").any()]
    if not above:
        return [""] * len(usual), int(dated.argmax())

    def likeness(row: int) -> tuple[int, bool, int]:
        names = [text for text in texts[row, kinds[row] == "text"] if not re.fullmatch(r"[(\[].*[)\]]", text)]
        return len(set(names)), any((names_dates(n) or date_part(n)) and n[-1] != ":" for n in names), row

    top = max(above, key=likeness)
    headings = list(texts[top])
    numbered = [text.strip() for text in texts[top + 1 :, 0]] == [str(i) for i in range(1, len(texts) - top)]
    if headings[0] and not headings[-1] and numbered and (texts[top + 1 :, -1] != "").all():
        headings = ["", *headings[:-1]]  # R gives its row numbers no heading
    return headings, top + 1
