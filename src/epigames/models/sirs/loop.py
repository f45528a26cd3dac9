"""Theorem A of docs/mathematics.md: for a `sirs` loop with its target fixed, what each tuning guarantees."""

import copy
import math
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, FROZEN, LOGIT, Shares, shares_in_rows
from epigames.control.lyapunov import rewards
from epigames.control.lyapunov.closed_loop import (
    FASTEST_RINGING,
    INFECTIONS,
    PREVALENCE,
    SPEND,
    SWING,
    TIE_ALLOWANCE,
    in_closed_loop,
)
from epigames.control.lyapunov.guarantee import starts_at_rest
from epigames.control.lyapunov.loop import TRIAL_RINGING, TRIAL_TOLERANCE, Scales, Tuning, leaving_rate, share_speed
from epigames.control.lyapunov.moving import LEAST_STEP, ROOM, Course, Steering
from epigames.control.lyapunov.settling import miss
from epigames.control.lyapunov.trial import Schedule, Trial, tried
from epigames.errors import InputError
from epigames.models.sirs import equations as eq
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.bound import GAP, guaranteed_peak
from epigames.models.sirs.equations import is_endemic
from epigames.models.sirs.keys import SirsPolicy, SirsSpec
from epigames.models.sirs.simulate import State
from epigames.reasons import Reason
from epigames.schema.fields import show
from epigames.simulation.summary import Level
from epigames.wording import at_least

TRIAL_STEPS = 10_000


