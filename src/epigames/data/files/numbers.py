"""Text cells as numbers, with either decimal mark and any thousands mark."""

import re
import unicodedata
from collections.abc import Iterable

from epigames.errors import InputError

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "–", "—", ".", "..", "...", "?"})


def _pattern(decimal: str, mark: str) -> re.Pattern[str]:
    """What a number looks like with this decimal mark, and with this or a space as its thousands mark."""
    in_threes = rf"[1-9]\d{{0,2}}(?:[{mark} '’_]\d{{3}})+"  # 1,234,567
    in_lakhs = rf"[1-9]\d?(?:[{mark}]\d\d)+[{mark}]\d{{3}}"  # 12,34,567
    whole = rf"{in_threes}|{in_lakhs}|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def to_number(text: str, decimal: str) -> float | None:
    """The number, or None when `text` is not one with this decimal mark."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def decimal_mark(texts: Iterable[str], fallback: str | None = None) -> str:
    """The mark under which more of `texts` are numbers. Values like 1.234 fit both, and then `fallback` decides."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for text in texts:
        if "." in text or "," in text:
            fitting = [mark for mark in votes if to_number(text, mark) is not None]
            if len(fitting) > 1:
                doubtful = text
            elif fitting:
                votes[fitting[0]] += 1
    if any(votes.values()) or doubtful is None:
        return max(votes, key=votes.__getitem__)
    if fallback is None:
        raise InputError(
            f'"{doubtful}" could be {to_number(doubtful, "."):g} or {to_number(doubtful, ","):g}. Say which mark is '
            'the decimal one, with decimal = "." or "," (--decimal).'
        )
    return fallback
