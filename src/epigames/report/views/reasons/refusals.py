"""Why a peak limit cannot be certified, and what to try instead."""

from collections.abc import Sequence

from epigames.report.views.reasons.phrases import least_budget_note
from epigames.wording import at_least, first_few, number, percent, percent_bound


def _outcome(peak: float, spend: float, budget: float) -> str:
    return f"peaks at {percent(peak)} and spends {number(spend)} on average, on a budget of {number(budget)}"


def no_limit(key: str, why: str, least: float | None) -> str:
    return f"{key}: no limit can be certified, because {why}.{least_budget_note(least)}"


def limit_is_everyone(key: str) -> str:
    return f"{key}: no limit under 100% can be certified, because the start is so far from the endemic level."


def limit_too_low(key: str, lowest: float, start: float, target: float) -> str:
    return (
        f"{key}: this limit cannot be certified. The lowest that can is {at_least(lowest)} "
        f"({percent_bound(lowest, digits=5)}); prevalence starts at {percent(start)} and the budget settles it at "
        f"{percent(target)}."
    )


def group_limits_too_low(key: str, groups: Sequence[str]) -> str:
    return f"{key}: this limit cannot be certified. The lowest that can is {first_few(groups)}."


def peak_without_policy(peak: float, useless: bool) -> str:
    consequence = ", so such a limit would promise nothing" if useless else ""
    return f"With no policy, prevalence peaks at {percent(peak)}{consequence}."


def limit_works(limit: float, peak: float, spend: float, budget: float) -> str:
    return f"A run with policy.peak_limit = {limit} was tried: it {_outcome(peak, spend, budget)}."


def weight_works(peak: float, spend: float, budget: float) -> str:
    return (
        "A run without a limit was tried (for example --set policy.weight=1 --set policy.gain=auto --set "
        f"policy.damping=auto): it {_outcome(peak, spend, budget)}."
    )


def nothing_works() -> str:
    return (
        "Each run that was tried, with a higher limit or with none, raised the peak or spent far more than the budget. "
        "Change the budget or the strategies."
    )


def rising_wave() -> str:
    return (
        "This is a rising wave, and this planner is made for a disease near its endemic level. To hold a wave under a "
        'limit, use model = "outbreak".'
    )


def limit_set_aside() -> str:
    return (
        "policy.peak_limit cannot be certified from this start. The equilibria do not depend on it, and are shown for "
        "a weight of 1."
    )


def group_bound(bound: float, name: str) -> str:
    return f'{at_least(bound)} for "{name}"'
