"""The equations of the `sirs` model, in the symbols of docs/mathematics.md.

I and R are the infected and recovered shares, B = β·x is the transmission, and q is the mechanism's state. Î and R̂
(`I_hat`, `R_hat`) are the endemic levels of B. `e` is an `Epidemic`, `m` a `Mechanism`, and `P` the `Parameters`.
"""

import math
from typing import Any, NamedTuple

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, dot, read_shares, revise_with, tidy_shares
from epigames.control.lyapunov.closed_loop import (
    INFECTIONS,
    PREVALENCE,
    SPENT,
    TrueRates,
    unfined_and_signed,
    watch_spend,
)
from epigames.control.lyapunov.rewards import Offer, fill_payoffs, fill_rewards, storage_term
from epigames.engine.jit import compiled, kernel
from epigames.engine.lanes import anywhere, where
from epigames.engine.recording import Recording
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps

# The solver's state: these three, then the shares, then two running totals.
LOG_INFECTED, RECOVERED, Q, SHARES = range(4)


class Epidemic(NamedTuple):
    """The disease's rates, per day. θ is the birth rate, and ψ the rate at which immunity wanes."""

    gamma: float  # recovery
    delta: float  # disease deaths
    sigma: float  # all ways out of being infected: γ + θ + δ
    omega: float  # all ways out of being immune: ψ + θ


class Mechanism(NamedTuple):
    """The rule by which the planner moves q."""

    target: float  # β*
    weight: float  # υ
    gain: float  # κ
    damping: float  # k
    scaled: bool  # whether the potential has B·V, and not V alone
    gradient: bool  # False where 𝒮 is undefined: then only B − β* is fed back
    simplified: bool = False  # rule (10) of Martins 2023 stands in for the gradient


class Parameters(NamedTuple):
    """All that the equations read."""

    epidemic: Epidemic  # as the planner believes it to be
    mechanism: Mechanism
    offer: Offer
    rule: Rule
    phis: Array | None  # each strategy's own φ; in a batch, None
    truth: TrueRates
    x: Array  # scratch: shares
    p: Array  # scratch: payoffs
    r: Array  # scratch: rewards


class Endemic(NamedTuple):
    """The endemic levels Î and R̂, or their slopes in B."""

    infected: float
    recovered: float


class Potential(NamedTuple):
    """The potential 𝒮 = V + υ²(B − β*)²/2, where V measures the distance from the endemic levels of B."""

    value: float  # NaN where the mechanism does not follow its gradient
    slope: float  # ∂𝒮/∂B, or what the mechanism takes in its place


@kernel
def endemic(e: Epidemic, B: float) -> Endemic:
    """The levels at which the epidemic settles at a fixed B > σ."""
    b = e.gamma * B + e.omega * (B - e.delta) + e.delta * (B - e.sigma)
    root = math.sqrt(b * b - 4 * e.delta * e.omega * (B - e.delta) * (B - e.sigma))
    I_hat = 2 * e.omega * (B - e.sigma) / (b + root)
    return Endemic(I_hat, 1 - I_hat - (e.sigma - e.delta * I_hat) * (1 / B))


@kernel
def endemic_slopes(e: Epidemic, B: float, I_hat: float, R_hat: float) -> Endemic:
    """The slopes dÎ/dB and dR̂/dB, from differentiating İ = Ṙ = 0."""
    inflow = e.gamma + e.delta * R_hat  # ∂Ṙ/∂I
    outflow = e.omega - e.delta * I_hat  # −∂Ṙ/∂R
    common = (1 - I_hat - R_hat) / ((B - e.delta) * outflow + B * inflow)
    return Endemic(common * outflow, common * inflow)


@kernel
def _pull(m: Mechanism, B: float) -> float:
    """The part of ∂𝒮/∂B that pulls B towards the target."""
    return m.weight * m.weight * (B - m.target)


