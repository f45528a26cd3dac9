"""The equations of any declared epidemic, in the symbols of docs/models/compartments.md.

They read the compartments and flows from tables, which `layout.py` makes, so a new declaration compiles nothing. They
serve one run, or 16 in lanes.

y is the state, P the parameters and s their structure. l and m are groups, i is a strategy and c an infectious
compartment. J is a group's infectious share, weighted, and K the news of it. λ is the force of infection.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, dot, read_shares, revise
from epigames.engine.jit import compiled, kernel
from epigames.engine.lane_arrays import window
from epigames.engine.recording import Recording
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps

Table: TypeAlias = NDArray[np.void]

# The tables' entries. Their places are unsigned, which spares each lookup a test for a negative index.
PLACE = np.uint32
# A term of a row's slope is weight · rates[rate] · y[source] · forces[force]. A flow is a term of weight −1 where it
# leaves, of weight 1 where it enters, and of its group's share of everyone in each running total that counts it.
TERM = np.dtype([("weight", float), ("rate", PLACE), ("source", PLACE), ("force", PLACE)], align=True)
GAUGED = np.dtype([("gauge", PLACE), ("row", PLACE)])

# The rates begin with these rows, of which the last begins the strategies' costs.
IMPORTS, AMPLITUDE, SEASON_ANGLE, DRIFT, SENSITIVITY, MAX_RATE, NOISE, LOSS, NEWS_RATE, COSTS = range(10)
SPENT = -1  # the state's last row

DAILY_ANGLE = 2 * math.pi / 365.25
WITHOUT_RISKS = False  # for `fill_choice`


class Structure(NamedTuple):
    """What all the members of an ensemble share."""

    contacts: Array  # Θ, by setting, group and group met
    people: Array  # each group's share of everyone
    rule: Rule  # its sensitivity, cap and noise are among the rates
    seasonal: bool
    heeds_risk: bool
    late_news: bool
    first_news: int  # rows of the state
    first_share: int
    first_tally: int
    first_transmission: int  # rows of the rates: β by setting and strategy, and each infectious compartment's weight
    first_weight: int
    gauges: int  # how many sets of compartments are watched
    infectious: NDArray[np.uint32]  # each such compartment's first row
    terms: Table  # TERM, sorted by row
    first_term: NDArray[np.uint32]  # of each row of the state, and then the count of terms
    gauged: Table  # GAUGED: a gauge, and the first row of a compartment that is part of it


class Scratch(NamedTuple):
    """Working arrays, so that the kernels allocate nothing."""

    x: Array  # one group's shares
    p: Array  # its payoffs
    infectious: Array  # J, by group
    forces: Array  # λ by group, and then a 1 for the flows that need no infection


class Parameters(NamedTuple):
    """All that the equations read besides the time and the state."""

    structure: Structure
    rates: Array
    rewards: Array  # every group's, end to end
    scratch: Scratch


@kernel
def rule_of(P: Parameters) -> Rule:
    """The revision rule, with this run's own sensitivity, cap and noise."""
    rule = P.structure.rule
    rates = P.rates
    return Rule(rule.protocol, rates[SENSITIVITY], rates[MAX_RATE], rates[NOISE], rule.exploration, rule.logs, rule.own)


@kernel
def season_at(t: float, P: Parameters) -> float:
    """The factor on transmission at time t: the season's, times any drift."""
    factor = P.rates[DRIFT]
    if P.structure.seasonal:
        factor *= 1 + P.rates[AMPLITUDE] * math.cos(DAILY_ANGLE * t + P.rates[SEASON_ANGLE])
    return factor  # type: ignore[no-any-return]


@kernel
def fill_infectious(y: Array, P: Parameters) -> None:
    """Fill the scratch with each group's J."""
    s = P.structure
    weights = window(P.rates, s.first_weight, s.infectious.size)
    for l in range(s.people.size):
        total = 0.0
        for c in range(weights.size):
            total += weights[c] * y[s.infectious[c] + l]
        P.scratch.infectious[l] = total


@kernel
def _exposure(contacts: Array, infectious: Array) -> float:
    """Σ_m Θ_lm J_m, from one group's row of the contacts."""
    total = 0.0
    for m in range(contacts.size):
        total += contacts[m] * infectious[m]
    return total


