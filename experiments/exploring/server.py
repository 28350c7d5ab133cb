"""Serves the page on this computer."""

import socket
import sys
import webbrowser
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import uvicorn
from fastapi import FastAPI, Request
from nicegui import app, ui

import markov
import netsim
from experiments.exploring.guard import Guard
from experiments.exploring.page import Page
from experiments.exploring.settings import FIRST, Settings
from experiments.presenting.style import COLOURS
from netsim.interface import compile_ahead
from qmux import Repeater

USUAL_PORT = 8765
_LOOPBACK = "127.0.0.1"
# Python's threads take turns. With its usual 5 ms, an answer would wait behind every drawing.
_SECONDS_IN_A_TURN = 5e-4
_ICON = (
    f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="{COLOURS[0]}">'
    '<path d="M0 7h16v2H0z"/><circle cx="8" cy="8" r="4"/></svg>'
)
# One line for each compiled loop.
_KINDS = [Repeater(repeaters=count, t_gate=t_gate) for count in (1, 2) for t_gate in (0, 1e-4)] + [
    Repeater(timing="asynchronous")
]


def serve(
    start: Settings | None, port: int | None, say: Callable[[str], None], *, opens_browser: bool
) -> None:
    """Until it is interrupted. With no `port`, it takes the usual one or else any that is free."""
    with _listening(port) as listener:
        port = listener.getsockname()[1]
        address = f"http://{_LOOPBACK}:{port}/"
        _get_ready()
        sys.setswitchinterval(_SECONDS_IN_A_TURN)
        app.on_startup(lambda: say(f"qmux explore is at {address} until you press Ctrl-C."))
        if opens_browser:
            app.on_startup(lambda: webbrowser.open(address))
        site = FastAPI(openapi_url=None)
        ui.page("/")(_page_of(start or FIRST))
        look: dict[str, Any] = {
            "title": "qmux explore",
            "favicon": _ICON,
            "language": "en-GB",
            "tailwind": False,
        }
        ui.run_with(site, binding_refresh_interval=None, show_welcome_message=False, **look)
        config = uvicorn.Config(Guard(site, port), log_level="warning", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((_LOOPBACK, 0))
        cause = str(error.strerror).partition(" (")[0]
        raise ValueError(f"port = {port} cannot be used: {cause}. Give another --port") from None


def _get_ready() -> None:
    """Compile what is not on disk yet, and load it all, so that no slider has to wait for that."""
    compile_ahead(_KINDS, None)
    for line in _KINDS:
        netsim.simulate(line, runs=2, links=10, workers=1)
    markov.exact(Repeater(policy="fxdmux", m=256, p=0.3))


def _page_of(start: Settings) -> Callable[[Request], None]:
    def page(request: Request) -> None:
        ui.colors(primary=COLOURS[0])
        ui.add_css((files(__package__) / "style.css").read_text(encoding="utf-8"))
        Page(Settings.of_address(request.query_params) if request.query_params else start)

    return page
