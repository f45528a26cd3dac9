"""An outbreak's sums of money, and whether they rest on made-up values."""

from epigames.models.outbreak.keys import OutbreakSpec
from epigames.report.views.models.lyapunov import money
from epigames.wording import listing, number

SCALES = ((1e9, "billion"), (1e6, "million"))


def total(spec: OutbreakSpec, amount: float) -> str:
    """A large sum, as people say it."""
    size, word = next(((size, word) for size, word in SCALES if abs(amount) >= 0.9995 * size), (1.0, ""))
    if not word:
        return money(spec, amount)
    figure = f"{number(abs(amount) / size)} {word}"
    sign = "-" * (amount < 0)
    return f"{sign}{figure} {spec.currency}" if spec.currency.isalpha() else f"{sign}{spec.currency}{figure}"


def marked(spec: OutbreakSpec, note: str) -> str:
    """The note beside a sum."""
    return f"{note}; illustrative" if spec.illustrative_keys else note


def to_replace(spec: OutbreakSpec) -> str:
    if not spec.illustrative_keys:
        return ""
    return (
        "The sums of money rest on an example's illustrative values. Before you quote or pay one, replace "
        f"{listing(spec.illustrative_keys)}."
    )
