"""The Nash equilibrium of a network, its tests, and when all drop their caution (Theorem D, docs/mathematics.md)."""

import math

import numpy as np

from epigames.arrays import Array
from epigames.models.network.broadcasts import between_broadcasts
from epigames.models.network.game import Game
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.methods import iterate
from epigames.models.network.simulate import starting_shares
from epigames.models.network.summary import Complacency, Nash, NetworkAnalysis, SmallNetwork
from epigames.reasons import Reason
from epigames.simulation.analysis import Equilibrium, Regime

MOST_NODES = 12  # of the equivalent network that is shown
TINY_DIVISOR = 1e-300  # stands in for a divisor of 0
UNBOUNDED = 1e100  # a threshold this high comes only of that


def equilibria(spec: NetworkSpec) -> list[Equilibrium]:
    """The endemic state of the Nash equilibrium, if there is one, and the disease-free state."""
    game = Game(spec)
    return _equilibria(game, game.nash())


def _equilibria(game: Game, x: Array) -> list[Equilibrium]:
    r0 = game.psi(game.named_shares("least-cautious"), 0.0)
    link = game.steady_link(x)
    free = Equilibrium(
        name="disease-free",
        description="nobody infected, least caution",
        infected=0.0,
        stable=r0 <= 1,
        eigenvalues=((game.classes.gamma * (r0 - 1), 0.0),),
        state={"link_infected": 0.0},
    )
    nash = Equilibrium(
        name="endemic",
        description="the Nash equilibrium",
        infected=game.infected(x, link),
        stable=game.is_evolutionarily_stable(x) or None,
        state={"link_infected": link},
        note=Reason("evolutionary"),
    )
    return [nash, free] if link > 0 else [free]


def analyse(spec: NetworkSpec, method: str | None) -> NetworkAnalysis:
    """The whole analysis. With a `method`, it also shows what that one of the paper's own methods finds."""
    game = Game(spec)
    x = game.nash()
    link = game.steady_link(x)
    start = starting_shares(game, spec)
    nash = Nash(
        shares=game.by_degree(x),
        link_infected=link,
        infected=game.infected(x, link),
        r0=game.psi(x, 0.0),
        gap=game.gap(x),
        mixed=bool(np.any((x > 0) & (x < 1))),
        submodular=game.is_submodular(x),
        evolutionarily_stable=game.is_evolutionarily_stable(x),
    )
    words = Reason("nash_level", infected=nash.infected, link=link) if link else Reason("dies_out")
    noisy = spec.behaviour.protocol == "logit" or spec.behaviour.exploration
    if link == 0:
        name = "disease-free"
    elif nash.mixed:
        name = "endemic-mixed"
    else:
        name = "endemic"
    return NetworkAnalysis(
        model=spec.model,
        title=spec.title,
        warnings=(Reason("noisy_nash"),) if noisy else (),
        equilibria=tuple(_equilibria(game, x)),
        regime=Regime(name=name, description=words, basis=Reason("unique_nash")),
        nash=nash,
        r0_least_cautious=game.psi(game.named_shares("least-cautious"), 0.0),
        r0_most_cautious=game.psi(game.named_shares("most-cautious"), 0.0),
        complacency=_complacency(game),
        equivalent_network=_small_network(game, x),
        broadcasts=between_broadcasts(game, x, spec),
        method=iterate(game, method, start) if method and method != "bisection" else None,
    )


def _complacency(game: Game) -> Complacency:
    """The thresholds past which the least caution is everyone's best reply."""
    c = game.classes
    least = game.named_shares("least-cautious")
    present = c.people > 0
    link = game.steady_link(least)
    steepest = float((c.theta * least)[present].max() / c.gamma)

    def cost(told: float) -> float:
        """The cost of caution above which nobody takes any, when told this Θ."""
        return 1 - 1 / (1 + steepest * told) ** 2

    critical = exact = None
    if c.cost < 1 and link > 0:
        # Activity a = 1 − s beats a lower one, b, while c ≥ 1 − 1/((1 + k·a)(1 + k·b)), with k = λ d Θ_told/γ.
        rival = present & (least == 0)
        rates = c.theta / c.gamma
        a = game.within_degree(np.maximum, rates)[rival]
        b = rates[rival]
        room = c.cost / (1 - c.cost)
        # The Θ_told at which each rival level ties with the least cautious one: a quadratic's positive root.
        ties = 2 * room / (a + b + np.sqrt((a + b) ** 2 + 4 * a * b * room) + TINY_DIVISOR)
        told = ties.min(initial=math.inf)
        critical = (1 / math.sqrt(1 - c.cost) - 1) / (steepest * link)
        exact = told / link if told < UNBOUNDED else None
    return Complacency(
        critical_cost=cost(1.0),
        critical_cost_as_told=cost(game.reported * link),
        critical_fraction=critical,
        exact_fraction=exact,
    )


def _small_network(game: Game, x: Array) -> SmallNetwork:
    """The equivalent network, among the classes with the most links."""
    c = game.classes
    shown = np.sort(np.argsort(-c.links * x, kind="stable")[:MOST_NODES])
    return SmallNetwork(
        classes=tuple(game.class_names(shown)),
        people=tuple((c.people * x)[shown].tolist()),
        weights=tuple(map(tuple, game.equivalent_network(x, shown).tolist())),
    )
