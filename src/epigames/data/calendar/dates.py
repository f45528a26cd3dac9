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
YEARS = range(1500, 2500)  # that a date can have
_YEARS_OF_A_MONTH = range(1500, 2100)  # beside a month's name alone
_SERIAL_NUMBERS = range(20_000, 80_000)  # that are taken for a spreadsheet's days: from 1954 to 2119
_LAST_SHORT_YEAR = 68  # 68 is 2068, and 69 is 1969
_LETTERS = range(6, 49)  # that a date can have
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d[\d:.,]* ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_ISO_WEEKDAY = re.compile(r"(\d{4})[-/ _]?k?w ?(\d\d?)-([1-7])")
# Words and endings that say nothing: the th of 4th, the de of 4 de mayo, the signs for year, month and day.
_FILLER = re.compile(
    r"(?<=\d)(?:st|nd|rd|th|er|o)\b|-feira|\b(?:de|del|of|den)\b|\bd['’]|(?<=\d{4}) ?[гrр]\b|[年月日년월일]"
)
_PART = re.compile(r"\d+|[^-/., \d]+")


class When(NamedTuple):
    """A day, a week or a month."""

    day: datetime.date  # the last, of a week or a month
    unit: str = "day"  # or "week" or "month"


class Calendar(NamedTuple):
    """What a file's dates are read with, besides the order of day and month."""

    week_system: str = "iso"
    from_1904: bool = False  # whether a spreadsheet's numbers count from 1904
    language: str = ""  # of a month's name that differs between languages


_USUAL = Calendar()


def to_date(text: str, order: str, weeks: bool = False, using: Calendar = _USUAL) -> When | None:
    """The date, or None when `text` is none in this order. With `weeks`, 2021-05 is a week and not a month."""
    try:
        when = When(datetime.date.fromisoformat(text)) if _ISO_DAY.fullmatch(text) else _read(text, order, weeks, using)
    except (ValueError, OverflowError):
        return None
    return when if when and when.day.year in YEARS else None


@lru_cache(maxsize=1 << 14)  # a heading is read to find the table, and again in each order
def _read(text: str, order: str, weeks: bool, using: Calendar) -> When | None:
    """Read any form of date but the plain ISO day. It may raise a ValueError, as for a 13th month."""
    text = _WEEKDAY.sub("", _TIME.sub("", plain(text)))
    if found := _ISO_WEEKDAY.fullmatch(text):
        return When(datetime.date.fromisocalendar(*map(int, found.groups())))
    if pair := numbered(text):
        if pair.mark or weeks:
            day = last_day(pair, using.week_system)
            return When(day, "week") if day else None
        return When(month_end(datetime.date(pair.year, pair.number, 1)), "month")
    if re.fullmatch(r"\d+(?:\.\d+)?", text):
        return _from_number(int(float(text)), using.from_1904)
    return _from_parts(text, order, using.language)


