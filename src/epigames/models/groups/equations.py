"""The equations of the `groups` model, in the symbols of docs/mathematics.md.

`n` is the number of groups, and `l` one of them. Each group has:

    I_l   its prevalence
    f_l   its transmission: the mean over the strategies that its people play. The planner's target for it is f*_l
    Θ_l   its row of Θ, the matrix of contact rates between groups
    q_l   the planner's lever: each strategy's payoff is q_l times its transmission, plus a fixed offset

The planner moves q down the slope of a potential 𝒮, with a weight υ, a gain κ and a damping k:

    𝒮 = U + Σ υ‖Θ_l‖²·(f_l − f*_l)²        dq_l/dt = −κ·∂𝒮/∂f_l − k·q_l

U is the distance of I from the endemic level that f leads to. The Lyapunov function L, which gives the guarantee, is
𝒮 plus a "storage" term that comes from people not yet being content with their strategies.

The solver holds prevalence as I = exp(scale)·u, with Σu = 1. The scale can fall without limit, as a log does, and yet
a group can start with nobody infected. The "pattern" is u.

`y` is the solver's state, `P` the `Parameters`, and `at` its `Buffers`. A "batch" is many runs that are solved at once.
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

# The solver's state: the scale, u for each group, q for each group, every group's shares, and two running totals.
# Those are INFECTIONS and SPENT, which count from the end.
SCALE, PATTERN = 0, 1
# The watched quantities: those of `closed_loop.py`, and from here on, each group's prevalence.
GROUP_PREVALENCE = PREVALENCE + 1

# Flags of `unpack` and `potential`.
TIDIED, AS_SOLVED = True, False
WITH_SLOPES = True


@kernel
def first_q(n: int) -> int:
    """Where the groups' q begin in the state."""
    return PATTERN + n


@kernel
def first_share(n: int) -> int:
    """Where the groups' shares begin in the state."""
    return PATTERN + 2 * n


class Mechanism(NamedTuple):
    """The rule by which the planner moves each group's q."""

    target: Array  # f*: the transmission to which each group is steered
    pull: Array  # υ‖Θ_l‖²: how much each group's squared miss of its target counts in 𝒮
    gain: float  # κ: how fast q answers the slope of 𝒮
    damping: float  # k: how fast q falls back to zero
    gradient: bool  # False where U is undefined: then only f − f* is fed back

    @classmethod
    def idle(cls, groups: int) -> "Mechanism":
        """The mechanism that leaves q at zero."""
        return cls(target=np.zeros(groups), pull=np.zeros(groups), gain=1.0, damping=0.0, gradient=False)


class Buffers(NamedTuple):
    """Scratch that describes the state last unpacked."""

    # For each strategy of each group
    x: Array  # shares
    p: Array  # payoffs
    r: Array  # rewards
    # For each group
    f: Array
    I: Array
    log_I: Array
    slope: Array  # ∂𝒮/∂f
    # For each group, and then zeros up to a whole number of the blocks in which `engine/linear.py` works
    pattern: Array  # u
    exposure: Array  # Θu: contacts with the infected, over exp(scale)

    @classmethod
    def of_size(cls, groups: int, strategies: int, layout: Layout = padded) -> "Buffers":
        x, p, r = np.zeros((3, strategies))
        f, I, log_I, slope = np.zeros((4, groups))
        pattern, exposure = map(layout, np.zeros((2, groups)))
        return cls(x, p, r, f, I, log_I, slope, pattern, exposure)


class Parameters(NamedTuple):
    """All that the equations read."""

    epidemic: Epidemic  # as the planner believes it to be
    mechanism: Mechanism
    offer: Offer  # the groups' strategies end to end
    rules: Array  # how people switch strategies: a row for each group; in a batch, the one `Rule` of all
    # Each φ turns an advantage in payoff into a rate of switching.
    phis: Array  # a row for each strategy of each group; in a batch, None
    truth: TrueRates  # what the simulation follows, which in a stress test is not what the planner believes
    edges: NDArray[np.int64]  # group l has the strategies from edges[l] up to edges[l + 1]
    people: Array  # each group's share of everyone
    payers: Array  # each group's weight in the spend
    at: Buffers
    scratch: Scratch


@kernel
def offer_to(offer: Offer, first: int, last: int) -> Offer:
    """The part of an offer that concerns the strategies from `first` up to `last`."""
    return Offer(
        offer.transmission[first:last], offer.extra_cost[first:last], offer.offset[first:last], offer.subsidy_only
    )


@kernel
def unpack(y: Array, P: Parameters, tidy: bool) -> float:
    """Fill the buffers from the state, and return the spend. `tidy` removes the solver's round-off from the shares."""
    n = P.people.size
    at = P.at
    scale = math.exp(y[SCALE])
    spend = 0.0
    for l in range(n):
        first, last = P.edges[l], P.edges[l + 1]
        offer = offer_to(P.offer, first, last)
        x, p, r = at.x[first:last], at.p[first:last], at.r[first:last]
        read_shares(rule_in(P.rules, l), y[first_share(n) + first : first_share(n) + last], x)
        if tidy:
            tidy_shares(x)
        fill_payoffs(offer, y[first_q(n) + l], p)
        fill_rewards(offer, p, r)
        spend += P.payers[l] * dot(r, x)
        at.f[l] = dot(offer.transmission, x)
        at.I[l] = scale * y[PATTERN + l]
    return spend


@kernel
def _take_logs(y: Array, P: Parameters) -> None:
    """Fill the log of each group's prevalence, if the mechanism needs it."""
    if P.mechanism.gradient:
        for l in range(P.at.f.size):
            P.at.log_I[l] = y[SCALE] + math.log(y[PATTERN + l])


