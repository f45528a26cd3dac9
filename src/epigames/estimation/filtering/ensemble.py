"""What a forecast, advice and a tested world ask of a model, beyond what the planner and the filter do.

Arrays end in worlds and members, as in `control/predictive/ensemble.py`.
"""

from typing import Any, Protocol, Self

import numpy as np

from epigames.arrays import Array, Integers
from epigames.control.predictive.ensemble import Ensemble, Filterable, Paths, Projectable
from epigames.models.outbreak.ensemble import OutbreakEnsemble
from epigames.models.outbreak.keys import OutbreakSpec


class Forecastable(Filterable, Protocol):
    """An ensemble from which a forecast can be made."""

    spec: OutbreakSpec

    def carriers(self) -> Array:
        """The share of everyone who is infectious, or about to be."""

    def beds(self) -> Array:
        """People in hospital."""

    def reproduction_number(self, growth: Array) -> Array:
        """The reproduction number at which infections grow at this rate a day."""

    def held(self) -> Self:
        """A copy in which nothing new is done: no change comes, and people whom rewards have moved stay as they are."""

    def has_plans(self, until: float) -> bool:
        """Whether anything is paid or changes before that day, so that it would differ from a `held` copy."""


class Reportable(Ensemble, Protocol):
    """An ensemble that can say what a report shows of it."""

    log: list[Any]  # its entries mean something only to the model

    def keep_log(self, world: int | None) -> None:
        """Log this world from now on, day by day."""

    def prevalence(self) -> Array:
        """The share of everyone who is infectious."""

    def level(self, key: str) -> Array:
        """What the limit with this key is about, in that limit's own unit."""

    def stay_days(self, key: str) -> float:
        """How long a person stays in that."""

    def code_of(self, key: str) -> int:
        """A number that two keys share only if they are about the same people."""

    def payments_before(self, day: float) -> list[tuple[float, Array]]:
        """The scenario's own payments before that day: each day on which the rewards changed, and the new ones."""

    def values(self) -> dict[str, Array]:
        """Each uncertain key's values."""

    def scores(self) -> dict[str, Array]:
        """Where the uncertain keys' values lie in their ranges, as normal scores."""


class Outbreaks(Projectable, Forecastable, Reportable, Protocol):
    """An ensemble that can do all of that, and stand for the worlds."""

    def as_worlds(self, members: Integers, rng: np.random.Generator, fineness: float) -> Self:
        """These members of the first world, each as a world with its own chance, and so many times the steps."""

    def under(self, spec: OutbreakSpec) -> Self:
        """A copy that goes on under a scenario with other changes to come."""

    def following(self, paths: Paths, weeks: int, rng: np.random.Generator) -> Self:
        """A copy whose members keep to these paths for so many weeks if nothing new is done.

        Each gets the transmission that leads to its path, so a measure acts on it in full.
        """


def drawn(spec: OutbreakSpec, members: int, rng: np.random.Generator, even: bool) -> Outbreaks:
    """One world on day 0. Its members are drawn from `[uncertain]`, `even`ly or at random."""
    return OutbreakEnsemble(spec, (1, members), rng, even)
