"""The equations of the `protection` model, in the symbols of docs/mathematics.md.

y and r are the infected and recovered shares. z_S, z_I and z_R are the unprotected shares of each health class.
b and b̂ are the mean transmissions to the susceptible and to the recovered. e is the `Epidemic`.
"""

import math
from typing import NamedTuple

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, read_shares, revise
from epigames.engine.jit import compiled, kernel
from epigames.engine.recording import Recording, cut_at_crossing
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps

# The solver's state: these two, then (unprotected, protected) for each class, then a running total.
LOG_INFECTED, RECOVERED, SHARES = range(3)
INFECTIONS = -1
# Where each class's pair begins among the shares.
PAIR_S, PAIR_I, PAIR_R = range(0, 6, 2)
# The watched quantities. The first two are guards, which only the instant protocol uses.
ABOVE, BELOW, PREVALENCE = range(3)


class Epidemic(NamedTuple):
    """The disease, and what is at stake in protecting."""

    gamma: float  # recovery
    psi: float  # waning
    beta_u: float  # transmission from the unprotected
    beta_p: float  # and from the protected
    again_u: float  # β̂: the same, to the recovered
    again_p: float
    siri: bool
    alpha: float  # residual risk
    cost: float  # c_P
    loss: float  # L
    infected_advantage: float  # c_IP − c_IU


class Switch(NamedTuple):
    """Where the instant protocol is: between two thresholds of ln y, or sliding along one."""

    low: float
    high: float
    susceptible_slide: bool
    recovered_slide: bool


class Parameters(NamedTuple):
    """All that the equations read besides the time and the state."""

    epidemic: Epidemic
    rule: Rule
    switch: Switch
    x: Array  # scratch: (unprotected, protected) for each class
    p: Array  # scratch: one class's payoffs


class Infectivity(NamedTuple):
    """A rate of infection for each unit of y."""

    first: float  # of the susceptible
    again: float  # of the recovered


class Slopes(NamedTuple):
    """How the epidemic moves."""

    growth: float  # ẏ/y
    recovered: float  # ṙ


class GrowthRange(NamedTuple):
    """The growth ẏ/y that the sliding classes can bring about."""

    least: float  # if they all protect
    most: float  # if none of them does


@kernel
def transmissions(e: Epidemic, z_I: float) -> Infectivity:
    """b and b̂: the rates of infection of those who do not protect."""
    b = e.beta_u * z_I + e.beta_p * (1 - z_I)
    b_hat = e.again_u * z_I + e.again_p * (1 - z_I)
    return Infectivity(b, b_hat)


@kernel
def risks(e: Epidemic, z_S: float, z_I: float, z_R: float) -> Infectivity:
    """The mean rates of infection, given how many protect."""
    b, b_hat = transmissions(e, z_I)
    first = (z_S + e.alpha * (1 - z_S)) * b
    again = (z_R + e.alpha * (1 - z_R)) * b_hat
    return Infectivity(first, again)


@kernel
def epidemic_slopes(e: Epidemic, y: float, r: float, z_S: float, z_I: float, z_R: float) -> Slopes:
    first, again = risks(e, z_S, z_I, z_R)
    growth = first * (1 - y - r) + again * r - e.gamma
    recovered = (e.gamma - again * r) * y - e.psi * r if e.siri else 0.0
    return Slopes(growth, recovered)


@kernel
def advantages(e: Epidemic, y: float, z_I: float) -> tuple[float, float, float]:
    """What going unprotected pays over protecting: for the susceptible, the infected and the recovered."""
    b, b_hat = transmissions(e, z_I)
    at_stake = e.loss * (1 - e.alpha) * y
    return e.cost - at_stake * b, e.infected_advantage, e.cost - at_stake * b_hat


@kernel
def growth_range(P: Parameters, y: float, r: float, z_S: float, z_I: float, z_R: float) -> GrowthRange:
    S_slides = P.switch.susceptible_slide
    R_slides = P.switch.recovered_slide
    all_protect = epidemic_slopes(P.epidemic, y, r, 0.0 if S_slides else z_S, z_I, 0.0 if R_slides else z_R)
    none_protect = epidemic_slopes(P.epidemic, y, r, 1.0 if S_slides else z_S, z_I, 1.0 if R_slides else z_R)
    return GrowthRange(all_protect.growth, none_protect.growth)


@kernel
def _unprotected(state: Array, y: float, P: Parameters) -> tuple[float, float, float]:
    """Fill `P.x`, and return (z_S, z_I, z_R). A sliding class takes the share that makes ẏ = 0."""
    last_pair = PAIR_R if P.epidemic.siri else PAIR_I
    for pair in range(0, last_pair + 2, 2):
        read_shares(P.rule, state[SHARES + pair : SHARES + pair + 2], P.x[pair : pair + 2])
    z_S, z_I, z_R = P.x[PAIR_S], P.x[PAIR_I], P.x[PAIR_R]
    switch = P.switch
    if switch.susceptible_slide or switch.recovered_slide:
        least, most = growth_range(P, y, state[RECOVERED], z_S, z_I, z_R)
        holding = least / (least - most)
        if switch.susceptible_slide:
            z_S = holding
        if switch.recovered_slide:
            z_R = holding
    return z_S, z_I, z_R


@kernel
def derivative(t: float, state: Array, P: Parameters, slope: Array) -> None:
    e = P.epidemic
    y = math.exp(state[LOG_INFECTED])
    z_S, z_I, z_R = _unprotected(state, y, P)
    slope[LOG_INFECTED], slope[RECOVERED] = epidemic_slopes(e, y, state[RECOVERED], z_S, z_I, z_R)
    slope[INFECTIONS] = (slope[LOG_INFECTED] + e.gamma) * y
    gains = advantages(e, y, z_I)
    for c in range(3 if e.siri else 2):
        dz = slope[SHARES + 2 * c : SHARES + 2 * c + 2]
        P.p[0] = gains[c]
        P.p[1] = 0.0
        revise(P.rule, P.x[2 * c : 2 * c + 2], P.p, dz)
        if P.rule.logs:  # only the log-odds matter, and they are smoother than either log
            dz[0] = dz[0] - dz[1]
            dz[1] = 0.0


@kernel
def watch(t: float, state: Array, P: Parameters, out: Array) -> None:
    """Fill `out` with the two guards, which rise above 0 when the instant protocol must switch, and with ln y."""
    log_y = state[LOG_INFECTED]
    switch = P.switch
    out[ABOVE] = log_y - switch.high
    out[BELOW] = switch.low - log_y
    out[PREVALENCE] = log_y
    if switch.susceptible_slide or switch.recovered_slide:
        z_S = state[SHARES + PAIR_S]
        z_I = state[SHARES + PAIR_I]
        z_R = state[INFECTIONS - 2]  # the last pair. Without a recovered class, it has no effect
        least, most = growth_range(P, math.exp(log_y), state[RECOVERED], z_S, z_I, z_R)
        out[ABOVE] = least
        out[BELOW] = -most


@compiled
def observe(states: Array, P: Parameters, shares: Array, gains: Array) -> None:
    """Fill the unprotected `shares` and their `gains`, which are by class and row, from each row of `states`."""
    for row in range(len(states)):
        y = math.exp(states[row, LOG_INFECTED])
        z = _unprotected(states[row], y, P)
        advantage = advantages(P.epidemic, y, z[1])
        for c in range(3):
            shares[c, row] = min(max(z[c], 0.0), 1.0)
            gains[c, row] = advantage[c]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget, cut_at_crossing)


SYSTEM = System(derivative, watch, _advance_steps)
