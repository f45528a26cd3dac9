"""A target that moves in stages (Theorem E, docs/mathematics.md).

Each stage aims at the target of a budget between the start's and the policy's. It begins with q = 0, and only when
the bound from the state on that day meets the limit.
"""

import math
from collections.abc import Callable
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


class Course(NamedTuple, Generic[S, P]):
    """The targets on the way, each named by its budget."""

    first: float
    last: float
    least_step: float
    interval: float  # days between chances to move
    limit: float
    bound: Callable[[S, float], float]  # from a state, with q = 0; infinite where there is none
    aim: Callable[[float], tuple[P, float]]  # the mechanism, and the target's transmission
    restarted: Callable[[S], S]  # with q = 0

    def furthest(self, state: S, budget: float) -> tuple[float, float] | None:
        """About the furthest budget beyond this one that the limit allows, with its bound."""
        left, limit = self.last - budget, self.limit
        far, above = 1.0, self.bound(state, self.last)
        if above <= limit:
            return self.last, above
        near = self.least_step / max(abs(left), self.least_step)
        if (below := self.bound(state, budget + near * left)) > limit:
            return None
        # Regula falsi, kept off the ends of the bracket, until most of the room under the limit is used.
        room = limit - below
        for _ in range(8):
            middle = near + (far - near) * min(max((limit - room / 50 - below) / (above - below), 0.02), 0.98)
            if (found := self.bound(state, budget + middle * left)) > limit:
                far, above = middle, found
            else:
                near, below = middle, found
            if limit - below <= room / 20:
                break
        return budget + near * left, below


class Steering(Generic[S, P]):
    """The mechanism in force. With a course, `move` is the first stage, and the others follow from what is seen."""

    def __init__(self, parameters: P, course: Course[S, P] | None = None, move: Move | None = None) -> None:
        self.parameters, self.course, self.moves, self.due = parameters, course, list[Move](), math.inf
        if course and move:
            self._take(course, move.day, move.budget, move.bound)

    @classmethod
    def setting_out(cls, parameters: P, course: Course[S, P], state: S, day: float) -> "Steering[S, P]":
        """The first target of the course must be certified from this state."""
        steering = cls(parameters, course)
        first = course.furthest(state, course.first) or (course.first, course.bound(state, course.first))
        steering._take(course, day, *first)
        return steering

    def _take(self, course: Course[S, P], day: float, budget: float, bound: float) -> None:
        self.parameters, transmission = course.aim(budget)
        self.moves.append(Move(day=day, budget=budget, transmission=transmission, bound=bound))
        self.due = math.inf if budget == course.last else day + course.interval

    def review(self, seen: S, day: float) -> bool:
        """Move the target if it is time to and the limit allows. Returns whether it moved: q must then restart."""
        if not self.course or day < self.due - 1e-9:
            return False
        if found := self.course.furthest(seen, self.moves[-1].budget):
            self._take(self.course, day, *found)
        else:
            self.due = day + self.course.interval
        return bool(found)

    def simulate(
        self, simulate: Simulate[P, S], state: S, span: tuple[float, float], days: Array, patience: float = math.inf
    ) -> tuple[Trajectory, S]:
        """A trial gives the target only so many days of `patience` in which to arrive."""
        (t, last), pieces = span, []
        while t < last:
            if t > patience and self.due < math.inf:
                raise ComputationError(f"the target was still on its way on day {t:g}.")
            if self.review(state, t) and self.course:
                state = self.course.restarted(state)
            end = min(self.due, last)
            trajectory, state = simulate(self.parameters, state, (t, end), days_in(days, t, end, end == last))
            pieces.append(trajectory)
            t = end
        return joined(pieces), state
