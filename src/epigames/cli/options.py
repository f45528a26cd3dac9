"""The argument and options of every command that takes a scenario."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias

import typer

from epigames.api import store
from epigames.api.result import BaseResult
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
Admissions: TypeAlias = Annotated[
    str | None, typer.Option("--admissions", metavar="FILE", help="Short for --set data.admissions=FILE.")
]
Population: TypeAlias = Annotated[
    str | None, typer.Option("--population", metavar="N", help="Short for --set population=N.")
]
BedLimit: TypeAlias = Annotated[
    str | None, typer.Option("--bed-limit", metavar="N", help="Short for --set policy.bed_limit=N.")
]
Out: TypeAlias = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the results here. Without it, no file is written.")
]
Seed: TypeAlias = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same results.")]
Workers: TypeAlias = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all.")]
Scheduler: TypeAlias = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the summary.")]


def pairs(option: str, given: list[str] | None, example: str) -> dict[str, str]:
    """The values of a repeated NAME=VALUE option, by name. Only `--set` may give a name two, and the last holds."""
    found: dict[str, str] = {}
    for text in given or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"{option} {text}: expected a name, = and a value. Write it like {option} {example}.")
        if option != "--set" and found.get(key, value) != value:
            raise InputError(f'{option} {text}: "{key}" is given twice, with two values. Keep one.')
        found[key] = value
    return found


class Place(NamedTuple):
    """The options that are short for a `--set`."""

    admissions: str | None = None
    population: str | None = None
    bed_limit: str | None = None
    regions: str | None = None

    def values(self) -> dict[str, Any]:
        """The keys that they set. A file's name stays text, whatever it looks like."""
        given = {
            "data.admissions": self.admissions,
            "population": self.population and _number(self.population),
            "policy.bed_limit": self.bed_limit and _number(self.bed_limit),
            "regions": self.regions,
        }
        return {key: value for key, value in given.items() if value is not None}


def _number(text: str) -> Any:
    """A number, typed with or without commas between its thousands."""
    has_commas = re.fullmatch(r"\d{1,3}(,\d{3})+", text)
    return parse_value(text.replace(",", "") if has_commas else text)


def set_values(settings: list[str] | None) -> dict[str, Any]:
    """The keys that `--set` gives, with their values parsed."""
    return {key: parse_value(text) for key, text in pairs("--set", settings, "policy.budget=0.15").items()}


def prepare(command: str, source: str, settings: list[str] | None, place: Place, out: Path | None) -> Scenario:
    """Load the scenario, and refuse a bad folder before any work is done."""
    values = set_values(settings)
    for key, value in place.values().items():
        if values.get(key, value) != value:
            raise InputError(f'"{key}" is given twice, by --set and by an option of its own. Keep one.')
    scenario = load_with(source, place.values() | values)
    if command.startswith(("forecast", "advise")) and getattr(scenario._spec, "regions", None):
        if "population" in values or place.population:
            raise InputError("population: with regions, each has its own, from their table. Leave out --population.")
        if not command.endswith("--backtest"):
            command += " --regions"
    if out:
        store.check_folder(out, command, scenario._provenance)
    return scenario


def deliver(found: BaseResult[Any], out: Path | None, as_json: bool, saved: bool = False) -> None:
    """Save the result to `out`, unless it is `saved` there already, and print it and its warnings."""
    if out and not saved:
        found.save(out)
    if as_json:
        print(store.to_json(found._summary), end="")
    else:
        from rich.console import Console

        from epigames.report.terminal import show

        show(found._document(), Console())
        if out:
            print(f"\nThe full report is {out / 'report.html'}")
        else:
            print("\nFor charts and all the numbers, add --out DIR.")
    for warning in found.warnings:
        if warning not in found._provenance.warnings:  # the readers have said theirs
            print(f"Warning: {warning}", file=sys.stderr)
