"""The numbers that sum up the analysis of a network."""

from epigames.simulation.analysis import AnalysisSummary
from epigames.simulation.summary import Record


class Nash(Record):
    """The Nash equilibrium, and the tests that it passes."""

    shares: tuple[tuple[float, ...], ...]  # by degree and level of caution
    link_infected: float  # the chance that a contact is infected
    infected: float
    r0: float
    gap: float  # what people would gain by their best replies: 0, but for round-off
    mixed: bool  # whether some degree is split between levels
    submodular: bool
    evolutionarily_stable: bool


class Iteration(Record):
    """What one of the paper's own methods did."""

    name: str
    status: str  # "converged", "cycle" or "stalled"
    shares: tuple[tuple[float, ...], ...]  # where it ended
    gap: float
    link_infected: tuple[float, ...]  # at each step
    cycle: tuple[float, ...] = ()  # the link infections that it goes round, lowest first


class Complacency(Record):
    """The costs of caution, and the under-reporting, at which everyone takes the least caution."""

    critical_cost: float  # enough at any prevalence: Theorem 5
    critical_cost_as_told: float  # enough at the level reported when nobody is cautious
    critical_fraction: float | None  # reporting less than this is enough; None when any report is
    exact_fraction: float | None  # the same threshold, exactly, for the levels on offer


class Broadcasts(Record):
    """Whether the game is submodular when people are told the prevalence after so many days: Theorem 6."""

    intervals: tuple[float, ...]
    submodular: tuple[bool, ...]


class SmallNetwork(Record):
    """The network of classes that has the same epidemic, among the classes with the most links."""

    classes: tuple[str, ...]
    people: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]  # [i][j]: how strongly class j infects class i


class NetworkAnalysis(AnalysisSummary):
    """The `summary.json` of `analyse` for a network."""

    nash: Nash
    r0_least_cautious: float
    r0_most_cautious: float
    complacency: Complacency
    equivalent_network: SmallNetwork
    method: Iteration | None = None
    broadcasts: Broadcasts | None = None
