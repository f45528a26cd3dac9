"""The paper's own ways to a Nash equilibrium. Each can miss it, and says so."""

from contextlib import suppress
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.models.network.game import Game
from epigames.models.network.summary import Iteration

METHODS = ("bisection", "program", "best-response", "damped")
MOST_STEPS = 2_000
LARGEST_PROGRAM = 1_000


def iterate(game: Game, name: str, start: Array) -> Iteration:
    path, cycle = (
        (program_path(game, start), 0) if name == "program" else _replies(game, start, 0.5 if name == "damped" else 1.0)
    )
    links, gap = [link for link, _ in path], game.gap(path[-1][1])
    return Iteration(
        name=name,
        status="cycle" if cycle > 1 else "converged" if gap < 1e-8 else "stalled",
        shares=game.by_degree(path[-1][1]),
        gap=gap,
        link_infected=tuple(links),
        cycle=tuple(sorted(links[-cycle:])) if cycle > 1 else (),
    )


def _replies(game: Game, x: Array, part: float) -> tuple[list[tuple[float, Array]], int]:
    """(18), or (19) when only a `part` of people revise at each step. Also the length of its final cycle, or 0."""
    links: list[float] = []
    seen: dict[int, int] = {}
    for step in range(MOST_STEPS):
        links.append(game.steady_link(x))
        if (first := seen.setdefault(hash(x.round(12).tobytes()), step)) < step:
            return [(link, x) for link in links], step - first
        x = x + part * (game.best_reply(links[-1]) - x)
    return [(link, x) for link in links], 0


def program_path(game: Game, start: Array) -> list[tuple[float, Array]]:
    """(12), with the gradient (14). Its variables are the shares, and a ceiling on each degree's payoffs."""
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    n, degrees, people = start.size, game.counts.size, game.classes.people
    if n > LARGEST_PROGRAM:
        raise InputError(
            f'the "program" method takes up to {LARGEST_PROGRAM:,} classes, and this has {n:,}. Leave it out.'
        )
    member = np.repeat(np.eye(degrees), game.counts, axis=0)

    def payoffs(v: Array) -> Array:
        return game.payoffs(game.steady_link(v[:n]))

    def objective(v: Array) -> tuple[float, Array]:
        (a, b), F = game.gradient_factors(v[:n]), payoffs(v)
        slope = -people * F - (people * v[:n]) @ a * b
        return float(game.weights @ v[n:] - (people * v[:n]) @ F), np.concatenate([slope, game.weights])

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
    path = [(game.steady_link(start), start)]

    def record(v: Array) -> None:
        x = np.clip(v[:n], 0, 1)
        x /= game.within_degree(np.add, x)
        path.append((game.steady_link(x), x))
        if game.gap(x) < 1e-12:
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
