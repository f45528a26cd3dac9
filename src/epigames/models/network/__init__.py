"""Herd behaviour by number of contacts: Liu 2022."""

from epigames.models.interface import Model
from epigames.models.network.analyse import analyse, equilibria
from epigames.models.network.batch import BATCHER
from epigames.models.network.keys import NetworkSpec
from epigames.models.network.methods import METHODS
from epigames.models.network.simulate import run
from epigames.models.network.summary import NetworkAnalysis
from epigames.simulation.analysis import Analyser
from epigames.simulation.summary import Summary

MODEL = Model(NetworkSpec, Summary, run, Analyser(NetworkAnalysis, equilibria, analyse, METHODS), batcher=BATCHER)
