"""`epigames explore`."""

from typing import Annotated

import typer

from epigames import explorer
from epigames.cli.options import Settings, prepare


def explore(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="A scenario file, or the name of a bundled example.")
    ] = explorer.FIRST_EXAMPLE,
    port: Annotated[int | None, typer.Option(metavar="N", help="Serve on this port. By default, a free one.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the address, and open nothing.")] = False,
    settings: Settings = None,
) -> None:
    """Open a local page with sliders."""
    explorer.explore(prepare("explore", source, settings, None), port=port, browser=not no_browser)
