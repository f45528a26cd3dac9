"""A whole run with a planner: a design and a simulation for each phase, and the baselines."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec
from epigames.control.lyapunov.closed_loop import SPEND
from epigames.control.lyapunov.comparison import NO_POLICY, Comparison
from epigames.control.lyapunov.guarantee import confirm, in_finite_population, whole_run, without_promise
from epigames.control.lyapunov.outcome import settled_outcome, spending, spent_outcome
from epigames.control.lyapunov.plant import Design, P, S, SteeredPlant
from epigames.control.lyapunov.refusal import designed
from epigames.control.lyapunov.summary import PlannerSummary, WeightCurve
from epigames.reasons import Reason
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, extinction_notes, follow
from epigames.simulation.summary import Baseline, Outcome, Run

AT_ONCE = "target mix at once"
LONG_STAGE = 365  # days after which "auto" owes a reason for not having settled


def run(
    spec: PlannerSpec, plant_of: Callable[..., SteeredPlant[S, P]], brief: bool = False
) -> Run[PlannerSpec, PlannerSummary]:
    """`brief` leaves out the baselines, the guarantee's curve, and the advice that takes further runs."""
    phases, chance = spec.distinct_phases(), spec.chance()
    first = plant_of(spec, chance)
    plants = {phase.begin: first if phase.spec is spec else plant_of(phase.spec, chance) for phase in phases}
    start, warnings = first.start(), spec.warnings()
    designs: dict[float, Design[S, P]] = {}
    steered: dict[float, Trajectory] = {}
    spent_before: list[float] = []
    if spec.operation and spec.operation.is_periodic:
        warnings.append(Reason("operation_ignored"))

    def steer(phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
        plant, state = plants[phase.begin], plants[phase.begin].restarted(state)
        found = plant.warnings(state, phase.begin)
        if phase.spec.policy:
            before = designs[max(designs)].stage.policy if designs else None
            design = designed(plant, state, phase, before, advise=not brief)
            steering = design.steering()
            trajectory, state = steering.simulate(plant.simulate, state, phase.span, days)
            stage = design.stage.model_copy(update={"moves": tuple(steering.moves)})
            designs[phase.begin] = design._replace(stage=in_finite_population(stage) if chance else stage)
            steered[phase.begin] = trajectory
            found += design.warnings
            if steering.due < math.inf:
                found.append(Reason("target_on_its_way", reached=steering.moves[-1].budget, budget=stage.policy.budget))
                designs[phase.begin] = designs[phase.begin]._replace(hindrance=lambda poor: None)
            if (cap := phase.spec.policy.spend_limit) and trajectory.peaks[SPEND] > cap * (1 + 1e-12):
                found.append(Reason("spend_limit_exceeded", peak=trajectory.peaks[SPEND], limit=cap))
        else:
            trajectory, state = plant.simulate(plant.paying(), state, phase.span, days)
            spent_before.append(trajectory.total("spent"))
        found = dated(phase.begin, found, warnings)
        redesigned = phase.spec.policy and phase is not phases[-1] and not phase.begin
        warnings.extend(Reason("until_day", day=phase.end, what=each) if redesigned else each for each in found)
        return trajectory, state

    def baseline(name: str) -> tuple[Trajectory, dict[float, Trajectory]]:
        """The whole of it, and its phases from the policy's beginning on."""

        def advance(phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
            plant, design = plants[phase.begin], designs.get(phase.begin)
            imposed = plant.imposed(state, design.stage.target if design else None).get(name)
            paid = None if designs and not design else 0.0  # what was paid before a policy began is history
            parameters = plant.paying(paid, frozen=imposed is not None)
            pieces[phase.begin], state = plant.simulate(parameters, imposed or state, phase.span, days)
            return pieces[phase.begin], state

        pieces: dict[float, Trajectory] = {}
        return follow(phases, start, advance), {day: pieces[day] for day in designs}

    trajectory = follow(phases, start, steer)
    series = {name: column for name, column in trajectory.columns.items() if name != "spent"}
    warnings += [*trajectory.notes, *extinction_notes(trajectory)]
    common: dict[str, Any] = {"model": spec.model, "title": spec.title}
    if not designs:
        outcome, common["warnings"] = first.outcome(trajectory), warnings
        if not trajectory.peaks[SPEND] > 0:
            return Run(spec, first.summary(**common, outcome=outcome), series)
        unpaid = {} if brief else {NO_POLICY: baseline(NO_POLICY)[0]}
        baselines = tuple(Baseline(name=name, outcome=first.outcome(each)) for name, each in unpaid.items())
        outcome = outcome.model_copy(update=spending(trajectory, (0.0, spec.days)))
        summary = first.summary(**common, outcome=outcome, baselines=baselines)
        return Run(spec, summary, series, {f"infected:{name}": t.columns["infected"] for name, t in unpaid.items()})

    stages = tuple(design.stage for design in designs.values())
    sampled = any(each.is_sampled for phase in phases if phase.spec.policy for each in phase.spec.behaviours)
    target, guarantee = stages[-1].target, whole_run(stages, sampled)
    outcome = spent_outcome(first, trajectory, target, steered, sum(spent_before))
    confirm(guarantee, outcome.peak_infected)
    names = () if brief else (NO_POLICY, *plants[stages[-1].day].imposed(start, target))
    others = {name: baseline(name) for name in names}
    baselines = tuple(
        Baseline(name=name, outcome=settled_outcome(first, whole, target, late))
        for name, (whole, late) in others.items()
    )
    if not brief:
        comparison = Comparison.of(stages, outcome, baselines[0].outcome, series, bool(chance))
        groups = spec.dimensions().get("infected", {}).get("group", ())
        warnings = [*comparison.warnings(groups), *_hindrances(designs, outcome, comparison, spec.days), *warnings]
        guarantee = without_promise(guarantee, comparison)
    summary = first.summary(
        **common,
        warnings=tuple(warnings),
        outcome=outcome,
        baselines=baselines,
        target=target,
        policy=stages[-1].policy,
        guarantee=guarantee,
        stages=stages,
        guarantee_by_weight=None if brief or chance else _weight_curve(designs[stages[0].day]),
    )
    return Run(spec, summary, series, {f"infected:{name}": t.columns["infected"] for name, (t, _) in others.items()})


def _hindrances(designs: dict[float, Design[S, P]], outcome: Outcome, found: Comparison, days: int) -> Iterator[str]:
    last = designs[max(designs)].stage
    unsettled = outcome.settling_day is None and np.any(last.target.infected) and days - last.day >= LONG_STAGE
    poor = bool(days - last.day >= LONG_STAGE and found.overspends) or bool(unsettled)
    for day, design in designs.items():
        if why := design.hindrance(poor and day == last.day):
            yield from dated(day, [why], ())


def _weight_curve(design: Design[S, P]) -> WeightCurve | None:
    if design.course:  # the guarantee is then the limit, whatever the weight
        return None
    weight = design.stage.policy.weight
    weights = np.geomspace(weight / 25, weight * 4, 40).tolist()
    bounds = tuple(map(design.bound, weights))
    return WeightCurve(weight=tuple(weights), peak_infected=bounds) if any(bounds) else None
