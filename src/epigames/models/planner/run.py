"""A whole run with a planner: a design and a simulation for each phase, and the baselines."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias

import numpy as np

from epigames.arrays import Array
from epigames.engine.individuals import Chance
from epigames.engine.solve import System
from epigames.models.interface import Run
from epigames.models.phases import Track, dated, extinction_notes, follow
from epigames.models.planner import promise
from epigames.models.planner.keys import PlannerSpec
from epigames.models.planner.settling import first_settled
from epigames.models.planner.solving import REFUND, SPEND
from epigames.models.planner.summary import PlannerSummary, Stage, Target, WeightCurve
from epigames.models.summary import Baseline, Level, Outcome
from epigames.schema.spec import Phase

NO_POLICY, AT_ONCE = "no policy", "target mix at once"

State: TypeAlias = Any  # each model has its own
Parameters: TypeAlias = Any


class Design(NamedTuple):
    parameters: Parameters
    stage: Stage
    warnings: list[str]
    bound: Callable[[float], Level | None]  # what another weight would guarantee


class Rest(NamedTuple):
    """The closed loop at its target, in the solver's terms with shares as plain values."""

    system: System
    parameters: Parameters
    state: Array
    sums: list[slice]  # parts of the state whose sum never changes
    idle: list[int]  # components that never change, or that nothing depends on
    infected: Callable[[Array], float]  # among everyone


class World(Protocol):
    """The people and the disease of one phase."""

    summary: ClassVar[type[PlannerSummary]]

    def __init__(self, spec: Any, chance: Chance | None = None) -> None: ...

    def start(self) -> State: ...

    def warnings(self, state: State, day: float) -> list[str]: ...

    def design(self, state: State, day: float) -> Design: ...

    def unaided(self, frozen: bool = False) -> Parameters:
        """No rewards: people drift to the cheapest strategy, or stay where they are if `frozen`."""

    def paying(self, rewards: Array) -> Parameters:
        """These rewards, held fixed: every population's, end to end."""

    def mechanism(self, stage: Stage) -> Parameters:
        """The parameters of a stage that was designed for this world."""

    def facing(self, P: Parameters) -> Parameters:
        """Another world's mechanism, steering this one."""

    def slopes(self, P: Parameters, state: State) -> Array:
        """∂𝒮/∂B, for each population."""

    def rewards(self, P: Parameters, q: Any) -> Array: ...

    def reported(self, state: State, fraction: float, noise: Callable[[int], Array]) -> State:
        """The state as data shows it. `noise(n)` gives the logs of n random factors."""

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        """`after`, had the `infections` since `before` been `ratio` times as many."""

    def mixes(self, state: State) -> list[tuple[list[str], Array]]:
        """Each population's strategies, as its columns name them, with their shares."""

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State: ...

    def imposed(self, state: State, target: Target | None) -> Mapping[str, State]:
        """For each baseline in which shares are imposed, the state with those shares."""

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]: ...

    def outcome(self, track: Track) -> Outcome:
        """Without the spend and the settling day."""

    def misses(self, track: Track, target: Target) -> Array: ...

    def rest(self, P: Parameters, target: Any) -> Rest: ...


