"""The `network` model for a finite number of people, who mix by degree and not along fixed links.

As in the mean field, someone who changes class is infected with that class's prevalence. An empty class keeps the
prevalence that its equation gives.
"""

import math
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import switching_from
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.engine.stochastic import LONGEST, Compartments, Randomness, Workspace, advance_counts, solve_stochastic
from epigames.errors import InputError
from epigames.models.network.equations import SCALE, Parameters, payoff, watch
from epigames.simulation.finite import switches, whole_counts

MOST_PAIRS = 20_000  # of classes that people can switch between

# The counts are each class's susceptible, then each class's infected. The moves are each class's infection, then its
# recovery, then the switches four times over: from susceptible or infected, to susceptible or infected.


@kernel
def _rates(t: float, counts: Array, P: Parameters, y: Array, slopes: Array, rates: Array) -> None:
    """Bring the state `y` up to date with the counts, and fill `rates` with each move's rate per person.

    `slopes` gets those of the classes' prevalences, which carry an empty class along.
    """
    c = P.classes
    n = P.x.size
    level = y[1 : 1 + n]  # each class's prevalence, as the scale is 0
    link = 0.0
    for d in range(c.edges.size - 1):
        people = 0.0
        for i in range(c.edges[d], c.edges[d + 1]):
            people += counts[i] + counts[n + i]
        for i in range(c.edges[d], c.edges[d + 1]):
            if counts[i] + counts[n + i] > 0:
                level[i] = counts[n + i] / (counts[i] + counts[n + i])
            if people:
                y[1 + n + i] = (counts[i] + counts[n + i]) / people
            P.x[i] = y[1 + n + i]
            P.p[i] = payoff(c.caution[i], c.cost, level[i] if P.live else P.told[i])
            link += c.links[i] * P.x[i] * level[i]
    pairs = (rates.size - 2 * n) // 4  # the switches in each of the four sets
    move = 2 * n  # the first switch
    for d in range(c.edges.size - 1):
        first, last = c.edges[d], c.edges[d + 1]
        for i in range(first, last):
            rates[i] = c.theta[i] * link
            rates[n + i] = c.gamma
            slopes[1 + i] = rates[i] * (1 - level[i]) - c.gamma * level[i]
            switching_from(P.rule, P.x[first:last], P.p[first:last], i - first, rates[move : move + last - first])
            for j in range(first, last):
                rate = rates[move] * (i != j)
                catching = level[j] if link else 0.0  # once the disease is gone, it stays gone
                rates[move] = rates[move + 2 * pairs] = rate * (1 - catching)
                rates[move + pairs] = rates[move + 3 * pairs] = rate * catching
                move += 1


@compiled
def _advance_counts(P: Parameters, counted: Compartments, work: Workspace, rng: Any, exact: bool, end: float) -> None:
    advance_counts(_rates, watch, P, counted, work, rng, exact, end)


def degree_sizes(weights: Array, degrees: Array, size: int) -> Array:
    """How many of `size` whole people have each degree."""
    sizes = whole_counts(weights, size)
    if not sizes @ degrees:
        raise InputError(f"finite.size = {size}: that leaves nobody with a contact. Use more people.")
    return sizes


def solve_finite(P: Parameters, y: Array, span: tuple[float, float], days: Array, chance: Randomness) -> Solution:
    """Simulate whole people from the state `y`, over a span in which nothing changes."""
    c = P.classes
    n = P.x.size
    y = y.copy()
    if (np.diff(c.edges) ** 2).sum() > MOST_PAIRS:
        raise InputError(
            f"finite: this network has {n:,} classes, too many to simulate person by person. Merge degrees."
        )
    y[1 : 1 + n] = np.clip(math.exp(y[SCALE]) * y[1 : 1 + n], 0, 1)
    y[SCALE] = 0.0
    sizes = np.round(c.people[c.edges[:-1]] * chance.size)
    people = np.concatenate(list(map(whole_counts, np.split(y[1 + n : -1], c.edges[1:-1]), sizes)))
    expected = people * y[1 : 1 + n]
    infected = expected
    if expected.any():  # any infection at all is at least one person
        infected = np.minimum(whole_counts(expected, max(round(expected.sum()), 1)), people)
    source, target = map(np.array, switches(c.edges))
    well = np.arange(n)
    ill = n + np.arange(n)
    is_infection = np.arange(2 * n + 4 * source.size) < n  # by move
    counted = Compartments(
        counts=np.concatenate([people - infected, infected]),
        infectious=np.repeat([0.0, 1.0], n),
        source=np.concatenate([well, ill, source, source, n + source, n + source]),
        target=np.concatenate([ill, well, target, n + target, target, n + target]),
        tallied=np.array([is_infection / chance.size]),
        flowing=1 + well,
        first_tally=y.size - 1,
        longest=min(LONGEST, 0.5 / (c.gamma + c.theta.max())),
    )
    return solve_stochastic(_advance_counts, P, counted, y, watched=1, span=span, times=days, chance=chance)
