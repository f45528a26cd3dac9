"""All that the rest of the package knows of a model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from epigames.models.analysis import Analyser
from epigames.models.story import Story
from epigames.models.summary import Summary
from epigames.schema.spec import Spec, SpecT

Columns: TypeAlias = Mapping[str, NDArray[np.float64]]
SummaryT = TypeVar("SummaryT", bound=Summary, covariant=True)


@dataclass(frozen=True)
class Run(Generic[SpecT, SummaryT]):
    """Everything that a run found. It is saved whole, and a report needs nothing else."""

    spec: SpecT
    summary: SummaryT
    series: Columns  # a row a day
    baselines: Columns = field(default_factory=dict)  # `infected:BASELINE`, on the same days


@dataclass(frozen=True)
class Model:
    spec: type[Spec]
    summary: type[Summary]
    run: Callable[[Any], Run[Spec, Summary]]  # takes its own kind of spec
    tell: Callable[[Run[Any, Any]], Story]
    analyser: Analyser | None = None
