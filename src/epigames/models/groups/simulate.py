"""Runs the `groups` equations over one phase, from a state to named columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Rule, Shares, in_plain_shares, phi_row, rule_in
from epigames.control.lyapunov.closed_loop import INFECTIONS, PREVALENCE, SPENT, TALLIES, TrueRates, tolerances
from epigames.control.lyapunov.rewards import Offer
from epigames.engine.solve import TOLERANCE, Problem, solve
from epigames.engine.stochastic import Randomness
from epigames.errors import InputError
from epigames.models.groups import equations as eq
from epigames.models.groups.endemic import Scratch, forget
from epigames.models.groups.finite import solve_finite
from epigames.models.groups.population import Population
from epigames.simulation.phases import Trajectory, trajectory_of


class State(NamedTuple):
    """Where a stretch of a run starts: prevalence is exp(scale)·pattern."""

    scale: float
    pattern: Array
    shares: list[Shares]
    q: Array | float = 0.0

    @classmethod
    def of(cls, infected: Array, shares: list[Shares]) -> "State":
        return cls(math.log(infected.sum()), infected / infected.sum(), shares)

    @property
    def infected(self) -> Array:
        return math.exp(self.scale) * self.pattern

    @property
    def mixes(self) -> list[Array]:
        return [shares.values for shares in self.shares]

    def for_solver(self, P: eq.Parameters) -> Array:
        q, shares = np.full(self.pattern.size, self.q), map(Shares.for_solver, self.shares, rules_of(P))
        return np.concatenate([[self.scale], self.pattern, q, *shares, [0.0, 0.0]])


def rules_of(P: eq.Parameters) -> list[Rule]:
    return [rule_in(P.rules, l) for l in range(P.people.size)]


def with_plain_shares(P: eq.Parameters) -> eq.Parameters:
    return P._replace(rules=np.array(list(map(in_plain_shares, rules_of(P))), dtype=float))


def starting_state(population: Population) -> State:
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
    population: Population, mechanism: eq.Mechanism | None, offers: Sequence[Offer], rules: Sequence[Rule] | None
) -> eq.Parameters:
    """Without `rules`, nobody switches."""
    n = population.size
    beta, cost, offset = (np.concatenate([offer[part] for offer in offers]) for part in range(3))
    return eq.Parameters(
        population.epidemic,
        mechanism or eq.Mechanism.idle(n),
        Offer(beta, cost, offset, offers[0].subsidy_only),
        np.array(rules or [FROZEN] * n, dtype=float),
        population.phis if rules else np.tile(phi_row(FROZEN), (beta.size, 1)),
        TrueRates(population.epidemic, beta, 0 * beta),
        population.edges,
        population.people,
        population.payers,
        eq.Buffers.of_size(n, beta.size),
        Scratch.of_size(n),
    )


def observed(P: eq.Parameters, states: Array, slopes: bool = False) -> eq.Observed:
    rows, groups, strategies = len(states), P.people.size, P.at.x.size
    out = eq.Observed(
        *(np.empty((rows, width)) for width in (groups, strategies, strategies, groups)), *np.empty((3, rows))
    )
    eq.observe(states, P, out, slopes)
    return out


def tolerances_from(
    start: Array, n: int, rules: Sequence[Rule], offer: Offer, tolerance: float, trial: bool
) -> tuple[Array, Array]:
    """A batch has a row of `start` for each run."""
    rtol, atol = tolerances(start.shape[-1], tolerance, eq.SCALE, slice(1 + n, 1 + 2 * n), rules, offer, trial)
    # The mechanism takes the log of each group's prevalence, so even a tiny one needs its digits.
    pattern, finer = start[..., 1 : 1 + n], np.ones(start.shape)
    finer[..., 1 : 1 + n] = pattern.min(axis=-1, keepdims=True, initial=1e-9, where=pattern > 0)
    return rtol, atol * finer


def problem(P: eq.Parameters, state: State, tolerance: float, trial: bool) -> Problem:
    start, n = state.for_solver(P), P.people.size
    rtol, atol = tolerances_from(start, n, rules_of(P), P.offer, tolerance, trial)
    cost = n + P.at.x.size**2 / (100 * n) + (n**2 / 10 if P.mechanism.gradient else n**2 / 200)
    forget(P.scratch)
    return Problem(eq.SYSTEM, P, start, rtol, atol, PREVALENCE + 1 + n, 2, cost)


def simulate(
    population: Population,
    P: eq.Parameters,
    state: State,
    span: tuple[float, float],
    days: Array,
    chance: Randomness | None,
) -> tuple[Trajectory, State]:
    if chance:
        P = with_plain_shares(P)
        solution = solve_finite(P, state.for_solver(P), span, days, chance)
        P = P._replace(mechanism=P.mechanism._replace(gradient=False))  # L means nothing here
    else:
        solution = solve(problem(P, state, TOLERANCE, trial=False), *span, days)
    rows, y, n = solution.samples, solution.final, population.size
    seen = observed(P, rows)
    labels = [
        (f"{name}:{s}", len(frontier.names))
        for name, frontier in zip(population.names, population.frontiers, strict=True)
        for s in frontier.names
    ]
    columns = {
        "day": days,
        "infected": seen.infected @ population.people,
        "incidence": np.maximum(rows[:, INFECTIONS], 0.0),
        **{f"infected:{name}": column for name, column in zip(population.names, seen.infected.T, strict=True)},
        **{f"share:{label}": column for (label, _), column in zip(labels, seen.shares.T, strict=True)},
        **{
            f"reward:{label}": column
            for (label, choices), column in zip(labels, seen.rewards.T, strict=True)
            if choices > 1
        },
        "spend": seen.spend,
        "lyapunov": seen.potential + seen.storage,
        **{f"q:{name}": rows[:, 1 + n + l] for l, name in enumerate(population.names)},
        "spent": rows[:, SPENT],
    }
    shares = map(Shares.from_solver, rules_of(P), np.split(y[1 + 2 * n : INFECTIONS], population.edges[1:-1]))
    final = State(float(y[eq.SCALE]), np.maximum(y[1 : 1 + n], 0.0), list(shares), y[1 + n : 1 + 2 * n].copy())
    return trajectory_of(solution, columns, TALLIES), final
