"""People protect themselves, with no planner: Satapathi et al."""

from epigames.models.interface import Model
from epigames.models.protection.batch import BATCHER
from epigames.models.protection.equilibria import equilibria
from epigames.models.protection.keys import ProtectionSpec
from epigames.models.protection.regime import ProtectionAnalysis, analyse
from epigames.models.protection.simulate import run
from epigames.simulation.analysis import Analyser
from epigames.simulation.summary import Summary

MODEL = Model(ProtectionSpec, Summary, run, Analyser(ProtectionAnalysis, equilibria, analyse), batcher=BATCHER)
