"""Which row of the state, and of the rates, holds what. It also writes the tables that the equations read."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.flows.course import Course
from epigames.models.outbreak.flows.declaration import INFECTION, Flow
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.numbers import Numbers

SPENT = "spent"


class Term(NamedTuple):
    """An entry of the equations' table of terms: weight · rates[rate] · y[source] · forces[force]."""

    weight: float
    rate: int
    source: int
    force: int


def done(action: str) -> str:
    """The name of the running total of those who have done an action."""
    return f"done:{action}"


def _spans(first: int, lengths: Sequence[int]) -> list[slice]:
    """Slices of these lengths, end to end from row `first`."""
    return [slice(begin, end) for begin, end in pairwise(accumulate(lengths, initial=first))]


class Layout:
    """The rows of the state, which no change alters. Any further axes of a state come after its rows.

    In order: each compartment's share of each group; each group's news, if it comes late; each group's shares of the
    strategies; and running totals among everyone, of each kind of count, of each action and of the spend.
    """

    def __init__(self, spec: OutbreakSpec) -> None:
        declaration = spec.declaration
        self.groups = len(spec.names)
        self.strategies = len(spec.strategies)
        self.compartments = len(declaration.compartments)
        # The flows that each running total counts.
        self.tallied = declaration.counted | {done(name): declaration.flows_by(name) for name in declaration.actions}
        lengths = (
            self.compartments * self.groups,
            self.groups if spec.behaviour.news_days else 0,
            self.groups * self.strategies,
            len(self.tallied) + 1,  # the spend is the last
        )
        self.people_rows, self.news_rows, self.share_rows, self.tally_rows = _spans(0, lengths)
        self.count_rows = slice(self.tally_rows.start, self.tally_rows.start + len(declaration.counted))
        self.size = self.tally_rows.stop
        self.tallies = {name: row for row, name in enumerate([*self.tallied, SPENT], self.tally_rows.start)}

    def row(self, compartment: int, group: int = 0) -> int:
        return compartment * self.groups + group

    def people(self, state: Array) -> Array:
        """A view of the state's compartments, by compartment and group."""
        return state[self.people_rows].reshape(self.compartments, self.groups, *state.shape[1:])

    def shares(self, state: Array) -> Array:
        """A view of the state's strategies, by group and strategy."""
        return state[self.share_rows].reshape(self.groups, self.strategies, *state.shape[1:])


class RateRows:
    """The rows of one phase's rates, after those that `equations.py` names.

    A flow's rate has a row for each group, or a single row if all groups share it.
    """

    def __init__(self, spec: OutbreakSpec, layout: Layout, numbers: Numbers) -> None:
        self.spec = spec
        self.layout = layout
        declaration = spec.declaration

        def rows_needed(flow: Flow) -> int:
            keys = list(flow.rate.keys)
            if flow.by in declaration.actions:
                keys += [f"actions.{flow.by}.rate", f"actions.{flow.by}.reward"]
            return layout.groups if any(map(numbers.is_list, keys)) else 1

        self.costs, self.transmissions, self.weights = _spans(
            eq.COSTS, [layout.strategies, layout.strategies * len(spec.matrices), len(declaration.infectious)]
        )
        lengths = [rows_needed(flow) for flow in declaration.flows]
        self.flows = _spans(self.weights.stop, lengths)
        # For each flow by an action: its rate times the price of each passage.
        paid = [place for place, flow in enumerate(declaration.flows) if flow.by in declaration.actions]
        payments = _spans(self.flows[-1].stop, [lengths[place] for place in paid])
        self.payments = dict(zip(paid, payments, strict=True))
        self.size = [*self.flows, *payments][-1].stop

    def course(self, rates: Array) -> Course:
        """The course of an infection under these rates. Its values are by group, or have a single row for all."""
        return Course(self.spec.declaration, [rates[rows] for rows in self.flows])

    def infectious_weights(self, rates: Array) -> dict[int, Any]:
        """Each infectious compartment's weight in passing the infection on."""
        return dict(zip(self.spec.declaration.infectious, rates[self.weights], strict=True))

    def by_setting(self, rates: Array) -> Array:
        """The transmissions, by setting and strategy."""
        return rates[self.transmissions].reshape(-1, self.layout.strategies, *rates.shape[1:])

    def action_spend(self, rates: Array, state: Array) -> Any:
        """What the actions cost each day, per person. The further axes of the two arrays must fit each other."""
        declaration = self.spec.declaration
        people = self.layout.people(state)
        by_group = sum(rates[rows] * people[declaration.flows[place].source] for place, rows in self.payments.items())
        return np.tensordot(self.spec.people, by_group, 1) if np.ndim(by_group) else np.zeros(state.shape[1:])

    def term(self, place: int, group: int, weight: float = 1.0, rows: slice | None = None) -> Term:
        """A flow's term in one group. `rows` stand in for those of its rate."""
        flow = self.spec.declaration.flows[place]
        rows = rows or self.flows[place]
        force = group if flow.by == INFECTION else self.layout.groups
        rate_row = min(rows.start + group, rows.stop - 1)  # all groups may share one
        return Term(weight, rate_row, self.layout.row(flow.source, group), force)

    @cached_property
    def _terms(self) -> tuple[eq.Table, Any]:
        """The table of all terms, sorted by the state's row, and the place of each row's first term."""
        layout = self.layout
        declaration = self.spec.declaration
        by_row: list[list[Term]] = [[] for _ in range(layout.size)]
        for group, share in enumerate(self.spec.people.tolist()):
            for place, flow in enumerate(declaration.flows):
                if declaration.drains(flow):
                    by_row[layout.row(flow.source, group)].append(self.term(place, group, weight=-1.0))
                if flow.target is not None:
                    by_row[layout.row(flow.target, group)].append(self.term(place, group))
            for name, places in layout.tallied.items():
                by_row[layout.tallies[name]] += [self.term(place, group, share) for place in places]
            by_row[eq.SPENT] += [self.term(place, group, share, rows) for place, rows in self.payments.items()]
        terms = np.array([term for row in by_row for term in row], eq.TERM)
        return terms, np.cumsum([0, *map(len, by_row)]).astype(eq.PLACE)

    def structure(self, rule: Rule, gauges: Sequence[Sequence[int]], heeds_risk: bool) -> eq.Structure:
        """The tables for the equations. Each of the `gauges` is a set of compartments whose peak is wanted."""
        spec = self.spec
        layout = self.layout
        declaration = self.spec.declaration
        terms, first_term = self._terms
        gauged = [(gauge, layout.row(place)) for gauge, places in enumerate(gauges) for place in places]
        return eq.Structure(
            contacts=spec.matrices,
            people=spec.people,
            rule=rule,
            seasonal=bool(spec.disease.season),
            heeds_risk=bool(heeds_risk),
            late_news=bool(spec.behaviour.news_days),
            first_news=layout.news_rows.start,
            first_share=layout.share_rows.start,
            first_tally=layout.tally_rows.start,
            first_transmission=self.transmissions.start,
            first_weight=self.weights.start,
            gauges=len(gauges),
            infectious=np.array([layout.row(place) for place in declaration.infectious], eq.PLACE),
            terms=terms,
            first_term=first_term,
            gauged=np.array(gauged, eq.GAUGED),
        )


def scratch_for(structure: eq.Structure) -> eq.Scratch:
    """Working arrays of the sizes that these equations need."""
    groups = structure.people.size
    strategies = (structure.first_tally - structure.first_share) // groups
    return eq.Scratch(
        x=np.zeros(strategies), p=np.zeros(strategies), infectious=np.zeros(groups), forces=np.zeros(groups + 1)
    )
