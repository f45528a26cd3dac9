"""Designs the policy for one phase of several groups, and says what it promises."""

import numpy as np

from epigames.arrays import Array
from epigames.models.groups.keys import GroupsPolicy
from epigames.models.groups.loop import GroupsLoop
from epigames.models.groups.simulate import State
from epigames.models.groups.society import Society
from epigames.models.groups.split import Allocation, Split
from epigames.models.groups.summary import EvenSplit, GroupsStage, GroupsTarget
from epigames.models.planner import promise, rewards
from epigames.models.planner.run import Design
from epigames.models.planner.summary import Assumption, Guarantee
from epigames.models.planner.tuning import Knobs, tune
from epigames.wording import number


def design(society: Society, keys: GroupsPolicy, state: State, day: float) -> Design:
    allocation = Allocation(society, keys.budget)
    split = allocation.best(keys.objective)
    usable = float(society.payers @ split.spends)
    if keys.perturbation and not np.array_equal(
        moved := allocation.perturbed(split.spends, keys.perturbation), split.spends
    ):
        split = Split(moved, False, "The best split was perturbed, so that no group's target is a single strategy.")
    loop = GroupsLoop(society, keys, state, allocation.mixes(split.spends))
    target = _target(loop, allocation, split)
    knobs = tune(loop, keys)
    parameters, unrest = loop.parameters(knobs), loop.unrest(knobs.gain, knobs.damping)
    gradient = parameters.mechanism.gradient
    resting = [tuple(rewards.rewards_at(offer, 0.0).tolist()) for offer in loop.offers]
    ranges = [
        rewards.long_run_spend(offer, mix, knobs.damping) for offer, mix in zip(loop.offers, loop.mixes, strict=True)
    ]
    spend = (society.payers[:, None] * ranges).sum(axis=0).tolist()
    policy = promise.policy_record(keys, knobs, loop.penalty, gradient, resting, spend)
    stage = GroupsStage(day=day, target=target, policy=policy, guarantee=_guarantee(loop, knobs, target, gradient))
    return Design(parameters, stage, promise.warnings(stage, usable), lambda weight: loop.bound(weight, unrest))


def _lists(mixes: list[Array]) -> tuple[tuple[float, ...], ...]:
    return tuple(tuple(mix.tolist()) for mix in mixes)


def _target(loop: GroupsLoop, allocation: Allocation, split: Split) -> GroupsTarget:
    society, objective = loop.society, loop.policy.objective
    even = allocation.mixes(allocation.even())
    even_f = society.transmissions(even)
    even_level = society.level(even_f)
    spends, r0 = society.costs(loop.mixes), society.r0(loop.target)
    return GroupsTarget(
        shares=_lists(loop.mixes),
        infected=tuple(loop.infected.tolist()),
        mean_infected=float(society.people @ loop.infected),
        spectral_radius=r0 * society.exit_rate,
        r0=r0,
        objective=objective,
        proven_optimal=split.proven,
        optimality=split.why,
        spend=tuple(spends.tolist()),
        budget_share=tuple((society.payers * spends / (society.payers @ spends or 1.0)).tolist()),
        value_for_money=tuple(allocation.value_for_money(objective if loop.persists else "r0", spends).tolist()),
        never_worth_buying=tuple(menu.never_worth_buying for menu in society.menus),
        eliminating_budget=None if loop.persists else allocation.eliminating_budget(),
        even_split=EvenSplit(
            shares=_lists(even),
            infected=tuple(even_level.tolist()),
            mean_infected=float(society.people @ even_level),
            r0=society.r0(even_f),
        ),
    )


def _guarantee(loop: GroupsLoop, knobs: Knobs, target: GroupsTarget, gradient: bool) -> Guarantee:
    society, unrest = loop.society, loop.unrest(knobs.gain, knobs.damping)
    low = loop.range(knobs.weight, unrest)[0]
    at_rest = not any(x[mix == 0].any() for x, mix in zip(loop.state.mixes, loop.mixes, strict=True))
    connected = society.irreducible and bool(society.lowest.all())
    assumptions = (
        promise.protocol_assumption(loop.behaviour),
        Assumption(
            statement="Infection can pass from every group to every other",
            met=connected,
            detail="Directly or through other groups." if connected else "Some group is cut off, at least one way.",
        ),
        Assumption(
            statement="Every group has some infection at the start",
            met=bool(loop.state.pattern.all()),
            detail=f"The lowest share infected is {number(loop.state.infected.min())}.",
        ),
        Assumption(
            statement="R0 stays above 1, so the disease persists",
            met=society.persists(low),
            detail=f"It is at least {number(society.r0(low))} on the way, and {number(target.r0)} at the target.",
        ),
        Assumption(
            statement="Infection within each group outpaces disease deaths",
            met=loop.outpaces_deaths(low),
            detail=f"The slowest is {number((low * society.contacts.diagonal()).min())} a day; the death rate is "
            f"{number(society.epidemic.delta)}.",
        ),
        promise.start_assumption(at_rest),
    )
    if why := loop.why_none(knobs.weight, unrest):
        least = "" if target.eliminating_budget is None else promise.least_budget(target.eliminating_budget)
        basis = promise.no_basis(f"{why}. {least}", loop.behaviour, gradient)
    else:
        basis = promise.basis(loop.behaviour, at_rest)
    return Guarantee(peak_infected=loop.bound(knobs.weight, unrest), basis=basis, assumptions=assumptions)
