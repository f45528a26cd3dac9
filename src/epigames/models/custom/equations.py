"""The loop round a user's functions, which are called through their addresses.

y is the solver's state: the user's own n entries, every population's shares, and the running total of infections.
"""

import math
from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, dot, read_shares, revise
from epigames.engine.jit import compiled, kernel
from epigames.engine.pointers import Body, call, is_jitted, to_fixed_tuple
from epigames.engine.recording import Recording
from epigames.engine.solve import System
from epigames.engine.stepper import Progress, Work, advance_steps

ROLES = ("epidemic", "payoffs", "incidence")
EPIDEMIC, PAYOFFS, INCIDENCE = range(len(ROLES))
INFECTIONS = -1  # the state's last row


class Parameters(NamedTuple):
    """All that the equations read besides the time and the state."""

    addresses: NDArray[np.int64]  # of each role's function, or 0
    values: Array  # the scenario's parameters
    counted: Array  # 1 for each entry of the state that counts as infected
    edges: NDArray[np.int64]  # a population's strategies run from its entry up to the next
    rule: Rule
    x: Array  # scratch: shares
    p: Array  # scratch: payoffs
    faults: Array  # for each role, the time at which it last failed


def named(names: tuple[str, ...]) -> Any:
    """The class of the `k` that a user's functions take, with the parameters as attributes."""
    return namedtuple("Parameters", names or ("none",))


def adapter(names: tuple[str, ...]) -> Callable[[Any], Body]:
    """What wraps a user's function in the one signature that `_ask` calls.

    The wrapper fills `out`, and returns 0, or NaN if the result has the wrong size or is not finite.
    """
    kind = named(names)
    count = max(len(names), 1)

    def adapt(function: Any) -> Body:
        pack = to_fixed_tuple if is_jitted(function) else lambda values, _: values.tolist()

        def body(t: float, state: Array, x: Array, values: Array, out: Array) -> float:
            k = kind(*pack(values, count))
            found = np.asarray(function(t, state.copy(), x.copy(), k)).ravel()
            if found.size != out.size:
                return math.nan
            for i in range(out.size):
                out[i] = found[i]
            return float(0 * out.sum())

        return body

    return adapt


@kernel
def _ask(role: int, t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill `out` from the user's function in this role. A failure leaves NaN there, and its time in `P.faults`."""
    if call(P.addresses[role], t, y[: P.counted.size], P.x, P.values, out) != 0:
        out[0] = math.nan
        P.faults[role] = t


@kernel
def _choices(t: float, y: Array, P: Parameters) -> None:
    """Fill the scratch with the shares and their payoffs."""
    n = P.counted.size
    for population in range(P.edges.size - 1):
        first, last = P.edges[population], P.edges[population + 1]
        read_shares(P.rule, y[n + first : n + last], P.x[first:last])
    _ask(PAYOFFS, t, y, P, P.p)


@kernel
def derivative(t: float, y: Array, P: Parameters, dy: Array) -> None:
    n = P.counted.size
    _choices(t, y, P)
    _ask(EPIDEMIC, t, y, P, dy[:n])
    for population in range(P.edges.size - 1):
        first, last = P.edges[population], P.edges[population + 1]
        revise(P.rule, P.x[first:last], P.p[first:last], dy[n + first : n + last])
    dy[INFECTIONS] = 0.0
    if P.addresses[INCIDENCE]:
        _ask(INCIDENCE, t, y, P, dy[INFECTIONS:])
    dy[INFECTIONS] += 0 * P.p[0]  # a protocol may take a payoff of NaN for a tie; this makes the step fail


@kernel
def watch(t: float, y: Array, P: Parameters, out: Array) -> None:
    """Fill `out` with the prevalence."""
    out[0] = dot(P.counted, y)


@compiled
def observe(times: Array, states: Array, P: Parameters, shares: Array, payoffs: Array) -> None:
    """Fill `shares` and `payoffs`, which are by strategy and row, from each row of `states`."""
    for row in range(len(states)):
        _choices(times[row], states[row], P)
        for i in range(P.x.size):
            shares[i, row] = min(max(P.x[i], 0.0), 1.0)
            payoffs[i, row] = P.p[i]


@compiled
def _advance_steps(P: Parameters, work: Work, rec: Recording, at: Progress, end: float, budget: int) -> Progress:
    return advance_steps(derivative, watch, P, work, rec, at, end, budget)


SYSTEM = System(derivative, watch, _advance_steps)
