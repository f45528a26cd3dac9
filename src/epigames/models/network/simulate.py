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
from epigames.models.network.news import Newsroom
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, days_in, follow, joined, plain_run, trajectory_of
from epigames.simulation.summary import Run, Summary

MOST_CELLS = 4_000_000  # sampled at once; a large network is solved in pieces
NO_TOLERANCE = 1e-15  # relative, for the scale: it is a log, so its absolute error is what matters
NEGLIGIBLE_INFECTIONS = 1e-290


class State(NamedTuple):
    """What one stretch of a run hands to the next. Each class's prevalence is exp(scale)·pattern."""

    scale: float
    pattern: Array
    shares: Shares  # every degree's, end to end

    @property
    def infected(self) -> Array:
        return np.clip(math.exp(self.scale) * self.pattern, 0, 1)


def starting_shares(game: Game, spec: NetworkSpec) -> Array:
    """Each class's share of its degree on day 0."""
    shares = spec.start.shares
    x = game.named_shares(shares) if isinstance(shares, str) else np.concatenate(shares)
    return np.asarray(x / game.within_degree(np.add, x))


def starting_state(game: Game, spec: NetworkSpec) -> State:
    x = starting_shares(game, spec)
    infected = spec.start.infected
    return State(math.log(infected) if infected else LOG_ZERO, np.ones(x.size), Shares.with_logs(x))


def columns_of(
    game: Game, labels: list[str], days: Array, infected: Array, shares: Array, incidence: Array
) -> dict[str, Array]:
    """The columns of `series.csv`. `infected` and `shares` are by day and class."""
    c = game.classes
    carriers = shares * infected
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
    """The solver's relative and absolute tolerances, by row of the state."""
    n = P.x.size
    rtol = np.full(2 * n + 2, TOLERANCE)
    rtol[eq.SCALE] = NO_TOLERANCE
    rtol[eq.INFECTIONS] = 100 * TOLERANCE
    atol = np.full(2 * n + 2, share_tolerance(P.rule, TOLERANCE))
    atol[eq.SCALE] = TOLERANCE
    atol[1 : 1 + n] = 1e-3 * TOLERANCE
    atol[eq.INFECTIONS] = NEGLIGIBLE_INFECTIONS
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
    """Run a span in which nothing changes and no news comes. Give its trajectory and the state at its end."""
    n = P.x.size
    pattern_rows = slice(1, 1 + n)
    share_rows = slice(1 + n, eq.INFECTIONS)
    start = np.concatenate([[state.scale], state.pattern, state.shares.for_solver(P.rule), [0.0]])
    if chance:
        solution = solve_finite(P, start, span, days, chance)
    else:
        problem = Problem(eq.SYSTEM, P, start, *tolerances(P), watched=1, tallies=1, cost=1 + n / 5)
        solution = solve(problem, *span, days)

    rows = np.vstack([solution.samples, solution.final])
    shares = np.empty((len(rows), n))
    eq.observe(rows, P, shares)
    daily = rows[:-1]
    infected = np.clip(np.exp(daily[:, eq.SCALE, None]) * daily[:, pattern_rows], 0, 1)
    incidence = np.maximum(daily[:, eq.INFECTIONS], 0.0)
    columns = columns_of(game, labels, days, infected, shares[:-1], incidence)
    trajectory = trajectory_of(solution, columns, {"incidence": eq.INFECTIONS})

    y = solution.final
    last_shares = shares[-1].copy()
    final = Shares(last_shares, y[share_rows]) if P.rule.logs else Shares.with_logs(last_shares)
    return trajectory, State(float(y[eq.SCALE]), y[pattern_rows], final)


def behaviour_warnings(spec: NetworkSpec, game: Game, shares: Shares) -> list[str]:
    """The protocol's warnings for one degree: the first in which some level is unused, or else the first of all."""
    first_unused = np.argmax(shares.logs < LOG_ZERO / 2)
    degree = int(np.searchsorted(game.edges, first_unused, side="right")) - 1
    part = slice(*game.edges[degree : degree + 2])
    names = [f"caution {level:g} at degree {game.degrees[degree]:g}" for level in game.classes.caution[part]]
    return spec.behaviour.warnings(names, Shares(shares.values[part], shares.logs[part]))


def run(spec: NetworkSpec) -> Run[NetworkSpec, Summary]:
    """Run the scenario once, phase by phase and from one broadcast to the next."""
    phases = spec.phases()
    warnings = spec.warnings()
    labels = spec.labels()
    start = starting_state(Game(spec), spec)
    chance = spec.chance()
    n = start.pattern.size
    newsroom = Newsroom(spec.news, spec.days, n) if spec.news else None

    def through(phase: Phase[NetworkSpec], state: State, days: Array) -> tuple[Trajectory, State]:
        game = Game(phase.spec, chance.size if chance else None)
        news = phase.spec.news
        if any(key.startswith("start.shares") for key in phase.changed):
            state = state._replace(shares=Shares.with_logs(starting_shares(game, phase.spec)))
        warnings.extend(dated(phase.begin, behaviour_warnings(phase.spec, game, state.shares), warnings))
        rule = phase.spec.behaviour.rule
        P = eq.parameters(game.classes, in_plain_shares(rule) if chance else rule, live=newsroom is None)
        trajectories = []
        t = phase.begin
        while t < phase.end:
            end = min(phase.end, t + max(1, MOST_CELLS // (2 * n)))
            if newsroom and news:
                newsroom.catch_up(t, news, game, state.shares.values, state.infected)
                P.told[:] = newsroom.told
                end = min(end, newsroom.next_event)
            times = days_in(days, t, end, end == phase.end)
            trajectory, state = advance(game, P, labels, state, (t, end), times, chance)
            trajectories.append(trajectory)
            t = end
        return joined(trajectories), state

    trajectory = follow(phases, start, through)
    return plain_run(spec, trajectory, trajectory.peaks[0], trajectory.peak_days[0], warnings)
