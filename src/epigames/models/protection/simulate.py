"""Runs the `protection` equations: smoothly, or from switch to switch under the instant protocol."""

import math
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, LOG_ZERO, Rule, Shares, in_plain_shares, share_tolerance
from epigames.engine.solve import TOLERANCE, Problem, Solution, solve
from epigames.engine.stochastic import Randomness
from epigames.errors import ComputationError
from epigames.models.protection import equations as eq
from epigames.models.protection.finite import FiniteParameters, solve_finite
from epigames.models.protection.keys import CLASSES, ByChoice, ProtectionSpec
from epigames.schema.fields import given
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, follow, joined, plain_run, trajectory_of
from epigames.simulation.summary import Run, Summary

FREE = eq.Switch(low=-1e300, high=1e300, susceptible_slide=False, recovered_slide=False)  # no threshold is near
ON_SURFACE = 1e-10  # in ln y: wide enough that round-off does not count as a crossing
MOST_SWITCHES = 100_000
GUARDS = 2  # ABOVE and BELOW
TIE = 1e-6  # of the cost of protection: payoffs this close are equal under best response
NO_TOLERANCE = 1e-15  # relative, for ln y: it is a log, so its absolute error is what matters
NEGLIGIBLE_INFECTIONS = 1e-290


class State(NamedTuple):
    """What one stretch of a run hands to the next."""

    log_infected: float
    recovered: float
    shares: list[Shares]  # (unprotected, protected) for each class


class Thresholds(NamedTuple):
    """The prevalence above which a class does better by protecting."""

    susceptible: float  # y_int
    recovered: float  # ŷ_int


class _Stretch(NamedTuple):
    """A part of a run, up to the end of its span or to a switch."""

    trajectory: Trajectory
    state: State  # at its end
    end: float


def _pair(rate: float | ByChoice | None) -> tuple[float, float]:
    """A rate from the unprotected, and from the protected."""
    if isinstance(rate, ByChoice):
        return rate.unprotected, rate.protected
    return given(rate), given(rate)


def epidemic_of(spec: ProtectionSpec) -> eq.Epidemic:
    """The scenario's numbers. Without `[protection]`, protecting does nothing and costs nothing."""
    disease = spec.disease
    keys = spec.protection
    beta_u, beta_p = _pair(disease.transmission)
    again_u, again_p = _pair(disease.reinfection)
    return eq.Epidemic(
        gamma=disease.recovery_rate,
        psi=disease.waning_rate,
        beta_u=beta_u,
        beta_p=beta_p,
        again_u=again_u,
        again_p=again_p,
        siri=spec.siri,
        alpha=keys.residual_risk if keys else 1.0,
        cost=keys.cost if keys else 0.0,
        loss=keys.loss if keys else 0.0,
        infected_advantage=keys.infected_cost.protected - keys.infected_cost.unprotected if keys else 0.0,
    )


def parameters(spec: ProtectionSpec) -> eq.Parameters:
    rule = spec.behaviour.rule if spec.behaviour and spec.protection else FROZEN
    if spec.protection and spec.protocol == "best-response":
        # These payoffs follow prevalence directly, so a tie must be much wider than the solver's error in that.
        rule = rule._replace(noise=TIE * spec.protection.cost or rule.noise)
    return eq.Parameters(epidemic_of(spec), rule, FREE, x=np.zeros(2 * len(CLASSES)), p=np.zeros(2))


def shares_of(unprotected: float) -> Shares:
    """One class's pair of shares."""
    return Shares.of(np.array([unprotected, 1 - unprotected]))


def starting_shares(spec: ProtectionSpec) -> list[Shares]:
    """Each class's shares on day 0. If nobody can protect in any phase, all are unprotected."""
    choosing = any(phase.spec.protection for phase in spec.phases())
    return [shares_of(share if choosing else 1.0) for share in spec.start.shares[: len(spec.layout())]]


def starting_state(spec: ProtectionSpec) -> State:
    start = spec.start
    return State(math.log(start.infected) if start.infected else LOG_ZERO, start.recovered, starting_shares(spec))


