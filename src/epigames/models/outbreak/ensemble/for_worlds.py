"""Makes members follow paths that were drawn for them.

`estimation/filtering/ensemble.py` says what each method gives.
"""

from typing import Self

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.ensemble import Paths
from epigames.models.outbreak.ensemble.for_filter import ForFilter
from epigames.models.outbreak.ensemble.for_forecast import ForForecast
from epigames.models.outbreak.ensemble.guide import WEEK, Guide
from epigames.models.outbreak.ensemble.members import LONGEST_STAY, Offer
from epigames.models.outbreak.flows.declaration import FIRST, INFECTION
from epigames.schema.surveillance import CENSUS

MOST_ATTACK = 0.25  # of the susceptible. A path that would infect more is taken to be one of a more severe illness
DRIFTS = (-1.5, 1.0)  # in logs: the transmission that a path may be given
CATCHING_UP = 0.5  # the part of a member's distance from its path that is made up in a week
LASTING = 0.7  # from week to week after its path ends, of the transmission that a member was given for it
LEAST_PEOPLE = 0.01
SLOW_GROWTH = 0.01  # per day, at which the generation time is measured
SHORTEST_GENERATION = 0.5  # days
MOST_DILUTION = 1e-6


class ForWorlds(ForFilter, ForForecast):
    """Members that can stand for the worlds."""

    def held(self) -> Self:
        other = self.copy()
        other._held_phase = self.timeline.phase_on(self.day)
        other._holds_shares = any(rewards.any() for _, rewards in self.payments_before(self.day))
        other.paid = [Offer(self.day, 0 * self.paid[0].rewards)]
        other._forget_rates()
        return other

    def has_plans(self, until: float) -> bool:
        is_paid = any(rewards.any() for _, rewards in self.payments_before(until))
        return is_paid or any(self.day < begin < until for begin in self.timeline.begins)

    def stay_days(self, key: str) -> float:
        gauge = self.timeline.gauge(key)
        course = self.timeline.rows[0].course(self.timeline.stated_rates(0))
        days = course.days_ahead(dict.fromkeys(gauge, 1.0), slowest=1 / LONGEST_STAY)
        return float(max(np.mean(days[place]) for place in gauge))

    def code_of(self, key: str) -> int:
        return sum(2**place for place in self.timeline.gauge(key))

    def following(self, paths: Paths, weeks: int, rng: np.random.Generator) -> Self:
        worlds = self.copy()
        worlds.advance(paths.begin)
        worlds.draws.begin_walks(rng)
        wanted = _at_turns_of_weeks(np.log(np.maximum(paths.counts, LEAST_PEOPLE)))[:, None]
        generation = worlds._generation_days()
        worlds._dilute(worlds._room_for(wanted, generation, paths.own_part))
        worlds._guide = _Guiding(worlds.held(), paths, generation).through(wanted[: weeks + 1], rng)
        worlds._drift(0)
        return worlds

    def _generation_days(self) -> Array:
        """The rise in the log of the reproduction number, for each unit of daily growth."""
        slow = np.full(self.shape, SLOW_GROWTH)
        return np.asarray(np.maximum(np.log(self.reproduction_number(slow)) / slow, SHORTEST_GENERATION))

    def _room_for(self, wanted: Array, generation: Array, own_part: Array) -> Array:
        """The factor by which each member's wave must shrink, so that its path leaves people to infect."""
        flows = self.spec.declaration.flows
        susceptible = self._share_in(tuple({flow.source for flow in flows if flow.by == INFECTION}))
        infections = self.carriers() * np.nansum(np.exp(wanted[1:] - wanted[0]), axis=0) * WEEK / generation
        room = MOST_ATTACK * susceptible / (infections + 1e-30)
        return np.asarray(np.clip(np.maximum(room, own_part), MOST_DILUTION, 1))

    def _dilute(self, factor: Array) -> None:
        """Shrink each member's wave by its factor. Its counts and beds are scaled up again by the guide."""
        declaration = self.spec.declaration
        people = self.layout.people(self.state)
        for place in {*declaration.carrying, *declaration.beds}:
            if place in declaration.exclusive:
                people[FIRST] += people[place] * (1 - factor)
            people[place] *= factor
        self.state[self.layout.news_rows] *= factor
        self.draws.dilution = factor
        self._forget_rates()


