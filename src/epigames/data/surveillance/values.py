"""The cells of one series as numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.data.files.numbers import decimal_mark, is_missing, to_number
from epigames.data.files.text import folded
from epigames.data.surveillance.entries import Entries
from epigames.data.surveillance.headings import names_percentages
from epigames.errors import InputError
from epigames.wording import first_few

WHOLE_TOLERANCE = 1e-6  # a value this near to a whole number is one

CODE_FACTOR = 10  # a number of nines that is so many times any other value may be a code for a missing one

# How agencies mark a value that is withheld, or was not collected.
_WITHHELD = re.compile(
    r"x+|[*†‡]+|[:/…·]|[nsuc]|n[./ ]?[acdnprsv]\.?|k\. ?a\.|s[./][di]\.?|\[[cuwxz]\]|\([dsx]\)|-{3,}"
    r"|suppressed|missing|unknown|unavailable|no data|not (available|applicable|reported)"
)
# A small count that is withheld: <5, ≤4 or 1-4.
_SMALL = re.compile(
    r"(?P<sign><=?|≤|under |less than )\s*(?P<bound>\d+(?:[.,]\d+)?)|(?P<low>[01]) ?(?:-|–|to) ?(?P<high>\d\d?)"
)


def small_count(text: str) -> float | None:
    """The middle of the range that a text such as <5 or 1-4 stands for, or None for any other text."""
    found = _SMALL.fullmatch(text.lower())
    if not found:
        return None
    if not found["sign"]:
        return (int(found["low"]) + int(found["high"])) / 2
    bound = float(found["bound"].replace(",", "."))
    excludes_bound = found["bound"].isdigit() and bound > 1 and found["sign"] not in ("<=", "≤")
    highest = bound - 1 if excludes_bound else bound
    return highest / 2


class Notation(NamedTuple):
    """How a series' numbers are written."""

    decimal: str
    counts: bool  # whether they are counts, and not behaviour
    percent: bool  # whether 12 is 0.12 even without its sign
    fills_small: bool = False  # whether <5 is 2, and not missing

    def read(self, text: str) -> float | None:
        """The cell's number: NaN where it is missing, and None where it is no number."""
        if is_missing(text):
            return math.nan
        if self.counts and (small := small_count(text)) is not None:
            return small if self.fills_small else math.nan
        has_sign = not self.counts and text.endswith("%")
        found = to_number(text[:-1].rstrip() if has_sign else text, self.decimal)
        if found is None or math.isinf(found):
            return math.nan if _WITHHELD.fullmatch(text.lower()) else None
        return found / 100 if has_sign or self.percent else found


def find_decimal(entries: Entries, of_file: str | None) -> str:
    """The mark that the series itself shows, or else the cells around it, or else the kind of file."""
    marked = [text for text in entries.neighbours if "." in text or "," in text]
    around = [text for text in marked if (to_number(text, ".") is None) != (to_number(text, ",") is None)]
    shown = {"," if to_number(text, ".") is None else "." for text in around}
    fallback = shown.pop() if len(shown) == 1 else of_file
    return decimal_mark([text.removesuffix("%").rstrip() for text in entries.texts], fallback)


def without_marks(entries: Entries, marks: Sequence[str]) -> Entries:
    """The entries, with an empty cell for each of the user's own marks for a missing value.

    A mark such as <5 says more than that, and stays.
    """
    unwanted = {folded(mark) + end for mark in marks for end in ("", ".0", ",0") if small_count(mark) is None}
    return entries._replace(texts=["" if folded(text) in unwanted else text for text in entries.texts])


def read_values(entries: Entries, notation: Notation) -> tuple[Array, list[str]]:
    """The values, NaN where missing, and warnings."""
    parsed = {text: notation.read(text) for text in dict.fromkeys(entries.texts)}
    if bad := [i for i, text in enumerate(entries.texts) if parsed[text] is None]:
        raise _unreadable(entries, bad, notation)
    values = np.array([parsed[text] for text in entries.texts], dtype=float)
    if np.isnan(values).all():
        raise InputError(f"every value is missing, from {entries.place(0)} on. Choose another series.")
    has_sign = np.array([text.endswith("%") for text in entries.texts])
    if has_sign.any() and not notation.percent and (bare := ~has_sign & (np.abs(values) > 0)).any():
        i = int(bare.argmax())
        raise InputError(
            f'{entries.place(i)} holds "{entries.texts[i]}", but other values have a percent sign. If all are '
            "percentages, set percent = true (--percent)."
        )
    warnings = _code_warnings(values, notation.counts) + _withheld_warnings(parsed, notation.counts)
    if not (notation.counts or notation.percent or has_sign.any()) and names_percentages(entries.value_heading):
        warnings.append(
            f'"{entries.value_heading}" sounds like percentages, but the values are read as they are. To read 12 as '
            "0.12, set percent = true (--percent)."
        )
    return values, warnings


def _withheld_warnings(parsed: dict[str, float | None], counts: bool) -> list[str]:
    """Warnings of small counts and other values that are withheld. `parsed` has each different cell's number."""
    warnings = []
    small = [text for text in parsed if counts and small_count(text) is not None]
    if small:
        warnings.append(
            f'cells such as "{small[0]}" are small counts that are withheld. A scenario takes that as '
            f"{small_count(small[0]):g}."
        )
    unknown = [text for text, value in parsed.items() if value is not None and math.isnan(value)]
    marks = [f'"{text}"' for text in unknown if text not in small and not is_missing(text)]
    if marks:
        warnings.append(f"cells that hold {first_few(marks)} are read as missing, and not as zero.")
    return warnings


def _unreadable(entries: Entries, bad: list[int], notation: Notation) -> InputError:
    """The error for the entries that are no numbers, with the likeliest cause of the first."""
    text = entries.texts[bad[0]]
    cause = "is not a number"
    remedy = f'Correct it, or if it marks a missing value, set missing = ["{text}"] (--missing "{text}")'
    if notation._replace(counts=False).read(text) is not None:
        cause = "is not a count"
        remedy = "Choose a column of counts, or read behaviour with --no-counts"
    elif notation._replace(decimal="." if notation.decimal == "," else ",").read(text) is not None:
        cause = f'is not a number with "{notation.decimal}" as the decimal mark'
        remedy = "Correct it, or decimal (--decimal)"
    more = f" ({len(bad):,} cells cannot be read)" if len(bad) > 1 else ""
    return InputError(f'{entries.place(bad[0])} holds "{text}", which {cause}{more}. {remedy}.')


def _code_warnings(values: Array, counts: bool) -> list[str]:
    """A warning of a number such as −99 or 9999, far from the others. It often stands for a missing value."""
    known = values[~np.isnan(values)]
    for code in (known.min(), known.max()):
        others = np.abs(known[known != code])
        text = f"{code:.12g}"
        apart = others.size > 2 and (abs(code) > CODE_FACTOR * others.max() or (counts and code < 0))
        if apart and re.fullmatch(r"-?99+", text):
            remedy = f"set missing = [{text}] (--missing={text})"
            return [f"{text} is read as a number. If it marks a missing value, {remedy}."]
    return []
