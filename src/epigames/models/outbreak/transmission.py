"""From a scenario's numbers to each flow's rate, and to the transmission β that gives the stated R0."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from epigames.models.outbreak.flows.course import TINY_DIVISOR, Course, spectral_radius
from epigames.models.outbreak.flows.declaration import Declaration
from epigames.models.outbreak.numbers import Numbers

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec


def pace(action: str, numbers: Numbers) -> Any:
    """How fast people do an action, per day. Each further unit of reward adds less."""
    table = f"actions.{action}"
    reward = numbers.by_group(f"{table}.reward")
    response = reward / (reward + numbers.get(f"{table}.half_reward", 1.0))
    return numbers.by_group(f"{table}.rate") * (1 + (numbers.get(f"{table}.most") - 1) * response)


def price(action: str, numbers: Numbers) -> Any:
    """What is spent on each person who does an action."""
    return numbers.by_group(f"actions.{action}.reward") + numbers.get(f"actions.{action}.unit_cost")


def flow_rates(declaration: Declaration, numbers: Numbers, with_actions: bool = True) -> list[Any]:
    """Each flow's rate, with the pace of its action. One that the tail of a distribution makes negative is 0."""
    paces = {action: pace(action, numbers) if with_actions else 0.0 for action in declaration.actions}
    rates = []
    for flow in declaration.flows:
        rate = np.maximum(flow.rate.value(numbers.by_group), 0.0)
        rates.append(rate * paces[flow.by] if flow.by in paces else rate)
    return rates


def stay_scaling(spec: OutbreakSpec, numbers: Numbers, stay: float) -> Any:
    """The factor on the rates of leaving a bed that makes the mean stay so many days."""
    course = Course(spec.declaration, flow_rates(spec.declaration, numbers, with_actions=False))

    def among_everyone(value: Any) -> Any:
        return np.tensordot(spec.people, value, axes=1) if numbers.has_groups(value) else value

    bed_days = among_everyone(course.bed_days())
    admissions = among_everyone(course.caught(course.counts_ahead("admissions")))
    mean_stay = bed_days / np.maximum(admissions, TINY_DIVISOR)
    return np.where(admissions > 0, mean_stay / stay, 1.0)


def infectious_weights(declaration: Declaration, numbers: Numbers) -> dict[int, Any]:
    """Each infectious compartment's weight in passing the infection on."""
    return {
        place: compartment.infectious.value(numbers.get)
        for place, compartment in enumerate(declaration.compartments)
        if compartment.infectious
    }


def reproduction_at_unit_rate(
    spec: OutbreakSpec, numbers: Numbers, mixing: OutbreakSpec, rates: list[Any] | None = None
) -> Any:
    """The spectral radius of the next-generation matrix when β is 1, for each member, with the contacts of `mixing`.

    Everyone is in the first compartment, every setting is fully open, and there is no season, measure or action. Only
    a new infection crosses between groups, so that matrix has the radius of Θ with each group's row scaled by the
    infectious days that a unit of force brings about in it. `rates` are the flows', if they are at hand.
    """
    declaration = spec.declaration
    if rates is None or declaration.actions:
        rates = flow_rates(declaration, numbers, with_actions=False)
    course = Course(declaration, rates)
    infectious_days = course.caught(course.days_ahead(infectious_weights(declaration, numbers)))
    if numbers.has_groups(infectious_days):
        return spectral_radius(infectious_days, mixing.matrices.sum(axis=0))
    return infectious_days * mixing.radius
