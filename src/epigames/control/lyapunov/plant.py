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
    parameters: P  # with the last target
    stage: Stage
    warnings: list[str]
    bound: Callable[[float], Level | None]  # what another weight would guarantee
    hindrance: Callable[[bool], str | None]  # as in `Tuned`
    course: Course[S, P] | None = None

    def steering(self) -> Steering[S, P]:
        return Steering(self.parameters, self.course, *self.stage.moves[:1])


class RestPoint(NamedTuple, Generic[P]):
    """The closed loop at its target, in the solver's terms with shares as plain values."""

    system: System
    parameters: P
    state: Array
    sums: list[slice]  # parts of the state whose sum never changes
    idle: list[int]  # components that never change, or that nothing depends on
    infected: Callable[[Array], float]  # among everyone


class Plant(Protocol[S, P]):
    def start(self) -> S: ...

    def paying(self, rewards: Array | float | None = None, frozen: bool = False) -> P:
        """These rewards, every population's end to end, or else the scenario's own. If `frozen`, nobody switches."""

    def simulate(self, P: P, state: S, span: tuple[float, float], days: Array) -> tuple[Trajectory, S]: ...

    def outcome(self, trajectory: Trajectory) -> Outcome:
        """Without the spend and the settling day."""


class Designer(Protocol[S, P]):
    def design(self, state: S, day: float, policy: PolicyKeys | None = None, quick: bool = False) -> Design[S, P]:
        """Of the scenario's policy, unless another is given. `quick` takes the first settings that meet the limit."""


class DesigningPlant(Plant[S, P], Designer[S, P], Protocol[S, P]):
    """It can try a design."""


class Feedback(Protocol[S, P]):  # type: ignore[misc]
    """The mechanism, for a controller that moves it in steps."""

    def slopes(self, P: P, state: S) -> Array:
        """∂𝒮/∂B, for each population."""

    def rewards(self, P: P, q: Array) -> Array: ...


class ScoredPlant(Plant[S, P], Protocol[S, P]):
    summary: ClassVar[type[PlannerSummary]]

    def warnings(self, state: S, day: float) -> list[str]: ...

    def restarted(self, state: S) -> S:
        """With q = 0."""

    def misses(self, trajectory: Trajectory, target: Target) -> Array: ...


class SteeredPlant(ScoredPlant[S, P], Designer[S, P], Protocol[S, P]):
    """For `run`."""

    def imposed(self, state: S, target: Target | None) -> Mapping[str, S]:
        """For each baseline in which shares are imposed, the state with those shares."""


class StressedPlant(ScoredPlant[S, P], Feedback[S, P], Protocol[S, P]):
    """For `stress`."""

    def steering(self, stage: Stage) -> Steering[S, P]:
        """The mechanism of a stage that was designed for this plant."""

    def with_true_rates(self, P: P) -> P:
        """Another plant's mechanism, steering this one."""

    def reported(self, state: S, fraction: float, noise: Callable[[int], Array]) -> S:
        """The state as data shows it. `noise(n)` gives the logs of n random factors."""


class EstimatedPlant(Plant[S, P], Designer[S, P], Feedback[S, P], Protocol[S, P]):
    """For `advise`."""

    def rescaled(self, before: S, after: S, ratio: float, elapsed: float, infections: float) -> S:
        """`after`, had the `infections` since `before` been `ratio` times as many."""

    def mixes(self, state: S) -> list[tuple[list[str], Array]]:
        """Each population's strategies, as its columns name them, with their shares."""

    def with_mixes(self, state: S, mixes: Sequence[Sequence[float] | Array]) -> S: ...


class AnalysedPlant(Designer[S, P], Protocol[S, P]):
    """For `analyse`."""

    def start(self) -> S: ...

    def rest(self, design: Design[S, P]) -> RestPoint[P]: ...
