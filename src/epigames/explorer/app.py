"""The Shiny application: it joins a browser's session to a `PageState`."""

from collections.abc import AsyncIterator
from functools import partial
from importlib.resources import files
from pathlib import Path

from shiny import App, Inputs, Outputs, Session, reactive, render, ui

import epigames as eg
from epigames.explorer.form import Form
from epigames.explorer.page import DOWNLOADS, page
from epigames.explorer.page_state import PageState, in_thread


def application(scenario: eg.Scenario) -> App:
    """The application for one server. Each page that connects begins with this scenario."""
    first = Form(scenario)

    def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        page_state = PageState(first, session.send_custom_message)
        session.on_ended(page_state.close)

        @reactive.effect
        @reactive.event(inputs.request)
        def _take() -> None:
            page_state.take(inputs.request())

        def offer_download(name: str, file: str) -> None:
            @outputs(id=name, suspend_when_hidden=False)
            @render.download_link(filename=lambda: page_state.shown.file_name(file) if page_state.shown else file)
            async def _download() -> AsyncIterator[bytes]:
                if page_state.shown:
                    yield await in_thread(partial(page_state.shown.file, file))

        for name, download in DOWNLOADS.items():
            offer_download(name, download.file)

    assets = {"/www": Path(__file__).parent / "www", "/plotly": Path(str(files("plotly"))) / "package_data"}
    return App(ui.page_html(page()), server, static_assets=assets)
