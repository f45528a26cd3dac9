"""One phase of a `sirs` scenario, as the controller sees it."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar, cast

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import FROZEN, Shares, in_plain_shares
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.closed_loop import HALF_A_PERSON, INFECTIONS, PREVALENCE, SPENT, TrueRates, with_tie_of
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.plant import Design, PopulationMix, RestPoint
from epigames.control.lyapunov.rewards import Offer, rewards_at
from epigames.control.lyapunov.run import AT_ONCE
from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target
from epigames.engine.stochastic import Randomness
from epigames.models.keys import fixed_rewards, reward_and_r0_warnings
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.design import design
from epigames.models.sirs.equations import LOG_INFECTED, SHARES, SYSTEM, Parameters, Q, as_reported, slope_at
from epigames.models.sirs.keys import SirsPolicy, SirsSpec
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsSummary, SirsTarget
from epigames.reasons import Reason
from epigames.simulation.phases import Trajectory, outcome_of
from epigames.simulation.summary import Outcome


class SirsPlant:
    """The plant of a `sirs` phase. The interfaces in `control/lyapunov/plant.py` say what each method does."""

    summary: ClassVar[type[PlannerSummary]] = SirsSummary

    def __init__(self, spec: SirsSpec, chance: Randomness | None = None) -> None:
        self.spec = spec
        self.chance = chance
        self.frontier = spec.frontier
        self.epidemic = sim.epidemic_of(spec.disease)
        self.phis = spec.behaviour.phis(self.frontier.names)

    def start(self) -> State:
        return sim.starting_state(self.spec)

    def warnings(self, state: State, day: float) -> list[str]:
        start = self.spec.start
        found = self.spec.behaviour.warnings(self.frontier.names, state.shares)
        found += reward_and_r0_warnings(self.spec.strategies, bool(self.spec.policy), self.spec.disease.has_r0)
        if day == 0 and start.infected is not None and start.recovered is None and state.recovered > 0:
            found.append(Reason("starts_immune", recovered=state.recovered))
        return found

    def design(
        self, state: State, day: float, policy: PolicyKeys | None = None, quick: bool = False
    ) -> Design[State, Parameters]:
        loop = SirsLoop(self.spec, cast(SirsPolicy, policy or self.spec.policy), self._floored(state))
        return design(loop, day, quick)

    def restarted(self, state: State) -> State:
        return state.restarted()

    def _floored(self, state: State) -> State:
        """The state as the mechanism sees it in a finite population: with at least half a person infected."""
        if not self.chance:
            return state
        return state._replace(log_infected=max(state.log_infected, math.log(HALF_A_PERSON / self.chance.size)))

    def paying(self, rewards: Array | float | None = None, frozen: bool = False) -> Parameters:
        offer = Offer.fixed(self.frontier, fixed_rewards(self.spec.strategies) if rewards is None else rewards)
        if frozen:
            return sim.parameters(self.epidemic, sim.NO_MECHANISM, offer, FROZEN)
        return sim.parameters(self.epidemic, sim.NO_MECHANISM, offer, self.spec.behaviour.rule, self.phis)

    def steering(self, stage: Stage) -> Steering[State, Parameters]:
        assert self.spec.policy
        # A stage that could not keep its limit has a bound of its own, and a moving target keeps to that.
        policy = self.spec.policy.model_copy(update={"peak_limit": stage.guarantee.peak_infected})
        # The settings are already chosen, so the loop's starting state is only a stand-in.
        stand_in = State(log_infected=0.0, recovered=0.0, shares=Shares.of(np.array(stage.target.shares)))
        loop = SirsLoop(self.spec, policy, stand_in)
        tuning = Tuning.of(stage.policy)
        parameters = loop.parameters(tuning, gradient=stage.policy.mechanism != "transmission-only")
        return Steering(parameters, loop.course(tuning), stage.moves)

    def with_true_rates(self, P: Parameters) -> Parameters:
        cost_error = P.offer.extra_cost - self.frontier.extra_cost
        truth = TrueRates(self.epidemic, self.frontier.transmission, cost_error)
        return P._replace(rule=with_tie_of(P.rule, self.spec.behaviour.rule), phis=self.phis, truth=truth)

    def slopes(self, P: Parameters, state: State) -> Array:
        B = float(P.offer.transmission @ state.shares.values)
        return np.array([slope_at(P.epidemic, P.mechanism, state.log_infected, state.recovered, B)])

    def rewards(self, P: Parameters, q: Array) -> Array:
        return rewards_at(P.offer, float(np.sum(q)))

    def reported(self, state: State, fraction: float, noise: Callable[[int], Array]) -> State:
        (error,) = noise(1)
        log_infected, recovered = as_reported(self._floored(state).log_infected, state.recovered, fraction, error)
        return State(log_infected, recovered, state.shares)

    def rescaled(self, before: State, after: State, ratio: float, elapsed: float, infections: float) -> State:
        e = self.epidemic
        # Of those now infected, the `old` were so before. Only the `new` are rescaled.
        old = math.exp(before.log_infected - e.sigma * elapsed)
        new = max(math.exp(after.log_infected) - old, 0.0)
        infected = min(max(old + ratio * new, 1e-300), 1.0)
        # Those who were infected and are so no longer have been immune for about a third of the time.
        more_recoveries = (ratio - 1) * (infections - new) * e.gamma / e.sigma
        recovered = after.recovered + more_recoveries * math.exp(-e.omega * elapsed / 3)
        return State(math.log(infected), min(max(recovered, 0.0), 1 - infected), after.shares)

    def mixes(self, state: State) -> list[PopulationMix]:
        return [PopulationMix(list(self.frontier.names), state.shares.values)]

    def with_mixes(self, state: State, mixes: Sequence[Sequence[float] | Array]) -> State:
        (mix,) = mixes
        return state._replace(shares=Shares.of(np.array(mix)))

    def imposed(self, state: State, target: Target | None) -> dict[str, State]:
        return {AT_ONCE: self.with_mixes(state, [target.shares])} if target else {}

    def simulate(self, P: Parameters, state: State, span: tuple[float, float], days: Array) -> tuple[Trajectory, State]:
        return sim.simulate(P, self.frontier.names, state, span, days, self.chance)

    def outcome(self, trajectory: Trajectory) -> Outcome:
        return outcome_of(trajectory, math.exp(trajectory.peaks[PREVALENCE]), trajectory.peak_days[PREVALENCE])

    def misses(self, trajectory: Trajectory, target: Target) -> Array:
        return sim.misses_of(trajectory, self.frontier.names, float(np.sum(target.infected)), np.array(target.shares))

    def rest(self, design: Design[State, Parameters]) -> RestPoint[Parameters]:
        target = cast(SirsTarget, design.stage.target)
        P = design.parameters._replace(rule=in_plain_shares(design.parameters.rule))
        y = np.array([math.log(target.infected), target.recovered, 0.0, *target.shares, 0.0, 0.0])
        idle = [y.size + INFECTIONS, y.size + SPENT]
        if len(target.shares) == 1:  # with no choice, q moves nobody
            idle.append(Q)
        shares = slice(SHARES, y.size + INFECTIONS)
        return RestPoint(SYSTEM, P, y, sums=[shares], idle=idle, infected=lambda y: math.exp(y[LOG_INFECTED]))
