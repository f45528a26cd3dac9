"""People protect themselves, with no planner: Satapathi et al."""

from epigames.models.analysis import Analyser
from epigames.models.interface import Model
from epigames.models.protection.equilibria import equilibria
from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.regime import ProtectionAnalysis, analyse
from epigames.models.protection.simulate import run
from epigames.models.protection.story import SOURCES, tell, tell_analysis
from epigames.models.summary import Summary

MODEL = Model(
    ProtectionSpec,
    Summary,
    run,
    tell,
    Analyser(ProtectionAnalysis, equilibria, analyse, tell_analysis),
    lambda spec: SOURCES,
)
