"""The equations of the `protection` model, in the symbols of docs/mathematics.md.

y and r are the infected and recovered shares. z_S, z_I and z_R are the unprotected shares of each health class.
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
LOG_INFECTED, RECOVERED, SHARES, INFECTIONS = 0, 1, 2, -1
# The watched quantities. The first two are guards, which only the instant protocol uses.
ABOVE, BELOW, PREVALENCE = range(3)


class Epidemic(NamedTuple):
    gamma: float  # recovery
    psi: float  # waning
    beta_u: float  # transmission from the unprotected
    beta_p: float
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
    epidemic: Epidemic
    rule: Rule
    switch: Switch
    x: Array  # scratch: (unprotected, protected) for each class
    p: Array  # scratch: one class's payoffs


@kernel
def transmissions(e: Epidemic, z_I: float) -> tuple[float, float]:
    """(b, b̂)."""
    return e.beta_u * z_I + e.beta_p * (1 - z_I), e.again_u * z_I + e.again_p * (1 - z_I)


@kernel
def risks(e: Epidemic, z_S: float, z_I: float, z_R: float) -> tuple[float, float]:
    """The rates at which a susceptible and a recovered person are infected, for each unit of y."""
    b, b_hat = transmissions(e, z_I)
    return (z_S + e.alpha * (1 - z_S)) * b, (z_R + e.alpha * (1 - z_R)) * b_hat


@kernel
def epidemic_slopes(e: Epidemic, y: float, r: float, z_S: float, z_I: float, z_R: float) -> tuple[float, float]:
    """(ẏ/y, ṙ)."""
    first, again = risks(e, z_S, z_I, z_R)
    return first * (1 - y - r) + again * r - e.gamma, (e.gamma - again * r) * y - e.psi * r if e.siri else 0.0


@kernel
def advantages(e: Epidemic, y: float, z_I: float) -> tuple[float, float, float]:
    """What going unprotected pays over protecting, in each class."""
    b, b_hat = transmissions(e, z_I)
    at_stake = e.loss * (1 - e.alpha) * y
    return e.cost - at_stake * b, e.infected_advantage, e.cost - at_stake * b_hat


@kernel
def growth_range(P: Parameters, y: float, r: float, z_S: float, z_I: float, z_R: float) -> tuple[float, float]:
    """ẏ/y if the sliding classes all protect, and if none of them does."""
    e, S, R = P.epidemic, P.switch.susceptible_slide, P.switch.recovered_slide
    least = epidemic_slopes(e, y, r, 0.0 if S else z_S, z_I, 0.0 if R else z_R)[0]
    return least, epidemic_slopes(e, y, r, 1.0 if S else z_S, z_I, 1.0 if R else z_R)[0]


@kernel
def _unprotected(state: Array, y: float, P: Parameters) -> tuple[float, float, float]:
    """Fill `P.x`, and return (z_S, z_I, z_R). A sliding class takes the share that makes ẏ = 0."""
    for c in range(0, 6 if P.epidemic.siri else 4, 2):
        read_shares(P.rule, state[SHARES + c : SHARES + c + 2], P.x[c : c + 2])
    z_S, z_I, z_R, switch = P.x[0], P.x[2], P.x[4], P.switch
    if switch.susceptible_slide or switch.recovered_slide:
        least, most = growth_range(P, y, state[RECOVERED], z_S, z_I, z_R)
        holding = least / (least - most)
        return holding if switch.susceptible_slide else z_S, z_I, holding if switch.recovered_slide else z_R
    return z_S, z_I, z_R


@kernel
def derivative(t: float, state: Array, P: Parameters, slope: Array) -> None:
    e, y = P.epidemic, math.exp(state[LOG_INFECTED])
    z_S, z_I, z_R = _unprotected(state, y, P)
    slope[LOG_INFECTED], slope[RECOVERED] = epidemic_slopes(e, y, state[RECOVERED], z_S, z_I, z_R)
    slope[INFECTIONS] = (slope[LOG_INFECTED] + e.gamma) * y
    gains = advantages(e, y, z_I)
    for c in range(3 if e.siri else 2):
        dz = slope[SHARES + 2 * c : SHARES + 2 * c + 2]
        P.p[0], P.p[1] = gains[c], 0.0
        revise(P.rule, P.x[2 * c : 2 * c + 2], P.p, dz)
        if P.rule.logs:  # only the log-odds matter, and they are smoother than either log
            dz[0], dz[1] = dz[0] - dz[1], 0.0


@kernel
def watch(t: float, state: Array, P: Parameters, out: Array) -> None:
    log_y, switch = state[LOG_INFECTED], P.switch
    out[ABOVE], out[BELOW], out[PREVALENCE] = log_y - switch.high, switch.low - log_y, log_y
    if switch.susceptible_slide or switch.recovered_slide:
        least, most = growth_range(P, math.exp(log_y), state[RECOVERED], state[SHARES], state[SHARES + 2], state[-3])
        out[ABOVE], out[BELOW] = least, -most


@compiled
def observe(states: Array, P: Parameters, shares: Array, gains: Array) -> None:
    for row in range(len(states)):
        y = math.exp(states[row, LOG_INFECTED])
        z = _unprotected(states[row], y, P)
        advantage = advantages(P.epidemic, y, z[1])
        for c in range(3):
            shares[c, row], gains[c, row] = min(max(z[c], 0.0), 1.0), advantage[c]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget, cut_at_crossing)


SYSTEM = System(derivative, watch, _advance_steps)
