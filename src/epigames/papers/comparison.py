"""What a paper prints, beside what is computed here."""

from typing import Literal

from epigames.simulation.summary import Record

UNEXPLAINED = "No reason is known."
EXTRA_PLACES = 2  # that ours shows beyond the printed ones


class Comparison(Record):
    """One number or statement of a paper, beside ours."""

    kind: Literal["number", "statement"]
    where: str  # in the paper
    what: str
    printed: str
    ours: str
    value: float | None  # ours in full, for a number; a share where the paper has a percentage
    matches: bool
    reason: str


def compare(where: str, what: str, printed: str, value: float, why: str = "") -> Comparison:
    """Compare a printed number, such as "1.60%", with ours.

    It matches if ours rounds to the printed digits. `why` explains it if it does not.
    """
    unit = "%" if printed.endswith("%") else ""
    digits = printed.removesuffix(unit)
    _, _, decimals = digits.partition(".")
    places = len(decimals)
    scaled = 100 * value if unit else value
    matches = f"{scaled:.{places}f}" == digits
    if matches:
        why = "Ours rounds to the printed digits."
    elif not why and 0 < scaled - float(digits) < 10**-places:
        why = "The printed digits are ours cut off, where rounding would raise the last by one."
    both_whole = not places and not scaled % 1
    shown_places = 0 if both_whole else places + EXTRA_PLACES
    return Comparison(
        kind="number",
        where=where,
        what=what,
        printed=printed,
        ours=f"{scaled:.{shown_places}f}{unit}",
        value=float(value),
        matches=matches,
        reason=why or UNEXPLAINED,
    )


def check(where: str, what: str, printed: str, ours: str, holds: object, why: str = "") -> Comparison:
    """Compare a statement, put in our words, with what we find. `why` explains it if it does not hold."""
    return Comparison(
        kind="statement",
        where=where,
        what=what,
        printed=printed,
        ours=ours,
        value=None,
        matches=bool(holds),
        reason="It holds in our computation." if holds else why or UNEXPLAINED,
    )
