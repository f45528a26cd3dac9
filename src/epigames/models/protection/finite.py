"""The `protection` model for a finite number of people.

Everyone has a plan for each state of health, and revises all of them. So the shares are defined even when a health
class is empty, and their mean field is the paper's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, switching_from
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import LONGEST, Compartments, Randomness, Workspace, advance_counts, solve_stochastic
from epigames.models.protection.equations import (
    LOG_INFECTED,
    PAIR_I,
    PAIR_R,
    PAIR_S,
    PREVALENCE,
    RECOVERED,
    SHARES,
    Parameters,
    advantages,
    risks,
)
from epigames.simulation.finite import infected_count, switches, whole_counts

# The counts: the three states of health, and then (unprotected, protected) among each class's plans.
S, I, R, PLANS = range(4)
# The moves: these four, and then the four switches within each class's plans.
INFECTION, REINFECTION, RECOVERY, WANING, SWITCHES = range(5)


class FiniteParameters(NamedTuple):
    """The mean field's parameters, and whether everyone takes the best strategy at once."""

    P: Parameters
    instant: bool


@kernel
def _rates(t: float, counts: Array, given: FiniteParameters, y: Array, slopes: Array, rates: Array) -> None:
    """Bring the state `y` up to date with the counts, and fill `rates` with each move's rate per person."""
    P = given.P
    size = counts[S] + counts[I] + counts[R]
    e = P.epidemic
    x = P.x
    infected = counts[I] / size
    classes = (counts.size - PLANS) // 2
    y[LOG_INFECTED] = math.log(infected) if infected else LOG_ZERO
    y[RECOVERED] = counts[R] / size
    for i in range(2 * classes):
        x[i] = counts[PLANS + i] / size
    for c in (I, S, R):  # the infected first, as the others' risk depends on them
        if c < classes:
            P.p[0] = advantages(e, infected, x[PAIR_I])[c]
            P.p[1] = 0.0
            if given.instant and P.p[0] != 0:
                x[2 * c] = P.p[0] > 0
                x[2 * c + 1] = P.p[0] < 0
            for i in range(2):
                move = SWITCHES + 4 * c + 2 * i
                switching_from(P.rule, x[2 * c : 2 * c + 2], P.p, i, rates[move : move + 2])
                y[SHARES + 2 * c + i] = x[2 * c + i]
    first, again = risks(e, x[PAIR_S], x[PAIR_I], x[PAIR_R])
    rates[INFECTION] = first * infected
    rates[REINFECTION] = again * infected
    rates[RECOVERY] = e.gamma
    rates[WANING] = e.psi


@kernel
def _watch(t: float, y: Array, given: FiniteParameters, out: Array) -> None:
    out[PREVALENCE] = y[LOG_INFECTED]


@compiled
def _advance_counts(
    given: FiniteParameters, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float
) -> None:
    advance_counts(_rates, _watch, given, counted, work, rng, exact, end)


def solve_finite(
    given: FiniteParameters, y: Array, span: tuple[float, float], days: Array, chance: Randomness
) -> Solution:
    """Simulate whole people from the state `y`, over a span in which nothing changes."""
    size = chance.size
    plans = y[SHARES:-1].reshape(-1, 2)
    infected = infected_count(math.exp(y[LOG_INFECTED]), size)
    recovered = min(round(y[RECOVERED] * size), size - infected)
    counts = np.concatenate(
        [[size - infected - recovered, infected, recovered], *(whole_counts(plan, size) for plan in plans)]
    )
    source, target = switches(PLANS + 2 * np.arange(len(plans) + 1))
    is_infection = np.arange(SWITCHES + len(source)) <= REINFECTION  # by move
    counted = Compartments(
        counts=counts,
        infectious=np.eye(counts.size)[I],
        source=np.array([S, R, I, R, *source]),
        target=np.array([I, I, R if given.P.epidemic.siri else S, S, *target]),
        tallied=np.array([is_infection / size]),
        flowing=np.zeros(0, dtype=np.int64),
        first_tally=y.size - 1,
        longest=LONGEST,
    )
    return solve_stochastic(_advance_counts, given, counted, y, PREVALENCE + 1, span, days, chance)
