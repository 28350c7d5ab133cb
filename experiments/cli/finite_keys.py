"""What `predict` and `simulate` print of a finite key."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from typing import Any

from experiments.cli import display
from experiments.writing.values import count_text
from qmux._inputs import units
from qmux._runtime.showing import number, with_error

_UNITS = ("d", "h", "min", "s", "ms", "us", "ns")
# The shortest session is rounded up, so that a session of the printed length does give a key.
_ROUNDED_UP = Context(prec=3, rounding=ROUND_CEILING)


def say_finite_key(entry: Mapping[str, Any] | None) -> None:
    """`entry` is what `--json` prints under "finite_key"."""
    if not entry:
        return
    columns = {method: entry[method] for method in ("simulation", "exact") if entry[method]}
    if not columns:
        display.say("The finite key needs figures, so run qmux simulate with the same flags.")
        return
    unit, seconds = _unit_for(entry["duration"])
    display.say(
        f"\nOne BB84 session of {number(entry['duration'] / seconds)} {unit}, "
        f"with epsilon = {entry['epsilon']:g} and f = {entry['f']:g}:"
    )
    rows = [
        ["sifted bits", *(_count(each, "sifted_bits") for each in columns.values())],
        ["secret bits", *(_count(each, "secret_bits") for each in columns.values())],
        ["shortest session with a key", *map(_shortest, columns.values())],
    ]
    display.say_table(["", *columns], rows)
    display.say(
        "Unlike the key rate, these figures include the cost of sifting, of testing and of real "
        "error correction."
    )


def _count(figures: Mapping[str, float], name: str) -> str:
    return count_text(figures[name], figures.get(f"{name}_sem", 0.0))


def _shortest(figures: Mapping[str, float]) -> str:
    value, sem = figures["shortest_session"], figures.get("shortest_session_sem", 0.0)
    doubt = " (uncertain)" * math.isnan(sem)
    if value == math.inf:
        return "none" + doubt
    unit, seconds = _unit_for(value)
    if sem > 0:
        return f"{with_error(value / seconds, sem / seconds)} {unit}"
    return f"{number(float(_ROUNDED_UP.create_decimal(value / seconds)))} {unit}{doubt}"


def _unit_for(duration: float) -> tuple[str, float]:
    """The largest unit that it fills, and that unit in seconds."""
    scales = [(unit, float(units.scale(unit, "time"))) for unit in _UNITS]
    return next((each for each in scales if each[1] <= duration), scales[-1])
