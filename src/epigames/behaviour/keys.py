"""The `[behaviour]` table of a scenario."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from pydantic import field_validator, model_validator

from epigames.behaviour import protocols as rules
from epigames.behaviour.own import KINDS, Protocol
from epigames.behaviour.protocols import Rule, Shares
from epigames.schema.fields import BadValue, NonNegative, Positive, Section, given
from epigames.wording import THEOREMS, quoted, suggest

_BUILT_IN = {
    "smith": rules.PAIRWISE,
    "bnn": rules.EXCESS,
    "replicator": rules.REPLICATOR,
    "logit": rules.LOGIT,
    "best-response": rules.BEST_RESPONSE,
}
_OWN = {"pairwise": rules.PAIRWISE, "excess-payoff": rules.EXCESS, "general": rules.GENERAL}
_COVERED_BY_THEOREMS = ("smith", "bnn", "logit", "best-response")

_SMALL_GAIN = 0.05  # at which a user's φ is sampled for its slope
_GENERAL_RESPONSIVENESS = 0.1  # a guess, as a general rule has no φ to sample

BEHAVIOUR_COLUMNS = ("behaviour.sensitivity", "behaviour.max_rate", "behaviour.noise")  # may differ within a batch


class Behaviour(Section):
    """How people switch between strategies: a protocol and its rates."""

    NAMES: ClassVar[tuple[str, ...]] = tuple(_BUILT_IN)

    protocol: Any  # one of NAMES, or a Protocol
    sensitivity: Positive | None = None
    max_rate: Positive | None = None
    noise: Positive | None = None
    exploration: NonNegative = 0.0

    @field_validator("protocol")
    @classmethod
    def _is_known(cls, value: Any) -> Any:
        if isinstance(value, dict) and value.keys() == {"python", "kind"} and value["kind"] in KINDS:
            return Protocol(value["kind"], str(value["python"]), {})
        if callable(value):
            raise BadValue("", "a function needs its kind. Wrap it in Protocol.pairwise, .excess_payoff or .general.")
        if not isinstance(value, Protocol) and value not in cls.NAMES:
            raise BadValue("", f"not a protocol of this model. {suggest(str(value), cls.NAMES)}")
        return value

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.protocol in _BUILT_IN and self.sensitivity is None:
            raise BadValue("sensitivity", "it is required. Add how fast people switch, such as 0.1.")
        if self.protocol == "logit" and self.noise is None:
            raise BadValue("noise", '"logit" needs it. Add how much people differ in their costs, like 0.01.')
        return self

    @property
    def own(self) -> Protocol | None:
        """The user's own protocol, or None for a built-in one."""
        return self.protocol if isinstance(self.protocol, Protocol) else None

    @property
    def fits_lanes(self) -> bool:
        """Whether runs can go side by side.

        A user's function takes one number at a time, and best response is too often stiff.
        """
        return self.protocol in ("smith", "bnn", "replicator", "logit")

    @property
    def is_sampled(self) -> bool:
        """Whether a guarantee would rest on samples of the user's own φ."""
        return bool(self.own)

    @property
    def rule(self) -> Rule:
        """This behaviour, as compiled code takes it."""
        if self.own:
            return Rule(
                _OWN[self.own.kind],
                sensitivity=1.0,
                max_rate=math.inf,
                noise=1.0,
                exploration=self.exploration,
                logs=False,
                own=self.own._address,
            )
        if self.protocol not in _BUILT_IN:  # a model's own addition to NAMES, whose switching it handles itself
            return rules.FROZEN
        return Rule(
            _BUILT_IN[self.protocol],
            sensitivity=given(self.sensitivity),
            max_rate=given(self.max_rate, math.inf),
            noise=rules.TIE_WIDTH if self.protocol == "best-response" else given(self.noise, 1.0),
            exploration=self.exploration,
            logs=self.protocol == "replicator" and not self.exploration,
            own=0,
        )

    @property
    def uncovered(self) -> str | None:
        """Why a planner's guarantee does not cover this behaviour, if it does not."""
        if self.own and self.own._flaw:
            return f'{THEOREMS} do not cover "{self.protocol}": {self.own._flaw}'
        if not self.own and self.protocol not in _COVERED_BY_THEOREMS:
            return f'{THEOREMS} do not cover the "{self.protocol}" protocol'
        if self.exploration:
            return f"{THEOREMS} do not cover random switching (behaviour.exploration)"
        return None

    @property
    def responsiveness(self) -> float:
        """Roughly, the rate of switching for each unit of a small gain."""
        if not self.own:
            return self.sensitivity or 0.0
        if self.own.kind == "general":
            return _GENERAL_RESPONSIVENESS
        return self.own._sample(_SMALL_GAIN) / _SMALL_GAIN

    def fastest_rate(self, gain: float) -> float:
        """The rate of switching under the user's own φ at this gain. Without such a φ, a guess of once a day."""
        return self.own._sample(gain) if self.own and self.own.kind != "general" else 1.0

    def check(self, shares: Shares) -> None:
        """Raise now, with the cause, if the user's own function is faulty."""
        if self.own and self.own.kind == "general":
            self.own._check(shares.values)
        elif self.own:
            _ = self.own._flaw  # which samples φ

    def warnings(self, names: Sequence[str], shares: Shares) -> list[str]:
        """What to tell the user about this behaviour, given the strategies' names and starting shares."""
        self.check(shares)
        found = []
        absent = [name for name, log in zip(names, shares.logs, strict=True) if log < rules.LOG_ZERO / 2]
        if self.rule.logs and absent:
            found.append(
                f"Under the replicator people only copy each other, so nobody will ever adopt {quoted(absent, 'or')}, "
                "with a starting share of zero. Give every strategy a small starting share, or set "
                "behaviour.exploration."
            )
        is_idle = {
            "sensitivity": self.sensitivity and self.own,
            "max_rate": self.max_rate and (self.own or self.protocol in ("logit", "best-response")),
            "noise": self.noise and self.protocol != "logit",
            "exploration": self.exploration and self.protocol == "instant",
        }
        found += [f'behaviour.{key} has no effect under "{self.protocol}".' for key, idle in is_idle.items() if idle]
        return found
