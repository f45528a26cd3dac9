"""Many `sirs` runs at once: without a policy, each with a policy of its own, or all under one design.

In the spec of a batch, each number that differs between its runs is a column with a row for each.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array, Mask
from epigames.behaviour.protocols import Rule, Shares, dot
from epigames.control.frontier import Frontier
from epigames.control.keys import Operation
from epigames.control.lyapunov import rewards
from epigames.control.lyapunov.closed_loop import INFECTIONS, PREVALENCE, SWING, TALLIES, TrueRates, tolerances
from epigames.control.lyapunov.reviews import FixedDesign
from epigames.control.lyapunov.rewards import Offer, fill_payoffs, fill_rewards, storage_term
from epigames.control.lyapunov.sampling import Reviews, Steered, advance_reviewed
from epigames.control.lyapunov.settling import BAND
from epigames.engine.batch import BatchState, Problems, for_each, side_by_side
from epigames.engine.jit import compiled, kernel
from epigames.engine.lane_arrays import in_lanes
from epigames.engine.solve import TOLERANCE
from epigames.errors import InputError
from epigames.models.batch import PLANNER_COLUMNS, fits_lanes, own_offer, planner_columns, under_design
from epigames.models.sirs.bound import CELLS, GAP, LevelSet, Start, peak_by_cells
from epigames.models.sirs.equations import (
    LOG_INFECTED,
    RECOVERED,
    SHARES,
    Epidemic,
    Mechanism,
    Parameters,
    Q,
    as_reported,
    derivative,
    is_endemic,
    slope_at,
    watch,
)
from epigames.models.sirs.keys import SirsPolicy, SirsSpec
from epigames.models.sirs.simulate import NO_MECHANISM, State, endemic_level, epidemic_of, starting_levels
from epigames.schema.fields import given
from epigames.simulation.batch import Batch, Batcher, Wanted, solved

# Times a single run's tolerance. Under a policy, prevalence then stays within 1e-6.
LOOSER_Q = 200.0
LOOSER_SHARES = 1.5
LOOSER = 10.0  # for the rest of the state
ABSENT = -1.0  # stands for a `start.recovered` that is not given
COLUMNS = (
    *PLANNER_COLUMNS,
    *(f"policy.{key}" for key in ("budget", "weight", "gain", "damping", "penalty")),
    "start.recovered",
)


# The reviews of `advance_reviewed`


@kernel
def _see(design: Parameters, y: Array, fraction: float, errors: Array, slopes: Array) -> None:
    """Fill the slope ∂𝒮/∂B that the data shows."""
    log_I, R = as_reported(y[LOG_INFECTED], y[RECOVERED], fraction, errors[0])
    B = dot(design.offer.transmission, y[SHARES:INFECTIONS])
    slopes[0] = slope_at(design.epidemic, design.mechanism, log_I, R, B)


@kernel
def _pay(design: Parameters, q: Array, rewards: Array) -> None:
    """Fill the rewards at this q."""
    fill_payoffs(design.offer, q[0], design.p)
    fill_rewards(design.offer, design.p, rewards)


@compiled
def _advance(steered: Steered, state: BatchState, batch: int) -> None:
    advance_reviewed(derivative, watch, _see, _pay, in_lanes(steered, batch), in_lanes(state, batch))


# Each run's guarantee


@compiled
def _fill_guarantees(numbers: Array, lists: Array, protocol: int, scaled: bool, lefts: Array, out: Array) -> None:
    """Fill each run's bound. `numbers` is by run and number, and `lists` by run, list and strategy."""
    for run in range(out.size):
        gamma, delta, sigma, omega, target, weight, gain, damping, sensitivity, max_rate, log_I, R = numbers[run]
        beta, offset, x = lists[run, 0], lists[run, 1], lists[run, 2]
        # The storage term reads neither the noise nor the costs.
        rule = Rule(protocol, sensitivity, max_rate, noise=1.0, exploration=0.0, logs=False, own=0)
        offer = Offer(beta, beta, offset, subsidy_only=False)
        storage = storage_term(offer, rule, None, x, offset, gain, damping)
        e = Epidemic(gamma, delta, sigma, omega)
        m = Mechanism(target, weight, gain, damping, scaled, gradient=True, simplified=False)
        level_set = LevelSet(Start(log_I, R, dot(beta, x)), storage, min(beta), max(beta))
        out[run] = peak_by_cells(e, m, level_set, GAP, lefts)


