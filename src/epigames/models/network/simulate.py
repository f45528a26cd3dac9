"""Runs the `network` equations, from one broadcast to the next."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, Shares, in_plain_shares, share_tolerance
from epigames.engine.solve import TOLERANCE, Problem, solve
from epigames.engine.stochastic import Randomness
from epigames.models.network import equations as eq
from epigames.models.network.finite import solve_finite
from epigames.models.network.game import Game
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.news import Broadcasts
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, days_in, follow, joined, plain_run, trajectory_of
from epigames.simulation.summary import Run, Summary

MOST_CELLS = 4_000_000  # sampled at once; a large network is solved in pieces


class State(NamedTuple):
    """Prevalence is exp(scale)·pattern."""

    scale: float
    pattern: Array
    shares: Shares  # every degree's, end to end

    @property
    def infected(self) -> Array:
        return np.clip(math.exp(self.scale) * self.pattern, 0, 1)


def starting_shares(game: Game, spec: NetworkSpec) -> Array:
    shares = spec.start.shares
    x = game.named_shares(shares) if isinstance(shares, str) else np.concatenate(shares)
    return np.asarray(x / game.within_degree(np.add, x))


def starting_state(game: Game, spec: NetworkSpec) -> State:
    x, infected = starting_shares(game, spec), spec.start.infected
    return State(math.log(infected) if infected else LOG_ZERO, np.ones(x.size), Shares.with_logs(x))


def columns_of(
    game: Game, labels: list[str], days: Array, infected: Array, shares: Array, incidence: Array
) -> dict[str, Array]:
    c, carriers = game.classes, shares * infected
    return {
        "day": days,
        "infected": carriers @ c.people,
        "incidence": incidence,
        "link_infected": carriers @ c.links,
        "caution": shares @ (c.people * c.caution),
        **{f"share:{label}": column for label, column in zip(labels, shares.T, strict=False)},
        **{f"infected:{label}": column for label, column in zip(labels, infected.T, strict=False)},
    }


def tolerances(P: eq.Parameters) -> tuple[Array, Array]:
    n = P.x.size
    rtol, atol = np.full(2 * n + 2, TOLERANCE), np.full(2 * n + 2, share_tolerance(P.rule, TOLERANCE))
    rtol[eq.SCALE], atol[eq.SCALE], atol[1 : 1 + n] = 1e-15, TOLERANCE, 1e-3 * TOLERANCE
    rtol[eq.INFECTIONS], atol[eq.INFECTIONS] = 100 * TOLERANCE, 1e-290
    return rtol, atol


def advance(
    game: Game,
    P: eq.Parameters,
    labels: list[str],
    state: State,
    span: tuple[float, float],
    days: Array,
    chance: Randomness | None,
) -> tuple[Trajectory, State]:
    n = P.x.size
    start = np.concatenate([[state.scale], state.pattern, state.shares.for_solver(P.rule), [0.0]])
    posed = Problem(eq.SYSTEM, P, start, *tolerances(P), 1, 1, cost=1 + n / 5)
    solution = solve_finite(P, start, span, days, chance) if chance else solve(posed, *span, days)
    rows, y = np.vstack([solution.samples, solution.final]), solution.final
    shares = np.empty((len(rows), n))
    eq.observe(rows, P, shares)
    infected = np.clip(np.exp(rows[:-1, :1]) * rows[:-1, 1 : 1 + n], 0, 1)
    columns = columns_of(game, labels, days, infected, shares[:-1], np.maximum(rows[:-1, eq.INFECTIONS], 0.0))
    final = Shares(shares[-1].copy(), y[1 + n : -1]) if P.rule.logs else Shares.with_logs(shares[-1].copy())
    return trajectory_of(solution, columns, {"incidence": eq.INFECTIONS}), State(
        float(y[eq.SCALE]), y[1 : 1 + n], final
    )


def behaviour_warnings(spec: NetworkSpec, game: Game, shares: Shares) -> list[str]:
    """Of the first degree in which some level is unused, or else of the first."""
    degree = int(np.searchsorted(game.edges, np.argmax(shares.logs < LOG_ZERO / 2), side="right")) - 1
    part = slice(*game.edges[degree : degree + 2])
    names = [f"caution {level:g} at degree {game.degrees[degree]:g}" for level in game.classes.caution[part]]
    return spec.behaviour.warnings(names, Shares(shares.values[part], shares.logs[part]))


def run(spec: NetworkSpec) -> Run[NetworkSpec, Summary]:
    phases, warnings, labels = spec.phases(), spec.warnings(), spec.labels()
    start, chance = starting_state(Game(spec), spec), spec.chance()
    n = start.pattern.size
    room = Broadcasts(spec.news, spec.days, n) if spec.news else None

    def through(phase: Phase[NetworkSpec], state: State, days: Array) -> tuple[Trajectory, State]:
        game, news, t, trajectories = Game(phase.spec, chance and chance.size), phase.spec.news, phase.begin, []
        if any(key.startswith("start.shares") for key in phase.changed):
            state = state._replace(shares=Shares.with_logs(starting_shares(game, phase.spec)))
        warnings.extend(dated(phase.begin, behaviour_warnings(phase.spec, game, state.shares), warnings))
        rule = phase.spec.behaviour.rule
        P = eq.Parameters(game.classes, in_plain_shares(rule) if chance else rule, room is None, *np.zeros((3, n)))
        while t < phase.end:
            end = min(phase.end, t + max(1, MOST_CELLS // (2 * n)))
            if room and news:
                room.catch_up(t, news, game, state.shares.values, state.infected)
                P.told[:], end = room.told, min(end, room.next_event)
            trajectory, state = advance(
                game, P, labels, state, (t, end), days_in(days, t, end, end == phase.end), chance
            )
            trajectories.append(trajectory)
            t = end
        return joined(trajectories), state

    trajectory = follow(phases, start, through)
    return plain_run(spec, trajectory, trajectory.peaks[0], trajectory.peak_days[0], warnings)
