"""Text cells as days, ISO weeks or months, with day and month in whichever order the file shows."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from epigames.data.numbers import is_number
from epigames.errors import InputError

ORDERS = ("day-first", "month-first")
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: str(i) for i, name in enumerate(_NAMES.split(), 1) for size in (3, 4, 9)}
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d[\d:.,]* ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_WEEK = re.compile(r"(\d{4})[-/ _]?k?w ?(\d\d?)(?:-([1-7]))?")
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30)


class When(NamedTuple):
    day: datetime.date  # the last, of a week or a month
    unit: str = "day"  # or "week" or "month"


def to_date(text: str, order: str, weeks: bool = False) -> When | None:
    """None when `text` is no date in this order. With `weeks`, 2021-05 is a week and not a month."""
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", text).lower()))
    try:
        if week := _WEEK.fullmatch(text) or (weeks and re.fullmatch(r"(\d{4})[-/ _]?(\d\d)()", text)):
            day = datetime.date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 7))
            when: When | None = When(day, "day" if week[3] else "week")
        elif re.fullmatch(r"\d+(?:\.\d+)?", text):
            when = _from_number(float(text))
        else:
            when = _from_parts(text, order)
    except (ValueError, OverflowError):
        return None
    return when if when and 1500 <= when.day.year < 2500 else None


def _from_number(number: float) -> When:
    """A spreadsheet's 44227, or 20210131."""
    if 20_000 <= number < 80_000:
        return When(_SPREADSHEET_ZERO + datetime.timedelta(int(number)))
    return When(datetime.date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100))


def _from_parts(text: str, order: str) -> When | None:
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text).rstrip("."))
    named = [part in _MONTHS for part in parts]
    parts = [_MONTHS.get(part, part) for part in parts]
    if not all(map(str.isdecimal, parts)) or sum(named) > 1:
        return None
    if len(parts) == 2 and (any(named) or re.fullmatch(r"\d{4}-\d\d|\d\d?/\d{4}", text)):
        month, year = sorted(parts, key=len)
        return When(month_end(datetime.date(int(year), int(month), 1)), "month")
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 or order == "year-first":
        year, month, day = parts
    elif named[0] or (order == "month-first" and not named[1]):
        month, day, year = parts
    else:
        day, month, year = parts
    century = (1900 if int(year) > 68 else 2000) if len(year) == 2 else 0
    return When(datetime.date(century + int(year), int(month), int(day)))


def month_end(day: datetime.date) -> datetime.date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def is_date(text: str) -> bool:
    """Whether it is one in some reading. A bare number is not."""
    if not 6 <= len(text) <= 48 or is_number(text):
        return False
    return any(to_date(text, order) for order in ORDERS) or bool(to_date(text, ORDERS[0], weeks=True) and "-" in text)


def is_monthly(days: Sequence[datetime.date]) -> bool:
    return len(days) > 1 and (len({day.day for day in days}) == 1 or all(day == month_end(day) for day in days))


def _is_even(readings: Iterable[When | None]) -> bool:
    """Whether they are every day, every week or every month, with no gap."""
    days = sorted({when.day for when in readings if when})
    steps = {(later - day).days for day, later in pairwise(days)}
    return len(days) > 2 and (steps in ({1}, {7}) or (is_monthly(days) and max(steps) <= 31))


def read_dates(
    texts: Sequence[str], order: str | None, place: Callable[[str], str], weeks: bool = False
) -> dict[str, When]:
    """Those of the distinct `texts` that are dates. `place` says where in the file a text is."""
    if order is not None and order not in ORDERS:
        raise InputError(f'date_order is "{order}". Give "day-first" or "month-first".')

    def reading(way: str) -> dict[str, When]:
        return {text: when for text in texts if (when := to_date(text, way, weeks))}

    if order:
        return reading(order)
    one, other = map(reading, ORDERS)
    only_one, only_other = [text for text in one if text not in other], [text for text in other if text not in one]
    if only_one and only_other:
        raise InputError(
            f'{place(only_one[0])} has the day first, "{only_one[0]}", but {place(only_other[0])} has the month '
            f'first, "{only_other[0]}". Write all the dates in one way.'
        )
    if only_one or only_other or one == other:
        found = other if only_other else one
    elif _is_even(one.values()) != _is_even(other.values()):
        found = one if _is_even(one.values()) else other
    else:
        text = next(text for text in one if one[text] != other[text])
        raise InputError(
            f'day and month cannot be told apart: "{text}", in {place(text)}, could be {one[text].day} or '
            f'{other[text].day}. Say which, with date_order = "day-first" or "month-first" (--date-order).'
        )
    _refuse_year_first(found, place)
    return found


def _refuse_year_first(found: dict[str, When], place: Callable[[str], str]) -> None:
    """Read with the year last, 21-03-04 and 21-03-05 would be a year apart."""
    short = {text: when.day for text, when in found.items() if re.match(r"\d\d[-/.]\d\d[-/.]\d\d\b", text)}
    rivals = [when.day for text in short if (when := to_date(text, "year-first"))]
    if short and len(rivals) == len(short) and max(rivals) - min(rivals) < max(short.values()) - min(short.values()):
        text = next(iter(short))
        raise InputError(
            f'"{text}", in {place(text)}, may begin with its year. Write years with four digits, or if the year is '
            "last, give date_order (--date-order)."
        )
