"""`epigames fit`, `epigames forecast` and `epigames advise`."""

from typing import Annotated

import typer

from epigames.api import advising, fitting, forecasting
from epigames.cli.options import Admissions, BedLimit, Json, Out, Place, Population, Settings, Source, deliver, prepare
from epigames.errors import InputError


def fit(
    source: Source,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit the keys listed in [fit] to the counts in [data]. With --out, scenario.toml is the fitted scenario."""
    scenario = prepare("fit", source, settings, Place(admissions, population, bed_limit), out)
    deliver(fitting.fit(scenario, progress=True), out, as_json)


def forecast(
    source: Source,
    weeks: Annotated[int, typer.Option(metavar="N", help="How many weeks ahead.")] = 4,
    today: Annotated[str | None, typer.Option(metavar="DATE", help="Use only the rows up to this date.")] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Forecast from each past week, and score that.")] = False,
    location: Annotated[str, typer.Option(metavar="NAME", help="Fills the location column of forecast.csv.")] = "local",
    regions: Annotated[
        str | None, typer.Option(metavar="FILE", help="Forecast every region in this table of their populations.")
    ] = None,
    hub: Annotated[
        str | None, typer.Option(metavar="TEAM-MODEL", help="Also write the file that a forecast hub takes.")
    ] = None,
    hub_target: Annotated[
        str | None, typer.Option(metavar="NAME", help='The hub\'s name for the target, such as "wk inc flu hosp".')
    ] = None,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Forecast the coming weeks' admissions, cases, deaths or beds."""
    place = Place(admissions, population, bed_limit, regions)
    scenario = prepare("forecast --backtest" if backtest else "forecast", source, settings, place, out)
    if hub and not out:
        raise InputError("--hub writes a file, and so needs a folder. Add --out DIR.")
    found = forecasting.forecast(
        scenario,
        weeks=weeks,
        today=today,
        backtest=backtest,
        location=location,
        hub=hub,
        hub_target=hub_target,
        progress=True,
    )
    deliver(found, out, as_json)


def advise(
    source: Source,
    today: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="The first day to pay for. Default: the last count's date, plus any data_delay in an outbreak.",
        ),
    ] = None,
    backtest: Annotated[bool, typer.Option("--backtest", help="Replay the past seasons in the counts.")] = False,
    regions: Annotated[
        str | None, typer.Option(metavar="FILE", help="Advise every region in this table of populations and beds.")
    ] = None,
    admissions: Admissions = None,
    population: Population = None,
    bed_limit: BedLimit = None,
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Give the next period's rewards, from the counts so far."""
    place = Place(admissions, population, bed_limit, regions)
    scenario = prepare("advise --backtest" if backtest else "advise", source, settings, place, out)
    deliver(advising.advise(scenario, today=today, backtest=backtest, progress=True), out, as_json)
