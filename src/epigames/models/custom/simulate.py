"""Runs a user's model."""

from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares, share_tolerance
from epigames.engine.pointers import pointer_to
from epigames.engine.solve import TOLERANCE, Problem, Solution, solve
from epigames.errors import ComputationError, InputError
from epigames.models.custom import equations as eq
from epigames.models.custom.keys import CustomSpec
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, follow, plain_run, trajectory_of
from epigames.simulation.summary import Run, Summary

NEGLIGIBLE_INFECTED = 1e-40  # the absolute tolerance of prevalence and incidence
NEGLIGIBLE_OTHERS = 1e-13  # and that of the rest of the user's state


class State(NamedTuple):
    """What one phase hands to the next."""

    values: Array  # the user's state
    shares: list[Shares]  # of each population


def _check(spec: CustomSpec, t: float, state: State, values: Array) -> None:
    """Call each function once from Python, where a fault can still be explained."""
    code = spec.equations
    x = np.concatenate([shares.values for shares in state.shares])
    k = eq.named(tuple(spec.parameters))(*values.tolist())
    # The shape that each must return, and what it has one number for.
    wanted: dict[str, tuple[tuple[int, ...], str]] = {
        "epidemic": ((state.values.size,), "entry of start.state"),
        "payoffs": ((x.size,), "strategy"),
    }
    if "incidence" in code._functions:
        wanted["incidence"] = ((), "day")
    for role, (shape, each) in wanted.items():
        found = code._try(role, t, state.values.copy(), x.copy(), k)
        try:
            numbers = np.asarray(found, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"the {role} function returned {found!r}. Return a number for each {each}.") from None
        if numbers.shape != shape:
            raise InputError(
                f"the {role} function returned shape {numbers.shape}. Return {shape}: one number for each {each}."
            )
        if not np.isfinite(numbers).all():
            raise InputError(
                f"the {role} function returned {numbers} on day {t:g}. Return finite numbers, with no NaN."
            )


def _address(spec: CustomSpec, role: str) -> int:
    """The address of the user's function in this role, or 0 if there is none. Each is compiled once."""
    code = spec.equations
    names = tuple(spec.parameters)
    if role not in code._functions:
        return 0
    if (role, names) not in code._native:
        code._native[role, names] = pointer_to(code._function(role), eq.adapter(names))
    return int(code._native[role, names].address)


def _parameters(spec: CustomSpec, values: Array) -> eq.Parameters:
    strategies = len(spec.labels)
    return eq.Parameters(
        addresses=np.array([_address(spec, role) for role in eq.ROLES], dtype=np.int64),
        values=values,
        counted=np.array([name in spec.infected for name in spec.start.state], dtype=float),
        edges=np.cumsum([0, *map(len, spec.populations.values())], dtype=np.int64),
        rule=spec.behaviour.rule,
        x=np.zeros(strategies),
        p=np.zeros(strategies),
        faults=np.full(len(eq.ROLES), -np.inf),
    )


def _solve(P: eq.Parameters, state: State, span: tuple[float, float], days: Array) -> Solution:
    """Integrate. If that fails after one of the user's functions did, the error blames that function."""
    entries = state.values.size
    start = np.concatenate([state.values, *(shares.for_solver(P.rule) for shares in state.shares), [0.0]])
    rtol = np.full(start.size, TOLERANCE)
    rtol[eq.INFECTIONS] = 100 * TOLERANCE
    atol = np.full(start.size, share_tolerance(P.rule, TOLERANCE))
    # The state is in the user's coordinates, where a small prevalence keeps its digits only under relative control.
    atol[:entries] = np.where(P.counted, NEGLIGIBLE_INFECTED, NEGLIGIBLE_OTHERS)
    atol[eq.INFECTIONS] = NEGLIGIBLE_INFECTED
    problem = Problem(eq.SYSTEM, P, start, rtol, atol, watched=1, tallies=1, cost=10 + entries / 5)
    try:
        return solve(problem, *span, days)
    except ComputationError as error:
        if P.faults.max() < 0:
            raise
        raise InputError(
            f"the {eq.ROLES[P.faults.argmax()]} function returned NaN or the wrong shape, or raised, near day "
            f"{P.faults.max():.6g}. Make it valid for every state that the run reaches."
        ) from error


def _columns(spec: CustomSpec, P: eq.Parameters, days: Array, rows: Array) -> dict[str, Array]:
    """The columns of `series.csv`, from the solver's state on each day."""
    shares, payoffs = np.empty((2, len(spec.labels), days.size))
    eq.observe(days, rows, P, shares, payoffs)
    return {
        "day": days,
        "infected": rows[:, : P.counted.size] @ P.counted,
        "incidence": rows[:, eq.INFECTIONS] if P.addresses[eq.INCIDENCE] else np.full(days.size, np.nan),
        **{f"state:{name}": column for name, column in zip(spec.start.state, rows.T, strict=False)},
        **{f"share:{label}": column for label, column in zip(spec.labels, shares, strict=True)},
        **{f"payoff:{label}": column for label, column in zip(spec.labels, payoffs, strict=True)},
    }


def _advance(phase: Phase[CustomSpec], state: State, days: Array) -> tuple[Trajectory, State]:
    """Run one phase, and give its trajectory and the state at its end."""
    spec = phase.spec
    values = np.array(list(spec.parameters.values()) or [0.0])
    _check(spec, phase.begin, state, values)
    P = _parameters(spec, values)
    solution = _solve(P, state, phase.span, days)
    trajectory = trajectory_of(solution, _columns(spec, P, days, solution.samples), {"incidence": eq.INFECTIONS})
    entries = state.values.size
    by_population = np.split(solution.final[entries : eq.INFECTIONS], P.edges[1:-1])
    return trajectory, State(solution.final[:entries], [Shares.from_solver(P.rule, each) for each in by_population])


def run(spec: CustomSpec) -> Run[CustomSpec, Summary]:
    """Run the scenario once, phase by phase."""
    warnings = spec.warnings()

    def advance(phase: Phase[CustomSpec], state: State, days: Array) -> tuple[Trajectory, State]:
        for names, shares in zip(spec.populations.values(), state.shares, strict=True):
            warnings.extend(dated(phase.begin, phase.spec.behaviour.warnings(names, shares), warnings))
        return _advance(phase, state, days)

    start = State(
        values=np.array(list(spec.start.state.values())),
        shares=[Shares.of(np.array(spec.mixes[name])) for name in spec.populations],
    )
    trajectory = follow(spec.phases(), start, advance)
    return plain_run(spec, trajectory, trajectory.peaks[0], trajectory.peak_days[0], warnings)
