"""The paper's own ways to a Nash equilibrium. Each can miss it, and says so."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.models.network.game import Game
from epigames.models.network.summary import Iteration

METHODS = ("bisection", "program", "best-response", "damped")
MOST_STEPS = 2_000
LARGEST_PROGRAM = 1_000  # classes
DAMPED_PART = 0.5  # of people, who revise at each step of the damped method
CONVERGED_GAP = 1e-8
SOLVED_GAP = 1e-12  # at which the program stops
CYCLE_DIGITS = 12  # to which shares must repeat, to count as a cycle


class Step(NamedTuple):
    """A point on the program's path."""

    link: float
    shares: Array


class _Course(NamedTuple):
    """Where a method went."""

    links: list[float]  # Θ at each step
    shares: Array  # at the end
    cycle: int = 0  # the steps in the cycle that it ended in: 1 at rest, and 0 if it found none


def iterate(game: Game, name: str, start: Array) -> Iteration:
    """Follow the method of this name from the shares `start`, and say how it ended."""
    if name == "program":
        path = program_path(game, start)
        course = _Course([step.link for step in path], path[-1].shares)
    else:
        course = _replies(game, start, part=DAMPED_PART if name == "damped" else 1.0)
    gap = game.gap(course.shares)
    if course.cycle > 1:
        status = "cycle"
    elif gap < CONVERGED_GAP:
        status = "converged"
    else:
        status = "stalled"
    return Iteration(
        name=name,
        status=status,
        shares=game.by_degree(course.shares),
        gap=gap,
        link_infected=tuple(course.links),
        cycle=tuple(sorted(course.links[-course.cycle :])) if status == "cycle" else (),
    )


def _replies(game: Game, x: Array, part: float) -> _Course:
    """Repeated best replies: the paper's (18), or (19) when only a `part` of people revise at each step."""
    links: list[float] = []
    first_seen: dict[int, int] = {}
    for step in range(MOST_STEPS):
        links.append(game.steady_link(x))
        fingerprint = hash(x.round(CYCLE_DIGITS).tobytes())
        if fingerprint in first_seen:
            return _Course(links, x, cycle=step - first_seen[fingerprint])
        first_seen[fingerprint] = step
        x = x + part * (game.best_reply(links[-1]) - x)
    return _Course(links, x)


def program_path(game: Game, start: Array) -> list[Step]:
    """The steps of an optimiser on the paper's program (12), with the gradient (14).

    Its variables v are the n shares, and then a ceiling on each degree's payoffs.
    """
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    n = start.size
    degrees = game.counts.size
    people = game.classes.people
    if n > LARGEST_PROGRAM:
        raise InputError(
            f'the "program" method takes up to {LARGEST_PROGRAM:,} classes, and this has {n:,}. Leave it out.'
        )
    member = np.repeat(np.eye(degrees), game.counts, axis=0)  # by class and degree: 1 where it belongs

    def payoffs(v: Array) -> Array:
        return game.payoffs(game.steady_link(v[:n]))

    def objective(v: Array) -> tuple[float, Array]:
        """The gap between the ceilings and the mean payoff, and its gradient."""
        shares = v[:n]
        ceilings = v[n:]
        factors = game.gradient_factors(shares)
        F = payoffs(v)
        slope = -people * F - (people * shares) @ factors.payoff_by_link * factors.link_by_share
        gap = float(game.weights @ ceilings - (people * shares) @ F)
        return gap, np.concatenate([slope, game.weights])

    # No payoff is above its degree's ceiling, and each degree's shares add up to 1.
    constraints: Any = [
        {
            "type": "ineq",
            "fun": lambda v: member @ v[n:] - payoffs(v),
            "jac": lambda v: np.hstack([-np.outer(*game.gradient_factors(v[:n])), member]),
        },
        {
            "type": "eq",
            "fun": lambda v: v[:n] @ member - 1,
            "jac": lambda v: np.hstack([member.T, np.zeros((degrees, degrees))]),
        },
    ]
    path = [Step(game.steady_link(start), start)]

    def record(v: Array) -> None:
        x = np.clip(v[:n], 0, 1)
        x /= game.within_degree(np.add, x)
        path.append(Step(game.steady_link(x), x))
        if game.gap(x) < SOLVED_GAP:
            raise StopIteration  # the objective is known to be 0 at best

    first = np.concatenate([start, np.maximum.reduceat(payoffs(start), game.edges[:-1])])
    bounds: Any = [(0, 1)] * n + [(None, None)] * degrees
    options: Any = {"ftol": 1e-13, "maxiter": 500}
    with suppress(StopIteration), threadpool_limits(1):  # matrices this small only lose by more threads
        minimize(
            objective,
            first,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=constraints,
            callback=record,
            options=options,
        )  # type: ignore[call-overload]
    return path
