"""Weekly counts, reported or forecast, in words and in charts."""

from collections.abc import Sequence

import numpy as np

from epigames.report.document import GREY, Line
from epigames.schema.surveillance import CENSUS
from epigames.wording import number

SHOWN_WEEKS = 16


def amount(value: float) -> str:
    """A count or a rate: whole from 10 up, and to two digits below that."""
    return f"{value:,.0f}" if value >= 10 else number(value, digits=2)


def span(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}"


def ranged(median: float, low: float, high: float) -> str:
    """A median with its interval, such as "40 (25 to 61)"."""
    return f"{amount(median)} ({span(low, high)})"


def weekly(target: str, per: float | None, share_of: float | None = None) -> str:
    """The label of an axis of the forecast series, which may be a rate `per` so many people, or a share of visits."""
    if share_of:
        return {1: "Share of visits", 100: "Percent of visits"}.get(int(share_of), f"Per {share_of:,.0f} visits")
    label = "Beds in use" if target == CENSUS else f"{target.capitalize()} a week"
    return f"{label}, per {per:,.0f}" if per else label


def reported(past: Sequence[float | None]) -> Line:
    """The line of the latest weeks' counts, of which the last ends on day 0."""
    shown = np.array(past[-SHOWN_WEEKS:], float)
    weeks_ago = np.arange(shown.size)[::-1]
    return Line("reported", -7 * weeks_ago, shown, "curve", GREY)
