"""A local page with sliders. Its modules are imported when it is opened."""

from __future__ import annotations

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

from epigames.errors import InputError

if TYPE_CHECKING:
    from epigames.scenario.scenario import Scenario

FIRST_EXAMPLE = "city"


def explore(
    scenario: Scenario | str | os.PathLike[str] | None = None, *, port: int | None = None, browser: bool = True
) -> None:
    """Serve a page with sliders on 127.0.0.1, until interrupted. It needs the `explorer` extra.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or the name of an example. By default, `city`.
        port: By default, a free one.
        browser: Whether to open the page in a browser.

    Returns:
        Nothing, after Ctrl+C.

    Example:
        >>> eg.explore("groups-two")
        The explorer is at http://127.0.0.1:.../
        Press Ctrl+C to stop it.
    """
    open_page(FIRST_EXAMPLE if scenario is None else scenario, port, browser, as_json=False)


def open_page(scenario: Scenario | str | os.PathLike[str], port: int | None, browser: bool, as_json: bool) -> None:
    """Serve the page, if the `explorer` extra is installed. With `as_json`, its address is printed as JSON."""
    if missing := [package for package in ("shiny", "plotly") if find_spec(package) is None]:
        raise InputError(
            f"the explorer needs {' and '.join(missing)}. Install the explorer extra: in a clone of epigames, run "
            'pip install ".[explorer]".'
        )
    from epigames.explorer.serving import serve

    serve(scenario, port, browser, as_json)