def _at_turns_of_weeks(logs: Array) -> Array:
    """The levels as each week begins, and as the last ends, from the logs of weekly counts. NaN ends a path."""
    logs = np.vstack([2 * logs[0] - logs[1], logs, np.full(logs.shape[1], np.nan)])
    onward = np.where(np.isnan(logs[2:]), 2 * logs[1:-1] - logs[:-2], logs[2:])
    return np.vstack([(logs[0] + logs[1]) / 2, (logs[1:-1] + onward) / 2])


class _Guiding:
    """Finds a guide week by week, by moving members on under which nothing new is done."""

    def __init__(self, members: ForWorlds, paths: Paths, generation: Array) -> None:
        self.members = members
        self.paths = paths
        self.generation = generation
        self.beds: list[Array] = []  # on each of the paths' days
        members._is_steady = True

    def through(self, wanted: Array, rng: np.random.Generator) -> Guide:
        """The guide that leads through the `wanted` logs, which are those at the turns of the weeks."""
        members = self.members
        paths = self.paths
        wanted = wanted - wanted[0] + self._log_carriers(members)
        drifts: list[Array] = []
        factors: list[Array] = []
        own = members.draws.drift  # where its transmission would have wandered by itself
        for week in range(len(wanted) - 1):
            end = paths.begin + WEEK * (week + 1)
            if week == paths.forecast_weeks:
                members._holds_shares = False
                members._forget_rates()
            step = members.spec.disease.drift * rng.standard_normal(members.shape)
            wandering = own + step + LASTING * (members.draws.drift - own)
            own = own + step
            if np.isnan(wanted[week + 1]).all() and len(self.beds) == paths.bed_days.size:
                members.draws.set_drift(wandering)  # nothing is left to measure, so they need not move on
                drifts.append(members.draws.drift)
                continue
            steering = self._drift_towards(wanted[week], wanted[week + 1], end)
            members._set_drift(np.where(np.isnan(steering), wandering, steering))
            drifts.append(members.draws.drift)
            factor = np.log(np.maximum(paths.counts[week], LEAST_PEOPLE) / self._count_until(end))
            if factors:  # a world whose path has ended keeps its last factor
                factor = np.where(np.isnan(factor), factors[-1], factor)
            factors.append(factor)
        return self._guide(np.array(drifts), np.array(factors))

    @staticmethod
    def _log_carriers(members: ForWorlds) -> Array:
        return np.asarray(np.log(np.maximum(members.carriers(), 1e-30)))

    def _drift_towards(self, now: Array, then: Array, end: float) -> Array:
        """The transmission that takes the carriers along their path in this week, or NaN where that has ended."""
        unchanged = self.members.copy()
        unchanged.advance(end)
        goal = then + (1 - CATCHING_UP) * (self._log_carriers(self.members) - now)
        change = (goal - self._log_carriers(unchanged)) * self.generation / WEEK
        return np.asarray(np.clip(self.members.draws.drift + change, *DRIFTS))

    def _count_until(self, end: float) -> Array:
        """Move on, and give the members' own count for a whole week."""
        members = self.members
        kind = self.paths.kind
        days = WEEK if kind == CENSUS else max(end - members.day, 1.0)
        members.restart_count(kind)
        for day in self.paths.bed_days[len(self.beds) :]:
            if day <= end:
                members.advance(day)
                self.beds.append(members.beds())
        members.advance(end)
        return np.asarray(np.maximum(members.expected_count(kind) * WEEK / days, 1e-12))

    def _guide(self, drifts: Array, count_factors: Array) -> Guide:
        """The guide, with its factors for the beds. After the paths' last beds, those move with the counts' factors."""
        paths = self.paths
        if not self.beds:
            within_week = 1.0 if paths.kind == CENSUS else 0.75  # where the beds best reflect that week's count
            middles = paths.begin + WEEK * (np.arange(len(count_factors)) + within_week)
            return Guide(paths.begin, drifts, count_factors, middles, count_factors)
        days = paths.bed_days[: len(self.beds)]
        factors = np.log(np.maximum(paths.beds[: days.size, None], 1e-12) / np.maximum(self.beds, 1e-12))
        later = count_factors[paths.forecast_weeks :] - count_factors[paths.forecast_weeks - 1]
        days = np.concatenate([days, days[-1] + WEEK * np.arange(1, len(later) + 1)])
        return Guide(paths.begin, drifts, count_factors, days, np.concatenate([factors, factors[-1] + later]))
