"""Designs the policy for one phase of several groups, and says what it promises."""

import numpy as np

from epigames.arrays import Array
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.plant import Design
from epigames.control.lyapunov.summary import Assumption, Guarantee
from epigames.control.lyapunov.tuning import tune
from epigames.engine.threads import one_thread
from epigames.models.groups.equations import Parameters
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.population import Population
from epigames.models.groups.simulate import State
from epigames.models.groups.split import Allocation, Split
from epigames.models.groups.summary import EvenSplit, GroupsStage, GroupsTarget
from epigames.reasons import Reason


def design(
    population: Population, keys: GroupsPolicy, state: State, day: float, quick: bool
) -> Design[State, Parameters]:
    allocation = Allocation(population, keys.budget)
    with one_thread():
        split = allocation.best(keys.objective)
    usable = float(population.payers @ split.spends)
    if keys.perturbation and not np.array_equal(
        moved := allocation.perturbed(split.spends, keys.perturbation), split.spends
    ):
        split = Split(moved, False, Reason("perturbed"))
    loop = GroupsLoop(population, keys, state, allocation.mixes(split.spends), allocation.paid(split.spends))
    target = _target(loop, allocation, split)
    tuning, hindrance = tune(loop, keys, quick)
    parameters, storage, offers = loop.parameters(tuning), loop.storage_term(tuning), loop.offers(tuning.penalty)
    gradient = parameters.mechanism.gradient
    resting = [tuple(rewards.rewards_at(offer, 0.0).tolist()) for offer in offers]
    ranges = [
        rewards.long_run_spend(frontier, offer, mix, tuning.damping)
        for frontier, offer, mix in zip(population.frontiers, offers, loop.mixes, strict=True)
    ]
    spend = (population.payers[:, None] * ranges).sum(axis=0).tolist()
    policy = guarantee.policy_record(keys, tuning, "gradient" if gradient else "transmission-only", resting, spend)
    stage = GroupsStage(day=day, target=target, policy=policy, guarantee=_guarantee(loop, tuning, target, gradient))
    warnings = guarantee.warnings(stage, usable)
    if keys.penalty and not loop.default_penalty:
        warnings.append(Reason("penalty_ignored"))
    return Design(parameters, stage, warnings, lambda weight: loop.bound(weight, storage), hindrance)


def _lists(mixes: list[Array]) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(mix.tolist()) for mix in mixes)


def _target(loop: GroupsLoop, allocation: Allocation, split: Split) -> GroupsTarget:
    population, objective = loop.population, loop.policy.objective
    even = allocation.mixes(allocation.even())
    even_f = population.transmissions(even)
    even_level = population.level(even_f)
    spends, r0 = loop.spends, population.r0(loop.target)
    return GroupsTarget(
        shares=_lists(loop.mixes),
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
        eliminating_budget=None if loop.persists else allocation.eliminating_budget(),
        even_split=EvenSplit(
            shares=_lists(even),
            infected=tuple(even_level.tolist()),
            mean_infected=float(population.people @ even_level),
            r0=population.r0(even_f),
        ),
    )


def _guarantee(loop: GroupsLoop, tuning: Tuning, target: GroupsTarget, gradient: bool) -> Guarantee:
    population, storage = loop.population, loop.storage_term(tuning)
    low = loop.range(tuning.weight, storage)[0]
    at_rest = all(map(guarantee.starts_at_rest, population.behaviours, loop.state.mixes, loop.mixes))
    connected = population.irreducible and bool(population.lowest.all())
    slowest, deaths = (low * population.contacts.diagonal()).min(), population.epidemic.delta
    assumptions = (
        guarantee.protocol_assumption(loop.behaviours),
        Assumption.of("connected", connected),
        Assumption.of("all_infected", loop.state.pattern.all(), lowest=loop.state.infected.min()),
        Assumption.of("groups_persist", population.persists(low), lowest=population.r0(low), target=target.r0),
        Assumption.of("outpaces_deaths", loop.outpaces_deaths(low), slowest=slowest, deaths=deaths),
        guarantee.rest_assumption(loop.behaviours, at_rest),
    )
    why = loop.why_none(tuning.weight, storage)
    basis = guarantee.basis(loop.behaviours, at_rest, why, target.eliminating_budget, gradient)
    return Guarantee(peak_infected=loop.bound(tuning.weight, storage), basis=basis, assumptions=assumptions)
