"""The `outbreak` model's warnings, those of its planner and advice, and the names of the usual options."""

from collections.abc import Sequence
from datetime import date as Date

from epigames.wording import first_few, listing, number


def one_world() -> str:
    return (
        "With no [policy], this run takes the scenario's own numbers as exact, and uses neither its ranges nor its "
        "counts. It begins on day 0, and so do its rewards. For what a measure would do from today, use `epigames "
        "compare`; for the range of outcomes, `epigames stress`; and for what the counts imply, `epigames forecast`."
    )


def option_nothing() -> str:
    return "Do nothing"


def option_pay(weeks: int, offers: Sequence[str]) -> str:
    return f"Pay {weeks} weeks: {first_few(offers)}"


def option_action(offer: str, action: str) -> str:
    return f"Pay {offer} for {action}"


def option_schools(weeks: int) -> str:
    return f"Close schools for {weeks} weeks"


def option_planner() -> str:
    return "Follow the planner"


def rates_exact() -> str:
    return (
        "There is no [uncertain], so the rates were taken as exact, and only the noise in the counts was allowed for. "
        "Real rates are never known so well: give ranges before you rely on this."
    )


def negative_caution(caution: float) -> str:
    return f"policy.caution is {caution:g}, and acts as 0: the planner never aims above the limit."


def change_foreseen(day: float) -> str:
    return (
        f"The planner knows the day and the size of the change on day {day:g}, and prepares for it. Nobody knows that "
        "of a new variant. To test it untold, add surprise = true to that change; surprise = false ends this warning."
    )


def few_seasons(count: int) -> str:
    return (
        f"Seasons that could be replayed: only {count}. They show what would have happened in those, and say little of "
        "the chance in the next."
    )


def past_ignored() -> str:
    return "The scenario's changes and data.paid are left out: each season is taken as one in which nothing was paid."


def few_worlds(worlds: int) -> str:
    return (
        f"This is a preview: {worlds:,} worlds are too few to tune or test the planner well. For the full test, leave "
        "policy.worlds out."
    )


def outside_range(key: str, value: float) -> str:
    return (
        f"{key} is {number(value)}, outside its range in [uncertain]. The planner and its test use the range alone, so "
        "change that too."
    )


def over_budget(spend: float, budget: float) -> str:
    return f"In the test the spend averaged {number(spend)} per person per day, above the budget of {number(budget)}."


def peak_on_last_day(infected: bool, beds: bool) -> str:
    if infected and beds:
        rising = "Prevalence and the beds in use are"
    elif beds:
        rising = "The beds in use are"
    else:
        rising = "Prevalence is"
    return f"{rising} highest on the last day, so the true peak may be later and higher than the one given. Raise days."


def ends_rising() -> str:
    return (
        "In many worlds the highest level is on the last day, so the wave may peak after the run ends, and nothing is "
        "tested of that time. Raise days."
    )


def contradicted(date: Date, kind: str, count: float, expected: float, earlier: int | None, higher: bool) -> str:
    others = f" So did {earlier} other periods in the last eight weeks." if earlier else ""
    caution = ", and the planner is more cautious for some weeks" if higher else ""
    return (
        f"The counts contradict the model: the period that ends on {date} had {count:,.0f} {kind}, where about "
        f"{number(expected, digits=2)} were expected.{others} The estimate was widened{caution}. Check the counts, "
        "data.paid and the ranges in [uncertain]."
    )


def range_strained(key: str, high: bool) -> str:
    end = "upper" if high else "lower"
    return (
        f"The counts push {key} to the {end} end of its range, so the truth may lie beyond it, where nothing is "
        "tested. Widen the range in [uncertain]."
    )


def old_counts(days: float | None) -> str:
    age = "There are no counts" if days is None else f"The latest count is {number(days)} days old"
    return f"{age}, so this rests on the model alone since then. Add newer counts."


def out_of_reach(days: float) -> str:
    return (
        f"Even with this advice, the chance of exceeding the limit in the next {days:g} days is above the accepted "
        "risk. Plan for more beds, or for measures that do not depend on rewards."
    )


def held_back(days: float) -> str:
    return (
        f"With this advice, the chance of exceeding the limit in the next {days:g} days is above the accepted risk, "
        "and stronger rewards would lower it. For those, raise policy.caution."
    )


def not_confirmed(date: Date) -> str:
    return f"The advice of {date} is not confirmed as paid. If it was paid, run this again with --paid."


def weeks_skipped(date: Date) -> str:
    return f"The last advice was of {date}. What was paid since its period ended counts only if paid.csv has it."


def tuned_now(key: str, limit: float, caution: float) -> str:
    return (
        f"The planner was tuned first, and is not tested here. `epigames run` tests it. For advice at once, set {key} "
        f"= {limit:g} and policy.caution = {caution:g}."
    )


def unused_parameters(keys: Sequence[str]) -> str:
    return f"No flow's rate uses {listing(keys)}, so setting that changes nothing."


def flow_twice(source: str, target: str) -> str:
    return f'The flow from "{source}" to "{target}" is there twice, and so goes twice as fast. Remove one.'


def flow_too_fast(source: str, target: str, rate: float) -> str:
    return (
        f'The flow from "{source}" to "{target}" has a rate of {rate:g} a day, so it takes hours. For a mean of '
        f'{rate:g} days, write rate = "1 / {rate:g}".'
    )


def infection_rate(source: str, rate: float) -> str:
    return (
        f'The infection of "{source}" has rate = {rate:g}. That is a susceptibility against the other infections\', '
        "and no transmission rate: disease.r0 sets that. Leave it out, or scale the others too."
    )


def unused_action(action: str) -> str:
    return f'No flow has by = "{action}", so that action changes nothing.'


def no_response(action: str) -> str:
    return (
        f'The action "{action}" has a reward, but its `most` is 1: the reward is paid and moves nobody. Give `most` '
        "and `half_reward`."
    )


def no_pace(action: str) -> str:
    return f'The action "{action}" has a reward, but its rate is 0. A reward only multiplies that rate.'


def news_unheeded() -> str:
    return "behaviour.news_days has no effect without behaviour.loss."


def equal_sizes() -> str:
    return "There are settings for several groups and no sizes, so the groups are taken to be equally large."


def counts_agree() -> str:
    return "The counts agree with the model and its ranges"


def counts_agree_detail(met: bool, count: int) -> str:
    verdict = "None of the last eight weeks was a surprise" if met else "See the warning"
    return f"{verdict}, of {count} periods."
