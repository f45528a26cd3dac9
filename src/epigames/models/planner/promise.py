"""What a guarantee rests on, in words, and how the guarantees of several stages make one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epigames.behaviour.keys import Behaviour
from epigames.errors import ComputationError
from epigames.models.planner.keys import PolicyKeys
from epigames.models.planner.summary import Assumption, Guarantee, Policy, Stage
from epigames.models.planner.tuning import Knobs
from epigames.models.summary import Level
from epigames.wording import number, percent_bound

BY_WEIGHT = "give policy.weight instead (for example --set policy.weight=1)"
ELIMINATED = "the budget eliminates the disease, so there is no endemic level for the theorem to work from"
NOT_ENDEMIC_AT_START = "R0 is at most 1 at the starting shares, where the Lyapunov function is undefined"
WITHIN_REACH = "R0 could fall to 1 on the way, where the Lyapunov function is undefined"
_SAMPLED = " That your φ is zero at zero, then positive and non-decreasing, was checked by sampling, and not proven."


def no_limit(key: str, why: str) -> str:
    return f"{key}: no limit can be certified, because {why}To run without a guarantee, {BY_WEIGHT}."


def least_budget(budget: float) -> str:
    return f"The least budget that eliminates it is {number(budget, 6)}. "


def no_basis(why: str, behaviour: Behaviour, gradient: bool) -> str:
    words = f"There is no peak guarantee, because {why}"
    if not gradient:
        words += "The rewards then follow transmission alone, and not prevalence. "
    if behaviour.uncovered:
        words += "The run need not reach the target."
    return words.strip()


def protocol_assumption(behaviour: Behaviour) -> Assumption:
    why = behaviour.uncovered
    return Assumption(
        statement="People switch by comparing payoffs, in pairs (Smith) or with the average (BNN)",
        met=why is None,
        detail=f"{why[0].upper()}{why[1:]}."
        if why
        else f'The protocol is "{behaviour.protocol}".{_sampled(behaviour)}',
    )


def _sampled(behaviour: Behaviour) -> str:
    return _SAMPLED if behaviour.own else ""


def start_assumption(at_rest: bool) -> Assumption:
    return Assumption(
        statement="Everyone starts on a strategy of the target",
        met=at_rest,
        detail="So a guarantee needs no knowledge of how fast people switch."
        if at_rest
        else "A guarantee does not need this, but without it depends on the stated protocol and sensitivity.",
    )


def basis(behaviour: Behaviour, at_rest: bool) -> str:
    start = "A Lyapunov function that never rises bounds prevalence at all times, in the model." + _sampled(behaviour)
    if at_rest:
        return (
            f"{start} The bound holds for every pairwise or excess-payoff protocol, Smith and BNN among them, at any "
            "sensitivity, gain and damping."
        )
    return (
        f"{start} Some people start on a strategy outside the target, so the bound depends on the rule: it is for "
        f'the "{behaviour.protocol}" protocol at the stated speed, and this gain and damping.'
    )


def whole_run(stages: Sequence[Stage]) -> Guarantee:
    """A run is only as safe as its least safe stage."""
    first = stages[0]
    if len(stages) == 1 and first.day == 0:
        return first.guarantee
    assumptions = tuple(
        next(
            (
                found.model_copy(update={"detail": f"From day {stage.day:g}: {found.detail}"})
                for stage in stages
                for found in stage.guarantee.assumptions
                if found.statement == statement and not found.met
            ),
            Assumption(statement=statement, met=True, detail="In every stage."),
        )
        for statement in dict.fromkeys(found.statement for stage in stages for found in stage.guarantee.assumptions)
    )
    bounds = [stage.guarantee.peak_infected for stage in stages if stage.guarantee.peak_infected is not None]
    lacking = [stage for stage in stages if stage.guarantee.peak_infected is None]
    if first.day > 0 or lacking:
        why = (
            f"No policy is in force before day {first.day:g}, so nothing is guaranteed for the whole run."
            if first.day > 0
            else f"From day {lacking[0].day:g}: {lacking[0].guarantee.basis}"
        )
        if not lacking:
            top = percent_bound(np.max(np.array(bounds)))
            why += (
                f" From then on, prevalence provably never passes {top} in the model, given the state simulated for "
                "that day."
            )
        return Guarantee(peak_infected=None, basis=why, assumptions=assumptions)
    return Guarantee(
        peak_infected=np.max(np.array(bounds), axis=0).tolist(),
        basis="The highest of the stages' bounds, each from a Lyapunov function that never rises, in the model. A "
        "later stage starts from the simulated state, so the bound depends on the stated protocol and sensitivity."
        + (_SAMPLED if any(_SAMPLED in stage.guarantee.basis for stage in stages) else ""),
        assumptions=assumptions,
    )


def in_finite_population(guarantee: Guarantee) -> Guarantee:
    words = "There is no peak guarantee, because the theorem does not cover the chance events of a finite population."
    if guarantee.peak_infected is not None:
        words += f" The design would guarantee {percent_bound(np.max(guarantee.peak_infected))} in an infinite one."
    endless = Assumption(statement="The population is infinite", met=False, detail="[finite] simulates individuals.")
    return Guarantee(peak_infected=None, basis=words, assumptions=(*guarantee.assumptions, endless))


def confirm(guarantee: Guarantee, peak: Level) -> None:
    """A run that crosses a proven bound can only be a numerical failure."""
    if guarantee.peak_infected is not None and np.any(np.greater(peak, guarantee.peak_infected)):
        raise ComputationError(
            f"the simulated peak {peak} passed the proven bound {guarantee.peak_infected}, so the simulation has lost "
            "its accuracy. Look for an extreme rate, sensitivity, gain or weight."
        )


def policy_record(
    keys: PolicyKeys, knobs: Knobs, penalty: float, gradient: bool, rewards: Sequence[Any], spend: Sequence[float]
) -> Policy:
    low, high = (float(end) if math.isfinite(end) else None for end in spend)
    return Policy(
        budget=keys.budget,
        peak_limit=keys.peak_limit,
        **knobs._asdict(),
        penalty=penalty,
        rewards=keys.rewards,
        mechanism="gradient" if gradient else "transmission-only",
        long_run_rewards=tuple(rewards),
        long_run_spend=(low, high),
    )


def spend_range(policy: Policy) -> str:
    """The long-run spend, where it is not one number."""
    low, high = policy.long_run_spend
    if low is None:
        return "any amount" if high is None else f"any amount up to {number(high)}"
    return f"any amount from {number(low)} " + ("up" if high is None else f"to {number(high)}")


def warnings(stage: Stage, target_cost: float) -> list[str]:
    found, policy, bound = [], stage.policy, stage.guarantee.peak_infected
    if bound is None:
        found.append(stage.guarantee.basis)
    elif np.min(bound) == 1:
        found.append("The guarantee is 100%, which says nothing: the start is too far from the target.")
    low, high = policy.long_run_spend
    if low is None or high is None or low < high:
        found.append(
            "A population's target is a single strategy and there is no damping (Case II), so the rewards can come to "
            f"rest anywhere in a range. The long-run spend can be {spend_range(policy)}, against a budget of "
            f"{number(policy.budget)}. Set policy.damping above 0 to pin it."
        )
    elif high > policy.budget + 1e-9 * max(policy.budget, policy.penalty):
        found.append(
            f"The long-run spend is {number(high)}, above the budget of {number(policy.budget)}: without fines, the "
            "penalty on a cheap strategy outside the target is paid as a bonus to everyone else. Lower "
            "policy.penalty, or the budget, to make up for it."
        )
    if target_cost < policy.budget * (1 - 1e-6):
        found.append(
            f"The budget of {number(policy.budget)} is more than can be used: {number(target_cost)} already buys the "
            "lowest transmission on offer."
        )
    return found
