"""What the planner asks of an ensemble. `control/predictive/ensemble.py` says what each method gives."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from epigames.arrays import Array
from epigames.control.frontier import Frontier
from epigames.control.predictive.ensemble import Choices
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.ensemble import lanes
from epigames.models.outbreak.ensemble.members import LEAST_SHARE, LONGEST_STAY, Members
from epigames.models.outbreak.flows.course import Course
from epigames.models.outbreak.layout import RateRows

GENERATIONS = 4  # over which a group's transmission is followed to the limit
# A strategy is not offered to a group that has less than this part of its contacts in the strategy's settings, against
# the group that has the most there. So children, a few of whom work, are not paid to work from home.
LEAST_RELEVANCE = 1 / 3


class ForPlanner(Members):
    """Members with which the planner can look ahead."""

    def choices(self) -> Choices:
        phases = self.timeline.phases
        begun = next((place for place, phase in enumerate(phases) if phase.spec.policy), 0)
        phase = max(self.timeline.phase_on(self.day), begun)
        if phase not in self._choices:
            rows = self.timeline.rows[phase]
            rates = self.timeline.stated_rates(phase)
            self._choices[phase] = Choices(
                frontiers=_frontiers(rows, rates),
                behaviour=rows.spec.behaviour,
                people=self.spec.people,
                lag=max(_lag(rows.course(rates), gauge, self.spec.people) for gauge in self._gauges),
                heeds_risk=self._heeds_risk,
                limit_scales=self.spec.limit_scales,
            )
        return self._choices[phase]

    def central(self) -> Self:
        other = self.some(np.zeros(1, int))
        other.state = self.state.mean(axis=-1, keepdims=True)
        wave = self.layout.people(self.state)[self._wave]
        typical = np.exp(np.log(np.maximum(wave, LEAST_SHARE)).mean(axis=-1, keepdims=True))
        self.layout.people(other.state)[self._wave] = typical
        other.draws.scores = self.draws.scores.mean(axis=-1, keepdims=True)
        other.draws.drift = self.draws.drift.mean(axis=-1, keepdims=True)
        other._is_steady = True
        other._forget_rates()
        return other

    @property
    def _wave(self) -> list[int]:
        """The compartments that grow with the wave. The members differ in them by factors, so they average in logs."""
        return [*self.spec.declaration.carrying, *self.spec.declaration.beds]

    def shares(self) -> Array:
        return self.layout.shares(self.state)

    def growth_under(self, shares: Array, days: float) -> Array:
        other = self.copy()
        other.shares()[:] = shares.transpose(1, 2, 0)[..., None]
        other.pay(self.day, np.zeros((1, shares[0].size)))
        other._holds_shares = True
        other._rates = other._rates.copy()  # which copies of the ensemble may share
        other._rates[[eq.SENSITIVITY, eq.IMPORTS]] = 0.0
        logs = []
        for part in (0.5, 1.0):
            other.advance(self.day + part * days)
            logs.append(np.log(np.maximum(other._share_in(self.spec.declaration.carrying), LEAST_SHARE)))
        halfway, at_end = logs
        return np.asarray((at_end - halfway) / (days / 2))

    def extra_costs(self) -> Array:
        rows, rates, _ = self._today()
        return np.asarray(rates[rows.costs] - rates[rows.costs].min(axis=0))

    def felt_risk(self) -> Array:
        _, rates, structure = self._today()
        return lanes.felt_risk(structure, self.state, rates, self.day)

    def harm(self) -> Callable[[Array], Array]:
        """The gradient of what the next few generations of cases add to the limited compartments.

        It is taken at the mean of each world's members. The arrays here are by world and group.
        """
        rows, rates, _ = self._today()
        rates = rates.mean(axis=-1)
        people = self.layout.people(self.state).mean(axis=-1)
        course = rows.course(rates)
        contacts = rows.spec.matrices.sum(axis=0)
        burdens: dict[int, float] = {}  # what a day in each compartment counts for, against the limits
        for gauge, weight in zip(self._gauges, self.spec.limit_scales * self._units.ravel(), strict=True):
            burdens |= {place: burdens.get(place, 0.0) + weight for place in gauge}
        infectious_days = course.days_ahead(rows.infectious_weights(rates), slowest=1 / LONGEST_STAY)
        cases = np.transpose(sum(days * people[place] for place, days in infectious_days.items())) + 1e-30
        at_risk = np.maximum(course.caught(infectious_days, people).T, 1e-9)
        burden = course.caught(course.days_ahead(burdens, slowest=1 / LONGEST_STAY), people)
        weights = self.spec.people * (np.transpose(burden) / at_risk + 1e-12)

        def gradient(transmissions: Array) -> Array:
            exposures = [cases @ contacts.T]
            for _ in range(GENERATIONS - 1):
                exposures.append((transmissions * at_risk * exposures[-1]) @ contacts.T)
            slope = np.zeros(cases.shape)
            worth = weights  # of a case in each group, with the generations that follow it
            for exposure in reversed(exposures):
                slope = slope + worth * at_risk * exposure
                worth = weights + (worth * transmissions * at_risk) @ contacts
            return np.asarray(slope)

        return gradient


def _frontiers(rows: RateRows, rates: Array) -> tuple[Frontier, ...]:
    """Each group's frontier. A strategy's transmission is averaged over the settings, by the group's contacts."""
    spec = rows.spec
    extra_cost = rates[rows.costs] - rates[rows.costs].min()
    contacts = spec.matrices.sum(axis=2).T + 1e-300  # by group and setting
    mix = contacts / contacts.sum(axis=1, keepdims=True)
    transmission = mix @ rows.by_setting(rates)
    for place, strategy in enumerate(spec.strategies):
        if strategy.settings and extra_cost[place]:
            inside = mix @ [name in strategy.settings for name in spec.settings or ()]
            irrelevant = inside < LEAST_RELEVANCE * inside.max()
            transmission[irrelevant, place] = transmission[irrelevant].max(axis=1)
    names = tuple(strategy.name for strategy in spec.strategies)
    return tuple(Frontier(names, own, extra_cost) for own in transmission)


def _lag(course: Course, gauge: tuple[int, ...], people: Array) -> float:
    """The mean time since infection among those in these compartments, were infections steady."""

    def among_everyone(days: dict[int, Any]) -> float:
        return float(np.sum(people * course.caught(days)))

    days = course.days_ahead(dict.fromkeys(gauge, 1.0), slowest=1 / LONGEST_STAY)
    aged_days = course.days_ahead(days, slowest=1 / LONGEST_STAY)
    return among_everyone(aged_days) / max(among_everyone(days), 1e-300)
