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
from epigames.errors import InputError, located
from epigames.estimation.observations import Observations
from epigames.simulation.phases import Trajectory, days_in

REVIEW_DAYS = 7.0
LEAST_PROJECTION = 180
MOST_REVIEWS = 100_000  # in one replay, as daily reviews of the longest run would be


class Segment(NamedTuple):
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

    LEAST, MEMORY_DAYS = 0.1, 84

    def __init__(self) -> None:
        self.period, self.weight = -1, 1.0
        self.days: list[float] = []
        self.surprises: list[float] = []

    def in_period(self, period: int, day: float, surprise: float) -> float:
        """`surprise` is the relative excess of the data over the model. Only earlier periods set the scale of noise."""
        if period != self.period:
            if len(self.surprises) >= 4:
                variance = float(np.mean(np.diff(self.surprises[-100:]) ** 2)) / 2
                recent = [*self.surprises[bisect_right(self.days, day - self.MEMORY_DAYS) :], surprise]
                signal = max(surprise**2, len(recent) * float(np.mean(recent)) ** 2)
                self.weight = max(self.LEAST, 1 - 9 * variance / signal) if signal else 1.0
            self.period = period
            self.days.append(day)
            self.surprises.append(surprise)
        return self.weight


class Replay(Generic[S, P]):
    def __init__(
        self, spec: PlannerSpec, plant_of: Callable[..., EstimatedPlant[S, P]], seen: Observations, today: float
    ) -> None:
        assert spec.data
        self.today, self.keys = today, spec.operation or Operation()
        self.every = self.keys.review_days or REVIEW_DAYS
        self.end = math.ceil(max(spec.days, today + max(LEAST_PROJECTION, self.every)))
        if self.end / self.every > MOST_REVIEWS:
            raise InputError(
                f"operation.review_days = {self.every:g}: past the limit of {MOST_REVIEWS:,} reviews. Space them out."
            )
        self.phases = spec.model_copy(update={"days": self.end}).distinct_phases()
        self.plants = [plant_of(phase.spec) for phase in self.phases]
        cases = seen.cases.where(seen.cases.end <= today)
        self.infections = cases._replace(
            begin=cases.begin - spec.data.delay,
            end=cases.end - spec.data.delay,
            values=cases.values / (cases.end - cases.begin) / (seen.population * spec.data.reported_fraction),
        )
        self.lag = today - float(self.infections.end[-1])
        self.surveys: dict[float, dict[str, float]] = {}
        for survey, periods in seen.surveys:
            for day, share in zip(periods.end.tolist(), periods.values.tolist(), strict=True):
                if survey.kind == "share" and day <= today:
                    self.surveys.setdefault(day, {})[survey.column] = share
        grid = today + self.every * np.arange(-(today // self.every), (self.end - today) / self.every)
        self.reviews = sorted({*grid.tolist(), *(phase.begin for phase in self.phases)})
        self.cuts = np.unique([*self.reviews, *self.infections.begin, *self.infections.end, *self.surveys])
        self.paid: list[P] = []  # from each review to the next
        self.rewards: dict[float, Array] = {}
        self.designs: dict[float, Design[S, P]] = {}
        self.surprises: dict[float, float] = {}  # how far each survey was from the model
        self.segments: list[Segment] = []
        self.data_weight = DataWeight()
        self.state: S = self._replay()

    def _phase(self, t: float) -> int:
        return bisect_right([phase.begin for phase in self.phases], t) - 1

    def _replay(self) -> S:
        """Fills the records, and returns today's state."""
        state, known, controller = self._surveyed(self.plants[0], self.plants[0].start(), 0.0), 0.0, None
        for t in self.reviews:
            data_to = max(t - self.lag, 0.0) if t <= self.today else t
            state, known = self._advance(state, known, data_to, record=True), data_to
            now, phase, plant = (
                self._advance(state, known, t, record=False),
                self.phases[self._phase(t)],
                self.plants[self._phase(t)],
            )
            if t == phase.begin and phase.spec.policy:
                with located(f"the policy of day {t:g}"):
                    design = self.designs[t] = designed(plant, now, phase, controller.policy if controller else None)
                controller = SampledController(plant, design.steering(), design.stage, self.keys.reward_cap)
            elif controller:
                controller.review(now, t)
            if controller:
                self.rewards[t] = controller.rewards
            self.paid.append(plant.paying(self.rewards.get(t)))
            if t == self.today:
                today = now
        self._advance(state, known, self.end, record=True)
        return today

    def _advance(self, state: S, begin: float, end: float, record: bool) -> S:
        """By the model, at the rewards paid. When recording, infections are those of the data wherever there is any."""
        inner = self.cuts[np.searchsorted(self.cuts, begin, side="right") : np.searchsorted(self.cuts, end)].tolist()
        for start, stop in pairwise([begin, *inner, end] if end > begin else ()):
            plant, data = self.plants[self._phase(start)], self.infections
            days = days_in(np.arange(math.floor(start), math.floor(stop) + 1.0), start, stop, stop == self.end)
            trajectory, after = plant.simulate(
                self.paid[bisect_right(self.reviews, start) - 1], state, (start, stop), days
            )
            period, ratio = int(np.searchsorted(data.end, (start + stop) / 2)), math.nan
            expected = trajectory.total("incidence")
            if record and period < data.end.size and data.begin[period] < (start + stop) / 2 and expected > 0:
                ratio = data.values[period] * (stop - start) / expected
                weighted = 1 + self.data_weight.in_period(period, data.end[period], ratio - 1) * (ratio - 1)
                after = plant.rescaled(state, after, weighted, stop - start, expected)
            if record:
                self.segments.append(Segment(start, stop, trajectory, ratio))
            state = self._surveyed(plant, after, stop)
        return state

    def _surveyed(self, plant: EstimatedPlant[S, P], state: S, day: float) -> S:
        """Surveyed shares replace the model's. The other strategies share what is left, in their own proportions."""
        if day not in self.surveys:
            return state
        mixes = []
        for labels, mix in plant.mixes(state):
            told = np.array([self.surveys[day].get(f"share:{label}", np.nan) for label in labels])
            rest = np.where(np.isnan(told), mix + 1e-12, 0.0)
            new = np.nan_to_num(told) + rest * max(1 - np.nansum(told), 0.0) / (rest.sum() or 1.0)
            mixes.append(new if new.any() else mix)
            self.surprises[day] = max(self.surprises.get(day, 0.0), float(np.abs(new - mix).max()))
        return plant.with_mixes(state, mixes)
