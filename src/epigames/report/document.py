"""A result as plain words, tables and chart data. The terminal, the page and the explorer each give it a form."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, NamedTuple, Self, TypeAlias, TypeVar, cast

from numpy.typing import ArrayLike

from epigames.schema.spec import Spec
from epigames.simulation.summary import Outcome
from epigames.wording import number, percent

T = TypeVar("T")

# What a line stands for, which sets its style. "unstable" serves for any dashed line, and "aim" for any dotted one.
Role: TypeAlias = Literal[
    "series", "baseline", "aim", "target", "guarantee", "limit", "point", "ring", "dots", "bar", "unstable", "curve"
]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
TONES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555", "#B8A900")
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY, OLIVE = range(len(TONES))  # a line's `tone`
INK = "#222222"
COLOURS = {"target": INK, "guarantee": "#5CC2A6", "limit": "#B34700"}


@dataclass(frozen=True)
class Line:
    """One item of a chart: a line, a band, bars or points, according to its `role` and `top`."""

    label: str  # empty to stay out of the legend
    x: ArrayLike
    y: ArrayLike
    role: Role = "series"
    tone: int = 0  # lines about the same thing share a tone
    top: ArrayLike | None = None  # makes it a band, from y up to here
    notes: Sequence[str] = ()  # for each point, where a pointer can hover

    @property
    def colour(self) -> str:
        return COLOURS.get(self.role, TONES[self.tone % len(TONES)])


@dataclass(frozen=True)
class Heat:
    """A heat map, which a chart shows in place of lines."""

    values: ArrayLike  # a row for each label, from the bottom up
    labels: Sequence[str]
    unit: str
    span: tuple[float, float] | None = None  # of the x axis; without it, columns are the chart's categories


@dataclass(frozen=True)
class Graph:
    """A small network, which a chart shows in place of lines."""

    labels: Sequence[str]
    sizes: ArrayLike  # of the nodes, summing to at most 1
    weights: ArrayLike  # [i, j] is the arrow from i to j


@dataclass(frozen=True)
class Chart:
    """What a chart shows, for Matplotlib or plotly.js to draw."""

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
    """A table whose cells are already text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest hold numbers
    links: Sequence[str] = ()  # for each row, the file that its first cell leads to

    @classmethod
    def of_columns(cls, columns: Mapping[str, Sequence[str]], links: Sequence[str] = ()) -> Self:
        """A table from each column's heading and cells."""
        rows = list(zip(*columns.values(), strict=True))
        return cls(list(columns), rows, links=links)


Block: TypeAlias = str | Table | Chart


@dataclass(frozen=True)
class Part:
    """A section of a document. A block that is a string is a paragraph."""

    title: str
    blocks: Sequence[Block]
    detail: bool = False  # for the report only, not the terminal
    on_sheet: bool = False  # printed with a document's lead


@dataclass(frozen=True)
class Fact:
    """A headline figure."""

    label: str
    value: str
    note: str = ""
    key: str = ""  # in summary.json
    detail: bool = False  # for the explorer only
    failed: bool = False  # a promise or a limit that does not hold


@dataclass(frozen=True)
class Document:
    """All that is shown of one result."""

    title: str
    facts: Sequence[Fact]
    parts: Sequence[Part]
    sources: Sequence[str]
    lead: Sequence[str] = ()  # the answer, before any figure. A document that has one prints on one sheet
    caveat: str = ""  # under the headline figures

    @property
    def headline(self) -> list[Fact]:
        return [fact for fact in self.facts if not fact.detail]

    @property
    def charts(self) -> list[Chart]:
        return [block for part in self.parts for block in part.blocks if isinstance(block, Chart)]


def share_chart(spec: Spec, name: str, title: str, y_label: str, lines: Sequence[Line], caption: str = "") -> Chart:
    """A chart of shares of people, over the scenario's days or dates."""
    return Chart(name, title, y_label, lines, caption, percent=True, start_date=spec.start_date)


def when(spec: Spec, day: float) -> str:
    """A day in words, with its date if the scenario has dates."""
    date = f" ({spec.start_date + datetime.timedelta(days=round(day))})" if spec.start_date else ""
    return f"day {day:,.0f}{date}"


def course_facts(spec: Spec, outcome: Outcome) -> list[Fact]:
    """The peak, the final level and the infections of a run that has one prevalence, and so no groups."""
    peak = cast(float, outcome.peak_infected)
    peak_day = cast(float, outcome.peak_day)
    final = cast(float, outcome.final_infected)
    infections = "–" if outcome.infections_per_person is None else number(outcome.infections_per_person)
    return [
        Fact("Peak in this run", percent(peak), f"on {when(spec, peak_day)}", "outcome.peak_infected"),
        Fact("At the end", percent(final), f"infected on {when(spec, spec.days)}", "outcome.final_infected"),
        Fact("Infections", infections, "per person", "outcome.infections_per_person", detail=True),
    ]


def short(label: str, most: int = 40) -> str:
    """The label, cut to at most `most` characters."""
    return label if len(label) <= most else label[: most - 1] + "…"


def level_line(label: str, begin: float, end: float, level: float, role: Role, tone: int = BLUE) -> Line:
    """A horizontal line."""
    return Line(label, [begin, end], [level, level], role, tone)


class Fan(NamedTuple, Generic[T]):
    """Names for the five quantiles in which a summary gives a spread: 5%, 25%, 50%, 75% and 95%."""

    lowest: T
    low: T
    median: T
    high: T
    highest: T


def fan(x: ArrayLike, quantiles: Sequence[ArrayLike], of: str) -> list[Line]:
    """The two bands and the median of a fan chart, from the five quantiles of a `Fan`."""
    spread = Fan(*quantiles)
    return [
        Line(f"90% of {of}", x, spread.lowest, top=spread.highest, tone=SKY),
        Line(f"half of {of}", x, spread.low, top=spread.high),
        Line("median", x, spread.median),
    ]
