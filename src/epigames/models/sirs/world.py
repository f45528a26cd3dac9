"""One phase of a `sirs` scenario, as the planner's run sees it."""

import math

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Shares
from epigames.models.phases import Track, outcome_of
from epigames.models.planner.rewards import Offer
from epigames.models.planner.run import AT_ONCE, Design, Rest
from epigames.models.planner.solving import PREVALENCE
from epigames.models.planner.summary import PlannerSummary, Target
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.design import design
from epigames.models.sirs.equations import LOG_INFECTED, SHARES, SYSTEM, Parameters, Q
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsSummary, SirsTarget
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
        rule = FROZEN if frozen else self.spec.behaviour.rule
        return sim.parameters(sim.epidemic_of(self.spec.disease), sim.NO_MECHANISM, Offer.nothing(self.menu), rule)

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        return {AT_ONCE: state._replace(shares=Shares.of(np.array(target.shares)))} if target else {}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]:
        return sim.simulate(P, self.menu.names, state, span, days)

    def outcome(self, track: Track) -> Outcome:
        return outcome_of(track, math.exp(track.peaks[PREVALENCE]), track.peak_days[PREVALENCE])

    def misses(self, track: Track, target: Target) -> Array:
        return sim.misses_of(track, self.menu.names, float(np.sum(target.infected)), np.array(target.shares))

    def rest(self, P: Parameters, target: SirsTarget) -> Rest:
        y = np.array([math.log(target.infected), target.recovered, 0.0, *target.shares, 0.0, 0.0])
        idle = [y.size - 2, y.size - 1, *([Q] if len(target.shares) == 1 else [])]
        return Rest(SYSTEM, P, y, [slice(SHARES, y.size - 2)], idle, lambda y: math.exp(y[LOG_INFECTED]))
