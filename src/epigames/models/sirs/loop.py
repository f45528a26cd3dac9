"""A `sirs` population with its target fixed and its knobs still open: what each setting guarantees, and how it runs."""

import math
from functools import cached_property
from typing import Any

from epigames.arrays import Array
from epigames.errors import InputError
from epigames.models.planner import promise, rewards
from epigames.models.planner.solving import SWING
from epigames.models.planner.tuning import TRIAL_STEPS, TRIAL_TOLERANCE, Knobs, Scales, Trial
from epigames.models.sirs import equations as eq
from epigames.models.sirs.bound import GAP, guaranteed_peak, level_set
from epigames.models.sirs.keys import SirsPolicy, SirsSpec
from epigames.models.sirs.simulate import State, epidemic_of, is_endemic, misses_of, parameters, simulate
from epigames.schema.fields import show
from epigames.wording import at_least, percent, percent_bound


class SirsLoop:
    weights = (1e3, 1e-6)  # the largest that meets the limit pulls hardest towards the target

    def __init__(self, spec: SirsSpec, policy: SirsPolicy, state: State) -> None:
        self.spec, self.policy, self.state = spec, policy, state
        self.epidemic, self.rule, self.menu = epidemic_of(spec.disease), spec.behaviour.rule, spec.menu
        beta = self.menu.transmission
        self.lowest, self.highest = float(beta.min()), float(beta.max())
        self.shares = self.menu.best_mix(policy.budget)
        self.target = min(max(float(beta @ self.shares), self.lowest), self.highest)
        self.persists = is_endemic(self.epidemic, self.target)
        self.infected, self.recovered = eq.endemic(self.epidemic, self.target) if self.persists else (0.0, 0.0)
        self.penalty = policy.penalty or rewards.default_penalty([self.menu], [self.shares])
        self._check_penalty()
        self.offer = rewards.Offer.steering_to(self.menu, self.shares, self.penalty, policy.rewards == "subsidy-only")
        self.transmission = float(beta @ state.shares.values)

    def _check_penalty(self) -> None:
        least = rewards.least_penalty(self.menu, self.shares)
        if rewards.is_single(self.shares) and self.policy.fixed_damping == 0 and self.penalty < least * (1 - 1e-12):
            raise InputError(
                f"{show('policy.penalty', self.penalty)}: the target is a single strategy, and without damping the "
                f"theorem then needs a penalty of at least {at_least(least)}. Raise it, or set policy.damping above 0."
            )

    # What is guaranteed

    @cached_property
    def obstacle(self) -> str | None:
        """What rules out a guarantee whatever the knobs are."""
        e = self.epidemic
        if e.omega == 0:
            return "immunity never ends and nobody is born, so there is no endemic level for the theorem to work from"
        if not self.persists:
            return promise.ELIMINATED
        if why := self.spec.behaviour.uncovered:
            return why
        if e.delta >= min(e.omega, e.gamma):
            return "the theorem needs a disease death rate below both the recovery rate and the loss of immunity"
        if not is_endemic(e, self.transmission):
            return promise.NOT_ENDEMIC_AT_START
        return None

    def why_none(self) -> str:
        return self.obstacle or promise.WITHIN_REACH

    def unrest(self, gain: float, damping: float) -> float:
        if self.obstacle:
            return 0.0
        return float(rewards.unrest(self.offer, self.rule, self.state.shares.values, self.offer.offset, gain, damping))

    def _posed(self, weight: float, unrest: float) -> tuple[Any, ...]:
        start = self.state.log_infected, self.state.recovered, self.transmission
        return self.epidemic, self._mechanism(Knobs(weight, 1.0, 0.0), True), start, unrest, self.lowest, self.highest

    def guarantees(self, weight: float, unrest: float) -> bool:
        """Whether 𝒮 is defined on the whole level set."""
        return not self.obstacle and is_endemic(self.epidemic, level_set(*self._posed(weight, unrest))[1])

    def _uncapped(self, weight: float, unrest: float) -> float:
        if not self.guarantees(weight, unrest):
            return math.inf
        e, m, start, _, lowest, highest = self._posed(weight, unrest)
        return guaranteed_peak(e, m, start, unrest, lowest, highest, GAP)

    def bound(self, weight: float, unrest: float) -> float | None:
        level = self._uncapped(weight, unrest)
        return min(level, 1.0) if level < math.inf else None

    def excess(self, weight: float, unrest: float) -> float:
        return self._uncapped(weight, unrest) / (self.policy.peak_limit or 1.0)

    def refusal(self, weight: float, unrest: float) -> str:
        key, lowest = show("policy.peak_limit", self.policy.peak_limit), self.bound(weight, unrest)
        if lowest is None:
            return promise.no_limit(key, f"{self.why_none()}. {self.elimination}")
        if lowest > 0.9999:
            return (
                f"{key}: the lowest limit that can be certified is 100%, because the start is so far from the endemic "
                f"level. To simulate the run anyway, {promise.BY_WEIGHT}."
            )
        return (
            f"{key}: this limit cannot be certified. The lowest that can is {at_least(lowest)} "
            f"({percent_bound(lowest, digits=5)}); prevalence starts at {percent(math.exp(self.state.log_infected))} "
            f"and the budget settles it at {percent(self.infected)}. Raise the limit, or change the budget."
        )

    @cached_property
    def eliminating_budget(self) -> float | None:
        return self.menu.least_spend(self.epidemic.sigma)

    @property
    def elimination(self) -> str:
        if (
            self.persists
            or self.eliminating_budget is None
            or self.policy.budget < self.eliminating_budget * (1 - 1e-9)
        ):
            return ""
        return promise.least_budget(self.eliminating_budget)

    # How it runs

    def _mechanism(self, knobs: Knobs, gradient: bool) -> eq.Mechanism:
        return eq.Mechanism(self.target, *knobs, scaled=self.policy.lyapunov == "scaled", gradient=gradient)

    def parameters(self, knobs: Knobs) -> eq.Parameters:
        # 𝒮 must be defined wherever B can go: for every mix, or else on a level set that the run cannot leave.
        defined = is_endemic(self.epidemic, self.lowest) or self.guarantees(
            knobs.weight, self.unrest(knobs.gain, knobs.damping)
        )
        return parameters(self.epidemic, self._mechanism(knobs, defined), self.offer, self.rule)

    def trial(self, knobs: Knobs, times: Array) -> Trial:
        names, span = self.menu.names, (0.0, times[-1])
        track, _ = simulate(self.parameters(knobs), names, self.state, span, times, None, TRIAL_TOLERANCE, TRIAL_STEPS)
        return Trial(misses_of(track, names, self.infected, self.shares), float(track.peaks[SWING]))

    @cached_property
    def scales(self) -> Scales:
        e, force, cost = self.epidemic, self.target * self.infected, self.menu.extra_cost
        # Near the endemic level the epidemic rings at sqrt(force·γ) and dies down at (force + ω)/2.
        pace = min(math.sqrt(force * e.gamma), e.sigma) if self.persists else e.sigma / 5
        horizon = 40 / (force + e.omega) if self.persists else 0.0
        spend = max(cost @ self.shares, cost @ self.state.shares.values)
        return Scales(max(pace, e.sigma / 100), min(max(horizon, 2_000.0), 20_000.0), float(spend))

    def stiffness(self, weight: float) -> float:
        curvature = weight**2  # ∂²𝒮/∂B² at the target
        if is_endemic(self.epidemic, self.target):
            e, B = self.epidemic, self.target
            dI, dR = eq.endemic_slopes(e, B, self.infected, self.recovered)
            of_V = dI**2 / self.infected + B * dR**2 / (e.gamma + e.delta * self.recovered)
            curvature += of_V * (B if self.policy.lyapunov == "scaled" else 1)
        return curvature * self.spec.behaviour.responsiveness * (self.highest - self.lowest) ** 2 / 2
