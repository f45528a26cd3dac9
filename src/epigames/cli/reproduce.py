"""`epigames reproduce`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from epigames.activity import doing
from epigames.api import store
from epigames.cli.options import Json, Out, deliver
from epigames.papers import reproduction
from epigames.wording import listing


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"{listing(reproduction.NAMES, 'or')}. Without it, all.")
    ] = None,
    new_york: Annotated[
        Path | None, typer.Option(metavar="FILE", help="New York City's daily cases, for Figure 6(a) of liu2022.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Redraw the papers' figures, and check their printed numbers."""
    if out:
        store.check_folder(out, "reproduce")
    with _progress(), doing("Working"):
        found = reproduction.reproduce(paper, new_york=new_york)
    deliver(found, out, as_json)


@contextmanager
def _progress() -> Iterator[None]:
    """Show the library's notes of progress on standard error."""
    log = logging.getLogger("epigames")
    handler = logging.StreamHandler()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.setLevel(level)
        log.removeHandler(handler)
