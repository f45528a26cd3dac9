"""Follows a model's equilibria as one key varies, and locates and names the bifurcations.

The key is scanned on a grid. Wherever an equilibrium appears, vanishes or changes its count of unstable directions
between two points, bisection finds the place. Two changes that undo each other between neighbours are missed.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from epigames.simulation.analysis import Bifurcation, Branch, Equilibrium

POINTS = 161
PRECISION = 1e-9  # the fraction of the range to which a change is located
NEAR = 1e-6  # the fraction of the range, to each side of an event, at which it is looked at
ONE_EVENT = 10  # changes within so many times NEAR of each other are one event
SAME_PREVALENCE = 5e-3  # two equilibria meet if their prevalence is this close,
SAME_STATE = 2e-2  # and each other part of their state this close
LEAST_FREQUENCY = 1e-6  # an eigenvalue with a smaller imaginary part counts as real

Found: TypeAlias = dict[str, Equilibrium]  # the equilibria at one value of the key, by name
Finder: TypeAlias = Callable[[float], Found]


class Diagram(NamedTuple):
    """A bifurcation diagram."""

    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]


def follow_branches(equilibria: Callable[[float], Sequence[Equilibrium]], low: float, high: float) -> Diagram:
    """The diagram from `low` to `high`. `equilibria` finds those at one value of the key."""

    @cache
    def at(value: float) -> Found:
        return {found.name: found for found in equilibria(value)}

    grid = np.linspace(low, high, POINTS).tolist()
    near = NEAR * (high - low)
    changes = [value for left, right in pairwise(grid) for value in _changes(at, left, right, PRECISION * (high - low))]
    values = set(grid)
    sides = []
    bifurcations = []
    for cluster in _clusters(changes, gap=ONE_EVENT * near):
        first, last = cluster[0], cluster[-1]
        before = max(first - near, low)
        after = min(last + near, high)
        values = {value for value in values if abs(value - first) > near}
        sides += [before, after]
        if bifurcation := _bifurcation((first + last) / 2, at(before), at(after)):
            bifurcations.append(bifurcation)
    return Diagram(_branches(at, sorted({*values, *sides})), tuple(bifurcations))


def _changes(at: Finder, left: float, right: float, precision: float) -> Iterator[float]:
    """The values between these two at which the equilibria or their stability change, found by bisection."""
    if _stabilities(at(left)) == _stabilities(at(right)):
        return
    middle = (left + right) / 2
    if right - left < precision or middle in (left, right):
        yield middle
    else:
        yield from _changes(at, left, middle, precision)
        yield from _changes(at, middle, right, precision)


def _stabilities(found: Found) -> dict[str, object]:
    return {name: (each.unstable_directions, each.stable) for name, each in found.items()}


def _clusters(values: Sequence[float], gap: float) -> list[list[float]]:
    """Rising values, in groups that are at least `gap` apart."""
    clusters: list[list[float]] = []
    for value in values:
        if clusters and value - clusters[-1][-1] < gap:
            clusters[-1].append(value)
        else:
            clusters.append([value])
    return clusters


def _branches(at: Finder, values: Sequence[float]) -> tuple[Branch, ...]:
    """A branch for each equilibrium that exists at any of these values."""
    branches = []
    for name in sorted({name for value in values for name in at(value)}):
        points = [at(value).get(name) for value in values]
        branch = Branch(
            name=name,
            description=next(point.description for point in points if point),
            values=tuple(values),
            infected=tuple(point.infected if point else None for point in points),
            stable=tuple(point.stable if point else None for point in points),
        )
        branches.append(branch)
    return tuple(branches)


def _bifurcation(value: float, before: Found, after: Found) -> Bifurcation | None:
    """What happens at `value`, judged by the equilibria just before and after it."""
    gone = [each for name, each in before.items() if name not in after]
    born = [each for name, each in after.items() if name not in before]
    turned = [after[name] for name in sorted(before.keys() & after.keys()) if _has_turned(before[name], after[name])]
    involved = [*turned, *gone, *born]
    if not involved or not before or not after:
        return None
    if _any_meet(turned, involved):
        kind = "transcritical"
    elif _any_meet(gone, gone) or _any_meet(born, born):
        kind = "fold"
    elif _any_meet(gone, born):
        kind = "border collision"
    elif gone and born:
        kind = "jump"
    elif gone or born:
        kind = "boundary"
    else:
        kind = _kind_of_turn(before[turned[0].name], turned[0])
    names = tuple(sorted(each.name for each in involved))
    return Bifurcation(value=value, kind=kind, infected=involved[0].infected, equilibria=names)


def _has_turned(before: Equilibrium, after: Equilibrium) -> bool:
    """Whether its stability has changed."""
    return before.unstable_directions != after.unstable_directions or {before.stable, after.stable} == {True, False}


def _kind_of_turn(before: Equilibrium, after: Equilibrium) -> str:
    """The name for a change in the stability of one equilibrium that meets no other."""
    if abs(after.infected - before.infected) > SAME_PREVALENCE:
        return "jump"
    eigenvalues = [complex(*parts) for parts in after.eigenvalues or ()]
    crossing = min(eigenvalues, key=lambda eigenvalue: abs(eigenvalue.real), default=0j)
    return "hopf" if abs(crossing.imag) > LEAST_FREQUENCY else "change of stability"


def _any_meet(some: Sequence[Equilibrium], others: Sequence[Equilibrium]) -> bool:
    return any(_meet(one, other) for one in some for other in others if other is not one)


def _meet(one: Equilibrium, other: Equilibrium) -> bool:
    shared = one.state.keys() & other.state.keys()
    is_same_state = all(abs(one.state[key] - other.state[key]) < SAME_STATE for key in shared)
    return is_same_state and abs(one.infected - other.infected) < SAME_PREVALENCE
