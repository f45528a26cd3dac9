"""Theorem B of docs/mathematics.md: for groups with their target fixed, what each tuning guarantees."""

import math
from functools import cache, cached_property

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, Shares
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.closed_loop import FASTEST_RINGING, TIE_ALLOWANCE, in_closed_loop
from epigames.control.lyapunov.loop import TRIAL_RINGING, TRIAL_TOLERANCE, Scales, Tuning, leaving_rate, share_speed
from epigames.control.lyapunov.settling import miss
from epigames.control.lyapunov.trial import Schedule, Trial, tried
from epigames.models.groups import equations as eq
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import State, observed, parameters, problem
from epigames.reasons import Reason
from epigames.schema.fields import show
from epigames.simulation.summary import Level

OUTWARD = 1e-7  # dwarfs the round-off in Ī and L(0)
TRIAL_STEPS = 2_000


class GroupsLoop:
    weights = (4.0, 4e6)  # here a larger weight tightens the guarantee, so the paper's is raised only as far as needed

    least_penalty = 0.0

    def __init__(
        self, population: Population, policy: GroupsPolicy, state: State, mixes: list[Array], spends: Array
    ) -> None:
        self.population, self.policy, self.state, self.mixes, self.spends = population, policy, state, mixes, spends
        self.choosers = [l for l, mix in enumerate(mixes) if mix.size > 1]
        self.behaviours = [population.behaviours[l] for l in self.choosers] or population.behaviours
        self.uncovered = guarantee.uncovered(self.behaviours)
        self.target, self.start = population.transmissions(mixes), population.transmissions(state.mixes)
        self.penalises = any(population.frontiers[l].penalises(mixes[l]) for l in self.choosers)
        logit = all(each.protocol == "logit" for each in self.behaviours)
        self.default_penalty = 0.0 if logit else rewards.default_penalty(population.frontiers, mixes)
        self.reach = (population.contacts**2).sum(axis=1)  # ‖Θ_l‖²
        self.offers = cache(self._offers)

    def _offers(self, penalty: float) -> list[rewards.Offer]:
        return [
            rewards.Offer.steering_to(frontier, mix, spend, penalty, self.policy.rewards == "subsidy-only")
            for frontier, mix, spend in zip(self.population.frontiers, self.mixes, self.spends, strict=True)
        ]

    @cached_property
    def persists(self) -> bool:
        return self.population.persists(self.target)

    @cached_property
    def infected(self) -> Array:
        return self.population.level(self.target) if self.persists else np.zeros(self.population.size)

    # What is guaranteed

    @cached_property
    def undefined(self) -> str | None:
        """Why the Lyapunov function is undefined at the start or at the target, if it is."""
        if not self.persists:
            return Reason("eliminated")
        if not self.population.irreducible or not self.population.lowest.all():
            return Reason("reducible")
        if not self.population.persists(self.start):
            return Reason("not_endemic_at_start")
        if not self.state.pattern.all():
            return Reason("uninfected_group")
        return None

    @cached_property
    def always_persists(self) -> bool:
        return self.population.persists(self.population.lowest)

    @cached_property
    def _distance(self) -> float:
        """U at the start."""
        P = self.parameters(Tuning(0.0, 1.0, 0.0), gradient=True)
        return max(float(observed(P, self.state.for_solver(P)[None]).potential[0]), 0.0)

    def storage_term(self, tuning: Tuning) -> float:
        if self.uncovered:
            return 0.0
        population, offers, total = self.population, self.offers(tuning.penalty), 0.0
        for l in self.choosers:
            rule, phis, x = (
                population.rules[l],
                population.phis[slice(*population.edges[l : l + 2])],
                self.state.mixes[l],
            )
            total += rewards.starting_storage(offers[l], rule, phis, x, tuning.gain, tuning.damping)
            total += TIE_ALLOWANCE * (rule.protocol == BEST_RESPONSE)
        return float(total)

    def range(self, weight: float, storage: float) -> tuple[Array, Array]:
        """The lowest and highest transmissions that L ≤ L(0) allows."""
        if self.undefined or self.uncovered:
            return self.population.lowest, self.population.highest
        alpha = self._distance + weight * self.reach @ (self.start - self.target) ** 2 + storage
        spread = np.sqrt(alpha / (weight * self.reach))
        return np.maximum(self.population.lowest, self.target - spread), np.minimum(
            self.population.highest, self.target + spread
        )

    def outpaces_deaths(self, low: Array) -> bool:
        return bool(np.all(low * self.population.contacts.diagonal() > self.population.epidemic.delta))

    def why_none(self, weight: float, storage: float) -> str | None:
        low = self.range(weight, storage)[0]
        if self.undefined:
            return self.undefined
        if self.uncovered:
            return self.uncovered
        if not (self.always_persists or self.population.persists(low)):
            return Reason("r0_may_reach_1")
        if not self.outpaces_deaths(low):
            return Reason("deaths_outpace_infection")
        return None

    def guarantees(self, weight: float, storage: float) -> bool:
        return self.why_none(weight, storage) is None

    def bound(self, weight: float, storage: float) -> tuple[float, ...] | None:
        if not self.guarantees(weight, storage):
            return None
        level = self.population.level(self.range(weight, storage)[1])
        stretch = max(1.0, float((self.state.infected / level).max()))
        return tuple(np.minimum(stretch * level * (1 + OUTWARD), 1.0).tolist())

    def excess(self, weight: float, storage: float) -> float:
        bound = self.bound(weight, storage)
        return float(np.max(np.divide(bound, self.policy.peak_limit or 1.0))) if bound else math.inf

    def moving_floor(self, tuning: Tuning) -> float:
        """The target of several groups does not move."""
        return math.inf

    def refusal(self, weight: float, storage: float, lowest: Level | None) -> str:
        key = show("policy.peak_limit", self.policy.peak_limit)
        if not isinstance(lowest, tuple):
            return Reason("no_limit", key=key, why=self.why_none(weight, storage), least=None)
        limits = np.broadcast_to(self.policy.peak_limit or 1.0, len(lowest))
        ranked = sorted(zip(lowest, self.population.names, limits, strict=True), reverse=True)
        over = tuple(Reason("group_bound", bound=bound, name=name) for bound, name, limit in ranked if bound > limit)
        return Reason("group_limits_too_low", key=key, groups=over)

    # How it runs

    def parameters(self, tuning: Tuning, gradient: bool | None = None, trial: bool = False) -> eq.Parameters:
        population, pull = self.population, tuning.weight * self.reach
        if gradient is None:  # U must be defined for every mix, or else on a level set that the run cannot leave
            storage = self.storage_term(tuning)
            gradient = (self.always_persists or self.guarantees(tuning.weight, storage)) and not self.undefined
        rules = []
        for rule, curvature in zip(
            population.rules, 2 * pull * (population.highest - population.lowest) ** 2, strict=True
        ):
            ringing = TRIAL_RINGING / 2 * max(rule.sensitivity, self.scales.pace) if trial else FASTEST_RINGING / 4
            rules.append(in_closed_loop(rule, tuning.gain, curvature, ringing))
        mechanism = eq.Mechanism(self.target, pull, tuning.gain, tuning.damping, gradient)
        return parameters(population, mechanism, self.offers(tuning.penalty), rules)

    def _tried(self, P: eq.Parameters, state: State, schedule: Schedule) -> Trial:
        plain, shares = P._replace(mechanism=P.mechanism._replace(gradient=False)), np.concatenate(self.mixes)

        def misses_of(rows: Array) -> Array:
            seen = observed(plain, rows)
            return miss(seen.infected, seen.shares, self.infected, shares)

        return tried(problem(P, state, 100 * TRIAL_TOLERANCE, trial=True), schedule, TRIAL_STEPS, misses_of, float)

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        P = self.parameters(tuning, trial=True)
        return self._tried(P._replace(offer=P.offer._replace(subsidy_only=subsidy_only)), self.state, schedule)

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        population = self.population
        offers = [rewards.Offer.fixed(frontier) for frontier in population.frontiers]
        state = self.state._replace(shares=list(map(Shares.of, self.mixes))) if at_once else self.state
        return self._tried(parameters(population, None, offers, None if at_once else population.rules), state, schedule)

    @cached_property
    def scales(self) -> Scales:
        population = self.population
        pace = population.exit_rate * min(max(abs(population.r0(self.target) - 1), 0.05), 1.0) / 2
        leaving = [leaving_rate(population.behaviours[l], population.frontiers[l]) for l in self.choosers]
        return Scales(
            pace=pace,
            horizon=max(40 / pace, 3_000.0),
            weight=self.weights[0],
            money=max(float(frontier.extra_cost.max()) for frontier in population.frontiers) or 1.0,
            spend=float(max(population.payers @ self.spends, population.payers @ population.costs(self.state.mixes))),
            leaving=min(leaving, default=0.0),
        )

    def stiffness(self, weight: float) -> float:
        population = self.population
        each = 2 * weight * self.reach * list(map(share_speed, population.behaviours, population.frontiers, self.mixes))
        return float(np.median(each[each > 0])) if each.any() else 0.0
