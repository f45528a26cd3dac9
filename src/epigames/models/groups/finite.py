"""The `groups` model for a finite number of people, tallied as in the finite `sirs` model."""

import math
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, dot, rule_in, switching_with
from epigames.control.lyapunov.closed_loop import HALF_A_PERSON, INFECTIONS, SPENT
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import LONGEST, Compartments, Randomness, Workspace, advance_counts, solve_stochastic
from epigames.errors import InputError
from epigames.models.groups.endemic import fill_exposure
from epigames.models.groups.equations import (
    GROUP_PREVALENCE,
    PATTERN,
    SCALE,
    Parameters,
    derivative,
    first_q,
    first_share,
    watch,
)
from epigames.simulation.finite import infected_count, switches, whole_counts

# The counts are each group's susceptible, then each group's infected, then the followers of each group's strategies.
# The moves are each group's infection, then each group's recovery, then the switches.


@kernel
def _fill_prevalence(counts: Array, n: int, least: float, y: Array) -> None:
    """Fill the state's scale and pattern from the counts, taking each group to have at `least` so many infected."""
    total = 0.0
    for l in range(n):
        y[PATTERN + l] = max(counts[n + l], least) / (counts[l] + counts[n + l])
        total += y[PATTERN + l]
    y[SCALE] = math.log(total) if total else LOG_ZERO
    for l in range(n):
        y[PATTERN + l] = y[PATTERN + l] / total if total else 1 / n


@kernel
def _rates(t: float, counts: Array, P: Parameters, y: Array, slopes: Array, rates: Array) -> None:
    """Fill the state `y` from the counts, its slopes, and each move's rate for one person."""
    e = P.truth.epidemic
    n = P.people.size
    at = P.at
    for l in range(n):
        for i in range(P.edges[l], P.edges[l + 1]):
            y[first_share(n) + i] = counts[2 * n + i] / (counts[l] + counts[n + l])
    _fill_prevalence(counts, n, HALF_A_PERSON, y)  # for the mechanism
    derivative(t, y, P, slopes)
    _fill_prevalence(counts, n, 0.0, y)  # for the epidemic
    fill_exposure(e, y[PATTERN : PATTERN + n], at.pattern, at.exposure)
    scale = math.exp(y[SCALE])
    move = 2 * n  # the first switch
    for l in range(n):
        first, last = P.edges[l], P.edges[l + 1]
        rates[l] = dot(P.truth.transmission[first:last], at.x[first:last]) * scale * at.exposure[l]
        rates[n + l] = e.mu + e.delta * (1 - scale * y[PATTERN + l])
        for i in range(last - first):
            row = rates[move : move + last - first]
            switching_with(rule_in(P.rules, l), P.phis[first:last], at.x[first:last], at.p[first:last], i, row)
            move += last - first


@compiled
def _advance_counts(P: Parameters, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float) -> None:
    advance_counts(_rates, watch, P, counted, work, rng, exact, end)


def solve_finite(P: Parameters, y: Array, span: tuple[float, float], days: Array, chance: Randomness) -> Solution:
    """Simulate whole people over a span, from the counts nearest to the state `y`."""
    n = P.people.size
    sizes = whole_counts(P.people, chance.size)
    if not sizes.all():
        raise InputError(f"finite.size = {chance.size}: that leaves a group with nobody in it. Use more people.")
    prevalence = math.exp(y[SCALE]) * y[PATTERN : PATTERN + n]
    infected = np.array(list(map(infected_count, prevalence, sizes)))
    mixes = np.split(y[first_share(n) : INFECTIONS], P.edges[1:-1])
    choices = map(whole_counts, mixes, sizes)
    counts = np.concatenate([sizes - infected, infected, *choices])
    well, ill = range(n), range(n, 2 * n)
    source, target = switches(2 * n + P.edges)
    counted = Compartments(
        counts=counts,
        infectious=np.isin(np.arange(counts.size), ill).astype(float),
        source=np.array([*well, *ill, *source]),
        target=np.array([*ill, *well, *target]),
        tallied=np.array([np.concatenate([P.people / sizes, np.zeros(n + len(source))])]),
        flowing=np.array([*range(first_q(n), first_share(n)), y.size + SPENT]),
        first_tally=y.size + INFECTIONS,
        longest=LONGEST / max(1.0, P.mechanism.damping),
    )
    return solve_stochastic(_advance_counts, P, counted, y, GROUP_PREVALENCE + n, span, days, chance)
