"""What is doubtful about an `outbreak` scenario, whatever is asked of it."""

import math
from collections.abc import Sequence

import numpy as np

from epigames.behaviour.protocols import Shares
from epigames.data.population.reciprocity import reciprocity_warnings
from epigames.models.keys import reward_and_r0_warnings
from epigames.models.outbreak.flows.declaration import FIRST, INFECTION
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.numbers import as_rate, nominal
from epigames.models.outbreak.timeline import starting_shares
from epigames.reasons import Reason
from epigames.schema.spec import Phase

FASTEST_USUAL = 4.0  # a day. A higher rate is more often a number of days
SLACK = 1e-9  # relative, at the ends of a range


def warnings(spec: OutbreakSpec, phases: Sequence[Phase[OutbreakSpec]] = ()) -> list[str]:
    """The reasons to doubt the scenario, each once. Pass its `phases` if they are at hand."""
    specs = [phase.spec for phase in phases or spec.phases()]
    names = [strategy.name for strategy in spec.strategies]
    found = [*spec.count_warnings(), *spec.warnings()]
    for each in specs:
        found += each.behaviour.warnings(names, Shares.of(starting_shares(spec)))
        if spec.sizes:
            found += reciprocity_warnings(each.matrices.sum(axis=0), spec.people)
    found += reward_and_r0_warnings(spec.strategies, bool(spec.policy), spec.disease.r0 is not None)
    found += _idle_keys(spec, specs)
    if spec.flows:
        found += _odd_flows(spec)
    if spec.is_tested:
        found += _outside_ranges(spec)
    return list(dict.fromkeys(found))


def _idle_keys(spec: OutbreakSpec, specs: Sequence[OutbreakSpec]) -> list[str]:
    """Warnings of keys that are valid and do nothing. `specs` has the scenario of each phase."""
    found: list[str] = []
    used = {key for each in specs for flow in each.declaration.flows for key in flow.rate.keys}
    parameters = [f"parameters.{name}" for name in spec.parameters or ()]
    if unused := [key for key in parameters if key not in used]:
        found.append(Reason("unused_parameters", keys=unused))
    for place, name in enumerate(spec.declaration.actions):
        versions = [each.actions[place] for each in specs if each.actions]
        rewarded = [action for action in versions if np.any(action.reward)]
        if not spec.declaration.flows_by(name):
            found.append(Reason("unused_action", action=name))
        elif any(action.most == 1 for action in rewarded):
            found.append(Reason("no_response", action=name))
        elif rewarded and not any(np.any(action.rate) for action in rewarded):
            found.append(Reason("no_pace", action=name))
    heeded = "behaviour.loss" in spec.distributions or any(each.behaviour.loss for each in specs)
    if spec.behaviour.news_days and not heeded:
        found.append(Reason("news_unheeded"))
    if spec.settings and spec.has_groups and not spec.sizes:
        found.append(Reason("equal_sizes"))
    return found


def _odd_flows(spec: OutbreakSpec) -> list[str]:
    """Warnings of flows that are valid, but more likely to be slips."""
    declaration = spec.declaration
    values = nominal(spec)

    def first_value(key: str) -> float:
        """The key's number, or the first group's."""
        return values.get(key, values.get(f"{key}.0", 1.0))

    found: list[str] = []
    for flow in declaration.flows:
        ends = {"source": declaration.names[flow.source], "target": declaration.names[flow.target or 0]}
        rate = np.max(flow.rate.value(first_value))
        if declaration.flows.count(flow) > 1:
            found.append(Reason("flow_twice", **ends))
        elif flow.by is None and rate > FASTEST_USUAL:
            found.append(Reason("flow_too_fast", **ends, rate=rate))
    infections = [flow for flow in declaration.flows if flow.by == INFECTION]
    if len(infections) > 1 and spec.disease.r0 is not None:
        flow = infections[0]
        is_plain_number = not flow.rate.keys
        if flow.source == FIRST and is_plain_number and (rate := flow.rate.value(first_value)) != 1:
            found.append(Reason("infection_rate", source=declaration.names[FIRST], rate=rate))
    return found


def _outside_ranges(spec: OutbreakSpec) -> list[str]:
    """Warnings of stated values that lie outside their own ranges in `[uncertain]`."""
    values = nominal(spec)
    found: list[str] = []
    for key, distribution in spec.distributions.items():
        value = values[as_rate(key)]
        if key != as_rate(key):  # the range is of a duration
            value = 1 / value if value else math.inf
        low, high = distribution.range
        inside = low - SLACK * abs(low) <= value <= high + SLACK * abs(high)
        if not inside and key not in spec.derived:
            found.append(Reason("outside_range", key=key, value=value))
    return found
