"""What the charts of a run show, for each model."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import epigames as eg
from epigames.explorer.figures import TONES, Chart, Line
from epigames.explorer.sections import Keys, group_names, per_person

MOST_LINES = len(TONES)


def charts(result: eg.Result) -> list[Chart]:
    keys, frame = result.scenario.to_dict(), result.to_pandas()
    draw = {"sirs": _sirs, "groups": _groups, "protection": _protection, "network": _network}[keys["model"]]
    found = list(draw(result, keys, frame))
    if result.stages:
        budget = _steps(result, "budget", [stage.policy.budget for stage in result.stages], "limit")
        spend = [Line("spend", frame["day"], frame["spend"]), *budget]
        caption = "The budget binds in the long run, and not on the way."
        found.insert(2, Chart("spend", "Spend against budget", _money(keys), spend, caption, percent=False))
    return [chart for chart in found if chart.lines]


def _steps(result: eg.Result, label: str, values: Sequence[Any], role: str, tone: int = 0) -> list[Line]:
    """A level that each stage sets. Empty when every value is None."""
    if all(value is None for value in values):
        return []
    edges = np.repeat([*(stage.day for stage in result.stages), result.scenario.days], 2)[1:-1]
    return [Line(label, edges, np.repeat(np.array(values, dtype=float), 2), role, tone)]


def _bounds(result: eg.Result) -> list[Any]:
    """Each stage's guarantee, or nothing unless there is one for the whole run."""
    whole = result.stages and result.guarantee.peak_infected is not None
    return [stage.guarantee.peak_infected for stage in result.stages] if whole else []


def _family(frame: pd.DataFrame, prefix: str) -> list[str]:
    return [name.removeprefix(prefix) for name in frame if isinstance(name, str) and name.startswith(prefix)]


def _highest(frame: pd.DataFrame, prefix: str, names: list[str]) -> tuple[list[str], str]:
    """The columns that a chart has room for, in their own order, and a caption if some are left out."""
    if len(names) <= MOST_LINES:
        return names, ""
    kept = sorted(names, key=lambda name: -frame[prefix + name].mean())[:MOST_LINES]
    return [name for name in names if name in kept], f"The highest {MOST_LINES} of {len(names)}; the CSV has all. "


def _lines(frame: pd.DataFrame, prefix: str, names: list[str]) -> list[Line]:
    present = [(tone, name) for tone, name in enumerate(names) if prefix + name in frame]
    return [Line(name, frame["day"], frame[prefix + name], tone=tone) for tone, name in present]


def _money(keys: Keys) -> str:
    return per_person(keys).removesuffix(", summed over groups")  # too long for an axis


def _infected(frame: pd.DataFrame) -> Line:
    return Line("infected", frame["day"], frame["infected"])


def _sirs(result: eg.Result, keys: Keys, frame: pd.DataFrame) -> Iterator[Chart]:
    stages, names = result.stages, _family(frame, "share:")
    lines = [
        _infected(frame),
        *_steps(result, "target", [stage.target.infected for stage in stages], "target"),
        *_steps(result, "guarantee", _bounds(result), "guarantee"),
        *_steps(result, "limit", [stage.policy.peak_limit for stage in stages], "limit"),
    ]
    yield Chart("prevalence", "Prevalence", "Infected", lines)
    shown, caption = _highest(frame, "share:", names)
    lines = _lines(frame, "share:", shown)
    for tone, name in enumerate(shown):
        lines += _steps(result, name, [stage.target.shares[names.index(name)] or None for stage in stages], "aim", tone)
    aims = "Dotted lines mark the target shares." if stages else ""
    yield Chart("shares", "What people do", "Share of people", lines, caption + aims)
    if stages:
        yield Chart("rewards", "Rewards to pay", _money(keys), _lines(frame, "reward:", shown), caption, False)


def _groups(result: eg.Result, keys: Keys, frame: pd.DataFrame) -> Iterator[Chart]:
    names, bounds = group_names(keys), _bounds(result)
    shown, caption = _highest(frame, "infected:", names)
    lines = _lines(frame, "infected:", shown)
    for tone, name in enumerate(shown):
        lines += _steps(result, name, [bound[names.index(name)] for bound in bounds], "bound", tone)
    caption += "Dashed lines mark each group's guarantee." if bounds else ""
    yield Chart("prevalence", "Prevalence in each group", "Infected", lines, caption)

    measures = []
    for name, group in zip(names, keys.get("groups", [{}] * len(names)), strict=True):
        menu = group.get("strategies") or keys["strategies"]
        cheapest = min(menu, key=lambda strategy: strategy["cost"])
        measures += [f"{name}:{strategy['name']}" for strategy in menu if strategy is not cheapest]
    shown, caption = _highest(frame, "share:", measures)
    rest = "The rest of each group follows its cheapest strategy."
    yield Chart("shares", "What people do", "Share of the group", _lines(frame, "share:", shown), caption + rest)
    if result.stages:
        yield Chart("rewards", "Rewards to pay", _money(keys), _lines(frame, "reward:", shown), caption, False)
    yield Chart("everyone", "Prevalence among everyone", "Infected", [_infected(frame)])


def _protection(result: eg.Result, keys: Keys, frame: pd.DataFrame) -> Iterator[Chart]:
    yield Chart("prevalence", "Prevalence", "Infected", [_infected(frame)])
    classes = [name.removesuffix(":unprotected") for name in _family(frame, "share:")]
    lines = [
        Line(name, frame["day"], 1 - frame[f"share:{name}:unprotected"], tone=tone) for tone, name in enumerate(classes)
    ]
    yield Chart("shares", "Who protects themselves", "Share of the class", lines)
    lines, caption = _lines(frame, "advantage:", classes), "Below zero, protecting is the better choice."
    yield Chart("advantage", "What going unprotected pays", "Gain over protecting", lines, caption, False)


def _network(result: eg.Result, keys: Keys, frame: pd.DataFrame) -> Iterator[Chart]:
    contacts = Line("infected among contacts", frame["day"], frame["link_infected"], tone=1)
    yield Chart("prevalence", "Prevalence", "Infected", [_infected(frame), contacts])
    yield Chart("caution", "Average caution", "Of full caution", [Line("caution", frame["day"], frame["caution"])])
    names = _family(frame, "share:")
    caption = f"The first {MOST_LINES} of {len(names)} classes; the CSV has all." if len(names) > MOST_LINES else ""
    lines = [
        line._replace(label=f"degree {line.label.replace(':', ': ')}")
        for line in _lines(frame, "share:", names[:MOST_LINES])
    ]
    yield Chart("shares", "What people do", "Share of the degree", lines, f"By level of caution. {caption}")
