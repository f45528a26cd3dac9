"""Where the epidemic and the shares can rest: the candidates, before their stability is judged.

The symbols are those of `equations.py`. y_int and y_hat are the thresholds of the susceptible and of the recovered.
A candidate that does not exist has NaN among its coordinates.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Rule, revise
from epigames.engine.jit import compiled, kernel
from epigames.models.protection import equations as eq
from epigames.models.protection.simulate import thresholds

# What to call a class's unprotected share: in words, and in the name of a point. There, M is for mixed.
CHOICE = {1.0: "unprotected", 0.0: "protected"}
LETTER = {1.0: "U", 0.0: "P"}
ROUND_OFF = 1e-12
HALVINGS = 55  # which narrow a share to its last digit
IMPOSSIBLE_SHARE = 2.0  # caps a recovered share that is over 1 anyway
LOWEST_LEVEL = 1e-12  # of prevalence, in the search for endemic states


class Point(NamedTuple):
    """A candidate for an equilibrium. The share z_I is the same in all, and is kept apart."""

    name: str
    description: str
    y: float
    r: float
    z_S: float
    z_R: float
    mixed: str = ""  # the class that is indifferent: "S", "R" or both

    @property
    def is_possible(self) -> bool:
        """Whether its coordinates are all shares. NaN fails every comparison, so a point with no solution is not."""
        inside = all(0 < share < 1 for share, name in ((self.z_S, "S"), (self.z_R, "R")) if name in self.mixed)
        return inside and 0 <= self.y < 1 and 0 <= self.r <= 1 - self.y + ROUND_OFF


def _over(top: float, bottom: float) -> float:
    """The quotient, or NaN where there is none."""
    return top / bottom if bottom else math.nan


def _endemic(level: float) -> float:
    """The prevalence if it is positive, and otherwise NaN."""
    return level if level > 0 else math.nan


def _share_for(e: eq.Epidemic, risk: float, b: float) -> float:
    """The unprotected share at which a class has this mean `risk`, where that of the unprotected is `b`."""
    return _over(_over(risk, b) - e.alpha, 1 - e.alpha)


def sis_points(e: eq.Epidemic, z_I: float) -> Iterator[Point]:
    """The candidates with no immunity, by their names in the paper."""
    b = eq.transmissions(e, z_I).first
    y_int = thresholds(e, z_I).susceptible
    holding = _share_for(e, _over(e.gamma, 1 - y_int), b)  # the share that holds prevalence at the threshold
    yield Point("E0", "no disease, all protect", y=0, r=0, z_S=0, z_R=0)
    yield Point("E1", "no disease, none protect", y=0, r=0, z_S=1, z_R=0)
    yield Point("E2", "endemic, none protect", y=_endemic(1 - _over(e.gamma, b)), r=0, z_S=1, z_R=0)
    yield Point("E3", "endemic, some protect", y=_endemic(y_int), r=0, z_S=holding, z_R=0, mixed="S")
    yield Point("E4", "endemic, all protect", y=_endemic(1 - _over(e.gamma, e.alpha * b)), r=0, z_S=0, z_R=0)


def siri_points(e: eq.Epidemic, z_I: float) -> Iterator[Point]:
    """The candidates with lasting immunity, under which nobody is susceptible in an endemic state."""
    b_hat = eq.transmissions(e, z_I).again
    y_int, y_hat = thresholds(e, z_I)
    holding = _share_for(e, _over(e.gamma, 1 - y_hat), b_hat)  # the share that holds prevalence at the threshold

    def endemic(name: str, words: str, y: float, z_R: float, mixed: str = "") -> Point:
        return Point(name, f"endemic, {words}", y=_endemic(y), r=1 - y, z_S=float(y < y_int), z_R=z_R, mixed=mixed)

    yield Point("E1 (none recovered)", "no disease", y=0, r=0, z_S=1, z_R=1)
    yield Point("E1 (all recovered)", "no disease", y=0, r=1, z_S=1, z_R=1)
    yield endemic("E2", "none protect", y=1 - _over(e.gamma, b_hat), z_R=1.0)
    yield endemic("sliding", "some protect", y=y_hat, z_R=holding, mixed="R")
    yield endemic("E3", "all protect", y=1 - _over(e.gamma, e.alpha * b_hat), z_R=0.0)


def waning_points(e: eq.Epidemic, z_I: float) -> Iterator[Point]:
    """The candidates with waning immunity. In each, ṙ = 0 gives r = γy/(again·y + ψ)."""
    yield Point("E1", "no disease, none protect", y=0, r=0, z_S=1, z_R=1)
    yield from _pure_waning_points(e, z_I)
    yield from _mixed_waning_points(e, z_I)


def _pure_waning_points(e: eq.Epidemic, z_I: float) -> Iterator[Point]:
    """The endemic candidates in which each class is on one strategy. There, ẏ = 0 is a quadratic in y."""
    for z_S, z_R in product((1.0, 0.0), repeat=2):
        first, again = eq.risks(e, z_S, z_I, z_R)
        roots = np.roots([-first * again, first * (again - e.psi - e.gamma), (first - e.gamma) * e.psi])
        levels = sorted(roots.real[roots.imag == 0].tolist(), reverse=True)
        words = f"endemic: susceptible {CHOICE[z_S]}, recovered {CHOICE[z_R]}"
        for rank, y in zip(("", ", lower"), levels, strict=False):
            r = _over(e.gamma * y, again * y + e.psi)
            yield Point(LETTER[z_S] + LETTER[z_R] + rank, words, _endemic(y), r, z_S, z_R)


def _mixed_waning_points(e: eq.Epidemic, z_I: float) -> Iterator[Point]:
    """The endemic candidates on a threshold. There, ẏ = 0 gives the share of the class that is indifferent."""
    b, b_hat = eq.transmissions(e, z_I)
    y_int, y_hat = thresholds(e, z_I)
    if b == b_hat and 0 < y_int < 1:  # both classes are indifferent at once, and the epidemic is SIS
        risk = e.gamma / (1 - y_int)
        z = _share_for(e, risk, b)
        r = e.gamma * y_int / (risk * y_int + e.psi)
        yield Point("MM", "endemic: both mixed", y_int, r, z_S=z, z_R=z, mixed="SR")
        return
    for z in (1.0, 0.0):  # the share of the other class
        first, again = eq.risks(e, z, z_I, z)
        if 0 < y_int < 1:
            y = y_int
            r = e.gamma * y / (again * y + e.psi)
            z_S = _share_for(e, _over(e.gamma - again * r, 1 - y - r), b)
            words = f"endemic: susceptible mixed, recovered {CHOICE[z]}"
            yield Point(f"M{LETTER[z]}", words, y, r, z_S=z_S, z_R=z, mixed="S")
        if 0 < y_hat < 1:
            y = y_hat
            r = first * y * (1 - y) / (first * y + e.psi)
            z_R = _share_for(e, _over(e.gamma * y - e.psi * r, r * y), b_hat)
            words = f"endemic: susceptible {CHOICE[z]}, recovered mixed"
            yield Point(f"{LETTER[z]}M", words, y, r, z_S=z, z_R=z_R, mixed="R")


# Noisy choice has one resting share for each payoff difference, and no closed forms.


@kernel
def share_slope(rule: Rule, z: float, advantage: float, scratch: Array) -> float:
    """ż: how fast an unprotected share z moves, when going unprotected has this advantage. The rule is not in logs."""
    shares = scratch[0:2]
    payoffs = scratch[2:4]
    slopes = scratch[4:6]
    shares[0] = z
    shares[1] = 1 - z
    payoffs[0] = advantage
    payoffs[1] = 0.0
    revise(rule, shares, payoffs, slopes)
    return float(slopes[0])


@compiled
def resting_share(rule: Rule, advantage: float, scratch: Array) -> float:
    """The unprotected share at which ż = 0, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if share_slope(rule, middle, advantage, scratch) > 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def noisy_points(P: eq.Parameters, z_I: float) -> Iterator[Point]:
    """The candidates under noisy choice. The endemic ones are the roots of the growth, from the highest down."""
    from scipy.optimize import brentq

    e = P.epidemic
    lasting = e.siri and not e.psi

    def at(y: float, r: float | None = None, name: str = "") -> Point:
        """The point with this prevalence at which the shares rest. So does r, unless it is given."""
        z_S, _, z_R = (resting_share(P.rule, gain, P.x) for gain in eq.advantages(e, y, z_I))
        if r is None and e.siri:
            again = eq.risks(e, z_S, z_I, z_R).again
            r = min(_over(e.gamma * y, again * y + e.psi), IMPOSSIBLE_SHARE)
        elif r is None:
            r = 0.0
        return Point(name, "endemic" if y else "no disease", y, r, z_S, z_R)

    def endemic(y: float, name: str = "") -> Point:
        return at(y, r=1 - y if lasting else None, name=name)

    def growth(y: float) -> float:
        point = endemic(y)
        return eq.epidemic_slopes(e, y, point.r, point.z_S, z_I, point.z_R).growth

    if lasting:
        yield at(y=0, r=0, name="E1 (none recovered)")
        yield at(y=0, r=1, name="E1 (all recovered)")
    else:
        yield at(y=0, r=0, name="E1")
    grid = np.array([LOWEST_LEVEL, 1])
    if e.psi:  # only waning immunity allows more than one endemic level
        grid = np.union1d(np.geomspace(LOWEST_LEVEL, 1, num=40), np.linspace(0, 1, num=201)[1:])
    signs = np.sign([growth(y) for y in grid])
    crossings = np.flatnonzero(signs[1:] != signs[:-1])
    for rank, cell in enumerate(crossings[::-1]):
        y = brentq(growth, grid[cell], grid[cell + 1], xtol=1e-15)
        yield endemic(y, "endemic" + ", lower" * rank)
