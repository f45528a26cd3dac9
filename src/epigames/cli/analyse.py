"""`epigames analyse`."""

from typing import Annotated

import typer

from epigames.api import analysis
from epigames.cli.options import (
    Admissions,
    BedLimit,
    Json,
    Out,
    Place,
    Population,
    Settings,
    Source,
    deliver,
    pairs,
    prepare,
)


def analyse(
    source: Source,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LO:HI", help="Follow the equilibria over this range.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(help="For a network, also run a solver of Liu et al.: program, best-response or damped."),
    ] = None,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the long-run outcomes (equilibria) and their stability."""
    scenario = prepare("analyse", source, settings, Place(admissions, population, bed_limit), out)
    ranges = pairs("--vary", vary, example="disease.recovery_rate=0.01:0.2")
    deliver(analysis.analyse(scenario, ranges, method=method), out, as_json)
