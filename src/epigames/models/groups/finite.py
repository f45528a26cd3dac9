"""The `groups` model for a finite number of people, tallied as in the finite `sirs` model."""

import math
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, dot, rule_in, switching_with
from epigames.control.lyapunov.closed_loop import PREVALENCE
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import LONGEST, Compartments, Randomness, Workspace, advance_counts, solve_stochastic
from epigames.errors import InputError
from epigames.models.groups.endemic import fill_exposure
from epigames.models.groups.equations import SCALE, Parameters, derivative, watch
from epigames.simulation.finite import infected_count, switches, whole_counts

# The tallies are each group's susceptible, then each group's infected, then each group's strategies.
# The moves are each group's infection, then each group's recovery, then the switches.


@kernel
def _fill_prevalence(counts: Array, n: int, least: float, y: Array) -> None:
    total = 0.0
    for l in range(n):
        y[1 + l] = max(counts[n + l], least) / (counts[l] + counts[n + l])
        total += y[1 + l]
    y[SCALE] = math.log(total) if total else LOG_ZERO
    for l in range(n):
        y[1 + l] = y[1 + l] / total if total else 1 / n


@kernel
def _rates(t: float, counts: Array, P: Parameters, y: Array, slopes: Array, rates: Array) -> None:
    e, n, at, move = P.truth.epidemic, P.people.size, P.at, 2 * P.people.size
    for l in range(n):
        for i in range(P.edges[l], P.edges[l + 1]):
            y[1 + 2 * n + i] = counts[2 * n + i] / (counts[l] + counts[n + l])
    _fill_prevalence(counts, n, 0.5, y)  # the mechanism takes logs, so it is shown at least half a person
    derivative(t, y, P, slopes)
    _fill_prevalence(counts, n, 0.0, y)
    fill_exposure(e, y[1 : 1 + n], at.pattern, at.exposure)
    for l in range(n):
        first, last, scale = P.edges[l], P.edges[l + 1], math.exp(y[SCALE])
        rates[l] = dot(P.truth.transmission[first:last], at.x[first:last]) * scale * at.exposure[l]
        rates[n + l] = e.mu + e.delta * (1 - scale * y[1 + l])
        for i in range(last - first):
            row = rates[move : move + last - first]
            switching_with(rule_in(P.rules, l), P.phis[first:last], at.x[first:last], at.p[first:last], i, row)
            move += last - first


@compiled
def _advance_counts(P: Parameters, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float) -> None:
    advance_counts(_rates, watch, P, counted, work, rng, exact, end)


def solve_finite(P: Parameters, y: Array, span: tuple[float, float], days: Array, chance: Randomness) -> Solution:
    n, sizes = P.people.size, whole_counts(P.people, chance.size)
    if not sizes.all():
        raise InputError(f"finite.size = {chance.size}: that leaves a group with nobody in it. Use more people.")
    infected = np.array(list(map(infected_count, math.exp(y[SCALE]) * y[1 : 1 + n], sizes)))
    choices = map(whole_counts, np.split(y[1 + 2 * n : -2], P.edges[1:-1]), sizes)
    counts = np.concatenate([sizes - infected, infected, *choices])
    (source, target), well, ill = switches(2 * n + P.edges), range(n), range(n, 2 * n)
    counted = Compartments(
        counts=counts,
        infectious=np.isin(np.arange(counts.size), ill).astype(float),
        source=np.array([*well, *ill, *source]),
        target=np.array([*ill, *well, *target]),
        tallied=np.array([np.concatenate([P.people / sizes, np.zeros(n + len(source))])]),
        flowing=np.array([*range(1 + n, 1 + 2 * n), y.size - 1]),
        first_tally=y.size - 2,
        longest=LONGEST / max(1.0, P.mechanism.damping),
    )
    return solve_stochastic(_advance_counts, P, counted, y, PREVALENCE + 1 + n, span, days, chance)
