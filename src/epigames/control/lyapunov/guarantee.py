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
from epigames.control.lyapunov.summary import Assumption, Guarantee, Policy, Stage
from epigames.errors import ComputationError
from epigames.reasons import Reason
from epigames.simulation.summary import Level


def uncovered(behaviours: Sequence[Behaviour]) -> str | None:
    return next(filter(None, (each.uncovered for each in behaviours)), None)


def _protocols(behaviours: Sequence[Behaviour]) -> dict[str, Any]:
    names = tuple(dict.fromkeys(str(each.protocol) for each in behaviours))
    return {"protocols": names, "several": len(names) > 1, "own": any(each.is_sampled for each in behaviours)}


def protocol_assumption(behaviours: Sequence[Behaviour]) -> Assumption:
    why = uncovered(behaviours)
    detail = Reason("sentence", clause=why) if why else Reason("protocol_is", **_protocols(behaviours))
    return Assumption(statement=Reason("covered_protocol"), met=not why, detail=detail)


def starts_at_rest(behaviour: Behaviour, shares: Array, target: Array) -> bool:
    """Whether behaviour adds nothing to L(0), at any speed of switching."""
    return shares.size == 1 or (behaviour.protocol != "logit" and not shares[target == 0].any())


def rest_assumption(behaviours: Sequence[Behaviour], at_rest: bool) -> Assumption:
    if any(each.protocol == "logit" for each in behaviours):
        return Assumption.of("choice_without_noise", False)
    return Assumption.of("starts_on_target", at_rest)


def basis(
    behaviours: Sequence[Behaviour], at_rest: bool, why_none: str | None, least: float | None, gradient: bool
) -> Reason:
    """`least` is the least budget that eliminates the disease, where this one does."""
    if why_none:
        return Reason("no_guarantee", why=why_none, least=least, gradient=gradient, uncovered=uncovered(behaviours))
    noisy = any(each.protocol == "logit" for each in behaviours)
    return Reason("any_protocol" if at_rest else "stated_protocol", **_protocols(behaviours), noisy=noisy)


def whole_run(stages: Sequence[Stage], own_protocol: bool) -> Guarantee:
    """A run is only as safe as its least safe stage."""
    first = stages[0]
    if len(stages) == 1 and first.day == 0:
        return first.guarantee
    assumptions: dict[str, Assumption] = {}
    for stage in stages:
        for found in stage.guarantee.assumptions:
            if assumptions.get(found.statement, found.model_copy(update={"met": True})).met:
                detail = Reason("every_stage") if found.met else Reason("from_day", day=stage.day, what=found.detail)
                assumptions[found.statement] = found.model_copy(update={"detail": detail})
    lacking = [stage for stage in stages if stage.guarantee.peak_infected is None]
    top = None if lacking else np.max(np.array([stage.guarantee.peak_infected for stage in stages]), axis=0).tolist()
    if first.day > 0:
        top, why = None, Reason("late_policy", day=first.day, bound=top and np.max(top))
    elif lacking:
        why = Reason("from_day", day=lacking[0].day, what=lacking[0].guarantee.basis)
    else:
        why = Reason("highest_stage", own=own_protocol)
    return Guarantee(peak_infected=top, basis=why, assumptions=tuple(assumptions.values()))


def without_promise(guarantee: Guarantee, found: Comparison) -> Guarantee:
    """A bound that doing nothing would keep too is still true, but its basis says first that it promises nothing."""
    if found.bound is None or found.promises or found.peak_without is None:
        return guarantee
    first = Reason("no_promise", bound=found.bound.max(), without=found.peak_without.max())
    return guarantee.model_copy(update={"basis": Reason("both", first=first, second=guarantee.basis)})


def in_finite_population(stage: Stage) -> Stage:
    bound, assumptions = stage.guarantee.peak_infected, (*stage.guarantee.assumptions, Assumption.of("infinite", False))
    why = Reason("finite", bound=None if bound is None else np.max(bound))
    return stage.model_copy(update={"guarantee": Guarantee(peak_infected=None, basis=why, assumptions=assumptions)})


def confirm(guarantee: Guarantee, peak: Level) -> None:
    """A run that crosses a proven bound can only be a numerical failure."""
    if guarantee.peak_infected is not None and np.any(np.greater(peak, guarantee.peak_infected)):
        raise ComputationError(
            f"the simulated peak {peak} exceeded the proven bound {guarantee.peak_infected}, so the simulation has "
            "lost its accuracy. Look for an extreme rate, sensitivity, gain or weight."
        )


def policy_record(
    keys: PolicyKeys, tuning: Tuning, mechanism: str, rewards: Sequence[Any], spend: Sequence[float]
) -> Policy:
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
    found, policy, bound = [], stage.policy, stage.guarantee.peak_infected
    if bound is None:
        found.append(stage.guarantee.basis)
    elif np.min(bound) == 1:
        found.append(Reason("empty_guarantee"))
    low, high = policy.long_run_spend
    if low is None or high is None or low < high:
        span = Reason("up_to", high=high) if low is None else Reason("from_to", low=low, high=high)
        found.append(Reason("spend_not_fixed", span=span, budget=policy.budget))
    elif high > policy.budget + 1e-9 * max(policy.budget, policy.penalty):
        found.append(Reason("penalty_paid", spend=high, budget=policy.budget))
    if target_cost < policy.budget * (1 - 1e-6):
        found.append(Reason("budget_unused", budget=policy.budget, cost=target_cost))
    return found