def _from_number(number: int, from_1904: bool) -> When:
    """The day of a spreadsheet's number such as 44227, or of one such as 20210131."""
    if number in _SERIAL_NUMBERS:
        zero = datetime.date(1904, 1, 1) if from_1904 else datetime.date(1899, 12, 30)
        return When(zero + datetime.timedelta(number))
    return When(datetime.date(number // 10_000, number // 100 % 100, number % 100))


def _from_parts(text: str, order: str, language: str) -> When | None:
    """Read a day or a month that is written in parts, such as 31/01/2021, 31 Jan 21 or March 2021."""
    parts = _PART.findall(_FILLER.sub(" ", text))
    digits = [part for part in parts if part.isdecimal()]
    # Other languages take a moment to load, so what cannot be a date is turned away first.
    if text[:1] in "-." or not digits:
        return None
    if len(digits) == 1 and not (len(parts) == 2 and int(digits[0]) in _YEARS_OF_A_MONTH):
        return None
    if len(parts) == 4 and parts[0].isalpha() and is_weekday(parts[0]):
        del parts[0]

    # One part may be the month's name, which comes first or second.
    words = [place for place, part in enumerate(parts) if not part.isdecimal()]
    if len(parts) > 3 or len(words) > 1 or words == [2]:
        return None
    if words:
        number = month_number(parts[words[0]], language)
        if not number:
            return None
        parts[words[0]] = str(number)

    if len(parts) == 2 and (words or "月" in text or "월" in text):
        month, year = sorted(parts, key=len)
        return When(month_end(datetime.date(int(year), int(month), 1)), "month")
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 or order == "year-first":
        year, month, day = parts
    elif words == [0] or (order == "month-first" and not words):
        month, day, year = parts
    else:
        day, month, year = parts
    return When(datetime.date(_full_year(year), int(month), int(day)))


def _full_year(text: str) -> int:
    year = int(text)
    if len(text) != 2:
        return year
    return year + (1900 if year > _LAST_SHORT_YEAR else 2000)


def month_end(day: datetime.date) -> datetime.date:
    _, days_in_month = calendar.monthrange(day.year, day.month)
    return day.replace(day=days_in_month)


def is_date(text: str) -> bool:
    """Whether the text is a date in some reading. A bare number is not."""
    if len(text) not in _LETTERS or is_number(text):
        return False
    if any(to_date(text, order) for order in ORDERS):
        return True
    week = numbered(plain(text))
    return week is not None and any(last_day(week, system) for system in SYSTEMS)


def is_monthly(days: Sequence[datetime.date]) -> bool:
    """Whether the days are all the same day of a month, or all its last."""
    return len(days) > 1 and (len({day.day for day in days}) == 1 or all(day == month_end(day) for day in days))


def _is_even(readings: Iterable[When | None]) -> bool:
    """Whether they are every day, every week or every month, with no gap."""
    days = sorted({when.day for when in readings if when})
    steps = {(later - day).days for day, later in pairwise(days)}
    return len(days) > 2 and (steps in ({1}, {7}) or (is_monthly(days) and max(steps) <= 31))


def read_dates(
    texts: Sequence[str], order: str | None, place: Callable[[str], str], weeks: bool = False, using: Calendar = _USUAL
) -> dict[str, When]:
    """Read those of the distinct `texts` that are dates. `place` says where in the file a text is.

    Without an `order`, the texts must show whether the day or the month comes first.
    """
    if order is not None and order not in ORDERS:
        raise InputError(f'date_order is "{order}". Give "day-first" or "month-first".')

    using = using._replace(language=_language(texts, place))

    def reading(way: str) -> dict[str, When]:
        return {text: when for text in texts if (when := to_date(text, way, weeks, using))}

    if order or all(map(_ISO_DAY.fullmatch, texts)):
        return reading(order or ORDERS[0])
    found = _likelier(reading("day-first"), reading("month-first"), place)
    _refuse_year_first(found, place)
    return found


def _likelier(day_first: dict[str, When], month_first: dict[str, When], place: Callable[[str], str]) -> dict[str, When]:
    """The reading that makes dates of more of the texts, or else the one that leaves no gaps."""
    only_day_first = [text for text in day_first if text not in month_first]
    only_month_first = [text for text in month_first if text not in day_first]
    if only_day_first and only_month_first:
        one, other = only_day_first[0], only_month_first[0]
        raise InputError(
            f'{place(one)} has the day first, "{one}", but {place(other)} has the month first, "{other}". Write all '
            "the dates in one way."
        )
    if only_month_first:
        return month_first
    if only_day_first or day_first == month_first:
        return day_first
    even = [reading for reading in (day_first, month_first) if _is_even(reading.values())]
    if len(even) == 1:
        return even[0]
    text = next(text for text in day_first if day_first[text] != month_first[text])
    raise InputError(
        f'day and month cannot be told apart: "{text}", in {place(text)}, could be {day_first[text].day} or '
        f'{month_first[text].day}. Say which, with date_order = "day-first" or "month-first" (--date-order).'
    )


def _language(texts: Sequence[str], place: Callable[[str], str]) -> str:
    """The language of the months' names, or nothing if they are English."""
    words = {}  # each foreign word in a date, with a text that has it
    for text in texts:
        for word in re.findall(r"[^\W\d_]{3,}", plain(_TIME.sub("", text.lower()))):
            is_english = word in ENGLISH_MONTHS or _WEEKDAY.match(f"{word} ")
            if not is_english and is_date(text) and not numbered(plain(text)):
                words[word] = text
    languages = likeliest_languages(words)
    for word, text in words.items():
        if len({month_number(word, language) for language in languages}) > 1:
            raise InputError(
                f'"{text}", in {place(text)}, names different months in different languages. Write months as numbers.'
            )
    return languages[0] if languages else ""


def _refuse_year_first(found: dict[str, When], place: Callable[[str], str]) -> None:
    """Refuse dates with short years that lie closer together if the year is read first.

    Read with the year last, 21-03-04 and 21-03-05 would be a year apart.
    """
    short = {text: when.day for text, when in found.items() if re.match(r"\d\d[-/.]\d\d[-/.]\d\d\b", text)}
    rivals = [when.day for text in short if (when := to_date(text, "year-first"))]
    if short and len(rivals) == len(short) and max(rivals) - min(rivals) < max(short.values()) - min(short.values()):
        text = next(iter(short))
        raise InputError(
            f'"{text}", in {place(text)}, may begin with its year. Write years with four digits, or if the year is '
            "last, give date_order (--date-order)."
        )
