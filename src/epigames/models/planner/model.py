"""Makes a `Model` from what a model with a planner has of its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from epigames.models.interface import Adviser, Batcher, Model
from epigames.models.planner import advice
from epigames.models.planner.analyse import analyser
from epigames.models.planner.keys import PlannerSpec
from epigames.models.planner.operating import held
from epigames.models.planner.run import World, run
from epigames.models.story import Story


def planner_model(
    spec: type[PlannerSpec],
    world: type[World],
    tell: Callable[[Any], Story],
    sources: Callable[[Any], Sequence[str]],
    batcher: Batcher | None = None,
) -> Model:
    return Model(
        spec=spec,
        summary=world.summary,
        run=partial(run, world_of=world),
        tell=tell,
        analyser=analyser(world, sources),
        sources=sources,
        brief=partial(run, world_of=world, brief=True),
        adviser=Adviser(advice.AdviceSummary, partial(advice.advise, world), partial(advice.tell, sources)),
        batcher=batcher,
        hold=partial(held, world),
    )
