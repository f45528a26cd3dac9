"""Designs the policy for one phase, and says what it promises."""

from epigames.models.planner import promise, rewards
from epigames.models.planner.run import Design
from epigames.models.planner.summary import Assumption, Guarantee
from epigames.models.planner.tuning import Knobs, tune
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import is_endemic
from epigames.models.sirs.summary import SirsStage, SirsTarget
from epigames.wording import number


def design(loop: SirsLoop, day: float) -> Design:
    knobs = tune(loop, loop.policy)
    parameters = loop.parameters(knobs)
    gradient, resting = parameters.mechanism.gradient, rewards.rewards_at(loop.offer, 0.0).tolist()
    spend = rewards.long_run_spend(loop.offer, loop.shares, knobs.damping)
    policy = promise.policy_record(loop.policy, knobs, loop.penalty, gradient, resting, spend)
    stage = SirsStage(day=day, target=_target(loop), policy=policy, guarantee=_guarantee(loop, knobs, gradient))
    warnings = promise.warnings(stage, float(loop.menu.extra_cost @ loop.shares))
    if loop.policy.peak_limit and knobs.weight == loop.weights[0]:
        warnings.append(f"The limit does not constrain the weight, so the highest searched, {knobs.weight:g}, is used.")
    unrest = loop.unrest(knobs.gain, knobs.damping)
    return Design(parameters, stage, warnings, lambda weight: loop.bound(weight, unrest))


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


def _guarantee(loop: SirsLoop, knobs: Knobs, gradient: bool) -> Guarantee:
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
    if bound is None:
        basis = promise.no_basis(f"{loop.why_none()}. {loop.elimination}", behaviour, gradient)
    else:
        basis = promise.basis(behaviour, at_rest)
    return Guarantee(peak_infected=bound, basis=basis, assumptions=tuple(assumptions))
