"""Herd behaviour by number of contacts: Liu 2022."""

from epigames.models.analysis import Analyser
from epigames.models.interface import Model
from epigames.models.network.analyse import analyse, equilibria
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.methods import METHODS
from epigames.models.network.simulate import run
from epigames.models.network.story import SOURCES, tell, tell_analysis
from epigames.models.network.summary import NetworkAnalysis
from epigames.models.summary import Summary

MODEL = Model(
    NetworkSpec,
    Summary,
    run,
    tell,
    Analyser(NetworkAnalysis, equilibria, analyse, tell_analysis, METHODS),
    lambda spec: SOURCES,
)
