"""Runs the `sirs` equations over one phase, from a state to named columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, Shares, in_plain_shares, phi_row
from epigames.control.lyapunov.closed_loop import INFECTIONS, PREVALENCE, SPENT, TALLIES, TrueRates, tolerances
from epigames.control.lyapunov.rewards import Offer
from epigames.control.lyapunov.settling import miss
from epigames.engine.solve import TOLERANCE, Problem, solve
from epigames.engine.stochastic import Randomness
from epigames.errors import InputError
from epigames.models.sirs import equations as eq
from epigames.models.sirs.finite import solve_finite
from epigames.models.sirs.keys import SirsDisease, SirsSpec
from epigames.simulation.phases import Trajectory, trajectory_of
from epigames.wording import number, percent

NO_MECHANISM = eq.Mechanism(target=0.0, weight=0.0, gain=1.0, damping=0.0, scaled=False, gradient=False)


class State(NamedTuple):
    """Where a stretch of a run starts."""

    log_infected: float
    recovered: float
    shares: Shares
    q: float = 0.0


def epidemic_of(disease: SirsDisease) -> eq.Epidemic:
    omega = disease.waning_rate + disease.birth_rate
    return eq.Epidemic(disease.recovery_rate, disease.disease_death_rate, disease.exit_rate, omega)


def endemic_level(e: eq.Epidemic, B: float) -> tuple[float, float]:
    return eq.endemic(e, B) if eq.is_endemic(e, B) else (0.0, 0.0)


def starting_state(spec: SirsSpec) -> State:
    start, shares = spec.start, Shares.of(np.array(spec.start.shares))
    B = float(spec.frontier.transmission @ shares.values)
    return State(*starting_levels(epidemic_of(spec.disease), B, start.infected, start.recovered), shares)


def starting_levels(e: eq.Epidemic, B: float, given_I: float | None, given_R: float | None) -> tuple[float, float]:
    """(ln I, R). What is not given is at its endemic level."""
    level = endemic_level(e, B)
    infected, recovered = given_I or level[0], level[1] if given_R is None else given_R
    if infected == 0:
        why = f"R0 is {number(B / e.sigma)} at the starting shares" if e.omega else "immunity never ends"
        raise InputError(
            f"start.infected is missing: {why}, so there is no endemic level to start from. Add it, such as 0.001."
        )
    if infected + recovered > 1 + 1e-12:
        absent = "infected" if given_I is None else "recovered"
        raise InputError(
            f"start.{absent} is missing: at its endemic level, {percent(infected)} infected and {percent(recovered)} "
            "recovered make more than everyone. Give both."
        )
    return math.log(infected), recovered


def parameters(
    e: eq.Epidemic, mechanism: eq.Mechanism, offer: Offer, rule: Rule, phis: Array | None = None
) -> eq.Parameters:
    n, truth = offer.offset.size, TrueRates(e, offer.transmission, 0 * offer.offset)
    phis = np.tile(phi_row(rule), (n, 1)) if phis is None else phis
    return eq.Parameters(e, mechanism, offer, rule, phis, truth, *np.zeros((3, n)))


def problem(P: eq.Parameters, state: State, tolerance: float, trial: bool) -> Problem:
    start = np.array([state.log_infected, state.recovered, state.q, *state.shares.for_solver(P.rule), 0.0, 0.0])
    rtol, atol = tolerances(start.size, tolerance, eq.LOG_INFECTED, slice(eq.Q, eq.SHARES), [P.rule], P.offer, trial)
    return Problem(eq.SYSTEM, P, start, rtol, atol, watched=PREVALENCE + 1, tallies=2)


def simulate(
    P: eq.Parameters,
    names: Sequence[str],
    state: State,
    span: tuple[float, float],
    days: Array,
    chance: Randomness | None = None,
    tolerance: float = TOLERANCE,
    budget: int | None = None,
) -> tuple[Trajectory, State]:
    """A `budget` of steps marks a quick trial, whose incidence is of no interest."""
    if chance:
        P = P._replace(rule=in_plain_shares(P.rule))
        solution = solve_finite(P, problem(P, state, tolerance, trial=False).start, span, days, chance)
        P = P._replace(mechanism=NO_MECHANISM)  # L means nothing here
    else:
        solution = solve(problem(P, state, tolerance, trial=budget is not None), *span, days, budget)
    rows, y = solution.samples, solution.final
    (shares, rewards), (spend, lyapunov) = np.empty((2, days.size, len(names))), np.empty((2, days.size))
    eq.observe(rows, P, shares, rewards, spend, lyapunov)
    columns = {
        "day": days,
        "infected": np.exp(rows[:, eq.LOG_INFECTED]),
        "incidence": np.maximum(rows[:, INFECTIONS], 0.0),
        "recovered": np.maximum(rows[:, eq.RECOVERED], 0.0),
        **{f"share:{name}": column for name, column in zip(names, shares.T, strict=True)},
        **{f"reward:{name}": column for name, column in zip(names, rewards.T, strict=True)},
        "spend": spend,
        "lyapunov": lyapunov,
        "q": rows[:, eq.Q],
        "spent": rows[:, SPENT],
    }
    mix = Shares.from_solver(P.rule, y[eq.SHARES : INFECTIONS])
    final = State(float(y[eq.LOG_INFECTED]), float(y[eq.RECOVERED]), mix, float(y[eq.Q]))
    return trajectory_of(solution, columns, TALLIES), final


def misses_of(trajectory: Trajectory, names: Sequence[str], infected: float, shares: Array) -> Array:
    mix = np.column_stack([trajectory.columns[f"share:{name}"] for name in names])
    return miss(trajectory.columns["infected"], mix, infected, shares)
