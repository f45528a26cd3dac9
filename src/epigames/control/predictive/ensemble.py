"""What the predictive planner, its filter and its test ask of a model.

An ensemble is many copies of an epidemic, each with rates of its own. Its arrays end in two axes, worlds and members:
advice has one world, and a test has many, which never affect each other.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array, Integers
from epigames.behaviour.keys import Behaviour
from epigames.control.frontier import Frontier

Worlds: TypeAlias = NDArray[np.int64]


class Count(NamedTuple):
    """One reported number: of a kind, such as admissions, and for the days from `begin` to `end`."""

    kind: str
    begin: float
    end: float
    values: Array  # by world
    part: float = 1.0  # of its period that lies after day 0
    is_level: bool = False  # a census, which says how many are in hospital at its end
    informs: bool = True  # whether anything else is learnt from it

    @property
    def daily(self) -> Array:
        """The count for each day of its period, or the level."""
        return self.values if self.is_level else self.values * self.part / (self.end - self.begin)


class Paths(NamedTuple):
    """What each world's counts and beds are to be, if nothing new is done. The arrays end in worlds."""

    kind: str  # of the counts
    begin: float  # the day on which their first week begins
    counts: Array  # people, by week. NaN from where a world is left to itself
    forecast_weeks: int  # the first so many are the forecast's
    bed_days: Array
    beds: Array  # on each of those days
    own_part: Array  # of its counts, that its member would have had by itself


class Choices(NamedTuple):
    """What people can do, as the scenario states it."""

    frontiers: tuple[Frontier, ...]  # each group's
    behaviour: Behaviour
    people: Array  # each group's share of everyone
    lag: float  # roughly, the days from a change in behaviour to its full effect on the limited quantities
    heeds_risk: bool  # whether people weigh their own risk of infection
    limit_scales: Array  # as in `limits.py`


class Ensemble(Protocol):
    """What every ensemble can do: be copied, be paid, and move on."""

    day: float

    @property
    def shape(self) -> tuple[int, int]: ...

    def select(self, worlds: Worlds) -> Self:
        """A copy with these worlds."""

    def copy(self) -> Self:
        """A copy with all its worlds."""

    def pay(self, day: float, rewards: Array) -> None:
        """Offer these from `day` on. `rewards` has a row for each world, with every group's strategies end to end."""

    def advance(self, until: float) -> None: ...


class Projectable(Ensemble, Protocol):
    """An ensemble with which the planner can look ahead."""

    def choices(self) -> Choices:
        """What people can do today. It is the same object for as long as that holds."""

    def some(self, members: Integers) -> Self:
        """A copy with these members."""

    def central(self) -> Self:
        """A copy with one member, which stands in the middle of them all, and whose transmission does not drift."""

    def shares(self) -> Array:
        """The share of people on each strategy, by group and strategy."""

    def growth_under(self, shares: Array, days: float) -> Array:
        """How fast the infected would grow, in logs a day, if people kept to these shares and nobody came in infected.

        `shares` is by world, group and strategy. The growth is that of the second half of so many `days`.
        """

    def extra_costs(self) -> Array:
        """What each strategy costs a person each day, beyond the cheapest."""

    def felt_risk(self) -> Array:
        """What people think that infection costs them each day, by group and strategy."""

    def spent(self) -> Array:
        """The money that has been paid since day 0, per person."""

    def take_peaks(self) -> Array:
        """Each limited quantity's highest value since this was last called, in its limit's own unit."""

    def harm(self) -> Callable[[Array], Array]:
        """A function that says how fast the limited quantities' future rises with each group's transmission.

        It takes those transmissions. They and its result are by world and group.
        """


class Filterable(Ensemble, Protocol):
    """An ensemble that the filter can correct. A kind of count is "admissions", "cases", "deaths" or "beds"."""

    def restart_count(self, kind: str) -> None: ...

    def expected_count(self, kind: str) -> Array:
        """The people who have been counted since `restart_count`. For beds, those who are in them now."""

    def set_beds(self, people: Array) -> None:
        """Give all members of each world so many patients."""

    def unknowns(self) -> Array:
        """The state and the uncertain rates, a row each, on scales that have no bounds."""

    def set_unknowns(self, values: Array) -> None: ...

    def model_error(self) -> Array:
        """How far each unknown moves when the model is out by a factor of e in the latest count."""
