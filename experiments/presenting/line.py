"""A picture of a line: its nodes and stations to scale, and below them a row for each segment.

With `nesting`, a row for each length of stretch follows.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.ticker import NullLocator

from experiments.presenting import panels, style
from experiments.writing import segments
from qmux import Repeater
from qmux._runtime.showing import counted
from qmux.stretches import stretches_of, tiers_of

WIDTH = 6.4
# More rows than this would not fit on a page, so only the weakest are then listed.
_MOST_ROWS = 32
_ROW_INCHES = 0.21
# The height that each letter of a slanted name takes.
_LETTER_INCHES = 0.05
# The right edge of each column, in font sizes from the one before it.
_COLUMNS = {"loss": 6.0, "p": 6.8, "period": 6.0}
# Numbers above the repeaters would touch if they were nearer than this share of the line.
_NUMBER_WIDTH = 0.07
_USUAL, _WEAKEST, _, _NESTED = style.COLOURS[:4]
_LOOKS: dict[str, dict[str, Any]] = {
    "end node": {"marker": "s", "color": "black", "markersize": 6},
    "repeater": {"marker": "o", "color": "black", "markersize": 6},
    "hut with no repeater": {
        "marker": "o",
        "color": style.GREY,
        "markerfacecolor": "white",
        "markersize": 5,
    },
    "heralding station": {"marker": "^", "color": style.COLOURS[2], "markersize": 5},
}
# In rows. A station is drawn below the fibre, where it cannot hide a node in the same place.
_LINE_AT, _BELOW = -1.3, 0.36


class _Places(NamedTuple):
    """In km, or without optics in segments."""

    nodes: list[float]
    stations: list[float]
    empty_huts: list[float]


def _places(line: Repeater) -> _Places:
    if line.optics is None:
        return _Places(list(range(line.repeaters + 2)), [], [])
    stretches = line.optics.route.stretches(line.repeaters)
    nodes = [0.0, *(each.end for each in stretches)]
    sites = line.optics.sites or ()
    empty = [site for site in sites if not any(math.isclose(site, node) for node in nodes)]
    return _Places(nodes, [each.station for each in stretches], empty)


def _listed(line: Repeater) -> tuple[list[segments.Row], bool]:
    """The rows to draw, and whether those are all."""
    rows, supplies = segments.rows(line, *_COLUMNS), segments.supplies(line)
    kept = sorted(rows, key=lambda row: supplies[row.indices[0]])[:_MOST_ROWS]
    return sorted(kept, key=lambda row: row.indices), len(kept) == len(rows)


def height(line: Repeater) -> float:
    """The inches that the picture needs."""
    rows = len(_listed(line)[0]) + len(tiers_of(line)) - 1
    return 1.15 + _ROW_INCHES * rows + _height_of_names(line)


def _height_of_names(line: Repeater) -> float:
    return _LETTER_INCHES * max((len(style.plain(name)) for name in line.names.values()), default=0)


def line_panel(panel: Any, line: Repeater, label: str = "") -> list[Any]:
    """Returns the legend."""
    if panels.shown(panel).series:
        raise ValueError("this ax already shows a plot, and a picture of a line needs its own")
    panels.shown(panel).series += 1
    places, (rows, is_complete) = _places(line), _listed(line)
    handles = _draw_whole_line(panel, places)
    _write_names(panel, line.names, places.nodes[-1])
    for level, row in enumerate(rows):
        _draw_row(panel, level, row, places)
    _write_cells(panel, _LINE_AT, {name: name for name in rows[0].cells}, fontweight="bold")
    names = [*(row.name for row in rows), *_draw_stretches(panel, len(rows), line, places)]
    panel.set_yticks(range(len(names)), names)
    panel.tick_params(axis="y", length=0)
    panel.spines[["left", "right", "top"]].set_visible(False)
    panel.set_ylim(len(names) - 0.2, _LINE_AT - 1.3)
    panel.set_title(style.plain(label), pad=6 + 72 * _height_of_names(line) * bool(label))
    panel.set_ylabel("Segment" if is_complete else "Segment (only the weakest are listed)")
    panel.margins(x=0.025)
    if line.optics:
        panel.set_xlabel("Distance from the left end node (km)")
    else:
        panel.xaxis.set_major_locator(NullLocator())
        panel.set_xlabel("Not to scale, as this line has no distance")
    if any(row.is_weakest for row in rows):
        handles.append(style.key("weakest segment", _WEAKEST, linewidth=5))
    if line.nesting:
        handles.append(style.key("stretch that distils", _NESTED, linewidth=5))
    return handles


def _draw_whole_line(panel: Any, places: _Places) -> list[Any]:
    left, *repeaters, right = places.nodes
    panel.plot([left, right], [_LINE_AT] * 2, color=style.GREY, linewidth=1)
    marks = (([left, right], 0), (repeaters, 0), (places.empty_huts, 0), (places.stations, 0.45))
    handles = []
    for kind, (spots, offset) in zip(_LOOKS, marks, strict=True):
        if spots:
            _mark(panel, kind, spots, _LINE_AT + offset)
            handles.append(style.key(kind, linestyle="", **_LOOKS[kind]))
    last = -math.inf
    for number, place in enumerate(repeaters, 1):
        if place - last >= _NUMBER_WIDTH * right * len(str(number)) / 2:
            panel.text(place, _LINE_AT - 0.4, number, ha="center", va="bottom", fontsize="small")
            last = place
    return handles


def _write_names(panel: Any, names: dict[float, str], distance: float) -> None:
    """Slanted, so that long names of near huts do not run into each other."""
    last = -math.inf
    for place, name in names.items():
        if place - last >= _NUMBER_WIDTH * distance:
            look = {"rotation": 40, "rotation_mode": "anchor", "fontsize": "small"}
            panel.text(place, _LINE_AT - 1.3, style.plain(name), **look)
            last = place


def _mark(panel: Any, kind: str, spots: list[float], level: float) -> None:
    panel.plot(spots, [level] * len(spots), linestyle="", label=f"_{kind}", **_LOOKS[kind])


def _draw_row(panel: Any, level: int, row: segments.Row, places: _Places) -> None:
    starts, ends = ([places.nodes[index + step] for index in row.indices] for step in (0, 1))
    lengths = [end - start for start, end in zip(starts, ends, strict=True)]
    colour = _WEAKEST if row.is_weakest else _USUAL
    panel.axhline(level, color="0.88", linewidth=0.6, zorder=0)
    # A white edge parts neighbours in one row, but it would hide a single short segment.
    edge = "white" if len(lengths) > 1 else colour
    bars = panel.barh(level, lengths, 0.4, starts, color=colour, edgecolor=edge, linewidth=0.6)
    for bar in bars:
        bar.sticky_edges.x.clear()  # Or the margin would not make room for the end nodes.
    if places.stations:
        _mark(panel, "heralding station", [places.stations[i] for i in row.indices], level + _BELOW)
    emphasis = {"color": _WEAKEST, "fontweight": "bold"} if row.is_weakest else {}
    _write_cells(panel, level, row.cells, **emphasis)


def _draw_stretches(panel: Any, first: int, line: Repeater, places: _Places) -> list[str]:
    """From this row on. Returns the names of the rows."""
    tiers = [(length, levels) for length, levels in tiers_of(line).items() if length > 1]
    for row, (length, _) in enumerate(tiers, first):
        own = [each for each in stretches_of(line) if each.tier == length]
        starts = [places.nodes[each.left] for each in own]
        lengths = [places.nodes[each.right] - places.nodes[each.left] for each in own]
        panel.axhline(row, color="0.88", linewidth=0.6, zorder=0)
        for bar in panel.barh(row, lengths, 0.4, starts, color=_NESTED, edgecolor="white"):
            bar.sticky_edges.x.clear()
    return [f"by {length}: {counted(levels, 'level')}" for length, levels in tiers]


def _write_cells(panel: Any, level: float, cells: dict[str, str], **look: Any) -> None:
    """In columns to the right of the panel."""
    size, edge = FontProperties(size="small").get_size(), 0.0
    for heading, text in cells.items():
        edge += _COLUMNS[heading] * size
        panel.annotate(
            text,
            (1, level),
            (edge, 0),
            xycoords=panel.get_yaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize=size,
            **look,
        )


def draw_line(line: Repeater, path: Path) -> None:
    with style.figure(path, WIDTH, height(line)) as drawing:
        [panel] = panels.stacked(drawing, 1)
        panels.legend_above(drawing, line_panel(panel, line))
