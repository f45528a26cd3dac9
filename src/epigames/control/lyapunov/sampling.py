"""The mechanism as it is run in practice: moved on at reviews, from late and noisy data.

A review's "look" is the moment at which its data arises. `reviews.py` holds the reviews of one run, and
`advance_reviewed` those of a batch, without leaving compiled code.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.control.keys import Operation
from epigames.engine.batch import BatchState, advance_batch, for_each
from epigames.engine.jit import kernel
from epigames.engine.recording import Field
from epigames.errors import InputError

MAX_REVIEWS = 100_000
MOST_IN_BATCH = 4_000  # reviews times populations, as each run's errors in the data are held for all of them


class ReviewTimes(NamedTuple):
    """The days of each review."""

    looks: Array  # when its data arises
    reviews: Array  # when it is held


def review_count(keys: Operation, days: int) -> float:
    return days / (keys.review_days or 1.0)


def review_times(keys: Operation, days: int, begins: Sequence[float]) -> ReviewTimes:
    """The reviews of a run, whose stages have their first days in `begins`. Each stage counts from its own."""
    every = keys.review_days or 1.0
    if review_count(keys, days) > MAX_REVIEWS:
        raise InputError(
            f"operation.review_days = {every:g}: past the limit of {MAX_REVIEWS:,} reviews. Space them out."
        )
    ends = [*begins[1:], days]
    reviews = np.concatenate([np.arange(begin, end, every)[1:] for begin, end in zip(begins, ends, strict=True)])
    return ReviewTimes(looks=np.maximum(reviews - keys.data_delay, 0.0), reviews=reviews)


def data_errors(noise: float, rng: np.random.Generator, count: int) -> Array:
    """The logs of random factors whose mean is 1."""
    return noise * (rng.standard_normal(count) - noise / 2)


def effective_days(elapsed: float, damping: float) -> float:
    """The integral of exp(−k·t) over the days elapsed: for how long a constant push on q counts under damping."""
    return -math.expm1(-damping * elapsed) / damping if damping else elapsed


@kernel
def moved_on(q: Any, slope: Any, span: float, gain: float, damping: float) -> Any:
    """The exact q, had this ∂𝒮/∂B held for `span` effective days."""
    return q - span * (gain * slope + damping * q)


class Reviews(NamedTuple):
    """The reviews of a batch. Its runs share the times, at each of which they all stop."""

    periodic: bool  # if not, the mechanism runs on its own, and the rest is idle
    stops: Array  # from day 0 to the end
    looks: NDArray[np.int64]  # how many reviews have their data by each stop
    reviews: NDArray[np.int64]  # and how many have been held
    spans: Array  # the effective days of each review
    errors: Array  # in each review's data, with its populations end to end
    slopes: Array  # scratch: ∂𝒮/∂B as each review sees it
    q: Array  # scratch: of each population
    fraction: float  # of infections that are reported
    cap: float  # on a reward or a fine

    @classmethod
    def of(cls, keys: Operation | None, days: int, damping: float, populations: int = 1) -> "Reviews":
        """The reviews that `[operation]` asks for. With no keys, the mechanism runs on its own."""
        periodic = keys is not None
        looks, reviews = review_times(keys, days, begins=[0.0]) if keys else np.empty((2, 0))
        keys = keys or Operation()
        stops = np.unique([0.0, *looks, *reviews, days])
        elapsed = np.diff(reviews, prepend=0.0).tolist()
        count = looks.size * populations

        def errors(noise: float, seed: float) -> Array:
            return data_errors(noise, np.random.default_rng(int(seed)), count)

        seeds = keys.seed * np.greater(keys.data_noise, 0)  # runs without noise are alike, whatever their seeds
        return cls(
            periodic=periodic,
            stops=stops,
            looks=np.searchsorted(looks, stops, side="right"),
            reviews=np.searchsorted(reviews, stops, side="right"),
            spans=np.array([effective_days(each, damping) for each in elapsed]),
            errors=for_each(errors, keys.data_noise, seeds),
            slopes=np.zeros(count),
            q=np.zeros(populations),
            fraction=keys.reported_fraction,
            cap=math.inf if keys.reward_cap is None else keys.reward_cap,
        )


class Steered(NamedTuple):
    """The parameters of a batch with a planner."""

    simulated: Any  # a model's parameters
    design: Any  # those that the reviews consult
    reviews: Reviews


@kernel
def advance_reviewed(
    derivative: Field,
    watch: Field,
    see: Callable[..., None],
    pay: Callable[..., None],
    steered: Steered,
    state: BatchState,
) -> None:
    """Take a batch to its end, from stop to stop.

    Where reviews are periodic, the simulated plant has no mechanism of its own, and pays what was last decided.
    `see(design, y, fraction, errors, out)` gives the slopes that the data shows, and `pay(design, q, out)` the rewards.
    """
    simulated, design, reviews = steered
    mechanism = design.mechanism
    q = reviews.q
    populations = q.size
    for l in range(populations):
        q[l] = 0.0
    looked = 0
    held = 0
    for stop in range(reviews.stops.size - 1):
        while looked < reviews.looks[stop]:
            first, last = looked * populations, (looked + 1) * populations
            see(design, state.y, reviews.fraction, reviews.errors[first:last], reviews.slopes[first:last])
            looked += 1
        while held < reviews.reviews[stop]:
            for l in range(populations):
                seen = held * populations + l
                q[l] = moved_on(q[l], reviews.slopes[seen], reviews.spans[held], mechanism.gain, mechanism.damping)
            held += 1
        if reviews.periodic:
            # The offsets first hold the rewards, and then the payoffs that the capped rewards give.
            offset = simulated.offer.offset
            pay(design, q, offset)
            for i in range(offset.size):
                offset[i] = min(max(offset[i], -reviews.cap), reviews.cap) - simulated.offer.extra_cost[i]
        advance_batch(derivative, watch, simulated, state, reviews.stops[stop + 1])
