"""Designs the policy for one phase, and says what it promises."""

from epigames.behaviour.protocols import LOGIT
from epigames.control.lyapunov import guarantee, rewards
from epigames.control.lyapunov.loop import Tuning
from epigames.control.lyapunov.moving import Steering
from epigames.control.lyapunov.plant import Design
from epigames.control.lyapunov.summary import Assumption, Guarantee
from epigames.control.lyapunov.tuning import tune
from epigames.models.sirs.equations import Parameters, is_endemic
from epigames.models.sirs.loop import SirsLoop
from epigames.models.sirs.simulate import State
from epigames.models.sirs.summary import SirsStage, SirsTarget
from epigames.reasons import Reason


def design(loop: SirsLoop, day: float, quick: bool) -> Design[State, Parameters]:
    tuning, hindrance = tune(loop, loop.policy, quick)
    parameters, course = loop.parameters(tuning), loop.course(tuning)
    gradient, resting = parameters.mechanism.gradient, rewards.rewards_at(parameters.offer, 0.0).tolist()
    spend = rewards.long_run_spend(loop.frontier, parameters.offer, loop.shares, tuning.damping)
    mechanism = "transmission-only" if not gradient else "simplified" if loop.policy.simplified else "gradient"
    stage = SirsStage(
        day=day,
        target=_target(loop),
        policy=guarantee.policy_record(loop.policy, tuning, mechanism, resting, spend),
        guarantee=_guarantee(loop, tuning, gradient),
        moves=tuple(Steering.setting_out(parameters, course, loop.state, day).moves) if course else (),
    )
    warnings = guarantee.warnings(stage, min(loop.budget, loop.frontier.most_spend))
    if loop.policy.peak_limit and tuning.weight == loop.weights[0]:
        warnings.append(Reason("weight_unbounded", weight=tuning.weight))
    if loop.policy.moving_target and not tuning.interval:
        warnings.append(Reason("target_stays", limit=loop.policy.peak_limit))
    if loop.policy.penalty and loop.rule.protocol == LOGIT:
        warnings.append(Reason("penalty_ignored"))
    storage = loop.storage_term(tuning)
    return Design(parameters, stage, warnings, lambda weight: loop.bound(weight, storage), hindrance, course)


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
    e, behaviours = loop.epidemic, [loop.behaviour]
    bound = loop.policy.peak_limit if tuning.interval else loop.bound(tuning.weight, loop.storage_term(tuning))
    at_rest = guarantee.starts_at_rest(loop.behaviour, loop.state.shares.values, loop.shares)
    r0 = {"safest": loop.lowest / e.sigma, "target": loop.target / e.sigma}
    kept = bound is not None and not is_endemic(e, loop.lowest)
    assumptions = [
        guarantee.protocol_assumption(behaviours),
        Assumption.of("persists", loop.lowest > e.sigma * (1 + 1e-12) or bound is not None, **r0, kept=kept),
        Assumption.of("deaths_and_waning", e.delta < e.omega, deaths=e.delta, waning=e.omega),
        Assumption.of("deaths_and_recovery", e.delta < e.gamma, deaths=e.delta, recovery=e.gamma),
        guarantee.rest_assumption(behaviours, at_rest),
    ]
    if loop.policy.simplified:
        assumptions.append(Assumption.of("full_rule", False))
    if loop.least_penalty:
        least, penalty = loop.least_penalty, tuning.penalty
        assumptions.append(Assumption.of("penalty_enough", penalty >= least * (1 - 1e-9), penalty=penalty, least=least))
    why = loop.why_none() if bound is None else None
    basis = guarantee.basis(behaviours, at_rest, why, loop.least_budget, gradient)
    if tuning.interval:
        # With a third strategy, people can be off the target's strategies on the day of a move.
        free = at_rest and loop.shares.size == 2 and not loop.penalises
        assumptions.append(Assumption.of("stays_on_target", free))
        basis = Reason("moving_target", own=loop.behaviour.is_sampled, any_protocol=free)
    return Guarantee(peak_infected=bound, basis=basis, assumptions=tuple(assumptions))
