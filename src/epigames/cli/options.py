"""The argument and options of every command that takes a scenario."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from epigames.errors import InputError
from epigames.scenario.scenario import Scenario, load_with
from epigames.scenario.toml import parse_value

Source: TypeAlias = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled example.")
]
Settings: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as policy.budget=0.15. Repeatable."),
]
Out: TypeAlias = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the results here. Without it, no file is written.")
]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]


def scenario_from(source: str, settings: list[str] | None) -> Scenario:
    values = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: expected KEY=VALUE. Write it like --set policy.budget=0.15.")
        values[key.strip()] = parse_value(text)
    return load_with(source, values)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
