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
from epigames.models.outbreak.flows.course import TINY_DIVISOR
from epigames.models.outbreak.flows.declaration import FIRST
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.layout import Layout, RateRows
from epigames.models.outbreak.numbers import Numbers, nominal

STATED = -1  # in place of a phase: the scenario as it is written, before any change


class Timeline:
    """A scenario's phases, each with its numbers in `values` and the rows of its rates in `rows`.

    `values` has one entry more than there are phases: `values[STATED]`.
    """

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
        """The index of the phase that is in force on a day."""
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
        """A phase's rates, by row and member, from the numbers `now` in force.

        R0 holds for the `stated` numbers and their contacts, so closing schools later does lower it. A `stay`, in days,
        takes the place of the mean stay that they give.
        """
        rows = self.rows[phase]
        spec = self.phases[phase].spec
        declaration = spec.declaration
        rates = np.empty((rows.size, *now.shape))
        _fill_named_rows(rates, spec, now)
        for row, strategy in enumerate(spec.strategies, rows.costs.start):
            rates[row] = now.get(f"strategies.{strategy.name}.cost") * now.get("behaviour.cost_factor")
        flow_rates = transmission.flow_rates(declaration, now)
        if declaration.holds_r0 or now is stated:
            reproduction = transmission.reproduction_at_unit_rate(spec, now, self.spec, flow_rates)
        else:
            reproduction = transmission.reproduction_at_unit_rate(self.spec, stated, self.spec)
        per_r0 = 1 / np.maximum(reproduction, TINY_DIVISOR)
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
        spec = self.spec
        layout = self.layout
        declaration = self.spec.declaration
        state = np.zeros((layout.size, *numbers.shape))
        people = layout.people(state)
        people[FIRST] = 1.0
        for place in dict.fromkeys([*declaration.carrying, *declaration.exclusive]):
            key = declaration.compartments[place].start
            if key and place != FIRST:
                people[place] = np.minimum(numbers.by_group(key), people[FIRST])
                people[FIRST] -= people[place]
        if spec.behaviour.news_days:
            weights = transmission.infectious_weights(declaration, numbers)
            state[layout.news_rows] = sum(weight * people[place] for place, weight in weights.items())
        layout.shares(state)[:] = starting_shares(spec).reshape(-1, *[1] * len(numbers.shape))
        return state

    def fixed_rewards(self, phase: int, numbers: Numbers) -> Array:
        """The rewards that the strategies name, or 0 under a policy. The axes are member, and label."""
        spec = self.phases[phase].spec
        rewards = np.zeros((*numbers.shape, self.layout.groups, self.layout.strategies))
        for place, strategy in enumerate(() if spec.policy else spec.strategies):
            rewards[..., place] = np.expand_dims(numbers.get(f"strategies.{strategy.name}.reward"), -1)
        return rewards.reshape(*numbers.shape, -1)

    def scheduled_rewards(self, numbers: list[Numbers] | None = None) -> dict[float, Array]:
        """What is paid from each day on, with no planner: the fixed rewards, and from its first date `data.paid`.

        `numbers` are each phase's, where they are not the scenario's own.
        """
        paid = self._recorded_payments()
        first_payment = min(paid, default=math.inf)
        fixed = {}
        for phase, begin in enumerate(self.begins):
            if begin < first_payment:
                in_force = numbers[phase] if numbers else self.numbers(self.values[phase])
                fixed[begin] = self.fixed_rewards(phase, in_force)
        return fixed | paid

    def _recorded_payments(self) -> dict[float, Array]:
        """The rewards of `data.paid`, by the day from which each is paid. One from before day 0 counts from then."""
        spec = self.spec
        if not (spec.data and spec.start_date):
            return {}
        names = [strategy.name for strategy in spec.strategies] * self.layout.groups
        paid = {}
        for payment in sorted(spec.data.paid, key=lambda payment: payment.date):
            day = max(float((payment.date - spec.start_date).days), 0.0)
            paid[day] = np.array([payment.reward(label, name) for label, name in zip(spec.labels, names, strict=True)])
        return paid


def starting_shares(spec: OutbreakSpec) -> Array:
    """Each strategy's share on day 0. By default everyone is on the cheapest."""
    cheapest = np.eye(len(spec.strategies))[np.argmin([strategy.cost for strategy in spec.strategies])]
    shares = np.array(spec.start.shares or cheapest)
    return np.asarray(shares / shares.sum())


def _fill_named_rows(rates: Array, spec: OutbreakSpec, now: Numbers) -> None:
    """Fill the first rows of the rates, which `equations.py` names."""
    rule = spec.behaviour.rule
    day_of_year = spec.start_date.timetuple().tm_yday if spec.start_date else 1
    rates[eq.IMPORTS] = now.get("disease.imports") / (spec.head_count or 1)
    rates[eq.AMPLITUDE] = now.get("disease.season.amplitude")
    rates[eq.SEASON_ANGLE] = eq.DAILY_ANGLE * (day_of_year - now.get("disease.season.peak_day"))
    rates[eq.DRIFT] = 1.0
    rates[eq.SENSITIVITY] = now.get("behaviour.sensitivity", rule.sensitivity)
    rates[eq.MAX_RATE] = now.get("behaviour.max_rate", rule.max_rate)
    rates[eq.NOISE] = now.get("behaviour.noise") if spec.behaviour.protocol == "logit" else rule.noise
    rates[eq.LOSS] = now.get("behaviour.loss")
    rates[eq.NEWS_RATE] = 1 / now.get("behaviour.news_days", math.inf)


def _fill_transmissions(out: Array, spec: OutbreakSpec, numbers: Numbers, per_r0: Any) -> None:
    """Fill `out`, by setting and strategy, with β · open · (1 − reduction). `per_r0` is the β that gives an R0 of 1."""
    unreduced = numbers.get("disease.r0")
    for place, strategy in enumerate(spec.strategies):
        table = f"strategies.{strategy.name}"
        r0 = numbers.get(f"{table}.r0", unreduced * (1 - numbers.get(f"{table}.reduction")))
        reduced = numbers.get(f"{table}.transmission", r0 * per_r0)
        for row, setting in enumerate(spec.settings or [""]):
            applies = strategy.settings is None or setting in strategy.settings
            beta = reduced if applies else unreduced * per_r0
            out[row, place] = beta * numbers.get(f"settings.{setting}.open", 1.0)
