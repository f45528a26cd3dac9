"""The course of one infection: where it takes a person, for how long, and how many others it reaches.

A value here is a number, or an array by group and member. It lacks the axes along which it does not differ.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak.flows.declaration import FIRST, INFECTION, Declaration

NEVER = 1e-12  # per day: stands in for the rate of leaving a compartment that nobody leaves
ALIKE = 1e-13  # a relative difference between groups that is only round-off
FEW_MEMBERS = 32  # up to so many, an eigenvalue solver is quicker than the power method
POWER_STEPS = 200
POWER_TOLERANCE = 1e-11
LEAST_ENTRY = 1e-100  # of the power method's vector, which must stay positive
TINY_DIVISOR = 1e-300  # stands in for a divisor of 0


class Course:
    """The course of an infection under given rates, as a Markov chain over the compartments.

    `rates` has each flow's rate, with the pace of its action but without the force of infection.
    """

    def __init__(self, declaration: Declaration, rates: Sequence[Any]) -> None:
        self.declaration = declaration
        self.rates = rates

    def exit_rate(self, compartment: int) -> Any:
        """The rate of leaving a compartment, other than by infection."""
        return sum(self.rates[place] for place in self.declaration.exits[compartment])

    def days_ahead(self, weights: Mapping[int, Any], discount: Any = 0.0, slowest: float = NEVER) -> dict[int, Any]:
        """The weighted days T_c that a person now in compartment c will still spend in the compartments of `weights`.

        It solves (exit_c + discount) T_c = weight_c + Σ_d rate_cd T_d by elimination, which keeps to the few flows
        that there are and serves all members at once. Nobody leaves a compartment at less than the `slowest` rate.
        """
        among = self.declaration.leading_to(weights)
        exits = {here: self.exit_rate(here) + discount for here in among}
        gains = {here: weights.get(here, 0.0) for here in among}
        onward: dict[int, dict[int, Any]] = {here: {} for here in among}  # rate_cd, by c and then d
        for flow, rate in zip(self.declaration.flows, self.rates, strict=True):
            if flow.by != INFECTION and flow.source in onward and flow.target in onward:
                onward[flow.source][flow.target] = onward[flow.source].get(flow.target, 0.0) + rate
        # Eliminate each compartment in turn: whoever would enter it goes straight on to where it leads.
        for place, gone in enumerate(among):
            exits[gone] = np.maximum(exits[gone] - onward[gone].pop(gone, 0.0), slowest)
            for here in among[place + 1 :]:
                if gone in onward[here]:
                    passing = onward[here].pop(gone) / exits[gone]
                    gains[here] = gains[here] + passing * gains[gone]
                    for there, rate in onward[gone].items():
                        onward[here][there] = onward[here].get(there, 0.0) + passing * rate
        # Each now leads only to later ones, so solve from the last to the first.
        days: dict[int, Any] = {}
        for here in reversed(among):
            days[here] = (gains[here] + sum(rate * days[there] for there, rate in onward[here].items())) / exits[here]
        return days

    def caught(self, values: Mapping[int, Any], people: Any = None) -> Any:
        """What a force of infection of 1 brings each day, where a new infection in each compartment has its value.

        `people` holds each compartment's share. By default, everyone is in the first.
        """
        total: Any = 0.0
        for flow, rate in zip(self.declaration.flows, self.rates, strict=True):
            if flow.by == INFECTION and flow.target is not None and flow.target in values:
                if people is not None:
                    total = total + rate * values[flow.target] * people[flow.source]
                elif flow.source == FIRST:
                    total = total + rate * values[flow.target]
        return total

    def bed_days(self) -> Any:
        """The days in hospital that a force of infection of 1 brings about each day."""
        return self.caught(self.days_ahead(dict.fromkeys(self.declaration.beds, 1.0)))

    def counts_ahead(self, kind: str) -> dict[int, Any]:
        """The admissions or deaths still to come of this infection, for a person in each compartment."""
        per_day: dict[int, Any] = {}
        for place in self.declaration.counted[kind]:
            flow = self.declaration.flows[place]
            if flow.by != INFECTION and flow.source != FIRST:
                per_day[flow.source] = per_day.get(flow.source, 0.0) + self.rates[place]
        return self.days_ahead(per_day)


def spectral_radius(scales: Array, contacts: Array) -> Array:
    """Each member's spectral radius of the contacts, with each group's row multiplied by its scale.

    `scales` is by group and member. Where all groups have the same scale, one radius serves every member.
    """
    columns = scales.reshape(len(scales), -1)
    radius = columns.max(axis=0)
    patterns = columns / np.maximum(radius, TINY_DIVISOR)
    uneven = patterns.min(axis=0) < 1 - ALIKE
    factors = np.full(radius.shape, _radii(contacts))
    if uneven.any():
        factors[uneven] = _scaled_radii(patterns[:, uneven], contacts)
    return np.asarray((radius * factors).reshape(scales.shape[1:]))


def _radii(matrices: Array) -> Any:
    """The spectral radius of one matrix, or of each in a stack."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1) if matrices.size > 1 else matrices.item()


def _scaled_radii(scales: Array, contacts: Array) -> Array:
    """The radii for uneven scales, by the power method until Collatz and Wielandt's bounds meet.

    What that leaves unsettled goes to an eigenvalue solver.
    """
    radii = np.full(scales.shape[1], np.nan)
    vectors = np.ones(scales.shape)
    for _ in range(POWER_STEPS if radii.size > FEW_MEMBERS else 0):
        grown = scales * (contacts @ vectors)
        ratios = grown / vectors
        high = ratios.max(axis=0)
        radii = np.where(ratios.min(axis=0) >= high * (1 - POWER_TOLERANCE), high, np.nan)
        if not np.isnan(radii).any():
            break
        vectors = np.maximum(grown / np.maximum(high, TINY_DIVISOR), LEAST_ENTRY)
    unsettled = np.isnan(radii)
    if unsettled.any():
        radii[unsettled] = np.ravel(_radii(scales.T[unsettled, :, None] * contacts))
    return radii
