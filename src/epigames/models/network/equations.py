"""The equations of the `network` model, in the symbols of docs/mathematics.md.

A class is a degree d with a level of caution s. The solver holds its prevalence as I = exp(scale)·u, where the mean of
u is 1. One evaluation costs O(classes). y is the state, P the parameters, c their classes, and i one class.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, read_shares, revise, tidy_shares
from epigames.engine.jit import compiled, kernel
from epigames.engine.recording import Recording
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps

# The state's first and last rows. With n classes, u is y[1 : 1 + n], and the classes' shares come after that.
SCALE = 0
INFECTIONS = -1


class Classes(NamedTuple):
    """The network and the disease. Each array but the first has an entry for each class."""

    edges: NDArray[np.int64]  # a degree's classes run from its entry up to the next
    caution: Array  # s
    theta: Array  # λ d (1 − s)
    people: Array  # m_d
    links: Array  # d m_d / d̄
    gamma: float  # the rate of recovery
    cost: float  # of full caution


class Parameters(NamedTuple):
    """All that the equations read besides the time and the state."""

    classes: Classes
    rule: Rule
    live: bool  # whether people know their class's prevalence at every moment
    told: Array  # otherwise η, from the last broadcast
    x: Array  # scratch: shares
    p: Array  # scratch: payoffs


def parameters(classes: Classes, rule: Rule, live: bool) -> Parameters:
    """The parameters, with nothing told yet."""
    told, x, p = np.zeros((3, classes.caution.size))
    return Parameters(classes, rule, live, told, x, p)


@kernel
def payoff(caution: Any, cost: float, told: Any) -> Any:
    """The payoff F of one class, or of an array of them, that is `told` this prevalence."""
    return -caution * cost - (1 - caution) * told


@kernel
def _averages(y: Array, P: Parameters) -> tuple[float, float]:
    """Fill `P.x`, and return u averaged over people and over links."""
    c = P.classes
    n = P.x.size
    by_people = 0.0
    by_links = 0.0
    for d in range(c.edges.size - 1):
        first, last = c.edges[d], c.edges[d + 1]
        read_shares(P.rule, y[1 + n + first : 1 + n + last], P.x[first:last])
    for i in range(n):
        by_people += c.people[i] * P.x[i] * y[1 + i]
        by_links += c.links[i] * P.x[i] * y[1 + i]
    return by_people, by_links  # not a named tuple: Numba cannot type one whose sums begin as floats and become lanes


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    c = P.classes
    n = P.x.size
    scale = math.exp(y[SCALE])
    _, link = _averages(y, P)
    growth = 0.0
    total = 0.0
    infections = 0.0
    for i in range(n):
        I = scale * y[1 + i]
        catching = c.theta[i] * (1 - I) * link
        dy[1 + i] = catching - c.gamma * y[1 + i]
        growth += dy[1 + i]
        total += y[1 + i]
        infections += c.people[i] * P.x[i] * catching
        P.p[i] = payoff(c.caution[i], c.cost, I if P.live else P.told[i])
    # The growth that all classes share goes into the scale, which keeps the mean of u at 1.
    dy[SCALE] = growth / total
    dy[INFECTIONS] = scale * infections
    for i in range(n):
        dy[1 + i] -= growth / total * y[1 + i]
    for d in range(c.edges.size - 1):
        first, last = c.edges[d], c.edges[d + 1]
        revise(P.rule, P.x[first:last], P.p[first:last], dy[1 + n + first : 1 + n + last])


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill `out` with the prevalence among everyone."""
    by_people, _ = _averages(y, P)
    out[0] = math.exp(y[SCALE]) * by_people


@compiled
def observe(states: Array, P: Parameters, shares: Array) -> None:
    """Fill `shares`, which is by row and class, from each row of `states`."""
    edges = P.classes.edges
    for row in range(len(states)):
        _averages(states[row], P)
        for d in range(edges.size - 1):
            tidy_shares(P.x[edges[d] : edges[d + 1]])
        for i in range(P.x.size):
            shares[row, i] = P.x[i]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
