"""The equations of the `groups` model, in the symbols of docs/mathematics.md.

The solver holds prevalence as I = exp(scale)·u, with Σu = 1. The scale can fall without limit, as a log does, and yet
a group can start with nobody infected.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, dot, read_shares, revise_with, rule_in, tidy_shares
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
from epigames.engine.linear import Layout, padded
from epigames.engine.recording import Recording
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps
from epigames.models.groups.endemic import Epidemic, Scratch, distance, fill_exposure, net_infection

SCALE = 0  # then u and q for each group, every group's shares, and two running totals


class Mechanism(NamedTuple):
    target: Array  # f*
    pull: Array  # υ‖Θ_l‖²
    gain: float  # κ
    damping: float  # k
    gradient: bool  # False where U is undefined: then only f − f* is fed back

    @classmethod
    def idle(cls, groups: int) -> "Mechanism":
        return cls(np.zeros(groups), np.zeros(groups), 1.0, 0.0, False)


class Buffers(NamedTuple):
    x: Array  # for each strategy of each group
    p: Array
    r: Array
    f: Array  # for each group
    I: Array
    log_I: Array
    slope: Array
    pattern: Array  # padded: u, and Θu
    exposure: Array

    @classmethod
    def of_size(cls, groups: int, strategies: int, layout: Layout = padded) -> "Buffers":
        return cls(*np.zeros((3, strategies)), *np.zeros((4, groups)), *map(layout, np.zeros((2, groups))))


class Parameters(NamedTuple):
    epidemic: Epidemic
    mechanism: Mechanism
    offer: Offer  # the groups' strategies end to end
    rules: Array  # a row for each group; in a batch, the one `Rule` of all
    phis: Array  # a row for each strategy of each group; in a batch, None
    truth: TrueRates
    edges: NDArray[np.int64]  # group l has the strategies from edges[l] up to edges[l + 1]
    people: Array  # each group's share of everyone
    payers: Array  # a: each group's weight in the spend
    at: Buffers
    scratch: Scratch


@kernel
def offer_to(offer: Offer, first: int, last: int) -> Offer:
    return Offer(
        offer.transmission[first:last], offer.extra_cost[first:last], offer.offset[first:last], offer.subsidy_only
    )


@kernel
def unpack(y: Array, P: Parameters, tidy: bool) -> float:
    """Fill the buffers from the state, and return the spend."""
    n, at, spend, scale = P.people.size, P.at, 0.0, math.exp(y[SCALE])
    for l in range(n):
        first, last = P.edges[l], P.edges[l + 1]
        offer, x, p, r = offer_to(P.offer, first, last), at.x[first:last], at.p[first:last], at.r[first:last]
        read_shares(rule_in(P.rules, l), y[1 + 2 * n + first : 1 + 2 * n + last], x)
        if tidy:
            tidy_shares(x)
        fill_payoffs(offer, y[1 + n + l], p)
        fill_rewards(offer, p, r)
        spend += P.payers[l] * dot(r, x)
        at.f[l], at.I[l] = dot(offer.transmission, x), scale * y[1 + l]
    return spend


@kernel
def _take_logs(y: Array, P: Parameters) -> None:
    if P.mechanism.gradient:
        for l in range(P.at.f.size):
            P.at.log_I[l] = y[SCALE] + math.log(y[1 + l])


@kernel
def potential(P: Parameters, slopes: bool) -> Any:
    """𝒮 at the unpacked state and its logs. With `slopes`, fills `P.at.slope` with ∂𝒮/∂f."""
    m, at, value = P.mechanism, P.at, 0.0
    for l in range(at.f.size):
        at.slope[l] = 2 * m.pull[l] * (at.f[l] - m.target[l])
        value += at.slope[l] * (at.f[l] - m.target[l]) / 2
    if not m.gradient:
        return math.nan
    return value + distance(P.epidemic, at.f, at.I, at.log_I, P.scratch, at.slope[: at.f.size * slopes])


@kernel
def _revise(rule: Rule, phis: Array | None, at: Buffers, first: int, last: int, dz: Array) -> None:
    if phis is None:
        revise_with(rule, None, at.x[first:last], at.p[first:last], dz)
    else:
        revise_with(rule, phis[first:last], at.x[first:last], at.p[first:last], dz)


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    n, e, m, at = P.people.size, P.truth.epidemic, P.mechanism, P.at
    dy[SPENT] = unpack(y, P, False)
    _take_logs(y, P)
    potential(P, True)
    u, growth, total, infections = y[1 : 1 + n], 0.0, 0.0, 0.0
    fill_exposure(e, u, at.pattern, at.exposure)
    for l in range(n):
        first, last = P.edges[l], P.edges[l + 1]
        force = dot(P.truth.transmission[first:last], at.x[first:last]) * at.exposure[l]
        dy[1 + l] = net_infection(e, force, u[l], at.I[l])
        growth, total = growth + dy[1 + l], total + u[l]
        infections += P.people[l] * (1 - at.I[l]) * force
        for i in range(first, last):
            at.p[i] += P.truth.cost_error[i]
        # A reservoir, with its one strategy, has no mechanism.
        dy[1 + n + l] = -m.gain * at.slope[l] - m.damping * y[1 + n + l] if last - first > 1 else 0.0
        dz = dy[1 + 2 * n + first : 1 + 2 * n + last]
        _revise(rule_in(P.rules, l), P.phis, at, first, last, dz)
    dy[SCALE] = growth / total
    for l in range(n):
        dy[1 + l] -= dy[SCALE] * u[l]
    dy[INFECTIONS] = math.exp(y[SCALE]) * infections


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    at, all_unfined, all_signed = P.at, 0.0, 0.0
    unpack(y, P, False)
    for l in range(P.people.size):
        first, last = P.edges[l], P.edges[l + 1]
        unfined, signed = unfined_and_signed(offer_to(P.offer, first, last), at.x[first:last], at.p[first:last])
        all_unfined, all_signed = all_unfined + P.payers[l] * unfined, all_signed + P.payers[l] * signed
        out[PREVALENCE + 1 + l] = at.I[l]
    watch_spend(P.offer, all_unfined, all_signed, out)
    out[PREVALENCE] = dot(P.people, at.I)


class Observed(NamedTuple):
    """A row for each state."""

    infected: Array
    shares: Array
    rewards: Array
    slopes: Array  # ∂𝒮/∂f, if asked for
    spend: Array
    potential: Array  # 𝒮
    storage: Array  # the rest of L


@compiled
def observe(states: Array, P: Parameters, out: Observed, slopes: bool) -> None:
    m, at = P.mechanism, P.at
    for row in range(len(states)):
        out.spend[row] = unpack(states[row], P, True)
        _take_logs(states[row], P)
        out.potential[row], out.storage[row] = potential(P, slopes), 0.0
        for l in range(P.people.size):
            first, last = P.edges[l], P.edges[l + 1]
            offer, x, p = offer_to(P.offer, first, last), at.x[first:last], at.p[first:last]
            if last - first > 1:
                out.storage[row] += storage_term(
                    offer, rule_in(P.rules, l), P.phis[first:last], x, p, m.gain, m.damping
                )
            out.infected[row, l], out.slopes[row, l] = min(max(at.I[l], 0.0), 1.0), at.slope[l]
        for i in range(at.x.size):
            out.shares[row, i], out.rewards[row, i] = at.x[i], at.r[i]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
