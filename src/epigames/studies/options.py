"""Turns an option into what its worlds are given: a scenario with more changes, and the daily rewards."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from epigames.arrays import Array
from epigames.control.predictive.offers import round_sums
from epigames.errors import InputError, located
from epigames.estimation.worlds.sample import Worlds
from epigames.models.outbreak.keys import MOST_OPTIONS, Option, OutbreakChange, OutbreakSpec
from epigames.reasons import Reason
from epigames.schema.dotted import value_at
from epigames.studies.planner.offers import ladders

USUAL_DAYS = 56  # of an option that nobody asked for
CLOSED_DAYS, CLOSED = 21, 0.1
_DAILY_REWARD = re.compile(r"strategies\.(.+)\.reward")


class Measure(NamedTuple):
    option: Option
    spec: OutbreakSpec
    rewards: list[tuple[float, Array]]  # each from its day on
    begin: float
    end: float


def usual_options(worlds: Worlds) -> list[Option]:
    """For a scenario that has none. Their names are still reasons."""
    spec = worlds.spec
    names = [strategy.name for strategy in spec.strategies]
    found = []
    for rewards in ladders(worlds, 0.5):
        offered = dict(zip(names, rewards.reshape(-1, len(names)).max(axis=0).tolist(), strict=True))
        paid = {name: reward for name, reward in offered.items() if reward}
        offers = [f"{name} {spec.currency}{reward:g}" for name, reward in paid.items()]
        keys = {f"strategies.{name}.reward": reward for name, reward in paid.items()}
        name = Reason("option_pay", offers=offers, weeks=USUAL_DAYS // 7)
        found.append(Option.model_construct(name=name, set=keys, days=USUAL_DAYS))
    for action in spec.actions or ():
        if action.half_reward:
            reward = float(round_sums(np.array(np.max(action.reward) + 1.5 * np.max(action.half_reward))))
            name = Reason("option_action", offer=f"{spec.currency}{reward:g}", action=action.name)
            found.append(Option.model_construct(name=name, set={f"actions.{action.name}.reward": reward}))
    if "school" in (spec.settings or ()):
        name = Reason("option_schools", weeks=CLOSED_DAYS // 7)
        found.append(Option.model_construct(name=name, set={"settings.school.open": CLOSED}, days=CLOSED_DAYS))
    if spec.is_tested:
        found.append(Option.model_construct(name=Reason("option_planner"), policy=True))
    return found


def every_option(worlds: Worlds) -> list[Option]:
    options = worlds.spec.options or usual_options(worlds)
    if (count := sum(math.prod(map(len, (each.vary or {}).values())) for each in options)) > MOST_OPTIONS:
        raise InputError(f"options: they make {count:,}, past the limit of {MOST_OPTIONS}. Vary fewer values.")
    return [variant for option in options for variant in option.variants()]


def _in_force(spec: OutbreakSpec, day: float, key: str) -> Any:
    """The key's value on that day, or None. A checked scenario holds a duration as its rate."""
    keys = [phase.spec for phase in spec.phases() if phase.begin <= day][-1].carried()
    if (value := value_at(keys, key)) is not None or not key.endswith("_days"):
        return value
    rate = value_at(keys, key.removesuffix("_days") + "_rate")
    return 1 / rate if rate else None


def _changed(spec: OutbreakSpec, values: dict[str, Any], begin: float, end: float) -> OutbreakSpec:
    """With these values from `begin` to `end`. They hold over the scenario's own changes on the way."""
    days = sorted({begin} | {day for day in map(spec.day_of, spec.changes) if begin < day < end})
    if not values or all(_in_force(spec, day, key) == values[key] for day in days for key in values):
        return spec
    changes = [OutbreakChange(day=day, set=values) for day in days]
    if end < spec.days:
        before = {key: _in_force(spec, end, key) for key in values}
        if unknown := [key for key, value in before.items() if value is None]:
            raise InputError(f"{unknown[0]}: the scenario has no value to go back to. Give it one, or leave out days.")
        changes.append(OutbreakChange(day=end, set=before))
    changed = spec.model_copy(update={"changes": (*spec.changes, *changes)})
    changed.check_whole()
    return changed


def _rewards(worlds: Worlds, offered: dict[str, float], begin: float, end: float) -> list[tuple[float, Array]]:
    """The scenario's own, with those `offered` by strategy in their place from `begin` to `end`."""
    spec = worlds.spec
    own = worlds.pool.payments_before(math.inf)
    names = [strategy.name for strategy in spec.strategies] * len(spec.names)
    found = []
    for day in sorted({begin, end} | {day for day, _ in own if day > begin}):
        rewards = [each for since, each in own if since <= day][-1][0]
        if day < end:
            rewards = np.array([offered.get(name, reward) for name, reward in zip(names, rewards, strict=True)], float)
        found.append((day, rewards[None]))
    return found


def measure(worlds: Worlds, option: Option, today: int) -> Measure:
    spec = worlds.spec
    begin = today + option.after_days
    end = min(begin + (option.days or math.inf), spec.days)
    with located(f'the option "{option.name}"'):
        if begin >= spec.days:
            raise InputError(f"after_days = {option.after_days:g}: the comparison has ended by then. Raise --weeks.")
        if option.policy and not spec.is_tested:
            raise InputError("the planner has no limit to keep. Add --bed-limit N, or [policy].")
        values = option.set or {}
        if any(key.startswith("policy") for key in values):
            raise InputError("an option cannot alter the policy. Use policy = true to follow the planner.")
        _changed(spec, values, begin, spec.days)  # which checks them all
        offered = {found[1]: value for key, value in values.items() if (found := _DAILY_REWARD.fullmatch(key))}
        if unknown := offered.keys() - {strategy.name for strategy in spec.strategies}:
            raise InputError(f"strategies.{unknown.pop()}.reward: give the strategy by its name.")
        if offered and option.policy:
            raise InputError("with policy = true, the planner sets the daily rewards. Take them out of set.")
        others = {key: value for key, value in values.items() if not _DAILY_REWARD.fullmatch(key)}
        return Measure(option, _changed(spec, others, begin, end), _rewards(worlds, offered, begin, end), begin, end)
