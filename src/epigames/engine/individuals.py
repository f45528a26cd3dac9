"""Simulates a finite number of people, who move between tallies at random.

It stands in for `solve`: the samples are states in the model's own coordinates, so the same code reports them. Parts of
the state that are not counts, such as a mechanism's q, flow on by their equations.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.recording import Field
from epigames.engine.solve import Solution
from epigames.errors import ComputationError

Indices: TypeAlias = NDArray[np.int64]
# (time, counts, parameters, state, slopes, rates): fills the counted parts of the state, the slopes of its flowing
# parts, and the rate at which each person makes each move.
Rates: TypeAlias = Callable[[float, Array, Any, Array, Array, Array], None]

LEAP = 0.02  # the largest chance that a person moves in one leap
LONGEST = 0.25  # days, for a leap; an exact step holds the flowing parts fixed for a fifth of that
MOST_EXACT = 5_000  # people, for method = "auto"
BATCH = 200_000
MAX_WORK = 4e9  # steps × moves


class Chance(NamedTuple):
    """The randomness of one run, shared by all its phases."""

    rng: np.random.Generator
    size: int
    exact: bool


class Crowd(NamedTuple):
    counts: Array  # whole numbers, advanced in place
    sick: Array  # 1 for each tally of infected people
    source: Indices  # of each move
    target: Indices
    infections: Array  # what each move adds to the running total of infections
    flowing: Indices  # the components of the state that follow their slopes
    first_tally: int  # the total of infections, after which any others come
    longest: float  # the longest step that the flowing parts allow


class Walk(NamedTuple):
    y: Array
    slopes: Array
    rates: Array
    ahead: Array  # scratch: the counts, half a leap on
    times: Array
    samples: Array
    peaks: Array
    peak_times: Array
    watched: Array
    status: Array  # the time, the samples taken, and the time of extinction


def rounded(shares: Array, size: float) -> Array:
    """Whole numbers in these proportions that sum to `size`."""
    exact = shares / shares.sum() * size
    counts: Array = np.floor(exact + 1e-6)
    counts[np.argsort(counts - exact, kind="stable")[: round(size - counts.sum())]] += 1
    return counts


def switches(edges: Indices) -> tuple[list[int], list[int]]:
    """The moves between the tallies in each span of `edges`, as the rows of a matrix."""
    spans = [range(first, last) for first, last in pairwise(edges)]
    return [i for span in spans for i in span for _ in span], [j for span in spans for _ in span for j in span]


@kernel
def _move(crowd: Crowd, walk: Walk, m: int, people: float) -> None:
    crowd.counts[crowd.source[m]] -= people
    crowd.counts[crowd.target[m]] += people
    walk.y[crowd.first_tally] += people * crowd.infections[m]


@kernel
def _exact_step(crowd: Crowd, walk: Walk, rng: Any, longest: float) -> float:
    """Gillespie's method. Waiting has no memory, so a wait past `longest` is simply cut there."""
    total = 0.0
    for m in range(walk.rates.size):
        walk.rates[m] *= crowd.counts[crowd.source[m]] * (crowd.source[m] != crowd.target[m])
        total += walk.rates[m]
    wait = rng.standard_exponential() / total
    if not wait < longest:
        return longest + 0 * total
    mark, chosen = rng.random() * total, 0
    for m in range(walk.rates.size):
        if walk.rates[m] > 0 and mark >= 0:
            mark, chosen = mark - walk.rates[m], m
    _move(crowd, walk, chosen, 1.0)
    return float(wait)


