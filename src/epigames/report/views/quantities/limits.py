"""The limits of the predictive planner, in words and in charts. Each is known by its scenario key."""

from collections.abc import Mapping

import numpy as np

from epigames.control.predictive import limits
from epigames.report.document import Chart, Line, level_line
from epigames.schema.spec import Spec
from epigames.wording import listing, number, percent


def people(count: float) -> str:
    """A number of people: whole from 100 up, and to three digits below that."""
    return f"{count:,.0f}" if count >= 100 else number(count)


def chance_in_words(chance: float) -> str:
    """A chance in whole percent, but never 0% or 100%: no forecast is sure."""
    if chance < 0.01:
        return "under 1%"
    if chance > 0.99:
        return "over 99%"
    return f"{chance:.0%}"


def level(key: str, value: float, *, unit: bool = True) -> str:
    """A value of the quantity that this key limits, such as "400 beds"."""
    if key == limits.PEAK:
        return f"{percent(value)} infected" if unit else percent(value)
    if not unit:
        return people(value)
    compartment = limits.compartment_of(key)
    return f"{people(value)} in “{compartment}”" if compartment else f"{people(value)} beds"


def all_levels(values: Mapping[str, float]) -> str:
    """A value for each limit, listed with their units."""
    return listing(level(key, value) for key, value in values.items())


def quantity(key: str) -> str:
    """What the key limits, as a heading."""
    return {limits.BEDS: "Beds", limits.PEAK: "Prevalence"}.get(key, f"People in “{limits.compartment_of(key)}”")


def limited_chart(
    spec: Spec, key: str, limit: float, name: str, title: str, lines: list[Line], caption: str = ""
) -> Chart:
    """A chart of the quantity that `key` limits, with the limit drawn across the days of the first line."""
    days = np.asarray(lines[0].x)
    lines = [*lines, level_line("limit", days[0], days[-1], limit, "limit")]
    label = {limits.BEDS: "Beds in use", limits.PEAK: "Infected"}.get(key, "People")
    return Chart(name, title, label, lines, caption, percent=key == limits.PEAK, start_date=spec.start_date)
