"""`epigames start` and `epigames week`."""

from pathlib import Path
from typing import Annotated

import typer

from epigames.cli.options import Json, Place, deliver, set_values
from epigames.errors import InputError
from epigames.wording import listing

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The place's folder.")]


def start(
    folder: Folder,
    admissions: Annotated[str | None, typer.Option(metavar="FILE", help="Your counts, read afresh each week.")] = None,
    population: Annotated[str | None, typer.Option(metavar="N", help="Of the area that they come from.")] = None,
    bed_limit: Annotated[str | None, typer.Option(metavar="N", help="The beds that this disease may take.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Of the place. Default: the folder's.")] = None,
    example: Annotated[str, typer.Option(metavar="NAME", help="The disease: flu, covid or rsv.")] = "flu",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="How to read the file, such as data.admissions.where.state=OH."
        ),
    ] = None,
) -> None:
    """Make a folder for a place. `epigames week` then advises on it."""
    from epigames.api.weekly import starting

    needed = {"--admissions FILE": admissions, "--population N": population, "--bed-limit N": bed_limit}
    if missing := [option for option, value in needed.items() if not value]:
        raise InputError(f"a place needs its counts, its people and its beds. Add {listing(missing)}.")
    starting.start(folder, example, name, Place(admissions, population, bed_limit).values(), set_values(settings))
    print(f"Wrote {folder / starting.PLACE}. Its costs and behaviour are illustrative until you replace them.")
    print(f"For this week's advice: epigames week {folder}")


def week(
    folder: Folder,
    paid: Annotated[bool, typer.Option("--paid", help="Record that last week's advice was paid.")] = False,
    today: Annotated[
        str | None, typer.Option(metavar="DATE", help="The first day to pay for. Default: the last count's date.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give this week's advice for a place. It is kept in a folder named by its date."""
    from epigames.api.weekly import routine

    advice = routine.week(folder, paid, today)
    deliver(advice, folder / str(advice.today), as_json, saved=True)