def _guarantees(P: Parameters, start: Array, covered: Mask) -> Array:
    """The guaranteed peak of each run that Theorem A covers, and NaN for the others."""

    def of_covered(*parts: Any) -> Array:
        table = side_by_side(*parts)
        return np.broadcast_to(table, (covered.size, table.shape[1]))[covered]

    m = P.mechanism
    levels = start[:, [LOG_INFECTED, RECOVERED]]
    numbers = of_covered(
        *P.epidemic, m.target, m.weight, m.gain, m.damping, P.rule.sensitivity, P.rule.max_rate, levels
    )
    lists = of_covered(P.offer.transmission, P.offer.offset, start[:, SHARES:INFECTIONS]).reshape(-1, 3, P.x.size)
    found = np.empty(len(numbers))
    _fill_guarantees(numbers, lists, P.rule.protocol, m.scaled, np.empty((2, 128 * CELLS)), found)
    bounds = np.full(covered.size, np.nan)
    bounds[covered] = np.minimum(found, 1.0)
    return bounds


# The three kinds of batch


class _Setup(NamedTuple):
    """What the runs of a batch simulate, and what they are held against. Any number may be a column."""

    simulated: Parameters
    design: Parameters  # that the reviews consult
    start: Array  # NaN for a run that must go alone
    operation: Operation | None = None  # the keys of the reviews, if there are any
    target_infected: Any = 0.0
    target_shares: Array = np.empty(0)
    bounds: Array | None = None  # of runs that each have a guarantee of their own


def _without_policy(spec: SirsSpec) -> _Setup:
    """Runs that pay the scenario's own rewards."""
    e = epidemic_of(spec.disease)
    offer = own_offer(spec.strategies, spec.per_r0, spec.disease.unreduced(spec.per_r0))
    cost_error, x, p, r = np.zeros((4, len(spec.strategies)))
    truth = TrueRates(e, offer.transmission, cost_error)
    P = Parameters(e, NO_MECHANISM, offer, spec.behaviour.rule, phis=None, truth=truth, x=x, p=p, r=r)
    return _Setup(P, P, _start(spec, e, offer.transmission))


def _start(spec: SirsSpec, e: Epidemic, transmission: Array) -> Array:
    """The solver's state for each run. It is NaN for a run that cannot start, which is left to say why alone."""
    shares = Shares.of(np.array(spec.start.shares))

    def levels(infected: float, recovered: float, B: float, *rates: float) -> tuple[float, float]:
        try:
            return starting_levels(Epidemic(*rates), B, infected, None if recovered == ABSENT else recovered)
        except InputError:
            return math.nan, math.nan

    B = (transmission * shares.values).sum(axis=1, keepdims=True)
    found = for_each(levels, given(spec.start.infected), given(spec.start.recovered, ABSENT), B, *e)
    q = 0.0
    return side_by_side(found, q, shares.for_solver(spec.behaviour.rule), np.zeros(len(TALLIES)))


def _under_one_design(spec: SirsSpec, unsteered: _Setup, fixed: FixedDesign[State, Parameters]) -> _Setup:
    """The runs of a stress test, which all keep the same design."""
    believed, stage = fixed.stages[0]
    own = unsteered.simulated
    design = fixed.plant_of(believed).steering(stage).parameters._replace(phis=None, rule=own.rule)
    simulated, operation, start = under_design(spec, own, design, unsteered.start)
    return _Setup(simulated, design, start, operation, stage.target.infected, np.array(stage.target.shares))