class SirsLoop:
    weights = (1e3, 1e-6)  # the largest that meets the limit pulls hardest towards the target

    def __init__(self, spec: SirsSpec, policy: SirsPolicy, state: State) -> None:
        self.spec, self.policy, self.behaviour, self.frontier = spec, policy, spec.behaviour, spec.frontier
        self.epidemic, self.rule = sim.epidemic_of(spec.disease), self.behaviour.rule
        self.phis, self.uncovered = self.behaviour.phis(self.frontier.names), self.behaviour.uncovered
        self.lowest, self.highest = float(self.frontier.transmission.min()), float(self.frontier.transmission.max())
        self._aim(policy.budget, state)
        self.penalises = self.frontier.penalises(self.shares)
        logit = self.rule.protocol == LOGIT
        self.default_penalty = 0.0 if logit else rewards.default_penalty([self.frontier], [self.shares])
        needed = rewards.is_single(self.frontier, self.shares) and policy.fixed_damping == 0
        self.least_penalty = rewards.least_penalty(self.frontier, self.shares) if needed else 0.0
        if policy.penalty and policy.penalty < self.least_penalty * (1 - 1e-12):
            raise InputError(
                f"{show('policy.penalty', policy.penalty)}: the target is a single strategy, and without damping "
                f"Theorem A (docs/mathematics.md) then needs a penalty of at least {at_least(self.least_penalty)}. "
                "Raise it, or set policy.damping above 0."
            )

    def _aim(self, budget: float, state: State) -> None:
        beta = self.frontier.transmission
        self.budget, self.state, self.shares = budget, state, self.frontier.best_mix(budget)
        self.target = self.frontier.transmission_of(self.shares)
        self.persists = is_endemic(self.epidemic, self.target)
        self.infected, self.recovered = sim.endemic_level(self.epidemic, self.target)
        self.transmission = float(beta @ state.shares.values)
        self.obstacle = self._obstacle()

    def aimed(self, budget: float, state: State) -> Self:
        """The loop from another state, with the target of another budget."""
        other = copy.copy(self)
        other._aim(budget, state)
        return other

    def offer(self, penalty: float) -> rewards.Offer:
        subsidy_only = self.policy.rewards == "subsidy-only"
        return rewards.Offer.steering_to(self.frontier, self.shares, self.budget, penalty, subsidy_only)

    # What is guaranteed

    def _obstacle(self) -> str | None:
        """What rules out a guarantee whatever the tuning."""
        e = self.epidemic
        if e.omega == 0:
            return Reason("lasting_immunity")
        if not self.persists:
            return Reason("eliminated")
        if self.policy.simplified:
            return Reason("simplified_rule")
        if self.uncovered:
            return self.uncovered
        if e.delta >= min(e.omega, e.gamma):
            return Reason("deaths_too_fast")
        if not is_endemic(e, self.transmission):
            return Reason("not_endemic_at_start")
        return None

    def why_none(self) -> str:
        return self.obstacle or Reason("r0_may_reach_1")

    def storage_term(self, tuning: Tuning) -> float:
        if self.obstacle:
            return 0.0
        x, term = self.state.shares.values, 0.0
        if not starts_at_rest(self.behaviour, x, self.shares):
            offer = self.offer(tuning.penalty)
            term = rewards.starting_storage(offer, self.rule, self.phis, x, tuning.gain, tuning.damping)
        return float(term) + TIE_ALLOWANCE * (self.rule.protocol == BEST_RESPONSE)

    def guarantees(self, weight: float, storage: float) -> bool:
        """Whether 𝒮 is defined on the whole level set."""
        return self._uncapped(weight, storage) < math.inf

    def _uncapped(self, weight: float, storage: float) -> float:
        if self.obstacle:
            return math.inf
        start = self.state.log_infected, self.state.recovered, self.transmission
        mechanism = eq.Mechanism(self.target, weight, 1.0, 0.0, self.policy.lyapunov == "scaled", True, False)
        return guaranteed_peak(self.epidemic, mechanism, start, storage, self.lowest, self.highest, GAP)

    def bound(self, weight: float, storage: float) -> float | None:
        level = self._uncapped(weight, storage)
        return min(level, 1.0) if level < math.inf else None

    def excess(self, weight: float, storage: float) -> float:
        return self._uncapped(weight, storage) / (self.policy.peak_limit or 1.0)

    def refusal(self, weight: float, storage: float, lowest: Level | None) -> str:
        key = show("policy.peak_limit", self.policy.peak_limit)
        if not isinstance(lowest, float):
            return Reason("no_limit", key=key, why=self.why_none(), least=self.least_budget)
        if lowest > 0.9999:
            return Reason("limit_is_everyone", key=key)
        start = math.exp(self.state.log_infected)
        return Reason("limit_too_low", key=key, lowest=lowest, start=start, target=self.infected)

    @cached_property
    def eliminating_budget(self) -> float | None:
        return self.frontier.least_spend(self.epidemic.sigma)

    @property
    def least_budget(self) -> float | None:
        """The least budget that eliminates the disease, if this one does."""
        least = self.eliminating_budget
        return None if self.persists or least is None or self.policy.budget < least * (1 - 1e-9) else least

    # A target that moves

    @cached_property
    def _first_budget(self) -> float:
        """Whose target has the transmission of the starting shares, or comes nearest."""
        least = self.frontier.least_spend(self.transmission)
        return self.frontier.most_spend if least is None else least

    def _stage_bound(self, tuning: Tuning, state: State, budget: float) -> float:
        stage = self.aimed(budget, state)
        return stage._uncapped(tuning.weight, stage.storage_term(tuning))

    def moving_floor(self, tuning: Tuning) -> float:
        if self.obstacle:
            return math.inf
        return ROOM * max(self._stage_bound(tuning, self.state, self._first_budget), self.infected)

    def course(self, tuning: Tuning, trial: bool = False) -> Course[State, eq.Parameters] | None:
        if not (tuning.interval and (limit := self.policy.peak_limit)):
            return None

        def aim(budget: float) -> tuple[eq.Parameters, float]:
            stage = self.aimed(budget, self.state)
            return stage.parameters(tuning, True, trial), stage.target

        last = min(self.budget, self.frontier.most_spend)
        return Course(
            self._first_budget,
            last,
            LEAST_STEP * self.scales.money,
            tuning.interval,
            limit,
            partial(self._stage_bound, tuning),
            aim,
            lambda state: state._replace(q=0.0),
        )

    # How it runs

    def _mechanism(self, tuning: Tuning, gradient: bool) -> eq.Mechanism:
        scaled, simplified = self.policy.lyapunov == "scaled", bool(self.policy.simplified)
        return eq.Mechanism(self.target, tuning.weight, tuning.gain, tuning.damping, scaled, gradient, simplified)

    def parameters(self, tuning: Tuning, gradient: bool | None = None, trial: bool = False) -> eq.Parameters:
        if gradient is None:  # 𝒮 must be defined for every mix, or else on a level set that the run cannot leave
            gradient = bool(tuning.interval) or is_endemic(self.epidemic, self.lowest)
            gradient = gradient or self.guarantees(tuning.weight, self.storage_term(tuning))
        curvature = (tuning.weight**2 + self._curvature) * (self.highest - self.lowest) ** 2
        ringing = TRIAL_RINGING * max(self.rule.sensitivity, self.scales.pace) if trial else FASTEST_RINGING
        rule = in_closed_loop(self.rule, tuning.gain, curvature, ringing)
        mechanism = self._mechanism(tuning, gradient)
        return sim.parameters(self.epidemic, mechanism, self.offer(tuning.penalty), rule, self.phis)

    def _tried(self, P: eq.Parameters, state: State, schedule: Schedule) -> Trial:
        def misses_of(rows: Array) -> Array:
            shares = shares_in_rows(P.rule, rows[:, eq.SHARES : INFECTIONS])
            return miss(np.exp(rows[:, eq.LOG_INFECTED]), shares, self.infected, self.shares)

        return tried(sim.problem(P, state, TRIAL_TOLERANCE, trial=True), schedule, TRIAL_STEPS, misses_of, math.exp)

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        def paid(P: eq.Parameters) -> eq.Parameters:
            return P._replace(offer=P.offer._replace(subsidy_only=subsidy_only))

        def simulate(P: eq.Parameters, *stretch: Any) -> Any:
            return quickly(paid(P), names, *stretch)

        P, course = self.parameters(tuning, trial=True), self.course(tuning, trial=True)
        if not course:
            return self._tried(paid(P), self.state, schedule)
        names, times, steering = self.frontier.names, schedule.times, Steering.setting_out(P, course, self.state, 0.0)
        quickly = partial(sim.simulate, tolerance=TRIAL_TOLERANCE, budget=TRIAL_STEPS)
        found, _ = steering.simulate(simulate, self.state, (0.0, float(times[-1])), times, patience)
        misses, peaks = sim.misses_of(found, names, self.infected, self.shares), found.peaks.tolist()
        arrives = math.inf if steering.due < math.inf else steering.moves[-1].day
        return Trial(misses, found.columns["spent"], peaks[SWING], peaks[SPEND], math.exp(peaks[PREVALENCE]), arrives)

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        rule, phis = (FROZEN, None) if at_once else (self.rule, self.phis)
        P = sim.parameters(self.epidemic, sim.NO_MECHANISM, rewards.Offer.fixed(self.frontier), rule, phis)
        return self._tried(P, self.state._replace(shares=Shares.of(self.shares)) if at_once else self.state, schedule)

    @cached_property
    def scales(self) -> Scales:
        e, force, cost = self.epidemic, self.target * self.infected, self.frontier.extra_cost
        # Near the endemic level the epidemic rings at sqrt(force·γ) and dies down at (force + ω)/2.
        pace = min(math.sqrt(force * e.gamma), e.sigma) if self.persists else e.sigma / 5
        horizon = 40 / (force + e.omega) if self.persists else 0.0
        return Scales(
            pace=max(pace, e.sigma / 100),
            horizon=min(max(horizon, 2_000.0), 20_000.0),
            weight=math.sqrt(self._curvature) or 1.0,
            money=float(cost.max()) or 1.0,
            spend=max(min(self.budget, self.frontier.most_spend), float(cost @ self.state.shares.values)),
            leaving=leaving_rate(self.behaviour, self.frontier),
        )

    @cached_property
    def _curvature(self) -> float:
        """∂²(m·V)/∂B² at the target."""
        if not self.persists:
            return 0.0
        e, B = self.epidemic, self.target
        dI, dR = eq.endemic_slopes(e, B, self.infected, self.recovered)
        of_V = dI**2 / self.infected + B * dR**2 / (e.gamma + e.delta * self.recovered)
        return of_V * (B if self.policy.lyapunov == "scaled" else 1)

    @cached_property
    def _share_speed(self) -> float:
        return share_speed(self.behaviour, self.frontier, self.shares)

    def stiffness(self, weight: float) -> float:
        return (weight**2 + self._curvature) * self._share_speed
