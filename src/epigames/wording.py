"""Numbers and lists as people read them."""

import difflib
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

THEOREMS = "Theorems A and B (docs/mathematics.md)"
NO_BREAK = "\N{NO-BREAK SPACE}"


def rounded(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> float:
    """Round `value` to so many significant digits."""
    return float(Context(prec=digits, rounding=rounding).plus(Decimal(repr(float(value)))))


def number(value: float, digits: int = 3) -> str:
    """Write a number to so many significant digits, with thousands marks. Only extremes get an exponent."""
    if value != 0 and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{rounded(value, digits) + 0.0:,.15g}"  # adding zero turns −0 into 0


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%"


def percent_bound(bound: float, limit: float | None = None, digits: int = 4) -> str:
    """An upper bound, rounded up so that it stays one, with the digits it takes to show that it meets `limit`."""
    while limit is not None and bound <= limit < rounded(bound, digits, ROUND_CEILING) and digits < 12:
        digits += 1
    return percent(rounded(bound, digits, ROUND_CEILING), digits)


def at_least(value: float, digits: int = 5) -> str:
    """A threshold, rounded up and written so that it can be pasted into a scenario."""
    return repr(rounded(value, digits, ROUND_CEILING))


def listing(items: Iterable[str], joint: str = "and") -> str:
    """Join items as a sentence does: "a, b and c"."""
    *rest, last = items
    return f"{', '.join(rest)} {joint} {last}" if rest else last


def first_few(items: Sequence[str], most: int = 6, joint: str = ", ") -> str:
    """Join the first items, and count the rest: "a, b and 3 more"."""
    shown = joint.join(items[:most])
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def quoted(names: Iterable[str], joint: str = "and") -> str:
    """A `listing` of names, each in quotation marks."""
    return listing((f'"{name}"' for name in names), joint)


def suggest(word: str, choices: Sequence[str]) -> str:
    """The remedy for a word that is not among `choices`."""
    by_lower_case = {choice.lower(): choice for choice in reversed(choices)}  # the first of any twins wins
    close = difflib.get_close_matches(word.strip().lower(), by_lower_case, n=1)
    guess = f'Did you mean "{by_lower_case[close[0]]}"? ' if close else ""
    return f"{guess}Choose from: {', '.join(choices)}."


def unbroken(text: str) -> str:
    """The text with no-break spaces, so that a table keeps it on one line."""
    return text.replace(" ", NO_BREAK)


def capitalised(text: str) -> str:
    """The text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def typed(value: float, digits: int = 3, *, up: bool = False, shift: int = 0) -> str:
    """`value` times 10^shift, as one would type it. An upper bound is rounded `up`, so that it stays one."""
    rounding = ROUND_CEILING if up else ROUND_HALF_EVEN
    shifted = rounded(value, digits, rounding) * 10**shift
    return f"{shifted + 0.0:.15g}"  # adding zero turns −0 into 0
