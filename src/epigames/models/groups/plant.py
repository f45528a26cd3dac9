"""One phase of a `groups` scenario, as the controller sees it."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import ClassVar, cast

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.closed_loop import HALF_A_PERSON, INFECTIONS, PREVALENCE, SPENT, with_tie_of
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.plant import Design, PopulationMix, RestPoint
from epigames.control.lyapunov.rewards import Offer, rewards_at
from epigames.control.lyapunov.run import AT_ONCE
from epigames.control.lyapunov.settling import miss
from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target
from epigames.data.population.reciprocity import reciprocity_warnings
from epigames.engine.stochastic import Randomness
from epigames.models.groups import simulate as sim
from epigames.models.groups.design import design
from epigames.models.groups.equations import (
    GROUP_PREVALENCE,
    PATTERN,
    SCALE,
    SYSTEM,
    Parameters,
    first_q,
    first_share,
    offer_to,
)
from epigames.models.groups.keys import GroupsPolicy, GroupsSpec
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import State
from epigames.models.groups.summary import GroupsSummary, GroupsTarget
from epigames.models.keys import fixed_rewards, reward_and_r0_warnings
from epigames.simulation.phases import Trajectory, outcome_of
from epigames.simulation.summary import Outcome

EVEN = "even split at once"


class GroupsPlant:
    """The plant of a `groups` phase. The interfaces in `control/lyapunov/plant.py` say what each method does."""

    summary: ClassVar[type[PlannerSummary]] = GroupsSummary

    def __init__(self, spec: GroupsSpec, chance: Randomness | None = None) -> None:
        self.spec = spec
        self.chance = chance
        self.population = Population(spec)
        self._strategies = [strategy for group in self.population.members for strategy in group.strategies]

    def start(self) -> State:
        return sim.starting_state(self.population)

    def warnings(self, state: State, day: float) -> list[str]:
        population = self.population
        counts = self.spec.headcounts
        found = [] if counts is None else reciprocity_warnings(population.contacts, counts)
        for behaviour, frontier, shares in zip(population.behaviours, population.frontiers, state.shares, strict=True):
            found += behaviour.warnings(frontier.names, shares)
        found += reward_and_r0_warnings(self._strategies, bool(self.spec.policy), self.spec.disease.has_r0)
        return list(dict.fromkeys(found))

    def design(
        self, state: State, day: float, policy: PolicyKeys | None = None, quick: bool = False
    ) -> Design[State, Parameters]:
        return design(self.population, cast(GroupsPolicy, policy or self.spec.policy), self._floored(state), day, quick)

    def restarted(self, state: State) -> State:
        return state._replace(q=0.0)

    def paying(self, rewards: Array | float | None = None, frozen: bool = False) -> Parameters:
        population = self.population
        rewards = fixed_rewards(self._strategies) if rewards is None else rewards
        by_group = np.split(np.broadcast_to(rewards, population.edges[-1]), population.edges[1:-1])
        offers = list(map(Offer.fixed, population.frontiers, by_group))
        return sim.parameters(population, mechanism=None, offers=offers, rules=None if frozen else population.rules)

    def steering(self, stage: Stage) -> Steering[State, Parameters]:
        assert self.spec.policy
        target = cast(GroupsTarget, stage.target)
        mixes = [np.array(mix) for mix in target.shares]
        # The settings are already chosen, so the loop's starting state is only a stand-in.
        stand_in = State(scale=0.0, pattern=np.ones(1), shares=list(map(Shares.of, mixes)))
        loop = GroupsLoop(self.population, self.spec.policy, stand_in, mixes, np.array(target.spend))
        return Steering(loop.parameters(Tuning.of(stage.policy), gradient=stage.policy.mechanism == "gradient"))

    def with_true_rates(self, P: Parameters) -> Parameters:
        own = self.paying()
        rules = list(map(with_tie_of, sim.rules_of(P), self.population.rules))
        truth = own.truth._replace(cost_error=P.offer.extra_cost - own.offer.extra_cost)
        return P._replace(rules=np.array(rules, dtype=float), phis=own.phis, truth=truth)

    def slopes(self, P: Parameters, state: State) -> Array:
        defined = (
            P.mechanism.gradient
            and bool(state.pattern.all())
            and self.population.persists(self.population.transmissions(state.mixes))
        )
        if not defined:
            P = sim.without_gradient(P)
        (slopes,) = sim.observed(P, state.for_solver(P)[None], slopes=True).slopes
        has_choice = np.diff(P.edges) > 1
        return np.where(has_choice, slopes, 0.0)

    def rewards(self, P: Parameters, q: Array) -> Array:
        offers = [offer_to(P.offer, first, last) for first, last in pairwise(P.edges.tolist())]
        return np.concatenate(list(map(rewards_at, offers, np.broadcast_to(q, self.population.size))))

    def reported(self, state: State, fraction: float, noise: Callable[[int], Array]) -> State:
        state = self._floored(state)
        return state._replace(pattern=state.pattern * fraction * np.exp(noise(state.pattern.size)))

    def _floored(self, state: State) -> State:
        """The state as the mechanism sees it in a finite population: at least half a person infected in each group."""
        if not self.chance:
            return state
        least = HALF_A_PERSON / (self.chance.size * self.population.people)
        return State.of(np.maximum(state.infected, least), state.shares)

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        # Of those now infected, the `old` were so before. Only the `new` are rescaled.
        old = before.infected * np.exp(-self.population.exit_rate * elapsed)
        new = np.maximum(after.infected - old, 0.0)
        return State.of(np.clip(old + ratio * new, 1e-300, 1.0), after.shares)

    def mixes(self, state: State) -> list[PopulationMix]:
        groups = zip(self.population.names, self.population.frontiers, state.mixes, strict=True)
        return [PopulationMix([f"{group}:{name}" for name in frontier.names], mix) for group, frontier, mix in groups]

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State:
        return state._replace(shares=[Shares.of(np.array(mix)) for mix in mixes])

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        if not isinstance(target, GroupsTarget):
            return {}
        return {AT_ONCE: self.with_mixes(state, target.shares), EVEN: self.with_mixes(state, target.even_split.shares)}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Trajectory, State]:
        return sim.simulate(self.population, P, state, span, days, self.chance)

    def outcome(self, trajectory: Trajectory) -> Outcome:
        peaks = np.clip(trajectory.peaks[GROUP_PREVALENCE:], 0, 1).tolist()
        peak_days = trajectory.peak_days[GROUP_PREVALENCE:].tolist()
        final = _family(trajectory, "infected:")[-1].tolist()
        outcome = outcome_of(trajectory, peaks, peak_days, final)
        return outcome.model_copy(update={"overall_peak": float(trajectory.peaks[PREVALENCE])})

    def misses(self, trajectory: Trajectory, target: Target) -> Array:
        infected = _family(trajectory, "infected:")
        shares = _family(trajectory, "share:")
        return miss(infected, shares, np.array(target.infected), np.concatenate(target.shares))

    def rest(self, design: Design[State, Parameters]) -> RestPoint[Parameters]:
        n = self.population.size
        target = design.stage.target
        P = sim.with_plain_shares(design.parameters)
        y = State.of(np.array(target.infected), [Shares.of(np.array(mix)) for mix in target.shares]).for_solver(P)
        pattern = slice(PATTERN, PATTERN + n)
        shares = [slice(first, last) for first, last in pairwise((first_share(n) + self.population.edges).tolist())]
        idle_q = [first_q(n) + l for l, mix in enumerate(target.shares) if len(mix) == 1]

        def infected(state: Array) -> float:
            return float(np.exp(state[SCALE]) * state[pattern] @ self.population.people)

        idle = [y.size + INFECTIONS, y.size + SPENT, *idle_q]
        return RestPoint(SYSTEM, P, y, sums=[pattern, *shares], idle=idle, infected=infected)


def _family(trajectory: Trajectory, prefix: str) -> Array:
    """The columns whose names begin with this prefix, as a table with a row for each day."""
    return np.column_stack([column for name, column in trajectory.columns.items() if name.startswith(prefix)])
