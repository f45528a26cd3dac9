"""A scenario as the equations take it: each phase's rates, the starting state, and the rewards that are fixed."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive import limits
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak import transmission
from epigames.models.outbreak.flows.declaration import FIRST
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import Layout, RateRows
from epigames.models.outbreak.numbers import Numbers, nominal

STATED = -1  # in place of a phase: the scenario as it is written, before any change


class Timeline:
    def __init__(self, spec: OutbreakSpec) -> None:
        self.spec = spec
        self.layout = Layout(spec)
        self.phases = spec.phases()
        self.begins = [phase.begin for phase in self.phases]
        stated = nominal(spec)
        self.values = [stated if phase.spec is spec else nominal(phase.spec) for phase in self.phases] + [stated]
        self.rows = [
            RateRows(phase.spec, self.layout, self.numbers(values))
            for phase, values in zip(self.phases, self.values, strict=False)
        ]

    def phase_on(self, day: float) -> int:
        return bisect_right(self.begins, day) - 1

    def numbers(self, values: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Numbers:
        return Numbers(values, self.layout.groups, shape)

    def gauge(self, key: str) -> tuple[int, ...]:
        """The compartments that the limit with this key is about."""
        declaration = self.spec.declaration
        if name := limits.compartment_of(key):
            return (declaration.names.index(name),)
        return declaration.beds if key == limits.BEDS else declaration.infectious

    def stated_rates(self, phase: int) -> Array:
        """A phase's rates, with the scenario's own numbers."""
        return self.rates(phase, self.numbers(self.values[phase]), self.numbers(self.values[STATED]))

    def rates(self, phase: int, now: Numbers, stated: Numbers, stay: float | None = None) -> Array:
        """A phase's rates from its numbers, by row and member. R0 is for the `stated` ones, and their contacts.

        So closing schools later does lower it. A `stay`, in days, takes the place of the mean one that they give.
        """
        rows, spec = self.rows[phase], self.phases[phase].spec
        declaration, rule = spec.declaration, spec.behaviour.rule
        day_of_year = spec.start_date.timetuple().tm_yday if spec.start_date else 1
        rates = np.empty((rows.size, *now.shape))
        rates[eq.IMPORTS] = now.get("disease.imports") / (spec.head_count or 1)
        rates[eq.AMPLITUDE] = now.get("disease.season.amplitude")
        rates[eq.SEASON_ANGLE] = eq.DAILY_ANGLE * (day_of_year - now.get("disease.season.peak_day"))
        rates[eq.DRIFT] = 1.0
        rates[eq.SENSITIVITY] = now.get("behaviour.sensitivity", rule.sensitivity)
        rates[eq.MAX_RATE] = now.get("behaviour.max_rate", rule.max_rate)
        rates[eq.NOISE] = now.get("behaviour.noise") if spec.behaviour.protocol == "logit" else rule.noise
        rates[eq.LOSS] = now.get("behaviour.loss")
        rates[eq.NEWS_RATE] = 1 / now.get("behaviour.news_days", math.inf)
        for row, strategy in enumerate(spec.strategies, rows.costs.start):
            rates[row] = now.get(f"strategies.{strategy.name}.cost") * now.get("behaviour.cost_factor")
        flow_rates = transmission.flow_rates(declaration, now)
        if declaration.holds_r0 or now is stated:
            reproduction = transmission.reproduction_at_unit_rate(spec, now, self.spec, flow_rates)
        else:
            reproduction = transmission.reproduction_at_unit_rate(self.spec, stated, self.spec)
        per_r0 = 1 / np.maximum(reproduction, 1e-300)
        _fill_transmissions(rows.by_setting(rates), spec, now, per_r0)
        for row, weight in enumerate(transmission.infectious_weights(declaration, now).values(), rows.weights.start):
            rates[row] = weight
        for span, rate in zip(rows.flows, flow_rates, strict=True):
            rates[span] = rate
        if stay:
            scaling = transmission.stay_scaling(self.spec, stated, stay)
            for span, flow in zip(rows.flows, declaration.flows, strict=True):
                if flow.source in declaration.beds:
                    rates[span] *= scaling
        for place, span in rows.payments.items():
            rates[span] = flow_rates[place] * transmission.price(declaration.flows[place].by or "", now)
        return rates

    def starting_state(self, numbers: Numbers) -> Array:
        """The state on day 0, with plain shares. Where drawn starts add up to over 1, the infected come first."""
        spec, layout, declaration = self.spec, self.layout, self.spec.declaration
        state = np.zeros((layout.size, *numbers.shape))
        people = layout.people(state)
        people[FIRST] = 1.0
        for place in dict.fromkeys([*declaration.carrying, *declaration.exclusive]):
            if place != FIRST and (key := declaration.compartments[place].start):
                people[place] = np.minimum(numbers.by_group(key), people[FIRST])
                people[FIRST] -= people[place]
        if spec.behaviour.news_days:
            weights = transmission.infectious_weights(declaration, numbers)
            state[layout.news_rows] = sum(weight * people[place] for place, weight in weights.items())
        layout.shares(state)[:] = starting_shares(spec).reshape(-1, *[1] * len(numbers.shape))
        return state

    def fixed_rewards(self, phase: int, numbers: Numbers) -> Array:
        """What the strategies themselves name, by member and with every group's end to end. A policy replaces it."""
        spec = self.phases[phase].spec
        rewards = np.zeros((*numbers.shape, self.layout.groups, self.layout.strategies))
        for place, strategy in enumerate(() if spec.policy else spec.strategies):
            rewards[..., place] = np.expand_dims(numbers.get(f"strategies.{strategy.name}.reward"), -1)
        return rewards.reshape(*numbers.shape, -1)

    def scheduled_rewards(self, numbers: list[Numbers] | None = None) -> dict[float, Array]:
        """What is paid from each day on, with no planner: the fixed rewards, and from its first date `data.paid`.

        `numbers` are each phase's, where they are not the scenario's own.
        """
        spec = self.spec
        names = [strategy.name for strategy in spec.strategies] * self.layout.groups
        paid = {
            max(float((payment.date - spec.start_date).days), 0.0): np.array(
                [payment.reward(label, name) for label, name in zip(spec.labels, names, strict=True)]
            )
            for payment in sorted(spec.data.paid if spec.data else (), key=lambda payment: payment.date)
            if spec.start_date
        }
        fixed = {
            begin: self.fixed_rewards(phase, numbers[phase] if numbers else self.numbers(self.values[phase]))
            for phase, begin in enumerate(self.begins)
            if begin < min(paid, default=math.inf)
        }
        return fixed | paid


def starting_shares(spec: OutbreakSpec) -> Array:
    cheapest = np.eye(len(spec.strategies))[np.argmin([strategy.cost for strategy in spec.strategies])]
    shares = np.array(spec.start.shares or cheapest)
    return np.asarray(shares / shares.sum())


def _fill_transmissions(out: Array, spec: OutbreakSpec, numbers: Numbers, per_r0: Any) -> None:
    """β · open · (1 − u), by setting and strategy."""
    unreduced = numbers.get("disease.r0")
    for place, strategy in enumerate(spec.strategies):
        table = f"strategies.{strategy.name}"
        r0 = numbers.get(f"{table}.r0", unreduced * (1 - numbers.get(f"{table}.reduction")))
        reduced = numbers.get(f"{table}.transmission", r0 * per_r0)
        for row, setting in enumerate(spec.settings or [""]):
            applies = strategy.settings is None or setting in strategy.settings
            out[row, place] = (reduced if applies else unreduced * per_r0) * numbers.get(
                f"settings.{setting}.open", 1.0
            )
