"""One phase of a `sirs` scenario, as the planner's run sees it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Shares
from epigames.engine.individuals import Chance
from epigames.models.phases import Track, outcome_of
from epigames.models.planner.rewards import Offer, rewards_at
from epigames.models.planner.run import AT_ONCE, Design, Rest
from epigames.models.planner.solving import PREVALENCE, Truth
from epigames.models.planner.summary import PlannerSummary, Stage, Target
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.design import design
from epigames.models.sirs.equations import LOG_INFECTED, SHARES, SYSTEM, Mechanism, Parameters, Q, potential
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsSummary, SirsTarget
from epigames.models.summary import Outcome
from epigames.wording import percent


class SirsWorld:
    summary: ClassVar[type[PlannerSummary]] = SirsSummary

    def __init__(self, spec: SirsSpec, chance: Chance | None = None) -> None:
        self.spec, self.chance, self.menu, self.epidemic = spec, chance, spec.menu, sim.epidemic_of(spec.disease)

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
        return design(SirsLoop(self.spec, self.spec.policy, self._floored(state)), day)

    def _floored(self, state: State) -> State:
        """As the mechanism does, take an extinct disease for half a person."""
        if not self.chance:
            return state
        return state._replace(log_infected=max(state.log_infected, math.log(0.5 / self.chance.size)))

    def unaided(self, frozen: bool = False) -> Parameters:
        rule = FROZEN if frozen else self.spec.behaviour.rule
        return sim.parameters(self.epidemic, sim.NO_MECHANISM, Offer.fixed(self.menu), rule)

    def paying(self, rewards: Array) -> Parameters:
        return self.unaided()._replace(offer=Offer.fixed(self.menu, rewards))

    def mechanism(self, stage: Stage) -> Parameters:
        assert self.spec.policy
        policy, shares = stage.policy, np.array(stage.target.shares)
        offer = Offer.steering_to(self.menu, shares, policy.penalty, policy.rewards == "subsidy-only")
        form = self.spec.policy.lyapunov == "scaled", policy.mechanism == "gradient"
        mechanism = Mechanism(float(self.menu.transmission @ shares), policy.weight, policy.gain, policy.damping, *form)
        return self.unaided()._replace(mechanism=mechanism, offer=offer)

    def facing(self, P: Parameters) -> Parameters:
        truth = Truth(self.epidemic, self.menu.transmission, P.offer.extra_cost - self.menu.extra_cost)
        return P._replace(rule=self.spec.behaviour.rule, truth=truth)

    def slopes(self, P: Parameters, state: State) -> Array:
        B, log_I = float(P.offer.transmission @ state.shares.values), state.log_infected
        mechanism = P.mechanism._replace(gradient=P.mechanism.gradient and sim.is_endemic(P.epidemic, B))
        return np.array([potential(P.epidemic, mechanism, log_I, math.exp(log_I), state.recovered, B)[1]])

    def rewards(self, P: Parameters, q: Any) -> Array:
        return rewards_at(P.offer, float(np.sum(q)))

    def reported(self, state: State, fraction: float, noise: Callable[[int], Array]) -> State:
        """Those thought immune are those whose infection was reported."""
        log_I = self._floored(state).log_infected
        return State(
            min(log_I + math.log(fraction) + noise(1)[0], 0.0), min(fraction * state.recovered, 1.0), state.shares
        )

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        e = self.epidemic
        old = math.exp(before.log_infected - e.sigma * elapsed)
        new = max(math.exp(after.log_infected) - old, 0.0)
        infected = min(max(old + ratio * new, 1e-300), 1.0)
        # Those who were infected and are so no longer have been immune for about a third of the time.
        recovered = after.recovered + (ratio - 1) * (infections - new) * e.gamma / e.sigma * math.exp(
            -e.omega * elapsed / 3
        )
        return State(math.log(infected), min(max(recovered, 0.0), 1 - infected), after.shares)

    def mixes(self, state: State) -> list[tuple[list[str], Array]]:
        return [(list(self.menu.names), state.shares.values)]

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State:
        return state._replace(shares=Shares.of(np.array(mixes[0])))

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        return {AT_ONCE: self.with_mixes(state, [target.shares])} if target else {}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Track, State]:
        return sim.simulate(P, self.menu.names, state, span, days, self.chance)

    def outcome(self, track: Track) -> Outcome:
        return outcome_of(track, math.exp(track.peaks[PREVALENCE]), track.peak_days[PREVALENCE])

    def misses(self, track: Track, target: Target) -> Array:
        return sim.misses_of(track, self.menu.names, float(np.sum(target.infected)), np.array(target.shares))

    def rest(self, P: Parameters, target: SirsTarget) -> Rest:
        y = np.array([math.log(target.infected), target.recovered, 0.0, *target.shares, 0.0, 0.0])
        idle = [y.size - 2, y.size - 1, *([Q] if len(target.shares) == 1 else [])]
        return Rest(SYSTEM, P, y, [slice(SHARES, y.size - 2)], idle, lambda y: math.exp(y[LOG_INFECTED]))
