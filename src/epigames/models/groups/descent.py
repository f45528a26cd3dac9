"""A local search for the best split of the budget.

Its variables are the fractions of the frontiers' pieces that are bought, in which the objective is smooth.
"""

import numpy as np
from scipy.optimize import minimize

from epigames.arrays import Array
from epigames.models.groups.allocation import Allocation, Objective, Pieces

MOST_ROUNDS = 100
NEARLY_WHOLE = 1e-5  # a fraction this near to 0 or 1 is one that the search did not quite take there


def descend(allocation: Allocation, objective: Objective, spends: Array) -> Array:
    """A locally best split, found from this one."""
    pieces = allocation.pieces
    unit = allocation.value(objective, spends) or 1.0
    for _ in range(MOST_ROUNDS):
        after = _improved(allocation, pieces, objective, spends, unit)
        gain = 1 - allocation.value(objective, after) / (allocation.value(objective, spends) or 1.0)
        if gain >= 0:
            spends = after
        if gain < 1e-12:
            break
    return _tidied(allocation, pieces, objective, spends)


def _improved(allocation: Allocation, pieces: Pieces, objective: Objective, spends: Array, unit: float) -> Array:
    """One round of the search. Only the pieces at and next to each group's spend move, so long frontiers stay cheap.

    `unit` is a typical value of the objective.
    """
    groups, starts, lengths, drops = pieces
    size = allocation.population.size
    prices = allocation.payers[groups] * lengths / allocation.budget  # as fractions of the budget
    bought = pieces.bought(spends)
    near = (starts <= spends[groups] + lengths / 2) & (spends[groups] <= starts + 1.5 * lengths)
    f = allocation.transmissions(spends)
    before = bought[near]
    near_prices = prices[near]
    money_left = 1 - prices[~near] @ bought[~near]
    scale = 100 * size  # so that each group's slope is of a size that suits the optimiser's first steps

    def value_and_slope(fractions: Array) -> tuple[float, Array]:
        value, slope = objective(f + np.bincount(groups[near], drops[near] * (fractions - before), size))
        return scale * value / unit, scale * slope[groups[near]] * drops[near] / unit

    uses_the_budget = {
        "type": "eq",
        "fun": lambda fractions: money_left - near_prices @ fractions,
        "jac": lambda fractions: -near_prices,
    }
    found = minimize(
        value_and_slope,
        before,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * before.size,
        constraints=uses_the_budget,
        options={"ftol": 1e-14 * size, "maxiter": 100 + 10 * size},
    )  # type: ignore[call-overload]
    bought[near] = np.clip(found.x, 0, 1)
    after = pieces.spends(bought, size)
    after *= min(1.0, float(allocation.budget / (allocation.payers @ after)))
    return after


def _tidied(allocation: Allocation, pieces: Pieces, objective: Objective, spends: Array) -> Array:
    """The split with nearly whole fractions made whole, if that does no harm. The search stops just short of them."""
    bought = pieces.bought(spends)
    prices = allocation.payers[pieces.groups] * pieces.lengths
    partly = np.minimum(bought, 1 - bought) > NEARLY_WHOLE
    bought[~partly] = bought[~partly].round()
    bought[partly] += (allocation.budget - prices @ bought) / (prices[partly].sum() or 1.0)
    tidy = pieces.spends(np.clip(bought, 0, 1), allocation.population.size)
    harmless = allocation.value(objective, tidy) <= allocation.value(objective, spends) * (1 + 1e-13)
    affordable = allocation.payers @ tidy <= allocation.budget * (1 + 1e-12)
    return tidy if harmless and affordable else spends
