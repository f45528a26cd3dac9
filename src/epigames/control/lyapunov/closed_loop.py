"""What the planner models' states and watched quantities have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, TIE_WIDTH, Rule, dot, share_tolerance
from epigames.control.lyapunov.rewards import Offer, lowest_reward
from epigames.engine.jit import kernel

# The state ends with two running totals.
INFECTIONS, SPENT = -2, -1
TALLIES = {"incidence": INFECTIONS, "spent": SPENT}
# The watched quantities, whose highest values the solver finds. REFUND is minus the spend, and so gives its lowest.
# SWING is how far the spend is from zero, with fines or without.
SPEND, REFUND, SWING, PREVALENCE = range(4)

HALF_A_PERSON = 0.5  # the fewest infected that the mechanism is shown in a finite population, as it takes their log
FASTEST_RINGING = 200.0  # of best response about a tie, in radians a day
TIE_ALLOWANCE = 1e-12  # added to L(0), as a simulated best response rests a hair away from the exact one


class TrueRates(NamedTuple):
    """The rates that the simulation follows. Only in a stress test do they differ from what the planner believes."""

    epidemic: Any  # of the model's own kind
    transmission: Array
    cost_error: Array  # how much less each strategy costs than is believed


class Tolerances(NamedTuple):
    """The solver's tolerances for each component of the state. In a batch, `absolute` can have a row for each run."""

    relative: Array
    absolute: Array


@kernel
def unfined_and_signed(offer: Offer, x: Array, p: Array) -> tuple[float, float]:
    """One population's spend under subsidy-only rewards, and under signed ones."""
    signed = dot(p, x) + dot(offer.extra_cost, x)
    return signed - lowest_reward(offer, p), signed


@kernel
def watch_spend(offer: Offer, unfined: float, signed: float, out: Array) -> None:
    """Fill the watched quantities that concern the spend."""
    out[SPEND] = unfined if offer.subsidy_only else signed
    out[REFUND] = -out[SPEND]
    out[SWING] = max(abs(signed), unfined)


def in_closed_loop(rule: Rule, gain: float, curvature: float, ringing: float = FASTEST_RINGING) -> Rule:
    """The rule with best response's tie widened, so that the loop rings no faster than the solver can follow.

    `curvature` is ∂²𝒮/∂B² times the squared range of the transmissions.
    """
    if rule.protocol != BEST_RESPONSE:
        return rule
    return rule._replace(noise=gain * max(TIE_WIDTH, rule.sensitivity * curvature / ringing**2))


def with_tie_of(designed: Rule, rule: Rule) -> Rule:
    """The `rule`, with the tie width of the `designed` one if both are best response."""
    return rule._replace(noise=designed.noise) if designed.protocol == rule.protocol == BEST_RESPONSE else rule


def tolerances(
    size: int, tolerance: float, log_infected: int, q: slice, rules: Sequence[Rule], offer: Offer, trial: bool
) -> Tolerances:
    """The tolerances of a state of this `size`. `log_infected` and `q` say where those are in it."""
    money = offer.extra_cost.max(axis=-1, keepdims=True)
    money[money == 0] = 1.0
    if trial:  # which must take the same steps in any unit of money
        size_of_q = money
    else:  # sensitive people are moved by a small q
        sensitivity = max(rule.sensitivity for rule in rules)
        size_of_q = np.minimum(money, 1 / np.maximum(1.0, 10 * sensitivity))

    for_shares = min(share_tolerance(rule, tolerance) for rule in rules)
    relative = np.full(size, tolerance)
    absolute = np.full((*size_of_q.shape[:-1], size), for_shares)
    absolute[..., q] = tolerance * size_of_q
    # An absolute error in ln I is a relative one in I.
    relative[log_infected] = 1e-15
    absolute[..., log_infected] = tolerance
    # Incidence keeps its relative accuracy in the deepest trough. No slope needs the totals, so they are looser.
    relative[INFECTIONS:] = 100 * tolerance
    absolute[..., INFECTIONS] = 1.0 if trial else 1e-290
    absolute[..., SPENT:] = 1e3 * tolerance * money
    return Tolerances(relative, absolute)
