"""The numbers that sum up a planner's design."""

from typing import Any, Generic, Self

from epigames.reasons import Reason
from epigames.simulation.summary import L, Level, Record, Summary, Text


class Target(Record):
    """Where the policy takes the epidemic. Each model adds its own numbers."""

    shares: tuple[Any, ...]
    infected: Level
    r0: float


class Policy(Record, Generic[L]):
    """The policy that was designed: its aims, its settings, and what it pays in the long run."""

    budget: float
    peak_limit: L | None
    weight: float
    gain: float
    damping: float
    penalty: float
    rewards: str
    mechanism: str  # "gradient", "simplified", or "transmission-only" where the Lyapunov function is undefined
    long_run_rewards: tuple[Any, ...]  # at q = 0, shaped like the target's shares
    long_run_spend: tuple[float | None, float | None]  # lowest and highest; None for no bound
    spend_limit: float | None = None
    move_every: float | None = None  # where the target moves: the days between its chances to


class Assumption(Record):
    """One thing that a guarantee assumes, and whether the scenario meets it."""

    statement: Text
    met: bool
    detail: Text

    @classmethod
    def of(cls, name: str, met: object, **values: Any) -> Self:
        """The assumption whose sentences are those of the reasons `name` and `name_detail`."""
        return cls(statement=Reason(name), met=bool(met), detail=Reason(f"{name}_detail", met=bool(met), **values))


class Guarantee(Record, Generic[L]):
    """A bound on prevalence, or None if there is none, with what it rests on."""

    peak_infected: L | None
    basis: Text
    assumptions: tuple[Assumption, ...]


class Move(Record):
    """One step of a moving target: from `day`, the target is that of this budget."""

    day: float
    budget: float
    transmission: float
    bound: float  # on prevalence, until the next move


class Stage(Record):
    """The policy in force from `day` until the next change."""

    day: float
    target: Target
    policy: Policy
    guarantee: Guarantee
    moves: tuple[Move, ...] = ()  # the way to the target, where it is taken in steps


class WeightCurve(Record):
    """The guarantee that other weights would give, from the state in which the first policy starts."""

    weight: tuple[float, ...]
    peak_infected: tuple[Level | None, ...]


class PlannerSummary(Summary):
    """The summary of a run with a planner.

    `target` and `policy` are those of the last stage. `guarantee` covers the whole run.
    """

    target: Target | None = None
    policy: Policy | None = None
    guarantee: Guarantee | None = None
    stages: tuple[Stage, ...] = ()
    guarantee_by_weight: WeightCurve | None = None
