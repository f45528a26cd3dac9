"""Equilibria and their stability, as every model reports them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epigames.reasons import Reason
from epigames.simulation.summary import Heading, Record, Text

NEUTRAL = 1e-9  # a growth rate this close to zero is zero, given the error of numerical derivatives
SLOWEST_OSCILLATION = 1e-7  # radians a day


class Equilibrium(Record):
    """A state of rest of the model."""

    name: str
    description: Text
    exists: bool = True
    infected: float  # among everyone
    stable: bool | None  # None where neither a linearisation nor a theorem decides
    eigenvalues: tuple[tuple[float, float], ...] | None = None  # real and imaginary parts, per day
    state: dict[str, float]  # what else tells it from the others
    note: Text = ""

    @property
    def unstable_directions(self) -> int:
        """How many eigenvalues have a positive real part."""
        return sum(real > NEUTRAL for real, _ in self.eigenvalues or ())


class Absent(Record):
    """An equilibrium of the model that these parameters rule out."""

    name: str
    description: str


class Regime(Record):
    """What the model does in the long run with these parameters, and on what `basis` that is said."""

    name: str
    description: Text
    basis: Text


class Branch(Record):
    """One equilibrium, followed over the `values` of a varied key."""

    name: str
    description: Text
    values: tuple[float, ...]
    infected: tuple[float | None, ...]  # None where it does not exist
    stable: tuple[bool | None, ...]


class Bifurcation(Record):
    """A value of the varied key at which these `equilibria` meet or change their stability."""

    value: float
    kind: str
    infected: float
    equilibria: tuple[str, ...]


class AnalysisSummary(Heading):
    """The `summary.json` of `analyse`."""

    command: str = "analyse"
    equilibria: tuple[Equilibrium, ...]
    absent: tuple[Absent, ...] = ()
    regime: Regime
    varied: str | None = None
    branches: tuple[Branch, ...] = ()
    bifurcations: tuple[Bifurcation, ...] = ()


@dataclass(frozen=True)
class Analyser:
    """What a model offers so that it can be analysed."""

    summary: type[AnalysisSummary]
    equilibria: Callable[[Any], Sequence[Equilibrium]]  # of a spec; quick, as branches are followed with it
    analyse: Callable[[Any, str | None], AnalysisSummary]  # of a spec, with a method if one was asked for
    methods: tuple[str, ...] = ()


def eigenvalues_of(jacobian: NDArray[np.float64]) -> tuple[tuple[float, float], ...]:
    """The real and imaginary parts of each eigenvalue, with the largest real part first."""
    parts = [(float(value.real), float(value.imag)) for value in np.linalg.eigvals(jacobian)]
    return tuple(sorted(parts, reverse=True))


def is_stable(eigenvalues: Sequence[tuple[float, float]]) -> bool | None:
    """Whether small disturbances die out, or None if these eigenvalues, from `eigenvalues_of`, do not decide."""
    if not eigenvalues:
        return True
    fastest_growth, _ = eigenvalues[0]
    return None if abs(fastest_growth) <= NEUTRAL else fastest_growth < 0


def oscillation(equilibrium: Equilibrium) -> Reason | None:
    """How a run oscillates near an equilibrium, if it does: its period, and the days in which its swing halves."""
    for real, imaginary in equilibrium.eigenvalues or ():
        if imaginary > SLOWEST_OSCILLATION:
            halving_days = np.log(2) / -real if real < -NEUTRAL else None
            return Reason("oscillates", period=2 * np.pi / imaginary, half=halving_days)
    return None
