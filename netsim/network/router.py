"""The optical router: the paper's two trees of 2x2 switches (assumption A7).

A cell has four lanes and one to three layers. Each layer has a switch on lanes 0 and 1 and another
on lanes 2 and 3; between two layers, lanes 1 and 2 cross. The chips enter the cells of level 0 in
order. Lanes 1 and 2 of cell c go on to lanes 2c and 2c + 1 of the next level, and the four lanes
of the root are the ports. If m is no power of two, each half of the inputs has unused lanes.

With m = 1 there are only two lanes: LEFT shares one with LOCAL_1, and RIGHT with LOCAL_2.
"""

from collections.abc import Mapping
from enum import IntEnum
from functools import cache
from itertools import product
from typing import NamedTuple

# A router remembers the connections of single chips, and up to this m those of pairs too.
_FEW = 16


class Port(IntEnum):
    LEFT = 0
    LOCAL_1 = 1
    LOCAL_2 = 2
    RIGHT = 3


class Connection(NamedTuple):
    settings: dict[tuple[int, int], tuple[bool, ...]]
    """For each (level, cell) that the light passes: which switches cross, layer by layer."""
    switches: int
    """How many switches each photon passes."""


class Router:
    """The first chips are the left half: m of the 2m, or in a fixed router `on_left`."""

    def __init__(self, layout: str, m: int, on_left: int | None = None) -> None:
        self.layout, self.m = layout, m
        self._on_left = on_left if on_left and layout == "fixed" else m
        levels = (max(self._on_left, 2 * m - self._on_left) - 1).bit_length()
        self._unused = 2**levels - self._on_left
        self._known: dict[tuple[tuple[int, Port], ...], Connection] = {}
        # A fixed cell keeps its halves apart. A dynamic one needs two layers to bring any two
        # inputs to its centre, and the root three to make any permutation.
        self._layers = [1] * levels if layout == "fixed" else [2] * (levels - 1) + [3]

    def connect(self, wanted: Mapping[int, Port]) -> Connection:
        """Settings that lead each chip to its port, all at once. A ValueError if there are none."""
        if len(wanted) > 1 and self.m > _FEW:
            return self._connection(wanted)
        if (pairs := tuple(wanted.items())) not in self._known:
            self._known[pairs] = self._connection(wanted)
        return self._known[pairs]

    def _connection(self, wanted: Mapping[int, Port]) -> Connection:
        lanes = [chip + self._unused * (chip >= self._on_left) for chip in wanted]
        connection = None
        if all(0 <= chip < 2 * self.m for chip in wanted):
            route = self._route if self.m > 1 else self._route_two_lanes
            connection = route(lanes, tuple(wanted.values()))
        if connection is None:
            asked = " and ".join(f"chip {chip} to {port.name}" for chip, port in wanted.items())
            raise ValueError(
                f"the {self.layout} router of {2 * self.m} chips cannot connect {asked}"
            )
        return connection

    def _route(self, lanes: list[int], ports: tuple[Port, ...]) -> Connection | None:
        settings, root = {}, len(self._layers) - 1
        for level, layers in enumerate(self._layers):
            onward, outputs = [], ports if level == root else None
            for lane in lanes:
                cell = lane >> 2
                inputs = tuple([other & 3 for other in lanes if other >> 2 == cell])
                if (found := _set_cell(layers, inputs, outputs)) is None:
                    return None
                settings[level, cell], ends = found
                onward.append(2 * cell + ends[lane & 3] - 1)
            lanes = onward
        return Connection(settings, sum(self._layers))

    def _route_two_lanes(self, lanes: list[int], ports: tuple[Port, ...]) -> Connection | None:
        crossed = {lane != port // 2 for lane, port in zip(lanes, ports, strict=True)}
        if self.layout == "fixed":
            return None if any(crossed) else Connection({}, 0)
        return Connection({(0, 0): tuple(crossed)}, 1) if len(crossed) == 1 else None


@cache
def _set_cell(
    layers: int, inputs: tuple[int, ...], outputs: tuple[int, ...] | None
) -> tuple[tuple[bool, ...], tuple[int, ...]] | None:
    """Settings that lead `inputs` to `outputs`, or else to the centre, and where each lane ends."""
    for crossed in product((False, True), repeat=2 * layers):
        ends: tuple[int, ...] = (0, 1, 2, 3)
        for layer in range(layers):
            if layer:
                ends = tuple((0, 2, 1, 3)[lane] for lane in ends)
            ends = tuple(lane ^ crossed[2 * layer + lane // 2] for lane in ends)
        reached = tuple(ends[lane] for lane in inputs)
        if reached == outputs or (outputs is None and set(reached) <= {1, 2}):
            return crossed, ends
    return None
