"""The command that simulates exactly the line that a search has found."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.reading.route import TIMING
from experiments.searching.design import SEARCHED
from experiments.writing.quoting import quoted
from experiments.writing.values import parameters
from qmux import Repeater
from qmux._inputs.tiers import NONE
from qmux._runtime.showing import number
from qmux.direct import idle_parameters
from qmux.presets import load
from qmux.route import MIDPOINTS

LAYOUT = ("positions", "stations", "nodes")
_CHOSEN = ("m", *SEARCHED, *LAYOUT)
_IN_A_SHEET = ("route", "route_columns", "distance", "sites", "losses", "repeaters", *LAYOUT)


def command(line: Repeater, typed: Mapping[str, str | None], route_file: Path | None) -> list[str]:
    """The command, and then each flag with its value. `typed` has the user's flags by name."""
    given = {name: text for name, text in typed.items() if text is not None}
    flags = {name: text for name, text in given.items() if name not in ("seed", *_CHOSEN)}
    flags |= _choices(line, given.get("preset"))
    if line.optics and line.optics.unused and flags.get("heralding") == "single_click":
        flags["heralding"] = line.optics.heralding  # The search has chosen it.
        flags = {n: text for n, text in flags.items() if n not in line.optics.without_effect}
    if not line.repeaters:  # Its end nodes may have taken these from a hut.
        own = {name: parameters(line)[name] for name in ("efficiency", "eta_switch")}
        flags |= {n: _exactly(v) for n, v in own.items() if n in (*given, *line.normal_form)}
    if "nesting" in flags and not line.nesting:  # It had selected the timing.
        flags["timing"] = line.timing
    if route_file:
        flags = {"route": str(route_file)} | _beside_the_sheet(line, flags)
    words = (f"--{name.replace('_', '-')} {quoted(text)}" for name, text in flags.items())
    return [f"qmux {'simulate' if line.repeaters else 'predict'}", *words]


def _choices(line: Repeater, preset: str | None) -> dict[str, str]:
    """Those that a preset has its own value for are given even at their defaults."""
    always = {"m", "policy", *(load(preset).values if preset else ())} - idle_parameters(line)
    values = parameters(line) | {"nesting": str(line.nesting or NONE)}
    names = (name for name in _CHOSEN if name in always or name in line.normal_form)
    return {name: _exactly(values[name]) for name in names if values[name] is not None}


def _beside_the_sheet(line: Repeater, flags: Mapping[str, str]) -> dict[str, str]:
    """The flags that the line's route file leaves open."""
    left = {name: text for name, text in flags.items() if name not in _IN_A_SHEET}
    if line.in_nodes("m"):  # The sheet then gives every repeater its own.
        del left["m"]
    if flags.get("stations") == MIDPOINTS:
        left["stations"] = MIDPOINTS
    return left if line.timing == TIMING else left | {"timing": line.timing}


def _exactly(value: Any) -> str:
    return repr(value) if isinstance(value, float) and not value.is_integer() else number(value)
