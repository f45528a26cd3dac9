"""One phase of a `groups` scenario, as the planner's run sees it."""

from collections.abc import Sequence

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Shares
from epigames.data.reciprocity import reciprocity_warnings
from epigames.models.groups import simulate as sim
from epigames.models.groups.design import design
from epigames.models.groups.equations import SCALE, SYSTEM, Parameters
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.simulate import State
from epigames.models.groups.society import Society
from epigames.models.groups.summary import GroupsSummary, GroupsTarget
from epigames.models.phases import Track
from epigames.models.planner.rewards import Offer
from epigames.models.planner.run import AT_ONCE, Design, Rest
from epigames.models.planner.settling import miss
from epigames.models.planner.solving import PREVALENCE
from epigames.models.planner.summary import PlannerSummary, Target
from epigames.models.summary import Outcome

EVEN = "even split at once"


class GroupsWorld:
    summary: type[PlannerSummary] = GroupsSummary

    def __init__(self, spec: GroupsSpec) -> None:
        self.spec, self.society = spec, Society(spec)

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
        return design(self.society, self.spec.policy, state, day)

    def unaided(self, frozen: bool = False) -> Parameters:
        offers = [Offer.nothing(menu) for menu in self.society.menus]
        return sim.parameters(self.society, None, offers, FROZEN if frozen else self.spec.behaviour.rule)

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        def on(mixes: Sequence[Sequence[float]]) -> State:
            return state._replace(shares=[Shares.of(np.array(mix)) for mix in mixes])

        if not isinstance(target, GroupsTarget):
            return {}
        return {AT_ONCE: on(target.shares), EVEN: on(target.even_split.shares)}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]:
        return sim.simulate(self.society, P, state, span, days)

    def outcome(self, track: Track) -> Outcome:
        return Outcome(
            peak_infected=np.clip(track.peaks[PREVALENCE + 1 :], 0, 1).tolist(),
            peak_day=track.peak_days[PREVALENCE + 1 :].tolist(),
            final_infected=self._family(track, "infected:")[-1].tolist(),
            overall_peak=track.peaks[PREVALENCE],
            infections_per_person=track.columns["incidence"].sum(),
        )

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
