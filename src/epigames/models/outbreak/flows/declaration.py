"""The compartments and flows of an epidemic. It holds no values, only the keys of the scenario that have them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from epigames.models.outbreak.flows.formula import Formula

INFECTION = "infection"
FIRST = 0  # the compartment that holds whoever is in no other


class Compartment(NamedTuple):
    """A state of health, and its roles in the epidemic."""

    name: str
    start: str | None = None  # the key of its share on day 0
    infectious: Formula | None = None  # its weight in passing the infection on
    beds: bool = False
    dead: bool = False
    overlaps: bool = False  # its people are in another compartment too, so a flow into it takes nobody from its source


class Flow(NamedTuple):
    """A movement of people between two compartments, each given by its place in the list.

    Only a flow out of a compartment that overlaps has no target.
    """

    source: int
    target: int | None
    rate: Formula  # per person in the source, per day
    by: str | None = None  # INFECTION, or an action's name


@dataclass(frozen=True)
class Declaration:
    """An epidemic's compartments, flows and actions. Its methods give compartments and flows by their places."""

    compartments: tuple[Compartment, ...]
    flows: tuple[Flow, ...]
    actions: tuple[str, ...] = ()
    # Columns of `series.csv` that give a compartment's share, in place of a column of people for every compartment.
    shares_reported: dict[str, int | None] = field(default_factory=dict)
    holds_r0: bool = False  # whether transmission makes up for a change of the rates, so that R0 stays as stated

    @cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.compartments]

    def _where(self, holds: Callable[[Compartment], object]) -> tuple[int, ...]:
        return tuple(place for place, each in enumerate(self.compartments) if holds(each))

    @cached_property
    def infectious(self) -> tuple[int, ...]:
        return self._where(lambda each: each.infectious)

    @cached_property
    def beds(self) -> tuple[int, ...]:
        return self._where(lambda each: each.beds)

    @cached_property
    def dead(self) -> tuple[int, ...]:
        return self._where(lambda each: each.dead)

    @cached_property
    def exclusive(self) -> tuple[int, ...]:
        """The compartments that share everyone out between them."""
        return self._where(lambda each: not each.overlaps)

    @cached_property
    def carrying(self) -> tuple[int, ...]:
        """The compartments whose people are infectious, or will become so with no further infection or action."""
        return self.leading_to(self.infectious, with_actions=False)

    def leading_to(self, ends: Iterable[int], with_actions: bool = True) -> tuple[int, ...]:
        """These compartments, and those that lead to one without a new infection or a return to the first."""
        ends = tuple(ends)
        if (ends, with_actions) not in self._leading:
            steps_back = [
                (flow.target, flow.source)
                for flow in self.flows
                if flow.source != FIRST and (flow.by is None or (with_actions and flow.by != INFECTION))
            ]
            self._leading[ends, with_actions] = _closure(ends, steps_back)
        return self._leading[ends, with_actions]

    @cached_property
    def _leading(self) -> dict[object, tuple[int, ...]]:
        """The answers of `leading_to`, which a filter asks after every count."""
        return {}

    @cached_property
    def exits(self) -> list[list[int]]:
        """The flows that take people out of each compartment, other than by infection."""
        found: list[list[int]] = [[] for _ in self.compartments]
        for place, flow in enumerate(self.flows):
            if flow.by != INFECTION and self.drains(flow):
                found[flow.source].append(place)
        return found

    def reached_from(self, starts: Iterable[int]) -> tuple[int, ...]:
        """These compartments, and all that any flows lead to from them."""
        return _closure(starts, [(flow.source, flow.target) for flow in self.flows])

    @cached_property
    def after_infection(self) -> tuple[int, ...]:
        """The compartments that an infected person can pass through, before any return to the first."""
        steps = [(flow.source, flow.target) for flow in self.flows if flow.target != FIRST and flow.by != INFECTION]
        return _closure(self.carrying, steps)

    def drains(self, flow: Flow) -> bool:
        """Whether the flow takes people out of its source."""
        return flow.target is None or not self.compartments[flow.target].overlaps

    def flows_by(self, cause: str) -> list[int]:
        """The flows that are caused by infection, or by the action of this name."""
        return [place for place, flow in enumerate(self.flows) if flow.by == cause]

    def flows_into(self, compartments: tuple[int, ...]) -> list[int]:
        """The flows that enter these compartments from others."""
        return [
            place
            for place, flow in enumerate(self.flows)
            if flow.target in compartments and flow.source not in compartments
        ]

    @cached_property
    def counted(self) -> dict[str, list[int]]:
        """The flows that add up to each kind of count that this epidemic has."""
        found = {"cases": self.flows_by(INFECTION)}
        if self.beds:
            found["admissions"] = self.flows_into(self.beds)
        if self.dead:
            found["deaths"] = self.flows_into(self.dead)
        return found

    @cached_property
    def outline(self) -> object:
        """All that a change may not alter: everything but the rates."""
        compartments = [(each.name, bool(each.infectious), each.beds, each.dead) for each in self.compartments]
        return compartments, [(flow.source, flow.target, flow.by) for flow in self.flows], self.actions


def _closure(starts: Iterable[int], steps: Iterable[tuple[int | None, int | None]]) -> tuple[int, ...]:
    """All that can be reached from `starts`, where each step leads from its first entry to its second."""
    onward: dict[int | None, list[int]] = {}
    for here, there in steps:
        if there is not None:
            onward.setdefault(here, []).append(there)
    found = list(dict.fromkeys(starts))
    for place in found:
        found.extend(there for there in dict.fromkeys(onward.get(place, ())) if there not in found)
    return tuple(sorted(found))