def thresholds(e: eq.Epidemic, z_I: float) -> Thresholds:
    """The two thresholds, when a share z_I of the infected is unprotected."""
    stakes = [e.loss * (1 - e.alpha) * b for b in eq.transmissions(e, z_I)]
    return Thresholds(*(e.cost / stake if stake > 0 else math.inf for stake in stakes))


def tolerances(rule: Rule, size: int) -> tuple[Array, Array]:
    """The solver's relative and absolute tolerances, by row of the state."""
    rtol = np.full(size, TOLERANCE)
    rtol[eq.LOG_INFECTED] = NO_TOLERANCE
    rtol[eq.INFECTIONS] = 100 * TOLERANCE
    atol = np.full(size, share_tolerance(rule, TOLERANCE))
    atol[eq.LOG_INFECTED] = TOLERANCE
    atol[eq.RECOVERED] = TOLERANCE / 100
    atol[eq.INFECTIONS] = NEGLIGIBLE_INFECTIONS
    return rtol, atol


def _for_solver(state: State, rule: Rule) -> Array:
    """The state as the solver holds it, with no infections counted yet."""
    shares = np.concatenate([each.for_solver(rule) for each in state.shares])
    return np.array([state.log_infected, state.recovered, *shares, 0.0])


def _solve(P: eq.Parameters, state: State, span: tuple[float, float], days: Array, guards: int = 0) -> Solution:
    """Integrate the mean field, to the end of the span or until one of the guards stops it."""
    start = _for_solver(state, P.rule)
    rtol, atol = tolerances(P.rule, start.size)
    problem = Problem(eq.SYSTEM, P, start, rtol, atol, watched=eq.PREVALENCE + 1, tallies=1, guards=guards)
    return solve(problem, *span, days)


def _stretch_of(solution: Solution, P: eq.Parameters, days: Array, may_slide: bool = False) -> _Stretch:
    """Read a solution. The share of a class that `may_slide` is not in the solver's state, and is worked out."""
    y = solution.final
    pairs = y[eq.SHARES : eq.INFECTIONS].reshape(-1, 2)
    names = CLASSES[: len(pairs)]
    rows = np.vstack([solution.samples, y])
    shares, gains = np.empty((2, len(CLASSES), len(rows)))
    eq.observe(rows, P, shares, gains)

    daily = rows[:-1]
    infected = np.exp(np.minimum(daily[:, eq.LOG_INFECTED], 0.0))
    columns = {"day": days[: len(daily)], "infected": infected, "incidence": np.maximum(daily[:, eq.INFECTIONS], 0.0)}
    if P.epidemic.siri:
        columns["recovered"] = np.clip(daily[:, eq.RECOVERED], 0.0, 1 - infected)
    columns |= {f"share:{name}:unprotected": column[:-1] for name, column in zip(names, shares, strict=False)}
    columns |= {f"advantage:{name}": column[:-1] for name, column in zip(names, gains, strict=False)}
    trajectory = trajectory_of(solution, columns, {"incidence": eq.INFECTIONS})

    if may_slide:
        final = [shares_of(share) for share in shares[: len(pairs), -1]]
    else:
        final = [Shares.from_solver(P.rule, pair) for pair in pairs]
    return _Stretch(trajectory, State(float(y[eq.LOG_INFECTED]), float(y[eq.RECOVERED]), final), solution.end)


