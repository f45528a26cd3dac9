"""The `protection` model for a finite number of people.

The health classes are the susceptible (S), the infected (I) and, in SIRI only, the recovered (R). Everyone has a plan
for each class, to go unprotected or to protect, and revises all of them. So the shares are defined even when a class
is empty. As the population grows, the runs tend to the "mean field": the differential equations in `equations.py`.

`y` is the state of those equations, and `P` their `Parameters`. `x` holds the shares of the plans: a pair
(unprotected, protected) for each class, which begin at PAIR_S, PAIR_I and PAIR_R.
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
    INFECTIONS,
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
# The moves: these four, and then each class's switches, from either plan to either. One to the same plan is idle.
INFECTION, REINFECTION, RECOVERY, WANING, SWITCHES = range(5)
UNPROTECTED, PROTECTED = range(2)
SWITCHES_PER_CLASS = 4
WATCHED = PREVALENCE + 1  # how many quantities the mean field watches. Only the last of them is used here


class FiniteParameters(NamedTuple):
    """The mean field's parameters, and whether everyone takes the best strategy at once."""

    P: Parameters
    instant: bool


@kernel
def _rates(t: float, counts: Array, given: FiniteParameters, y: Array, slopes: Array, rates: Array) -> None:
    """Bring the state `y` up to date with the counts, and fill `rates` with each move's rate per person.

    `slopes` is for parts of a state that change continuously, and this model has none.
    """
    P = given.P
    size = counts[S] + counts[I] + counts[R]
    epidemic = P.epidemic
    x = P.x
    payoffs = P.p  # of one class's two plans
    infected = counts[I] / size
    classes = (counts.size - PLANS) // 2
    y[LOG_INFECTED] = math.log(infected) if infected else LOG_ZERO
    y[RECOVERED] = counts[R] / size
    for i in range(2 * classes):
        x[i] = counts[PLANS + i] / size
    for c in (I, S, R):  # the infected first, as the others' risk depends on them
        if c < classes:  # in SIS there is no class R
            pair = 2 * c
            # Only the difference between the payoffs matters, so that of protecting is taken as zero.
            advantage = advantages(epidemic, infected, x[PAIR_I])[c]
            payoffs[UNPROTECTED] = advantage
            payoffs[PROTECTED] = 0.0
            if given.instant and advantage != 0:
                x[pair + UNPROTECTED] = advantage > 0
                x[pair + PROTECTED] = advantage < 0
            for plan in range(2):
                move = SWITCHES + SWITCHES_PER_CLASS * c + 2 * plan  # the first of the two switches from this plan
                switching_from(P.rule, x[pair : pair + 2], payoffs, plan, rates[move : move + 2])
                y[SHARES + pair + plan] = x[pair + plan]
    risk_to_susceptible, risk_to_recovered = risks(epidemic, x[PAIR_S], x[PAIR_I], x[PAIR_R])
    rates[INFECTION] = risk_to_susceptible * infected
    rates[REINFECTION] = risk_to_recovered * infected
    rates[RECOVERY] = epidemic.gamma
    rates[WANING] = epidemic.psi


@kernel
def _watch(t: float, y: Array, given: FiniteParameters, out: Array) -> None:
    """Fill in the quantity whose peak is found: the log of prevalence, as in the mean field."""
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
    plans = y[SHARES:INFECTIONS].reshape(-1, 2)  # by class and plan
    infected = infected_count(math.exp(y[LOG_INFECTED]), size)
    recovered = min(round(y[RECOVERED] * size), size - infected)
    counts = np.concatenate(
        [[size - infected - recovered, infected, recovered], *(whole_counts(plan, size) for plan in plans)]
    )
    # Each move as (source, target), in the order of `rates`.
    after_recovery = R if given.P.epidemic.siri else S
    health_moves = [(S, I), (R, I), (I, after_recovery), (R, S)]
    pair_edges = PLANS + 2 * np.arange(len(plans) + 1)  # where each class's counts of plans begin, and the last ends
    plan_moves = switches(pair_edges)
    source, target = zip(*health_moves, *zip(plan_moves.source, plan_moves.target, strict=True), strict=True)
    is_infection = np.arange(len(source)) <= REINFECTION  # by move
    counted = Compartments(
        counts=counts,
        infectious=np.eye(counts.size)[I],  # 1 for the count of the infected, and 0 for the rest
        source=np.array(source),
        target=np.array(target),
        tallied=np.array([is_infection / size]),  # the one running total is of infections, as a share of everyone
        flowing=np.zeros(0, dtype=np.int64),  # no part of the state changes between moves
        first_tally=y.size - 1,  # that total ends the state
        longest=LONGEST,  # days, for a step
    )
    return solve_stochastic(_advance_counts, given, counted, y, WATCHED, span, days, chance)
