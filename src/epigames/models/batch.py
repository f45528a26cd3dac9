"""What the batches of `sirs` and `groups` have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import BEHAVIOUR_COLUMNS
from epigames.control.keys import Operation
from epigames.control.lyapunov.closed_loop import INFECTIONS, REFUND, SPEND, SPENT
from epigames.control.lyapunov.reviews import FixedDesign
from epigames.control.lyapunov.rewards import Offer
from epigames.control.lyapunov.sampling import MOST_IN_BATCH, review_count
from epigames.engine.batch import Solutions, side_by_side
from epigames.models.keys import Strategy, StrategySpec
from epigames.schema.fields import given

STRATEGY_COLUMNS = tuple(f"strategies.*.{key}" for key in ("transmission", "r0", "reduction", "cost", "reward"))
PLANNER_COLUMNS = (
    *BEHAVIOUR_COLUMNS,
    *STRATEGY_COLUMNS,
    *(f"operation.{key}" for key in ("data_noise", "reported_fraction", "reward_cap")),
    *("disease.*", "start.infected"),
)


def fits_lanes(spec: StrategySpec, fixed: FixedDesign[Any, Any] | None, populations: int) -> bool:
    """Whether the phases, the protocol and any kept design let this scenario's runs go side by side."""
    if spec.changes or spec.finite or not spec.behaviour.fits_lanes:
        return False
    if spec.policy and spec.behaviour.protocol not in ("smith", "bnn"):
        return False
    if not (spec.policy and fixed):
        return True
    if spec.operation and populations * review_count(spec.operation, spec.days) > MOST_IN_BATCH:
        return False
    if list(fixed.stages) != [0]:
        return False
    _, stage = fixed.stages[0]
    return not stage.policy.move_every


def own_offer(strategies: Sequence[Strategy], per_r0: float, unreduced: float) -> Offer:
    """The rewards that the strategies themselves name."""
    beta = side_by_side(*(each.rate(per_r0, unreduced) for each in strategies))
    cost = side_by_side(*(each.cost for each in strategies))
    cost -= cost.min(axis=1, keepdims=True)
    reward = side_by_side(*(given(each.reward) for each in strategies))
    return Offer(beta, cost, offset=reward - cost, subsidy_only=False)


class UnderDesign(NamedTuple):
    """A batch of runs that all keep one design."""

    parameters: Any  # to simulate
    operation: Operation | None  # the keys of the reviews, if there are any
    start: Array


def under_design(spec: StrategySpec, own: Any, design: Any, start: Array) -> UnderDesign:
    """Put runs with their `own` parameters under a kept `design`.

    Where only some runs have reviews, the others get no start, which leaves them to go alone.
    """
    periodic = spec.operation.is_periodic if spec.operation else False
    if periodic is not False:  # it may be a column, with an entry for each run
        return UnderDesign(own, spec.operation, np.where(periodic, start, np.nan))
    truth = own.truth._replace(cost_error=design.offer.extra_cost - own.offer.extra_cost)
    return UnderDesign(design._replace(truth=truth), operation=None, start=start)


def planner_columns(spec: StrategySpec, found: Solutions, has_level: Any) -> dict[str, Any]:
    """The columns of `runs.csv` on spending and settling. `has_level`: whether the target has a prevalence."""
    paid = np.where(bool(spec.policy) | (found.peaks[:, SPEND] > 0), 1.0, np.nan)  # NaN blanks a run's spend
    settled = (found.last_outside < spec.days) & has_level
    return {
        "outcome.infections_per_person": found.final[:, INFECTIONS],
        "outcome.mean_spend": paid * found.final[:, SPENT] / spec.days,
        "outcome.peak_spend": paid * found.peaks[:, SPEND],
        "outcome.lowest_spend": paid * (0.0 - found.peaks[:, REFUND]),
        "outcome.settling_day": np.where(settled, found.last_outside + 1, np.nan),
    }
