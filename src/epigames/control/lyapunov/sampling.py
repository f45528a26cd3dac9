"""The mechanism as it is run in practice: moved on at reviews, from late and noisy data.

`reviews.py` does that for one run. `advance_reviewed` does it for a batch, without leaving compiled code.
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


def review_count(keys: Operation, days: int) -> float:
    return days / (keys.review_days or 1.0)


def review_times(keys: Operation, days: int, begins: Sequence[float]) -> tuple[Array, Array]:
    """When the data of each review arises, and when the review is. `begins` are the first days of the stages."""
    every, ends = keys.review_days or 1.0, [*begins[1:], days]
    if review_count(keys, days) > MAX_REVIEWS:
        raise InputError(
            f"operation.review_days = {every:g}: past the limit of {MAX_REVIEWS:,} reviews. Space them out."
        )
    reviews = np.concatenate([np.arange(begin, end, every)[1:] for begin, end in zip(begins, ends, strict=True)])
    return np.maximum(reviews - keys.data_delay, 0.0), reviews


def data_errors(noise: float, rng: np.random.Generator, count: int) -> Array:
    """Logs of factors whose mean is 1."""
    return noise * (rng.standard_normal(count) - noise / 2)


def effective_days(elapsed: float, damping: float) -> float:
    return -math.expm1(-damping * elapsed) / damping if damping else elapsed


@kernel
def moved_on(q: Any, slope: Any, span: float, gain: float, damping: float) -> Any:
    """The exact q, had this ∂𝒮/∂B held for `span` effective days."""
    return q - span * (gain * slope + damping * q)


class Reviews(NamedTuple):
    """Of a batch. Its runs share the times, at each of which they all stop."""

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
        """With no keys, the mechanism runs on its own."""
        looks, reviews = review_times(keys, days, [0.0]) if keys else np.empty((2, 0))
        stops, periodic, keys = np.unique([0.0, *looks, *reviews, days]), bool(keys), keys or Operation()
        count = looks.size * populations
        noisy = keys.data_noise, keys.seed * np.greater(keys.data_noise, 0)
        return cls(
            periodic,
            stops,
            np.searchsorted(looks, stops, side="right"),
            np.searchsorted(reviews, stops, side="right"),
            np.array([effective_days(elapsed, damping) for elapsed in np.diff(reviews, prepend=0.0).tolist()]),
            for_each(lambda noise, seed: data_errors(noise, np.random.default_rng(int(seed)), count), *noisy),
            np.zeros(count),
            np.zeros(populations),
            keys.reported_fraction,
            math.inf if keys.reward_cap is None else keys.reward_cap,
        )


class Steered(NamedTuple):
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
    c: BatchState,
) -> None:
    """Where reviews are periodic, the simulated plant has no mechanism of its own, and pays what was last decided.

    `see(design, y, fraction, errors, out)` gives the slopes that the data shows, and `pay(design, q, out)` the rewards.
    """
    P, design, r = steered
    m, n, looked, reviewed = design.mechanism, r.q.size, 0, 0
    for l in range(n):
        r.q[l] = 0.0
    for stop in range(r.stops.size - 1):
        while looked < r.looks[stop]:
            first, last, looked = looked * n, (looked + 1) * n, looked + 1
            see(design, c.y, r.fraction, r.errors[first:last], r.slopes[first:last])
        while reviewed < r.reviews[stop]:
            for l in range(n):
                r.q[l] = moved_on(r.q[l], r.slopes[reviewed * n + l], r.spans[reviewed], m.gain, m.damping)
            reviewed += 1
        if r.periodic:
            offset = P.offer.offset
            pay(design, r.q, offset)
            for i in range(offset.size):
                offset[i] = min(max(offset[i], -r.cap), r.cap) - P.offer.extra_cost[i]
        advance_batch(derivative, watch, P, c, r.stops[stop + 1])
