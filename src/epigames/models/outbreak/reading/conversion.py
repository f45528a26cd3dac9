"""Takes over the keys of a `sirs` scenario, or says which must change."""

from collections.abc import Mapping
from typing import Any

from epigames.schema.fields import BadValue

# What a checked `sirs` scenario holds without its author having asked for it, or what the planner does anyway.
_IDLE: dict[str, dict[str, tuple[Any, ...]]] = {
    "disease": {"birth_rate": (0,), "disease_death_rate": (0,)},
    "policy": {"lyapunov": ("plain",), "rewards": ("signed", "subsidy-only")},
}
# The keys of `sirs` that have no meaning here.
_FOREIGN = {
    "disease": ("birth_rate", "birth_days", "disease_death_rate", "disease_death_days"),
    "policy": ("weight", "gain", "damping", "penalty", "lyapunov"),
}


def from_sirs(table: dict[str, Any]) -> dict[str, Any]:
    """Drop the keys of `sirs` that do nothing here, in place, and refuse those that have no meaning here."""
    wrong: list[str] = []
    for name, idle in _IDLE.items():
        keys = table.get(name)
        if isinstance(keys, Mapping):
            table[name] = {key: value for key, value in keys.items() if value not in idle.get(key, ())}
            wrong += [f"{name}.{key}" for key in _FOREIGN[name] if key in table[name]]
    policy = table.get("policy")
    if isinstance(policy, Mapping) and {"budget", "peak_limit"} <= policy.keys():
        wrong.append("policy.budget")
    if wrong:
        settings = [f"{key}=" for key in wrong] + _lacking(table)
        raise BadValue(
            wrong[0],
            '"outbreak" has no births or deaths, and its planner takes either a limit or a budget, and no settings of '
            f"the papers' mechanism. Change these keys, with your own numbers: --set {' --set '.join(settings)}",
        )
    return table


def _lacking(table: Mapping[str, Any]) -> list[str]:
    """An example of KEY=VALUE for each absent key that `outbreak` needs and `sirs` does not."""
    examples = []
    start = table.get("start")
    if isinstance(start, Mapping) and "infected" not in start and "data" not in table:
        examples.append("start.infected=0.001")
    if table.get("policy") and "population" not in table and "sizes" not in table:
        examples.append("population=100000")
    return examples
