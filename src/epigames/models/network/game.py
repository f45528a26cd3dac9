"""The game that people play when the epidemic is at its steady state. Everything here costs O(classes)."""

from itertools import pairwise
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.models.network.equations import Classes, payoff
from epigames.models.network.finite import degree_sizes
from epigames.models.network.keys import NetworkSpec


class Game:
    """`x` is each class's share of its degree, and `link` is Θ, the chance that a contact is infected."""

    def __init__(self, spec: NetworkSpec, size: int | None = None) -> None:
        """With a `size`, the degrees' weights are those of so many whole people."""
        network = spec.network
        (self.degrees, self.weights), self.counts = network.distribution, network.counts
        if size:
            self.weights = degree_sizes(self.weights, self.degrees, size) / size
        degree, people, caution = (
            np.repeat(self.degrees, self.counts),
            np.repeat(self.weights, self.counts),
            network.levels,
        )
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
        """For each class, `values` reduced over its degree."""
        return np.repeat(how.reduceat(values, self.edges[:-1]), self.counts)

    def named_shares(self, name: str) -> Array:
        caution = self.classes.caution
        if name == "even":
            return np.asarray(1 / np.repeat(self.counts, self.counts))
        return np.asarray(
            caution == self.within_degree(np.minimum if name == "least-cautious" else np.maximum, caution), float
        )

    def class_names(self, shown: Any = slice(None)) -> list[str]:
        degrees, caution = np.repeat(self.degrees, self.counts)[shown], self.classes.caution[shown]
        return [f"degree {d:g}, caution {s:g}" for d, s in zip(degrees, caution, strict=True)]

    def by_degree(self, values: Array) -> tuple[tuple[float, ...], ...]:
        flat, edges = values.tolist(), self.edges.tolist()
        return tuple(tuple(flat[first:last]) for first, last in pairwise(edges))

    # The epidemic at rest

    def steady_levels(self, link: float) -> Array:
        """Ī."""
        c = self.classes
        return c.theta * link / (c.gamma + c.theta * link)

    def psi(self, x: Array, link: float) -> float:
        """Ψ. It falls as Θ rises, and is R0 at Θ = 0."""
        c = self.classes
        return float(np.sum(c.links * x * c.theta / (c.gamma + c.theta * link)))

    def steady_link(self, x: Array) -> float:
        from scipy.optimize import brentq

        if self.psi(x, 0.0) <= 1:
            return 0.0
        return float(brentq(lambda link: self.psi(x, link) - 1, 0.0, 1.0, xtol=1e-300, rtol=1e-15, maxiter=2000))

    def infected(self, x: Array, link: float) -> float:
        return float(np.sum(self.classes.people * x * self.steady_levels(link)))

    # The game

    def payoffs(self, link: float) -> Array:
        return np.asarray(payoff(self.classes.caution, self.classes.cost, self.steady_levels(self.reported * link)))

    def best_reply(self, link: float) -> Array:
        """On a tie, the least cautious."""
        payoffs = self.payoffs(link)
        caution = np.where(payoffs == self.within_degree(np.maximum, payoffs), self.classes.caution, 2.0)
        return np.asarray(caution == self.within_degree(np.minimum, caution), float)

    def gap(self, x: Array) -> float:
        """What people would gain, on average, by each taking their best reply: the objective of program (12)."""
        payoffs = self.payoffs(self.steady_link(x))
        return float(np.sum(self.classes.people * x * (self.within_degree(np.maximum, payoffs) - payoffs)))

    def nash(self) -> Array:
        """Caution grows with Θ, so Ψ(best reply, Θ) crosses 1 once. At a jump, mix the replies on its two sides."""
        low, high, bold, careful = 0.0, 1.0, self.best_reply(0.0), self.best_reply(1.0)
        if self.psi(bold, 0.0) <= 1:
            return bold
        while low < (middle := (low + high) / 2) < high and high > 1e-30 and not np.array_equal(bold, careful):
            if self.psi(reply := self.best_reply(middle), middle) > 1:
                low, bold = middle, reply
            else:
                high, careful = middle, reply
        above, below = self.psi(bold, low) - 1, self.psi(careful, low) - 1
        part = min(above / (above - below), 1.0) if above > below else 0.0
        return bold + part * (careful - bold)

    def gradient_factors(self, x: Array) -> tuple[Array, Array]:
        """(a, b) with ∂F_i/∂x_j = a_i·b_j: the paper's (14) and (16), for shares within a degree."""
        c, link = self.classes, self.steady_link(x)
        rate = c.gamma + c.theta * link
        by_link = -(1 - c.caution) * c.gamma * c.theta * self.reported / (c.gamma + c.theta * link * self.reported) ** 2
        if link == 0:
            return by_link, np.zeros(x.size)
        return by_link, c.links * c.theta / rate / np.sum(c.links * x * (c.theta / rate) ** 2)

    def is_submodular(self, x: Array) -> bool:
        """Test (16): more caution in any degree lowers what more caution pays in every other."""
        order = np.lexsort((self.classes.caution, np.repeat(np.arange(self.counts.size), self.counts)))
        neighbours = np.delete(np.arange(x.size - 1), self.edges[1:-1] - 1)
        a, b = (np.diff(factor[order])[neighbours] for factor in self.gradient_factors(x))
        return bool(
            a.size == 0 or max(a.max() * b.max(), a.min() * b.min(), a.max() * b.min(), a.min() * b.max()) <= 1e-14
        )

    def is_evolutionarily_stable(self, x: Array) -> bool:
        """Test (20): every other mix of best replies does worse against itself than the equilibrium does against it.

        With no tie there is no other. One tie moves Θ, which punishes it. Two can be traded so that Θ stays put.
        """
        payoffs, (a, b) = self.payoffs(self.steady_link(x)), self.gradient_factors(x)
        best = (self.within_degree(np.maximum, payoffs) - payoffs <= 1e-12) & (self.classes.people > 0)
        tied = np.flatnonzero(best & (self.within_degree(np.add, best.astype(float)) > 1))
        return tied.size == 0 or (tied.size == 2 and bool(np.diff(a[tied])[0] * np.diff(b[tied])[0] < 0))

    def equivalent_network(self, x: Array, shown: Any) -> Array:
        """The paper's (30), times λ, among the classes `shown`: [i, j] is how strongly class j infects class i."""
        return np.outer(self.classes.theta[shown], (self.classes.links * x)[shown])
