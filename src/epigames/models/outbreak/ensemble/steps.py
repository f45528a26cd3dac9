"""How many fixed steps a day the members need: few enough for speed, and enough for an error under 0.1% a week."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.models.outbreak import equations as eq
from epigames.models.outbreak.flows.declaration import INFECTION
from epigames.models.outbreak.layout import RateRows

# The most that one step of the classical Runge-Kutta method may hold of each, as a rate times the step.
GROWTH = 0.5
DECAY = 2.1  # of any mode of the infection
EXIT = 1.39  # from one compartment. A long chain of compartments is stable only up to here
SWITCHING = 1.6
LEAST_STEPS = 0.25
MOST_LOG_RISE = 50.0  # which keeps its exponential finite
SLOW_SWITCHING = 0.8  # per day. A cap that keeps it lower needs no steps of its own


class Speeds(NamedTuple):
    """Bounds over all the members and groups, for as long as their rates hold."""

    highest: Array  # each row of the rates
    force: float  # of infection, for each unit of infectious people
    growth: float  # of the infection, per day
    steps: float  # that the disease needs each day

    @classmethod
    def of(cls, rows: RateRows, rates: Array) -> "Speeds":
        """The bounds, from the infection's equations linearised at the highest of each rate."""
        spec = rows.spec
        highest = rates.max(axis=(1, 2))
        declaration = spec.declaration
        force = (rates[rows.transmissions] * rates[eq.DRIFT]).max() * (1 + highest[eq.AMPLITUDE])
        weights = np.zeros(len(declaration.compartments))
        weights[list(declaration.infectious)] = highest[rows.weights] * force * spec.radius
        moves = np.zeros((weights.size, weights.size))  # the rates into each row's compartment, from each column's
        caught: dict[int, Array] = {}  # by the compartment that everyone might be in
        listed = highest.tolist()
        for flow, span in zip(declaration.flows, rows.flows, strict=True):
            rate = max(listed[span])
            if flow.by == INFECTION:
                caught.setdefault(flow.source, np.zeros(weights.size))[flow.target] += rate
                continue
            if flow.target is not None:
                moves[flow.target, flow.source] += rate
            if declaration.drains(flow):
                moves[flow.source, flow.source] -= rate
        carrying = list(declaration.carrying)
        infections = np.array(list(caught.values()))[:, carrying, None] * weights[carrying]
        modes = np.linalg.eigvals(moves[carrying][:, carrying] + infections)
        growth = max(modes.real.max(), infections.diagonal(axis1=1, axis2=2).max())
        leaving = max(-moves.diagonal().min(), highest[eq.NEWS_RATE])
        steps = max(growth / GROWTH, np.abs(modes).max() / DECAY, leaving / EXIT, LEAST_STEPS)
        return cls(highest, float(force), float(growth), float(steps))


def switching_steps(rows: RateRows, speeds: Speeds, rates: Array, paid: Array, state: Array, days: float) -> float:
    """The steps a day that the shares need, over so many `days` from this state."""
    behaviour = rows.spec.behaviour
    highest = speeds.highest
    others = rows.layout.strategies - 1
    if behaviour.protocol in ("logit", "best-response"):
        return float(highest[eq.SENSITIVITY] + behaviour.exploration) / SWITCHING
    if highest[eq.MAX_RATE] * others + behaviour.exploration < SLOW_SWITCHING:
        return 0.0
    gain = float(paid.max() + np.ptp(rates[rows.costs]))
    if highest[eq.LOSS]:
        gain += _highest_felt_risk(rows, speeds, state, days)
    rate = behaviour.fastest_rate(gain) if behaviour.own else min(highest[eq.SENSITIVITY] * gain, highest[eq.MAX_RATE])
    return float(rate * others + behaviour.exploration) / SWITCHING


def _highest_felt_risk(rows: RateRows, speeds: Speeds, state: Array, days: float) -> float:
    """A bound on what people may feel that infection costs them a day, within so many `days`."""
    spec = rows.spec
    layout = rows.layout
    carrying = layout.people(state)[list(spec.declaration.carrying)].sum(axis=0).max()
    rise = math.exp(min(speeds.growth * days, MOST_LOG_RISE))
    soon = min(carrying * rise, 1.0) * speeds.highest[rows.weights].max()
    known = state[layout.news_rows].max(initial=soon)
    return float(speeds.highest[eq.LOSS] * speeds.force * spec.matrices.sum(axis=(0, 2)).max() * known)
