"""The numbers that sum up a run of any model, as `summary.json` holds them."""

from typing import TypeAlias

from pydantic import BaseModel, ConfigDict

from epigames.schema.spec import FORMAT

Level: TypeAlias = float | tuple[float, ...]  # a share of people: of everyone, or of each group


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Outcome(Record):
    """What the simulated run did. The spend and the settling day are None without a planner."""

    peak_infected: Level
    peak_day: Level
    final_infected: Level
    overall_peak: float | None = None  # among everyone, where `peak_infected` is by group
    peak_under_policy: Level | None = None  # where the policy begins after day 0: the peak from then on
    infections_per_person: float | None  # None for a user's model that does not count them
    mean_spend: float | None = None
    peak_spend: float | None = None
    lowest_spend: float | None = None
    settling_day: int | None = None
    extinction_day: float | None = None  # in a finite population


class Baseline(Record):
    name: str
    outcome: Outcome


class Heading(Record):
    """How every command's `summary.json` begins."""

    format: int = FORMAT
    command: str
    model: str
    title: str
    warnings: tuple[str, ...]


class Summary(Heading):
    command: str = "run"
    outcome: Outcome
    baselines: tuple[Baseline, ...] = ()
