"""Whether a declared epidemic makes sense with its stated numbers, and with all that `[uncertain]` allows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError, located
from epigames.models.outbreak.checks.agreement import ROUND_OFF
from epigames.models.outbreak.flows.course import Course
from epigames.models.outbreak.flows.declaration import FIRST
from epigames.models.outbreak.flows.keys import PARAMETERS
from epigames.models.outbreak.numbers import Numbers, nominal
from epigames.models.outbreak.transmission import flow_rates, infectious_weights, reproduction_at_unit_rate
from epigames.models.outbreak.uncertain import with_drawn
from epigames.schema.distributions import Distribution
from epigames.schema.fields import BadValue, show
from epigames.schema.spec import Phase
from epigames.wording import listing

if TYPE_CHECKING:
    from epigames.models.outbreak.keys import OutbreakSpec

GRID_POINTS = 1_024  # about so many values of a rate are tried, with every corner of its ranges among them
MOST_AXES = 12  # with more uncertain numbers in one rate, corners are drawn at random
LONGEST_DAYS = 1e8  # of infectiousness. Only a compartment that nobody leaves gives more


def check_stated_rates(spec: OutbreakSpec) -> None:
    """Check that no declared flow's rate is negative or infinite with the scenario's own numbers."""
    numbers = nominal(spec) if spec.flows else {}
    for place in range(len(spec.flows or ())):
        _check_rate(spec, place, numbers, ranged=False)


def check_ranges(spec: OutbreakSpec, phases: Sequence[Phase[OutbreakSpec]]) -> None:
    """Check R0, and then the starts and each phase's rates over all of `[uncertain]`.

    It raises `InputError` and not `BadValue`, because it needs the phases, which only a validated scenario has.
    """
    _check_r0(spec)
    if not spec.distributions:
        return
    _check_highest_starts(spec)
    first = nominal(spec)
    for phase in phases:
        now = nominal(phase.spec)
        for place, flow in enumerate(phase.spec.declaration.flows):
            own = {
                key: distribution
                for key, distribution in spec.distributions.items()
                if key in flow.rate.keys or _list_key(key) in flow.rate.keys
            }
            if own:
                with located(phase.place), _as_input_error(phase.spec, place):
                    _check_rate(phase.spec, place, with_drawn(_grid(own), first, now), ranged=True)


def _list_key(key: str) -> str:
    """The key of the list, from that of one of its entries."""
    whole, _, _ = key.rpartition(".")
    return whole


@contextmanager
def _as_input_error(spec: OutbreakSpec, place: int) -> Iterator[None]:
    """Word a fault in the rate of the flow at this place as validation would."""
    assert spec.flows
    try:
        yield
    except BadValue as error:
        raise InputError(f"{show(error.key, spec.flows[place].rate)}: {error}") from None


def _grid(distributions: Mapping[str, Distribution]) -> dict[str, Array]:
    """Values that span the ranges together. Listed values keep to their rows."""
    listed = {key: np.array(each.values) for key, each in distributions.items() if each.kind == "listed"}
    ranges = {key: each.range for key, each in distributions.items() if key not in listed}
    # `places` is by range and point, and runs from 0 at a range's low end to 1 at its high end.
    if len(ranges) > MOST_AXES:
        places = np.random.default_rng(0).integers(2, size=(len(ranges), 2**MOST_AXES)).astype(float)
    else:
        side = max(int(GRID_POINTS ** (1 / max(len(ranges), 2))), 2)
        places = np.indices([side] * len(ranges)).reshape(len(ranges), side ** len(ranges)) / (side - 1)
    rows = max(map(len, listed.values()), default=1)
    grid = {key: np.tile(values, places.shape[1]) for key, values in listed.items()}
    for (key, (low, high)), place in zip(ranges.items(), places, strict=True):
        grid[key] = np.repeat(low + (high - low) * place, rows)
    return grid


def _check_rate(spec: OutbreakSpec, place: int, values: Mapping[str, Any], ranged: bool) -> None:
    """Refuse a rate that is negative or infinite at any of these values, and name them."""
    assert spec.flows
    formula = spec.declaration.flows[place].rate
    points = 1
    if ranged:
        points = next((each.size for each in values.values() if isinstance(each, np.ndarray)), 1)
    numbers = Numbers(values, len(spec.names), (points,))
    with np.errstate(all="ignore"):
        rates = np.asarray(formula.value(numbers.by_group))
    if np.isfinite(rates).all() and rates.min() >= -ROUND_OFF:
        return
    shape = numbers.groups, points
    table = np.broadcast_to(np.where(np.isfinite(rates), rates, -np.inf), shape)
    group, point = np.unravel_index(table.argmin(), shape)
    worst = table[group, point]
    causes = []
    for key in formula.keys:
        value = np.broadcast_to(numbers.by_group(key), shape)[group, point]
        causes.append(f"{key.removeprefix(PARAMETERS)} = {value:g}")
    where = f" with {listing(causes)}" if causes else ""
    if numbers.has_groups(rates):
        where += f' in the group "{spec.names[group]}"'
    cause = f"negative: {worst:.3g}{where}" if np.isfinite(worst) else f"infinite or undefined{where}"
    flow = spec.flows[place]
    key = f"flows.{place}.rate"
    if ranged:
        raise flow.fault(key, f"the rate can be {cause}. Narrow the ranges in [uncertain], or change the rate.")
    raise flow.fault(key, f"the rate is {cause}. Change the rate or its parameters.")


def _check_r0(spec: OutbreakSpec) -> None:
    """Check that an infection is passed on for some time, and not for ever. Only then does β follow from R0."""
    declaration = spec.declaration
    numbers = Numbers(nominal(spec), len(spec.names))
    course = Course(declaration, flow_rates(declaration, numbers, with_actions=False))
    days = course.days_ahead(infectious_weights(declaration, numbers))
    if np.max(course.caught(days)) > LONGEST_DAYS:
        stuck = min(
            (place for place in declaration.infectious if np.max(days[place]) > LONGEST_DAYS),
            key=lambda place: np.min(course.exit_rate(place)),
            default=declaration.infectious[0],
        )
        raise InputError(
            f"compartments.{declaration.names[stuck]}: people who get there never stop being infectious, so R0 would "
            "be infinite. Add a flow out of it, without `by`, to a compartment that is not infectious."
        )
    if not reproduction_at_unit_rate(spec, numbers, spec) > 0:
        raise InputError(
            f'flows: there is no way to become infectious and pass it on: from "{declaration.names[FIRST]}", each path '
            "has a flow whose rate is 0. Check the rates and the parameters."
        )


def _check_highest_starts(spec: OutbreakSpec) -> None:
    """Check that the starts add up to no more than everyone, with each at the top of its range."""
    highest = {key: each.range[1] for key, each in spec.distributions.items()}
    numbers = Numbers(nominal(spec) | highest, len(spec.names))
    total = np.max(sum(numbers.by_group(each.start) for each in spec.declaration.compartments if each.start))
    if total > 1 + ROUND_OFF:
        raise InputError(f"uncertain: within their ranges the starts can add up to {total:.6g}. Keep the sum to 1.")
