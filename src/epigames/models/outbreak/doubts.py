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
    """`phases` spares working them out again."""
    specs = [phase.spec for phase in phases or spec.phases()]
    names = [strategy.name for strategy in spec.strategies]
    found = [*spec.count_warnings(), *spec.warnings()]
    for each in specs:
        found += each.behaviour.warnings(names, Shares.of(starting_shares(spec)))
        found += reciprocity_warnings(each.matrices.sum(axis=0), spec.people) if spec.sizes else []
    found += reward_and_r0_warnings(spec.strategies, bool(spec.policy), spec.disease.r0 is not None)
    found += _idle_keys(spec, specs)
    found += _odd_flows(spec) if spec.flows else []
    found += _outside_ranges(spec) if spec.is_tested else []
    return list(dict.fromkeys(found))


def _idle_keys(spec: OutbreakSpec, specs: Sequence[OutbreakSpec]) -> list[str]:
    """Keys that are valid and do nothing."""
    found: list[str] = []
    used = {key for each in specs for flow in each.declaration.flows for key in flow.rate.keys}
    if unused := [key for name in spec.parameters or () if (key := f"parameters.{name}") not in used]:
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
    """Flows that are valid, and more likely to be slips."""
    declaration, values = spec.declaration, nominal(spec)
    found: list[str] = []
    for flow in declaration.flows:
        ends = {"source": declaration.names[flow.source], "target": declaration.names[flow.target or 0]}
        rate = np.max(flow.rate.value(lambda key: values.get(key, values.get(f"{key}.0", 1.0))))
        if declaration.flows.count(flow) > 1:
            found.append(Reason("flow_twice", **ends))
        elif flow.by is None and rate > FASTEST_USUAL:
            found.append(Reason("flow_too_fast", **ends, rate=rate))
    infections = [flow for flow in declaration.flows if flow.by == INFECTION]
    for flow in infections[:1] if len(infections) > 1 and spec.disease.r0 is not None else ():
        if flow.source == FIRST and not flow.rate.keys and (rate := flow.rate.value(float)) != 1:
            found.append(Reason("infection_rate", source=declaration.names[FIRST], rate=rate))
    return found


def _outside_ranges(spec: OutbreakSpec) -> list[str]:
    values = nominal(spec)
    found: list[str] = []
    for key, distribution in spec.distributions.items():
        value = values[as_rate(key)]
        if key != as_rate(key):
            value = 1 / value if value else math.inf
        low, high = distribution.range
        if not low - SLACK * abs(low) <= value <= high + SLACK * abs(high) and key not in spec.derived:
            found.append(Reason("outside_range", key=key, value=value))
    return found
