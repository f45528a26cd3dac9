"""The keys of a `sirs` scenario."""

from typing import Literal, Self

from pydantic import StrictBool, model_validator

from epigames.control.frontier import Frontier
from epigames.control.keys import Limit, PolicyKeys
from epigames.control.lyapunov.logit import frontier_under
from epigames.models.keys import Disease, Strategies, StrategySpec, check_reductions, check_share_count, frontier_of
from epigames.schema.fields import BadValue, Mix, NonNegative, Section, Share


class SirsDisease(Disease):
    """The `[disease]` table, in which immunity can wane."""

    waning_rate: NonNegative = 0.0


class SirsPolicy(PolicyKeys):
    """The `[policy]` table."""

    peak_limit: Limit | None = None
    lyapunov: Literal["plain", "scaled"] = "plain"
    simplified: StrictBool | None = None
    moving_target: StrictBool | None = None

    @property
    def moves(self) -> bool | None:
        return self.moving_target


class Start(Section):
    """The `[start]` table. A level that is absent is the endemic one of the starting shares."""

    shares: Mix
    infected: Share | None = None
    recovered: Share | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.infected == 0:
            raise BadValue("infected", "with nobody infected there is no epidemic. Use a small share, like 1e-6.")
        total = (self.infected or 0) + (self.recovered or 0)
        if total > 1 + 1e-12:
            raise BadValue("recovered", f"with start.infected this makes {total:.6g} of everyone. Keep the sum to 1.")
        return self


class SirsSpec(StrategySpec):
    """A whole `sirs` scenario."""

    disease: SirsDisease
    strategies: Strategies
    policy: SirsPolicy | None = None
    start: Start

    @model_validator(mode="after")
    def _a_share_for_each(self) -> Self:
        check_share_count("start.shares", self.start.shares, self.strategies)
        check_reductions("strategies", self.strategies, self.disease.has_r0)
        self.behaviour.check_names("behaviour", self.layout())
        return self

    @property
    def per_r0(self) -> float:
        """The transmission that gives an R0 of 1."""
        return self.disease.exit_rate

    @property
    def frontier(self) -> Frontier:
        """The strategies' cost frontier, for people who choose as `[behaviour]` says."""
        plain = frontier_of(self.strategies, self.per_r0, self.disease.unreduced(self.per_r0))
        return frontier_under(self.behaviour, plain)

    def layout(self) -> list[str]:
        return [strategy.name for strategy in self.strategies]

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        return {family: {"strategy": self.layout()} for family in ("share", "reward")}
