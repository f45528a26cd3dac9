"""Many `groups` runs at once: without a policy, or all under one design."""

import math
from typing import Any, cast

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares
from epigames.control.lyapunov.closed_loop import PREVALENCE, TrueRates
from epigames.control.lyapunov.reviews import FixedDesign
from epigames.control.lyapunov.rewards import Offer, fill_payoffs, fill_rewards
from epigames.control.lyapunov.sampling import Reviews, Steered, advance_reviewed
from epigames.control.lyapunov.settling import BAND
from epigames.engine.batch import BatchState, Problems, for_each, side_by_side, solve_batches
from epigames.engine.jit import compiled, kernel
from epigames.engine.lane_arrays import in_lanes
from epigames.engine.lanes import where
from epigames.engine.linear import SMALL, for_all_runs, padded
from epigames.engine.solve import TOLERANCE
from epigames.errors import ComputationError
from epigames.models.batch import (
    PLANNER_COLUMNS,
    STRATEGY_COLUMNS,
    fits_lanes,
    own_offer,
    planner_columns,
    under_design,
)
from epigames.models.groups.endemic import SCARCE, Epidemic, Scratch, forget, level_and_slope
from epigames.models.groups.equations import (
    SCALE,
    Buffers,
    Mechanism,
    Parameters,
    derivative,
    offer_to,
    potential,
    unpack,
    watch,
)
from epigames.models.groups.keys import Group, GroupsSpec
from epigames.models.groups.population import epidemic_of, people_and_payers
from epigames.models.groups.simulate import State, tolerances_from
from epigames.schema.fields import given
from epigames.simulation.batch import Batch, Batcher, Wanted

MOST_GROUPS = 40  # in lanes, every solve inverts its matrix. So where the mechanism runs all the time, only SMALL pays
COLUMNS = (*PLANNER_COLUMNS, *(f"groups.*.{key}" for key in (*STRATEGY_COLUMNS, "start.infected")))


@kernel
def _see(design: Parameters, y: Array, fraction: float, errors: Array, slopes: Array) -> None:
    """A run in which the disease would not persist at the shares seen gets NaN, and so goes alone."""
    unpack(y, design, False)
    at, level = design.at, design.scratch.level
    for l in range(slopes.size):
        at.I[l] *= fraction * math.exp(errors[l])
        at.log_I[l] = math.log(at.I[l])
    potential(design, True)
    for l in range(slopes.size):
        slopes[l] = (
            where(level[l] > SCARCE, at.slope[l], math.nan) if design.edges[l + 1] - design.edges[l] > 1 else 0.0
        )


@kernel
def _pay(design: Parameters, q: Array, rewards: Array) -> None:
    for l in range(q.size):
        first, last = design.edges[l], design.edges[l + 1]
        offer, p = offer_to(design.offer, first, last), design.at.p[first:last]
        fill_payoffs(offer, q[l], p)
        fill_rewards(offer, p, rewards[first:last])


@compiled
def _advance(tables: Steered, state: BatchState, batch: int) -> None:
    steered = in_lanes(tables, batch)
    forget(steered.simulated.scratch)
    forget(steered.design.scratch)
    advance_reviewed(derivative, watch, _see, _pay, steered, in_lanes(state, batch))


def _paying(spec: GroupsSpec, members: list[Group]) -> Parameters:
    """The scenario's own rewards."""
    per_r0, n, e = spec.per_r0, len(members), epidemic_of(spec, for_all_runs)
    offers = [own_offer(group.strategies, per_r0, spec.disease.unreduced(per_r0)) for group in members]
    beta, cost, offset = (side_by_side(*(offer[part] for offer in offers)) for part in range(3))
    edges = np.cumsum([0, *(len(group.strategies) for group in members)], dtype=np.int64)
    return Parameters(
        e,
        Mechanism.idle(n),
        Offer(beta, cost, offset, False),
        cast(Any, spec.behaviour.rule),
        cast(Any, None),
        TrueRates(e, beta, np.zeros(edges[-1])),
        edges,
        *people_and_payers(spec),
        Buffers.of_size(n, edges[-1], for_all_runs),
        Scratch.of_size(n, for_all_runs),
    )


