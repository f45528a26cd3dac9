"""Many `sirs` runs at once: without a policy, each with a policy of its own, or all under one design."""

import math
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, Shares, dot
from epigames.control.frontier import Frontier
from epigames.control.lyapunov import rewards
from epigames.control.lyapunov.closed_loop import INFECTIONS, TrueRates, tolerances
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
from epigames.models.sirs.bound import CELLS, GAP, peak_by_cells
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

# Times a single run's tolerance, for q, the shares and the rest. Under a policy, prevalence then stays within 1e-6.
LOOSER_Q, LOOSER_SHARES, LOOSER = 200.0, 1.5, 10.0
COLUMNS = (
    *PLANNER_COLUMNS,
    *(f"policy.{key}" for key in ("budget", "weight", "gain", "damping", "penalty")),
    "start.recovered",
)


@kernel
def _see(design: Parameters, y: Array, fraction: float, errors: Array, slopes: Array) -> None:
    log_I, R = as_reported(y[LOG_INFECTED], y[RECOVERED], fraction, errors[0])
    B = dot(design.offer.transmission, y[SHARES:INFECTIONS])
    slopes[0] = slope_at(design.epidemic, design.mechanism, log_I, R, B)


@kernel
def _pay(design: Parameters, q: Array, rewards: Array) -> None:
    fill_payoffs(design.offer, q[0], design.p)
    fill_rewards(design.offer, design.p, rewards)


@compiled
def _advance(steered: Steered, state: BatchState, batch: int) -> None:
    advance_reviewed(derivative, watch, _see, _pay, in_lanes(steered, batch), in_lanes(state, batch))


@compiled
def _fill_guarantees(numbers: Array, lists: Array, protocol: int, scaled: bool, lefts: Array, out: Array) -> None:
    for run in range(out.size):
        v, beta, offset, x = numbers[run], lists[run, 0], lists[run, 1], lists[run, 2]
        e, m = Epidemic(v[0], v[1], v[2], v[3]), Mechanism(v[4], v[5], v[6], v[7], scaled, True, False)
        rule, offer = Rule(protocol, v[8], v[9], 1.0, 0.0, False, 0), Offer(beta, beta, offset, False)
        storage = storage_term(offer, rule, None, x, offset, m.gain, m.damping)
        out[run] = peak_by_cells(e, m, (v[10], v[11], dot(beta, x)), storage, min(beta), max(beta), GAP, lefts)


def _guarantees(P: Parameters, start: Array, covered: Any) -> Array:
    numbers = side_by_side(*P.epidemic, *P.mechanism[:4], P.rule.sensitivity, P.rule.max_rate, start[:, :Q])
    lists = side_by_side(P.offer.transmission, P.offer.offset, start[:, SHARES:INFECTIONS])
    numbers, lists = (np.broadcast_to(table, (covered.size, table.shape[1]))[covered] for table in (numbers, lists))
    bounds, found, lefts = np.full(covered.size, np.nan), np.empty(len(numbers)), np.empty((2, 128 * CELLS))
    _fill_guarantees(numbers, lists.reshape(-1, 3, P.x.size), P.rule.protocol, P.mechanism.scaled, lefts, found)
    bounds[covered] = np.minimum(found, 1.0)
    return bounds


def _start(spec: SirsSpec, e: Epidemic, transmission: Array) -> Array:
    """NaN for a run that cannot start, and is left to say why."""
    shares = Shares.of(np.array(spec.start.shares))

    def levels(infected: float, recovered: float, B: float, *rates: float) -> tuple[float, float]:
        try:
            return starting_levels(Epidemic(*rates), B, infected, None if recovered < 0 else recovered)
        except InputError:
            return math.nan, math.nan

    B = (transmission * shares.values).sum(axis=1, keepdims=True)
    found = for_each(levels, given(spec.start.infected), given(spec.start.recovered, -1.0), B, *e)
    return side_by_side(found, 0.0, shares.for_solver(spec.behaviour.rule), 0.0, 0.0)


