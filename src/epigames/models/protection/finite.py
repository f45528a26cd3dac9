"""The `protection` model for a finite number of people.

Everyone has a plan for each state of health, and revises all of them. So the shares are defined even when a health
class is empty, and their mean field is the paper's.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import LOG_ZERO, switching_from
from epigames.engine.individuals import LONGEST, Chance, Crowd, Walk, roam, rounded, switches, wander
from epigames.engine.jit import compiled, kernel
from epigames.engine.solve import Solution
from epigames.models.finite import infected_count
from epigames.models.protection.equations import (
    LOG_INFECTED,
    PREVALENCE,
    RECOVERED,
    SHARES,
    Parameters,
    advantages,
    risks,
)

S, I, R, PLANS = range(4)
INFECTION, REINFECTION, RECOVERY, WANING, SWITCHES = range(5)


class Town(NamedTuple):
    P: Parameters
    instant: bool


@kernel
def _rates(t: float, counts: Array, town: Town, y: Array, slopes: Array, rates: Array) -> None:
    P, size = town.P, counts[S] + counts[I] + counts[R]
    e, x, infected, classes = P.epidemic, P.x, counts[I] / size, (counts.size - PLANS) // 2
    y[LOG_INFECTED], y[RECOVERED] = math.log(infected) if infected else LOG_ZERO, counts[R] / size
    for i in range(2 * classes):
        x[i] = counts[PLANS + i] / size
    for c in (1, 0, 2):  # the infected first, as the others' risk depends on them
        if c < classes:
            P.p[0], P.p[1] = advantages(e, infected, x[2])[c], 0.0
            if town.instant and P.p[0] != 0:
                x[2 * c], x[2 * c + 1] = P.p[0] > 0, P.p[0] < 0
            for i in range(2):
                move = SWITCHES + 4 * c + 2 * i
                switching_from(P.rule, x[2 * c : 2 * c + 2], P.p, i, rates[move : move + 2])
                y[SHARES + 2 * c + i] = x[2 * c + i]
    first, again = risks(e, x[0], x[2], x[4])
    rates[INFECTION], rates[REINFECTION], rates[RECOVERY], rates[WANING] = (
        first * infected,
        again * infected,
        e.gamma,
        e.psi,
    )


@kernel
def _watch(t: float, y: Array, town: Town, out: Array) -> None:
    out[PREVALENCE] = y[LOG_INFECTED]


@compiled
def _wander(town: Town, crowd: Crowd, walk: Walk, rng: Any, exact: bool, end: float) -> None:
    wander(_rates, _watch, town, crowd, walk, rng, exact, end)


def solve_finite(town: Town, y: Array, span: tuple[float, float], days: Array, chance: Chance) -> Solution:
    size, plans = chance.size, y[SHARES:-1].reshape(-1, 2)
    infected = infected_count(math.exp(y[LOG_INFECTED]), size)
    recovered = min(round(y[RECOVERED] * size), size - infected)
    counts = np.concatenate(
        [[size - infected - recovered, infected, recovered], *(rounded(plan, size) for plan in plans)]
    )
    source, target = switches(PLANS + 2 * np.arange(len(plans) + 1))
    crowd = Crowd(
        counts=counts,
        sick=np.eye(counts.size)[I],
        source=np.array([S, R, I, R, *source]),
        target=np.array([I, I, R if town.P.epidemic.siri else S, S, *target]),
        infections=(np.arange(SWITCHES + len(source)) <= REINFECTION) / size,
        flowing=np.zeros(0, dtype=np.int64),
        first_tally=y.size - 1,
        longest=LONGEST,
    )
    return roam(_wander, town, crowd, y, PREVALENCE + 1, span, days, chance)
