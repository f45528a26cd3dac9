"""The disease and the strategies, as the models with a planner spell them."""

import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from epigames.arrays import Array
from epigames.behaviour.planned import PlannedBehaviour
from epigames.control.frontier import Frontier
from epigames.control.keys import PlannerSpec
from epigames.reasons import Reason
from epigames.schema.fields import (
    UNIQUE_NAMES,
    BadValue,
    Name,
    NonNegative,
    Number,
    Positive,
    Rates,
    Section,
    Share,
    at_most,
    given,
)

MAX_STRATEGIES = 64


class Strategy(Section):
    """Something that a person can do each day, with its cost and the transmission that it leaves."""

    name: Name
    transmission: NonNegative | None = None
    r0: NonNegative | None = None  # if everyone followed this strategy
    reduction: Share | None = None  # of the disease's own R0
    cost: Number
    reward: NonNegative | None = None  # paid where there is no policy

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if sum(value is not None for value in (self.transmission, self.r0, self.reduction)) != 1:
            raise BadValue("transmission", "a strategy takes either transmission, r0 or reduction. Give one of them.")
        return self

    def rate(self, per_r0: float, unreduced: float = 0.0) -> float:
        """The transmission β. `per_r0` is the β that gives an R0 of 1, and `unreduced` the β with no measures."""
        if self.reduction is not None:
            return unreduced * (1 - self.reduction)
        return given(self.r0) * per_r0 if self.transmission is None else self.transmission


Strategies: TypeAlias = Annotated[tuple[Strategy, ...], at_most(MAX_STRATEGIES, "strategies"), UNIQUE_NAMES]


def frontier_of(strategies: Sequence[Strategy], per_r0: float, unreduced: float = 0.0) -> Frontier:
    """The cost frontier of these strategies. `Strategy.rate` explains the other arguments."""
    transmission = np.array([each.rate(per_r0, unreduced) for each in strategies], dtype=float)
    cost = np.array([each.cost for each in strategies], dtype=float)
    return Frontier(tuple(each.name for each in strategies), transmission, cost - cost.min())


def fixed_rewards(strategies: Sequence[Strategy]) -> Array:
    """The reward that each strategy names, or 0."""
    return np.array([each.reward or 0.0 for each in strategies])


def reward_and_r0_warnings(strategies: Sequence[Strategy], has_policy: bool, has_r0: bool) -> list[str]:
    """Warnings of fixed rewards that a policy replaces, and of a disease's R0 that no strategy reduces."""
    found: list[str] = []
    if has_policy and any(each.reward for each in strategies):
        found.append(Reason("fixed_rewards_ignored"))
    if has_r0 and all(each.reduction is None for each in strategies):
        found.append(Reason("r0_ignored"))
    return found


class Disease(Rates):
    """The keys of `[disease]` that `sirs` and `groups` share."""

    recovery_rate: Positive
    birth_rate: NonNegative = 0.0
    disease_death_rate: NonNegative = 0.0
    r0: NonNegative | None = None  # with no measures
    transmission: NonNegative | None = None  # in place of r0

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if self.r0 is not None and self.transmission is not None:
            raise BadValue("r0", "disease.transmission is given too. Keep one of the two.")
        return self

    @property
    def has_r0(self) -> bool:
        return self.r0 is not None or self.transmission is not None

    def unreduced(self, per_r0: float) -> float:
        """The transmission with no measures."""
        return given(self.r0) * per_r0 if self.transmission is None else self.transmission

    @property
    def exit_rate(self) -> float:
        """σ: the rate of leaving the infected, by all ways together."""
        return self.recovery_rate + self.birth_rate + self.disease_death_rate


class StrategySpec(PlannerSpec):
    """What the scenarios of `sirs` and `groups` share."""

    disease: Disease
    behaviour: PlannedBehaviour

    @property
    def per_r0(self) -> float:
        """The transmission that gives an R0 of 1."""
        raise NotImplementedError

    def carried(self) -> dict[str, Any]:
        """The keys that the next phase inherits, with each R0 turned into a transmission.

        An R0 describes the conditions in which it was given: closing schools later must lower it.
        """
        data = super().carried()
        with_r0 = [table for table in (data["disease"], *_strategy_tables(data)) if "r0" in table]
        if with_r0:
            per_r0 = self.per_r0
            for table in with_r0:
                table["transmission"] = table.pop("r0") * per_r0
        return data

    def in_effect(self) -> dict[str, Any]:
        data = self.carried()
        if self.policy:
            data["policy"] |= {"gain": self.policy.fixed_gain, "damping": self.policy.fixed_damping}
        for strategy in _strategy_tables(data):
            strategy["reward"] = 0.0 if self.policy else strategy.get("reward", 0.0)
        return data

    def pinned(self, keys: Iterable[str]) -> dict[str, Any]:
        """The tables to write with transmissions in place of R0s, if varying these keys would move `per_r0`."""
        moves_per_r0 = any(
            key.startswith(("disease", "contacts")) and not re.search("waning|r0|transmission", key) for key in keys
        )
        if not moves_per_r0:
            return {}
        written = self.to_dict()
        return {key: value for key, value in self.carried().items() if value != written[key]}


def _strategy_tables(data: dict[str, Any]) -> list[dict[str, Any]]:
    """The table of every strategy in a scenario's keys: the common ones, and each group's own."""
    holders = (data, *data.get("groups", ()))
    return [strategy for holder in holders for strategy in holder.get("strategies", ())]


def check_share_count(key: str, shares: Sequence[float], strategies: Sequence[Strategy]) -> None:
    if len(shares) != len(strategies):
        raise BadValue(
            key, f"{len(shares)} given for {len(strategies)} strategies. Give one share for each, in the same order."
        )


def check_reductions(key: str, strategies: Sequence[Strategy], has_r0: bool) -> None:
    """Refuse a strategy that reduces an R0 which is not given."""
    for index, strategy in enumerate(strategies):
        if strategy.reduction is not None and not has_r0:
            raise BadValue(f"{key}.{index}.reduction", "disease.r0 is missing. Add the R0 that it reduces.")
