"""Scenario keys of the models with a planner."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, model_validator

from epigames.behaviour.keys import Behaviour
from epigames.models.finite import FiniteSpec
from epigames.schema.fields import (
    UNIQUE_NAMES,
    BadValue,
    Label,
    Name,
    NonNegative,
    NonNegativeOrAuto,
    Number,
    Positive,
    PositiveOrAuto,
    Rates,
    Section,
    Seed,
    Share,
    at_most,
)

MAX_STRATEGIES = 64
PER_PERSON = "per person per day"


class Strategy(Section):
    name: Name
    transmission: NonNegative | None = None
    r0: NonNegative | None = None  # if everyone followed this strategy
    cost: Number

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        if (self.transmission is None) == (self.r0 is None):
            raise BadValue("transmission", "a strategy takes either transmission or r0. Give one of the two.")
        return self

    def rate(self, per_r0: float) -> float:
        return (self.r0 or 0.0) * per_r0 if self.transmission is None else self.transmission


def _is_a_limit(share: float) -> float:
    if not 0 < share < 1:
        raise BadValue("", 'must lie strictly between 0 and 1. Write a share like 0.01, or a percentage like "1%".')
    return share


Strategies: TypeAlias = Annotated[tuple[Strategy, ...], at_most(MAX_STRATEGIES, "strategies"), UNIQUE_NAMES]
Limit: TypeAlias = Annotated[Share, AfterValidator(_is_a_limit)]


class PolicyKeys(Section):
    budget: NonNegative
    weight: Positive | None = None
    peak_limit: Any = None  # each model narrows this
    gain: PositiveOrAuto | None = None
    damping: NonNegativeOrAuto | None = None
    penalty: Positive | None = None
    rewards: Literal["signed", "subsidy-only"] = "signed"

    @model_validator(mode="after")
    def _weight_or_limit(self) -> Self:
        if self.weight is None and self.peak_limit is None:
            raise BadValue("peak_limit", 'a policy needs peak_limit or weight. Add one, such as peak_limit = "3%".')
        if self.weight is not None and self.peak_limit is not None:
            raise BadValue("weight", "peak_limit is given too, and it decides the weight. Keep one of the two.")
        return self

    @property
    def fixed_gain(self) -> float | None:
        """None when it is to be tuned."""
        return self._fixed(self.gain, papers=1.0)

    @property
    def fixed_damping(self) -> float | None:
        return self._fixed(self.damping, papers=0.0)

    def _fixed(self, value: float | str | None, papers: float) -> float | None:
        if value is None:
            return None if self.weight is None else papers
        return None if isinstance(value, str) else value


class Disease(Rates):
    recovery_rate: Positive
    birth_rate: NonNegative = 0.0
    disease_death_rate: NonNegative = 0.0

    @property
    def exit_rate(self) -> float:
        """σ: all ways out of being infected."""
        return self.recovery_rate + self.birth_rate + self.disease_death_rate


class Operation(Section):
    """How the policy is run in practice. Only `stress` and `advise` heed it."""

    review_days: Positive | None = None
    data_delay: NonNegative = 0.0
    data_noise: NonNegative = 0.0
    reported_fraction: Positive = 1.0
    reward_cap: Positive | None = None
    seed: Seed = 0

    @property
    def is_periodic(self) -> bool:
        return self.model_dump(exclude_defaults=True).keys() - {"seed"} != set()


class PlannerSpec(FiniteSpec):
    currency: Label = ""
    behaviour: Behaviour
    policy: PolicyKeys | None = None
    operation: Operation | None = None

    @property
    def per_r0(self) -> float:
        """The transmission that gives an R0 of 1."""
        raise NotImplementedError

    @property
    def spend_unit(self) -> str:
        return PER_PERSON

    def carried(self) -> dict[str, Any]:
        """An R0 describes the conditions in which it was given: closing schools later must lower it."""
        data = super().carried()
        holders = (data, *data.get("groups", ()))
        if by_r0 := [each for holder in holders for each in holder.get("strategies", ()) if "r0" in each]:
            per_r0 = self.per_r0
            for strategy in by_r0:
                strategy["transmission"] = strategy.pop("r0") * per_r0
        return data

    def pinned(self, keys: Iterable[str]) -> dict[str, Any]:
        if not any(key.startswith(("disease", "contacts")) and "waning" not in key for key in keys):
            return {}
        written = self.to_dict()
        return {key: value for key, value in self.carried().items() if value != written[key]}


def check_share_count(key: str, shares: Sequence[float], strategies: Sequence[Strategy]) -> None:
    if len(shares) != len(strategies):
        raise BadValue(
            key, f"{len(shares)} given for {len(strategies)} strategies. Give one share for each, in the same order."
        )