@kernel
def _leap(rates: Rates, parameters: Any, crowd: Crowd, walk: Walk, rng: Any, t: float, longest: float) -> float:
    """Binomial draws keep the tallies from going negative. The midpoint rule for their means keeps bias small."""
    counts, ahead, h = crowd.counts, walk.ahead, longest
    for i in range(counts.size):
        ahead[i] = 0.0
    for m in range(walk.rates.size):
        if counts[crowd.source[m]] > 0 and crowd.source[m] != crowd.target[m]:
            ahead[crowd.source[m]] += walk.rates[m]
    for i in range(counts.size):
        h, ahead[i] = min(h, LEAP / ahead[i]), counts[i]
    for m in range(walk.rates.size):
        people = h / 2 * walk.rates[m] * counts[crowd.source[m]]
        ahead[crowd.source[m]] -= people
        ahead[crowd.target[m]] += people
    for i in crowd.flowing:
        walk.watched[walk.peaks.size + i] = walk.y[i]
        walk.y[i] += h / 2 * walk.slopes[i]
    rates(t + h / 2, ahead, parameters, walk.y, walk.slopes, walk.rates)
    for i in crowd.flowing:
        walk.y[i] = walk.watched[walk.peaks.size + i]
    for m in range(walk.rates.size):
        mean, there = h * walk.rates[m] * ahead[crowd.source[m]], counts[crowd.source[m]]
        if mean > 0 and there > 0 and crowd.source[m] != crowd.target[m]:
            _move(crowd, walk, m, float(rng.binomial(int(there), min(mean / there, 1.0))))
        h += 0 * mean
    return h


@kernel
def wander(
    rates: Rates, watch: Field, parameters: Any, crowd: Crowd, walk: Walk, rng: Any, exact: bool, end: float
) -> None:
    """Go on until `end`, or for BATCH steps. A rate that is not finite leaves the time at NaN."""
    t, taken, y = walk.status[0], int(walk.status[1]), walk.y
    for _ in range(BATCH):
        rates(t, crowd.counts, parameters, y, walk.slopes, walk.rates)
        watch(t, y, parameters, walk.watched)
        for w in range(walk.peaks.size):
            if walk.watched[w] > walk.peaks[w]:
                walk.peaks[w], walk.peak_times[w] = walk.watched[w], t
        sick = 0.0
        for i in range(crowd.counts.size):
            sick += crowd.counts[i] * crowd.sick[i]
        if sick == 0:
            walk.status[2] = min(walk.status[2], t)
        if taken < walk.times.size and walk.times[taken] <= t:
            for i in range(y.size):
                walk.samples[taken, i] = y[i]
                y[i] *= i < crowd.first_tally
            taken += 1
        walk.status[0], walk.status[1] = t, taken
        if not t < end:
            return
        stop = walk.times[taken] if taken < walk.times.size else end
        if exact:
            h = _exact_step(crowd, walk, rng, min(stop - t, crowd.longest / 5))
        else:
            h = _leap(rates, parameters, crowd, walk, rng, t, min(stop - t, crowd.longest))
        for i in crowd.flowing:
            y[i] += h * walk.slopes[i]
        t = stop if h >= stop - t else t + h
    walk.status[0] = t


def roam(
    entry: Callable[..., None],
    parameters: Any,
    crowd: Crowd,
    start: Array,
    watched: int,
    span: tuple[float, float],
    times: Array,
    chance: Chance,
) -> Solution:
    """`entry` is the model's compiled call of `wander`."""
    size, moves = start.size, crowd.source.size
    walk = Walk(
        y=start.copy(),
        slopes=np.zeros(size),
        rates=np.zeros(moves),
        ahead=np.zeros(crowd.counts.size),
        times=np.array(times, dtype=float),
        samples=np.zeros((len(times), size)),
        peaks=np.full(watched, -np.inf),
        peak_times=np.zeros(watched),
        watched=np.zeros(watched + size),
        status=np.array([span[0], 0, math.inf]),
    )
    for _ in range(1 + int(MAX_WORK / (BATCH * (moves + 20)))):
        entry(parameters, crowd, walk, chance.rng, chance.exact, float(span[1]))
        if not (np.isfinite(walk.status[0]) and np.isfinite(walk.y).all()):
            raise ComputationError(f"a rate stopped being finite between days {span[0]:g} and {span[1]:g}.")
        if walk.status[0] >= span[1] and walk.status[1] == len(times):
            return Solution(walk.samples, walk.y, walk.peaks, walk.peak_times, span[1], False, float(walk.status[2]))
    remedy = 'Use finite.method = "leap".' if chance.exact else "Look for an extreme rate or sensitivity."
    raise ComputationError(
        f"simulating individuals reached only day {walk.status[0]:.6g}: there are too many events. {remedy}"
    )
