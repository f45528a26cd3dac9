"""The numbers that sum up a `groups` run. Lists have an entry for each group."""

from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target
from epigames.simulation.summary import Record, Text


class EvenSplit(Record):
    """What the same budget would buy with the same spend on each person."""

    shares: tuple[tuple[float, ...], ...]
    infected: tuple[float, ...]
    mean_infected: float
    r0: float


class GroupsTarget(Target):
    """The best split of the budget, and the levels at which it holds the epidemic."""

    shares: tuple[tuple[float, ...], ...]
    infected: tuple[float, ...]
    mean_infected: float
    spectral_radius: float
    objective: str
    proven_optimal: bool
    optimality: Text  # the proof, or why there is none
    spend: tuple[float, ...]  # per person in the group
    budget_share: tuple[float, ...]
    value_for_money: tuple[float, ...]  # how fast the objective falls with spending here, against the best group
    never_worth_buying: tuple[tuple[str, ...], ...]
    eliminating_budget: float | None  # given only when the budget does eliminate the disease
    even_split: EvenSplit


class GroupsStage(Stage):
    target: GroupsTarget


class GroupsSummary(PlannerSummary):
    target: GroupsTarget | None = None
    stages: tuple[GroupsStage, ...] = ()
