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
    """A model's keys, its way to run, and its optional parts. Each function takes the model's own kind of spec."""

    spec: type[Spec]  # its scenario's keys
    summary: type[Summary]  # its run's `summary.json`
    run: Callable[[Any], Run[Spec, Summary]]
    analyser: Analyser | None = None  # for `analyse`
    brief: Callable[[Any], Run[Spec, Summary]] | None = None  # `run`, without what only a report needs
    plant: Callable[[Any], EstimatedPlant[Any, Any]] | None = None  # for `advise`
    batcher: Batcher | None = None  # lets the runs of a sweep go side by side
    # For `stress`. It takes a spec and the summary of its run, and gives a `run` that keeps that design in other specs.
    fix_design: Callable[[Any, Any], Callable[[Any], Run[Spec, Summary]]] | None = None
