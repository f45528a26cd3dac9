"""Designs the policy for one phase, and says what it promises."""

from typing import NamedTuple

import numpy as np

from epigames.behaviour.protocols import has_storage
from epigames.models.planner import promise, rewards
from epigames.models.planner.summary import Assumption, Guarantee, Policy, WeightCurve
from epigames.models.planner.tuning import Knobs, tune
from epigames.models.sirs.equations import Parameters
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import is_endemic
from epigames.models.sirs.summary import SirsStage, SirsTarget
from epigames.wording import number


class Design(NamedTuple):
    loop: SirsLoop
    parameters: Parameters
    stage: SirsStage
    warnings: list[str]


def design(loop: SirsLoop, day: float) -> Design:
    knobs = tune(loop, loop.policy)
    parameters = loop.parameters(knobs)
    low, high = rewards.long_run_spend(loop.offer, loop.shares, knobs.damping)
    policy = Policy(
        budget=loop.policy.budget,
        peak_limit=loop.policy.peak_limit,
        **knobs._asdict(),
        penalty=loop.penalty,
        rewards=loop.policy.rewards,
        mechanism="gradient" if parameters.mechanism.gradient else "transmission-only",
        long_run_rewards=tuple(rewards.rewards_at(loop.offer, 0.0).tolist()),
        long_run_spend=(promise.finite_or_none(low), promise.finite_or_none(high)),
    )
    guarantee = _guarantee(loop, knobs)
    warnings = promise.policy_warnings(policy, float(loop.menu.extra_cost @ loop.shares))
    if guarantee.peak_infected is None:
        warnings.insert(0, guarantee.basis)
    elif guarantee.peak_infected == 1:
        warnings.insert(
            0, "The guarantee is 100%, which says nothing: the start is far from the target for this weight."
        )
    return Design(
        loop, parameters, SirsStage(day=day, target=_target(loop), policy=policy, guarantee=guarantee), warnings
    )


def _target(loop: SirsLoop) -> SirsTarget:
    return SirsTarget(
        shares=tuple(loop.shares.tolist()),
        infected=loop.infected,
        recovered=loop.recovered if loop.epidemic.omega else None,
        transmission=loop.target,
        r0=loop.target / loop.epidemic.sigma,
        never_worth_buying=loop.menu.never_worth_buying,
        eliminating_budget=loop.eliminating_budget,
    )


def _guarantee(loop: SirsLoop, knobs: Knobs) -> Guarantee:
    e, behaviour = loop.epidemic, loop.spec.behaviour
    bound = loop.bound(knobs.weight, loop.unrest(knobs.gain, knobs.damping))
    at_rest = not loop.state.shares.values[loop.shares == 0].any()
    always = is_endemic(e, loop.lowest)
    safest, aimed = number(loop.lowest / e.sigma), number(loop.target / e.sigma)
    r0 = f"R0 is {safest} under the safest strategy and {aimed} at the target"
    assumptions = [
        promise.protocol_assumption(behaviour),
        Assumption(
            statement="R0 stays above 1, so the disease persists",
            met=loop.lowest > e.sigma * (1 + 1e-12) or bound is not None,
            detail=r0 + (". The policy provably keeps it above 1." if bound is not None and not always else "."),
        ),
        Assumption(
            statement="Disease deaths are slower than the loss of immunity",
            met=e.delta < e.omega,
            detail=f"The death rate is {number(e.delta)} a day; waning and births together are {number(e.omega)}.",
        ),
        Assumption(
            statement="Disease deaths are slower than recovery",
            met=e.delta < e.gamma,
            detail=f"The death rate is {number(e.delta)} a day; the recovery rate is {number(e.gamma)}.",
        ),
        promise.start_assumption(at_rest),
    ]
    if rewards.is_single(loop.shares) and knobs.damping == 0:
        least = rewards.least_penalty(loop.menu, loop.shares)
        assumptions.append(
            Assumption(
                statement="The penalty is large enough for a target of one strategy",
                met=loop.penalty >= least * (1 - 1e-9),
                detail=f"It is {number(loop.penalty)}, and must be at least {number(least)}.",
            )
        )
    if bound is not None:
        basis = promise.basis(behaviour, at_rest)
    else:
        basis = f"There is no peak guarantee, because {loop.why_none()}. {loop.elimination}"
        if not always:
            basis += "The rewards then follow transmission alone, and not prevalence. "
        if not has_storage(loop.rule):
            basis += "The run need not reach the target. "
    return Guarantee(peak_infected=bound, basis=basis.strip(), assumptions=tuple(assumptions))


def weight_curve(design: Design) -> WeightCurve | None:
    loop, policy = design.loop, design.stage.policy
    if loop.obstacle:
        return None
    unrest = loop.unrest(policy.gain, policy.damping)
    weights = np.geomspace(policy.weight / 25, policy.weight * 4, 50).tolist()
    bounds = tuple(loop.bound(weight, unrest, gap=1e-4) for weight in weights)
    return WeightCurve(weight=tuple(weights), peak_infected=bounds) if any(bounds) else None
