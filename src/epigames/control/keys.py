"""Scenario keys of the models with a planner."""

import math
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, model_validator

from epigames.behaviour.keys import Behaviour
from epigames.control.predictive import limits
from epigames.schema import fields as kinds
from epigames.schema.fields import BadValue, Label, Name, NonNegative, Positive, Section, Seed, Share
from epigames.schema.spec import Phase
from epigames.simulation.finite import FiniteSpec

PER_PERSON = "per person per day"


def _is_a_limit(share: float) -> float:
    if not 0 < share < 1:
        raise BadValue("", 'must lie strictly between 0 and 1. Write a share like 0.01, or a percentage like "1%".')
    return share


Limit: TypeAlias = Annotated[Share, AfterValidator(_is_a_limit)]


class PolicyKeys(Section):
    """`[policy]` for the Lyapunov mechanism."""

    budget: NonNegative
    weight: Positive | None = None
    peak_limit: Any = None  # each model narrows this
    gain: kinds.PositiveOrAuto | None = None
    damping: kinds.NonNegativeOrAuto | None = None
    penalty: Positive | None = None
    rewards: Literal["signed", "subsidy-only"] = "signed"
    spend_limit: Positive | None = None

    @model_validator(mode="after")
    def _weight_or_limit(self) -> Self:
        if self.weight is None and self.peak_limit is None:
            raise BadValue("peak_limit", 'a policy needs peak_limit or weight. Add one, such as peak_limit = "3%".')
        if self.weight is not None and self.peak_limit is not None:
            raise BadValue("weight", "peak_limit is given too, and it decides the weight. Keep one of the two.")
        if self.spend_limit and self.spend_limit < self.budget:
            raise BadValue("spend_limit", "it is below the budget, which is spent in the long run. Raise it.")
        return self

    @property
    def is_tuned(self) -> bool:
        return self.fixed_gain is None or self.fixed_damping is None

    @property
    def moves(self) -> bool | None:
        """Whether the target moves in stages. None leaves that to the tuning."""
        return False

    @property
    def fixed_gain(self) -> float | None:
        """The gain that is given or implied, or None when it is to be tuned."""
        return self._fixed(self.gain, papers=1.0)

    @property
    def fixed_damping(self) -> float | None:
        return self._fixed(self.damping, papers=0.0)

    def _fixed(self, value: float | str | None, papers: float) -> float | None:
        """A setting that is left out has the `papers`' value beside a weight, and is tuned beside a peak limit."""
        if value is None:
            return None if self.weight is None else papers
        return None if isinstance(value, str) else value


class PredictivePolicy(Section):
    """`[policy]` for the predictive planner."""

    bed_limit: Positive | None = None
    peak_limit: Limit | None = None
    limits: dict[Name, Positive] | None = None  # people, by compartment
    budget: NonNegative | None = None
    risk: Share = 0.05
    caution: kinds.NumberOrAuto = "auto"
    worlds: kinds.Count | None = None
    hold_days: NonNegative | None = None  # for at least so long after it is offered, a reward is not lowered

    @classmethod
    def normalise(cls, table: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in table.items() if (key, value) != ("limits", {})}

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        given = [key for key in ("bed_limit", "peak_limit", "budget") if getattr(self, key) is not None]
        if len(given) > 1 or not (given or self.limits):
            raise BadValue(given[-1] if given else "bed_limit", "give one of bed_limit, peak_limit and budget.")
        if self.limits and self.budget is not None:
            raise BadValue("budget", "it finds a limit, and policy.limits gives some. Keep one of the two.")
        if not 0.001 <= self.risk <= 0.5:
            raise BadValue("risk", 'a test by simulation can tell risks from "0.1%" to "50%". Choose within those.')
        if self.caution != "auto" and abs(float(self.caution)) > 100:
            raise BadValue("caution", "it must lie from -100 to 100. Use what `run` found.")
        if (self.hold_days or 0) > 365:
            raise BadValue("hold_days", "it must lie from 0 to 365. Try 14 or 28.")
        if not 20 <= (self.worlds or 20) <= 100_000:
            raise BadValue("worlds", "it must lie from 20 to the limit of 100,000. Leave it out for 1,000.")
        return self

    @property
    def limit(self) -> float | None:
        """The first of its limits."""
        return next(iter(limits.of(self).values()), None)

    @property
    def given_caution(self) -> float | None:
        """The caution, or None if it is to be tuned. The planner never aims above the limit, so it is at least 0."""
        return None if isinstance(self.caution, str) else max(self.caution, 0.0)

    @property
    def needs_tuning(self) -> bool:
        return not self.limit or self.given_caution is None


class Operation(Section):
    """How the policy is run in practice. The Lyapunov mechanism heeds it only in `stress` and `advise`."""

    review_days: kinds.Period | None = None
    data_delay: kinds.Delay = 0.0
    data_noise: NonNegative = 0.0
    reported_fraction: Positive = 1.0
    reward_cap: Positive | None = None
    seed: Seed = 0

    @property
    def period(self) -> float:
        return self.review_days or 7.0

    @property
    def is_periodic(self) -> Any:
        """Whether the policy moves only at reviews. It is a column in a batch whose runs differ in their data."""
        stated = self.review_days is not None or self.reward_cap is not None or self.data_delay > 0
        return stated | (self.data_noise > 0) | (self.reported_fraction != 1)


class PlannerSpec(FiniteSpec):
    """The keys that every model with a planner has."""

    currency: Label = ""
    behaviour: Behaviour
    policy: PolicyKeys | None = None
    operation: Operation | None = None

    @property
    def spend_unit(self) -> str:
        return PER_PERSON

    @property
    def behaviours(self) -> list[Behaviour]:
        """How each population behaves."""
        return [self.behaviour]

    def in_effect(self) -> dict[str, Any]:
        """The keys, spelt so that two scenarios that run alike have the same."""
        return self.carried()

    def distinct_phases(self) -> list[Phase[Self]]:
        """The phases, without those begun by a change that changes nothing: it must not restart the mechanism."""
        first, *later = self.phases()
        phases = [first]
        for phase in later:
            if _alike(phases[-1].spec.in_effect(), phase.spec.in_effect()):
                phases[-1] = phases[-1]._replace(end=phase.end)
            else:
                phases.append(phase)
        return phases


def _alike(one: Any, other: Any) -> bool:
    """Whether two nested values are equal, but for rounding."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_alike(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_alike, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
