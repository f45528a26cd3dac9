"""Runs a fixed design on a plant that may differ from it, and as it would be run in practice."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic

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
    """The mechanism, moved on at each review as if the latest data had held since the one before."""

    def __init__(self, believed: Feedback[S, P], steering: Steering[S, P], stage: Stage, cap: float | None) -> None:
        self.believed, self.steering, self.policy, self.cap = believed, steering, stage.policy, cap or math.inf
        self.q, self.day = np.zeros(1), stage.day

    def review(self, seen: S, day: float) -> None:
        gain, damping = self.policy.gain, self.policy.damping
        span, self.day = effective_days(day - self.day, damping), day
        if self.steering.review(seen, day):
            self.q = np.zeros(1)
        else:
            self.q = moved_on(self.q, self.believed.slopes(self.steering.parameters, seen), span, gain, damping)

    @property
    def rewards(self) -> Array:
        return np.clip(self.believed.rewards(self.steering.parameters, self.q), -self.cap, self.cap)


class Reports(Generic[S]):
    """The data that reaches the planner: as old as the delay, and distorted."""

    def __init__(self, keys: Operation, days: int, begins: list[float]) -> None:
        self.keys, self.rng = keys, np.random.default_rng(keys.seed)
        self.looks, self.reviews = (deque(times.tolist()) for times in review_times(keys, days, begins))
        self.waiting: deque[S] = deque()

    def due(self, t: float, plant: StressedPlant[S, P], state: S) -> S | None:
        """Take note of the state if it is time to, and return what a review at `t` would see."""
        while self.looks and self.looks[0] <= t:
            self.looks.popleft()
            self.waiting.append(plant.reported(state, self.keys.reported_fraction, self._noise))
        if self.reviews and self.reviews[0] <= t:
            self.reviews.popleft()
            return self.waiting.popleft()
        return None

    def _noise(self, count: int) -> Array:
        return data_errors(self.keys.data_noise, self.rng, count)

    @property
    def next_event(self) -> float:
        return min((queue[0] for queue in (self.looks, self.reviews) if queue), default=math.inf)


def _reviewed(
    plant: StressedPlant[S, P],
    controller: SampledController[S, P] | None,
    reports: Reports[S],
    state: S,
    span: tuple[float, float],
    days: Array,
) -> tuple[Trajectory, S]:
    """One phase, with the rewards held from each review to the next."""
    (t, last), pieces = span, []
    while t < last:
        if (seen := reports.due(t, plant, state)) is not None and controller:
            controller.review(seen, t)
        end = min(reports.next_event, last)
        paid = plant.paying(controller.rewards if controller else None)
        trajectory, state = plant.simulate(paid, state, (t, end), days_in(days, t, end, end == last))
        pieces.append(trajectory)
        t = end
    return joined(pieces), state


class FixedDesign(Generic[S, P]):
    """The design of one run. Calling it with another spec runs it on that spec's plant."""

    def __init__(self, plant_of: Callable[..., StressedPlant[S, P]], spec: PlannerSpec, run: PlannerSummary) -> None:
        specs = {phase.begin: phase.spec for phase in spec.phases()}
        self.plant_of, self.stages = plant_of, {stage.day: (specs[stage.day], stage) for stage in run.stages}

    def __call__(self, spec: PlannerSpec) -> Run[PlannerSpec, PlannerSummary]:
        phases, chance, keys = spec.phases(), spec.chance(), spec.operation
        first = self.plant_of(spec, chance)
        begins = sorted({0.0, *self.stages})
        reports = Reports[S](keys, spec.days, begins) if keys and keys.is_periodic else None
        controller: SampledController[S, P] | None = None
        steered: dict[float, Trajectory] = {}
        spent_before: list[float] = []

        def advance(phase: Phase[PlannerSpec], state: S, days: Array) -> tuple[Trajectory, S]:
            nonlocal controller
            plant = self.plant_of(phase.spec, chance)
            plant.warnings(state, phase.begin)
            if phase.begin in self.stages:
                believed, stage = self.plant_of(self.stages[phase.begin][0]), self.stages[phase.begin][1]
                cap, state = keys.reward_cap if keys else None, plant.restarted(state)
                controller = SampledController(believed, believed.steering(stage), stage, cap)
            if reports:
                trajectory, state = _reviewed(plant, controller, reports, state, phase.span, days)
            elif controller:
                trajectory, state = controller.steering.simulate(
                    lambda P, *stretch: plant.simulate(plant.with_true_rates(P), *stretch), state, phase.span, days
                )
            else:
                trajectory, state = plant.simulate(plant.paying(), state, phase.span, days)
            if controller:
                steered[phase.begin] = trajectory
            else:
                spent_before.append(trajectory.total("spent"))
            return trajectory, state

        trajectory = follow(phases, first.start(), advance)
        outcome = spent_outcome(first, trajectory, self.stages[max(self.stages)][1].target, steered, sum(spent_before))
        return Run(
            spec, first.summary(model=spec.model, title=spec.title, warnings=(), outcome=outcome), trajectory.columns
        )
