"""The closed loop's equilibrium, and its stability as far as a linearisation or the theorem decides it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec
from epigames.control.lyapunov.plant import AnalysedPlant, Design, P, RestPoint, S
from epigames.control.lyapunov.refusal import AUTO, BY_WEIGHT
from epigames.control.lyapunov.tuning import LimitRefused
from epigames.errors import InputError
from epigames.reasons import Reason
from epigames.simulation import analysis
from epigames.simulation.analysis import Analyser, AnalysisSummary, Equilibrium, Regime


def analyser(plant_of: Callable[..., AnalysedPlant[S, P]]) -> Analyser:
    return Analyser(AnalysisSummary, partial(_equilibria, plant_of), partial(_analyse, plant_of))


def _equilibria(
    plant_of: Callable[..., AnalysedPlant[S, P]], spec: PlannerSpec, warnings: list[str] | None = None
) -> list[Equilibrium]:
    """Without `warnings` to add to, this is one of the many points of a branch."""
    if not spec.policy:
        raise InputError("policy is missing: analyse looks at the closed loop. Add a [policy]; its budget may be 0.")
    plant = plant_of(spec)
    try:
        # Under a limit the theorem decides stability, so a branch needs no search for the best settings.
        design = plant.design(plant.start(), 0.0, quick=warnings is None and spec.policy.peak_limit is not None)
    except LimitRefused:  # where the loop can rest does not depend on the limit
        design = plant.design(plant.start(), 0.0, spec.policy.model_copy(update=BY_WEIGHT | AUTO), quick=True)
        if warnings is not None:
            warnings.append(Reason("limit_set_aside"))
    r0 = design.stage.target.r0
    free = Equilibrium(
        name="disease-free",
        description=Reason("free_at_target"),
        infected=0.0,
        stable=None if abs(r0 - 1) < 1e-9 else r0 < 1,
        state={"r0": r0},
        note=Reason("r0_at_target", r0=r0),
    )
    if not np.any(design.stage.target.infected):
        return [free]
    jumps = any(each.protocol == "best-response" and not each.exploration for each in spec.behaviours)
    return [*_endemic(plant.rest(design), design, jumps), free]


def _endemic(rest: RestPoint[P], design: Design[S, P], jumps: bool) -> list[Equilibrium]:
    """Where the protocol `jumps`, the solver's smoothed form of it says nothing about the real one."""
    from scipy.optimize import root

    moves, reads = _coordinates(rest)

    def slope(u: Array) -> Array:
        out = np.zeros(rest.state.size)
        rest.system.for_scipy[0](0.0, rest.state + moves @ u, rest.parameters, out)
        return out[reads]

    at, description = np.zeros(len(reads)), Reason("the_target")
    if not jumps and np.abs(slope(at)).max() > 1e-9 * max(1.0, design.stage.policy.gain):
        at, description = root(slope, at, method="lm", tol=1e-14).x, Reason("near_target")
        if not np.abs(slope(at)).max() < 1e-9:
            return []
    here, steps = slope(at), 1e-7 * np.eye(at.size)
    forward, backward = (
        np.column_stack([(slope(at + sign * step) - here) * sign / 1e-7 for step in steps]) for sign in (1, -1)
    )
    smooth = np.all(np.abs(forward - backward) <= 1e-3 * np.abs(forward).max(axis=1, keepdims=True) + 1e-7)
    smooth = smooth & (not jumps)
    eigenvalues = analysis.eigenvalues_of((forward + backward) / 2) if smooth else None
    # One-sided errors cancel only to about 1e-7, so a smaller growth rate counts as none.
    stable = analysis.is_stable(eigenvalues) if eigenvalues and abs(eigenvalues[0][0]) > 1e-7 else None
    note = "" if stable is not None else Reason("zero_eigenvalue") if smooth else Reason("kink")
    if design.stage.guarantee.peak_infected is not None:
        stable, note = True, Reason("proven_stable", doubt=note)
    found = Equilibrium(
        name="endemic",
        description=description,
        infected=rest.infected(rest.state + moves @ at),
        stable=stable,
        eigenvalues=eigenvalues,
        state={"r0": design.stage.target.r0},
        note=note,
    )
    return [found]


def _coordinates(rest: RestPoint[P]) -> tuple[Array, list[int]]:
    """The directions in which the state can move, and the component that measures each."""
    moves, dropped = np.eye(rest.state.size), set(rest.idle)
    for part in rest.sums:
        largest = part.start + int(rest.state[part].argmax())
        moves[largest, part] = -1
        dropped.add(largest)
    reads = [i for i in range(rest.state.size) if i not in dropped]
    return moves[:, reads], reads


def _analyse(plant_of: Callable[..., AnalysedPlant[S, P]], spec: PlannerSpec, method: str | None) -> AnalysisSummary:
    found = _equilibria(plant_of, spec, warnings := list[str]())
    first = found[0]
    if first.name == "endemic":
        name = "endemic" if first.stable is not False else "oscillating"
        fate = {True: Reason("loop_settles"), False: Reason("loop_leaves"), None: Reason("loop_can_rest")}[first.stable]
        words = Reason("loop_level", fate=fate, level=first.infected, swings=analysis.oscillation(first))
    elif first.stable is False:
        name, words = "undecided", Reason("no_endemic_point")
    else:
        name, words = "disease-free", Reason("budget_eliminates")
    regime = Regime(name=name, description=words, basis=Reason("closed_loop"))
    return AnalysisSummary(
        model=spec.model, title=spec.title, warnings=tuple(warnings), equilibria=tuple(found), regime=regime
    )
