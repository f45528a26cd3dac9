"""Warnings about the data, and about a fit to it."""

from collections.abc import Sequence
from datetime import date as Date

from epigames.wording import first_few, listing, number


def negative_counts(dates: Sequence[str]) -> str:
    return f"The negative counts of {first_few(dates)} are left out."


def rows_outside(count: int, key: str, first: Date, last: Date) -> str:
    return f"{count:,} rows of {key} are outside the scenario's dates, {first} to {last}, and are left out."


def confounded(keys: Sequence[str]) -> str:
    return f"The data cannot tell {listing(keys)} apart: a change in one is made up by the rest. Hold one constant."


def uninformed(keys: Sequence[str]) -> str:
    return f"The data says little about {listing(keys)}. Set it from other knowledge."


def on_bound(key: str, lower: bool) -> str:
    side = "lower" if lower else "upper"
    return f"{key} sits on its {side} bound. Widen the bounds, or hold it constant."


def correlated_misses() -> str:
    return (
        "The fit stays above or below the counts for long stretches, so the model lacks something, and the intervals "
        "are too narrow."
    )


def overdispersed() -> str:
    return 'The counts scatter more than Poisson ones, so the intervals are too narrow. Use "negative-binomial".'


def one_start() -> str:
    return "Only one starting guess reached the best fit, so a better one may exist. Raise fit.starts."


def few_draws(count: int) -> str:
    return f"Only {count} draws fit the data: the likelihood is far from normal, and the intervals are rough."


def surprising_week(ratio: float) -> str:
    return (
        f"The last week of data has {number(ratio)} times the cases that the model expected. Check it for an error or "
        "late reports. If it is right, fit again: the rewards move gradually, and are no answer to a sudden change."
    )
