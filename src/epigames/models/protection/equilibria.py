"""The equilibria of a `protection` scenario, each with its eigenvalues and stability.

The symbols are those of `equations.py`. y and r are the infected and recovered shares. z_S, z_I and z_R are the shares
of the susceptible, the infected and the recovered who go unprotected. A class's "advantage", or "gain", is what going
unprotected pays it over protecting. It is zero when y is at the class's "threshold". A point's `mixed` names the
classes, "S" or "R", that are at theirs: they are indifferent, so some of them protect and some do not.

`e` is the `Epidemic`, whose `psi` is the rate at which immunity wanes, and `P` all the equations' `Parameters`. With
`spec.siri` the recovered are a class of their own, and can be reinfected; without, they are susceptible again at once.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, EXCESS, GENERAL, LOGIT, PAIRWISE, in_plain_shares
from epigames.models.protection import candidates
from epigames.models.protection import equations as eq
from epigames.models.protection.candidates import Point
from epigames.models.protection.keys import CLASSES, ProtectionSpec
from epigames.models.protection.simulate import parameters
from epigames.reasons import Reason
from epigames.simulation.analysis import Equilibrium, eigenvalues_of, is_stable

# The coordinates of a point u, and the names of those after the first.
Y, R, Z_S, Z_I, Z_R = range(5)
STATE_NAMES = ("recovered", "unprotected:susceptible", "unprotected:infected", "unprotected:recovered")
STEP = 1e-6  # of the central differences


class _Linearised(NamedTuple):
    """What the motion near a point says of it."""

    eigenvalues: tuple[tuple[float, float], ...] | None  # None where the motion has a kink
    note: str = ""


def equilibria(spec: ProtectionSpec) -> list[Equilibrium]:
    return EquilibriumFinder(spec).equilibria()


def _jacobian(field: Callable[[Array], Array], at: Array, free: list[int]) -> Array:
    """The field's Jacobian among the `free` coordinates."""
    steps = STEP * np.eye(at.size)[free]
    return np.column_stack([(field(at + step) - field(at - step))[free] / (2 * STEP) for step in steps])


