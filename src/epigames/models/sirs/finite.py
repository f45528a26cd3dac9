"""The `sirs` model for a finite number of people.

Health and strategy are tallied apart, as the mean field takes them to be independent. The number of people is constant:
a birth replaces someone at random, and a death is made good by a copy of someone, as the shares' equations imply.
"""

import math
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, switching_with
from epigames.control.lyapunov.closed_loop import HALF_A_PERSON, INFECTIONS, PREVALENCE, SPENT
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import LONGEST, Compartments, Randomness, Workspace, advance_counts, solve_stochastic
from epigames.models.sirs.equations import LOG_INFECTED, RECOVERED, SHARES, Parameters, Q, derivative, watch
from epigames.simulation.finite import infected_count, switches, whole_counts

# The counts: the susceptible, infected and recovered, and then each strategy's followers.
S, I, R, CHOICES = range(4)
# The moves between them. REPLACEMENT puts a susceptible in place of someone infected. Last come the n × n switches.
INFECTION, RECOVERY, REPLACEMENT, WANING, SWITCHES = range(5)


@kernel
def _rates(t: float, counts: Array, P: Parameters, y: Array, slopes: Array, rates: Array) -> None:
    """Fill the state `y` from the counts, its slopes, and each move's rate for one person."""
    e = P.truth.epidemic
    n = P.x.size
    size = counts[S] + counts[I] + counts[R]
    # The mechanism takes a log, so with nobody infected it is shown half a person.
    y[LOG_INFECTED] = math.log(max(counts[I], HALF_A_PERSON) / size)
    y[RECOVERED] = counts[R] / size
    B = 0.0
    for i in range(n):
        y[SHARES + i] = counts[CHOICES + i] / size
        B += P.truth.transmission[i] * y[SHARES + i]
    derivative(t, y, P, slopes)
    if counts[I] == 0:
        y[LOG_INFECTED] = LOG_ZERO
    rates[INFECTION] = B * counts[I] / size
    rates[RECOVERY] = e.gamma + e.delta * counts[R] / size
    rates[REPLACEMENT] = max(e.sigma - e.gamma - e.delta, 0.0) + e.delta * counts[S] / size
    rates[WANING] = e.omega
    for i in range(n):
        switching_with(P.rule, P.phis, P.x, P.p, i, rates[SWITCHES + n * i : SWITCHES + n * (i + 1)])


@compiled
def _advance_counts(P: Parameters, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float) -> None:
    advance_counts(_rates, watch, P, counted, work, rng, exact, end)


def solve_finite(P: Parameters, y: Array, span: tuple[float, float], days: Array, chance: Randomness) -> Solution:
    """Simulate whole people over a span, from the counts nearest to the state `y`."""
    size = chance.size
    n = P.x.size
    infected = infected_count(math.exp(y[LOG_INFECTED]), size)
    recovered = min(round(y[RECOVERED] * size), size - infected)
    counts = np.array([size - infected - recovered, infected, recovered, *whole_counts(y[SHARES : SHARES + n], size)])
    source, target = switches(np.array([CHOICES, CHOICES + n]))
    first_tally = y.size + INFECTIONS
    counted = Compartments(
        counts=counts,
        infectious=np.eye(counts.size)[I],
        source=np.array([S, I, I, R, *source]),
        target=np.array([I, R, S, S, *target]),
        tallied=np.array([np.eye(1, SWITCHES + n * n)[INFECTION] / size]),
        flowing=np.array([Q, y.size + SPENT]),
        first_tally=first_tally,
        longest=LONGEST / max(1.0, P.mechanism.damping),
    )
    return solve_stochastic(_advance_counts, P, counted, y, PREVALENCE + 1, span, days, chance)
