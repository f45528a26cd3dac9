"""The sentence for each named reason.

`Reason("stale", days=9)` is worded by the function `stale(days)`, in whichever file here has its subject. So a new
reason needs only a new function. The function is given those of the reason's values that it names, and a value that
is itself a reason arrives as its sentence.
"""

import inspect
from collections.abc import Callable
from typing import TypeVar, cast

from epigames.reasons import Reason
from epigames.report.views.reasons import (
    assumptions,
    cautions,
    equilibria,
    fits,
    forecasts,
    guarantees,
    outbreaks,
    refusals,
    runs,
    spending,
)
from epigames.simulation.summary import Record

T = TypeVar("T")

SUBJECTS = (assumptions, cautions, equilibria, fits, forecasts, guarantees, outbreaks, refusals, runs, spending)


def _public_functions() -> dict[str, Callable[..., str]]:
    """The functions that the subjects define, by name, without their helpers and imports."""
    functions: dict[str, Callable[..., str]] = {}
    for subject in SUBJECTS:
        for name, function in inspect.getmembers(subject, inspect.isfunction):
            if function.__module__ == subject.__name__ and not name.startswith("_"):
                functions[name] = function
    return functions


SENTENCES = _public_functions()


def _sentence(reason: Reason) -> str:
    function = SENTENCES[reason.name]
    needed = inspect.signature(function).parameters
    return function(**{key: worded(reason.values[key]) for key in needed})


def worded(value: T) -> T:
    """`value`, with every reason in it, however deep, replaced by its sentence."""
    found: object = value
    if isinstance(value, Reason):
        found = _sentence(value)
    elif isinstance(value, Record):
        found = value.model_copy(update={key: worded(each) for key, each in value})
    elif isinstance(value, tuple) and value and isinstance(value[0], str | Record):
        found = tuple(map(worded, value))
    return cast(T, found)
