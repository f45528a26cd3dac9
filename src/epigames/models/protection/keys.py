"""The keys of a `protection` scenario."""

from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

from pydantic import model_validator

from epigames.behaviour.keys import Behaviour
from epigames.schema.fields import BadValue, NonNegative, Number, Positive, Rates, Section, Share, or_table
from epigames.simulation.finite import FiniteSpec

CLASSES = ("susceptible", "infected", "recovered")
ROUND_OFF = 1e-12


class ByChoice(Section):
    """A rate that depends on whether the infected person protects others."""

    unprotected: NonNegative
    protected: NonNegative


if TYPE_CHECKING:
    Rate: TypeAlias = float | ByChoice
else:
    Rate = or_table(NonNegative, ByChoice)


class Costs(Section):
    """What being infected costs a day, by whether one protects others."""

    unprotected: Number
    protected: Number


class Disease(Rates):
    """`[disease]`: an SIS epidemic, or an SIRI one in which the recovered can be infected again."""

    recovery_rate: Positive
    waning_rate: NonNegative = 0.0
    transmission: Rate
    reinfection: Rate | None = None  # with it the model is SIRI, and without it SIS

    @model_validator(mode="after")
    def _waning_needs_immunity(self) -> Self:
        if self.waning_rate and self.reinfection is None:
            raise BadValue("waning_rate", "without reinfection nobody is ever immune (SIS). Add disease.reinfection.")
        return self


class Protection(Section):
    """`[protection]`: what protecting oneself does and costs, and what an infection costs."""

    residual_risk: Share
    cost: NonNegative
    loss: NonNegative
    infected_cost: Costs


class ByClass(Section):
    """A share for each health class."""

    susceptible: Share = 0.5
    infected: Share = 0.5
    recovered: Share = 0.5


if TYPE_CHECKING:
    Unprotected: TypeAlias = float | ByClass
else:
    Unprotected = or_table(Share, ByClass)


class Start(Section):
    """`[start]`: the shares of people on day 0."""

    infected: Share
    recovered: Share = 0.0
    unprotected: Unprotected = 0.5

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (total := self.infected + self.recovered) > 1 + ROUND_OFF:
            raise BadValue("recovered", f"with start.infected this makes {total:.6g} of everyone. Keep the sum to 1.")
        return self

    @property
    def shares(self) -> list[float]:
        """The unprotected share of each of the three classes."""
        given = self.unprotected
        return [getattr(given, name) if isinstance(given, ByClass) else given for name in CLASSES]


class ProtectionBehaviour(Behaviour):
    """`[behaviour]`, with one more protocol: under "instant", everyone takes the best strategy at once."""

    NAMES: ClassVar[tuple[str, ...]] = (*Behaviour.NAMES, "instant")


class ProtectionSpec(FiniteSpec):
    """A whole `protection` scenario, checked."""

    disease: Disease
    protection: Protection | None = None
    behaviour: ProtectionBehaviour | None = None
    start: Start

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.protection and not self.behaviour:
            raise BadValue("behaviour", "it is required with [protection]. Add a protocol and a sensitivity.")
        if self.start.recovered and not self.siri:
            raise BadValue(
                "start.recovered", "without reinfection nobody is ever immune (SIS). Add disease.reinfection."
            )
        return self

    @property
    def siri(self) -> bool:
        """Whether there is a recovered class. Without one, the epidemic is SIS."""
        return self.disease.reinfection is not None

    @property
    def protocol(self) -> Any:
        """The revision protocol, or None when nobody can protect themselves."""
        return self.behaviour.protocol if self.behaviour and self.protection else None

    def layout(self) -> list[str]:
        """The health classes that this epidemic has."""
        return [name for name in CLASSES if self.siri or name != "recovered"]

    def dimensions(self) -> dict[str, dict[str, list[str]]]:
        return {"share": {"class": self.layout(), "strategy": ["unprotected"]}, "advantage": {"class": self.layout()}}