class EquilibriumFinder:
    """Lists a scenario's candidates, keeps those at rest under its protocol, and judges their stability.

    As in Satapathi et al., the infected are taken to be at their best strategy: any other choice is unstable.
    """

    def __init__(self, spec: ProtectionSpec) -> None:
        P = parameters(spec)
        self.spec = spec
        self.e = P.epidemic
        self.P = P._replace(rule=in_plain_shares(P.rule))  # a share at rest may be 0, which has no log
        self._scratch = P.x  # room for the compiled functions to work in
        # Imitators can rest on a strategy that is not the best. Noisy choosers never all take one. The rest take the
        # best.
        self.imitating = P.rule.logs  # only pure imitation, the replicator, is solved in logs
        self.noisy = P.rule.exploration > 0 or P.rule.protocol in (LOGIT, GENERAL)
        self.lasting = spec.siri and not self.e.psi  # whether there is immunity that never wanes

    @cached_property
    def z_I(self) -> float:
        """The unprotected share of the infected, which is the same at every equilibrium."""
        advantage = self.e.infected_advantage
        if self.noisy:
            return candidates.resting_share(self.P.rule, advantage, self._scratch)
        if advantage:
            return float(advantage > 0)
        # From here on, the infected are indifferent.
        if self.spec.protocol in (None, "best-response"):
            return 1.0  # nobody can protect, or the tie goes to the first strategy, which is to go unprotected
        return self.spec.start.shares[CLASSES.index("infected")]  # they stay as they began

    @cached_property
    def points(self) -> list[Point]:
        """The candidates, whether or not they exist."""
        if self.noisy:
            return list(candidates.noisy_points(self.P, self.z_I))
        if self.lasting:
            found = list(candidates.siri_points(self.e, self.z_I))
        elif self.e.psi:
            found = list(candidates.waning_points(self.e, self.z_I))
        else:
            found = list(candidates.sis_points(self.e, self.z_I))
        if self.spec.protocol is None:  # nobody can protect
            return [p for p in found if p.z_S == 1 and (p.z_R == 1 or not self.spec.siri) and not p.mixed]
        return found

    def equilibria(self) -> list[Equilibrium]:
        return [self.judge(point) for point in self.points if self.is_at_rest(point)]

    def is_at_rest(self, point: Point) -> bool:
        """Whether the point exists, and nobody there would change strategy under this protocol."""
        if not point.is_possible or self.imitating or self.noisy:
            return point.is_possible
        gain_S, _, gain_R = eq.advantages(self.e, point.y, self.z_I)

        def is_content(name: str, unprotected: float, gain: float) -> bool:
            if name in point.mixed:
                return True
            return gain >= 0 if unprotected else gain <= 0

        return is_content("S", point.z_S, gain_S) and (not self.spec.siri or is_content("R", point.z_R, gain_R))

    def _field(self, u: Array) -> Array:
        """The slope of each coordinate of u."""
        growth, dr = eq.epidemic_slopes(self.e, *u.tolist())
        gains = eq.advantages(self.e, u[Y], u[Z_I])
        dz = [
            candidates.share_slope(self.P.rule, z, gain, self._scratch) for z, gain in zip(u[Z_S:], gains, strict=True)
        ]
        return np.array([growth * u[Y], dr, *dz])

    def _sliding_field(self, point: Point) -> Callable[[Array], Array]:
        """The field along a threshold: prevalence is held where it is, and only the recovered share moves."""
        switch = self.P.switch._replace(susceptible_slide="S" in point.mixed, recovered_slide="R" in point.mixed)
        P = self.P._replace(switch=switch)

        def field(u: Array) -> Array:
            # The growth of y is linear in the sliding classes' unprotected share: `least` at 0, and `most` at 1.
            least, most = eq.growth_range(P, *u.tolist())
            holding = least / (least - most)  # the share at which the growth is zero
            z_S = holding if switch.susceptible_slide else u[Z_S]
            z_R = holding if switch.recovered_slide else u[Z_R]
            slopes = np.zeros(u.size)
            slopes[R] = eq.epidemic_slopes(self.e, u[Y], u[R], z_S, u[Z_I], z_R).recovered
            return slopes

        return field

    def _linearised(self, point: Point, at: Array) -> _Linearised:
        """The eigenvalues at a point, in those of its coordinates that move smoothly under this protocol."""
        siri = self.spec.siri
        protocol = self.P.rule.protocol
        epidemic = [Y]
        # With lasting immunity every disease-free state is at rest, so r is a neutral direction there, and is left out.
        if siri and (point.y or not self.lasting):
            epidemic.append(R)
        choices = [Z_S]
        if self.e.infected_advantage or self.noisy:
            choices.append(Z_I)
        if siri:
            choices.append(Z_R)

        if self.imitating or (self.noisy and protocol != BEST_RESPONSE):
            # The choices move smoothly everywhere.
            return _Linearised(eigenvalues_of(_jacobian(self._field, at, epidemic + choices)))
        if not point.mixed and not self.noisy:
            # Each class is all on its best strategy. The choices count only if they return to it at a smooth rate.
            smooth = protocol == PAIRWISE and self.spec.protocol not in (None, "instant")
            eigenvalues = eigenvalues_of(_jacobian(self._field, at, epidemic + choices if smooth else epidemic))
            note = Reason("epidemic_eigenvalues") if protocol in (EXCESS, BEST_RESPONSE) else ""
            return _Linearised(eigenvalues, note)
        if self.spec.protocol == "instant":
            # An indifferent class holds y at its threshold, so only r is free to move.
            eigenvalues = eigenvalues_of(_jacobian(self._sliding_field(point), at, [R])) if siri else ()
            return _Linearised(eigenvalues, Reason("slides"))
        # The rates of switching have a kink where payoffs tie, so there is no Jacobian.
        return _Linearised(eigenvalues=None, note=Reason("kink"))

    def judge(self, point: Point) -> Equilibrium:
        """The equilibrium at this point, with its stability."""
        at = np.array([point.y, point.r, point.z_S, self.z_I, point.z_R], dtype=float)
        eigenvalues, note = self._linearised(point, at)
        stable = None
        if eigenvalues is not None:
            stable = is_stable(eigenvalues)
        elif point.y and not self.e.psi:
            # Without waning, only two coordinates move near an endemic state: y and the indifferent class's share.
            # Their flow shrinks areas, so it can neither circle the point (Bendixson–Dulac) nor spiral away from it.
            stable = True
        coordinates = zip(STATE_NAMES, at[R:], strict=True)
        state = {name: float(value) for name, value in coordinates if self.spec.siri or "recovered" not in name}
        return Equilibrium(
            name=point.name,
            description=point.description,
            infected=point.y,
            stable=stable,
            eigenvalues=eigenvalues,
            state=state,
            note=note,
        )
