"""The numbers that sum up a `sirs` run."""

from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target


class SirsTarget(Target):
    """The best mix that the budget buys, and the levels at which it holds the epidemic."""

    shares: tuple[float, ...]
    infected: float
    recovered: float | None  # None when immunity never ends: it then depends on the path
    transmission: float
    never_worth_buying: tuple[str, ...]
    eliminating_budget: float | None  # the least that brings R0 to 1, if any does


class SirsStage(Stage):
    target: SirsTarget


class SirsSummary(PlannerSummary):
    target: SirsTarget | None = None
    stages: tuple[SirsStage, ...] = ()
