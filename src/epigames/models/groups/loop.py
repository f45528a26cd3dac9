"""Theorem B of docs/mathematics.md: for groups with their target fixed, what each tuning guarantees."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.protocols import BEST_RESPONSE, Shares
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.closed_loop import FASTEST_RINGING, TIE_ALLOWANCE, in_closed_loop
from epigames.control.lyapunov.loop import TRIAL_RINGING, TRIAL_TOLERANCE, Scales, Tuning, leaving_rate, share_speed
from epigames.control.lyapunov.trial import Goal, Schedule, Seen, Trial, run_trial
from epigames.control.lyapunov.weight import WeightRange
from epigames.models.groups import equations as eq
from epigames.models.groups.endemic import Scratch
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import State, observed, parameters, problem, without_gradient
from epigames.reasons import Reason
from epigames.schema.fields import show
from epigames.simulation.summary import Level

OUTWARD = 1e-7  # the bound is raised by this fraction, which dwarfs the round-off in Ī and L(0)
TRIAL_STEPS = 2_000
LOOSER_TRIALS = 100  # times the usual tolerance of a trial
SHORTEST_HORIZON = 3_000.0  # of a trial, in days


class Reach(NamedTuple):
    """The lowest and the highest transmission that each group can come to."""

    low: Array
    high: Array


class GroupsLoop:
    """The closed loop of a `groups` phase, from a state to the target shares `mixes`, for which `spends` are paid.

    `Loop`, in `control/lyapunov/loop.py`, says what the search asks of it.
    """

    # Here a larger weight tightens the guarantee, so the paper's is raised only as far as needed.
    weights = WeightRange(preferred=4.0, furthest=4e6)
    least_penalty = 0.0

    def __init__(
        self, population: Population, policy: GroupsPolicy, state: State, mixes: list[Array], spends: Array
    ) -> None:
        self.population = population
        self.policy = policy
        self.state = state
        self.mixes = mixes
        self.spends = spends
        self.target = population.transmissions(mixes)  # f*
        self.starting_transmissions = population.transmissions(state.mixes)
        self.contact_norms = (population.contacts**2).sum(axis=1)  # ‖Θ_l‖²

        self.choosers = [l for l, mix in enumerate(mixes) if mix.size > 1]  # the groups that have a choice
        self.behaviours = [population.behaviours[l] for l in self.choosers] or population.behaviours
        self.uncovered = guarantee.uncovered(self.behaviours)
        self.penalises = any(population.frontiers[l].penalises(mixes[l]) for l in self.choosers)
        all_logit = all(each.protocol == "logit" for each in self.behaviours)
        self.default_penalty = 0.0 if all_logit else rewards.default_penalty(population.frontiers, mixes)
        self.offers = cache(self._offers)

    def _offers(self, penalty: float) -> list[rewards.Offer]:
        """The offer that holds each group at its target shares."""
        subsidy_only = self.policy.rewards == "subsidy-only"
        return [
            rewards.Offer.steering_to(frontier, mix, spend, penalty, subsidy_only)
            for frontier, mix, spend in zip(self.population.frontiers, self.mixes, self.spends, strict=True)
        ]

    @cached_property
    def persists(self) -> bool:
        """Whether the disease persists at the target."""
        return self.population.persists(self.target)

    @cached_property
    def infected(self) -> Array:
        """Each group's prevalence at the target."""
        return self.population.level(self.target) if self.persists else np.zeros(self.population.size)

    # What is guaranteed

    @cached_property
    def undefined(self) -> str | None:
        """Why the Lyapunov function is undefined at the start or at the target, if it is."""
        if not self.persists:
            return Reason("eliminated")
        if not self.population.is_connected:
            return Reason("reducible")
        if not self.population.persists(self.starting_transmissions):
            return Reason("not_endemic_at_start")
        if not self.state.pattern.all():
            return Reason("uninfected_group")
        return None

    @cached_property
    def always_persists(self) -> bool:
        """Whether the disease persists even if every group takes its safest strategy."""
        return self.population.persists(self.population.lowest)

    @cached_property
    def _distance(self) -> float:
        """The distance U at the start, which is the potential at a weight of zero."""
        P = self.parameters(Tuning(weight=0.0, gain=1.0, damping=0.0), gradient=True)
        (potential,) = observed(P, self.state.for_solver(P)[None]).potential
        return max(float(potential), 0.0)

    def storage_term(self, tuning: Tuning) -> float:
        if self.uncovered:
            return 0.0
        population = self.population
        offers = self.offers(tuning.penalty)
        total = 0.0
        for l in self.choosers:
            rule = population.rules[l]
            phis = population.phis[population.edges[l] : population.edges[l + 1]]
            shares = self.state.shares[l].values
            total += rewards.starting_storage(offers[l], rule, phis, shares, tuning.gain, tuning.damping)
            if rule.protocol == BEST_RESPONSE:
                total += TIE_ALLOWANCE
        return float(total)

    def reach(self, weight: float, storage: float) -> Reach:
        """The transmissions that L ≤ L(0) allows."""
        lowest, highest = self.population.lowest, self.population.highest
        if self.undefined or self.uncovered:
            return Reach(lowest, highest)
        pull = weight * self.contact_norms
        alpha = self._distance + pull @ (self.starting_transmissions - self.target) ** 2 + storage
        spread = np.sqrt(alpha / pull)
        return Reach(np.maximum(lowest, self.target - spread), np.minimum(highest, self.target + spread))

    def outpaces_deaths(self, f: Array) -> bool:
        """Whether at these transmissions, infection within every group is faster than disease deaths."""
        return bool(np.all(f * self.population.contacts.diagonal() > self.population.epidemic.delta))

    def why_none(self, weight: float, storage: float) -> str | None:
        """Why there is no guarantee, if there is none."""
        if self.undefined:
            return self.undefined
        if self.uncovered:
            return self.uncovered
        low = self.reach(weight, storage).low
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
        # The endemic level of the highest transmissions cannot grow, nor can any larger multiple of it.
        level = self.population.level(self.reach(weight, storage).high)
        stretch = max(1.0, float((self.state.infected / level).max()))
        return tuple(np.minimum(stretch * level * (1 + OUTWARD), 1.0).tolist())

    def excess(self, weight: float, storage: float) -> float:
        bound = self.bound(weight, storage)
        return float(np.max(np.divide(bound, self.policy.peak_limit or 1.0))) if bound else math.inf

    def moving_floor(self, tuning: Tuning) -> float:
        """Infinite, as the target of several groups does not move."""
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

    def _has_gradient(self, tuning: Tuning) -> bool:
        """Whether U is defined for every mix, or at least on a level set that the run cannot leave."""
        if self.undefined:
            return False
        return self.always_persists or self.guarantees(tuning.weight, self.storage_term(tuning))

    def parameters(self, tuning: Tuning, gradient: bool | None = None, trial: bool = False) -> eq.Parameters:
        """The equations' parameters. Unless `gradient` says otherwise, the mechanism follows 𝒮 where it can."""
        population = self.population
        pull = tuning.weight * self.contact_norms
        curvatures = 2 * pull * (population.highest - population.lowest) ** 2
        rules = []
        for rule, curvature in zip(population.rules, curvatures, strict=True):
            # A step costs more than in `sirs`, so best response must ring more slowly.
            ringing = TRIAL_RINGING / 2 * max(rule.sensitivity, self.scales.pace) if trial else FASTEST_RINGING / 4
            rules.append(in_closed_loop(rule, tuning.gain, curvature, ringing))
        if gradient is None:
            gradient = self._has_gradient(tuning)
        mechanism = eq.Mechanism(self.target, pull, tuning.gain, tuning.damping, gradient)
        scratch = self._trial_scratch if trial else None
        return parameters(population, mechanism, self.offers(tuning.penalty), rules, scratch)

    @cached_property
    def _trial_scratch(self) -> Scratch:
        return Scratch.of_size(self.population.size)

    def trial(self, tuning: Tuning, schedule: Schedule, subsidy_only: bool, patience: float) -> Trial:
        P = self.parameters(tuning, trial=True)
        as_paid = P._replace(offer=P.offer._replace(subsidy_only=subsidy_only))
        return self._run_trial(as_paid, self.state, schedule, patience)

    def baseline(self, schedule: Schedule, at_once: bool) -> Trial:
        population = self.population
        offers = [rewards.Offer.fixed(frontier) for frontier in population.frontiers]
        P = parameters(population, mechanism=None, offers=offers, rules=None if at_once else population.rules)
        state = self.state._replace(shares=list(map(Shares.of, self.mixes))) if at_once else self.state
        return self._run_trial(P, state, schedule)

    def _run_trial(self, P: eq.Parameters, state: State, schedule: Schedule, patience: float = math.inf) -> Trial:
        for_observing = without_gradient(P)  # which spares the search for each row's endemic level

        def see(rows: Array) -> Seen:
            seen = observed(for_observing, rows)
            return Seen(seen.infected, seen.shares)

        goal = Goal(self.infected, np.concatenate(self.mixes), see, prevalence=float)
        return run_trial(
            problem(P, state, LOOSER_TRIALS * TRIAL_TOLERANCE, trial=True), schedule, TRIAL_STEPS, goal, patience
        )

    # Rough sizes, for the search

    @cached_property
    def scales(self) -> Scales:
        population = self.population
        from_threshold = min(max(abs(population.r0(self.target) - 1), 0.05), 1.0)
        pace = population.exit_rate * from_threshold / 2
        target_spend = population.payers @ self.spends
        starting_cost = population.payers @ population.costs(self.state.mixes)
        leaving = [leaving_rate(population.behaviours[l], population.frontiers[l]) for l in self.choosers]
        return Scales(
            pace=pace,
            horizon=max(40 / pace, SHORTEST_HORIZON),
            weight=self.weights.preferred,
            money=max(float(frontier.extra_cost.max()) for frontier in population.frontiers) or 1.0,
            spend=float(max(target_spend, starting_cost)),
            leaving=min(leaving, default=0.0),
        )

    def stiffness(self, weight: float) -> float:
        """The median stiffness of the groups that can move."""
        population = self.population
        speeds = list(map(share_speed, population.behaviours, population.frontiers, self.mixes))
        by_group = 2 * weight * self.contact_norms * speeds
        return float(np.median(by_group[by_group > 0])) if by_group.any() else 0.0
