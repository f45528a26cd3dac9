"""The headline numbers of a run."""

from typing import Any, NamedTuple

import numpy as np

import epigames as eg
from epigames.explorer.digits import number, percent
from epigames.explorer.sections import per_person


class Fact(NamedTuple):
    key: str  # in summary.json
    label: str
    text: str
    note: str
    value: Any  # with all its digits


def facts(result: eg.Result) -> list[Fact]:
    outcome, keys = result.outcome, result.scenario.to_dict()
    worst = " in the worst group" if keys["model"] == "groups" else ""
    day = np.ravel(outcome.peak_day)[np.argmax(outcome.peak_infected)]
    level, last = outcome.peak_infected, outcome.final_infected
    peak = Fact("outcome.peak_infected", "Peak in this run", _highest(level), f"on day {day:,.0f}{worst}", level)
    if not result.stages:
        found = [peak, Fact("outcome.final_infected", "At the end", _highest(last), f"infected{worst}", last)]
        if (count := outcome.infections_per_person) is not None:
            found.append(Fact("outcome.infections_per_person", "Infections", number(count), "per person", count))
        return found
    aim = "mean_infected" if worst else "infected"
    target, spend, settled = getattr(result.target, aim), outcome.mean_spend or 0.0, outcome.settling_day
    unit = per_person(keys)
    if settled is not None:
        settling = f"{settled:,}", "at the target"
    else:
        settling = ("–", f"not settled by day {keys['days']:,}") if target else ("–", "the target is no disease")
    return [
        Fact(f"target.{aim}", "Target level", percent(target), f"{worst and 'of everyone, '}in the long run", target),
        _guarantee(result, worst),
        peak,
        Fact("outcome.mean_spend", "Average spend", number(spend), unit.replace("Per ", "per ", 1), spend),
        Fact("outcome.settling_day", "Days to settle", *settling, settled),
    ]


def _highest(level: Any) -> str:
    return percent(np.max(level))


def _guarantee(result: eg.Result, worst: str) -> Fact:
    key, label, bound = "guarantee.peak_infected", "Guaranteed peak", result.guarantee.peak_infected
    if bound is None:
        return Fact(key, label, "none", "the theorem does not cover this run", None)
    highest, limit, digits = float(np.max(bound)), np.max(result.policy.peak_limit or 1.0), 4
    while highest <= limit < float(number(highest, digits, up=True)) and digits < 12:  # show that it meets the limit
        digits += 1
    return Fact(key, label, percent(highest, digits, up=True), f"in the model{worst and ','}{worst}", bound)
