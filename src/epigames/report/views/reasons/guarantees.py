"""What the Lyapunov mechanism's guarantee rests on, or why there is none.

A clause in lower case follows the word "because".
"""

from collections.abc import Sequence

from epigames.report.views.reasons.phrases import least_budget_note, named_protocols, sampled_note
from epigames.wording import THEOREMS, percent, percent_bound

_THEOREM_A = "Theorem A (docs/mathematics.md)"
_THEOREM_B = "Theorem B (docs/mathematics.md)"


def _lyapunov_bound(own: bool) -> str:
    return (
        "In the model, a Lyapunov function (a measure of the distance from the target) never rises, which bounds "
        f"prevalence at all times.{sampled_note(own)}"
    )


def any_protocol(own: bool) -> str:
    return (
        f"{_lyapunov_bound(own)} The bound holds for every pairwise or excess-payoff protocol, Smith and BNN among "
        "them, and for best response, at any sensitivity, gain and damping."
    )


def stated_protocol(protocols: Sequence[str], several: bool, own: bool, noisy: bool) -> str:
    cause = "People choose with noise" if noisy else "Some people start on a strategy outside the target"
    settings = "speed and noise" if noisy else "speed"
    return (
        f"{_lyapunov_bound(own)} {cause}, so the bound depends on the rule: it is for the "
        f"{named_protocols(protocols, several)} at the stated {settings}, and this gain and damping."
    )


def moving_target(any_protocol: bool, own: bool) -> str:
    if any_protocol:
        scope = "That holds for every pairwise or excess-payoff protocol, and for best response, at any sensitivity."
    else:
        scope = "The test of each step uses the stated protocol and sensitivity."
    return (
        "The target moves in steps, and each is taken only when a Lyapunov function that never rises bounds "
        f"prevalence by the limit from the state on that day, in the model. {scope}{sampled_note(own)}"
    )


def no_promise(bound: float, without: float) -> str:
    return (
        f"The bound of {percent_bound(bound)} is no promise: with no policy, this run peaks at only {percent(without)}."
    )


def limit_lost(bound: float | None) -> str:
    goes_on = "with no bound" if bound is None else f"under a bound of {percent_bound(bound)}"
    return f"The peak limit can no longer be certified from the state on that day. The run goes on {goes_on}."


def simplified_rule() -> str:
    return f"{_THEOREM_A} does not cover the simplified rule (policy.simplified)"


def highest_stage(own: bool) -> str:
    return (
        "The highest of the stages' bounds, each from a Lyapunov function that never rises, in the model. A later "
        "stage starts from the simulated state, so the bound depends on the stated protocol and sensitivity."
        + sampled_note(own)
    )


def late_policy(day: float, bound: float | None) -> str:
    text = f"No policy is in force before day {day:g}, so nothing is guaranteed for the whole run."
    if bound is not None:
        text += (
            f" From then on, the bound on prevalence is {percent_bound(bound)} in the model, given the state "
            "simulated for that day."
        )
    return text


def finite(bound: float | None) -> str:
    text = f"There is no peak guarantee, because {THEOREMS} do not cover the chance events of a finite population."
    if bound is not None:
        text += f" The design would guarantee {percent_bound(bound)} in an infinite one."
    return text


def no_guarantee(why: str, least: float | None, gradient: bool, uncovered: bool) -> str:
    text = f"There is no peak guarantee, because {why}.{least_budget_note(least)}"
    if not gradient:
        text += " The rewards then follow transmission alone, and not prevalence."
    if uncovered:
        text += " The run need not reach the target."
    return text


def eliminated() -> str:
    return f"the budget eliminates the disease, and {THEOREMS} need an endemic level"


def lasting_immunity() -> str:
    return f"immunity never ends and nobody is born, and {_THEOREM_A} needs an endemic level"


def not_endemic_at_start() -> str:
    return f"R0 is at most 1 at the starting shares, and {THEOREMS} need it to stay above 1"


def r0_may_reach_1() -> str:
    return f"R0 could fall to 1 on the way, and {THEOREMS} need it to stay above 1"


def deaths_too_fast() -> str:
    return f"{_THEOREM_A} needs a disease death rate below both the recovery rate and the loss of immunity"


def deaths_outpace_infection() -> str:
    return f"{_THEOREM_B} needs infection within each group to outpace the disease death rate"


def reducible() -> str:
    return f"infection cannot pass from every group to every other, which {_THEOREM_B} needs"


def uninfected_group() -> str:
    return f"a group starts with nobody infected, and {_THEOREM_B} needs some infection in each"


def empty_guarantee() -> str:
    return "The guarantee is 100%, which says nothing: the start is too far from the target."
