"""All that the rest of the package knows of a model."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from epigames.arrays import Array
from epigames.models.analysis import Analyser
from epigames.models.story import Story
from epigames.models.summary import Heading, Summary
from epigames.schema.spec import Spec, SpecT

Columns: TypeAlias = Mapping[str, Array]
SummaryT = TypeVar("SummaryT", bound=Summary, covariant=True)


@dataclass(frozen=True)
class Run(Generic[SpecT, SummaryT]):
    """Everything that a run found. It is saved whole, and a report needs nothing else."""

    spec: SpecT
    summary: SummaryT
    series: Columns  # a row a day
    baselines: Columns = field(default_factory=dict)  # `infected:BASELINE`, on the same days


class Batch(NamedTuple):
    done: NDArray[np.bool_]  # the others must be run one at a time
    columns: Columns
    curves: Mapping[int, Array]  # prevalence at the times asked for, for the runs asked for


@dataclass(frozen=True)
class Batcher:
    """A faster way through many runs, for the kinds of scenario that allow it."""

    quick: tuple[str, ...]  # keys that can be given as columns, with no spec for each value
    allows: Callable[[str, Array], Any]  # which values of a quick key are valid
    prepare: Callable[[Any], tuple[Any, Array] | None]  # a spec as a form and a row, if it is of such a kind
    run: Callable[
        [Any, Array, Columns, Array, Array], Batch
    ]  # a form, its rows, quick keys, curves wanted, their times


@dataclass(frozen=True)
class Adviser:
    summary: type[Heading]
    advise: Callable[[Any, datetime.date | None], Heading]  # of a spec, and today's date
    tell: Callable[[Any, Any], Story]


@dataclass(frozen=True)
class Model:
    spec: type[Spec]
    summary: type[Summary]
    run: Callable[[Any], Run[Spec, Summary]]  # takes its own kind of spec
    tell: Callable[[Run[Any, Any]], Story]
    analyser: Analyser | None = None
    sources: Callable[[Any], Sequence[str]] = lambda spec: ()  # the papers that a spec rests on
    brief: Callable[[Any], Run[Spec, Summary]] | None = None  # `run`, without what only a report needs
    adviser: Adviser | None = None
    batcher: Batcher | None = None
    # From a spec and the summary of its run: a `run` for other specs, that keeps that design.
    hold: Callable[[Any, Any], Callable[[Any], Run[Spec, Summary]]] | None = None
