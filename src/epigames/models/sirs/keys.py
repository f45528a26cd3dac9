"""The keys of a `sirs` scenario."""

from typing import Literal, Self

from pydantic import model_validator

from epigames.behaviour.keys import Behaviour
from epigames.models.planner.keys import PlannerSpec, PolicyKeys, Strategies, check_share_count
from epigames.schema.fields import BadValue, Mix, NonNegative, Positive, Rates, Section, Share


class Disease(Rates):
    recovery_rate: Positive
    waning_rate: NonNegative = 0.0
    birth_rate: NonNegative = 0.0
    disease_death_rate: NonNegative = 0.0


class SirsPolicy(PolicyKeys):
    lyapunov: Literal["plain", "scaled"] = "plain"


class Start(Section):
    shares: Mix
    infected: Share | None = None
    recovered: Share | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.infected == 0:
            raise BadValue("infected", "with nobody infected there is no epidemic. Use a small share, like 1e-6.")
        if (total := (self.infected or 0) + (self.recovered or 0)) > 1 + 1e-12:
            raise BadValue("recovered", f"with start.infected this makes {total:.6g} of everyone. Keep the sum to 1.")
        return self


class SirsSpec(PlannerSpec):
    disease: Disease
    strategies: Strategies
    behaviour: Behaviour
    policy: SirsPolicy | None = None
    start: Start

    @model_validator(mode="after")
    def _a_share_for_each(self) -> Self:
        check_share_count("start.shares", self.start.shares, self.strategies)
        return self

    def layout(self) -> list[str]:
        return [strategy.name for strategy in self.strategies]

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        return {family: {"strategy": self.layout()} for family in ("share", "reward")}
