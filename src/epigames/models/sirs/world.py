"""One phase of a `sirs` scenario, as the planner's run sees it."""

import math

import numpy as np

from epigames.behaviour.protocols import Shares
from epigames.engine.jit import Array
from epigames.models.phases import Track
from epigames.models.planner.rewards import Offer
from epigames.models.planner.run import AT_ONCE, Design
from epigames.models.planner.solving import PREVALENCE
from epigames.models.planner.summary import PlannerSummary, Target
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.design import design
from epigames.models.sirs.equations import Parameters
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsSummary
from epigames.models.summary import Outcome
from epigames.wording import percent


class SirsWorld:
    summary: type[PlannerSummary] = SirsSummary

    def __init__(self, spec: SirsSpec) -> None:
        self.spec, self.menu = spec, spec.menu

    def start(self) -> State:
        return sim.starting_state(self.spec)

    def warnings(self, state: State, day: float) -> list[str]:
        found, start = self.spec.behaviour.warnings(self.menu.names, state.shares), self.spec.start
        if day == 0 and start.infected is not None and start.recovered is None and state.recovered > 0:
            found.append(
                f"start.recovered is absent, so {percent(state.recovered)} start immune: the endemic level of the "
                "starting shares. For a new disease, set it to 0."
            )
        return found

    def design(self, state: State, day: float) -> Design:
        assert self.spec.policy
        return design(SirsLoop(self.spec, self.spec.policy, state), day)

    def unaided(self, frozen: bool = False) -> Parameters:
        rule = self.spec.behaviour.rule_if(not frozen)
        return sim.parameters(sim.epidemic_of(self.spec.disease), sim.NO_MECHANISM, Offer.nothing(self.menu), rule)

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        return {AT_ONCE: state._replace(shares=Shares.of(np.array(target.shares)))} if target else {}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]:
        return sim.simulate(P, self.menu.names, state, span, days)

    def outcome(self, track: Track) -> Outcome:
        return Outcome(
            peak_infected=math.exp(track.peaks[PREVALENCE]),
            peak_day=track.peak_days[PREVALENCE],
            final_infected=track.columns["infected"][-1],
            infections_per_person=track.columns["incidence"].sum(),
        )

    def misses(self, track: Track, target: Target) -> Array:
        return sim.misses_of(track, self.menu.names, float(np.sum(target.infected)), np.array(target.shares))
