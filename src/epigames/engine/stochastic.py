"""Simulates a finite number of people, who move between compartments at random.

It stands in for `solve`: the samples are states in the model's own coordinates, so the same code reports them. Parts of
the state that are not counts, such as a mechanism's q, flow on by their equations.

Time advances either exactly, one person's move at a time, or in leaps, in which many people move at once.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.engine.jit import kernel
from epigames.engine.recording import Field
from epigames.engine.solve import Solution
from epigames.errors import ComputationError

Indices: TypeAlias = NDArray[np.int64]
# A kernel that takes (time, counts, parameters, state, slopes, rates). It fills the counted parts of the state, the
# slopes of its flowing parts, and the rate at which each person makes each move.
Rates: TypeAlias = Callable[[float, Array, Any, Array, Array, Array], None]

LEAP = 0.02  # the largest chance that a person moves in one leap
LONGEST = 0.25  # days, for a leap
EXACT_STEPS_IN_A_LEAP = 5  # at least, as an exact step holds the flowing parts fixed
MOST_EXACT = 5_000  # people, for method = "auto"
BATCH = 200_000  # steps between returns to Python, where Ctrl-C is heard
MAX_WORK = 4e9  # steps × moves
STEP_OVERHEAD = 20  # the work of a step besides its moves, counted in moves

# The entries of `Workspace.status`: the time reached, the samples taken, and when the last infection ended.
TIME, TAKEN, EXTINCTION = range(3)


class Randomness(NamedTuple):
    """The randomness of one run, shared by all its phases."""

    rng: np.random.Generator
    size: int  # people
    exact: bool  # or else in leaps


class Compartments(NamedTuple):
    """The people in each compartment, the moves between compartments, and how those bear on the model's state."""

    counts: Array  # whole numbers, advanced in place
    infectious: Array  # 1 for each compartment of infected people
    source: Indices  # of each move
    target: Indices
    tallied: Array  # what a move adds to a running total, by total (from the first) and move
    flowing: Indices  # the components of the state that follow their slopes
    first_tally: int  # the total of infections, after which any others come
    longest: float  # the longest step that the flowing parts allow


class Workspace(NamedTuple):
    """A run's state, what it has recorded, and the room in which it takes a step."""

    y: Array  # the state
    slopes: Array  # of its flowing parts
    rates: Array  # of each move, for one person
    ahead: Array  # scratch: the counts, half a leap on
    held: Array  # scratch: the state, while it is half a leap on
    times: Array  # of the samples
    samples: Array  # by time and component of the state
    peaks: Array  # of each watched quantity
    peak_times: Array
    watched: Array  # scratch
    status: Array  # from TIME to EXTINCTION


@kernel
def _move(counted: Compartments, work: Workspace, move: int, people: float) -> None:
    counted.counts[counted.source[move]] -= people
    counted.counts[counted.target[move]] += people
    for tally in range(len(counted.tallied)):
        work.y[counted.first_tally + tally] += people * counted.tallied[tally, move]


@kernel
def _exact_step(counted: Compartments, work: Workspace, rng: Any, longest: float) -> float:
    """Move one person by Gillespie's method, and return the time taken.

    Waiting has no memory, so a wait past `longest` is simply cut there, and nobody moves.
    """
    total = 0.0
    for move in range(work.rates.size):
        source, target = counted.source[move], counted.target[move]
        work.rates[move] *= counted.counts[source] * (source != target)
        total += work.rates[move]
    wait = rng.standard_exponential() / total
    if not wait < longest:
        return longest + 0 * total  # NaN if a rate is not finite
    mark = rng.random() * total
    chosen = 0
    for move in range(work.rates.size):
        if work.rates[move] > 0 and mark >= 0:
            mark -= work.rates[move]
            chosen = move
    one_person = 1.0
    _move(counted, work, chosen, one_person)
    return float(wait)


