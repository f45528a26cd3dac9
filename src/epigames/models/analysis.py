"""Equilibria and their stability, as every model reports them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epigames.models.story import Story, Table
from epigames.models.summary import Heading, Record
from epigames.wording import number, percent

NEUTRAL = 1e-9  # a growth rate this close to zero is zero, given the error of numerical derivatives


class Equilibrium(Record):
    name: str
    description: str
    exists: bool = True
    infected: float  # among everyone
    stable: bool | None  # None where neither a linearisation nor a theorem decides
    eigenvalues: tuple[tuple[float, float], ...] | None = None  # real and imaginary parts, per day
    state: dict[str, float]  # what else tells it from the others
    note: str = ""

    @property
    def unstable_directions(self) -> int:
        return sum(real > NEUTRAL for real, _ in self.eigenvalues or ())


class Absent(Record):
    """An equilibrium of the model that these parameters rule out."""

    name: str
    description: str


class Regime(Record):
    name: str
    description: str
    basis: str


class Branch(Record):
    name: str
    description: str
    values: tuple[float, ...]
    infected: tuple[float | None, ...]  # None where it does not exist
    stable: tuple[bool | None, ...]


class Bifurcation(Record):
    value: float
    kind: str
    infected: float
    equilibria: tuple[str, ...]


class AnalysisSummary(Heading):
    command: str = "analyse"
    equilibria: tuple[Equilibrium, ...]
    absent: tuple[Absent, ...] = ()
    regime: Regime
    varied: str | None = None
    branches: tuple[Branch, ...] = ()
    bifurcations: tuple[Bifurcation, ...] = ()


@dataclass(frozen=True)
class Analyser:
    summary: type[AnalysisSummary]
    equilibria: Callable[[Any], Sequence[Equilibrium]]  # of a spec; quick, as branches are followed with it
    analyse: Callable[[Any, str | None], AnalysisSummary]  # of a spec, with a method if one was asked for
    tell: Callable[[Any, Any], Story]  # of a spec and its summary
    methods: tuple[str, ...] = ()


def eigenvalues_of(jacobian: NDArray[np.float64]) -> tuple[tuple[float, float], ...]:
    """The one with the largest real part first."""
    return tuple(
        sorted(((float(value.real), float(value.imag)) for value in np.linalg.eigvals(jacobian)), reverse=True)
    )


def is_stable(eigenvalues: Sequence[tuple[float, float]]) -> bool | None:
    leading = eigenvalues[0][0] if eigenvalues else -1.0
    return None if abs(leading) <= NEUTRAL else leading < 0


def ringing(equilibrium: Equilibrium) -> str:
    """Whether, and how, a run oscillates near it."""
    waves = [(real, imaginary) for real, imaginary in equilibrium.eigenvalues or () if imaginary > 1e-7]
    if not waves:
        return ""
    real, imaginary = waves[0]
    change = f"halve every {number(np.log(2) / -real)} days" if real < -NEUTRAL else "do not die down"
    return (
        f"Near it, prevalence oscillates with a period of {number(2 * np.pi / imaginary)} days, and the swings "
        f"{change}."
    )


def equilibria_table(summary: AnalysisSummary) -> Table:
    def spectrum(found: Equilibrium) -> str:
        pairs = [pair for pair in found.eigenvalues or () if pair[1] >= 0]
        shown = [f"{re:.3g}" + (f" ± {im:.3g}i" if im > 1e-7 else "") for re, im in pairs[:5]]
        return ", ".join(shown) + (", …" if len(pairs) > 5 else "")

    status = {True: "stable", False: "unstable", None: "undecided"}
    rows = [(e.name, e.description, status[e.stable], spectrum(e), percent(e.infected, 4)) for e in summary.equilibria]
    rows += [(e.name, e.description, "does not exist", "", "") for e in summary.absent]
    return Table(("Equilibrium", "Is", "Stability", "Eigenvalues, per day", "Infected"), rows, text_columns=4)


def notes(summary: AnalysisSummary) -> list[str]:
    return [f"{found.name}: {found.note}" for found in summary.equilibria if found.note]
