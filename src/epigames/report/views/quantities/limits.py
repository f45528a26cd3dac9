"""The limits of the predictive planner, in words and in charts. Each is known by its scenario key."""

from collections.abc import Mapping

import numpy as np

from epigames.control.predictive import limits
from epigames.report.document import Chart, Line, share_chart
from epigames.schema.spec import Spec
from epigames.wording import listing, number, percent


def people(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else number(count)


def level(key: str, value: float, unit: bool = True) -> str:
    """A value of the quantity that this key limits."""
    if key == limits.PEAK:
        return percent(value) + " infected" * unit
    compartment = limits.compartment_of(key)
    return people(value) + (f" in “{compartment}”" if compartment else " beds") * unit


def all_levels(values: Mapping[str, float]) -> str:
    return listing(level(key, value) for key, value in values.items())


def quantity(key: str) -> str:
    """What the key limits, as a heading."""
    return {limits.BEDS: "Beds", limits.PEAK: "Prevalence"}.get(key, f"People in “{limits.compartment_of(key)}”")


def limited_chart(spec: Spec, key: str, limit: float, name: str, title: str, lines: list[Line], caption: str) -> Chart:
    days = np.asarray(lines[0].x)
    lines = [*lines, Line("limit", [days[0], days[-1]], [limit] * 2, "limit")]
    label = {limits.BEDS: "Beds in use", limits.PEAK: "Infected"}.get(key, "People")
    return share_chart(spec, name, title, label, lines, caption).replace(percent=key == limits.PEAK)
