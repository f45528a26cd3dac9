"""The closed loop's equilibrium, and its stability as far as a linearisation or the theorem decides it."""

from collections.abc import Callable
from functools import partial
from typing import Generic

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec
from epigames.control.lyapunov.plant import AnalysedPlant, Design, P, RestPoint, S
from epigames.control.lyapunov.refusal import BY_WEIGHT
from epigames.control.lyapunov.tuning import AUTO, LimitRefused
from epigames.errors import InputError
from epigames.reasons import Reason
from epigames.simulation import analysis
from epigames.simulation.analysis import Analyser, AnalysisSummary, Equilibrium, Regime

STILL = 1e-9  # a state is at rest if no slope is larger
NUDGE = 1e-7  # the step of a finite difference. One-sided errors cancel only to about this, so less counts as zero


def analyser(plant_of: Callable[..., AnalysedPlant[S, P]]) -> Analyser:
    """What `analyse` needs of the model with this plant."""
    return Analyser(AnalysisSummary, partial(_equilibria, plant_of), partial(_analyse, plant_of))


def _analyse(plant_of: Callable[..., AnalysedPlant[S, P]], spec: PlannerSpec, method: str | None) -> AnalysisSummary:
    warnings: list[str] = []
    equilibria = tuple(_equilibria(plant_of, spec, warnings))
    regime = _regime(equilibria[0])
    return AnalysisSummary(
        model=spec.model, title=spec.title, warnings=tuple(warnings), equilibria=equilibria, regime=regime
    )


def _regime(first: Equilibrium) -> Regime:
    """Where the loop leads, from its endemic equilibrium, or from the disease-free one if it has no other."""
    if first.name == "endemic":
        name = "oscillating" if first.stable is False else "endemic"
        fates = {True: Reason("loop_settles"), False: Reason("loop_leaves"), None: Reason("loop_can_rest")}
        swings = analysis.oscillation(first)
        description = Reason("loop_level", fate=fates[first.stable], level=first.infected, swings=swings)
    elif first.stable is False:
        name = "undecided"
        description = Reason("no_endemic_point")
    else:
        name = "disease-free"
        description = Reason("budget_eliminates")
    return Regime(name=name, description=description, basis=Reason("closed_loop"))


def _equilibria(
    plant_of: Callable[..., AnalysedPlant[S, P]], spec: PlannerSpec, warnings: list[str] | None = None
) -> list[Equilibrium]:
    """The endemic equilibrium if there is one, and then the disease-free one.

    Without `warnings` to add to, this is one of the many points of a branch.
    """
    if not spec.policy:
        raise InputError("policy is missing: analyse looks at the closed loop. Add a [policy]; its budget may be 0.")
    plant = plant_of(spec)
    # Under a limit the theorem decides stability, so a branch needs no search for the best settings.
    quick = warnings is None and spec.policy.peak_limit is not None
    try:
        design = plant.design(plant.start(), 0.0, quick=quick)
    except LimitRefused:  # where the loop can rest does not depend on the limit
        design = plant.design(plant.start(), 0.0, spec.policy.model_copy(update=BY_WEIGHT | AUTO), quick=True)
        if warnings is not None:
            warnings.append(Reason("limit_set_aside"))

    r0 = design.stage.target.r0
    disease_free = Equilibrium(
        name="disease-free",
        description=Reason("free_at_target"),
        infected=0.0,
        stable=None if abs(r0 - 1) < 1e-9 else r0 < 1,
        state={"r0": r0},
        note=Reason("r0_at_target", r0=r0),
    )
    if not np.any(design.stage.target.infected):
        return [disease_free]
    jumps = any(each.protocol == "best-response" and not each.exploration for each in spec.behaviours)
    endemic = _endemic(plant.rest(design), design, jumps)
    return [endemic, disease_free] if endemic else [disease_free]


class _NearRest(Generic[P]):
    """The closed loop near its target, in coordinates `u` that are free to move, and are zero at the target.

    Idle components are left out. So is the largest of each part with a fixed sum, which takes up the others' changes.
    """

    def __init__(self, rest: RestPoint[P]) -> None:
        self.rest = rest
        directions = np.eye(rest.state.size)
        dropped = set(rest.idle)
        for part in rest.sums:
            largest = part.start + int(rest.state[part].argmax())
            directions[largest, part] = -1
            dropped.add(largest)
        self.free = [i for i in range(rest.state.size) if i not in dropped]
        self.directions = directions[:, self.free]  # by component of the state, and by coordinate

    def state(self, u: Array) -> Array:
        return self.rest.state + self.directions @ u

    def slope(self, u: Array) -> Array:
        derivative, _ = self.rest.system.for_scipy
        out = np.zeros(self.rest.state.size)
        derivative(0.0, self.state(u), self.rest.parameters, out)
        return out[self.free]

    def jacobian(self, u: Array) -> Array | None:
        """The Jacobian by central differences. None at a kink, where the two one-sided differences disagree."""
        here = self.slope(u)
        steps = NUDGE * np.eye(u.size)
        forward = np.column_stack([(self.slope(u + step) - here) / NUDGE for step in steps])
        backward = np.column_stack([(self.slope(u - step) - here) / -NUDGE for step in steps])
        allowed = 1e-3 * np.abs(forward).max(axis=1, keepdims=True) + NUDGE
        return (forward + backward) / 2 if np.all(np.abs(forward - backward) <= allowed) else None


def _endemic(rest: RestPoint[P], design: Design[S, P], jumps: bool) -> Equilibrium | None:
    """The equilibrium at the target or near it, if one is found.

    Where the protocol `jumps`, the solver's smoothed form of it says nothing about the real one.
    """
    from scipy.optimize import root

    loop = _NearRest(rest)
    u = np.zeros(len(loop.free))
    description = Reason("the_target")
    if not jumps and np.abs(loop.slope(u)).max() > STILL * max(1.0, design.stage.policy.gain):
        u = root(loop.slope, u, method="lm", tol=1e-14).x
        description = Reason("near_target")
        if not np.abs(loop.slope(u)).max() < STILL:
            return None

    jacobian = None if jumps else loop.jacobian(u)
    eigenvalues = None
    stable = None
    note: str = Reason("kink")
    if jacobian is not None:
        eigenvalues = analysis.eigenvalues_of(jacobian)
        growth_rate, _ = eigenvalues[0]
        stable = analysis.is_stable(eigenvalues) if abs(growth_rate) > NUDGE else None
        note = Reason("zero_eigenvalue") if stable is None else ""
    if design.stage.guarantee.peak_infected is not None:
        stable = True
        note = Reason("proven_stable", doubt=note)
    return Equilibrium(
        name="endemic",
        description=description,
        infected=rest.infected(loop.state(u)),
        stable=stable,
        eigenvalues=eigenvalues,
        state={"r0": design.stage.target.r0},
        note=note,
    )
