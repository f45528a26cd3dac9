"""One phase of a `groups` scenario, as the controller sees it."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import ClassVar, cast

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import Shares
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.closed_loop import PREVALENCE, with_tie_of
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.plant import Design, RestPoint
from epigames.control.lyapunov.rewards import Offer, rewards_at
from epigames.control.lyapunov.run import AT_ONCE
from epigames.control.lyapunov.settling import miss
from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target
from epigames.data.population.reciprocity import reciprocity_warnings
from epigames.engine.stochastic import Randomness
from epigames.models.groups import simulate as sim
from epigames.models.groups.design import design
from epigames.models.groups.equations import SCALE, SYSTEM, Parameters, offer_to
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
    summary: ClassVar[type[PlannerSummary]] = GroupsSummary

    def __init__(self, spec: GroupsSpec, chance: Randomness | None = None) -> None:
        self.spec, self.chance, self.population = spec, chance, Population(spec)
        self._strategies = [strategy for group in self.population.members for strategy in group.strategies]

    def start(self) -> State:
        return sim.starting_state(self.population)

    def warnings(self, state: State, day: float) -> list[str]:
        population, counts = self.population, self.spec.headcounts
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
        each = np.split(np.broadcast_to(rewards, population.edges[-1]), population.edges[1:-1])
        offers = list(map(Offer.fixed, population.frontiers, each))
        return sim.parameters(population, None, offers, None if frozen else population.rules)

    def steering(self, stage: Stage) -> Steering[State, Parameters]:
        assert self.spec.policy
        mixes, spends = [np.array(mix) for mix in stage.target.shares], np.array(cast(GroupsTarget, stage.target).spend)
        state = State(0.0, np.ones(1), list(map(Shares.of, mixes)))
        loop = GroupsLoop(self.population, self.spec.policy, state, mixes, spends)
        return Steering(loop.parameters(Tuning.of(stage.policy), stage.policy.mechanism == "gradient"))

    def with_true_rates(self, P: Parameters) -> Parameters:
        own, rules = self.paying(), list(map(with_tie_of, sim.rules_of(P), self.population.rules))
        truth = own.truth._replace(cost_error=P.offer.extra_cost - own.offer.extra_cost)
        return P._replace(rules=np.array(rules, dtype=float), phis=own.phis, truth=truth)

    def slopes(self, P: Parameters, state: State) -> Array:
        defined = (
            P.mechanism.gradient
            and bool(state.pattern.all())
            and self.population.persists(self.population.transmissions(state.mixes))
        )
        P = P._replace(mechanism=P.mechanism._replace(gradient=defined))
        return np.where(np.diff(P.edges) > 1, sim.observed(P, state.for_solver(P)[None], slopes=True).slopes[0], 0.0)

    def rewards(self, P: Parameters, q: Array) -> Array:
        spans, each = pairwise(P.edges.tolist()), np.broadcast_to(q, self.population.size)
        return np.concatenate(
            [rewards_at(offer_to(P.offer, *span), q_l) for span, q_l in zip(spans, each, strict=True)]
        )

    def reported(self, state: State, fraction: float, noise: Callable[[int], Array]) -> State:
        state = self._floored(state)
        return state._replace(pattern=state.pattern * fraction * np.exp(noise(state.pattern.size)))

    def _floored(self, state: State) -> State:
        """As the mechanism does, take a group that is free of infection for having half a case."""
        if not self.chance:
            return state
        return State.of(np.maximum(state.infected, 0.5 / (self.chance.size * self.population.people)), state.shares)

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        old = before.infected * np.exp(-self.population.exit_rate * elapsed)
        return State.of(np.clip(old + ratio * np.maximum(after.infected - old, 0.0), 1e-300, 1.0), after.shares)

    def mixes(self, state: State) -> list[tuple[list[str], Array]]:
        groups = zip(self.population.names, self.population.frontiers, state.mixes, strict=True)
        return [([f"{group}:{name}" for name in frontier.names], mix) for group, frontier, mix in groups]

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State:
        return state._replace(shares=[Shares.of(np.array(mix)) for mix in mixes])

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        if not isinstance(target, GroupsTarget):
            return {}
        return {AT_ONCE: self.with_mixes(state, target.shares), EVEN: self.with_mixes(state, target.even_split.shares)}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Trajectory, State]:
        return sim.simulate(self.population, P, state, span, days, self.chance)

    def outcome(self, trajectory: Trajectory) -> Outcome:
        peaks, days = (
            np.clip(trajectory.peaks[PREVALENCE + 1 :], 0, 1).tolist(),
            trajectory.peak_days[PREVALENCE + 1 :].tolist(),
        )
        outcome = outcome_of(trajectory, peaks, days, self._family(trajectory, "infected:")[-1].tolist())
        return outcome.model_copy(update={"overall_peak": float(trajectory.peaks[PREVALENCE])})

    def misses(self, trajectory: Trajectory, target: Target) -> Array:
        levels, shares = np.array(target.infected), np.concatenate(target.shares)
        return miss(self._family(trajectory, "infected:"), self._family(trajectory, "share:"), levels, shares)

    def rest(self, design: Design[State, Parameters]) -> RestPoint[Parameters]:
        P, target = sim.with_plain_shares(design.parameters), design.stage.target
        n, edges = self.population.size, (self.population.edges + 1 + 2 * self.population.size).tolist()
        y = State.of(np.array(target.infected), [Shares.of(np.array(mix)) for mix in target.shares]).for_solver(P)
        sums = [slice(1, 1 + n), *map(slice, edges, edges[1:])]
        idle = [y.size - 2, y.size - 1, *(1 + n + l for l, mix in enumerate(target.shares) if len(mix) == 1)]
        return RestPoint(
            SYSTEM, P, y, sums, idle, lambda y: float(np.exp(y[SCALE]) * y[1 : 1 + n] @ self.population.people)
        )

    @staticmethod
    def _family(trajectory: Trajectory, prefix: str) -> Array:
        return np.column_stack([column for name, column in trajectory.columns.items() if name.startswith(prefix)])
