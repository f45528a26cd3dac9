"""The names of months and weekdays, in English and the other languages that agencies often publish in."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

_LANGUAGES = "de de_AT fr es es_PE pt it nl sv da nb fi pl cs sk sl hr hu ro tr el ru uk bg ca id et lv lt"
_NAMES = "january february march april may june july august september october november december"
# Each month as its first three letters, its first four, and its whole name.
ENGLISH_MONTHS = {name[:size]: month for month, name in enumerate(_NAMES.split(), start=1) for size in (3, 4, None)}
_OTHER_SPELLINGS = {"mrz": 3, "maerz": 3}  # German, as spreadsheets and plain ASCII write it


def plain(text: str) -> str:
    """The text in lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


class _Names(NamedTuple):
    months: dict[str, dict[str, int]]  # each name, with its month's number in each language that has it
    weekdays: set[str]


@cache
def _names() -> _Names:
    """The `plain` names in all the other languages."""
    from babel import Locale

    months = {name: {"de": month} for name, month in _OTHER_SPELLINGS.items()}
    weekdays: set[str] = set()
    for language in _LANGUAGES.split():
        locale = Locale.parse(language)
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                weekdays |= {plain(name).rstrip(".").split("-")[0] for name in locale.days[context][width].values()}
                for month, name in locale.months[context][width].items():
                    months.setdefault(re.split("[ ’]", plain(name).rstrip("."))[-1], {})[language] = month
    return _Names(months, weekdays)


def month_number(word: str, language: str = "") -> int | None:
    """The month that a `plain` word names: in English, or else in `language`, or else in any."""
    if word in ENGLISH_MONTHS:
        return ENGLISH_MONTHS[word]
    found = _names().months.get(word, {})
    return found.get(language) or next(iter(found.values()), None)


def is_weekday(word: str) -> bool:
    return word in _names().weekdays


def likeliest_languages(words: Iterable[str]) -> list[str]:
    """The languages in which most of these `plain` words are months.

    They can disagree: listopad is November in Polish, and October in Croatian.
    """
    votes = Counter(language for word in set(words) - set(ENGLISH_MONTHS) for language in _names().months.get(word, ()))
    return [language for language, count in votes.items() if count == max(votes.values())]
