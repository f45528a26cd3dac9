"""`based_on`: a short scenario file takes all other keys from an example."""

from typing import Any

from epigames.errors import InputError, located
from epigames.models import model_named
from epigames.scenario import bundled, toml
from epigames.schema.dotted import flatten, with_values
from epigames.schema.fields import show
from epigames.schema.surveillance import COUNTS

KEY = "based_on"


def with_base(own: dict[str, Any]) -> dict[str, Any]:
    """A file's keys, set on those of the example that it names, as by `--set`.

    The example's counts are never taken.
    """
    if KEY not in own:
        return own
    name = own[KEY]
    if not isinstance(name, str) or name.endswith(".csv"):
        raise InputError(f'{show(KEY, name)}: give the name of an example, such as "flu".')
    with located(KEY):
        base = toml.parse(bundled.path_of(name).read_text("utf-8"))
    for kind in COUNTS:
        base.get("data", {}).pop(kind, None)
    values = dict(flatten({key: value for key, value in own.items() if key != KEY}))
    return with_values(model_named(base["model"]).spec.make_way(base, values), values)
