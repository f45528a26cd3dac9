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
from epigames.simulation.summary import Columns
from epigames.wording import number, percent

NO_MECHANISM = eq.Mechanism(target=0.0, weight=0.0, gain=1.0, damping=0.0, scaled=False, gradient=False)


class State(NamedTuple):
    """Where a stretch of a run starts."""

    log_infected: float
    recovered: float
    shares: Shares
    q: float = 0.0

    @classmethod
    def from_solver(cls, rule: Rule, y: Array) -> "State":
        shares = Shares.from_solver(rule, y[eq.SHARES : INFECTIONS])
        return cls(float(y[eq.LOG_INFECTED]), float(y[eq.RECOVERED]), shares, float(y[eq.Q]))

    def for_solver(self, rule: Rule) -> Array:
        """The solver's state, with its running totals at zero."""
        return np.array([self.log_infected, self.recovered, self.q, *self.shares.for_solver(rule), 0.0, 0.0])

    def restarted(self) -> "State":
        return self._replace(q=0.0)


def epidemic_of(disease: SirsDisease) -> eq.Epidemic:
    omega = disease.waning_rate + disease.birth_rate
    return eq.Epidemic(disease.recovery_rate, disease.disease_death_rate, disease.exit_rate, omega)


def endemic_level(e: eq.Epidemic, B: float) -> eq.Endemic:
    """The endemic levels at any transmission: zero where the disease does not persist."""
    return eq.endemic(e, B) if eq.is_endemic(e, B) else eq.Endemic(0.0, 0.0)


def starting_state(spec: SirsSpec) -> State:
    start = spec.start
    shares = Shares.of(np.array(start.shares))
    B = float(spec.frontier.transmission @ shares.values)
    log_infected, recovered = starting_levels(epidemic_of(spec.disease), B, start.infected, start.recovered)
    return State(log_infected, recovered, shares)


def starting_levels(e: eq.Epidemic, B: float, given_I: float | None, given_R: float | None) -> tuple[float, float]:
    """ln I and R at the start. What is not given is at its endemic level."""
    level = endemic_level(e, B)
    infected = given_I or level.infected
    recovered = level.recovered if given_R is None else given_R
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
    """The parameters of a run whose planner is right about the rates. Without `phis`, every φ is the rule's."""
    strategies = offer.offset.size
    if phis is None:
        phis = np.tile(phi_row(rule), (strategies, 1))
    truth = TrueRates(e, offer.transmission, cost_error=0 * offer.offset)
    x, p, r = np.zeros((3, strategies))
    return eq.Parameters(e, mechanism, offer, rule, phis, truth, x, p, r)


def problem(P: eq.Parameters, state: State, tolerance: float, trial: bool) -> Problem:
    """What the solver needs to run from a state."""
    start = state.for_solver(P.rule)
    rtol, atol = tolerances(start.size, tolerance, eq.LOG_INFECTED, slice(eq.Q, eq.SHARES), [P.rule], P.offer, trial)
    return Problem(eq.SYSTEM, P, start, rtol, atol, watched=PREVALENCE + 1, tallies=len(TALLIES))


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
    """The trajectory over a span of time, and the state at its end. `names` are the strategies'.

    With `chance` the population is finite. A `budget` of steps marks a quick trial, whose incidence is of no interest.
    """
    if chance:
        P = P._replace(rule=in_plain_shares(P.rule))
        solution = solve_finite(P, state.for_solver(P.rule), span, days, chance)
        P = P._replace(mechanism=NO_MECHANISM)  # L means nothing here
    else:
        solution = solve(problem(P, state, tolerance, trial=budget is not None), *span, days, budget)
    columns = _columns(P, names, days, solution.samples)
    return trajectory_of(solution, columns, TALLIES), State.from_solver(P.rule, solution.final)


def _columns(P: eq.Parameters, names: Sequence[str], days: Array, rows: Array) -> Columns:
    """The named columns of the solver's states on these days."""
    shares, rewards = np.empty((2, days.size, len(names)))
    spend, lyapunov = np.empty((2, days.size))
    eq.observe(rows, P, shares, rewards, spend, lyapunov)
    return {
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


def misses_of(trajectory: Trajectory, names: Sequence[str], infected: float, shares: Array) -> Array:
    """The distance of each row from a target with this prevalence and these shares."""
    mix = np.column_stack([trajectory.columns[f"share:{name}"] for name in names])
    return miss(trajectory.columns["infected"], mix, infected, shares)