@kernel
def subtract_felt_risk(l: int, season: float, y: Array, P: Parameters, payoffs: Array) -> None:
    """Take loss · λ_li(K) from each of group l's payoffs. The scratch holds J."""
    s = P.structure
    known = window(y, s.first_news, s.people.size) if s.late_news else P.scratch.infectious
    for setting in range(len(s.contacts)):
        dread = P.rates[LOSS] * season * _exposure(s.contacts[setting, l], known)
        transmissions = window(P.rates, s.first_transmission + setting * payoffs.size, payoffs.size)
        for i in range(payoffs.size):
            payoffs[i] -= dread * transmissions[i]


@kernel
def fill_choice(l: int, season: float, y: Array, P: Parameters, risks: bool) -> float:
    """Fill the scratch with group l's shares and payoffs, and return the rewards paid to it.

    With `risks`, the payoffs allow for the risk that people feel, and the scratch must hold J.
    """
    s = P.structure
    x = P.scratch.x
    p = P.scratch.p
    own = window(y, s.first_share + l * x.size, x.size)
    if s.rule.logs:
        read_shares(s.rule, own, x)
        own = x
    rewards = window(P.rewards, l * x.size, x.size)
    paid = 0.0
    for i in range(x.size):
        share = own[i]
        reward = rewards[i]
        x[i] = share
        p[i] = reward - P.rates[COSTS + i]
        paid += reward * share
    if risks:
        subtract_felt_risk(l, season, y, P, p)
    return paid


@kernel
def _force_on(l: int, season: float, P: Parameters) -> float:
    """The force of infection λ_l on group l. The scratch must hold J and the group's shares."""
    s = P.structure
    x = P.scratch.x
    force = 0.0
    for setting in range(len(s.contacts)):
        transmissions = window(P.rates, s.first_transmission + setting * x.size, x.size)
        force += dot(x, transmissions) * _exposure(s.contacts[setting, l], P.scratch.infectious)
    return season * force + P.rates[IMPORTS]  # type: ignore[no-any-return]


@kernel
def _flowing_into(row: int, y: Array, P: Parameters) -> float:
    """The sum of a row's terms. The scratch holds the forces."""
    s = P.structure
    total = 0.0
    for place in range(s.first_term[row], s.first_term[row + 1]):
        term = s.terms[place]
        total += term["weight"] * P.rates[term["rate"]] * y[term["source"]] * P.scratch.forces[term["force"]]
    return total


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    """Fill `dy` with the slope of every row of the state."""
    s = P.structure
    scratch = P.scratch
    season = season_at(t, P)
    fill_infectious(y, P)
    spend = 0.0
    for l in range(s.people.size):
        spend += s.people[l] * fill_choice(l, season, y, P, s.heeds_risk)
        scratch.forces[l] = _force_on(l, season, P)
        revise(rule_of(P), scratch.x, scratch.p, window(dy, s.first_share + l * scratch.x.size, scratch.x.size))
        if s.late_news:
            dy[s.first_news + l] = P.rates[NEWS_RATE] * (scratch.infectious[l] - y[s.first_news + l])
    scratch.forces[s.people.size] = 1.0
    for row in range(s.first_news):
        dy[row] = _flowing_into(row, y, P)
    for row in range(s.first_tally, dy.size):
        dy[row] = _flowing_into(row, y, P)
    dy[SPENT] += spend


@kernel
def read_gauges(y: Array, s: Structure, out: Array) -> None:
    """Fill `out` with the share of everyone in each watched set of compartments."""
    for gauge in range(s.gauges):
        out[gauge] = 0 * y[0]  # a zero of the state's own type: one number, or lanes
    for entry in range(len(s.gauged)):
        gauge = s.gauged[entry]["gauge"]
        first = s.gauged[entry]["row"]
        out[gauge] += dot(s.people, window(y, first, s.people.size))


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill `out` with the quantities whose peaks are wanted: the gauges, and then the spend."""
    read_gauges(y, P.structure, out)
    P.scratch.forces[P.structure.people.size] = 1.0
    spent_row = len(P.structure.first_term) - 2  # the last row, as `first_term` has one entry more than the state
    spend = _flowing_into(spent_row, y, P)  # on the actions
    for l in range(P.structure.people.size):
        spend += P.structure.people[l] * fill_choice(l, t, y, P, WITHOUT_RISKS)
    out[P.structure.gauges] = spend


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