@kernel
def potential(e: Epidemic, m: Mechanism, log_I: float, I: float, R: float, B: float) -> Potential:
    """The potential and its slope at a state. It takes both I and its log, as the callers have both."""
    slope = _pull(m, B)
    value = slope * (B - m.target) / 2
    if not m.gradient:
        return Potential(math.nan * value, slope)  # the product gives the NaN the type of the lanes
    I_hat, R_hat = endemic(e, B)
    log_ratio = math.log(I_hat) - log_I
    if m.simplified:
        return Potential(math.nan * value, slope + e.omega / (e.omega + e.gamma) * log_ratio)

    # V = Î·ln(Î/I) + I − Î + a·(R̂ − R)²/2. A leading d marks a slope in B.
    gap = R_hat - R
    dI_hat, dR_hat = endemic_slopes(e, B, I_hat, R_hat)
    per_inflow = 1 / (e.gamma + e.delta * R_hat)
    a = B * per_inflow
    da = (1 - a * e.delta * dR_hat) * per_inflow
    V = I_hat * log_ratio + I - I_hat + a * gap * gap / 2
    dV = dI_hat * log_ratio + a * gap * dR_hat + da * gap * gap / 2
    if m.scaled:
        return Potential(value + B * V, slope + V + B * dV)
    return Potential(value + V, slope + dV)


@kernel
def is_endemic(e: Epidemic, B: Any) -> Any:
    """Whether the disease is endemic at B. A transmission within round-off of σ does not count."""
    return (e.sigma * (1 + 1e-12) < B) & (e.omega > 0)


@kernel
def slope_at(e: Epidemic, m: Mechanism, log_I: float, R: float, B: float) -> Any:
    """∂𝒮/∂B at any state. Where 𝒮 is undefined, only B − β* is fed back."""
    gradient = m.gradient and anywhere(is_endemic(e, B))
    usable = Mechanism(m.target, m.weight, m.gain, m.damping, m.scaled, gradient, m.simplified)
    slope = potential(e, usable, log_I, math.exp(log_I), R, B).slope
    return where(is_endemic(e, B), slope, _pull(m, B))


@kernel
def as_reported(log_I: float, R: float, fraction: float, error: float) -> tuple[float, float]:
    """ln I and R as the data shows them. Those thought immune are those whose infection was reported."""
    return min(log_I + math.log(fraction) + error, 0.0), min(fraction * R, 1.0)


@kernel
def _pay(y: Array, P: Parameters) -> float:
    """Fill the payoffs and rewards, and return the spend at the shares in `P.x`."""
    fill_payoffs(P.offer, y[Q], P.p)
    fill_rewards(P.offer, P.p, P.r)
    return dot(P.r, P.x)


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    """Fill the slopes. The epidemic follows the true rates, and the mechanism those that the planner believes."""
    e = P.truth.epidemic
    m = P.mechanism
    read_shares(P.rule, y[SHARES:INFECTIONS], P.x)
    I = math.exp(y[LOG_INFECTED])
    R = y[RECOVERED]
    B = dot(P.truth.transmission, P.x)
    dy[LOG_INFECTED] = B * (1 - I - R) + e.delta * I - e.sigma
    dy[RECOVERED] = e.gamma * I - e.omega * R + e.delta * R * I
    believed_B = dot(P.offer.transmission, P.x)
    slope = potential(P.epidemic, m, y[LOG_INFECTED], I, R, believed_B).slope
    dy[Q] = -m.gain * slope - m.damping * y[Q]
    dy[INFECTIONS] = B * (1 - I - R) * I
    dy[SPENT] = _pay(y, P)
    for i in range(P.p.size):
        P.p[i] += P.truth.cost_error[i]
    revise_with(P.rule, P.phis, P.x, P.p, dy[SHARES:INFECTIONS])


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill the watched quantities. Prevalence is watched as its log."""
    read_shares(P.rule, y[SHARES:INFECTIONS], P.x)
    fill_payoffs(P.offer, y[Q], P.p)
    unfined, signed = unfined_and_signed(P.offer, P.x, P.p)
    watch_spend(P.offer, unfined, signed, out)
    out[PREVALENCE] = y[LOG_INFECTED]


@compiled
def observe(states: Array, P: Parameters, shares: Array, rewards: Array, spend: Array, lyapunov: Array) -> None:
    """Fill a row of each output for each state."""
    m = P.mechanism
    for row in range(len(states)):
        y = states[row]
        read_shares(P.rule, y[SHARES:INFECTIONS], P.x)
        tidy_shares(P.x)
        spend[row] = _pay(y, P)
        B = dot(P.offer.transmission, P.x)
        value = potential(P.epidemic, m, y[LOG_INFECTED], math.exp(y[LOG_INFECTED]), y[RECOVERED], B).value
        lyapunov[row] = value + storage_term(P.offer, P.rule, P.phis, P.x, P.p, m.gain, m.damping)
        for i in range(P.x.size):
            shares[row, i] = P.x[i]
            rewards[row, i] = P.r[i]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
