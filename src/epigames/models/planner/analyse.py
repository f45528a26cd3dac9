"""The closed loop's equilibrium, and its stability as far as a linearisation or the theorem decides it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import in_plain_shares
from epigames.errors import InputError
from epigames.models import analysis
from epigames.models.analysis import Analyser, AnalysisSummary, Equilibrium, Regime
from epigames.models.planner.keys import PlannerSpec
from epigames.models.planner.run import Design, Rest, World
from epigames.models.story import Fact, Part, Story
from epigames.wording import number, percent


def analyser(world_of: Callable[[Any], World], sources: Callable[[Any], Sequence[str]]) -> Analyser:
    return Analyser(
        AnalysisSummary, partial(_equilibria, world_of), partial(_analyse, world_of), partial(_tell, sources)
    )


def _equilibria(world_of: Callable[[Any], World], spec: PlannerSpec) -> list[Equilibrium]:
    if not spec.policy:
        raise InputError("policy is missing: analyse looks at the closed loop. Add a [policy]; its budget may be 0.")
    world = world_of(spec)
    design = world.design(world.start(), 0.0)
    r0 = design.stage.target.r0
    free = Equilibrium(
        name="disease-free",
        description="nobody infected, at the target's shares",
        infected=0.0,
        stable=None if abs(r0 - 1) < 1e-9 else r0 < 1,
        state={"r0": r0},
        note=f"With the shares held at the target, R0 is {number(r0, 4)}.",
    )
    if not np.any(design.stage.target.infected):
        return [free]
    return [*_endemic(world, design), free]


def _endemic(world: World, design: Design) -> list[Equilibrium]:
    from scipy.optimize import root

    P, target = design.parameters, design.stage.target
    rest = world.rest(P._replace(rule=in_plain_shares(P.rule)), target)
    moves, reads = _coordinates(rest)

    def slope(u: Array) -> Array:
        out = np.zeros(rest.state.size)
        rest.system.for_scipy[0](0.0, rest.state + moves @ u, rest.parameters, out)
        return out[reads]

    at, description = np.zeros(len(reads)), "the target"
    if np.abs(slope(at)).max() > 1e-9 * max(1.0, design.stage.policy.gain):
        at, description = root(slope, at, method="lm", tol=1e-14).x, "where noisy choice rests, near the target"
        if not np.abs(slope(at)).max() < 1e-9:
            return []
    here, steps = slope(at), 1e-7 * np.eye(at.size)
    forward, backward = (
        np.column_stack([(slope(at + sign * step) - here) * sign / 1e-7 for step in steps]) for sign in (1, -1)
    )
    smooth = np.all(np.abs(forward - backward) <= 1e-3 * np.abs(forward).max(axis=1, keepdims=True) + 1e-7)
    eigenvalues = analysis.eigenvalues_of((forward + backward) / 2) if smooth else None
    # One-sided errors cancel only to about 1e-7, so a smaller growth rate counts as none.
    stable = analysis.is_stable(eigenvalues) if eigenvalues and abs(eigenvalues[0][0]) > 1e-7 else None
    note = (
        ""
        if stable is not None
        else "The linearisation has a zero eigenvalue. "
        if smooth
        else "The protocol has a kink here, so no linearisation applies. "
    )
    if design.stage.guarantee.peak_infected is not None:
        stable, note = True, note + "The Lyapunov function proves that runs settle here."
    found = Equilibrium(
        name="endemic",
        description=description,
        infected=rest.infected(rest.state + moves @ at),
        stable=stable,
        eigenvalues=eigenvalues,
        state={"r0": target.r0},
        note=note.strip(),
    )
    return [found]


def _coordinates(rest: Rest) -> tuple[Array, list[int]]:
    """The directions in which the state can move, and the component that measures each."""
    moves, dropped = np.eye(rest.state.size), set(rest.idle)
    for part in rest.sums:
        largest = part.start + int(rest.state[part].argmax())
        moves[largest, part] = -1
        dropped.add(largest)
    reads = [i for i in range(rest.state.size) if i not in dropped]
    return moves[:, reads], reads


def _analyse(world_of: Callable[[Any], World], spec: PlannerSpec, method: str | None) -> AnalysisSummary:
    found = _equilibria(world_of, spec)
    first, basis = found[0], "The closed loop of epidemic, behaviour and mechanism."
    if first.name == "endemic":
        fate = {True: "The loop settles", False: "The loop is driven away from its rest", None: "The loop can rest"}
        words = f"{fate[first.stable]} at {percent(first.infected)} infected. {analysis.ringing(first)}"
        regime = Regime(
            name="endemic" if first.stable is not False else "oscillating", description=words.strip(), basis=basis
        )
    elif first.stable is False:
        regime = Regime(
            name="undecided", description="No resting point with the disease present was found.", basis=basis
        )
    else:
        regime = Regime(name="disease-free", description="The budget eliminates the disease.", basis=basis)
    return AnalysisSummary(model=spec.model, title=spec.title, warnings=(), equilibria=tuple(found), regime=regime)


def _tell(sources: Callable[[Any], Sequence[str]], spec: PlannerSpec, summary: AnalysisSummary) -> Story:
    part = Part(
        "Equilibria", [summary.regime.description, analysis.equilibria_table(summary), *analysis.notes(summary)]
    )
    return Story(spec.title or "The closed loop", [Fact("Regime", summary.regime.name)], [part], sources(spec))
