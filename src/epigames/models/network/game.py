"""The game that people play when the epidemic is at its steady state. Everything here costs O(classes)."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array, Integers
from epigames.models.network.equations import Classes, payoff
from epigames.models.network.finite import degree_sizes
from epigames.models.network.keys import NetworkSpec

ABOVE_ANY_CAUTION = 2.0
LEAST_LINK = 1e-30  # the search for the equilibrium's Θ goes no lower
TIE = 1e-12  # payoffs this close are equal
ROUND_OFF = 1e-14  # in a product of two derivatives


class GradientFactors(NamedTuple):
    """The payoffs' Jacobian in the shares has rank one: ∂F_i/∂x_j = payoff_by_link[i] · link_by_share[j]."""

    payoff_by_link: Array
    link_by_share: Array


class Steps(NamedTuple):
    """Each step up from one level of caution to the next within a degree, as the classes at its two ends."""

    lower: Integers
    upper: Integers


class Game:
    """A network's classes, their steady epidemic, and the game of choosing a level of caution.

    `x` is each class's share of its degree, and `link` is Θ, the chance that a contact is infected. Numbers in brackets
    are those of the equations in Liu 2022.
    """

    def __init__(self, spec: NetworkSpec, size: int | None = None) -> None:
        """Build the classes. With a `size`, the degrees' weights are those of so many whole people."""
        network = spec.network
        self.degrees, self.weights = network.distribution
        self.counts = network.counts  # of each degree's levels
        if size:
            self.weights = degree_sizes(self.weights, self.degrees, size) / size
        degree = np.repeat(self.degrees, self.counts)
        people = np.repeat(self.weights, self.counts)
        caution = network.levels
        self.edges = np.concatenate([[0], np.cumsum(self.counts)]).astype(np.int64)
        self.classes = Classes(
            edges=self.edges,
            caution=caution,
            theta=spec.disease.transmission * degree * (1 - caution),
            people=people,
            links=degree * people / (self.degrees @ self.weights),
            gamma=spec.disease.recovery_rate,
            cost=network.caution_cost,
        )
        fraction = spec.news.reported_fraction if spec.news else None
        self.reported = 1.0 if fraction is None else fraction

    def within_degree(self, how: np.ufunc, values: Array) -> Any:
        """Reduce `values` over each degree, and give each class its degree's result."""
        return np.repeat(how.reduceat(values, self.edges[:-1]), self.counts)

    def named_shares(self, name: str) -> Array:
        """The shares called "even", "least-cautious" or "most-cautious"."""
        if name == "even":
            return np.asarray(1 / np.repeat(self.counts, self.counts))
        caution = self.classes.caution
        extreme = np.minimum if name == "least-cautious" else np.maximum
        return np.asarray(caution == self.within_degree(extreme, caution), float)

    def steps_up(self) -> Steps:
        """Every step up in caution."""
        degree_of = np.repeat(np.arange(self.counts.size), self.counts)
        order = np.lexsort((self.classes.caution, degree_of))
        # Each place in that order but a degree's last.
        places = np.delete(np.arange(order.size - 1), self.edges[1:-1] - 1)
        return Steps(lower=order[places], upper=order[places + 1])

    def class_names(self, shown: Any = slice(None)) -> list[str]:
        degrees = np.repeat(self.degrees, self.counts)[shown]
        caution = self.classes.caution[shown]
        return [f"degree {d:g}, caution {s:g}" for d, s in zip(degrees, caution, strict=True)]

    def by_degree(self, values: Array) -> tuple[tuple[float, ...], ...]:
        """A value for each class, as a tuple for each degree."""
        flat = values.tolist()
        edges = self.edges.tolist()
        return tuple(tuple(flat[first:last]) for first, last in pairwise(edges))

    # The epidemic at rest

    def steady_levels(self, link: float) -> Array:
        """Ī: each class's steady prevalence at this Θ."""
        c = self.classes
        return c.theta * link / (c.gamma + c.theta * link)

    def psi(self, x: Array, link: float) -> float:
        """Ψ: the infected links that each one brings about. It falls as Θ rises, and is R0 at Θ = 0."""
        c = self.classes
        return float(np.sum(c.links * x * c.theta / (c.gamma + c.theta * link)))

    def steady_link(self, x: Array) -> float:
        """The Θ at which the epidemic rests with these shares: where Ψ is 1, or else 0."""
        from scipy.optimize import brentq

        if self.psi(x, 0.0) <= 1:
            return 0.0
        return float(brentq(lambda link: self.psi(x, link) - 1, 0.0, 1.0, xtol=1e-300, rtol=1e-15, maxiter=2000))

    def infected(self, x: Array, link: float) -> float:
        """The steady prevalence among everyone."""
        return float(np.sum(self.classes.people * x * self.steady_levels(link)))

    # The game

    def payoffs(self, link: float) -> Array:
        """Each class's payoff, given what people are told of this Θ."""
        return np.asarray(payoff(self.classes.caution, self.classes.cost, self.steady_levels(self.reported * link)))

    def best_reply(self, link: float) -> Array:
        """The shares that put everyone on their best level of caution. On a tie, that is the least cautious."""
        payoffs = self.payoffs(link)
        is_best = payoffs == self.within_degree(np.maximum, payoffs)
        caution = np.where(is_best, self.classes.caution, ABOVE_ANY_CAUTION)
        return np.asarray(caution == self.within_degree(np.minimum, caution), float)

    def gap(self, x: Array) -> float:
        """What people would gain, on average, by each taking their best reply: the objective of program (12)."""
        payoffs = self.payoffs(self.steady_link(x))
        return float(np.sum(self.classes.people * x * (self.within_degree(np.maximum, payoffs) - payoffs)))

    def nash(self) -> Array:
        """The shares of the Nash equilibrium, by bisection on Θ.

        Caution grows with Θ, so Ψ(best reply, Θ) crosses 1 once. At a jump, the replies on its two sides are mixed.
        """
        low, high = 0.0, 1.0
        bold = self.best_reply(low)
        careful = self.best_reply(high)
        if self.psi(bold, 0.0) <= 1:
            return bold
        while high > LEAST_LINK and not np.array_equal(bold, careful):
            middle = (low + high) / 2
            if not low < middle < high:
                break
            reply = self.best_reply(middle)
            if self.psi(reply, middle) > 1:
                low = middle
                bold = reply
            else:
                high = middle
                careful = reply
        above = self.psi(bold, low) - 1
        below = self.psi(careful, low) - 1
        careful_part = min(above / (above - below), 1.0) if above > below else 0.0
        return bold + careful_part * (careful - bold)

    def gradient_factors(self, x: Array) -> GradientFactors:
        """How the payoffs move with the shares: the paper's (14) and (16), for shares within a degree."""
        c = self.classes
        link = self.steady_link(x)
        rate = c.gamma + c.theta * link
        by_link = -(1 - c.caution) * c.gamma * c.theta * self.reported / (c.gamma + c.theta * link * self.reported) ** 2
        if link == 0:
            return GradientFactors(by_link, np.zeros(x.size))
        by_share = c.links * c.theta / rate / np.sum(c.links * x * (c.theta / rate) ** 2)
        return GradientFactors(by_link, by_share)

    def is_submodular(self, x: Array) -> bool:
        """Test (16): more caution in any degree lowers what more caution pays in every other."""
        lower, upper = self.steps_up()
        if lower.size == 0:
            return True
        # The effect of step j on the gain from step i is a[i]·b[j], which is highest at the extremes of the two.
        a, b = (factor[upper] - factor[lower] for factor in self.gradient_factors(x))
        highest = max(a.max() * b.max(), a.min() * b.min(), a.max() * b.min(), a.min() * b.max())
        return bool(highest <= ROUND_OFF)

    def is_evolutionarily_stable(self, x: Array) -> bool:
        """Test (20): every other mix of best replies does worse against itself than the equilibrium does against it.

        With no tie there is no other. One tie moves Θ, which punishes it. Two can be traded so that Θ stays put.
        """
        payoffs = self.payoffs(self.steady_link(x))
        best = (self.within_degree(np.maximum, payoffs) - payoffs <= TIE) & (self.classes.people > 0)
        tied = np.flatnonzero(best & (self.within_degree(np.add, best.astype(float)) > 1))
        if tied.size != 2:  # one tie is two classes
            return tied.size == 0
        first, second = tied
        a, b = self.gradient_factors(x)
        return bool((a[second] - a[first]) * (b[second] - b[first]) < 0)

    def equivalent_network(self, x: Array, shown: Any) -> Array:
        """The paper's (30), times λ, among the classes `shown`: [i, j] is how strongly class j infects class i."""
        return np.outer(self.classes.theta[shown], (self.classes.links * x)[shown])
