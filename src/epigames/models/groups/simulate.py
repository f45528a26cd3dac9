"""Runs the `groups` equations over one phase, from a state to named columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Rule, Shares, in_plain_shares, phi_row, rule_in
from epigames.control.lyapunov.closed_loop import (
    INFECTIONS,
    SPENT,
    TALLIES,
    Tolerances,
    TrueRates,
    tolerances,
)
from epigames.control.lyapunov.rewards import Offer
from epigames.engine.solve import TOLERANCE, Problem, solve
from epigames.engine.stochastic import Randomness
from epigames.errors import InputError
from epigames.models.groups import equations as eq
from epigames.models.groups.endemic import Scratch, forget
from epigames.models.groups.finite import solve_finite
from epigames.models.groups.population import Population
from epigames.simulation.phases import Trajectory, trajectory_of
from epigames.simulation.summary import Columns


class State(NamedTuple):
    """Where a stretch of a run starts: prevalence is exp(scale)·pattern."""

    scale: float
    pattern: Array
    shares: list[Shares]
    q: Array | float = 0.0

    @classmethod
    def of(cls, infected: Array, shares: list[Shares]) -> "State":
        return cls(math.log(infected.sum()), infected / infected.sum(), shares)

    @classmethod
    def from_solver(cls, P: eq.Parameters, y: Array) -> "State":
        n = P.people.size
        pattern = np.maximum(y[eq.PATTERN : eq.PATTERN + n], 0.0)
        by_group = np.split(y[eq.first_share(n) : INFECTIONS], P.edges[1:-1])
        shares = list(map(Shares.from_solver, rules_of(P), by_group))
        return cls(float(y[eq.SCALE]), pattern, shares, q=y[eq.first_q(n) : eq.first_share(n)].copy())

    @property
    def infected(self) -> Array:
        return math.exp(self.scale) * self.pattern

    @property
    def mixes(self) -> list[Array]:
        """Each group's shares, as plain values."""
        return [shares.values for shares in self.shares]

    def for_solver(self, P: eq.Parameters) -> Array:
        """The solver's state, with its running totals at zero."""
        q = np.full(self.pattern.size, self.q)
        shares = map(Shares.for_solver, self.shares, rules_of(P))
        return np.concatenate([[self.scale], self.pattern, q, *shares, [0.0, 0.0]])


def rules_of(P: eq.Parameters) -> list[Rule]:
    """Each group's rule of switching."""
    return [rule_in(P.rules, l) for l in range(P.people.size)]


def with_plain_shares(P: eq.Parameters) -> eq.Parameters:
    """The same parameters, for a state that holds the shares themselves and never their logs."""
    return P._replace(rules=np.array(list(map(in_plain_shares, rules_of(P))), dtype=float))


def without_gradient(P: eq.Parameters) -> eq.Parameters:
    """The same parameters, with a mechanism that feeds back only the transmissions."""
    return P._replace(mechanism=P.mechanism._replace(gradient=False))


def starting_state(population: Population) -> State:
    """The state on day 0. A group whose prevalence is not given starts at its endemic level."""
    shares = [Shares.of(np.array(group.shares)) for group in population.members]
    infected = np.array([group.infected for group in population.members], dtype=float)
    if np.isnan(infected).any():
        level = population.level(population.transmissions([each.values for each in shares]))
        infected = np.where(np.isnan(infected), level, infected)
    if not infected.any():
        raise InputError(
            "start.infected: nobody is infected at the start (where it is absent, it is the endemic level of the "
            "starting shares). Give some group a small share, like 0.001."
        )
    return State.of(infected, shares)


def parameters(
    population: Population,
    mechanism: eq.Mechanism | None,
    offers: Sequence[Offer],
    rules: Sequence[Rule] | None,
    scratch: Scratch | None = None,
) -> eq.Parameters:
    """The parameters of a run whose planner is right about the rates. Without `rules`, nobody switches.

    Runs that take turns can share their `scratch`.
    """
    n = population.size
    offer = Offer(
        transmission=np.concatenate([each.transmission for each in offers]),
        extra_cost=np.concatenate([each.extra_cost for each in offers]),
        offset=np.concatenate([each.offset for each in offers]),
        subsidy_only=offers[0].subsidy_only,
    )
    strategies = offer.offset.size
    return eq.Parameters(
        epidemic=population.epidemic,
        mechanism=mechanism or eq.Mechanism.idle(n),
        offer=offer,
        rules=np.array(rules or [FROZEN] * n, dtype=float),
        phis=population.phis if rules else np.tile(phi_row(FROZEN), (strategies, 1)),
        truth=TrueRates(population.epidemic, offer.transmission, cost_error=np.zeros(strategies)),
        edges=population.edges,
        people=population.people,
        payers=population.payers,
        at=eq.Buffers.of_size(n, strategies),
        scratch=scratch or Scratch.of_size(n),
    )


