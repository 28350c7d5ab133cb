"""What each further repeater buys, and where the repeaters then stand."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.presenting import panels, style
from experiments.writing.route import place_name
from qmux import Repeater
from qmux.nodes import positions_of

# The height of one row of the figure, and that of its axes and the names of the huts, in inches.
_ROW_INCHES, _MARGIN_INCHES = 0.25, 1.5


def draw_repeaters(
    lines: Sequence[Repeater], figures: Sequence[tuple[float, float]], label: str, path: Path
) -> None:
    """A row for each line, with its figure as a value and a standard error."""
    height = _MARGIN_INCHES + _ROW_INCHES * len(lines)
    with style.figure(path, panels.WIDTH, height) as drawing:
        places, bars = drawing.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        counts = [line.repeaters for line in lines]
        values, errors = zip(*figures, strict=True)
        colours = [style.COLOURS[0 < value == max(values)] for value in values]
        for line, colour in zip(lines, colours, strict=True):
            _draw_line(places, line, colour)
        _name_the_huts(places, lines[-1])
        places.set(yticks=counts, ylabel="Repeaters")
        bars.barh(counts, values, xerr=errors, color=colours, height=0.6)
        bars.set(xlabel=label)


def _draw_line(panel: Any, line: Repeater, colour: str) -> None:
    length = line.optics.distance if line.optics else line.repeaters + 1
    places = positions_of(line) or range(1, line.repeaters + 1)
    panel.plot([0, length], [line.repeaters] * 2, "|-", color=style.GREY, linewidth=0.6)
    panel.plot(places, [line.repeaters] * len(places), "o", color=colour, markersize=6)


def _name_the_huts(panel: Any, line: Repeater) -> None:
    if not (line.optics and line.optics.sites):
        panel.set(xlabel="Distance (km)" if line.optics else "Node")
        return
    names = [style.plain(place_name(line, km)) for km in line.optics.sites]
    panel.set_xticks(line.optics.sites, names, rotation=90)
    panel.grid(axis="x", linewidth=0.4)
