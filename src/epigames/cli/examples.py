"""`epigames examples`."""

import shutil
import sys
import textwrap
from typing import Annotated

import typer

from epigames.scenario import bundled


def examples(name: Annotated[str | None, typer.Argument(help="The example to print.")] = None) -> None:
    """List the bundled scenarios, or print one to start from."""
    if name is not None:
        sys.stdout.buffer.write(bundled.path_of(name).read_bytes())
        return
    titles = bundled.examples()
    column = max(map(len, titles)) + 2
    width = max(shutil.get_terminal_size().columns, 2 * column)
    for each, title in titles.items():
        print(textwrap.fill(title, width, initial_indent=each.ljust(column), subsequent_indent=" " * column))
    print("\nRun one with: epigames run NAME\nCopy one with: epigames examples NAME > mine.toml")