def _designed(P: Parameters, policy: SirsPolicy, names: tuple[str, ...]) -> tuple[Parameters, Array, Array, Any]:
    """With each run's mechanism. Also its target's prevalence and shares, and whether Theorem A covers every mix."""
    n, e = len(names), P.epidemic

    def aim(budget: float, penalty: float, *strategies: float) -> list[float]:
        frontier = Frontier(names, np.array(strategies[:n]), np.array(strategies[n:]))
        shares = frontier.best_mix(budget)
        penalty = penalty or rewards.default_penalty([frontier], [shares])
        enough = not rewards.is_single(frontier, shares) or penalty >= rewards.least_penalty(frontier, shares)
        return [frontier.transmission_of(shares), enough, *shares, *frontier.offset(shares, budget, penalty)]

    aims = for_each(aim, policy.budget, given(policy.penalty), P.offer.transmission, P.offer.extra_cost)
    target, enough, shares, offset = np.split(aims, [1, 2, 2 + n], axis=1)
    tuning = policy.weight, policy.fixed_gain, policy.fixed_damping
    mechanism = Mechanism(target, *tuning, policy.lyapunov == "scaled", True)  # type: ignore[arg-type]
    offer = P.offer._replace(offset=offset, subsidy_only=policy.rewards == "subsidy-only")
    infected = for_each(lambda B, *rates: endemic_level(Epidemic(*rates), B)[:1], target, *e)
    covered = is_endemic(e, P.offer.transmission.min(axis=1, keepdims=True)) & (e.delta < np.minimum(e.omega, e.gamma))
    return P._replace(mechanism=mechanism, offer=offer), infected, shares, covered & (enough + mechanism.damping > 0)


def _paying(spec: SirsSpec) -> Parameters:
    """The scenario's own rewards."""
    e, offer = epidemic_of(spec.disease), own_offer(spec.strategies, spec.per_r0, spec.disease.unreduced(spec.per_r0))
    zeros = np.zeros((4, len(spec.strategies)))
    truth = TrueRates(e, offer.transmission, zeros[0])
    return Parameters(e, NO_MECHANISM, offer, spec.behaviour.rule, None, truth, *zeros[1:])


def _takes(spec: SirsSpec, fixed: FixedDesign[State, Parameters] | None) -> bool:
    policy = None if fixed else spec.policy
    if policy and (policy.weight is None or policy.is_tuned or policy.simplified or spec.behaviour.exploration):
        return False
    return fits_lanes(spec, fixed, 1)


def _run(spec: SirsSpec, fixed: FixedDesign[State, Parameters] | None, wanted: Wanted) -> Batch:
    P = design = _paying(spec)
    start, keys, columns = _start(spec, P.epidemic, P.offer.transmission), None, dict[str, Any]()
    infected: Any = 0.0
    shares, bounds = np.empty(0), np.full(1, np.inf)
    if fixed:
        believed, stage = fixed.stages[0]
        design = fixed.plant_of(believed).steering(stage).parameters._replace(phis=None, rule=P.rule)
        infected, shares = stage.target.infected, np.array(stage.target.shares)
        P, keys, start = under_design(spec, P, design, start)
    elif spec.policy:
        P, infected, shares, covered = _designed(P, spec.policy, tuple(spec.layout()))
        covered = np.broadcast_to(np.ravel(covered) & np.isfinite(start[:, 0]), wanted.keep.size)
        bounds, start = _guarantees(P, start, covered), np.where(covered[:, None], start, np.nan)
        tuning = {f"policy.{key}": getattr(P.mechanism, key) for key in ("weight", "gain", "damping")}
        columns = {"target.infected": infected, "guarantee.peak_infected": bounds, **tuning}
    with np.errstate(divide="ignore"):
        low = side_by_side(np.log(infected * (1 - BAND)), -np.inf, -np.inf, shares - BAND)
        high = side_by_side(np.log(infected * (1 + BAND)), np.inf, np.inf, shares + BAND)
    rtol, atol = tolerances(start.shape[1], TOLERANCE, LOG_INFECTED, slice(Q, SHARES), [P.rule], P.offer, trial=False)
    looser, m = np.ones(rtol.size), P.mechanism
    if spec.policy:
        looser[:], looser[Q], looser[SHARES:INFECTIONS] = LOOSER, LOOSER_Q, LOOSER_SHARES
    problems = Problems(
        _advance,
        Steered(P, design, Reviews.of(keys, spec.days, design.mechanism.damping)),
        start,
        looser * rtol,
        looser * atol,
        watched=[True, True, False, True],  # only tuning needs the swing
        box=(low, high),
        effort=m.gain * P.rule.sensitivity * (m.weight**2 + 1),
    )
    batch, found = solved(problems, spec.days, wanted, np.exp(start[:, LOG_INFECTED]), np.exp)
    columns |= planner_columns(spec, found, np.ravel(infected) > 0)
    return Batch(batch.done & (batch.columns["outcome.peak_infected"] <= bounds), batch.columns | columns, batch.curves)


BATCHER = Batcher(COLUMNS, _takes, _run)
