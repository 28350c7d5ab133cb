"""A line's segments, as its table and its picture list them."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

from experiments.writing.values import quantity
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.segments import Segment

# A segment's length is a difference of places, so equal segments can differ in their last digits.
_ROUNDING = 1e-9


class Row(NamedTuple):
    """One segment, or neighbours that read the same."""

    indices: tuple[int, ...]
    cells: dict[str, str]
    """By the heading of their column."""
    is_weakest: bool

    @property
    def name(self) -> str:
        first, last = self.indices[0] + 1, self.indices[-1] + 1
        return f"{first} to {last}, each" if last > first else str(first)


def supplies(line: Repeater) -> list[float]:
    """Each segment's links per second, if its nodes always gave it their usual share of chips."""
    found = []
    for segment, (left, right) in zip(line.segments, pairwise(nodes_of(line)), strict=True):
        chips = min(
            left.chips.working[1] if left.chips else left.room,
            right.chips.working[0] if right.chips else right.room,
            math.inf if line.repeaters else line.m,
        )
        found.append(chips * segment.chance / segment.period)
    return found


def weakest(line: Repeater) -> list[bool]:
    """Whether each segment has the least supply. None is marked if all have the same."""
    links = supplies(line)
    least = min(links) * (1 + _ROUNDING)
    return [each <= least < max(links) for each in links]


def rows(line: Repeater, *headings: str) -> list[Row]:
    """With these columns, or with all. Without optics there are only those of p and the period."""

    def shown(segment: Segment, end: dict[str, str]) -> dict[str, str]:
        cells = end | _cells(segment)
        return {name: cells[name] for name in headings or cells if name in cells}

    described = enumerate(zip(map(shown, line.segments, _ends(line)), weakest(line), strict=True))
    return [
        Row(tuple(index for index, _ in group), *alike)
        for alike, group in groupby(described, lambda each: each[1])
    ]


def _ends(line: Repeater) -> list[dict[str, str]]:
    """Each segment's cell in the column "to", which only a route with names has."""
    if not (line.optics and (names := line.names)):
        return [{}] * len(line.segments)
    return [{"to": names.get(each.end, "")} for each in line.optics.route.stretches(line.repeaters)]


def _cells(segment: Segment) -> dict[str, str]:
    cells = {"p": f"{segment.chance:.4g}", "period": quantity("t_long", segment.period)}
    if segment.length is None:
        return cells
    return {
        "length": f"{segment.length:.5g} km",
        "station": f"{segment.station:.5g} km",
        "loss": f"{segment.loss:.4g} dB",
        **cells,
        "fidelity": f"{segment.fidelity:.6g}",
    }
