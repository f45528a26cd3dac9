"""Makes a `Model` from a plant that the Lyapunov mechanism steers."""

from functools import partial
from typing import Protocol

from epigames.control.lyapunov.plant import AnalysedPlant, EstimatedPlant, P, S, SteeredPlant, StressedPlant
from epigames.control.lyapunov.reviews import FixedDesign
from epigames.control.lyapunov.run import run
from epigames.control.lyapunov.stability import analyser
from epigames.models.interface import Model
from epigames.schema.spec import Spec
from epigames.simulation.batch import Batcher


class WholePlant(SteeredPlant[S, P], StressedPlant[S, P], EstimatedPlant[S, P], AnalysedPlant[S, P], Protocol[S, P]):
    """A plant that serves every command."""


def planner_model(spec: type[Spec], plant: type[WholePlant[S, P]], batcher: Batcher | None = None) -> Model:
    """The model whose scenarios have this spec, and whose phases are this plant."""
    return Model(
        spec=spec,
        summary=plant.summary,
        run=partial(run, plant_of=plant),
        analyser=analyser(plant),
        brief=partial(run, plant_of=plant, brief=True),
        plant=plant,
        batcher=batcher,
        fix_design=partial(FixedDesign, plant),
    )
