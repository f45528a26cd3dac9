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

# The usual options, which a scenario without any of its own gets
PAYING_DAYS = 56
EAGERNESS = 0.5  # a strategy's reward exceeds its cost by this share of the premium that moves people fastest
HALF_REWARDS = 1.5  # an action's reward is raised by so many times its `half_reward`
CLOSED_DAYS = 21
OPEN_WHEN_CLOSED = 0.1  # the share of contacts at school that go on

_DAILY_REWARD = re.compile(r"strategies\.(?P<strategy>.+)\.reward")


class Measure(NamedTuple):
    """An option, as its worlds are given it. It is in force from the day `begin` to the day `end`."""

    option: Option
    spec: OutbreakSpec  # with the option's keys among its changes
    rewards: list[tuple[float, Array]]  # each from its day on
    begin: float
    end: float


def every_option(worlds: Worlds) -> list[Option]:
    """The scenario's options or else the usual ones, with one for each combination of the values that they vary."""
    options = worlds.spec.options or _usual_options(worlds)
    count = sum(_variant_count(option) for option in options)
    if count > MOST_OPTIONS:
        raise InputError(f"options: they make {count:,}, past the limit of {MOST_OPTIONS}. Vary fewer values.")
    return [variant for option in options for variant in option.variants()]


def _variant_count(option: Option) -> int:
    return math.prod(len(values) for values in (option.vary or {}).values())


def _usual_options(worlds: Worlds) -> list[Option]:
    """The options for a scenario that has none. They skip validation, as their names are reasons yet to be worded."""
    spec = worlds.spec
    options = [_paying(spec, rewards) for rewards in ladders(worlds, EAGERNESS)]
    for action in spec.actions or ():
        if action.half_reward:
            raised = np.max(action.reward) + HALF_REWARDS * np.max(action.half_reward)
            reward = float(round_sums(np.array(raised)))
            name = Reason("option_action", offer=f"{spec.currency}{reward:g}", action=action.name)
            options.append(Option.model_construct(name=name, set={f"actions.{action.name}.reward": reward}))
    if "school" in (spec.settings or ()):
        name = Reason("option_schools", weeks=CLOSED_DAYS // 7)
        options.append(
            Option.model_construct(name=name, set={"settings.school.open": OPEN_WHEN_CLOSED}, days=CLOSED_DAYS)
        )
    if spec.is_tested:
        options.append(Option.model_construct(name=Reason("option_planner"), policy=True))
    return options


def _paying(spec: OutbreakSpec, rewards: Array) -> Option:
    """The option of paying each strategy the most that any group gets for it in `rewards`."""
    names = [strategy.name for strategy in spec.strategies]
    highest = rewards.reshape(-1, len(names)).max(axis=0).tolist()
    paid = {name: reward for name, reward in zip(names, highest, strict=True) if reward}
    offers = [f"{name} {spec.currency}{reward:g}" for name, reward in paid.items()]
    return Option.model_construct(
        name=Reason("option_pay", offers=offers, weeks=PAYING_DAYS // 7),
        set={f"strategies.{name}.reward": reward for name, reward in paid.items()},
        days=PAYING_DAYS,
    )


def _in_force(spec: OutbreakSpec, day: float, key: str) -> Any:
    """The key's value on that day, or None. A checked scenario holds a duration as its rate."""
    *_, phase = (phase for phase in spec.phases() if phase.begin <= day)
    keys = phase.spec.carried()
    value = value_at(keys, key)
    if value is not None or not key.endswith("_days"):
        return value
    rate = value_at(keys, key.removesuffix("_days") + "_rate")
    return 1 / rate if rate else None


def _changed(spec: OutbreakSpec, values: dict[str, Any], begin: float, end: float) -> OutbreakSpec:
    """The scenario with these values from `begin` to `end`. They hold over its own changes on the way."""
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
    """The scenario's own rewards, with those `offered` by strategy in their place from `begin` to `end`."""
    spec = worlds.spec
    own = worlds.pool.payments_before(math.inf)
    names = [strategy.name for strategy in spec.strategies] * len(spec.names)
    found = []
    for day in sorted({begin, end} | {day for day, _ in own if day > begin}):
        *_, by_world = (paid for since, paid in own if since <= day)
        rewards = by_world[0]  # the same in every world
        if day < end:
            rewards = np.array([offered.get(name, reward) for name, reward in zip(names, rewards, strict=True)], float)
        found.append((day, rewards[None]))
    return found


def measure(worlds: Worlds, option: Option, today: int) -> Measure:
    """Check the option, and work out what its worlds are given from today on."""
    spec = worlds.spec
    begin = today + option.after_days
    end = min(begin + (option.days or math.inf), spec.days)
    with located("one of the usual options" if isinstance(option.name, Reason) else f'the option "{option.name}"'):
        if begin >= spec.days:
            raise InputError(f"after_days = {option.after_days:g}: the comparison has ended by then. Raise --weeks.")
        if option.policy and not spec.is_tested:
            raise InputError("the planner has no limit to keep. Add --bed-limit N, or [policy].")
        values = option.set or {}
        if any(key.startswith("policy") for key in values):
            raise InputError("an option cannot alter the policy. Use policy = true to follow the planner.")
        _changed(spec, values, begin, spec.days)  # only to check them all
        offered = {}
        others = {}
        for key, value in values.items():
            if daily_reward := _DAILY_REWARD.fullmatch(key):
                offered[daily_reward["strategy"]] = value
            else:
                others[key] = value
        if unknown := offered.keys() - {strategy.name for strategy in spec.strategies}:
            raise InputError(f"strategies.{unknown.pop()}.reward: give the strategy by its name.")
        if offered and option.policy:
            raise InputError("with policy = true, the planner sets the daily rewards. Take them out of set.")
        return Measure(option, _changed(spec, others, begin, end), _rewards(worlds, offered, begin, end), begin, end)