def _each_designed(spec: SirsSpec, unsteered: _Setup, policy: SirsPolicy, runs: int) -> _Setup:
    """Runs that each have their own target and guarantee. One goes alone unless Theorem A covers its every mix."""
    own = unsteered.simulated
    e = own.epidemic
    names = tuple(spec.layout())
    n = len(names)

    def aim(budget: float, penalty: float, *strategies: float) -> list[float]:
        frontier = Frontier(names, transmission=np.array(strategies[:n]), extra_cost=np.array(strategies[n:]))
        shares = frontier.best_mix(budget)
        penalty = penalty or rewards.default_penalty([frontier], [shares])
        enough = not rewards.is_single(frontier, shares) or penalty >= rewards.least_penalty(frontier, shares)
        return [frontier.transmission_of(shares), enough, *shares, *frontier.offset(shares, budget, penalty)]

    aims = for_each(aim, policy.budget, given(policy.penalty), own.offer.transmission, own.offer.extra_cost)
    target, penalty_enough, shares, offset = np.split(aims, [1, 2, 2 + n], axis=1)
    infected = for_each(lambda B, *rates: [endemic_level(Epidemic(*rates), B).infected], target, *e)
    settings: tuple[Any, Any, Any, Any] = (target, policy.weight, policy.fixed_gain, policy.fixed_damping)
    mechanism = Mechanism(*settings, scaled=policy.lyapunov == "scaled", gradient=True)
    offer = own.offer._replace(offset=offset, subsidy_only=policy.rewards == "subsidy-only")
    P = own._replace(mechanism=mechanism, offer=offer)

    persists = is_endemic(e, offer.transmission.min(axis=1, keepdims=True))
    few_deaths = e.delta < np.minimum(e.omega, e.gamma)
    converges = (penalty_enough > 0) | (mechanism.damping > 0)
    can_start = np.isfinite(unsteered.start[:, LOG_INFECTED])
    covered = np.broadcast_to(np.ravel(persists & few_deaths & converges) & can_start, runs)
    start = np.where(covered[:, None], unsteered.start, np.nan)
    return _Setup(P, own, start, None, infected, shares, bounds=_guarantees(P, unsteered.start, covered))


# Running them


def _takes(spec: SirsSpec, fixed: FixedDesign[State, Parameters] | None) -> bool:
    """Whether such runs can go side by side. Those that each need a search for their design cannot."""
    policy = None if fixed else spec.policy
    if policy and (policy.weight is None or policy.is_tuned or policy.simplified or spec.behaviour.exploration):
        return False
    return fits_lanes(spec, fixed, populations=1)


def _problems(spec: SirsSpec, setup: _Setup) -> Problems:
    P = setup.simulated
    # A run has settled once it stays in this box round its target. R and q are free.
    with np.errstate(divide="ignore"):
        low = side_by_side(np.log(setup.target_infected * (1 - BAND)), -np.inf, -np.inf, setup.target_shares - BAND)
        high = side_by_side(np.log(setup.target_infected * (1 + BAND)), np.inf, np.inf, setup.target_shares + BAND)
    size = setup.start.shape[1]
    rtol, atol = tolerances(size, TOLERANCE, LOG_INFECTED, slice(Q, SHARES), [P.rule], P.offer, trial=False)
    looser = np.ones(size)
    if spec.policy:
        looser[:] = LOOSER
        looser[Q] = LOOSER_Q
        looser[SHARES:INFECTIONS] = LOOSER_SHARES
    return Problems(
        _advance,
        Steered(P, setup.design, Reviews.of(setup.operation, spec.days, setup.design.mechanism.damping)),
        setup.start,
        looser * rtol,
        looser * atol,
        watched=[quantity != SWING for quantity in range(PREVALENCE + 1)],  # only tuning needs the swing
        box=(low, high),
        effort=P.mechanism.gain * P.rule.sensitivity * (P.mechanism.weight**2 + 1),
    )


def _run(spec: SirsSpec, fixed: FixedDesign[State, Parameters] | None, wanted: Wanted) -> Batch:
    setup = _without_policy(spec)
    if fixed:
        setup = _under_one_design(spec, setup, fixed)
    elif spec.policy:
        setup = _each_designed(spec, setup, spec.policy, runs=wanted.keep.size)
    infected_at_first = np.exp(setup.start[:, LOG_INFECTED])
    batch, solutions = solved(_problems(spec, setup), spec.days, wanted, infected_at_first, np.exp)

    columns = dict(batch.columns)
    if setup.bounds is not None:
        columns["target.infected"] = setup.target_infected
        columns["guarantee.peak_infected"] = setup.bounds
        columns |= {f"policy.{key}": getattr(setup.simulated.mechanism, key) for key in ("weight", "gain", "damping")}
    columns |= planner_columns(spec, solutions, np.ravel(setup.target_infected) > 0)
    # A run that crosses its guarantee is done again alone, at the full tolerance.
    within_bound = columns["outcome.peak_infected"] <= (np.inf if setup.bounds is None else setup.bounds)
    return Batch(batch.done & within_bound, columns, batch.curves)


BATCHER = Batcher(COLUMNS, _takes, _run)
