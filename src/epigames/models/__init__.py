"""The models. Each is a folder that exposes `MODEL`, and is imported only when a scenario names it."""

from importlib import import_module

from epigames.errors import InputError
from epigames.models.interface import Model
from epigames.schema.fields import show
from epigames.wording import suggest

NAMES = ("outbreak", "sirs", "groups", "protection", "network", "custom")


def model_named(name: object) -> Model:
    """The model that a scenario's `model` key names. Its folder is imported now, if it was not before."""
    if name not in NAMES:
        raise InputError(f"{show('model', name)}: it must name a model. {suggest(str(name or ''), NAMES)}")
    model: Model = import_module(f"{__name__}.{name}").MODEL
    return model
