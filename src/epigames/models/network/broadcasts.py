"""Theorem 6 of Liu 2022, as a test: is the game submodular when payoffs use the prevalence some time ahead?

The payoffs are F = −s·c − (1 − s)·I(Δt), from one prevalence in every class and at fixed shares. Their derivatives in
the shares come from the epidemic's variational equations.
"""

import numpy as np

from epigames.arrays import Array
from epigames.models.network.game import Game
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.summary import Broadcasts

MOST_CLASSES = 300  # the work grows with the square of their number
INTERVALS = 2.0 ** np.arange(-4, stop=5.1, step=0.5)  # in mean lengths of an infection
MOST_WORK = 1e5  # roughly, the solver's steps times the cost of each
RELATIVE_NOISE = 1e-5  # the solver's error in an effect, of the largest effect
ABSOLUTE_NOISE = 1e-9  # and of the starting prevalence


def cross_effects(game: Game, x: Array, infected: float, intervals: Array) -> Array | None:
    """How the gain from each step up in caution changes as people take each other step.

    The axes are the interval, the step whose gain it is, and the step that is taken. None if the solver fails.
    """
    from scipy.integrate import solve_ivp

    c = game.classes
    n = x.size
    lower, upper = game.steps_up()
    links = c.links * x

    def slope(t: float, y: Array) -> Array:
        I = y[:n]
        Z = y[n:].reshape(n, -1)  # ∂I/∂(step), by class and step
        link = links @ I
        exposed = c.theta * (1 - I)
        by_step = links @ Z + (c.links * I)[upper] - (c.links * I)[lower]
        dZ = np.outer(exposed, by_step) - (c.gamma + c.theta * link)[:, None] * Z
        return np.concatenate([exposed * link - c.gamma * I, dZ.ravel()])

    start = np.concatenate([np.full(n, infected), np.zeros(n * lower.size)])
    found = solve_ivp(slope, (0, intervals[-1]), start, t_eval=intervals, rtol=1e-7, atol=1e-11 * infected)
    if not found.success:
        return None
    by_steps = -(1 - c.caution)[:, None] * found.y[n:].T.reshape(intervals.size, n, -1)
    return np.asarray(by_steps[:, upper] - by_steps[:, lower])


def between_broadcasts(game: Game, x: Array, spec: NetworkSpec) -> Broadcasts | None:
    """Test the theorem at a range of intervals, and at the scenario's own.

    None where there is no choice or infection to test, or the network is too large or too stiff.
    """
    c = game.classes
    infected = spec.start.infected
    own_interval = [spec.news.every] if spec.news else []
    intervals = np.unique([*INTERVALS / c.gamma, *own_interval])
    has_choice = x.size > game.counts.size
    work = (c.gamma + c.theta.max()) * intervals[-1] * (1 + x.size**2 / 2_000)
    if not (infected and has_choice and x.size <= MOST_CLASSES and work < MOST_WORK):
        return None
    effects = cross_effects(game, x, infected, intervals)
    if effects is None:
        return None
    noise = RELATIVE_NOISE * np.abs(effects).max(axis=(1, 2)) + ABSOLUTE_NOISE * infected
    holds = effects.max(axis=(1, 2)) <= noise
    return Broadcasts(intervals=tuple(intervals.tolist()), submodular=tuple(holds.tolist()))