def observed(P: eq.Parameters, states: Array, slopes: bool = False) -> eq.Observed:
    """What these rows of the solver's states come to."""
    out = eq.Observed.blank(len(states), groups=P.people.size, strategies=P.at.x.size)
    eq.observe(states, P, out, slopes)
    return out


def tolerances_from(
    start: Array, n: int, rules: Sequence[Rule], offer: Offer, tolerance: float, trial: bool
) -> Tolerances:
    """The tolerances of a run of `n` groups from this state. A batch has a row of `start` for each run."""
    q = slice(eq.first_q(n), eq.first_share(n))
    usual = tolerances(start.shape[-1], tolerance, eq.SCALE, q, rules, offer, trial)
    # The mechanism takes the log of each group's prevalence, so even a tiny one needs its digits.
    place = slice(eq.PATTERN, eq.PATTERN + n)
    pattern = start[..., place]
    finer = np.ones(start.shape)
    finer[..., place] = pattern.min(axis=-1, keepdims=True, initial=1e-9, where=pattern > 0)
    return Tolerances(usual.relative, usual.absolute * finer)


def problem(P: eq.Parameters, state: State, tolerance: float, trial: bool) -> Problem:
    """What the solver needs to run from a state."""
    n = P.people.size
    start = state.for_solver(P)
    rtol, atol = tolerances_from(start, n, rules_of(P), P.offer, tolerance, trial)
    # The rough cost of one evaluation: the groups, their switching, and the linear algebra.
    cost = n + P.at.x.size**2 / (100 * n) + (n**2 / 10 if P.mechanism.gradient else n**2 / 200)
    forget(P.scratch)
    return Problem(eq.SYSTEM, P, start, rtol, atol, watched=eq.GROUP_PREVALENCE + n, tallies=len(TALLIES), cost=cost)


def simulate(
    population: Population,
    P: eq.Parameters,
    state: State,
    span: tuple[float, float],
    days: Array,
    chance: Randomness | None,
) -> tuple[Trajectory, State]:
    """The trajectory over a span of time, and the state at its end. With `chance` the population is finite."""
    if chance:
        P = with_plain_shares(P)
        solution = solve_finite(P, state.for_solver(P), span, days, chance)
        P = without_gradient(P)  # L means nothing here
    else:
        solution = solve(problem(P, state, TOLERANCE, trial=False), *span, days)
    columns = _columns(population, P, days, solution.samples)
    return trajectory_of(solution, columns, TALLIES), State.from_solver(P, solution.final)


def _columns(population: Population, P: eq.Parameters, days: Array, rows: Array) -> Columns:
    """The named columns of the solver's states on these days."""
    seen = observed(P, rows)
    shares = {}
    rewards = {}
    for l, (group, frontier) in enumerate(zip(population.names, population.frontiers, strict=True)):
        for i, strategy in enumerate(frontier.names, start=population.edges[l]):
            shares[f"share:{group}:{strategy}"] = seen.shares[:, i]
            if len(frontier.names) > 1:  # a group with no choice is paid nothing
                rewards[f"reward:{group}:{strategy}"] = seen.rewards[:, i]
    first_q = eq.first_q(population.size)
    return {
        "day": days,
        "infected": seen.infected @ population.people,
        "incidence": np.maximum(rows[:, INFECTIONS], 0.0),
        **{f"infected:{group}": seen.infected[:, l] for l, group in enumerate(population.names)},
        **shares,
        **rewards,
        "spend": seen.spend,
        "lyapunov": seen.potential + seen.storage,
        **{f"q:{group}": rows[:, first_q + l] for l, group in enumerate(population.names)},
        "spent": rows[:, SPENT],
    }
