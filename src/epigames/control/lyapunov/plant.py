"""What the controller asks of a model. The plant is the people and the disease of one phase.

`S` is a model's state and `P` its parameters. Each user of a plant has an interface with only what it needs.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

from epigames.arrays import Array
from epigames.control.keys import PolicyKeys
from epigames.control.lyapunov.moving import Course, Steering
from epigames.control.lyapunov.summary import PlannerSummary, Stage, Target
from epigames.engine.solve import System
from epigames.simulation.phases import Trajectory
from epigames.simulation.summary import Level, Outcome

S = TypeVar("S")
P = TypeVar("P")


class Design(NamedTuple, Generic[S, P]):
    """The mechanism that was designed for one phase, with what is said about it."""

    parameters: P  # aimed at the last target, if the target moves
    stage: Stage
    warnings: list[str]
    bound: Callable[[float], Level | None]  # what another weight would guarantee
    hindrance: Callable[[bool], str | None]  # given whether the run was poor: what held the search back, if anything
    course: Course[S, P] | None = None  # of a moving target

    def steering(self) -> Steering[S, P]:
        """The mechanism as it is on the phase's first day."""
        return Steering(self.parameters, self.course, self.stage.moves)


class RestPoint(NamedTuple, Generic[P]):
    """The closed loop at its target, in the solver's terms with shares as plain values."""

    system: System
    parameters: P
    state: Array
    sums: list[slice]  # parts of the state whose sum never changes
    idle: list[int]  # components that never change, or that nothing depends on
    infected: Callable[[Array], float]  # the prevalence among everyone in a state


class PopulationMix(NamedTuple):
    """One population's strategies, as its columns name them, and their shares."""

    labels: list[str]
    shares: Array


class Plant(Protocol[S, P]):
    """A plant that can be simulated."""

    def start(self) -> S:
        """The state on day 0."""

    def paying(self, rewards: Array | float | None = None, frozen: bool = False) -> P:
        """Parameters that pay constant rewards: these, every population's end to end, or else the scenario's own.

        If `frozen`, nobody switches.
        """

    def simulate(self, P: P, state: S, span: tuple[float, float], days: Array) -> tuple[Trajectory, S]:
        """The trajectory over a span of time, with a row for each of `days`, and the state at its end."""

    def outcome(self, trajectory: Trajectory) -> Outcome:
        """The outcome of a trajectory, without its spend and its settling day."""


class Designer(Protocol[S, P]):
    """A plant for which a mechanism can be designed."""

    def design(self, state: S, day: float, policy: PolicyKeys | None = None, quick: bool = False) -> Design[S, P]:
        """Design the scenario's policy, or the one given. `quick` takes the first settings that meet the limit."""


class DesigningPlant(Plant[S, P], Designer[S, P], Protocol[S, P]):
    """A plant on which a design can be made and then tried."""


class Feedback(Protocol[S, P]):  # type: ignore[misc]
    """The mechanism, for a controller that moves it in steps."""

    def slopes(self, P: P, state: S) -> Array:
        """∂𝒮/∂B, for each population."""

    def rewards(self, P: P, q: Array) -> Array:
        """The rewards at this q, every population's end to end."""


class ScoredPlant(Plant[S, P], Protocol[S, P]):
    """A plant whose runs can be summed up and held against a target."""

    summary: ClassVar[type[PlannerSummary]]

    def warnings(self, state: S, day: float) -> list[str]:
        """What is doubtful about the phase that begins on this day."""

    def restarted(self, state: S) -> S:
        """The same state with q = 0."""

    def misses(self, trajectory: Trajectory, target: Target) -> Array:
        """The distance of each row from the target, as `settling.miss` measures it."""


class SteeredPlant(ScoredPlant[S, P], Designer[S, P], Protocol[S, P]):
    """What `run` asks of a plant."""

    def imposed(self, state: S, target: Target | None) -> Mapping[str, S]:
        """The state from which each baseline with imposed shares starts, by the baseline's name."""


class StressedPlant(ScoredPlant[S, P], Feedback[S, P], Protocol[S, P]):
    """What `stress` asks of a plant."""

    def steering(self, stage: Stage) -> Steering[S, P]:
        """The mechanism of a stage that was designed for this plant."""

    def with_true_rates(self, P: P) -> P:
        """Parameters in which another plant's mechanism steers this one."""

    def reported(self, state: S, fraction: float, noise: Callable[[int], Array]) -> S:
        """The state as data shows it. `noise(n)` gives the logs of n random factors."""


class EstimatedPlant(Plant[S, P], Designer[S, P], Feedback[S, P], Protocol[S, P]):
    """What `advise` asks of a plant."""

    def rescaled(self, before: S, after: S, ratio: float, elapsed: float, infections: float) -> S:
        """The state `after`, had the `infections` since `before` been `ratio` times as many."""

    def mixes(self, state: S) -> list[PopulationMix]:
        """Each population's strategies and shares."""

    def with_mixes(self, state: S, mixes: Sequence[Sequence[float] | Array]) -> S:
        """The same state with these shares for each population."""


class AnalysedPlant(Designer[S, P], Protocol[S, P]):
    """What `analyse` asks of a plant."""

    def start(self) -> S:
        """The state on day 0."""

    def rest(self, design: Design[S, P]) -> RestPoint[P]:
        """The closed loop of a design at its target."""
