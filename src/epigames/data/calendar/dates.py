"""Text cells as days, weeks or months, with day and month in whichever order the file shows."""

import calendar
import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from epigames.data.calendar.languages import ENGLISH_MONTHS, is_weekday, likeliest_languages, month_number, plain
from epigames.data.calendar.weeks import SYSTEMS, last_day, numbered
from epigames.data.files.numbers import is_number
from epigames.errors import InputError

ORDERS = ("day-first", "month-first")
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d[\d:.,]* ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_ISO_WEEKDAY = re.compile(r"(\d{4})[-/ _]?k?w ?(\d\d?)-([1-7])")
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o)\b|-feira|\b(?:de|del|of|den)\b|\bd['’]|(?<=\d{4}) ?[гrр]\b|[年月日년월일]"
)
_PART = re.compile(r"\d+|[^-/., \d]+")


class When(NamedTuple):
    day: datetime.date  # the last, of a week or a month
    unit: str = "day"  # or "week" or "month"


class Calendar(NamedTuple):
    week_system: str = "iso"
    from_1904: bool = False  # whether a spreadsheet's numbers count from 1904
    language: str = ""  # of a month's name that differs between languages


_USUAL = Calendar()


def to_date(text: str, order: str, weeks: bool = False, using: Calendar = _USUAL) -> When | None:
    """None when `text` is no date in this order. With `weeks`, 2021-05 is a week and not a month."""
    try:
        when = When(datetime.date.fromisoformat(text)) if _ISO_DAY.fullmatch(text) else _read(text, order, weeks, using)
    except (ValueError, OverflowError):
        return None
    return when if when and 1500 <= when.day.year < 2500 else None


@lru_cache(maxsize=1 << 14)  # a heading is read to find the table, and again in each order
def _read(text: str, order: str, weeks: bool, using: Calendar) -> When | None:
    text = _WEEKDAY.sub("", _TIME.sub("", plain(text)))
    if found := _ISO_WEEKDAY.fullmatch(text):
        return When(datetime.date.fromisocalendar(*map(int, found.groups())))
    if pair := numbered(text):
        if pair.mark or weeks:
            return When(day, "week") if (day := last_day(pair, using.week_system)) else None
        return When(month_end(datetime.date(pair.year, pair.number, 1)), "month")
    if re.fullmatch(r"\d+(?:\.\d+)?", text):
        return _from_number(int(float(text)), using.from_1904)
    return _from_parts(text, order, using.language)


def _from_number(number: int, from_1904: bool) -> When:
    """A spreadsheet's 44227, or 20210131."""
    if 20_000 <= number < 80_000:
        zero = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
        return When(zero + datetime.timedelta(number))
    return When(datetime.date(number // 10_000, number // 100 % 100, number % 100))


def _from_parts(text: str, order: str, language: str) -> When | None:
    parts = _PART.findall(_FILLER.sub(" ", text))
    digits = [part for part in parts if part.isdecimal()]
    # Other languages take a moment to load, so what cannot be a date is turned away first.
    if text[:1] in "-." or not (len(digits) > 1 or (len(parts) == 2 and digits and 1500 <= int(digits[0]) < 2100)):
        return None
    if len(parts) == 4 and len(digits) > 1 and parts[0].isalpha() and is_weekday(parts[0]):
        del parts[0]
    named = [not part.isdecimal() for part in parts]
    if len(parts) > 3 or sum(named) > 1 or (len(parts) == 3 and named[2]):
        return None
    if any(named):
        if not (number := month_number(parts[named.index(True)], language)):
            return None
        parts[named.index(True)] = str(number)
    if len(parts) == 2 and (any(named) or "月" in text or "월" in text):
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
    if any(to_date(text, order) for order in ORDERS):
        return True
    return bool((week := numbered(plain(text))) and any(last_day(week, system) for system in SYSTEMS))


def is_monthly(days: Sequence[datetime.date]) -> bool:
    return len(days) > 1 and (len({day.day for day in days}) == 1 or all(day == month_end(day) for day in days))


def _is_even(readings: Iterable[When | None]) -> bool:
    """Whether they are every day, every week or every month, with no gap."""
    days = sorted({when.day for when in readings if when})
    steps = {(later - day).days for day, later in pairwise(days)}
    return len(days) > 2 and (steps in ({1}, {7}) or (is_monthly(days) and max(steps) <= 31))


def read_dates(
    texts: Sequence[str], order: str | None, place: Callable[[str], str], weeks: bool = False, using: Calendar = _USUAL
) -> dict[str, When]:
    """Those of the distinct `texts` that are dates. `place` says where in the file a text is."""
    if order is not None and order not in ORDERS:
        raise InputError(f'date_order is "{order}". Give "day-first" or "month-first".')

    using = using._replace(language=_language(texts, place))

    def reading(way: str) -> dict[str, When]:
        return {text: when for text in texts if (when := to_date(text, way, weeks, using))}

    if order or all(map(_ISO_DAY.fullmatch, texts)):
        return reading(order or ORDERS[0])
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


def _language(texts: Sequence[str], place: Callable[[str], str]) -> str:
    """That of the months' names, if they are not English."""
    words = {
        word: text
        for text in texts
        for word in re.findall(r"[^\W\d_]{3,}", plain(_TIME.sub("", text.lower())))
        if word not in ENGLISH_MONTHS and not _WEEKDAY.match(f"{word} ") and is_date(text) and not numbered(plain(text))
    }
    languages = likeliest_languages(words)
    for word, text in words.items():
        if len({month_number(word, language) for language in languages}) > 1:
            raise InputError(
                f'"{text}", in {place(text)}, names different months in different languages. Write months as numbers.'
            )
    return languages[0] if languages else ""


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
