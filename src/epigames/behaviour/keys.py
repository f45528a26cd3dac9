"""The `[behaviour]` table of a scenario."""

import math
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator

from epigames.behaviour.protocols import BEST_RESPONSE, BNN, LOG_ZERO, LOGIT, REPLICATOR, SMITH, Rule, Shares
from epigames.schema.fields import BadValue, Positive, Section
from epigames.wording import quoted

_CODES = {"smith": SMITH, "bnn": BNN, "replicator": REPLICATOR, "logit": LOGIT, "best-response": BEST_RESPONSE}


class Behaviour(Section):
    protocol: Literal["smith", "bnn", "replicator", "logit", "best-response"]
    sensitivity: Positive
    max_rate: Positive | None = None
    noise: Positive | None = None

    @model_validator(mode="after")
    def _logit_has_noise(self) -> Self:
        if self.protocol == "logit" and self.noise is None:
            raise BadValue(
                "noise",
                'the "logit" protocol needs it. Add the payoff difference that people barely notice, such as 0.01.',
            )
        return self

    @property
    def rule(self) -> Rule:
        return Rule(_CODES[self.protocol], self.sensitivity, self.max_rate or math.inf, self.noise or 1.0)

    def rule_if(self, moving: bool) -> Rule:
        """The rule, or one under which nobody ever switches."""
        return self.rule if moving else self.rule._replace(sensitivity=0.0)

    def warnings(self, names: Sequence[str], shares: Shares) -> list[str]:
        found = []
        absent = [name for name, log in zip(names, shares.logs, strict=True) if log < LOG_ZERO / 2]
        if self.protocol == "replicator" and absent:
            found.append(
                f"Under the replicator people only copy each other, so nobody will ever adopt {quoted(absent, 'or')}, "
                "with a starting share of zero. Give every strategy a small starting share."
            )
        if self.protocol in ("logit", "best-response") and (self.max_rate or math.inf) < self.sensitivity:
            found.append(
                f'behaviour.max_rate has no effect under "{self.protocol}", where the rate is the sensitivity.'
            )
        if self.protocol != "logit" and self.noise is not None:
            found.append(f'behaviour.noise has no effect under "{self.protocol}"; only "logit" uses it.')
        return found
