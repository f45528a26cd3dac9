"""`epigames run`."""

from typing import Annotated

import typer

from epigames.api import running
from epigames.cli.options import (
    Admissions,
    BedLimit,
    Json,
    Out,
    Place,
    Population,
    Scheduler,
    Settings,
    Source,
    Workers,
    deliver,
    prepare,
)


def run(
    source: Source,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    cost_curve: Annotated[
        bool, typer.Option("--cost-curve", help="For an outbreak: show what other limits cost.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Design the policy, if there is one, simulate, and summarise."""
    scenario = prepare("run", source, settings, Place(admissions, population, bed_limit), out)
    result = running.run(scenario, cost_curve=cost_curve, workers=workers, scheduler=scheduler, progress=True)
    deliver(result, out, as_json)
