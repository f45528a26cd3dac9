"""Designs the policy for one phase of several groups, and says what it promises."""

from functools import partial

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.plant import Design
from epigames.control.lyapunov.summary import Assumption, Guarantee, Policy
from epigames.control.lyapunov.tuning import tune
from epigames.engine.threads import one_thread
from epigames.models.groups.allocation import Allocation
from epigames.models.groups.equations import Parameters
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import State
from epigames.models.groups.split import Split, best_split, eliminating_budget
from epigames.models.groups.summary import EvenSplit, GroupsStage, GroupsTarget
from epigames.reasons import Reason


def design(
    population: Population, keys: GroupsPolicy, state: State, day: float, quick: bool
) -> Design[State, Parameters]:
    """Split the budget, and tune the loop that starts on this day. `quick` takes the first settings that will do."""
    allocation = Allocation(population, keys.budget)
    with one_thread():
        split = best_split(allocation, keys.objective)
    usable_budget = float(population.payers @ split.spends)
    if keys.perturbation:
        moved = allocation.perturbed(split.spends, keys.perturbation)
        if not np.array_equal(moved, split.spends):
            split = Split(moved, proven=False, why=Reason("perturbed"))

    loop = GroupsLoop(population, keys, state, allocation.mixes(split.spends), allocation.paid(split.spends))
    target = _target(loop, allocation, split)
    tuning, hindrance = tune(loop, keys, quick)
    parameters = loop.parameters(tuning)
    gradient = parameters.mechanism.gradient
    stage = GroupsStage(
        day=day,
        target=target,
        policy=_policy(loop, tuning, gradient),
        guarantee=_guarantee(loop, tuning, target, gradient),
    )
    warnings = guarantee.warnings(stage, usable_budget)
    if keys.penalty and not loop.default_penalty:
        warnings.append(Reason("penalty_ignored"))
    bound_by_weight = partial(loop.bound, storage=loop.storage_term(tuning))
    return Design(parameters, stage, warnings, bound_by_weight, hindrance)


def _policy(loop: GroupsLoop, tuning: Tuning, gradient: bool) -> Policy:
    population = loop.population
    offers = loop.offers(tuning.penalty)
    resting_rewards = [tuple(rewards.rewards_at(offer, q=0.0).tolist()) for offer in offers]
    unpaid = rewards.SpendRange(0.0, 0.0)  # a group with no choice has no mechanism
    spend_by_group = [
        rewards.long_run_spend(frontier, offer, mix, tuning.damping) if mix.size > 1 else unpaid
        for frontier, offer, mix in zip(population.frontiers, offers, loop.mixes, strict=True)
    ]
    spend = rewards.SpendRange(*(population.payers[:, None] * spend_by_group).sum(axis=0).tolist())
    mechanism = "gradient" if gradient else "transmission-only"
    return guarantee.policy_record(loop.policy, tuning, mechanism, resting_rewards, spend)


def _as_tuples(mixes: list[Array]) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(mix.tolist()) for mix in mixes)


def _target(loop: GroupsLoop, allocation: Allocation, split: Split) -> GroupsTarget:
    population = loop.population
    objective = loop.policy.objective
    even_split = _even_split(allocation)
    spends = loop.spends
    r0 = population.r0(loop.target)
    return GroupsTarget(
        shares=_as_tuples(loop.mixes),
        infected=tuple(loop.infected.tolist()),
        mean_infected=float(population.people @ loop.infected),
        spectral_radius=r0 * population.exit_rate,
        r0=r0,
        objective=objective,
        proven_optimal=split.proven,
        optimality=split.why,
        spend=tuple(spends.tolist()),
        budget_share=tuple((population.payers * spends / (population.payers @ spends or 1.0)).tolist()),
        value_for_money=tuple(allocation.value_for_money(objective if loop.persists else "r0", spends).tolist()),
        never_worth_buying=tuple(frontier.never_worth_buying for frontier in population.frontiers),
        eliminating_budget=None if loop.persists else eliminating_budget(population, allocation.budget),
        even_split=even_split,
    )


def _even_split(allocation: Allocation) -> EvenSplit:
    population = allocation.population
    mixes = allocation.mixes(allocation.even())
    f = population.transmissions(mixes)
    level = population.level(f)
    return EvenSplit(
        shares=_as_tuples(mixes),
        infected=tuple(level.tolist()),
        mean_infected=float(population.people @ level),
        r0=population.r0(f),
    )


def _guarantee(loop: GroupsLoop, tuning: Tuning, target: GroupsTarget, gradient: bool) -> Guarantee:
    """The guarantee of Theorem B, with each of its assumptions as met or not."""
    population = loop.population
    storage = loop.storage_term(tuning)
    low = loop.reach(tuning.weight, storage).low
    at_rest = all(map(guarantee.starts_at_rest, population.behaviours, loop.state.mixes, loop.mixes))
    slowest = (low * population.contacts.diagonal()).min()
    assumptions = (
        guarantee.protocol_assumption(loop.behaviours),
        Assumption.of("connected", population.is_connected),
        Assumption.of("all_infected", loop.state.pattern.all(), lowest=loop.state.infected.min()),
        Assumption.of("groups_persist", population.persists(low), lowest=population.r0(low), target=target.r0),
        Assumption.of("outpaces_deaths", loop.outpaces_deaths(low), slowest=slowest, deaths=population.epidemic.delta),
        guarantee.rest_assumption(loop.behaviours, at_rest),
    )
    why = loop.why_none(tuning.weight, storage)
    basis = guarantee.basis(loop.behaviours, at_rest, why, target.eliminating_budget, gradient)
    return Guarantee(peak_infected=loop.bound(tuning.weight, storage), basis=basis, assumptions=assumptions)
