"""Several populations and a planner: the two-populations paper, for any number of groups."""

from epigames.models.groups.batch import BATCHER
from epigames.models.groups.keys import GroupsSpec
from epigames.models.groups.plant import GroupsPlant
from epigames.models.planned import planner_model

MODEL = planner_model(GroupsSpec, GroupsPlant, BATCHER)