def run(spec: PlannerSpec, world_of: Callable[..., World], brief: bool = False) -> Run[PlannerSpec, PlannerSummary]:
    """`brief` leaves out the baselines and the guarantee's curve."""
    phases, chance = spec.phases(), spec.chance()
    first = world_of(spec, chance)
    worlds = {phase.begin: first if phase.spec is spec else world_of(phase.spec, chance) for phase in phases}
    start, warnings = first.start(), spec.warnings()
    designs: dict[float, Design] = {}
    steered: dict[float, Track] = {}
    if spec.operation and spec.operation.is_periodic:
        warnings.append(
            "This run follows exact data continuously. For what [operation] does to it, use `epigames stress`."
        )

    def steer(phase: Phase[PlannerSpec], state: State, days: Array) -> tuple[Track, State]:
        world = worlds[phase.begin]
        found = world.warnings(state, phase.begin)
        if phase.spec.policy:
            designs[phase.begin] = world.design(state, phase.begin)
            found += designs[phase.begin].warnings
            if chance:
                designs[phase.begin] = _unproven(designs[phase.begin])
        redesigned = phase.spec.policy and phase is not phases[-1] and not phase.begin
        until = f"Until day {phase.end:g}: " if redesigned else ""
        warnings.extend(until + warning for warning in dated(phase.begin, found, warnings))
        if not phase.spec.policy:
            return world.simulate(world.unaided(), state, phase.span, days)
        steered[phase.begin], state = world.simulate(designs[phase.begin].parameters, state, phase.span, days)
        return steered[phase.begin], state

    def baseline(name: str) -> Track:
        def advance(phase: Phase[PlannerSpec], state: State, days: Array) -> tuple[Track, State]:
            world, design = worlds[phase.begin], designs.get(phase.begin)
            imposed = world.imposed(state, design.stage.target if design else None).get(name)
            return world.simulate(world.unaided(frozen=imposed is not None), imposed or state, phase.span, days)

        return follow(phases, start, advance)

    track = follow(phases, start, steer)
    series = {name: column for name, column in track.columns.items() if name != "spent"}
    common: dict[str, Any] = {
        "model": spec.model,
        "title": spec.title,
        "warnings": (*warnings, *track.notes, *extinction_notes(track)),
    }
    if not designs:
        return Run(spec, first.summary(**common, outcome=first.outcome(track)), series)

    stages = tuple(design.stage for design in designs.values())
    target, guarantee = stages[-1].target, promise.whole_run(stages)
    outcome = spent_outcome(first, track, target, steered)
    promise.confirm(guarantee, outcome.peak_infected)
    names = () if brief else (NO_POLICY, *worlds[stages[-1].day].imposed(start, target))
    others = {name: baseline(name) for name in names}
    summary = first.summary(
        **common,
        outcome=outcome,
        baselines=tuple(Baseline(name=name, outcome=_settled(first, t, target)) for name, t in others.items()),
        target=target,
        policy=stages[-1].policy,
        guarantee=guarantee,
        stages=stages,
        guarantee_by_weight=None if brief or chance else _weight_curve(designs[stages[0].day]),
    )
    return Run(spec, summary, series, {f"infected:{name}": t.columns["infected"] for name, t in others.items()})


def _unproven(design: Design) -> Design:
    stage = design.stage
    return design._replace(stage=stage.model_copy(update={"guarantee": promise.in_finite_population(stage.guarantee)}))


def _settled(world: World, track: Track, target: Target) -> Outcome:
    day = first_settled(world.misses(track, target)) if np.any(target.infected) else None
    return world.outcome(track).model_copy(update={"settling_day": day})


def spent_outcome(world: World, track: Track, target: Target, steered: Mapping[float, Track]) -> Outcome:
    """`steered` holds the phases that had a policy, by their first day."""
    peaks = [world.outcome(replace(track, peaks=each.peaks)).peak_infected for each in steered.values()]
    spending = {
        "peak_under_policy": _level(np.max(np.array(peaks), axis=0)) if min(steered) else None,
        "mean_spend": float(track.columns["spent"].sum() / track.columns["day"][-1]),
        "peak_spend": float(track.peaks[SPEND]),
        "lowest_spend": 0.0 - float(track.peaks[REFUND]),
    }
    return _settled(world, track, target).model_copy(update=spending)


def _level(values: Array) -> Level:
    return tuple(values.tolist()) if values.ndim else float(values)


def _weight_curve(design: Design) -> WeightCurve | None:
    weight = design.stage.policy.weight
    weights = np.geomspace(weight / 25, weight * 4, 40).tolist()
    bounds = tuple(map(design.bound, weights))
    return WeightCurve(weight=tuple(weights), peak_infected=bounds) if any(bounds) else None
