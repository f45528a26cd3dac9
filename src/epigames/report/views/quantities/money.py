"""Sums of money, and whether an outbreak's rest on made-up values."""

from epigames.control.keys import PlannerSpec
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.wording import listing, number

SCALES = ((1e9, "billion"), (1e6, "million"))
ROUNDS_TO_ONE = 0.9995  # at three digits


def _in_currency(spec: PlannerSpec, figure: str, negative: bool) -> str:
    """A code such as "EUR" follows the figure, and a symbol such as "$" comes before it."""
    sign = "-" if negative else ""
    return f"{sign}{figure} {spec.currency}" if spec.currency.isalpha() else f"{sign}{spec.currency}{figure}"


def money(spec: PlannerSpec, amount: float) -> str:
    """An amount to three digits, in the scenario's currency."""
    size = abs(amount)
    figure = number(size)
    _, _, decimals = figure.partition(".")
    if spec.currency and 0.1 <= size < 100 and len(decimals) == 1:
        figure += "0"  # $1.50, and not $1.5
    return _in_currency(spec, figure, negative=amount < 0)


def total(spec: PlannerSpec, amount: float) -> str:
    """A large sum as people say it, such as "$495 million"."""
    for scale, word in SCALES:
        if abs(amount) >= ROUNDS_TO_ONE * scale:
            return _in_currency(spec, f"{number(abs(amount) / scale)} {word}", negative=amount < 0)
    return money(spec, amount)


def per_person(spec: PlannerSpec) -> str:
    """The label of an axis of rewards or spend."""
    return f"{spec.currency} per person per day" if spec.currency else "Per person per day"


def marked(spec: OutbreakSpec, note: str) -> str:
    """The note beside a sum, marked "illustrative" if the sum rests on made-up values."""
    return f"{note}; illustrative" if spec.illustrative_keys else note


def to_replace(spec: OutbreakSpec) -> str:
    """The caveat that names the made-up values, if any are left."""
    if not spec.illustrative_keys:
        return ""
    return (
        "The sums of money rest on an example's illustrative values. Before you quote or pay one, replace "
        f"{listing(spec.illustrative_keys)}."
    )
