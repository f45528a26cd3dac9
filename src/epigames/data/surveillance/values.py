"""The cells of one series as numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.data.files.numbers import decimal_mark, is_missing, to_number
from epigames.data.surveillance.entries import Entries
from epigames.data.surveillance.headings import names_percentages
from epigames.data.surveillance.table import folded
from epigames.errors import InputError
from epigames.wording import first_few

WHOLE_TOLERANCE = 1e-6  # a value this near to a whole number is one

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
    """The middle of the range that the text stands for."""
    if not (found := _SMALL.fullmatch(text.lower())):
        return None
    if not found["sign"]:
        return (int(found["low"]) + int(found["high"])) / 2
    bound = float(found["bound"].replace(",", "."))
    excludes_bound = found["bound"].isdigit() and bound > 1 and found["sign"] not in ("<=", "≤")
    return (bound - excludes_bound) / 2


class Notation(NamedTuple):
    decimal: str
    counts: bool
    percent: bool  # whether 12 is 0.12 even without its sign
    fills_small: bool = False  # whether <5 is 2, and not missing

    def read(self, text: str) -> float | None:
        """NaN where missing, and None where it is no number."""
        if is_missing(text):
            return math.nan
        if self.counts and (small := small_count(text)) is not None:
            return small if self.fills_small else math.nan
        signed = not self.counts and text.endswith("%")
        found = to_number(text[:-1].rstrip() if signed else text, self.decimal)
        if found is None or math.isinf(found):
            return math.nan if _WITHHELD.fullmatch(text.lower()) else None
        return found / 100 if signed or self.percent else found


def find_decimal(entries: Entries, of_file: str | None) -> str:
    """The mark that the series itself shows, or else the cells around it, or else the kind of file."""
    marked = [text for text in entries.neighbours if "." in text or "," in text]
    around = [text for text in marked if (to_number(text, ".") is None) != (to_number(text, ",") is None)]
    shown = {"," if to_number(text, ".") is None else "." for text in around}
    fallback = shown.pop() if len(shown) == 1 else of_file
    return decimal_mark([text.removesuffix("%").rstrip() for text in entries.texts], fallback)


def without_marks(entries: Entries, marks: Sequence[str]) -> Entries:
    """With an empty cell for each of the user's own marks for a missing value. A mark such as <5 says more."""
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
    signed = np.array([text.endswith("%") for text in entries.texts])
    if signed.any() and not notation.percent and (bare := ~signed & (np.abs(values) > 0)).any():
        i = int(bare.argmax())
        raise InputError(
            f'{entries.place(i)} holds "{entries.texts[i]}", but other values have a percent sign. If all are '
            "percentages, set percent = true (--percent)."
        )
    warnings = _code_warnings(values, notation.counts)
    small = {text: middle for text in parsed if notation.counts and (middle := small_count(text)) is not None}
    for text, middle in list(small.items())[:1]:
        warnings.append(
            f'cells such as "{text}" are small counts that are withheld. A scenario takes that as {middle:g}.'
        )
    unknown = [text for text, value in parsed.items() if value != value and text not in small]
    if marks := [f'"{text}"' for text in unknown if not is_missing(text)]:
        warnings.append(f"cells that hold {first_few(marks)} are read as missing, and not as zero.")
    if not (notation.counts or notation.percent or signed.any()) and names_percentages(entries.value_heading):
        warnings.append(
            f'"{entries.value_heading}" sounds like percentages, but the values are read as they are. To read 12 as '
            "0.12, set percent = true (--percent)."
        )
    return values, warnings


def _unreadable(entries: Entries, bad: list[int], notation: Notation) -> InputError:
    text = entries.texts[bad[0]]
    cause = "is not a number"
    remedy = f'Correct it, or if it marks a missing value, set missing = ["{text}"] (--missing "{text}")'
    if notation._replace(counts=False).read(text) is not None:
        cause, remedy = "is not a count", "Choose a column of counts, or read behaviour with --no-counts"
    elif notation._replace(decimal="." if notation.decimal == "," else ",").read(text) is not None:
        cause = f'is not a number with "{notation.decimal}" as the decimal mark'
        remedy = "Correct it, or decimal (--decimal)"
    more = f" ({len(bad):,} cells cannot be read)" if len(bad) > 1 else ""
    return InputError(f'{entries.place(bad[0])} holds "{text}", which {cause}{more}. {remedy}.')


def _code_warnings(values: Array, counts: bool) -> list[str]:
    """A number such as −99 or 9999, far from the others, often stands for a missing value."""
    known = values[~np.isnan(values)]
    for code in (known.min(), known.max()):
        others, text = np.abs(known[known != code]), f"{code:.12g}"
        apart = others.size > 2 and (abs(code) > 10 * others.max() or (counts and code < 0))
        if apart and re.fullmatch(r"-?99+", text):
            remedy = f"set missing = [{text}] (--missing={text})"
            return [f"{text} is read as a number. If it marks a missing value, {remedy}."]
    return []
