"""A target that moves in stages (Theorem E, docs/mathematics.md).

Each stage aims at the target of a budget between the start's and the policy's. It begins with q = 0, and only when
the bound from the state on that day meets the limit. `S` is a model's state and `P` its parameters.
"""

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from epigames.arrays import Array
from epigames.control.lyapunov.summary import Move
from epigames.errors import ComputationError
from epigames.simulation.phases import Trajectory, days_in, joined

S = TypeVar("S")
P = TypeVar("P")
Simulate: TypeAlias = Callable[[P, S, tuple[float, float], Array], tuple[Trajectory, S]]

ROOM = 1.001  # the limit must exceed each resting level by this factor, to leave room for a step
LEAST_STEP = 2.0**-16  # of the dearest strategy's extra cost
MOST_PROBES = 8  # in the search for the longest step
OFF_THE_ENDS = 0.02  # a probe keeps this fraction of its bracket from either end


class Step(NamedTuple):
    """A budget to aim at next, and the bound on prevalence while doing so."""

    budget: float
    bound: float


class Aim(NamedTuple, Generic[P]):
    """The mechanism that steers to the target of some budget, and that target's transmission."""

    parameters: P
    transmission: float


class Course(NamedTuple, Generic[S, P]):
    """The targets on the way, each named by its budget."""

    first: float
    last: float
    least_step: float
    interval: float  # days between chances to move
    limit: float  # on prevalence
    bound: Callable[[S, float], float]  # from a state with q = 0, aiming at a budget; infinite where there is none
    aim: Callable[[float], Aim[P]]
    restarted: Callable[[S], S]  # the same state with q = 0

    def furthest(self, state: S, budget: float) -> Step | None:
        """About the longest step from this budget that the limit allows. None if it allows not even the least."""
        limit = self.limit
        remaining = self.last - budget
        # `near` and `far` are fractions of the remaining way. The limit lies between their bounds.
        far = 1.0
        far_bound = self.bound(state, self.last)
        if far_bound <= limit:
            return Step(self.last, far_bound)
        near = self.least_step / max(abs(remaining), self.least_step)
        near_bound = self.bound(state, budget + near * remaining)
        if near_bound > limit:
            return None

        # Regula falsi, aimed a little under the limit, until most of the room under it is used.
        room = limit - near_bound
        for _ in range(MOST_PROBES):
            part = (limit - room / 50 - near_bound) / (far_bound - near_bound)
            probe = near + (far - near) * min(max(part, OFF_THE_ENDS), 1 - OFF_THE_ENDS)
            bound = self.bound(state, budget + probe * remaining)
            if bound > limit:
                far, far_bound = probe, bound
            else:
                near, near_bound = probe, bound
            if limit - near_bound <= room / 20:
                break
        return Step(budget + near * remaining, near_bound)


class Steering(Generic[S, P]):
    """The mechanism in force, which moves its target along a course if it has one.

    Of the `planned` moves it takes only the first. The others follow from the states that it sees.
    """

    def __init__(self, parameters: P, course: Course[S, P] | None = None, planned: Sequence[Move] = ()) -> None:
        self.parameters = parameters
        self.course = course
        self.moves: list[Move] = []
        self.due = math.inf  # the day of the next chance to move
        if course and planned:
            first = planned[0]
            self._take(course, first.day, Step(first.budget, first.bound))

    @classmethod
    def setting_out(cls, parameters: P, course: Course[S, P], state: S, day: float) -> "Steering[S, P]":
        """The mechanism after its first move. The first target of the course must be certified from this state."""
        steering = cls(parameters, course)
        step = course.furthest(state, course.first) or Step(course.first, course.bound(state, course.first))
        steering._take(course, day, step)
        return steering

    @property
    def is_on_its_way(self) -> bool:
        """Whether the target has yet to make its last move."""
        return self.due < math.inf

    def _take(self, course: Course[S, P], day: float, step: Step) -> None:
        aim = course.aim(step.budget)
        self.parameters = aim.parameters
        self.moves.append(Move(day=day, budget=step.budget, transmission=aim.transmission, bound=step.bound))
        self.due = math.inf if step.budget == course.last else day + course.interval

    def review(self, seen: S, day: float) -> bool:
        """Move the target if it is time to and the limit allows. Returns whether it moved: q must then restart."""
        if not self.course or day < self.due - 1e-9:
            return False
        step = self.course.furthest(seen, self.moves[-1].budget)
        if step is None:
            self.due = day + self.course.interval
            return False
        self._take(self.course, day, step)
        return True

    def simulate(
        self, simulate: Simulate[P, S], state: S, span: tuple[float, float], days: Array, patience: float = math.inf
    ) -> tuple[Trajectory, S]:
        """Simulate a span from one review to the next. The target has `patience` days in which to arrive."""
        now, last = span
        pieces = []
        while now < last:
            if now > patience and self.is_on_its_way:
                raise ComputationError(f"the target was still on its way on day {now:g}.")
            if self.course and self.review(state, now):
                state = self.course.restarted(state)
            end = min(self.due, last)
            trajectory, state = simulate(self.parameters, state, (now, end), days_in(days, now, end, end == last))
            pieces.append(trajectory)
            now = end
        return joined(pieces), state
