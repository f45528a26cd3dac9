"""One population and a planner: Martins 2023 and Certório 2022."""

from functools import partial

from epigames.models.interface import Model
from epigames.models.planner.analyse import analyser
from epigames.models.planner.operating import held
from epigames.models.planner.run import run
from epigames.models.sirs.batch import BATCHER
from epigames.models.sirs.keys import SirsSpec
from epigames.models.sirs.story import tell
from epigames.models.sirs.summary import SirsSummary
from epigames.models.sirs.world import SirsWorld

MODEL = Model(
    spec=SirsSpec,
    summary=SirsSummary,
    run=partial(run, world_of=SirsWorld),
    tell=tell,
    analyser=analyser(SirsWorld),
    brief=partial(run, world_of=SirsWorld, brief=True),
    hold=partial(held, SirsWorld),
    batcher=BATCHER,
)
