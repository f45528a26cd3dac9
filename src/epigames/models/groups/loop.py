"""Groups with their target fixed and their knobs still open: what each setting guarantees, and how it runs."""

import math
from functools import cached_property

import numpy as np

from epigames.arrays import Array
from epigames.models.groups import equations as eq
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.simulate import State, integrate, observed, parameters
from epigames.models.groups.society import Society
from epigames.models.planner import promise, rewards
from epigames.models.planner.settling import miss
from epigames.models.planner.solving import SWING
from epigames.models.planner.tuning import TRIAL_TOLERANCE, Knobs, Scales, Trial
from epigames.schema.fields import show
from epigames.wording import at_least, first_few

OUTWARD = 1e-7  # dwarfs the round-off in Ī and L(0)
TRIAL_STEPS = 2_000


class GroupsLoop:
    weights = (4.0, 4e6)  # here a larger weight tightens the guarantee, so the paper's is raised only as far as needed

    def __init__(self, society: Society, policy: GroupsPolicy, state: State, mixes: list[Array]) -> None:
        self.society, self.policy, self.state, self.mixes = society, policy, state, mixes
        self.behaviour = society.spec.behaviour
        self.target, self.start = society.transmissions(mixes), society.transmissions(state.mixes)
        self.persists = society.persists(self.target)
        self.infected = society.level(self.target) if self.persists else np.zeros(society.size)
        self.penalty = policy.penalty or rewards.default_penalty(society.menus, mixes)
        self.offers = [
            rewards.Offer.steering_to(menu, mix, self.penalty, policy.rewards == "subsidy-only")
            for menu, mix in zip(society.menus, mixes, strict=True)
        ]
        self.reach = (society.contacts**2).sum(axis=1)  # ‖Θ_l‖²

    # What is guaranteed

    @cached_property
    def undefined(self) -> str | None:
        """Why the Lyapunov function is undefined at the start or at the target, if it is."""
        if not self.persists:
            return promise.ELIMINATED
        if not self.society.irreducible or not self.society.lowest.all():
            return "infection cannot pass from every group to every other, which the Lyapunov function needs"
        if not self.society.persists(self.start):
            return promise.NOT_ENDEMIC_AT_START
        if not self.state.pattern.all():
            return "a group starts with nobody infected, where the Lyapunov function is infinite"
        return None

    @cached_property
    def always_persists(self) -> bool:
        return self.society.persists(self.society.lowest)

    @cached_property
    def _distance(self) -> float:
        """U at the start."""
        P = self._parameters(Knobs(0.0, 1.0, 0.0), gradient=True)
        return max(float(observed(P, self.state.for_solver(P.rule)[None]).potential[0]), 0.0)

    @cached_property
    def _unrests(self) -> tuple[float, float]:
        """S and −o·x at the start, over all groups."""
        plain, damped = (
            sum(
                rewards.unrest(o, self.behaviour.rule, x, o.offset, 1.0, k)
                for o, x in zip(self.offers, self.state.mixes, strict=True)
            )
            for k in (0.0, 1.0)
        )
        return float(plain), float(damped - plain)

    def unrest(self, gain: float, damping: float) -> float:
        return (self._unrests[0] + damping * self._unrests[1]) / gain if not self.behaviour.uncovered else 0.0

    def range(self, weight: float, unrest: float) -> tuple[Array, Array]:
        """The lowest and highest transmissions that L ≤ L(0) allows."""
        if self.undefined or self.behaviour.uncovered:
            return self.society.lowest, self.society.highest
        alpha = self._distance + weight * self.reach @ (self.start - self.target) ** 2 + unrest
        spread = np.sqrt(alpha / (weight * self.reach))
        return np.maximum(self.society.lowest, self.target - spread), np.minimum(
            self.society.highest, self.target + spread
        )

    def outpaces_deaths(self, low: Array) -> bool:
        return bool(np.all(low * self.society.contacts.diagonal() > self.society.epidemic.delta))

    def why_none(self, weight: float, unrest: float) -> str | None:
        low = self.range(weight, unrest)[0]
        if self.undefined:
            return self.undefined
        if why := self.behaviour.uncovered:
            return why
        if not (self.always_persists or self.society.persists(low)):
            return promise.WITHIN_REACH
        if not self.outpaces_deaths(low):
            return "the theorem needs infection within each group to outpace the disease death rate"
        return None

    def guarantees(self, weight: float, unrest: float) -> bool:
        return self.why_none(weight, unrest) is None

    def bound(self, weight: float, unrest: float) -> tuple[float, ...] | None:
        if not self.guarantees(weight, unrest):
            return None
        level = self.society.level(self.range(weight, unrest)[1])
        stretch = max(1.0, float((self.state.infected / level).max()))
        return tuple(np.minimum(stretch * level * (1 + OUTWARD), 1.0).tolist())

    def excess(self, weight: float, unrest: float) -> float:
        bound = self.bound(weight, unrest)
        return float(np.max(np.divide(bound, self.policy.peak_limit or 1.0))) if bound else math.inf

    def refusal(self, weight: float, unrest: float) -> str:
        key, lowest = show("policy.peak_limit", self.policy.peak_limit), self.bound(weight, unrest)
        if lowest is None:
            return promise.no_limit(key, f"{self.why_none(weight, unrest)}. ")
        limits = np.broadcast_to(self.policy.peak_limit or 1.0, len(lowest))
        over = [
            f'{at_least(bound)} for "{name}"'
            for bound, name, limit in sorted(zip(lowest, self.society.names, limits, strict=True), reverse=True)
            if bound > limit
        ]
        return (
            f"{key}: this limit cannot be certified. The lowest that can is {first_few(over)}. Raise the limit, or "
            "start from safer shares."
        )

    # How it runs

    def _parameters(self, knobs: Knobs, gradient: bool) -> eq.Parameters:
        mechanism = eq.Mechanism(self.target, knobs.weight * self.reach, knobs.gain, knobs.damping, gradient)
        return parameters(self.society, mechanism, self.offers, self.behaviour.rule)

    def parameters(self, knobs: Knobs) -> eq.Parameters:
        # U must be defined wherever f can go: for every mix, or else on a level set that the run cannot leave.
        confined = self.always_persists or self.guarantees(knobs.weight, self.unrest(knobs.gain, knobs.damping))
        return self._parameters(knobs, gradient=confined and not self.undefined)

    def trial(self, knobs: Knobs, times: Array) -> Trial:
        P = self.parameters(knobs)
        solution = integrate(P, self.state, (0.0, times[-1]), times, 100 * TRIAL_TOLERANCE, TRIAL_STEPS)
        seen = observed(P._replace(mechanism=P.mechanism._replace(gradient=False)), solution.samples)
        return Trial(
            miss(seen.infected, seen.shares, self.infected, np.concatenate(self.mixes)), float(solution.peaks[SWING])
        )

    @cached_property
    def scales(self) -> Scales:
        society = self.society
        pace = society.exit_rate * min(max(abs(society.r0(self.target) - 1), 0.05), 1.0) / 2
        spend = max(society.payers @ society.costs(mixes) for mixes in (self.mixes, self.state.mixes))
        return Scales(pace, max(40 / pace, 1_500.0), float(spend))

    def stiffness(self, weight: float) -> float:
        each = weight * self.reach * self.behaviour.responsiveness * (self.society.highest - self.society.lowest) ** 2
        return float(np.median(each[each > 0])) if each.any() else 0.0
