"""An asynchronous line's durations as whole ticks, so that times equal on paper compare equal.

Durations come as floats, in which 0.1 + 0.2 is not 0.3. So those that are simple multiples of one
another are first gathered into a *family*, and given as whole multiples of its unit. Numbers that
people write down, and their thirds or quotients, nearly always form a single family, whose unit is
then the tick. If there are several, the units of the others are rounded to whole ticks.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from qmux import Repeater
from qmux.nodes import Node, nodes_of

# A segment's length is a difference of positions, and can have lost three of its sixteen digits.
_ROUNDING = 1e-12
# A ratio a / b is simple if a times b is at most this, which allows for lengths to the metre.
_SIMPLE = 10**10
# One arbitrary ratio in a hundred passes for simple by that measure, and makes the ticks needlessly
# fine. So where there are arbitrary durations, which form several families, this one is used.
_VERY_SIMPLE = 10**6
# The least ticks in a unit that is rounded. That changes a duration by 3 parts in 10^8 at most.
_TICKS_PER_ROUNDED_UNIT = 2**24
# The most ticks in a period. Floats count whole ticks up to 2^53, which must last for many rounds.
_TICKS_PER_PERIOD = 2**44
# A thousand segments of arbitrary lengths are as many families, and too many to compare in pairs.
_FAMILIES_TRIED = 16


class SegmentTicks(NamedTuple):
    period: int
    message: int


class NodeTicks(NamedTuple):
    store: int
    local: int
    """For one attempt at a local link."""
    operation: int
    """For the gate and the readout."""


class Ticks(NamedTuple):
    seconds: Fraction
    """The length of one tick."""
    segments: tuple[SegmentTicks, ...]
    nodes: tuple[NodeTicks, ...]
    longest_period: int
    cutoff: float
    """From a segment's link's birth until it is discarded. It is whole, or infinite."""
    positions: tuple[int, ...]
    """For each node, the time that a message from the left end node needs to reach it."""

    def between(self, node: int, other: int) -> int:
        """The time that a message needs from one to the other."""
        return abs(self.positions[node] - self.positions[other])


def ticks_of(line: Repeater) -> Ticks:
    """The durations of each segment and each node, from the left.

    >>> ticks = ticks_of(Repeater(timing="asynchronous", t_long=3e-4, t_local=2e-4, t_gate=1e-4))
    >>> ticks.segments[0], ticks.nodes[1]
    (SegmentTicks(period=3, message=3), NodeTicks(store=0, local=2, operation=1))
    """
    # A period is the sum of two durations, of which the flight is by default also a message's.
    of_segments = [
        (each.flight, line.optics.t_emit if line.optics else each.period, each.t_message)
        for each in line.segments
    ]
    of_nodes = [_seconds_of(node) for node in nodes_of(line)]
    durations = tuple(dict.fromkeys(each for row in of_segments + of_nodes for each in row))
    tick, whole = _in_ticks(durations, max(each.period for each in line.segments))
    segments = tuple(
        SegmentTicks(whole[flight] + whole[emission], whole[message])
        for flight, emission, message in of_segments
    )
    nodes = tuple(NodeTicks(*(whole[seconds] for seconds in row)) for row in of_nodes)
    longest = max(each.period for each in segments)
    cutoff = int(line.c_memory) * longest if line.c_memory < math.inf else math.inf
    positions = tuple(accumulate((each.message for each in segments), initial=0))
    return Ticks(tick, segments, nodes, longest, cutoff, positions)


def _seconds_of(node: Node) -> tuple[float, float, float]:
    t_local = node.local_link.t_local if node.local_link else 0.0
    return node.durations.t_store, t_local, node.durations.t_operation


class _Family:
    """Durations that are whole multiples of one unit."""

    def __init__(self, seconds: float) -> None:
        self.unit, self.multiples = Fraction(repr(float(seconds))), {seconds: 1}

    def admit(self, seconds: float, most: int) -> bool:
        """Take in a duration whose ratio to the unit is simple, and refine the unit to suit it."""
        ratio = Fraction(seconds) / self.unit
        largest_denominator = math.isqrt(int(most / ratio))
        if not largest_denominator:
            return False
        simple = ratio.limit_denominator(largest_denominator)
        if simple.denominator > most or abs(simple / ratio - 1) > _ROUNDING:
            return False
        if simple.denominator > 1:
            self.unit /= simple.denominator
            self.multiples = {each: n * simple.denominator for each, n in self.multiples.items()}
        self.multiples[seconds] = simple.numerator
        return True


def _families(durations: Collection[float], most: int) -> list[_Family]:
    families: list[_Family] = []
    for seconds in filter(None, durations):
        if not any(family.admit(seconds, most) for family in families[-_FAMILIES_TRIED:]):
            families.append(_Family(seconds))
    return families


@lru_cache  # A search tries many lines with the same durations.
def _in_ticks(durations: tuple[float, ...], period: float) -> tuple[Fraction, dict[float, int]]:
    """The seconds of a tick, and the ticks of each duration. `period` is the longest one."""
    families = _families(durations, _SIMPLE)
    if len(families) > 1:
        families = _families(durations, _VERY_SIMPLE)
    finest, *others = sorted(family.unit for family in families)
    tick = finest / math.ceil(_TICKS_PER_ROUNDED_UNIT * finest / others[0]) if others else finest
    whole = {0.0: 0}
    if period / tick <= _TICKS_PER_PERIOD:
        for family in families:
            unit = round(family.unit / tick)
            whole |= {seconds: n * unit for seconds, n in family.multiples.items()}
        return tick, whole
    # The durations lie too far apart, so each is rounded by itself. None becomes instant.
    tick = Fraction(period) / _TICKS_PER_PERIOD
    for family in families:
        whole |= {each: max(1, round(Fraction(each) / tick)) for each in family.multiples}
    return tick, whole
