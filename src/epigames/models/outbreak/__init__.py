"""A rising wave in any compartments, with seasons and groups. Its planner's promise is tested, and not proven.

Other folders may import the names here, and the modules `keys` and `summary`. So none of them knows a compartment.
"""

from functools import partial

from epigames.models.interface import Model
from epigames.models.outbreak.batch import BATCHER
from epigames.models.outbreak.checks.doubts import warnings
from epigames.models.outbreak.keys import OutbreakSpec
from epigames.models.outbreak.log import logged_run
from epigames.models.outbreak.simulate import run
from epigames.models.outbreak.summary import OutbreakSummary

__all__ = ["MODEL", "logged_run", "warnings"]

MODEL = Model(OutbreakSpec, OutbreakSummary, run, brief=partial(run, brief=True), batcher=BATCHER)
