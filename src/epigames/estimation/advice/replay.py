"""Replays a policy over the cases so far, and carries it on into the future.

Each past review is given only the data that it would have had, which is as late as today's. So when nothing was
revised, the replay finds the very rewards that were advised then, and needs no record of them.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Generic, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import Operation, PlannerSpec
from epigames.control.lyapunov.plant import Design, EstimatedPlant, P, S
from epigames.control.lyapunov.refusal import designed
from epigames.control.lyapunov.reviews import SampledController
from epigames.counts.periods import Periods
from epigames.errors import InputError, located
from epigames.estimation.observations import Observations
from epigames.simulation.phases import Trajectory, days_in

REVIEW_DAYS = 7.0  # between reviews, unless `[operation]` says
LEAST_PROJECTION = 180  # days after today
LEAST_SHARE = 1e-12  # so that a strategy which nobody plays can take what a survey leaves
MOST_REVIEWS = 100_000  # in one replay, as daily reviews of the longest run would be


class Segment(NamedTuple):
    """A stretch of the replay, within one review and one period of the data."""

    begin: float
    end: float
    trajectory: Trajectory
    ratio: float  # infections in the data over those that the model expected; NaN without data


class DataWeight:
    """How far to move from the model to the data.

    The mechanism is sensitive to the immune share, which sums past cases, and so their noise. Cases that differ from
    the model by no more than noise therefore move the state only a little. A clear surprise, sudden or lasting, moves
    it fully.
    """

    LEAST = 0.1  # weight that the data has
    MEMORY_DAYS = 84  # over which a lasting surprise adds up
    LEAST_PERIODS = 4  # until there have been so many, the data has all the weight
    NOISE_PERIODS = 100  # the noise is measured over the last so many
    CLEAR_DEVIATIONS = 3  # a surprise gets more than the least weight only beyond so many standard deviations

    def __init__(self) -> None:
        self.period = -1
        self.weight = 1.0
        self.days: list[float] = []
        self.surprises: list[float] = []

    def in_period(self, period: int, day: float, surprise: float) -> float:
        """The weight of the data in the period that ends on `day`, from 0 to 1. It is set on the first call for each.

        `surprise` is the relative excess of the data over the model.
        """
        if period != self.period:
            if len(self.surprises) >= self.LEAST_PERIODS:
                self.weight = self._weight_of(day, surprise)
            self.period = period
            self.days.append(day)
            self.surprises.append(surprise)
        return self.weight

    def _weight_of(self, day: float, surprise: float) -> float:
        """Weigh a new surprise against the noise, whose scale only the earlier periods set."""
        variance = float(np.mean(np.diff(self.surprises[-self.NOISE_PERIODS :]) ** 2)) / 2
        recent = [*self.surprises[bisect_right(self.days, day - self.MEMORY_DAYS) :], surprise]
        sudden = surprise**2
        lasting = len(recent) * float(np.mean(recent)) ** 2
        signal = max(sudden, lasting)
        return max(self.LEAST, 1 - self.CLEAR_DEVIATIONS**2 * variance / signal) if signal else 1.0


def _daily_infections(spec: PlannerSpec, seen: Observations, today: float) -> Periods:
    """The share of everyone who was infected a day, by the cases up to today, on the days of infection."""
    assert spec.data
    cases = seen.cases.where(seen.cases.end <= today)
    return Periods(
        begin=cases.begin - spec.data.delay,
        end=cases.end - spec.data.delay,
        values=cases.values / (cases.end - cases.begin) / (seen.population * spec.data.reported_fraction),
    )


def _surveyed_shares(seen: Observations, today: float) -> dict[float, dict[str, float]]:
    """The shares that surveys gave up to today, by day and column."""
    shares: dict[float, dict[str, float]] = {}
    for survey, periods in seen.surveys:
        for day, share in zip(periods.end.tolist(), periods.values.tolist(), strict=True):
            if survey.kind == "share" and day <= today:
                shares.setdefault(day, {})[survey.column] = share
    return shares


class Replay(Generic[S, P]):
    """The policy's reviews from day 0 to the end of the projection. Making one runs them all.

    `state` is then the estimate for today, `rewards` holds each review's, and `segments` the whole course.
    """

    def __init__(
        self, spec: PlannerSpec, plant_of: Callable[..., EstimatedPlant[S, P]], seen: Observations, today: float
    ) -> None:
        self.today = today
        self.operation = spec.operation or Operation()
        self.every = self.operation.review_days or REVIEW_DAYS
        self.end = math.ceil(max(spec.days, today + max(LEAST_PROJECTION, self.every)))
        if self.end / self.every > MOST_REVIEWS:
            raise InputError(
                f"operation.review_days = {self.every:g}: past the limit of {MOST_REVIEWS:,} reviews. Space them out."
            )
        self.phases = spec.model_copy(update={"days": self.end}).distinct_phases()
        self.plants = [plant_of(phase.spec) for phase in self.phases]

        self.infections = _daily_infections(spec, seen, today)
        self.lag = today - float(self.infections.end[-1])  # days by which the data is late
        self.surveys = _surveyed_shares(seen, today)

        # Reviews fall on today, at whole periods before and after it, and where a phase begins.
        grid = today + self.every * np.arange(-(today // self.every), (self.end - today) / self.every)
        self.reviews = sorted({*grid.tolist(), *(phase.begin for phase in self.phases)})
        self.cuts = np.unique([*self.reviews, *self.infections.begin, *self.infections.end, *self.surveys])

        self.paid: list[P] = []  # from each review to the next
        self.rewards: dict[float, Array] = {}  # by the day of the review
        self.designs: dict[float, Design[S, P]] = {}  # by the day on which the policy began
        self.surprises: dict[float, float] = {}  # how far each day's survey was from the model
        self.segments: list[Segment] = []
        self.data_weight = DataWeight()
        self.state: S = self._replay()

    def _phase(self, t: float) -> int:
        """The index of the phase in force on day `t`."""
        return bisect_right([phase.begin for phase in self.phases], t) - 1

    def _replay(self) -> S:
        """Hold every review, fill the records, and return today's state."""
        # `state` is the estimate for the day `known`, up to which a review has data.
        state = self._surveyed(self.plants[0], self.plants[0].start(), day=0.0)
        known = 0.0
        controller = None
        for t in self.reviews:
            data_to = max(t - self.lag, 0.0) if t <= self.today else t
            state = self._advance(state, known, data_to, record=True)
            known = data_to
            now = self._advance(state, known, t, record=False)
            phase = self.phases[self._phase(t)]
            plant = self.plants[self._phase(t)]
            if t == phase.begin and phase.spec.policy:
                with located(f"the policy of day {t:g}"):
                    design = self.designs[t] = designed(plant, now, phase, controller.policy if controller else None)
                controller = SampledController(plant, design.steering(), design.stage, self.operation.reward_cap)
            elif controller:
                controller.review(now, t)
            if controller:
                self.rewards[t] = controller.rewards
            self.paid.append(plant.paying(self.rewards.get(t)))
            if t == self.today:
                todays_state = now
        self._advance(state, known, self.end, record=True)
        return todays_state

    def _advance(self, state: S, begin: float, end: float, record: bool) -> S:
        """Advance the state by the model, at the rewards that were paid.

        When recording, the infections are moved towards those of the data wherever there is any.
        """
        if end <= begin:
            return state
        inner = self.cuts[np.searchsorted(self.cuts, begin, side="right") : np.searchsorted(self.cuts, end)].tolist()
        for start, stop in pairwise([begin, *inner, end]):
            plant = self.plants[self._phase(start)]
            paid = self.paid[bisect_right(self.reviews, start) - 1]
            is_last = stop == self.end
            days = days_in(np.arange(math.floor(start), math.floor(stop) + 1.0), start, stop, is_last)
            trajectory, after = plant.simulate(paid, state, (start, stop), days)
            if record:
                after, ratio = self._corrected(plant, state, after, (start, stop), trajectory.total("incidence"))
                self.segments.append(Segment(start, stop, trajectory, ratio))
            state = self._surveyed(plant, after, stop)
        return state

    def _corrected(
        self, plant: EstimatedPlant[S, P], before: S, after: S, span: tuple[float, float], expected: float
    ) -> tuple[S, float]:
        """The state `after` a segment, moved towards the data, and the data's infections over the `expected`."""
        start, stop = span
        middle = (start + stop) / 2
        data = self.infections
        period = int(np.searchsorted(data.end, middle))
        if not (period < data.end.size and data.begin[period] < middle and expected > 0):
            return after, math.nan
        ratio = data.values[period] * (stop - start) / expected
        weight = self.data_weight.in_period(period, data.end[period], surprise=ratio - 1)
        return plant.rescaled(before, after, 1 + weight * (ratio - 1), stop - start, expected), ratio

    def _surveyed(self, plant: EstimatedPlant[S, P], state: S, day: float) -> S:
        """The state with that day's surveyed shares in place of the model's.

        The other strategies share what is left, in their own proportions.
        """
        if day not in self.surveys:
            return state
        mixes = []
        for labels, mix in plant.mixes(state):
            told = np.array([self.surveys[day].get(f"share:{label}", np.nan) for label in labels])
            rest = np.where(np.isnan(told), mix + LEAST_SHARE, 0.0)
            new = np.nan_to_num(told) + rest * max(1 - np.nansum(told), 0.0) / (rest.sum() or 1.0)
            mixes.append(new if new.any() else mix)
            self.surprises[day] = max(self.surprises.get(day, 0.0), float(np.abs(new - mix).max()))
        return plant.with_mixes(state, mixes)
