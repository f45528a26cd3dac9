"""One phase of a `groups` scenario, as the planner's run sees it."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Shares
from epigames.data.reciprocity import reciprocity_warnings
from epigames.engine.individuals import Chance
from epigames.models.groups import simulate as sim
from epigames.models.groups.design import design
from epigames.models.groups.equations import SCALE, SYSTEM, Mechanism, Parameters, offer_to
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.simulate import State
from epigames.models.groups.society import Society
from epigames.models.groups.summary import GroupsSummary, GroupsTarget
from epigames.models.phases import Track, outcome_of
from epigames.models.planner.rewards import Offer, rewards_at
from epigames.models.planner.run import AT_ONCE, Design, Rest
from epigames.models.planner.settling import miss
from epigames.models.planner.solving import PREVALENCE
from epigames.models.planner.summary import PlannerSummary, Stage, Target
from epigames.models.summary import Outcome

EVEN = "even split at once"


class GroupsWorld:
    summary: ClassVar[type[PlannerSummary]] = GroupsSummary

    def __init__(self, spec: GroupsSpec, chance: Chance | None = None) -> None:
        self.spec, self.chance, self.society = spec, chance, Society(spec)

    def start(self) -> State:
        return sim.starting_state(self.society)

    def warnings(self, state: State, day: float) -> list[str]:
        society, counts = self.society, self.spec.headcounts
        found = [] if counts is None else reciprocity_warnings(society.contacts, counts)
        for menu, shares in zip(society.menus, state.shares, strict=True):
            found += self.spec.behaviour.warnings(menu.names, shares)
        return list(dict.fromkeys(found))

    def design(self, state: State, day: float) -> Design:
        assert self.spec.policy
        return design(self.society, self.spec.policy, self._floored(state), day)

    def unaided(self, frozen: bool = False) -> Parameters:
        offers = [Offer.fixed(menu) for menu in self.society.menus]
        return sim.parameters(self.society, None, offers, FROZEN if frozen else self.spec.behaviour.rule)

    def paying(self, rewards: Array) -> Parameters:
        offers = list(map(Offer.fixed, self.society.menus, np.split(rewards, self.society.edges[1:-1])))
        return sim.parameters(self.society, None, offers, self.spec.behaviour.rule)

    def mechanism(self, stage: Stage) -> Parameters:
        society, policy, mixes = self.society, stage.policy, [np.array(mix) for mix in stage.target.shares]
        pull, subsidy_only = policy.weight * (society.contacts**2).sum(axis=1), policy.rewards == "subsidy-only"
        mechanism = Mechanism(
            society.transmissions(mixes), pull, policy.gain, policy.damping, policy.mechanism == "gradient"
        )
        offers = [
            Offer.steering_to(*pair, policy.penalty, subsidy_only) for pair in zip(society.menus, mixes, strict=True)
        ]
        return sim.parameters(society, mechanism, offers, self.spec.behaviour.rule)

    def facing(self, P: Parameters) -> Parameters:
        own = self.unaided()
        return P._replace(rule=own.rule, truth=own.truth._replace(lean=P.offer.extra_cost - own.offer.extra_cost))

    def slopes(self, P: Parameters, state: State) -> Array:
        defined = (
            P.mechanism.gradient
            and bool(state.pattern.all())
            and self.society.persists(self.society.transmissions(state.mixes))
        )
        P = P._replace(mechanism=P.mechanism._replace(gradient=defined))
        return np.where(np.diff(P.edges) > 1, sim.observed(P, state.for_solver(P.rule)[None]).slopes[0], 0.0)

    def rewards(self, P: Parameters, q: Any) -> Array:
        spans, each = pairwise(P.edges.tolist()), np.broadcast_to(q, self.society.size)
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
        return State.of(np.maximum(state.infected, 0.5 / (self.chance.size * self.society.people)), state.shares)

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        old = before.infected * np.exp(-self.society.exit_rate * elapsed)
        return State.of(np.clip(old + ratio * np.maximum(after.infected - old, 0.0), 1e-300, 1.0), after.shares)

    def mixes(self, state: State) -> list[tuple[list[str], Array]]:
        groups = zip(self.society.names, self.society.menus, state.mixes, strict=True)
        return [([f"{group}:{name}" for name in menu.names], mix) for group, menu, mix in groups]

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State:
        return state._replace(shares=[Shares.of(np.array(mix)) for mix in mixes])

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        if not isinstance(target, GroupsTarget):
            return {}
        return {AT_ONCE: self.with_mixes(state, target.shares), EVEN: self.with_mixes(state, target.even_split.shares)}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]:
        return sim.simulate(self.society, P, state, span, days, self.chance)

    def outcome(self, track: Track) -> Outcome:
        peaks, days = np.clip(track.peaks[PREVALENCE + 1 :], 0, 1).tolist(), track.peak_days[PREVALENCE + 1 :].tolist()
        outcome = outcome_of(track, peaks, days, self._family(track, "infected:")[-1].tolist())
        return outcome.model_copy(update={"overall_peak": float(track.peaks[PREVALENCE])})

    def misses(self, track: Track, target: Target) -> Array:
        levels, shares = np.array(target.infected), np.concatenate(target.shares)
        return miss(self._family(track, "infected:"), self._family(track, "share:"), levels, shares)

    def rest(self, P: Parameters, target: GroupsTarget) -> Rest:
        n, edges = self.society.size, (self.society.edges + 1 + 2 * self.society.size).tolist()
        y = State.of(np.array(target.infected), [Shares.of(np.array(mix)) for mix in target.shares]).for_solver(FROZEN)
        sums = [slice(1, 1 + n), *map(slice, edges, edges[1:])]
        idle = [y.size - 2, y.size - 1, *(1 + n + l for l, mix in enumerate(target.shares) if len(mix) == 1)]
        return Rest(SYSTEM, P, y, sums, idle, lambda y: float(np.exp(y[SCALE]) * y[1 : 1 + n] @ self.society.people))

    @staticmethod
    def _family(track: Track, prefix: str) -> Array:
        return np.column_stack([column for name, column in track.columns.items() if name.startswith(prefix)])