@kernel
def potential(P: Parameters, slopes: bool) -> Any:
    """The potential 𝒮 at the unpacked state and its logs. With `slopes`, this fills `P.at.slope` with ∂𝒮/∂f."""
    mechanism = P.mechanism
    at = P.at
    value = 0.0
    for l in range(at.f.size):
        miss = at.f[l] - mechanism.target[l]
        at.slope[l] = 2 * mechanism.pull[l] * miss
        value += at.slope[l] * miss / 2  # which is pull·miss²
    if not mechanism.gradient:
        return math.nan
    # `distance` returns U, and adds ∂U/∂f to the array that it is given. Given an empty one, it skips that work.
    wanted = at.slope[: at.f.size if slopes else 0]
    return value + distance(P.epidemic, at.f, at.I, at.log_I, P.scratch, wanted)


@kernel
def _revise(rule: Rule, phis: Array | None, at: Buffers, first: int, last: int, dz: Array) -> None:
    """Fill `dz` with the slopes of one group's shares.

    This is a function of its own because Numba drops the branch for None only where `phis` is an argument.
    """
    if phis is None:
        revise_with(rule, None, at.x[first:last], at.p[first:last], dz)
    else:
        revise_with(rule, phis[first:last], at.x[first:last], at.p[first:last], dz)


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    """Fill the slopes. The epidemic follows the true rates, and the mechanism those that the planner believes."""
    n = P.people.size
    epidemic = P.truth.epidemic
    mechanism = P.mechanism
    at = P.at
    dy[SPENT] = unpack(y, P, AS_SOLVED)
    _take_logs(y, P)
    potential(P, WITH_SLOPES)
    u = y[PATTERN : PATTERN + n]
    fill_exposure(epidemic, u, at.pattern, at.exposure)

    # The force, İ and the infections are all divided by exp(scale), as u is.
    growth = 0.0
    total = 0.0
    infections = 0.0
    for l in range(n):
        first, last = P.edges[l], P.edges[l + 1]
        force = dot(P.truth.transmission[first:last], at.x[first:last]) * at.exposure[l]
        dy[PATTERN + l] = net_infection(epidemic, force, u[l], at.I[l])
        growth += dy[PATTERN + l]
        total += u[l]
        infections += P.people[l] * (1 - at.I[l]) * force
        # People choose by the true costs. A strategy that costs less than the planner believes pays that much more.
        for i in range(first, last):
            at.p[i] += P.truth.cost_error[i]
        has_choice = last - first > 1  # a group with one strategy, such as a reservoir of animals, is not steered
        q = y[first_q(n) + l]
        dy[first_q(n) + l] = -mechanism.gain * at.slope[l] - mechanism.damping * q if has_choice else 0.0
        dz = dy[first_share(n) + first : first_share(n) + last]
        _revise(rule_in(P.rules, l), P.phis, at, first, last, dz)

    # The growth that all groups share goes into the scale, which keeps Σu constant.
    dy[SCALE] = growth / total
    for l in range(n):
        dy[PATTERN + l] -= dy[SCALE] * u[l]
    dy[INFECTIONS] = math.exp(y[SCALE]) * infections


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill the watched quantities, whose peaks the solver finds.

    The spend is reckoned in two ways: "signed", where a reward may be negative and so a fine, and "unfined", where all
    rewards are shifted so that the lowest is zero.
    """
    at = P.at
    unpack(y, P, AS_SOLVED)
    all_unfined = 0.0
    all_signed = 0.0
    for l in range(P.people.size):
        first, last = P.edges[l], P.edges[l + 1]
        unfined, signed = unfined_and_signed(offer_to(P.offer, first, last), at.x[first:last], at.p[first:last])
        all_unfined += P.payers[l] * unfined
        all_signed += P.payers[l] * signed
        out[GROUP_PREVALENCE + l] = at.I[l]
    watch_spend(P.offer, all_unfined, all_signed, out)
    out[PREVALENCE] = dot(P.people, at.I)


class Observed(NamedTuple):
    """What some states come to. The first axis of each array runs over the states."""

    infected: Array  # by group
    shares: Array  # by strategy of each group
    rewards: Array  # by strategy of each group
    slopes: Array  # ∂𝒮/∂f by group, if asked for
    spend: Array
    potential: Array  # 𝒮
    storage: Array  # the rest of L

    @classmethod
    def blank(cls, rows: int, groups: int, strategies: int) -> "Observed":
        infected, slopes = np.empty((2, rows, groups))
        shares, rewards = np.empty((2, rows, strategies))
        spend, potential, storage = np.empty((3, rows))
        return cls(infected, shares, rewards, slopes, spend, potential, storage)


@compiled
def observe(states: Array, P: Parameters, out: Observed, slopes: bool) -> None:
    """Fill a row of each output for each state."""
    gain = P.mechanism.gain
    damping = P.mechanism.damping
    at = P.at
    for row in range(len(states)):
        out.spend[row] = unpack(states[row], P, TIDIED)
        _take_logs(states[row], P)
        out.potential[row] = potential(P, slopes)
        out.storage[row] = 0.0
        for l in range(P.people.size):
            first, last = P.edges[l], P.edges[l + 1]
            if last - first > 1:
                offer = offer_to(P.offer, first, last)
                rule = rule_in(P.rules, l)
                x, p = at.x[first:last], at.p[first:last]
                out.storage[row] += storage_term(offer, rule, P.phis[first:last], x, p, gain, damping)
            out.infected[row, l] = min(max(at.I[l], 0.0), 1.0)
            out.slopes[row, l] = at.slope[l]
        for i in range(at.x.size):
            out.shares[row, i] = at.x[i]
            out.rewards[row, i] = at.r[i]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, progress: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, progress, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
