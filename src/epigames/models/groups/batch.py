"""Many `groups` runs at once: without a policy, or all under one design.

In the spec of a batch, each number that differs between its runs is a column with a row for each.
"""

import math
from typing import Any, NamedTuple, cast

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares
from epigames.control.keys import Operation
from epigames.control.lyapunov.closed_loop import PREVALENCE, SWING, TALLIES, TrueRates
from epigames.control.lyapunov.reviews import FixedDesign
from epigames.control.lyapunov.rewards import Offer, fill_payoffs, fill_rewards
from epigames.control.lyapunov.sampling import Reviews, Steered, advance_reviewed
from epigames.control.lyapunov.settling import BAND
from epigames.control.lyapunov.summary import Target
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
    AS_SOLVED,
    GROUP_PREVALENCE,
    PATTERN,
    SCALE,
    WITH_SLOPES,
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
from epigames.models.groups.population import edges_of, epidemic_of, weights_of
from epigames.models.groups.simulate import State, tolerances_from
from epigames.schema.fields import given
from epigames.simulation.batch import Batch, Batcher, Wanted

# In lanes, every solve inverts its matrix. So where the mechanism runs all the time, only up to SMALL groups pay.
MOST_GROUPS = 40
COLUMNS = (*PLANNER_COLUMNS, *(f"groups.*.{key}" for key in (*STRATEGY_COLUMNS, "start.infected")))


# The reviews of `advance_reviewed`


@kernel
def _see(design: Parameters, y: Array, fraction: float, errors: Array, slopes: Array) -> None:
    """Fill the slopes ∂𝒮/∂f that the data shows.

    A run in which the disease would not persist at the shares seen gets NaN, and so goes alone.
    """
    unpack(y, design, AS_SOLVED)
    at = design.at
    for l in range(slopes.size):
        at.I[l] *= fraction * math.exp(errors[l])
        at.log_I[l] = math.log(at.I[l])
    potential(design, WITH_SLOPES)
    for l in range(slopes.size):
        has_choice = design.edges[l + 1] - design.edges[l] > 1
        persists = design.scratch.level[l] > SCARCE
        slopes[l] = where(persists, at.slope[l], math.nan) if has_choice else 0.0


@kernel
def _pay(design: Parameters, q: Array, rewards: Array) -> None:
    """Fill every group's rewards at its q."""
    for l in range(q.size):
        first, last = design.edges[l], design.edges[l + 1]
        offer = offer_to(design.offer, first, last)
        p = design.at.p[first:last]
        fill_payoffs(offer, q[l], p)
        fill_rewards(offer, p, rewards[first:last])


@compiled
def _advance(tables: Steered, state: BatchState, batch: int) -> None:
    steered = in_lanes(tables, batch)
    forget(steered.simulated.scratch)
    forget(steered.design.scratch)
    advance_reviewed(derivative, watch, _see, _pay, steered, in_lanes(state, batch))


# The two kinds of batch


class _Setup(NamedTuple):
    """What the runs of a batch simulate, and what they are held against."""

    simulated: Parameters
    design: Parameters  # that the reviews consult
    start: Array  # NaN for a run that must go alone
    operation: Operation | None = None  # the keys of the reviews, if there are any
    target: Target | None = None


def _without_policy(spec: GroupsSpec) -> _Setup:
    """Runs that pay the scenario's own rewards."""
    members = spec.members()
    n = len(members)
    per_r0 = spec.per_r0
    offers = [own_offer(group.strategies, per_r0, spec.disease.unreduced(per_r0)) for group in members]
    offer = Offer(
        transmission=side_by_side(*(each.transmission for each in offers)),
        extra_cost=side_by_side(*(each.extra_cost for each in offers)),
        offset=side_by_side(*(each.offset for each in offers)),
        subsidy_only=False,
    )
    epidemic = epidemic_of(spec, for_all_runs)
    edges = edges_of(members)
    strategies = edges[-1]
    weights = weights_of(spec)
    P = Parameters(
        epidemic=epidemic,
        mechanism=Mechanism.idle(n),
        offer=offer,
        rules=cast(Any, spec.behaviour.rule),
        phis=cast(Any, None),
        truth=TrueRates(epidemic, offer.transmission, cost_error=np.zeros(strategies)),
        edges=edges,
        people=weights.people,
        payers=weights.payers,
        at=Buffers.of_size(n, strategies, for_all_runs),
        scratch=Scratch.of_size(n, for_all_runs),
    )
    return _Setup(P, P, _start(spec, members, P))


