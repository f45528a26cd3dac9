"""Epidemics in which people change their behaviour: incentive policies with a guaranteed peak.

Only the names in `__all__` are public.
"""

from epigames.api.reading import read_contacts
from epigames.api.result import Result, load_result, run
from epigames.errors import ComputationError, InputError
from epigames.scenario.bundled import examples
from epigames.scenario.scenario import Scenario, load

__all__ = [
    "ComputationError",
    "InputError",
    "Result",
    "Scenario",
    "examples",
    "load",
    "load_result",
    "read_contacts",
    "run",
]
