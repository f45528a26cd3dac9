"""Runs a fixed design on a plant that may differ from it, and as it would be run in practice."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.keys import Operation, PlannerSpec
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.outcome import spent_outcome
from epigames.control.lyapunov.plant import Feedback, P, S, StressedPlant
from epigames.control.lyapunov.sampling import data_errors, effective_days, moved_on, review_times
from epigames.control.lyapunov.summary import PlannerSummary, Stage
from epigames.schema.spec import Phase
from epigames.simulation.phases import Trajectory, days_in, follow, joined
from epigames.simulation.summary import Run


class SampledController(Generic[S, P]):
    """The mechanism, moved on at each review as if the latest data had held since the one before.

    `believed` is the plant for which it was designed, and `cap` the most that a reward or a fine may be.
    """

    def __init__(self, believed: Feedback[S, P], steering: Steering[S, P], stage: Stage, cap: float | None) -> None:
        self.believed = believed
        self.steering = steering
        self.policy = stage.policy
        self.cap = cap or math.inf
        self.q = np.zeros(1)
        self.day = stage.day  # of the last review

    def review(self, seen: S, day: float) -> None:
        """Move q on to this day, or restart it if the target moves."""
        span = effective_days(day - self.day, self.policy.damping)
        self.day = day
        if self.steering.review(seen, day):
            self.q = np.zeros(1)
        else:
            slopes = self.believed.slopes(self.steering.parameters, seen)
            self.q = moved_on(self.q, slopes, span, self.policy.gain, self.policy.damping)

    @property
    def rewards(self) -> Array:
        """What is paid until the next review."""
        return np.clip(self.believed.rewards(self.steering.parameters, self.q), -self.cap, self.cap)


class Reports(Generic[S]):
    """The data that reaches the planner: as old as the delay, and distorted."""

    def __init__(self, keys: Operation, days: int, begins: list[float]) -> None:
        self.keys = keys
        self.rng = np.random.default_rng(keys.seed)
        times = review_times(keys, days, begins)
        self.looks = deque(times.looks.tolist())
        self.reviews = deque(times.reviews.tolist())
        self.waiting: deque[S] = deque()  # data that has arisen, and whose review is still to come

    def due(self, now: float, plant: StressedPlant[S, P], state: S) -> S | None:
        """Take note of the state if it is time to, and return what a review sees if one is due."""
        while self.looks and self.looks[0] <= now:
            self.looks.popleft()
            self.waiting.append(plant.reported(state, self.keys.reported_fraction, self._noise))
        if self.reviews and self.reviews[0] <= now:
            self.reviews.popleft()
            return self.waiting.popleft()
        return None

    def _noise(self, count: int) -> Array:
        return data_errors(self.keys.data_noise, self.rng, count)

    @property
    def next_event(self) -> float:
        """The day of the next look or review."""
        return min((queue[0] for queue in (self.looks, self.reviews) if queue), default=math.inf)


class DesignedStage(NamedTuple):
    """A stage of a design, and the scenario that its planner believed."""

    believed: PlannerSpec
    stage: Stage


class FixedDesign(Generic[S, P]):
    """The design of one run. Calling it with another spec runs it on that spec's plant."""

    def __init__(self, plant_of: Callable[..., StressedPlant[S, P]], spec: PlannerSpec, run: PlannerSummary) -> None:
        specs = {phase.begin: phase.spec for phase in spec.phases()}
        self.plant_of = plant_of
        self.stages = {stage.day: DesignedStage(specs[stage.day], stage) for stage in run.stages}

    def __call__(self, spec: PlannerSpec) -> Run[PlannerSpec, PlannerSummary]:
        return _StressedRun(self, spec).run()


class _StressedRun(Generic[S, P]):
    """One run of a fixed design, with what it carries from phase to phase."""

    def __init__(self, design: FixedDesign[S, P], spec: PlannerSpec) -> None:
        self.design = design
        self.spec = spec
        self.chance = spec.chance()
        self.first = design.plant_of(spec, self.chance)
        self.reports: Reports[S] | None = None
        if spec.operation and spec.operation.is_periodic:
            self.reports = Reports(spec.operation, spec.days, begins=sorted({0.0, *design.stages}))
        self.controller: SampledController[S, P] | None = None
        self.steered: dict[float, Trajectory] = {}  # the phases under the policy, by their first day
        self.spent_before: list[float] = []  # in each phase before the policy

    def run(self) -> Run[PlannerSpec, PlannerSummary]:
        spec = self.spec
        trajectory = follow(spec.phases(), self.first.start(), self._advance)
        last = self.design.stages[max(self.design.stages)].stage
        outcome = spent_outcome(self.first, trajectory, last.target, self.steered, sum(self.spent_before))
        summary = self.first.summary(model=spec.model, title=spec.title, warnings=(), outcome=outcome)
        return Run(spec, summary, trajectory.columns)

    def _advance(self, phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
        plant = self.design.plant_of(phase.spec, self.chance)
        plant.warnings(state, phase.begin)  # which raises if a user's protocol is faulty
        if designed := self.design.stages.get(phase.begin):
            believed = self.design.plant_of(designed.believed)
            cap = self.spec.operation.reward_cap if self.spec.operation else None
            self.controller = SampledController(believed, believed.steering(designed.stage), designed.stage, cap)
            state = plant.restarted(state)

        def in_truth(parameters: P, start: S, span: tuple[float, float], rows: Array) -> tuple[Trajectory, S]:
            return plant.simulate(plant.with_true_rates(parameters), start, span, rows)

        if self.reports:
            trajectory, state = self._reviewed(plant, self.reports, state, phase.span, days)
        elif self.controller:
            trajectory, state = self.controller.steering.simulate(in_truth, state, phase.span, days)
        else:
            trajectory, state = plant.simulate(plant.paying(), state, phase.span, days)

        if self.controller:
            self.steered[phase.begin] = trajectory
        else:
            self.spent_before.append(trajectory.total("spent"))
        return trajectory, state

    def _reviewed(
        self, plant: StressedPlant[S, P], reports: Reports[S], state: S, span: tuple[float, float], days: Array
    ) -> tuple[Trajectory, S]:
        """Simulate one phase, with the rewards held from each review to the next."""
        now, last = span
        pieces = []
        while now < last:
            seen = reports.due(now, plant, state)
            if seen is not None and self.controller:
                self.controller.review(seen, now)
            end = min(reports.next_event, last)
            parameters = plant.paying(self.controller.rewards if self.controller else None)
            trajectory, state = plant.simulate(parameters, state, (now, end), days_in(days, now, end, end == last))
            pieces.append(trajectory)
            now = end
        return joined(pieces), state
