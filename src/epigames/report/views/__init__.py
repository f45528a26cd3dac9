"""Every sentence, table and chart of a result, once: for the terminal, the page, notebooks and the explorer.

A model's view is the file with its name in `models/`. It has the functions `describe`, `sources` and, if the model
has an analyser, `describe_analysis`.
"""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from epigames.schema.spec import Spec


def view_of(spec: Spec) -> ModuleType:
    """The module that describes this scenario's model."""
    return import_module(f"{__name__}.models.{spec.model}")


def sources(spec: Spec) -> Sequence[str]:
    """The papers that a scenario rests on."""
    return tuple(view_of(spec).sources(spec))
