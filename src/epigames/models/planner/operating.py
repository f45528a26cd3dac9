"""Runs a fixed design in a world that may differ from it, and as it would be run in practice."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.models.interface import Run
from epigames.models.phases import Track, days_in, follow, joined
from epigames.models.planner.keys import Operation, PlannerSpec
from epigames.models.planner.run import Parameters, State, World, spent_outcome
from epigames.models.planner.summary import PlannerSummary, Stage
from epigames.schema.spec import Phase

MAX_REVIEWS = 100_000


class Desk:
    """The mechanism, moved on at each review as if the latest data had held since the one before."""

    def __init__(self, believed: World, P: Parameters, cap: float | None = None) -> None:
        self.believed, self.P, self.cap = believed, P, cap or math.inf
        self.q: Any = 0.0

    def review(self, seen: State, elapsed: float) -> None:
        gain, damping = self.P.mechanism.gain, self.P.mechanism.damping
        span = -math.expm1(-damping * elapsed) / damping if damping else elapsed
        self.q = self.q - span * (gain * self.believed.slopes(self.P, seen) + damping * self.q)

    @property
    def rewards(self) -> Array:
        return np.clip(self.believed.rewards(self.P, self.q), -self.cap, self.cap)


class Reports:
    """The data that reaches the planner: as old as the delay, and distorted."""

    def __init__(self, keys: Operation, days: int, begins: list[float]) -> None:
        every, ends = keys.review_days or 1.0, [*begins[1:], days]
        if days / every > MAX_REVIEWS:
            raise InputError(
                f"operation.review_days = {every:g}: past the limit of {MAX_REVIEWS:,} reviews. Space them out."
            )
        self.keys, self.rng = keys, np.random.default_rng(keys.seed)
        self.reviews = deque(
            t for begin, end in zip(begins, ends, strict=True) for t in np.arange(begin, end, every)[1:].tolist()
        )
        self.looks = deque(max(t - keys.data_delay, 0.0) for t in self.reviews)
        self.waiting: deque[State] = deque()

    def due(self, t: float, world: World, state: State) -> State | None:
        """Take note of the state if it is time to, and return what a review at `t` would see."""
        while self.looks and self.looks[0] <= t:
            self.looks.popleft()
            self.waiting.append(world.reported(state, self.keys.reported_fraction, self._noise))
        if self.reviews and self.reviews[0] <= t:
            self.reviews.popleft()
            return self.waiting.popleft()
        return None

    def _noise(self, count: int) -> Array:
        """Logs of factors whose mean is 1."""
        return self.keys.data_noise * (self.rng.standard_normal(count) - self.keys.data_noise / 2)

    @property
    def next_event(self) -> float:
        return min((queue[0] for queue in (self.looks, self.reviews) if queue), default=math.inf)


def held(world_of: Callable[..., World], spec: PlannerSpec, summary: PlannerSummary) -> "Held":
    stages = {stage.day: stage for stage in summary.stages}
    return Held(
        world_of, {phase.begin: (phase.spec, stages[phase.begin]) for phase in spec.phases() if phase.begin in stages}
    )


class Held:
    """A design. Calling it with a spec runs it in that spec's world."""

    def __init__(self, world_of: Callable[..., World], stages: Mapping[float, tuple[PlannerSpec, Stage]]) -> None:
        self.world_of, self.stages = world_of, stages

    def __call__(self, spec: PlannerSpec) -> Run[PlannerSpec, PlannerSummary]:
        phases, chance, keys = spec.phases(), spec.chance(), spec.operation
        first = self.world_of(spec, chance)
        reports = Reports(keys, spec.days, [phase.begin for phase in phases]) if keys and keys.is_periodic else None

        def advance(phase: Phase[PlannerSpec], state: State, days: Array) -> tuple[Track, State]:
            world, desk = self.world_of(phase.spec, chance), None
            world.warnings(state, phase.begin)
            if phase.begin in self.stages:
                believed = self.world_of(self.stages[phase.begin][0])
                desk = Desk(
                    believed, believed.mechanism(self.stages[phase.begin][1]), keys.reward_cap if keys else None
                )
            if not reports:
                return world.simulate(world.facing(desk.P) if desk else world.unaided(), state, phase.span, days)
            t, last, pieces = phase.begin, phase.begin, []
            while t < phase.end:
                if (seen := reports.due(t, world, state)) is not None and desk:
                    desk.review(seen, t - last)
                    last = t
                end = min(reports.next_event, phase.end)
                P = world.paying(desk.rewards) if desk else world.unaided()
                track, state = world.simulate(P, state, (t, end), days_in(days, t, end, end == phase.end))
                pieces.append(track)
                t = end
            return joined(pieces), state

        def noted(phase: Phase[PlannerSpec], state: State, days: Array) -> tuple[Track, State]:
            tracks[phase.begin], state = advance(phase, state, days)
            return tracks[phase.begin], state

        tracks: dict[float, Track] = {}
        track = follow(phases, first.start(), noted)
        outcome = spent_outcome(
            first, track, self.stages[max(self.stages)][1].target, {day: tracks[day] for day in self.stages}
        )
        return Run(spec, first.summary(model=spec.model, title=spec.title, warnings=(), outcome=outcome), track.columns)
