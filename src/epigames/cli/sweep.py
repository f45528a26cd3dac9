"""`epigames sweep` and `epigames stress`."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from epigames.api import sweeping
from epigames.cli.options import (
    Admissions,
    BedLimit,
    Json,
    Out,
    Place,
    Population,
    Scheduler,
    Seed,
    Settings,
    Source,
    Workers,
    deliver,
    pairs,
    prepare,
)
from epigames.scenario.toml import parse_value

SPECS = "SPEC is LO:HI:COUNT, A,B,C, uniform(A,B), loguniform(A,B) or normal(MEAN,SD). Repeatable."
EXAMPLE = "disease.recovery_rate=0.1:0.2:11"

Vary: TypeAlias = Annotated[list[str] | None, typer.Option(metavar="KEY=SPEC", help=SPECS)]
Draws: TypeAlias = Annotated[
    int | None, typer.Option(metavar="N", help="Random draws for each combination of the listed values.")
]
Only: TypeAlias = Annotated[list[int] | None, typer.Option(metavar="RUN", help="Do only this run. Repeatable.")]


def sweep(
    source: Source,
    vary: Vary = None,
    draws: Draws = None,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    only: Only = None,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run many variants, each with its own policy. With --out, the same command resumes after an interruption."""
    scenario = prepare("sweep", source, settings, Place(admissions, population, bed_limit), out)
    result = sweeping.sweep(
        scenario,
        pairs("--vary", vary, EXAMPLE),
        draws=draws,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=out,
        only=only or None,
        progress=True,
    )
    deliver(result, out, as_json, saved=True)


def stress(
    source: Source,
    vary: Vary = None,
    draws: Draws = None,
    seed: Seed = 0,
    draws_from: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A row of true values for each run, like a fit's draws.csv.")
    ] = None,
    limit: Annotated[
        str | None,
        typer.Option(metavar="LEVEL", help="A share infected, or beds. Default: the policy's limit, or its guarantee."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    only: Only = None,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Test one policy against wrong rates and late or noisy data."""
    scenario = prepare("stress", source, settings, Place(admissions, population, bed_limit), out)
    result = sweeping.stress(
        scenario,
        pairs("--vary", vary, EXAMPLE),
        draws=draws,
        seed=seed,
        draws_from=draws_from,
        limit=parse_value(limit or ""),
        workers=workers,
        scheduler=scheduler,
        out=out,
        only=only or None,
        progress=True,
    )
    deliver(result, out, as_json, saved=True)
