"""Warnings about a forecast and the counts that it rests on."""

from collections.abc import Sequence
from datetime import date as Date

from epigames.wording import first_few, listing, number


def synthetic(kind: str) -> str:
    return (
        f"These counts are synthetic, and describe no real place. Give your own with --set data.{kind}=FILE and "
        "--population N. In a scenario file, remove synthetic = true."
    )


def low_day(date: Date) -> str:
    return (
        f"The last days look incomplete: the count of {date} is far below that of a week before. If reports are still "
        "coming in, this forecast is too low. Set data.incomplete_days to leave those days out."
    )


def low_week(date: Date, count: float, expected: float) -> str:
    return (
        f"The last week looks incomplete: the one that ends on {date} has {number(count)}, where about "
        f"{number(expected, digits=2)} were expected. If reports are still coming in, this forecast is too low. Set "
        "data.incomplete_days = 7 to leave it out."
    )


def high_week(date: Date, count: float, expected: float) -> str:
    return (
        f"The week that ends on {date} has {number(count)}, where about {number(expected, digits=2)} were expected. If "
        "that is an error or a backlog of reports, this forecast is too high."
    )


def odd_weeks(kind: str, weeks: Sequence[str], several: bool, is_week: bool) -> str:
    if not is_week:
        when = "on"
    elif several:
        when = "of the weeks to"
    else:
        when = "of the week to"
    return (
        f"The {kind} {when} {first_few(weeks)} are far from those around them, and were left out. Is that a backlog, "
        "a gap in reporting or an error? If the counts are right, set data.keep_odd_weeks = true."
    )


def backlog_spread(kind: str, weeks: Sequence[str]) -> str:
    return (
        f"The {kind} of the weeks to {first_few(weeks)} look like late reports and their backlog, and were spread "
        "evenly over those weeks. If the counts are right, set data.keep_odd_weeks = true."
    )


def odd_end(kind: str, date: Date, count: float, usual: float, more: int | None, is_low: bool) -> str:
    looks = "incomplete" if is_low else "like a backlog or an error"
    left_out = "That count and the next were" if more else "That count was"
    error = "high" if is_low else "low"
    return (
        f"The last week looks {looks}: up to {date} there are {count:,.6g} {kind}, after {number(usual)} before. "
        f"{left_out} left out, so this rests on the earlier ones. If it is right, this is far too {error}: set "
        "data.keep_odd_weeks = true."
    )


def reports_stopped(kind: str, date: Date, usual: float, more: int | None) -> str:
    and_stay = ", and stay there" if more else ""
    return (
        f"Has reporting stopped? The {kind} fall from {number(usual)} to 0 on {date}{and_stay}. The last week looks "
        "incomplete, so the zeros were left out, and this rests on the counts before them. If they are right, set "
        "data.keep_odd_weeks = true."
    )


def unlikely_stay(days: float) -> str:
    return (
        f"The census and the admissions imply a stay of {number(days, digits=2)} days, so they can hardly be of the "
        "same patients. The scenario's own stay is used. Check both series, and their units."
    )


def parts_apart(factor: int, kind: str, population: int) -> str:
    return (
        f"Do not rely on this forecast: for the very next week, the model and the trend are over {factor} times apart. "
        f"Check that these are new {kind} among {population:,} people, and the ranges in [uncertain]."
    )


def ranges_too_narrow(population: int, ends: Sequence[str] | None) -> str:
    ranges = f"the ranges of {listing(ends)}" if ends else "the ranges in [uncertain]"
    return (
        "The scenario's ranges cannot hold these counts, so the epidemic model has lost them. A forecast then leans "
        f"on the trend. Check that they are from {population:,} people, and widen {ranges}."
    )


def region_refused(region: str, why: str) -> str:
    return f'"{region}" has no forecast: {why}'


def series_left_out(kind: str, why: str) -> str:
    return f"data.{kind} is left out: {why}"


def regions_doubted(regions: Sequence[str], several: bool) -> str:
    whose = "each one's" if several else "its"
    return f"There are warnings about {first_few(regions)}. With --out, they are in {whose} own report."


def regions_uneven(count: int, last: Date, usual: Date) -> str:
    return (
        f"Only {count} of the regions have a count for {last}, and the forecasts of the others skip to the same weeks. "
        f"If their counts are still to come, add --today {usual}."
    )


def region_is_total(region: str) -> str:
    return (
        f'"{region}" has as many people as the others together. If it is their total, it is ranked and counted beside '
        "its own parts."
    )


def limit_unused() -> str:
    return "A share of visits says nothing of beds, so the limit is not used."


def few_weeks(count: int) -> str:
    return f"Recent weeks with counts: only {count}. So this rests mostly on the scenario's ranges."


def stale(days: float) -> str:
    return f"The last count is {days:g} days older than the forecast, which makes it less certain. Add newer counts."


def far_ahead(weeks: int) -> str:
    return f"The method was scored up to {weeks} weeks ahead only. Use --backtest to score the later weeks."


def no_ranges() -> str:
    return (
        "There is no [uncertain] and no disease.drift, so the model can hardly learn from the counts, and the "
        "intervals are too narrow. The example flu shows both."
    )


def few_forecasts(count: int) -> str:
    return f"Weeks from which a forecast could be scored: only {count}. Chance can move these scores far."


def weeks_refused(count: int, why: str) -> str:
    return f"No forecast could be made from {count} of the weeks. For the last of them, {why}"


def short_holdout(weeks: int | None) -> str:
    scored = "none" if weeks is None else f"the last {weeks}"
    return f"The series is too short to hold out 4 weeks, so it is scored on {scored}."


def draws_handed_over(keys: Sequence[str]) -> str:
    return (
        f"The fitted scenario has this fit's draws of {listing(keys)} in [uncertain]. `forecast` and `advise` read the "
        "same counts again, which narrows them further than the data warrants. Keep some disease.drift."
    )
