"""The `outbreak` model for a finite number of people. Health and strategies are tallied apart."""

from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import switching_from
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import (
    LONGEST,
    Compartments,
    Indices,
    Randomness,
    Workspace,
    advance_counts,
    solve_stochastic,
)
from epigames.errors import InputError
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.equations import SPENT, Parameters, fill_choice, season_at
from epigames.models.outbreak.flows.course import TINY_DIVISOR
from epigames.models.outbreak.flows.declaration import FIRST
from epigames.models.outbreak.layout import RateRows
from epigames.simulation.finite import infected_count, switches, whole_counts

# The counts have the rows of the state, up to its running totals. Then come each group's size, which never changes, and
# its people outside the compartment that overlaps the others. A flow that drains or fills nothing moves those.
# The moves are the flows, and then every group's switches.
NEWS_STEPS = 8  # in the news's mean delay, at least


class _Counting(NamedTuple):
    """What `_rates` reads."""

    P: Parameters
    moves: eq.Table  # TERM: each flow in each group
    drained: Indices  # the count that each takes its people from


@kernel
def _rates(t: float, counts: Array, counting: _Counting, y: Array, slopes: Array, rates: Array) -> None:
    """Bring the state `y` up to date with the counts, and fill `rates` with each move's rate per person.

    `slopes` gets those of the rows that change smoothly: the news and the spend. `equations.py` has the symbols.
    """
    P = counting.P
    moves = counting.moves
    s = P.structure
    scratch = P.scratch
    groups = s.people.size
    strategies = scratch.x.size
    sizes = counts[s.first_tally :]
    for row in range(s.first_news):
        y[row] = counts[row] / sizes[row % groups]
    for place in range(groups * strategies):
        y[s.first_share + place] = counts[s.first_share + place] / sizes[place // strategies]
    eq.derivative(t, y, P, slopes)
    for move in range(len(moves)):
        term = moves[move]
        available = counts[counting.drained[move]]
        people = P.rates[term["rate"]] * counts[term["source"]] * scratch.forces[term["force"]]
        rates[move] = people / available if available > 0 else 0.0
    slopes[SPENT] = 0.0  # each action is paid for as it is done
    for l in range(groups):
        slopes[SPENT] += s.people[l] * fill_choice(l, season_at(t, P), y, P, s.heeds_risk)
        for i in range(strategies):
            move = len(moves) + (l * strategies + i) * strategies
            switching_from(eq.rule_of(P), scratch.x, scratch.p, i, rates[move : move + strategies])


@kernel
def _watch(t: float, y: Array, counting: _Counting, out: Array) -> None:
    eq.watch(t, y, counting.P, out)


@compiled
def _advance_counts(c: _Counting, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float) -> None:
    advance_counts(_rates, _watch, c, counted, work, rng, exact, end)


def _ends(rows: RateRows) -> tuple[Indices, Indices]:
    """The count that each flow leaves and the count that it enters, in each group in turn."""
    layout = rows.layout
    declaration = rows.spec.declaration
    drained = []
    filled = []
    for group in range(layout.groups):
        outside = layout.tally_rows.start + layout.groups + group
        for flow in declaration.flows:
            drained.append(layout.row(flow.source, group) if declaration.drains(flow) else outside)
            filled.append(outside if flow.target is None else layout.row(flow.target, group))
    return np.array(drained), np.array(filled)


def _tallied(rows: RateRows, rates: Array) -> Array:
    """What one person's passage along each flow in each group adds to each running total."""
    layout = rows.layout
    added = np.zeros((len(layout.tallies), layout.groups, len(rows.flows)))  # by total, group and flow
    for tally, places in enumerate(layout.tallied.values()):
        added[tally, :, places] = 1.0
    for place, payments in rows.payments.items():
        added[SPENT, :, place] = rates[payments] / np.maximum(rates[rows.flows[place]], TINY_DIVISOR)
    return added.reshape(len(added), -1)


def _whole_people(rows: RateRows, y: Array, sizes: Array) -> Array:
    """The counts that are nearest to this state. Any infection at all is at least one person."""
    layout = rows.layout
    declaration = rows.spec.declaration
    counts = np.zeros(layout.tally_rows.start)
    shares = layout.people(y)
    people = layout.people(counts)
    people[:] = np.round(shares * sizes)
    for place in declaration.carrying:
        people[place] = list(map(infected_count, shares[place], sizes))
    people[FIRST] = sizes
    for place in dict.fromkeys([*declaration.carrying, *declaration.exclusive]):
        if place != FIRST:
            people[place] = np.minimum(people[place], people[FIRST])
            people[FIRST] -= people[place]
    layout.shares(counts)[:] = list(map(whole_counts, layout.shares(y), sizes))
    overlapping = people.sum(axis=0) - sizes
    return np.concatenate([counts, sizes, sizes - overlapping])


def solve_finite(
    P: Parameters, rows: RateRows, y: Array, span: tuple[float, float], days: Array, chance: Randomness
) -> Solution:
    """Simulate whole people from the state `y`, over a span in which nothing changes."""
    s = P.structure
    layout = rows.layout
    sizes = whole_counts(s.people, chance.size)
    if not sizes.all():
        raise InputError(f"finite.size = {chance.size}: that leaves a group with nobody in it. Use more people.")
    counts = _whole_people(rows, y, sizes)
    drained, filled = _ends(rows)
    leaving, joining = switches(np.arange(s.first_share, s.first_tally + 1, layout.strategies))
    moves = [rows.term(place, group) for group in range(layout.groups) for place in range(len(rows.flows))]
    infectious = np.full(counts.size, float(P.rates[eq.IMPORTS] > 0))  # with imports it never dies out
    declaration = rows.spec.declaration
    layout.people(infectious)[list(declaration.leading_to(declaration.infectious))] = 1.0
    counted = Compartments(
        counts=counts,
        infectious=infectious,
        source=np.append(drained, leaving),
        target=np.append(filled, joining),
        tallied=np.pad(_tallied(rows, P.rates), ((0, 0), (0, len(leaving)))) / chance.size,
        flowing=np.append(np.arange(s.first_news, s.first_share), layout.size - 1),
        first_tally=s.first_tally,
        longest=min(LONGEST, 1 / (NEWS_STEPS * P.rates[eq.NEWS_RATE])) if s.late_news else LONGEST,
    )
    counting = _Counting(P, np.array(moves, eq.TERM), drained)
    watched = s.gauges + 1  # and the spend
    return solve_stochastic(_advance_counts, counting, counted, y, watched, span, days, chance)