def _best_replies(P: eq.Parameters, state: State) -> tuple[eq.Parameters, State]:
    """Put everyone on the best strategy, and set the switch that says how long it stays the best.

    On a threshold, where prevalence is heading decides which that is. If it heads back from both sides, the class
    slides along the threshold.
    """
    e = P.epidemic
    log_y = state.log_infected
    infected_shares = state.shares[CLASSES.index("infected")]
    z_I = float(e.infected_advantage > 0) if e.infected_advantage else float(infected_shares.values[0])
    # Each of these lists has an entry for the susceptible, and one for the recovered.
    levels = [math.log(level) if level else -math.inf for level in thresholds(e, z_I)]
    on_level = [abs(log_y - level) <= 3 * ON_SURFACE for level in levels]
    unprotected = [float(log_y < level) for level in levels]

    susceptible_slide, recovered_slide = on_level
    switch = FREE._replace(susceptible_slide=susceptible_slide, recovered_slide=recovered_slide)
    if any(on_level):
        log_y = levels[on_level.index(True)]
        z_S, z_R = unprotected
        least, most = eq.growth_range(P._replace(switch=switch), math.exp(log_y), state.recovered, z_S, z_I, z_R)
        if not least < 0 < most:  # prevalence leaves the threshold
            falls = float(least < 0)
            unprotected = [falls if on else share for on, share in zip(on_level, unprotected, strict=True)]
            switch = FREE
    if switch == FREE:
        low = max((level for level, share in zip(levels, unprotected, strict=True) if not share), default=-math.inf)
        high = min((level for level, share in zip(levels, unprotected, strict=True) if share), default=math.inf)
        switch = FREE._replace(low=low - ON_SURFACE, high=high + ON_SURFACE)

    z_S, z_R = unprotected
    shares = [shares_of(share) for share in (z_S, z_I, z_R)[: len(state.shares)]]
    return P._replace(switch=switch), State(log_y, state.recovered, shares)


def _switch_to_switch(
    P: eq.Parameters, state: State, span: tuple[float, float], days: Array
) -> tuple[Trajectory, State]:
    """Run a span under the instant protocol, one smooth stretch at a time."""
    t, end = span
    trajectories = []
    for _ in range(MOST_SWITCHES):
        guarded, state = _best_replies(P, state)
        solution = _solve(guarded, state, (t, end), days, guards=GUARDS)
        trajectory, state, t = _stretch_of(solution, guarded, days, may_slide=True)
        trajectories.append(trajectory)
        days = days[trajectory.columns["day"].size :]
        if t >= end:
            return joined(trajectories), state
    raise ComputationError(f"people switched {MOST_SWITCHES:,} times by day {t:.6g}. Use a fast replicator instead.")


def simulate(
    spec: ProtectionSpec, state: State, span: tuple[float, float], days: Array, chance: Randomness | None = None
) -> tuple[Trajectory, State]:
    """Run a span in which no key changes. Give its trajectory and the state at its end."""
    P = parameters(spec)
    instant = spec.protocol == "instant"
    if chance:
        P = P._replace(rule=in_plain_shares(P.rule))
        solution = solve_finite(FiniteParameters(P, instant), _for_solver(state, P.rule), span, days, chance)
    elif instant:
        return _switch_to_switch(P, state, span, days)
    else:
        solution = _solve(P, state, span, days)
    stretch = _stretch_of(solution, P, days)
    return stretch.trajectory, stretch.state


def behaviour_warnings(spec: ProtectionSpec, state: State) -> list[str]:
    """The protocol's warnings about each class's shares."""
    if not (spec.behaviour and spec.protection):
        return []
    return [
        warning
        for name, shares in zip(spec.layout(), state.shares, strict=True)
        for warning in spec.behaviour.warnings([f"unprotected, when {name}", f"protected, when {name}"], shares)
    ]


def run(spec: ProtectionSpec) -> Run[ProtectionSpec, Summary]:
    """Run the scenario once, phase by phase."""
    warnings = spec.warnings()
    chance = spec.chance()

    def advance(phase: Phase[ProtectionSpec], state: State, days: Array) -> tuple[Trajectory, State]:
        warnings.extend(dated(phase.begin, behaviour_warnings(phase.spec, state), warnings))
        return simulate(phase.spec, state, phase.span, days, chance)

    trajectory = follow(spec.phases(), starting_state(spec), advance)
    peak = math.exp(min(trajectory.peaks[eq.PREVALENCE], 0.0))
    return plain_run(spec, trajectory, peak, trajectory.peak_days[eq.PREVALENCE], warnings)