@kernel
def _leap(
    rates: Rates, parameters: Any, counted: Compartments, work: Workspace, rng: Any, t: float, longest: float
) -> float:
    """Move many people at once, and return the time taken.

    Binomial draws keep the counts from going negative. The midpoint rule for their means keeps bias small.
    """
    counts = counted.counts
    ahead = work.ahead

    # The leap's length h, from the fastest rate at which anyone leaves a compartment.
    leaving = ahead  # which is not needed yet
    for i in range(counts.size):
        leaving[i] = 0.0
    for move in range(work.rates.size):
        source, target = counted.source[move], counted.target[move]
        if counts[source] > 0 and source != target:
            leaving[source] += work.rates[move]
    h = longest
    for i in range(counts.size):
        h = min(h, LEAP / leaving[i])

    # The rates half a leap on, were everyone to move as expected.
    for i in range(counts.size):
        ahead[i] = counts[i]
    for move in range(work.rates.size):
        source, target = counted.source[move], counted.target[move]
        people = h / 2 * work.rates[move] * counts[source]
        ahead[source] -= people
        ahead[target] += people
    for i in counted.flowing:
        work.held[i] = work.y[i]
        work.y[i] += h / 2 * work.slopes[i]
    rates(t + h / 2, ahead, parameters, work.y, work.slopes, work.rates)
    for i in counted.flowing:
        work.y[i] = work.held[i]

    # The draws, at those rates.
    for move in range(work.rates.size):
        source, target = counted.source[move], counted.target[move]
        mean = h * work.rates[move] * ahead[source]
        present = counts[source]
        if mean > 0 and present > 0 and source != target:
            _move(counted, work, move, float(rng.binomial(int(present), min(mean / present, 1.0))))
        h += 0 * mean  # NaN if a rate is not finite
    return h


@kernel
def _record(counted: Compartments, work: Workspace, t: float) -> None:
    """Note the time, any new peak among `work.watched`, the end of the last infection, and any sample that is due."""
    work.status[TIME] = t
    for w in range(work.peaks.size):
        if work.watched[w] > work.peaks[w]:
            work.peaks[w] = work.watched[w]
            work.peak_times[w] = t
    infectious = 0.0
    for i in range(counted.counts.size):
        infectious += counted.counts[i] * counted.infectious[i]
    if infectious == 0:
        work.status[EXTINCTION] = min(work.status[EXTINCTION], t)
    taken = int(work.status[TAKEN])
    if taken < work.times.size and work.times[taken] <= t:
        for i in range(work.y.size):
            work.samples[taken, i] = work.y[i]
            work.y[i] *= i < counted.first_tally  # the running totals restart
        work.status[TAKEN] = taken + 1


@kernel
def advance_counts(
    rates: Rates,
    watch: Field,
    parameters: Any,
    counted: Compartments,
    work: Workspace,
    rng: Any,
    exact: bool,
    end: float,
) -> None:
    """Go on until `end`, or for BATCH steps. A rate that is not finite leaves the time at NaN."""
    t = work.status[TIME]
    y = work.y
    for _ in range(BATCH):
        rates(t, counted.counts, parameters, y, work.slopes, work.rates)
        watch(t, y, parameters, work.watched)
        _record(counted, work, t)
        if not t < end:
            return
        taken = int(work.status[TAKEN])
        stop = work.times[taken] if taken < work.times.size else end
        if exact:
            h = _exact_step(counted, work, rng, min(stop - t, counted.longest / EXACT_STEPS_IN_A_LEAP))
        else:
            h = _leap(rates, parameters, counted, work, rng, t, min(stop - t, counted.longest))
        for i in counted.flowing:
            y[i] += h * work.slopes[i]
        t = stop if h >= stop - t else t + h
    work.status[TIME] = t


def solve_stochastic(
    entry: Callable[..., None],
    parameters: Any,
    counted: Compartments,
    start: Array,
    watched: int,
    span: tuple[float, float],
    times: Array,
    chance: Randomness,
) -> Solution:
    """Simulate over the `span` of days, with samples at `times`, or raise `ComputationError`.

    `entry` is the model's compiled call of `advance_counts`, and `watched` is how many quantities its `watch` gives.
    """
    begin, end = span
    moves = counted.source.size
    work = Workspace(
        y=start.copy(),
        slopes=np.zeros(start.size),
        rates=np.zeros(moves),
        ahead=np.zeros(counted.counts.size),
        held=np.zeros(start.size),
        times=np.array(times, dtype=float),
        samples=np.zeros((len(times), start.size)),
        peaks=np.full(watched, -np.inf),
        peak_times=np.zeros(watched),
        watched=np.zeros(watched),
        status=np.array([begin, 0, math.inf]),
    )
    most_batches = 1 + int(MAX_WORK / (BATCH * (moves + STEP_OVERHEAD)))
    for _ in range(most_batches):
        entry(parameters, counted, work, chance.rng, chance.exact, float(end))
        if not (np.isfinite(work.status[TIME]) and np.isfinite(work.y).all()):
            raise ComputationError(f"a rate stopped being finite between days {begin:g} and {end:g}.")
        if work.status[TIME] >= end and work.status[TAKEN] == len(times):
            extinct = float(work.status[EXTINCTION])
            return Solution(work.samples, work.y, work.peaks, work.peak_times, end, stiff=False, extinct=extinct)
    remedy = 'Use finite.method = "leap".' if chance.exact else "Look for an extreme rate or sensitivity."
    raise ComputationError(
        f"simulating individuals reached only day {work.status[TIME]:.6g}: there are too many events. {remedy}"
    )
