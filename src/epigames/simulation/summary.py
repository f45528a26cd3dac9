"""A run of any model: its daily columns, and the numbers that `summary.json` holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Generic, TypeAlias

from pydantic import BaseModel, ConfigDict, WrapValidator
from typing_extensions import TypeVar

from epigames.arrays import Array
from epigames.reasons import Reason
from epigames.schema.spec import FORMAT, SpecT

Level: TypeAlias = float | tuple[float, ...]  # a share of people: of everyone, or of each group
L = TypeVar("L", bound=Level, default=Level, covariant=True)
# A string, or a `Reason`, which pydantic would otherwise turn into a plain string.
Text: TypeAlias = Annotated[str, WrapValidator(lambda text, check: text if isinstance(text, Reason) else check(text))]
Columns: TypeAlias = Mapping[str, Array]


class Record(BaseModel):
    """A part of a summary. It cannot be changed, and all its numbers are finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Outcome(Record, Generic[L]):
    """What the simulated run did. The spend and the settling day are None without a planner."""

    peak_infected: L
    peak_day: L
    final_infected: L
    overall_peak: float | None = None  # among everyone, where `peak_infected` is by group
    peak_under_policy: L | None = None  # where the policy begins after day 0: the peak from then on
    infections_per_person: float | None  # None for a user's model that does not count them
    mean_spend: float | None = None
    mean_spend_under_policy: float | None = None  # where the policy begins after day 0: from then on
    peak_spend: float | None = None
    lowest_spend: float | None = None
    settling_day: int | None = None
    extinction_day: float | None = None  # in a finite population


class Baseline(Record):
    """The outcome of the same scenario under another policy, or none, for comparison."""

    name: str
    outcome: Outcome


class Heading(Record):
    """How every command's `summary.json` begins."""

    format: int = FORMAT
    command: str
    model: str
    title: str
    warnings: tuple[Text, ...]


class Summary(Heading):
    """The `summary.json` of `run`. A model may add to it."""

    command: str = "run"
    outcome: Outcome
    baselines: tuple[Baseline, ...] = ()


SummaryT = TypeVar("SummaryT", bound=Summary, covariant=True)


@dataclass(frozen=True)
class Run(Generic[SpecT, SummaryT]):
    """Everything that a run found. It is saved whole, and a report needs nothing else."""

    spec: SpecT
    summary: SummaryT
    series: Columns  # a row a day
    baselines: Columns = field(default_factory=dict)  # `infected:BASELINE`, on the same days
