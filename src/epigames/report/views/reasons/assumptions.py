"""The assumptions behind a guarantee. `NAME` states one, and `NAME_detail` says how this scenario stands with it."""

from collections.abc import Sequence

from epigames.report.views.reasons.phrases import named_protocols, sampled_note
from epigames.wording import number, percent

_OPTIONAL = "A guarantee does not need this, but without it depends on the stated protocol and sensitivity."


def every_stage() -> str:
    return "In every stage."


def covered_protocol() -> str:
    return "People switch by Smith's rule, BNN, logit or best response, or one of their kind"


def protocol_is(protocols: Sequence[str], several: bool, own: bool) -> str:
    return f"They follow the {named_protocols(protocols, several)}.{sampled_note(own)}"


def choice_without_noise() -> str:
    return "People choose without noise"


def choice_without_noise_detail() -> str:
    return "A guarantee does not need this, but without it depends on the stated noise and sensitivity."


def stays_on_target() -> str:
    return "Everyone is on a strategy of the target whenever it moves"


def stays_on_target_detail(met: bool) -> str:
    return "There are no other strategies." if met else _OPTIONAL


def full_rule() -> str:
    return "The rewards follow the gradient of the Lyapunov function"


def full_rule_detail() -> str:
    return "policy.simplified replaces it with rule (10) of Martins et al. (2023)."


def starts_on_target() -> str:
    return "Everyone starts on a strategy of the target"


def starts_on_target_detail(met: bool) -> str:
    return "So a guarantee needs no knowledge of how fast people switch." if met else _OPTIONAL


def infinite() -> str:
    return "The population is infinite"


def infinite_detail() -> str:
    return "[finite] simulates individuals."


def persists() -> str:
    return "R0 stays above 1, so the disease persists"


def persists_detail(safest: float, target: float, kept: bool) -> str:
    text = f"R0 is {number(safest)} under the safest strategy and {number(target)} at the target."
    if kept:
        text += " The policy provably keeps it above 1."
    return text


def groups_persist() -> str:
    return "R0 stays above 1, so the disease persists"


def groups_persist_detail(lowest: float, target: float) -> str:
    return f"It is at least {number(lowest)} on the way, and {number(target)} at the target."


def deaths_and_waning() -> str:
    return "Disease deaths are slower than the loss of immunity"


def deaths_and_waning_detail(deaths: float, waning: float) -> str:
    return f"The death rate is {number(deaths)} a day; waning and births together are {number(waning)}."


def deaths_and_recovery() -> str:
    return "Disease deaths are slower than recovery"


def deaths_and_recovery_detail(deaths: float, recovery: float) -> str:
    return f"The death rate is {number(deaths)} a day; the recovery rate is {number(recovery)}."


def penalty_enough() -> str:
    return "The penalty is large enough for a target of one strategy"


def penalty_enough_detail(penalty: float, least: float) -> str:
    return f"It is {number(penalty)}, and must be at least {number(least)}."


def connected() -> str:
    return "Infection can pass from every group to every other"


def connected_detail(met: bool) -> str:
    return "Directly or through other groups." if met else "Some group is cut off, at least one way."


def all_infected() -> str:
    return "Every group has some infection at the start"


def all_infected_detail(lowest: float) -> str:
    return f"The lowest share infected is {number(lowest)}."


def outpaces_deaths() -> str:
    return "Infection within each group outpaces disease deaths"


def outpaces_deaths_detail(slowest: float, deaths: float) -> str:
    return f"The slowest is {number(slowest)} a day; the death rate is {number(deaths)}."


def continuous() -> str:
    return "Rewards follow exact data, continuously and without delay"


def continuous_detail(every: float, lag: float) -> str:
    return f"They are held for {every:g} days, and infections are known only up to {lag:g} days ago."


def rates_right() -> str:
    return "The disease's rates are right"


def rates_right_detail(days: int, ratio: float) -> str:
    return f"In the last {days} days of data, there were {number(ratio)} times the infections that the model expected."


def protocol_right() -> str:
    return "People respond as the protocol says"


def protocol_right_detail(points: float) -> str:
    return f"The latest surveys are on average {points:.1f} points from what the model expected."


def under_bound() -> str:
    return "Prevalence has kept under the design's bound"


def under_bound_detail(peak: float, bound: float) -> str:
    return f"It has reached {percent(peak)}; the design's bound is {percent(bound)}."
