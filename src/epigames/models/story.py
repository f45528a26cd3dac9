"""What a model has to say about a run, as plain words, tables and chart data. `report` gives it a form."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, cast

from numpy.typing import ArrayLike

from epigames.models.summary import Outcome
from epigames.schema.spec import Spec
from epigames.wording import percent

Role: TypeAlias = Literal[
    "series", "baseline", "aim", "target", "guarantee", "limit", "point", "ring", "dots", "bar", "unstable"
]


@dataclass(frozen=True)
class Line:
    label: str  # empty to stay out of the legend
    x: ArrayLike
    y: ArrayLike
    role: Role = "series"
    tone: int = 0  # lines about the same thing share a tone
    top: ArrayLike | None = None  # makes it a band, from y up to here


@dataclass(frozen=True)
class Heat:
    values: ArrayLike  # a row for each label, from the bottom up
    labels: Sequence[str]
    unit: str
    span: tuple[float, float] | None = None  # of the x axis; without it, columns are the chart's categories


@dataclass(frozen=True)
class Graph:
    labels: Sequence[str]
    sizes: ArrayLike  # of the nodes, summing to at most 1
    weights: ArrayLike  # [i, j] is the arrow from i to j


@dataclass(frozen=True)
class Chart:
    name: str  # what `Result.plot` calls it
    title: str
    y_label: str
    lines: Sequence[Line]
    caption: str = ""
    x_label: str = "Day"
    percent: bool = False  # y is a share of people
    log_x: bool = False
    start_date: datetime.date | None = None  # x counts days from this date
    categories: Sequence[str] = ()  # x counts these
    heat: Heat | None = None
    graph: Graph | None = None
    x_percent: bool = False

    def replace(self, **fields: Any) -> "Chart":
        return replace(self, **fields)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest hold numbers


Block: TypeAlias = str | Table | Chart


@dataclass(frozen=True)
class Part:
    title: str
    blocks: Sequence[Block]
    detail: bool = False  # for the report only, not the terminal


@dataclass(frozen=True)
class Fact:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Story:
    title: str
    facts: Sequence[Fact]
    parts: Sequence[Part]
    sources: Sequence[str]

    @property
    def charts(self) -> list[Chart]:
        return [block for part in self.parts for block in part.blocks if isinstance(block, Chart)]


def when(spec: Spec, day: float) -> str:
    date = f" ({spec.start_date + datetime.timedelta(days=round(day))})" if spec.start_date else ""
    return f"day {day:,.0f}{date}"


def course_facts(spec: Spec, outcome: Outcome) -> list[Fact]:
    """For a run with one prevalence."""
    peak, day, final = (
        cast(float, level) for level in (outcome.peak_infected, outcome.peak_day, outcome.final_infected)
    )
    return [
        Fact("Peak in this run", percent(peak), f"on {when(spec, day)}"),
        Fact("At the end", percent(final), f"infected on {when(spec, spec.days)}"),
    ]
