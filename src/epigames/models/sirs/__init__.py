"""One population and a planner: Martins 2023 and Certório 2022."""

from epigames.models.planner.model import planner_model
from epigames.models.sirs.batch import BATCHER
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.story import papers, tell
from epigames.models.sirs.world import SirsWorld

MODEL = planner_model(SirsSpec, SirsWorld, tell, papers, BATCHER)
