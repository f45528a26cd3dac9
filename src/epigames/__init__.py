"""Epidemics in which people change their behaviour: incentive policies with a guaranteed peak.

Only the names in `__all__` are public.
"""

from epigames.api.analysis import Analysis, analyse
from epigames.api.opening import load_result
from epigames.api.reading import read_contacts, read_network
from epigames.api.result import Result, run
from epigames.api.sweeping import Sweep, stress, sweep
from epigames.behaviour.own import Protocol
from epigames.errors import ComputationError, InputError
from epigames.models.own import Equations
from epigames.scenario.bundled import examples
from epigames.scenario.scenario import Scenario, load

__all__ = [
    "Analysis",
    "ComputationError",
    "Equations",
    "InputError",
    "Protocol",
    "Result",
    "Scenario",
    "Sweep",
    "analyse",
    "examples",
    "load",
    "load_result",
    "read_contacts",
    "read_network",
    "run",
    "stress",
    "sweep",
]
