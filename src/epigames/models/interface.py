"""All that the rest of the package knows of a model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from epigames.control.lyapunov.plant import EstimatedPlant
from epigames.schema.spec import Spec
from epigames.simulation.analysis import Analyser
from epigames.simulation.batch import Batcher
from epigames.simulation.summary import Run, Summary


@dataclass(frozen=True)
class Model:
    spec: type[Spec]
    summary: type[Summary]
    run: Callable[[Any], Run[Spec, Summary]]  # takes its own kind of spec
    analyser: Analyser | None = None
    brief: Callable[[Any], Run[Spec, Summary]] | None = None  # `run`, without what only a report needs
    plant: Callable[[Any], EstimatedPlant[Any, Any]] | None = None  # of a spec, for `advise`
    batcher: Batcher | None = None
    # From a spec and the summary of its run: a `run` for other specs, that keeps that design.
    fix_design: Callable[[Any, Any], Callable[[Any], Run[Spec, Summary]]] | None = None
