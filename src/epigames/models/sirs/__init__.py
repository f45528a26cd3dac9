"""One population and a planner: Martins 2023 and Certório 2022."""

from epigames.models.interface import Model
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.run import run
from epigames.models.sirs.story import tell
from epigames.models.sirs.summary import SirsSummary

MODEL = Model(spec=SirsSpec, summary=SirsSummary, run=run, tell=tell)
