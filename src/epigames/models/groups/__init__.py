"""Several populations and a planner: the two-populations paper, for any number of groups."""

from functools import partial

from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.story import tell
from epigames.models.groups.summary import GroupsSummary
from epigames.models.groups.world import GroupsWorld
from epigames.models.interface import Model
from epigames.models.planner.analyse import analyser
from epigames.models.planner.operating import held
from epigames.models.planner.run import run

MODEL = Model(
    spec=GroupsSpec,
    summary=GroupsSummary,
    run=partial(run, world_of=GroupsWorld),
    tell=tell,
    analyser=analyser(GroupsWorld),
    brief=partial(run, world_of=GroupsWorld, brief=True),
    hold=partial(held, GroupsWorld),
)
