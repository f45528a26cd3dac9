"""Designs the policy for one phase, and says what it promises."""

from functools import partial

from epigames.behaviour.protocols import LOGIT
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.plant import Design
from epigames.control.lyapunov.summary import Assumption, Guarantee
from epigames.control.lyapunov.tuning import tune
from epigames.models.sirs.equations import Mechanism, Parameters, is_endemic
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsStage, SirsTarget
from epigames.reasons import Reason


def design(loop: SirsLoop, day: float, quick: bool) -> Design[State, Parameters]:
    """Tune a loop that starts on this day. `quick` takes the first settings that meet the limit."""
    tuning, hindrance = tune(loop, loop.policy, quick)
    parameters = loop.parameters(tuning)
    course = loop.course(tuning)
    resting_rewards = rewards.rewards_at(parameters.offer, q=0.0).tolist()
    spend = rewards.long_run_spend(loop.frontier, parameters.offer, loop.shares, tuning.damping)
    stage = SirsStage(
        day=day,
        target=_target(loop),
        policy=guarantee.policy_record(loop.policy, tuning, _name_of(parameters.mechanism), resting_rewards, spend),
        guarantee=_guarantee(loop, tuning, parameters.mechanism.gradient),
        moves=tuple(Steering.setting_out(parameters, course, loop.state, day).moves) if course else (),
    )
    bound_by_weight = partial(loop.bound, storage=loop.storage_term(tuning))
    return Design(parameters, stage, _warnings(loop, tuning, stage), bound_by_weight, hindrance, course)


def _name_of(mechanism: Mechanism) -> str:
    if not mechanism.gradient:
        return "transmission-only"
    return "simplified" if mechanism.simplified else "gradient"


def _warnings(loop: SirsLoop, tuning: Tuning, stage: SirsStage) -> list[str]:
    policy = loop.policy
    warnings = guarantee.warnings(stage, target_cost=loop.usable_budget)
    if policy.peak_limit and tuning.weight == loop.weights.preferred:
        warnings.append(Reason("weight_unbounded", weight=tuning.weight))
    if policy.moving_target and not tuning.interval:
        warnings.append(Reason("target_stays", limit=policy.peak_limit))
    if policy.penalty and loop.rule.protocol == LOGIT:
        warnings.append(Reason("penalty_ignored"))
    return warnings


def _target(loop: SirsLoop) -> SirsTarget:
    return SirsTarget(
        shares=tuple(loop.shares.tolist()),
        infected=loop.infected,
        recovered=loop.recovered if loop.epidemic.omega else None,
        transmission=loop.target,
        r0=loop.target / loop.epidemic.sigma,
        never_worth_buying=loop.frontier.never_worth_buying,
        eliminating_budget=loop.eliminating_budget,
    )


def _guarantee(loop: SirsLoop, tuning: Tuning, gradient: bool) -> Guarantee:
    """The guarantee of Theorem A, or for a moving target that of Theorem E, which is the limit itself."""
    bound = loop.policy.peak_limit if tuning.interval else loop.bound(tuning.weight, loop.storage_term(tuning))
    assumptions = _assumptions(loop, tuning, has_bound=bound is not None)
    if tuning.interval:
        # With a third strategy, people can be off the target's strategies on the day of a move.
        stays_on_target = loop.at_rest and loop.shares.size == 2 and not loop.penalises
        assumptions.append(Assumption.of("stays_on_target", stays_on_target))
        basis = Reason("moving_target", own=loop.behaviour.is_sampled, any_protocol=stays_on_target)
    else:
        why_none = loop.why_none() if bound is None else None
        basis = guarantee.basis([loop.behaviour], loop.at_rest, why_none, loop.least_budget, gradient)
    return Guarantee(peak_infected=bound, basis=basis, assumptions=tuple(assumptions))


def _assumptions(loop: SirsLoop, tuning: Tuning, has_bound: bool) -> list[Assumption]:
    """The assumptions of Theorem A, each as met or not."""
    e = loop.epidemic
    persists = Assumption.of(
        "persists",
        met=loop.lowest > e.sigma * (1 + 1e-12) or has_bound,
        safest=loop.lowest / e.sigma,
        target=loop.target / e.sigma,
        kept=has_bound and not is_endemic(e, loop.lowest),  # the level set keeps R0 above 1, though a strategy does not
    )
    assumptions = [
        guarantee.protocol_assumption([loop.behaviour]),
        persists,
        Assumption.of("deaths_and_waning", e.delta < e.omega, deaths=e.delta, waning=e.omega),
        Assumption.of("deaths_and_recovery", e.delta < e.gamma, deaths=e.delta, recovery=e.gamma),
        guarantee.rest_assumption([loop.behaviour], loop.at_rest),
    ]
    if loop.policy.simplified:
        assumptions.append(Assumption.of("full_rule", met=False))
    if least := loop.least_penalty:
        enough = tuning.penalty >= least * (1 - 1e-9)
        assumptions.append(Assumption.of("penalty_enough", enough, penalty=tuning.penalty, least=least))
    return assumptions
