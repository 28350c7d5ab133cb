"""The command that serves a page with sliders."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.flags import parsed, takes, text
from experiments.reading.vocabulary import REPEATER
from qmux._inputs import checks

if TYPE_CHECKING:
    from experiments.exploring.settings import Settings

_HIGHEST_PORT = 65535


@takes(*REPEATER)
def explore(
    port: Annotated[
        str | None, text("The port on this computer. Default: 8765, or any free one.", "N")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    **flags: str | None,
) -> None:
    """Move sliders in your browser, and watch the repeater answer.

    The page starts with the line that the flags describe. It is served on this computer alone, and
    needs no internet.
    """
    if not find_spec("nicegui"):
        raise ValueError('explore needs its extra: pip install ".[explore]" in a clone of qmux')
    from experiments.cli import display
    from experiments.exploring.server import serve

    number = parsed({"port": port}).get("port")
    number = None if number is None else checks.whole("port", number, 0, _HIGHEST_PORT)
    serve(_start(flags), number, display.say, opens_browser=not no_browser)


def _start(flags: dict[str, Any]) -> "Settings | None":
    """Files are read here, since the page itself opens none."""
    from experiments.exploring.settings import Settings, with_a_distance
    from experiments.running.point import Point
    from qmux import Policy

    if not (values := parsed(flags)):
        return None
    point = Point.of(with_a_distance(values))
    if isinstance(point.repeater.policy, Policy):
        raise ValueError("the page runs no code, so it takes only the policies dynmux and fxdmux")
    typed = {name: given for name, given in flags.items() if given is not None}
    preset = {"preset": typed.pop("preset")} if "preset" in typed else {}
    try:  # This keeps the name of a preset, and the values as they were typed.
        settings = Settings.of_address(preset | typed)
        _ = settings.point
    except ValueError:
        settings = Settings.of_line(point.repeater, point.tuned)
        _ = settings.point  # It refuses a line that is too large for the page.
    return settings
