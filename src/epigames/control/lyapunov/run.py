"""A whole run with a planner: a design and a simulation for each phase, and the baselines."""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import PlannerSpec, PolicyKeys
from epigames.control.lyapunov.closed_loop import SPEND
from epigames.control.lyapunov.comparison import NO_POLICY, Comparison
from epigames.control.lyapunov.guarantee import confirm, in_finite_population, whole_run, without_promise
from epigames.control.lyapunov.outcome import settled_outcome, spent_outcome, with_spend
from epigames.control.lyapunov.plant import Design, P, S, SteeredPlant
from epigames.control.lyapunov.refusal import designed
from epigames.control.lyapunov.summary import PlannerSummary, WeightCurve
from epigames.control.lyapunov.tuning import no_hindrance
from epigames.reasons import Reason
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, dated, extinction_notes, follow
from epigames.simulation.summary import Baseline, Columns, Outcome, Run

AT_ONCE = "target mix at once"
LONG_STAGE = 365  # days after which "auto" owes a reason for not having settled
CURVE_POINTS = 40  # of the guarantee by weight


def run(
    spec: PlannerSpec, plant_of: Callable[..., SteeredPlant[S, P]], brief: bool = False
) -> Run[PlannerSpec, PlannerSummary]:
    """Run a scenario. `brief` leaves out the baselines, the guarantee's curve, and advice that takes further runs."""
    return _Runner(spec, plant_of, brief).run()


class _BaselineRun(NamedTuple):
    """The trajectory of a baseline."""

    whole: Trajectory
    steered: dict[float, Trajectory]  # its phases in which the real run has a policy, by their first day


