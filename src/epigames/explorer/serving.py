"""Runs the server on this machine's loopback address."""

import json
import os
import socket
import threading
import webbrowser

import uvicorn

import epigames as eg
from epigames.explorer.app import application
from epigames.explorer.guard import guarded

HOST = "127.0.0.1"
HIGHEST_PORT = 65535
WAKE_SECONDS = 0.5  # on Windows, an endless wait cannot be interrupted
STOP_SECONDS = 5  # that the server gets to stop


def serve(source: eg.Scenario | str | os.PathLike[str], port: int | None, browser: bool, as_json: bool) -> None:
    """Serve the page until Ctrl+C, after printing its address."""
    scenario = source if isinstance(source, eg.Scenario) else eg.load(source)
    with _listen(port or 0) as listener:
        _, port = listener.getsockname()
        config = uvicorn.Config(
            guarded(application(scenario), port),
            log_config=None,
            access_log=False,
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        stopped = threading.Event()

        def run() -> None:
            try:
                server.run([listener])
            finally:
                stopped.set()

        # In a thread, because a notebook already has an event loop in this one.
        threading.Thread(target=run, daemon=True).start()
        try:
            address = f"http://{HOST}:{port}/"
            words = f"The explorer is at {address}\nPress Ctrl+C to stop it."
            print(json.dumps({"address": address}) if as_json else words, flush=True)
            if browser:
                webbrowser.open(address)
            while not stopped.wait(WAKE_SECONDS):
                pass
        except KeyboardInterrupt:
            server.should_exit = True
            stopped.wait(STOP_SECONDS)


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= HIGHEST_PORT:
        raise eg.InputError(f"port {port}: there is no such port. Use one from 1024 to 65535, or leave it out.")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise eg.InputError(f"port {port}: cannot be used ({cause}). Choose another, or leave it out.") from None
