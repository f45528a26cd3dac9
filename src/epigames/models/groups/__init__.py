"""Several populations and a planner: the two-populations paper, for any number of groups."""

from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.story import SOURCES, tell
from epigames.models.groups.world import GroupsWorld
from epigames.models.planner.model import planner_model

MODEL = planner_model(GroupsSpec, GroupsWorld, tell, lambda spec: SOURCES)
