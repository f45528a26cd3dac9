"""Theorem A of docs/mathematics.md: for a `sirs` loop with its target fixed, what each tuning guarantees."""

import copy
import math
from functools import cached_property, partial
from typing import Self

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, FROZEN, LOGIT, Rule, Shares, shares_in_rows
from epigames.control.lyapunov import rewards
from epigames.control.lyapunov.closed_loop import FASTEST_RINGING, INFECTIONS, TIE_ALLOWANCE, in_closed_loop
from epigames.control.lyapunov.guarantee import starts_at_rest
from epigames.control.lyapunov.loop import TRIAL_RINGING, TRIAL_TOLERANCE, Scales, Tuning, leaving_rate, share_speed
from epigames.control.lyapunov.moving import LEAST_STEP, ROOM, Aim, Course, Steering
from epigames.control.lyapunov.trial import Goal, Schedule, Seen, Trial, run_trial
from epigames.control.lyapunov.weight import WeightRange
from epigames.engine.solve import Problem
from epigames.errors import InputError
from epigames.models.sirs import equations as eq
from epigames.models.sirs import simulate as sim
from epigames.models.sirs.bound import PeakBound, Start
from epigames.models.sirs.equations import is_endemic
from epigames.models.sirs.keys import SirsPolicy, SirsSpec
from epigames.models.sirs.simulate import State
from epigames.reasons import Reason
from epigames.schema.fields import show
from epigames.simulation.phases import Trajectory
from epigames.simulation.summary import Level
from epigames.wording import at_least

TRIAL_STEPS = 10_000
SHORTEST_HORIZON, LONGEST_HORIZON = 2_000.0, 20_000.0  # of a trial, in days


def _see(rule: Rule, rows: Array) -> Seen:
    """The prevalence and the shares in rows of the solver's states."""
    infected = np.exp(rows[:, eq.LOG_INFECTED : eq.RECOVERED])
    return Seen(infected, np.ascontiguousarray(shares_in_rows(rule, rows[:, eq.SHARES : INFECTIONS])))