def _start(spec: GroupsSpec, members: list[Group], P: Parameters) -> Array:
    """The solver's state for each run. It is NaN for a run that cannot start, which is left to say why alone."""
    n = len(members)
    contacts = spec.matrix
    shares = [Shares.of(np.array(group.shares)) for group in members]

    def endemic_level(mu: float, delta: float, *f: float) -> Array:
        try:
            e = Epidemic.of(contacts, mu, delta)
            return level_and_slope(e, np.array(f), padded(np.zeros(n)), Scratch.of_size(n)).level
        except ComputationError:
            return np.full(n, np.nan)

    infected = side_by_side(*(given(group.infected, math.nan) for group in members))
    if np.isnan(infected).any():
        by_strategy = P.offer.transmission * np.concatenate([each.values for each in shares])
        f = np.add.reduceat(by_strategy, P.edges[:-1], axis=1)
        levels = for_each(endemic_level, P.epidemic.mu, P.epidemic.delta, f)
        infected = np.where(np.isnan(infected), levels, infected)
    total = infected.sum(axis=1, keepdims=True)
    total[total == 0] = np.nan
    q = np.zeros(n)
    mixes = (each.for_solver(spec.behaviour.rule) for each in shares)
    return side_by_side(np.log(total), infected / total, q, *mixes, np.zeros(len(TALLIES)))


def _under_one_design(spec: GroupsSpec, unsteered: _Setup, fixed: FixedDesign[State, Parameters]) -> _Setup:
    """The runs of a stress test, which all keep the same design."""
    believed, stage = fixed.stages[0]
    alone = fixed.plant_of(believed).steering(stage).parameters  # laid out for a single run
    epidemic = epidemic_of(cast(GroupsSpec, believed), for_all_runs)
    design = unsteered.simulated._replace(epidemic=epidemic, mechanism=alone.mechanism, offer=alone.offer)
    simulated, operation, start = under_design(spec, unsteered.simulated, design, unsteered.start)
    return _Setup(simulated, design, start, operation, stage.target)


# Running them


def _takes(spec: GroupsSpec, fixed: FixedDesign[State, Parameters] | None) -> bool:
    """Whether such runs can go side by side. Those that each need a split of their own cannot."""
    if any(group.behaviour for group in spec.groups or ()) or (spec.policy and not fixed):
        return False
    n = len(spec.names)
    always_steered = spec.policy and spec.operation is None
    return n <= (SMALL if always_steered else MOST_GROUPS) and fits_lanes(spec, fixed, n)


def _box(target: Target | None) -> tuple[Array, Array]:
    """The lowest and highest states of a run that has settled. The scale, q and a level of zero are free."""
    if not target:
        return np.empty(0), np.empty(0)
    levels = np.array(target.infected)
    shares = np.concatenate(target.shares)
    free = np.full(levels.size, np.inf)
    low = side_by_side(-np.inf, np.where(levels > 0, levels * (1 - BAND), -np.inf), -free, shares - BAND)
    high = side_by_side(np.inf, np.where(levels > 0, levels * (1 + BAND), np.inf), free, shares + BAND)
    return low, high


def _by_group(name: str, table: Array, overall: Array) -> dict[str, Array]:
    """The columns of one outcome: one for each group, from a table by run and group, and one that sums them up."""
    return {f"outcome.{name}": overall} | {f"outcome.{name}.{l}": column for l, column in enumerate(table.T)}


def _run(spec: GroupsSpec, fixed: FixedDesign[State, Parameters] | None, wanted: Wanted) -> Batch:
    n = len(spec.names)
    setup = _without_policy(spec)
    if fixed:
        setup = _under_one_design(spec, setup, fixed)
    reviews = Reviews.of(setup.operation, spec.days, setup.design.mechanism.damping, populations=n)
    rtol, atol = tolerances_from(setup.start, n, [spec.behaviour.rule], setup.simulated.offer, TOLERANCE, trial=False)
    problems = Problems(
        _advance,
        Steered(setup.simulated, setup.design, reviews),
        setup.start,
        rtol,
        atol,
        watched=[quantity != SWING for quantity in range(GROUP_PREVALENCE + n)],  # only tuning needs the swing
        box=_box(setup.target),
        level=PREVALENCE,
        scaled=n,
    )
    found = solve_batches(problems, spec.days, wanted.days, wanted.keep)

    # These three are by run and group.
    peaks = np.clip(found.peaks[:, GROUP_PREVALENCE:], 0, 1)
    peak_days = found.peak_times[:, GROUP_PREVALENCE:]
    final = np.clip(np.exp(found.final[:, [SCALE]]) * found.final[:, PATTERN : PATTERN + n], 0, 1)
    day_of_highest = peak_days[np.arange(len(peak_days)), peaks.argmax(axis=1)]
    has_level = setup.target is not None and np.any(setup.target.infected)
    columns = {
        **_by_group("peak_infected", peaks, overall=peaks.max(axis=1)),
        **_by_group("peak_day", peak_days, overall=day_of_highest),
        **_by_group("final_infected", final, overall=final.max(axis=1)),
        "outcome.overall_peak": found.peaks[:, PREVALENCE],
        **planner_columns(spec, found, has_level),
    }
    return Batch(found.finished, columns, found.curves)


BATCHER = Batcher(COLUMNS, _takes, _run)
