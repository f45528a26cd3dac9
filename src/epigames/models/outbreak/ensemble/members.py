"""The members of an ensemble: their states and rates, and how they move on."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from epigames.arrays import Array, Integers
from epigames.behaviour.protocols import in_plain_shares
from epigames.control.predictive import limits
from epigames.control.predictive.ensemble import Choices, Worlds
from epigames.engine.stochastic import Randomness
from epigames.errors import ComputationError
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.ensemble import lanes
from epigames.models.outbreak.ensemble.draws import Draws
from epigames.models.outbreak.ensemble.guide import WEEK, Guide
from epigames.models.outbreak.ensemble.steps import Speeds, switching_steps
from epigames.models.outbreak.finite import solve_finite
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import RateRows, scratch_for
from epigames.models.outbreak.log import Entry
from epigames.models.outbreak.numbers import Numbers
from epigames.models.outbreak.timeline import STATED, Timeline
from epigames.models.outbreak.uncertain import with_drawn

MOST_STEPS = 200  # a day
LONGEST_STAY = 84.0  # days. Nobody looks further into a compartment, such as that of the dead
LEAST_SHARE = 1e-30  # of people in a compartment, so that it has a log


class Offer(NamedTuple):
    """The rewards from a day on, with a row for each world, or one for all."""

    day: float
    rewards: Array


class Members:
    """Many copies of one outbreak, each with its own rates. Every array ends in two axes, worlds and members."""

    def __init__(self, spec: OutbreakSpec, shape: tuple[int, int], rng: np.random.Generator, even: bool) -> None:
        """Draw them from `[uncertain]`: `even`ly for a filter, and otherwise at random."""
        self.day = 0.0
        self._take_on(spec)
        timeline = self.timeline
        self.layout = timeline.layout
        self.draws = Draws(spec.distributions, shape, rng, even)
        self.state = timeline.starting_state(self._numbers(STATED, self.draws.values()))
        self._scheduled = [Offer(day, rewards[None]) for day, rewards in sorted(timeline.scheduled_rewards().items())]
        self.paid = self._scheduled  # the offer that is in force, and then those to come
        self.log: list[Entry] = []
        self._logged: int | None = None
        self._unlogged = np.zeros(len(self.layout.tallies))  # the rise of each running total since the last entry
        self._peaks = np.zeros((len(self._gauges), *shape))  # as shares of everyone
        self._fineness = 1.0
        self._chance: Randomness | None = None
        self._guide: Guide | None = None
        self._held_phase: int | None = None  # in which it stays, whatever changes come
        self._holds_shares = False
        self._is_steady = False  # whether its transmission takes no random steps

    def _take_on(self, spec: OutbreakSpec) -> None:
        """Follow this scenario from now on."""
        timeline = Timeline(spec)
        self.spec = spec
        self.timeline = timeline
        self._gauges = [timeline.gauge(key) for key in spec.limit_keys]
        self._units = np.array([limits.unit(key, spec.head_count) for key in spec.limit_keys])[:, None, None]
        self._heeds_risk = "behaviour.loss" in spec.distributions or any(v["behaviour.loss"] for v in timeline.values)
        self._structures = [
            rows.structure(in_plain_shares(rows.spec.behaviour.rule), self._gauges, self._heeds_risk)
            for rows in timeline.rows
        ]
        self._choices: dict[int, Choices] = {}  # by phase
        self._forget_rates()

    @property
    def shape(self) -> tuple[int, int]:
        return self.draws.drift.shape

    # Rates

    def _numbers(self, phase: int, drawn: dict[str, Array]) -> Numbers:
        values = self.timeline.values
        return self.timeline.numbers(with_drawn(drawn, values[STATED], values[phase]), self.shape)

    def _forget_rates(self) -> None:
        self._phase: int | None = None
        self._rates = np.zeros(0)
        self._speeds: Speeds | None = None

    def _phase_today(self) -> int:
        return self.timeline.phase_on(self.day) if self._held_phase is None else self._held_phase

    def _today(self) -> tuple[RateRows, Array, eq.Structure]:
        """Today's rates, with their rows and the tables that go with them."""
        phase = self._phase_today()
        if phase != self._phase:
            drawn = self.draws.values()
            now = self._numbers(phase, drawn)
            unchanged = self.timeline.values[phase] is self.timeline.values[STATED]
            stated = now if unchanged else self._numbers(STATED, drawn)
            self._rates = self.timeline.rates(phase, now, stated, self.spec.learnt_stay)
            self._rates[eq.DRIFT] = np.exp(self.draws.drift)
            if self.draws.dilution is not None:
                self._rates[eq.IMPORTS] *= self.draws.dilution
            if self._holds_shares:
                self._rates[eq.SENSITIVITY] = 0.0
            self._phase = phase
            self._speeds = None
        return self.timeline.rows[phase], self._rates, self._structures[phase]

    def _set_drift(self, drift: Array) -> None:
        self._today()
        self.draws.set_drift(drift)
        self._rates = self._rates.copy()  # which copies of the ensemble may share
        self._rates[eq.DRIFT] = np.exp(self.draws.drift)
        if self._guide or self._is_steady:  # its steps can be large
            self._speeds = None

    def _drift(self, week: int) -> None:
        """Set this week's transmission: the guide's while that lasts, and otherwise by a random step."""
        if self._guide and week < len(self._guide.drift):
            self._set_drift(self._guide.drift[week])
        elif self.spec.disease.drift and not self._is_steady:
            self._set_drift(self.draws.drift + self.spec.disease.drift * self.draws.step(week))

    # Copies

    def copy(self) -> Self:
        self._today()
        other = copy.copy(self)
        other.draws = copy.copy(self.draws)
        other.state = self.state.copy()
        other._peaks = self._peaks.copy()
        other._logged = None
        return other

    def _rearranged(self, arrange: Callable[[Any], Any]) -> Self:
        """A copy with other worlds or members, which `arrange` picks from each array."""
        self._today()
        other = copy.copy(self)
        other.draws = self.draws.rearranged(arrange)
        other.state = arrange(self.state)
        other._rates = arrange(self._rates)
        other._peaks = arrange(self._peaks)
        other._logged = None
        if guide := self._guide:
            other._guide = guide._replace(
                drift=arrange(guide.drift),
                count_factors=arrange(guide.count_factors),
                bed_factors=arrange(guide.bed_factors),
            )
        return other

    def select(self, worlds: Worlds) -> Self:
        other = self._rearranged(lambda values: values.take(worlds, axis=-2))
        other.paid = [Offer(day, rewards[worlds] if len(rewards) > 1 else rewards) for day, rewards in self.paid]
        return other

    def some(self, members: Integers) -> Self:
        return self._rearranged(lambda values: values.take(members, axis=-1))

    def under(self, spec: OutbreakSpec) -> Self:
        other = self.copy()
        other._take_on(spec)
        return other

    def as_worlds(self, members: Integers, rng: np.random.Generator, fineness: float) -> Self:
        other = self._rearranged(lambda values: values[..., 0, :].take(members, axis=-1)[..., None])
        other.paid = [Offer(day, rewards[:1]) for day, rewards in self.paid]
        other._fineness = 1.0 if self._guide else fineness  # a guide corrects the error of its own steps
        chance = self.spec.chance()
        other._chance = chance._replace(rng=rng) if chance else None
        other._speeds = None
        return other

    # Payments

    def pay(self, day: float, rewards: Array) -> None:
        self.paid = [*(each for each in self.paid if each.day < day), Offer(day, rewards)]

    def payments_before(self, day: float) -> list[tuple[float, Array]]:
        return [each for each in self._scheduled if each.day < day]

    # Moving on

    def keep_log(self, world: int | None) -> None:
        self._logged = world
        self.log = []
        self._unlogged = np.zeros(len(self.layout.tallies))
        if world is not None:
            self._note(world)

    def _note(self, world: int) -> None:
        """Add today's mean over that world's members to the log."""
        rows, rates, _ = self._today()
        state = self.state[:, world].mean(axis=-1)
        state[self.layout.tally_rows] = self._unlogged
        self._unlogged = np.zeros(self._unlogged.size)
        if self._guide:
            people = self.layout.people(state)
            declaration = self.spec.declaration
            people[list(declaration.beds)] *= self._guide.bed_factor(self.day)[world].mean()
            people[list(declaration.carrying)] /= self._dilution()[world].mean()
        paid = self.paid[0].rewards
        action_spend = rows.action_spend(rates[:, world], self.state[:, world]).mean() if rows.payments else 0.0
        self.log.append(Entry(self.day, state, paid[world % len(paid)], action_spend))

    def _next_stop(self, until: float) -> float:
        """The next day on which anything changes, or is to be looked at."""
        stops = [until, *self.timeline.begins, *(day for day, _ in self.paid[1:2])]
        if self._drifts or self._heeds_risk:
            stops.append(self._first_week + (self._weeks_to(self.day) // 1 + 1) * WEEK)
        if self._logged is not None:
            stops.append(math.floor(self.day) + 1)
        return min(day for day in stops if day > self.day)

    @property
    def _drifts(self) -> bool:
        return bool(self._guide) or (bool(self.spec.disease.drift) and not self._is_steady)

    @property
    def _first_week(self) -> float:
        """The day from which the weeks of the drift are counted."""
        return self._guide.begin if self._guide else 0.0

    def _weeks_to(self, day: float) -> float:
        return (day - self._first_week) / WEEK

    def advance(self, until: float) -> None:
        world = self._logged
        tallies = self.layout.tally_rows
        while self.day < until:
            while len(self.paid) > 1 and self.paid[1].day <= self.day:
                self.paid = self.paid[1:]
            end = self._next_stop(until)
            before = None if world is None else self.state[tallies, world].mean(axis=-1)
            self._advance_to(end)
            if self._drifts and self._weeks_to(end) % 1 == 0:
                self._drift(round(self._weeks_to(end)))
            if world is not None:
                self._unlogged += self.state[tallies, world].mean(axis=-1) - before
                if end % 1 == 0:
                    self._note(world)

    def _advance_to(self, end: float) -> None:
        """Move on to a day before which nothing changes."""
        layout = self.layout
        state = self.state
        counts = state[layout.count_rows].copy() if self._guide else state[:0]
        shares = state[layout.share_rows].copy() if self._holds_shares else None
        if self._chance:
            self._advance_people(end, self.paid[0].rewards)
        else:
            self._advance_shares(end, self.paid[0].rewards)
        if self._guide:
            state[layout.count_rows] = counts + self._guide.count_factor(self.day) * (state[layout.count_rows] - counts)
        if shares is not None:  # exploration, and a user's own protocol, move them even so
            state[layout.share_rows] = shares
        self.day = end

    def _advance_shares(self, end: float, paid: Array) -> None:
        """Move the mean field on, in as many fixed steps as the fastest member needs."""
        rows, rates, structure = self._today()
        days = end - self.day
        self._speeds = self._speeds or Speeds.of(rows, rates)
        for_switching = switching_steps(rows, self._speeds, rates, paid, self.state, days)
        pace = self._fineness * max(self._speeds.steps, for_switching)  # steps a day
        if not pace <= MOST_STEPS:
            raise ComputationError("the worlds change too fast to follow. Look for an extreme rate or sensitivity.")
        rewards = np.empty((paid.shape[1], *self.shape))
        rewards[:] = paid.T[..., None]
        lanes.advance(structure, self.state, rates, rewards, self._peaks, (self.day, end), math.ceil(days * pace))

    def _advance_people(self, end: float, paid: Array) -> None:
        """Move a finite population on, person by person. Each world has one member."""
        assert self._chance
        rows, rates, structure = self._today()
        scratch = scratch_for(structure)
        for world in range(self.shape[0]):
            P = eq.Parameters(structure, rates[:, world, 0].copy(), paid[world % len(paid)].copy(), scratch)
            state = self.state[:, world, 0]
            peaks = self._peaks[:, world, 0]
            found = solve_finite(P, rows, state.copy(), (self.day, end), np.zeros(0), self._chance)
            state[:] = found.final
            peaks[:] = np.maximum(peaks, found.peaks[: structure.gauges])

    # What they hold

    def _share_in(self, compartments: tuple[int, ...]) -> Array:
        """The share of everyone who is in these compartments."""
        people = self.layout.people(self.state)
        by_group = people[compartments[0]] if len(compartments) == 1 else people[list(compartments)].sum(axis=0)
        return np.asarray(self.spec.people @ by_group.reshape(len(by_group), -1)).reshape(self.shape)

    def _dilution(self) -> Array:
        return np.ones(self.shape) if self.draws.dilution is None else self.draws.dilution

    def _guided(self, compartments: tuple[int, ...], shares: Array) -> Array:
        """The share of everyone in these compartments, as a guide corrects it."""
        declaration = self.spec.declaration
        if self._guide and set(compartments) <= set(declaration.beds):
            return shares * self._guide.bed_factor(self.day)
        if self._guide and set(compartments) <= set(declaration.carrying):
            return shares / self._dilution()
        return shares

    def level(self, key: str) -> Array:
        gauge = self.timeline.gauge(key)
        return self._guided(gauge, self._share_in(gauge)) * limits.unit(key, self.spec.head_count)

    def beds(self) -> Array:
        return self.level(limits.BEDS) if self.spec.has_beds else np.zeros(self.shape)

    def take_peaks(self) -> Array:
        peaks = self._peaks
        self._peaks = np.zeros(peaks.shape)
        if self._guide:
            peaks = np.array([self._guided(*each) for each in zip(self._gauges, peaks, strict=True)])
        return np.asarray(peaks * self._units)

    def spent(self) -> Array:
        return np.array(self.state[eq.SPENT])