class SirsLoop:
    """The closed loop of a `sirs` phase, from a state to the target of the policy's budget.

    `Loop`, in `control/lyapunov/loop.py`, says what the search asks of it.
    """

    # The largest weight that meets the limit pulls hardest towards the target.
    weights = WeightRange(preferred=1e3, furthest=1e-6)

    def __init__(self, spec: SirsSpec, policy: SirsPolicy, state: State) -> None:
        self.policy = policy
        self.epidemic = sim.epidemic_of(spec.disease)
        self.frontier = spec.frontier
        self.lowest = float(self.frontier.transmission.min())
        self.highest = float(self.frontier.transmission.max())
        self.behaviour = spec.behaviour
        self.rule = self.behaviour.rule
        self.phis = self.behaviour.phis(self.frontier.names)
        self.uncovered = self.behaviour.uncovered
        self.scaled = policy.lyapunov == "scaled"
        self._aim(policy.budget, state)

        self.penalises = self.frontier.penalises(self.shares)
        is_logit = self.rule.protocol == LOGIT
        self.default_penalty = 0.0 if is_logit else rewards.default_penalty([self.frontier], [self.shares])
        needs_penalty = rewards.is_single(self.frontier, self.shares) and policy.fixed_damping == 0
        self.least_penalty = rewards.least_penalty(self.frontier, self.shares) if needs_penalty else 0.0
        if policy.penalty and policy.penalty < self.least_penalty * (1 - 1e-12):
            raise InputError(
                f"{show('policy.penalty', policy.penalty)}: the target is a single strategy, and without damping "
                f"Theorem A (docs/mathematics.md) then needs a penalty of at least {at_least(self.least_penalty)}. "
                "Raise it, or set policy.damping above 0."
            )

    def _aim(self, budget: float, state: State) -> None:
        """Set all that depends on the start and on the target."""
        self.state = state
        self.starting_transmission = float(self.frontier.transmission @ state.shares.values)
        self.budget = budget
        self.shares = self.frontier.best_mix(budget)  # x*
        self.target = self.frontier.transmission_of(self.shares)  # β*
        self.infected, self.recovered = sim.endemic_level(self.epidemic, self.target)  # I* and R*
        self.persists = is_endemic(self.epidemic, self.target)
        self.obstacle = self._obstacle()
        self.at_rest = starts_at_rest(self.behaviour, state.shares.values, self.shares)
        start = Start(state.log_infected, state.recovered, self.starting_transmission)
        self._peak = PeakBound(self.epidemic, self.target, self.scaled, start, self.lowest, self.highest)
        self._offers: dict[float, rewards.Offer] = {}  # by penalty

    def aimed(self, budget: float, state: State) -> Self:
        """The loop from another state, with the target of another budget."""
        other = copy.copy(self)
        other._aim(budget, state)
        return other

    @property
    def usable_budget(self) -> float:
        """The part of the budget that buys a lower transmission."""
        return min(self.budget, self.frontier.most_spend)

    def offer(self, penalty: float) -> rewards.Offer:
        """The offer that holds people at the target's shares."""
        if penalty not in self._offers:
            subsidy_only = self.policy.rewards == "subsidy-only"
            offer = rewards.Offer.steering_to(self.frontier, self.shares, self.budget, penalty, subsidy_only)
            self._offers[penalty] = offer
        return self._offers[penalty]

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
        if not is_endemic(e, self.starting_transmission):
            return Reason("not_endemic_at_start")
        return None

    def why_none(self) -> str:
        """Why there is no guarantee, given that there is none."""
        return self.obstacle or Reason("r0_may_reach_1")

    def storage_term(self, tuning: Tuning) -> float:
        if self.obstacle:
            return 0.0
        allowance = TIE_ALLOWANCE if self.rule.protocol == BEST_RESPONSE else 0.0
        if self.at_rest:
            return allowance
        shares = self.state.shares.values
        offer = self.offer(tuning.penalty)
        return rewards.starting_storage(offer, self.rule, self.phis, shares, tuning.gain, tuning.damping) + allowance

    def _uncapped_bound(self, weight: float, storage: float) -> float:
        """The guaranteed peak, which may exceed 1. It is infinite unless 𝒮 is defined on the whole level set."""
        return math.inf if self.obstacle else self._peak.at(weight, storage)

    def guarantees(self, weight: float, storage: float) -> bool:
        return self._uncapped_bound(weight, storage) < math.inf

    def bound(self, weight: float, storage: float) -> float | None:
        level = self._uncapped_bound(weight, storage)
        return min(level, 1.0) if level < math.inf else None

    def excess(self, weight: float, storage: float) -> float:
        return self._uncapped_bound(weight, storage) / (self.policy.peak_limit or 1.0)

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
        """The least budget that brings R0 down to 1, if any does."""
        return self.frontier.least_spend(self.epidemic.sigma)

    @property
    def least_budget(self) -> float | None:
        """The least budget that eliminates the disease, if the policy's own does."""
        least = self.eliminating_budget
        if self.persists or least is None or self.policy.budget < least * (1 - 1e-9):
            return None
        return least

    # A target that moves

    @cached_property
    def _first_budget(self) -> float:
        """The budget whose target has the transmission of the starting shares, or comes nearest."""
        least = self.frontier.least_spend(self.starting_transmission)
        return self.frontier.most_spend if least is None else least

    def _stage_bound(self, tuning: Tuning, state: State, budget: float) -> float:
        """The bound of a stage that starts from this state and aims at the target of this budget."""
        stage = self.aimed(budget, state)
        return stage._uncapped_bound(tuning.weight, stage.storage_term(tuning))

    def moving_floor(self, tuning: Tuning) -> float:
        if self.obstacle:
            return math.inf
        return ROOM * max(self._stage_bound(tuning, self.state, self._first_budget), self.infected)

    def course(self, tuning: Tuning, trial: bool = False) -> Course[State, eq.Parameters] | None:
        """The way from the start to the target, if these settings move the target."""
        if not (tuning.interval and self.policy.peak_limit):
            return None

        def aim(budget: float) -> Aim[eq.Parameters]:
            stage = self.aimed(budget, self.state)
            return Aim(stage.parameters(tuning, gradient=True, trial=trial), stage.target)

        return Course(
            first=self._first_budget,
            last=self.usable_budget,
            least_step=LEAST_STEP * self.scales.money,
            interval=tuning.interval,
            limit=self.policy.peak_limit,
            bound=partial(self._stage_bound, tuning),
            aim=aim,
            restarted=State.restarted,
        )

    # How it runs

    def _has_gradient(self, tuning: Tuning) -> bool:
        """Whether 𝒮 is defined for every mix, or at least on level sets that the run cannot leave."""
        if tuning.interval or is_endemic(self.epidemic, self.lowest):
            return True
        return self.guarantees(tuning.weight, self.storage_term(tuning))

    def parameters(self, tuning: Tuning, gradient: bool | None = None, trial: bool = False) -> eq.Parameters:
        """The equations' parameters. Unless `gradient` says otherwise, the mechanism follows 𝒮 where it can."""
        mechanism = eq.Mechanism(
            target=self.target,
            weight=tuning.weight,
            gain=tuning.gain,
            damping=tuning.damping,
            scaled=self.scaled,
            gradient=self._has_gradient(tuning) if gradient is None else gradient,
            simplified=bool(self.policy.simplified),
        )
        curvature = (tuning.weight**2 + self._curvature) * (self.highest - self.lowest) ** 2
        ringing = TRIAL_RINGING * max(self.rule.sensitivity, self.scales.pace) if trial else FASTEST_RINGING
        rule = in_closed_loop(self.rule, tuning.gain, curvature, ringing)
        return sim.parameters(self.epidemic, mechanism, self.offer(tuning.penalty), rule, self.phis)

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        def as_paid(P: eq.Parameters) -> eq.Parameters:
            if P.offer.subsidy_only == subsidy_only:
                return P
            return P._replace(offer=P.offer._replace(subsidy_only=subsidy_only))

        def simulate(
            P: eq.Parameters, state: State, span: tuple[float, float], days: Array
        ) -> tuple[Trajectory, State]:
            names = self.frontier.names
            return sim.simulate(as_paid(P), names, state, span, days, tolerance=TRIAL_TOLERANCE, budget=TRIAL_STEPS)

        P = self.parameters(tuning, trial=True)
        course = self.course(tuning, trial=True)
        if not course:
            problem = self._unpaid._replace(parameters=as_paid(P))  # the start and the tolerances are the same
            return run_trial(problem, schedule, TRIAL_STEPS, self._goal, patience)
        steering = Steering.setting_out(P, course, self.state, day=0.0)
        trajectory, _ = steering.simulate(simulate, self.state, (0.0, schedule.end), schedule.times, patience)
        misses = sim.misses_of(trajectory, self.frontier.names, self.infected, self.shares)
        trial = Trial.of(misses, trajectory.columns["spent"], trajectory.peaks, prevalence=math.exp)
        return trial._replace(arrives=math.inf if steering.is_on_its_way else steering.moves[-1].day)

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        if not at_once:
            return run_trial(self._unpaid, schedule, TRIAL_STEPS, self._goal)
        P = sim.parameters(self.epidemic, sim.NO_MECHANISM, rewards.Offer.fixed(self.frontier), FROZEN)
        problem = sim.problem(P, self.state._replace(shares=Shares.of(self.shares)), TRIAL_TOLERANCE, trial=True)
        return run_trial(problem, schedule, TRIAL_STEPS, self._goal._replace(see=partial(_see, FROZEN)))

    @cached_property
    def _unpaid(self) -> Problem:
        """The trial in which nothing is paid."""
        P = sim.parameters(self.epidemic, sim.NO_MECHANISM, rewards.Offer.fixed(self.frontier), self.rule, self.phis)
        return sim.problem(P, self.state, TRIAL_TOLERANCE, trial=True)

    @cached_property
    def _goal(self) -> Goal:
        return Goal(np.array([self.infected]), self.shares, partial(_see, self.rule), prevalence=math.exp)

    # Rough sizes, for the search

    @cached_property
    def scales(self) -> Scales:
        e = self.epidemic
        cost = self.frontier.extra_cost
        if self.persists:
            # Near the endemic level the epidemic rings at sqrt(force·γ) and dies down at (force + ω)/2.
            force = self.target * self.infected
            pace = min(math.sqrt(force * e.gamma), e.sigma)
            horizon = 40 / (force + e.omega)
        else:
            pace = e.sigma / 5
            horizon = SHORTEST_HORIZON
        return Scales(
            pace=max(pace, e.sigma / 100),
            horizon=min(max(horizon, SHORTEST_HORIZON), LONGEST_HORIZON),
            weight=math.sqrt(self._curvature) or 1.0,
            money=float(cost.max()) or 1.0,
            spend=max(self.usable_budget, float(cost @ self.state.shares.values)),
            leaving=leaving_rate(self.behaviour, self.frontier),
        )

    @cached_property
    def _curvature(self) -> float:
        """∂²𝒮/∂B² at the target, without the weight's part."""
        if not self.persists:
            return 0.0
        e = self.epidemic
        B = self.target
        dI, dR = eq.endemic_slopes(e, B, self.infected, self.recovered)
        of_V = dI**2 / self.infected + B * dR**2 / (e.gamma + e.delta * self.recovered)
        return of_V * B if self.scaled else of_V

    @cached_property
    def _share_speed(self) -> float:
        return share_speed(self.behaviour, self.frontier, self.shares)

    def stiffness(self, weight: float) -> float:
        return (weight**2 + self._curvature) * self._share_speed
