"""Warnings that a Lyapunov policy does harm, overspends or is slow."""

from epigames.wording import number, percent


def raises_peak(peak: float, without: float, group: str | None) -> str:
    where = f" in group “{group}”" if group else ""
    return (
        f"This policy raises the peak{where}: to {percent(peak, digits=4)}, from {percent(without, digits=4)} with "
        "no policy."
    )


def adds_infections(more: float) -> str:
    return f"This policy brings {percent(more, digits=2)} more infections in this run than no policy does."


def overspends(mean: float, budget: float, fines: bool) -> str:
    excess = "takes far more than that in fines" if fines else "spends far more than the budget"
    return f"The spend averages {number(mean)}, on a budget of {number(budget)}: the policy {excess} in this run."


def spend_spikes(peak: float, budget: float) -> str:
    return f"The spend reaches {number(peak)} a day, far more than the budget of {number(budget)}."


def spend_limit_exceeded(peak: float, limit: float) -> str:
    return f"The spend reaches {number(peak)} a day, above policy.spend_limit = {limit:g}."


def target_on_its_way(reached: float, budget: float) -> str:
    return (
        "policy.peak_limit holds the policy back: the target can move only in small steps, and in this time it reaches "
        f"that of a budget of {number(reached)}, on its way to {number(budget)}."
    )


def held_by_epidemic(day: float | None, horizon: float) -> str:
    if day is None:
        settling = f"has not settled after {number(horizon, digits=2)} days"
    else:
        settling = f"settles only near day {number(day, digits=2)}"
    return f'The epidemic itself holds "auto" back: even with everyone on the target mix at once, it {settling}.'


def held_by_key(key: str, penalty: float | None, day: float, spend: float) -> str:
    at_penalty = "" if penalty is None else f", at a penalty of {number(penalty, digits=2)},"
    return (
        f'policy.{key} holds "auto" back. A trial without it{at_penalty} settles after about {number(day, digits=2)} '
        f"days, and its spend averages at most {number(spend, digits=2)} over two years or more."
    )


def held_by_cost() -> str:
    return (
        'The cost of moving people holds "auto" back: no settings that it tried reach the target for less, from these '
        "starting shares and at this behaviour.sensitivity."
    )


def held_by_people() -> str:
    return (
        'The speed at which people switch holds "auto" back: no settings that it tried do better without spending '
        "more. That speed is set by [behaviour]."
    )
