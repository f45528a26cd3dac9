"""How a budget is spent and split between groups, and the settings of a policy that have no effect."""

from epigames.wording import number


def target_stays(limit: float | None) -> str:
    if limit is None:
        why = "a target moves as far as policy.peak_limit allows, and there is none"
    else:
        why = "only a fixed target meets this limit"
    return f"policy.moving_target has no effect: {why}."


def penalty_ignored() -> str:
    return 'policy.penalty has no effect under "logit".'


def noisy_split() -> str:
    return "Under logit it comes from a search on ever finer steps. That no split does better is unproven."


def weight_unbounded(weight: float) -> str:
    return f"The limit does not constrain the weight, so the highest searched, {weight:g}, is used."


def spend_not_fixed(span: str, budget: float) -> str:
    return (
        "A population's target is a single strategy and there is no damping (Case II of Martins et al., 2023), so the "
        f"rewards can come to rest anywhere in a range. The long-run spend can be any amount{span}, against a budget "
        f"of {number(budget)}. Set policy.damping above 0 to fix it at one value."
    )


def up_to(high: float | None) -> str:
    return "" if high is None else f" up to {number(high)}"


def from_to(low: float, high: float | None) -> str:
    upper_end = "up" if high is None else f"to {number(high)}"
    return f" from {number(low)} {upper_end}"


def penalty_paid(spend: float, budget: float) -> str:
    return (
        f"The long-run spend is {number(spend)}, above the budget of {number(budget)}: without fines, the penalty on a "
        "cheap strategy outside the target is paid as a bonus to everyone else. Lower policy.penalty, or the budget, "
        "to make up for it."
    )


def budget_unused(budget: float, cost: float) -> str:
    return (
        f"The budget of {number(budget)} is more than can be used: {number(cost)} already buys the lowest transmission "
        "on offer."
    )


def only_split() -> str:
    return "There is only one way to use this budget in full."


def split_eliminates() -> str:
    return "No split does better than eliminating the disease."


def convex() -> str:
    return "The problem is convex for this contact matrix, so no other split does better."


def line_searched() -> str:
    return "Every split between the two groups was searched."


def line_flat() -> str:
    return "The whole line of splits was searched, but many are nearly as good."


def local_searches(count: int) -> str:
    return f"It is the best of {count} local searches. That no split does better is unproven."


def perturbed() -> str:
    return "The best split was perturbed, so that no group's target is a single strategy."
