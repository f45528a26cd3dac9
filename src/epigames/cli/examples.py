"""`epigames examples`."""

import sys
from typing import Annotated

import typer

from epigames.scenario import bundled


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> None:
    """List the bundled scenarios, or print one to start from."""
    if name is not None:
        sys.stdout.buffer.write(bundled.path_of(name).read_bytes())
        return
    titles = bundled.examples()
    for each, title in titles.items():
        print(f"{each:{max(map(len, titles))}}  {title}")
    print("\nRun one with: epigames run NAME\nCopy one with: epigames examples NAME > mine.toml")
