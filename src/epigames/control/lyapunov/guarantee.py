"""What a guarantee rests on, and how the guarantees of several stages make one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigames.arrays import Array
from epigames.behaviour.keys import Behaviour
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.comparison import Comparison
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.rewards import SpendRange
from epigames.control.lyapunov.summary import Assumption, Guarantee, Policy, Stage
from epigames.errors import ComputationError
from epigames.reasons import Reason
from epigames.simulation.summary import Level

# One stage


def uncovered(behaviours: Sequence[Behaviour]) -> str | None:
    """Why the theorems do not cover these behaviours, if they do not cover them all."""
    return next(filter(None, (each.uncovered for each in behaviours)), None)


def _about_protocols(name: str, behaviours: Sequence[Behaviour], **values: Any) -> Reason:
    """A reason whose sentence names the protocols of these behaviours."""
    protocols = tuple(dict.fromkeys(str(each.protocol) for each in behaviours))
    own = any(each.is_sampled for each in behaviours)
    return Reason(name, protocols=protocols, several=len(protocols) > 1, own=own, **values)


def _is_noisy(behaviours: Sequence[Behaviour]) -> bool:
    return any(each.protocol == "logit" for each in behaviours)


def protocol_assumption(behaviours: Sequence[Behaviour]) -> Assumption:
    """The assumption that people follow a protocol that the theorems cover."""
    why = uncovered(behaviours)
    detail = Reason("sentence", clause=why) if why else _about_protocols("protocol_is", behaviours)
    return Assumption(statement=Reason("covered_protocol"), met=not why, detail=detail)


def starts_at_rest(behaviour: Behaviour, shares: Array, target: Array) -> bool:
    """Whether behaviour adds nothing to L(0), at any speed of switching."""
    return shares.size == 1 or (behaviour.protocol != "logit" and not shares[target == 0].any())


def rest_assumption(behaviours: Sequence[Behaviour], at_rest: bool) -> Assumption:
    """The assumption under which the guarantee does not depend on how fast people switch."""
    if _is_noisy(behaviours):
        return Assumption.of("choice_without_noise", met=False)
    return Assumption.of("starts_on_target", met=at_rest)


def basis(
    behaviours: Sequence[Behaviour], at_rest: bool, why_none: str | None, least: float | None, gradient: bool
) -> Reason:
    """What a stage's guarantee rests on, or why it has none.

    `least` is the least budget that eliminates the disease, where this one does. `gradient` says whether the mechanism
    follows the gradient of 𝒮, and not transmission alone.
    """
    if why_none:
        return Reason("no_guarantee", why=why_none, least=least, gradient=gradient, uncovered=uncovered(behaviours))
    return _about_protocols("any_protocol" if at_rest else "stated_protocol", behaviours, noisy=_is_noisy(behaviours))


def policy_record(
    keys: PolicyKeys, tuning: Tuning, mechanism: str, rewards: Sequence[Any], spend: SpendRange
) -> Policy:
    """The policy as a summary gives it. The `rewards` and the `spend` are those of the long run."""
    low, high = (float(end) if math.isfinite(end) else None for end in spend)
    return Policy(
        budget=keys.budget,
        peak_limit=keys.peak_limit,
        weight=tuning.weight,
        gain=tuning.gain,
        damping=tuning.damping,
        penalty=tuning.penalty,
        rewards=keys.rewards,
        mechanism=mechanism,
        long_run_rewards=tuple(rewards),
        long_run_spend=(low, high),
        spend_limit=keys.spend_limit,
        move_every=tuning.interval,
    )


def warnings(stage: Stage, target_cost: float) -> list[str]:
    """The warnings about a stage's guarantee and its long-run spend. `target_cost` is the usable part of the budget."""
    found = []
    bound = stage.guarantee.peak_infected
    if bound is None:
        found.append(stage.guarantee.basis)
    elif np.min(bound) == 1:
        found.append(Reason("empty_guarantee"))

    policy = stage.policy
    low, high = policy.long_run_spend
    if low is None or high is None or low < high:
        span = Reason("up_to", high=high) if low is None else Reason("from_to", low=low, high=high)
        found.append(Reason("spend_not_fixed", span=span, budget=policy.budget))
    elif high > policy.budget + 1e-9 * max(policy.budget, policy.penalty):
        found.append(Reason("penalty_paid", spend=high, budget=policy.budget))
    if target_cost < policy.budget * (1 - 1e-6):
        found.append(Reason("budget_unused", budget=policy.budget, cost=target_cost))
    return found


def in_finite_population(stage: Stage) -> Stage:
    """The stage without its guarantee, which assumes an infinite population."""
    bound = stage.guarantee.peak_infected
    guarantee = Guarantee(
        peak_infected=None,
        basis=Reason("finite", bound=None if bound is None else np.max(bound)),
        assumptions=(*stage.guarantee.assumptions, Assumption.of("infinite", met=False)),
    )
    return stage.model_copy(update={"guarantee": guarantee})


# A whole run


def whole_run(stages: Sequence[Stage], own_protocol: bool) -> Guarantee:
    """The guarantee of a whole run, which is only as safe as its least safe stage."""
    first = stages[0]
    if len(stages) == 1 and first.day == 0:
        return first.guarantee

    unguaranteed = [stage for stage in stages if stage.guarantee.peak_infected is None]
    bounds = [stage.guarantee.peak_infected for stage in stages]
    highest = None if unguaranteed else np.max(np.array(bounds), axis=0).tolist()
    if first.day > 0:  # nothing bounds the days before the policy
        why = Reason("late_policy", day=first.day, bound=None if highest is None else np.max(highest))
        highest = None
    elif unguaranteed:
        why = Reason("from_day", day=unguaranteed[0].day, what=unguaranteed[0].guarantee.basis)
    else:
        why = Reason("highest_stage", own=own_protocol)
    return Guarantee(peak_infected=highest, basis=why, assumptions=_assumptions_of_all(stages))


def _assumptions_of_all(stages: Sequence[Stage]) -> tuple[Assumption, ...]:
    """Each assumption once: as met in every stage, or as the first stage that fails it has it."""
    by_statement: dict[str, Assumption] = {}
    for stage in stages:
        for assumption in stage.guarantee.assumptions:
            earlier = by_statement.get(assumption.statement)
            if earlier and not earlier.met:
                continue
            if assumption.met:
                detail = Reason("every_stage")
            else:
                detail = Reason("from_day", day=stage.day, what=assumption.detail)
            by_statement[assumption.statement] = assumption.model_copy(update={"detail": detail})
    return tuple(by_statement.values())


def without_promise(guarantee: Guarantee, comparison: Comparison) -> Guarantee:
    """The guarantee, with a basis that first says that it promises nothing, if doing nothing would keep it too."""
    if comparison.bound is None or comparison.promises or comparison.peak_without is None:
        return guarantee
    first = Reason("no_promise", bound=comparison.bound.max(), without=comparison.peak_without.max())
    return guarantee.model_copy(update={"basis": Reason("both", first=first, second=guarantee.basis)})


def confirm(guarantee: Guarantee, peak: Level) -> None:
    """Raise if a run crossed its proven bound, which can only be a numerical failure."""
    if guarantee.peak_infected is not None and np.any(np.greater(peak, guarantee.peak_infected)):
        raise ComputationError(
            f"the simulated peak {peak} exceeded the proven bound {guarantee.peak_infected}, so the simulation has "
            "lost its accuracy. Look for an extreme rate, sensitivity, gain or weight."
        )
