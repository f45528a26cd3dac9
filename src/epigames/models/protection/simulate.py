"""Runs the `protection` equations: smoothly, or from switch to switch under the instant protocol."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, LOG_ZERO, Rule, Shares, in_plain_shares, share_tolerance
from epigames.engine.solve import TOLERANCE, Problem, solve
from epigames.engine.stochastic import Randomness
from epigames.errors import ComputationError
from epigames.models.protection import equations as eq
from epigames.models.protection.finite import FiniteParameters, solve_finite
from epigames.models.protection.keys import CLASSES, ByChoice, ProtectionSpec
from epigames.schema.fields import given
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, follow, joined, plain_run, trajectory_of
from epigames.simulation.summary import Run, Summary

FREE = eq.Switch(-1e300, 1e300, False, False)
ON_SURFACE = 1e-10  # in ln y: wide enough that round-off does not count as a crossing
MOST_SWITCHES = 100_000


class State(NamedTuple):
    log_infected: float
    recovered: float
    shares: list[Shares]  # (unprotected, protected) for each class


def _pair(rate: float | ByChoice | None) -> tuple[float, float]:
    return (rate.unprotected, rate.protected) if isinstance(rate, ByChoice) else (given(rate), given(rate))


def epidemic_of(spec: ProtectionSpec) -> eq.Epidemic:
    disease, keys = spec.disease, spec.protection
    stakes = (1.0, 0.0, 0.0, 0.0)
    if keys:
        stakes = keys.residual_risk, keys.cost, keys.loss, keys.infected_cost.protected - keys.infected_cost.unprotected
    rates = disease.recovery_rate, disease.waning_rate, *_pair(disease.transmission), *_pair(disease.reinfection)
    return eq.Epidemic(*rates, spec.siri, *stakes)


def parameters(spec: ProtectionSpec) -> eq.Parameters:
    rule = spec.behaviour.rule if spec.behaviour and spec.protection else FROZEN
    if spec.protection and spec.protocol == "best-response":
        # These payoffs follow prevalence directly, so a tie must be much wider than the solver's error in that.
        rule = rule._replace(noise=1e-6 * spec.protection.cost or rule.noise)
    return eq.Parameters(epidemic_of(spec), rule, FREE, np.zeros(6), np.zeros(2))


def shares_of(unprotected: float) -> Shares:
    return Shares.of(np.array([unprotected, 1 - unprotected]))


def starting_shares(spec: ProtectionSpec) -> list[Shares]:
    choosing = any(phase.spec.protection for phase in spec.phases())
    return [shares_of(share if choosing else 1.0) for share in spec.start.shares[: 2 + spec.siri]]


def starting_state(spec: ProtectionSpec) -> State:
    start = spec.start
    return State(math.log(start.infected) if start.infected else LOG_ZERO, start.recovered, starting_shares(spec))


def thresholds(e: eq.Epidemic, z_I: float) -> list[float]:
    """(y_int, ŷ_int): the prevalence above which the susceptible, and the recovered, do better by protecting."""
    stakes = [e.loss * (1 - e.alpha) * b for b in eq.transmissions(e, z_I)]
    return [e.cost / stake if stake > 0 else math.inf for stake in stakes]


def tolerances(rule: Rule, size: int) -> tuple[Array, Array]:
    rtol, atol = np.full(size, TOLERANCE), np.full(size, share_tolerance(rule, TOLERANCE))
    rtol[eq.LOG_INFECTED], atol[: eq.SHARES] = 1e-15, (TOLERANCE, TOLERANCE / 100)
    rtol[eq.INFECTIONS], atol[eq.INFECTIONS] = 100 * TOLERANCE, 1e-290
    return rtol, atol


def _advance(
    P: eq.Parameters, state: State, span: tuple[float, float], days: Array, guards: int = 0, solver: Any = None
) -> tuple[Trajectory, State, float]:
    z = np.concatenate([shares.for_solver(P.rule) for shares in state.shares])
    start = np.array([state.log_infected, state.recovered, *z, 0.0])
    posed = Problem(eq.SYSTEM, P, start, *tolerances(P.rule, start.size), eq.PREVALENCE + 1, 1, guards=guards)
    solution = solver(start, span, days) if solver else solve(posed, *span, days)
    rows, names = np.vstack([solution.samples, solution.final]), CLASSES[: len(state.shares)]
    shares, gains = np.empty((2, 3, len(rows)))
    eq.observe(rows, P, shares, gains)
    infected = np.exp(np.minimum(rows[:-1, eq.LOG_INFECTED], 0.0))
    columns = {
        "day": days[: len(infected)],
        "infected": infected,
        "incidence": np.maximum(rows[:-1, eq.INFECTIONS], 0.0),
        **({"recovered": np.clip(rows[:-1, eq.RECOVERED], 0.0, 1 - infected)} if P.epidemic.siri else {}),
        **{f"share:{name}:unprotected": column[:-1] for name, column in zip(names, shares, strict=False)},
        **{f"advantage:{name}": column[:-1] for name, column in zip(names, gains, strict=False)},
    }
    y = solution.final
    final = [Shares.from_solver(P.rule, pair) for pair in y[eq.SHARES : eq.INFECTIONS].reshape(-1, 2)]
    if guards:
        final = [shares_of(share) for share in shares[: len(final), -1]]
    trajectory = trajectory_of(solution, columns, {"incidence": eq.INFECTIONS})
    return trajectory, State(float(y[eq.LOG_INFECTED]), float(y[eq.RECOVERED]), final), solution.end


def _best_replies(P: eq.Parameters, state: State) -> tuple[eq.Parameters, State]:
    """Everyone takes the best strategy at once. On a threshold, where prevalence is heading decides which that is."""
    e, log_y = P.epidemic, state.log_infected
    z_I = float(e.infected_advantage > 0) if e.infected_advantage else float(state.shares[1].values[0])
    levels = [math.log(level) if level else -math.inf for level in thresholds(e, z_I)]
    on = [abs(log_y - level) <= 3 * ON_SURFACE for level in levels]
    z = [float(log_y < level) for level in levels]
    switch = FREE._replace(susceptible_slide=on[0], recovered_slide=on[1])
    if any(on):
        log_y = levels[on.index(True)]
        least, most = eq.growth_range(P._replace(switch=switch), math.exp(log_y), state.recovered, z[0], z_I, z[1])
        if not least < 0 < most:
            z, switch = [float(least < 0) if here else share for here, share in zip(on, z, strict=True)], FREE
    if switch == FREE:
        low = max((level for level, share in zip(levels, z, strict=True) if not share), default=-math.inf)
        high = min((level for level, share in zip(levels, z, strict=True) if share), default=math.inf)
        switch = FREE._replace(low=low - ON_SURFACE, high=high + ON_SURFACE)
    shares = [shares_of(share) for share in (z[0], z_I, z[1])[: len(state.shares)]]
    return P._replace(switch=switch), State(log_y, state.recovered, shares)


def simulate(
    spec: ProtectionSpec, state: State, span: tuple[float, float], days: Array, chance: Randomness | None = None
) -> tuple[Trajectory, State]:
    P, (t, end), trajectories = parameters(spec), span, []
    if chance:
        P = P._replace(rule=in_plain_shares(P.rule))
        stochastic = partial(solve_finite, FiniteParameters(P, spec.protocol == "instant"), chance=chance)
        return _advance(P, state, span, days, solver=stochastic)[:2]
    if spec.protocol != "instant":
        return _advance(P, state, span, days)[:2]
    for _ in range(MOST_SWITCHES):
        trajectory, state, t = _advance(*_best_replies(P, state), (t, end), days, guards=2)
        trajectories.append(trajectory)
        days = days[trajectory.columns["day"].size :]
        if t >= end:
            return joined(trajectories), state
    raise ComputationError(f"people switched {MOST_SWITCHES:,} times by day {t:.6g}. Use a fast replicator instead.")


def behaviour_warnings(spec: ProtectionSpec, state: State) -> list[str]:
    if not (spec.behaviour and spec.protection):
        return []
    return [
        warning
        for name, shares in zip(spec.layout(), state.shares, strict=True)
        for warning in spec.behaviour.warnings([f"unprotected, when {name}", f"protected, when {name}"], shares)
    ]


def run(spec: ProtectionSpec) -> Run[ProtectionSpec, Summary]:
    warnings, chance = spec.warnings(), spec.chance()

    def advance(phase: Phase[ProtectionSpec], state: State, days: Array) -> tuple[Trajectory, State]:
        warnings.extend(dated(phase.begin, behaviour_warnings(phase.spec, state), warnings))
        return simulate(phase.spec, state, phase.span, days, chance)

    trajectory = follow(spec.phases(), starting_state(spec), advance)
    peak = math.exp(min(trajectory.peaks[eq.PREVALENCE], 0.0))
    return plain_run(spec, trajectory, peak, trajectory.peak_days[eq.PREVALENCE], warnings)