class _Runner(Generic[S, P]):
    """One run, with what it gathers from phase to phase. Its dicts are keyed by a phase's first day."""

    def __init__(self, spec: PlannerSpec, plant_of: Callable[..., SteeredPlant[S, P]], brief: bool) -> None:
        self.spec = spec
        self.brief = brief
        self.phases = spec.distinct_phases()
        self.chance = spec.chance()
        self.first = plant_of(spec, self.chance)
        self.plants = {
            phase.begin: self.first if phase.spec is spec else plant_of(phase.spec, self.chance)
            for phase in self.phases
        }
        self.start = self.first.start()
        self.warnings = spec.warnings()
        self.designs: dict[float, Design[S, P]] = {}
        self.steered: dict[float, Trajectory] = {}
        self.spent_before: list[float] = []  # in each phase before the policy

    def run(self) -> Run[PlannerSpec, PlannerSummary]:
        if self.spec.operation and self.spec.operation.is_periodic:
            self.warnings.append(Reason("operation_ignored"))
        trajectory = follow(self.phases, self.start, self._advance)
        self.warnings += [*trajectory.notes, *extinction_notes(trajectory)]
        series = {name: column for name, column in trajectory.columns.items() if name != "spent"}
        if self.designs:
            return self._with_policy(trajectory, series)
        return self._without_policy(trajectory, series)

    # The phases

    def _advance(self, phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
        plant = self.plants[phase.begin]
        state = plant.restarted(state)
        warnings = plant.warnings(state, phase.begin)
        if phase.spec.policy:
            trajectory, state = self._steer(phase, phase.spec.policy, state, days, warnings)
        else:
            trajectory, state = plant.simulate(plant.paying(), state, phase.span, days)
            self.spent_before.append(trajectory.total("spent"))

        # A later phase's warnings say when they begin. Those of a first policy that is replaced say when they end.
        warnings = dated(phase.begin, warnings, self.warnings)
        if phase.spec.policy and phase.begin == 0 and phase is not self.phases[-1]:
            warnings = [Reason("until_day", day=phase.end, what=each) for each in warnings]
        self.warnings.extend(warnings)
        return trajectory, state

    def _steer(
        self, phase: Phase[PlannerSpec], policy: PolicyKeys, state: S, days: Array, warnings: list[str]
    ) -> tuple[Trajectory, S]:
        """Design a phase's policy and simulate it, adding to the phase's `warnings`."""
        plant = self.plants[phase.begin]
        in_force = self.designs[max(self.designs)].stage.policy if self.designs else None
        design = designed(plant, state, phase, in_force, advise=not self.brief)
        steering = design.steering()
        trajectory, state = steering.simulate(plant.simulate, state, phase.span, days)

        stage = design.stage.model_copy(update={"moves": tuple(steering.moves)})
        design = design._replace(stage=in_finite_population(stage) if self.chance else stage)
        warnings += design.warnings
        if steering.is_on_its_way:
            warnings.append(Reason("target_on_its_way", reached=steering.moves[-1].budget, budget=stage.policy.budget))
            design = design._replace(hindrance=no_hindrance)  # that is reason enough for not having settled
        peak_spend = trajectory.peaks[SPEND]
        if policy.spend_limit and peak_spend > policy.spend_limit * (1 + 1e-12):
            warnings.append(Reason("spend_limit_exceeded", peak=peak_spend, limit=policy.spend_limit))
        self.designs[phase.begin] = design
        self.steered[phase.begin] = trajectory
        return trajectory, state

    def _baseline(self, name: str) -> _BaselineRun:
        """Run the scenario again with nothing paid, and with the shares imposed if this baseline imposes any."""
        pieces: dict[float, Trajectory] = {}

        def advance(phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
            plant = self.plants[phase.begin]
            design = self.designs.get(phase.begin)
            imposed = plant.imposed(state, design.stage.target if design else None).get(name)
            before_policy = self.designs and not design
            rewards = None if before_policy else 0.0  # what was paid before a policy began is history
            parameters = plant.paying(rewards, frozen=imposed is not None)
            pieces[phase.begin], state = plant.simulate(parameters, imposed or state, phase.span, days)
            return pieces[phase.begin], state

        whole = follow(self.phases, self.start, advance)
        return _BaselineRun(whole, {day: pieces[day] for day in self.designs})

    # The summary

    def _without_policy(self, trajectory: Trajectory, series: Columns) -> Run[PlannerSpec, PlannerSummary]:
        """Sum up a run with no policy. If its strategies have rewards of their own, it has a spend and a baseline."""
        spec = self.spec
        outcome = self.first.outcome(trajectory)
        others = {}
        if trajectory.peaks[SPEND] > 0:
            outcome = with_spend(outcome, trajectory, spec.days)
            if not self.brief:
                others[NO_POLICY] = self._baseline(NO_POLICY)
        baselines = tuple(Baseline(name=name, outcome=self.first.outcome(each.whole)) for name, each in others.items())
        summary = self.first.summary(
            model=spec.model, title=spec.title, warnings=tuple(self.warnings), outcome=outcome, baselines=baselines
        )
        return Run(spec, summary, series, _prevalence_columns(others))

    def _with_policy(self, trajectory: Trajectory, series: Columns) -> Run[PlannerSpec, PlannerSummary]:
        spec = self.spec
        stages = tuple(design.stage for design in self.designs.values())
        last = stages[-1]
        behaviours = [each for phase in self.phases if phase.spec.policy for each in phase.spec.behaviours]
        guarantee = whole_run(stages, own_protocol=any(each.is_sampled for each in behaviours))
        outcome = spent_outcome(self.first, trajectory, last.target, self.steered, sum(self.spent_before))
        confirm(guarantee, outcome.peak_infected)

        names = () if self.brief else (NO_POLICY, *self.plants[last.day].imposed(self.start, last.target))
        others = {name: self._baseline(name) for name in names}
        baselines = {
            name: settled_outcome(self.first, each.whole, last.target, each.steered) for name, each in others.items()
        }
        warnings = self.warnings
        if not self.brief:
            comparison = Comparison.of(stages, outcome, baselines[NO_POLICY], series, finite=bool(self.chance))
            groups = spec.dimensions().get("infected", {}).get("group", ())
            warnings = [*comparison.warnings(groups), *self._hindrances(outcome, comparison), *warnings]
            guarantee = without_promise(guarantee, comparison)

        summary = self.first.summary(
            model=spec.model,
            title=spec.title,
            warnings=tuple(warnings),
            outcome=outcome,
            baselines=tuple(Baseline(name=name, outcome=each) for name, each in baselines.items()),
            target=last.target,
            policy=last.policy,
            guarantee=guarantee,
            stages=stages,
            guarantee_by_weight=None if self.brief or self.chance else _weight_curve(self.designs[stages[0].day]),
        )
        return Run(spec, summary, series, _prevalence_columns(others))

    def _hindrances(self, outcome: Outcome, comparison: Comparison) -> Iterator[str]:
        """What held "auto" back in each stage. Only a long last stage is judged by how the run itself turned out."""
        last = self.designs[max(self.designs)].stage
        is_long = self.spec.days - last.day >= LONG_STAGE
        unsettled = outcome.settling_day is None and bool(np.any(last.target.infected))
        run_is_poor = is_long and (comparison.overspends or unsettled)
        for day, design in self.designs.items():
            if why := design.hindrance(run_is_poor and day == last.day):
                yield from dated(day, [why], ())


def _prevalence_columns(baselines: Mapping[str, _BaselineRun]) -> Columns:
    return {f"infected:{name}": each.whole.columns["infected"] for name, each in baselines.items()}


def _weight_curve(design: Design[S, P]) -> WeightCurve | None:
    """The guarantee at weights around a design's own. A moving target has none: it guarantees the limit at any."""
    if design.course:
        return None
    weight = design.stage.policy.weight
    weights = np.geomspace(weight / 25, weight * 4, CURVE_POINTS).tolist()
    bounds = tuple(map(design.bound, weights))
    return WeightCurve(weight=tuple(weights), peak_infected=bounds) if any(bounds) else None