def _start(spec: GroupsSpec, members: list[Group], P: Parameters) -> Array:
    """NaN for a run that cannot start, and is left to say why."""
    n, shares, contacts = len(members), [Shares.of(np.array(group.shares)) for group in members], spec.matrix

    def level(mu: float, delta: float, *f: float) -> Array:
        try:
            e = Epidemic.of(contacts, mu, delta)
            return level_and_slope(e, np.array(f), padded(np.zeros(n)), Scratch.of_size(n))[0]
        except ComputationError:
            return np.full(n, np.nan)

    infected = side_by_side(*(given(group.infected, math.nan) for group in members))
    if np.isnan(infected).any():
        f = np.add.reduceat(P.offer.transmission * np.concatenate([each.values for each in shares]), P.edges[:-1], 1)
        infected = np.where(np.isnan(infected), for_each(level, P.epidemic.mu, P.epidemic.delta, f), infected)
    total = infected.sum(axis=1, keepdims=True)
    total[total == 0] = np.nan
    mixes = (each.for_solver(spec.behaviour.rule) for each in shares)
    return side_by_side(np.log(total), infected / total, np.zeros(n), *mixes, 0.0, 0.0)


def _takes(spec: GroupsSpec, fixed: FixedDesign[State, Parameters] | None) -> bool:
    n, periodic = len(spec.names), spec.operation is not None
    if any(group.behaviour for group in spec.groups or ()) or (spec.policy and not fixed):
        return False
    return n <= (SMALL if spec.policy and not periodic else MOST_GROUPS) and fits_lanes(spec, fixed, n)


def _by_group(name: str, table: Array, overall: Array) -> dict[str, Array]:
    return {f"outcome.{name}": overall} | {f"outcome.{name}.{l}": column for l, column in enumerate(table.T)}


def _run(spec: GroupsSpec, fixed: FixedDesign[State, Parameters] | None, wanted: Wanted) -> Batch:
    members = spec.members()
    P = design = _paying(spec, members)
    n, start, keys, levels, shares = len(members), _start(spec, members, P), None, np.zeros(0), np.zeros(0)
    if fixed:
        believed, stage = fixed.stages[0]
        designed = fixed.plant_of(believed).steering(stage).parameters
        design = P._replace(
            epidemic=epidemic_of(cast(GroupsSpec, believed), for_all_runs),
            mechanism=designed.mechanism,
            offer=designed.offer,
        )
        levels, shares = np.array(stage.target.infected), np.concatenate(stage.target.shares)
        P, keys, start = under_design(spec, P, design, start)
    free, endemic = np.full(n, np.inf), levels > 0
    low = side_by_side(-np.inf, np.where(endemic, levels * (1 - BAND), -np.inf), -free, shares - BAND)
    high = side_by_side(np.inf, np.where(endemic, levels * (1 + BAND), np.inf), free, shares + BAND)
    problems = Problems(
        _advance,
        Steered(P, design, Reviews.of(keys, spec.days, design.mechanism.damping, n)),
        start,
        *tolerances_from(start, n, [spec.behaviour.rule], P.offer, TOLERANCE, trial=False),
        watched=[True, True, False, *[True] * (1 + n)],  # only tuning needs the swing
        box=(low, high) if fixed else (np.empty(0), np.empty(0)),
        level=PREVALENCE,
        scaled=n,
    )
    found = solve_batches(problems, spec.days, wanted.days, wanted.keep)
    peaks, days = np.clip(found.peaks[:, PREVALENCE + 1 :], 0, 1), found.peak_times[:, PREVALENCE + 1 :]
    final = np.clip(np.exp(found.final[:, [SCALE]]) * found.final[:, 1 : 1 + n], 0, 1)
    columns = {
        **_by_group("peak_infected", peaks, peaks.max(axis=1)),
        **_by_group("peak_day", days, days[np.arange(len(days)), peaks.argmax(axis=1)]),
        **_by_group("final_infected", final, final.max(axis=1)),
        "outcome.overall_peak": found.peaks[:, PREVALENCE],
        **planner_columns(spec, found, endemic.any()),
    }
    return Batch(found.finished, columns, found.curves)


BATCHER = Batcher(COLUMNS, _takes, _run)
