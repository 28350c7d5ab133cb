"""How a number of chips is shared among the repeaters of a line, and between their two sides."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qmux import Repeater
from qmux.states import Floats

NEED_GROWS_AS = 0.8
"""A segment's chips grow as this power of its time for a link. At a power of 1 all segments would
be equally fast, but the good ones would have too few chips to hold links while they wait."""

Sides = tuple[int, int]
"""The chips of one repeater that face left, and those that face right."""


class Rack(NamedTuple):
    """What limits the chips of one repeater."""

    least: int
    """On each side. Distillation needs room for a link of each level, beside any dead chips."""
    m: int | None = None
    """If it is held."""
    m_right: int | None = None
    """If it is held."""
    is_even: bool = False
    """Whether its two sides must be alike."""
    is_fixed: bool = False
    """Whether it has the fixed router, whose depth follows the larger side, and not m."""
    widest: float = math.inf
    """The m, or the side of a fixed router, beyond which its router must not grow."""

    @property
    def least_m(self) -> int:
        return self.m or math.ceil((self.least + (self.m_right or self.least)) / 2)

    def can_grow(self, m: int) -> bool:
        return self.m is None and m < self.widest

    def split(self, m: int, needs: Sequence[float]) -> Sides:
        """So that the side that is worse off for its needs is as well off as it can be."""
        if self.m_right or self.is_even:
            return 2 * m - (right := self.m_right or m), right
        most = min(2 * m - self.least, self.widest if self.is_fixed else math.inf)
        most, ideal = max(m, most), 2 * m * needs[1] / sum(needs)
        rights = (int(min(max(f(ideal), 2 * m - most), most)) for f in (math.floor, math.ceil))
        right = min(rights, key=lambda each: max(needs[0] / (2 * m - each), needs[1] / each))
        return 2 * m - right, right

    def want(self, m: int, needs: Sequence[float]) -> float:
        """The need for each chip, on the side that is worse off and has room for more."""
        room = self.widest if self.is_fixed else math.inf
        sides = zip(needs, self.split(m, needs), (True, not self.m_right), strict=True)
        return max((need / n for need, n, is_free in sides if is_free and n < room), default=0.0)


def shared(chips: int, racks: Sequence[Rack], needs: Floats) -> list[Sides]:
    """Two chips at a time go to the repeater that wants them most. `needs` has a row for each.

    >>> shared(24, [Rack(least=1), Rack(least=1, m=2)], np.array([[1, 4], [4, 1]]))
    [(4, 16), (3, 1)]
    """
    sizes, rows = [rack.least_m for rack in racks], needs.tolist()
    if (spare := chips // 2 - sum(sizes)) < 0:
        raise ValueError(f"chips = {chips} is too few, as the repeaters need {2 * sum(sizes)}")
    queue: list[tuple[float, int]] = []

    def line_up(index: int) -> None:
        if racks[index].can_grow(sizes[index]):
            heapq.heappush(queue, (-racks[index].want(sizes[index], rows[index]), index))

    for index in range(len(racks)):
        line_up(index)
    while spare and queue:
        _, index = heapq.heappop(queue)
        sizes[index], spare = sizes[index] + 1, spare - 1
        line_up(index)
    return [rack.split(m, row) for rack, m, row in zip(racks, sizes, rows, strict=True)]


def needs_of(line: Repeater) -> Floats:
    """A first guess at the proportions of the shares, with a row for each repeater."""
    seconds = [each.period / each.chance for each in line.segments]
    return np.array(list(pairwise(each**NEED_GROWS_AS for each in seconds)))


def most_links(line: Repeater) -> float:
    """Per second, if no chip were ever idle."""
    seconds = pairwise(each.period / each.chance for each in line.segments)
    return min(
        sum(own.working) / sum(both) for own, both in zip(line.hardware, seconds, strict=True)
    )


def links_of_the_slowest_side(line: Repeater) -> float:
    """The same, where a fixed router cannot turn a chip from one side to the other."""
    if line.router != "fixed":
        return most_links(line)
    seconds = np.array(list(pairwise(each.period / each.chance for each in line.segments)))
    return float((np.array([each.working for each in line.hardware]) / seconds).min())


def shares_of(line: Repeater) -> Floats:
    return np.array([each.shares for each in line.hardware], dtype=float)


def width(line: Repeater, index: int) -> int:
    """The most that the router of this repeater has room for, as `Rack.widest` counts."""
    own = line.hardware[index]
    return 1 << ((max(own.shares) if own.router == "fixed" else own.m) - 1).bit_length()


def shifts(line: Repeater, step: float) -> Iterator[Floats]:
    """Factors on the line's shares that are worth a try, the most promising first.

    A line that is its own mirror image stays so. That halves the moves, and doubles their effect.
    """
    sides = [needs_of(line), shares_of(line)]
    is_mirrored = all(np.allclose(each, np.flip(each)) for each in sides)
    for factors in _shifts(line, step):
        yield np.where(factors == 1, np.flip(factors), factors) if is_mirrored else factors


def _shifts(line: Repeater, step: float) -> Iterator[Floats]:
    """First all shares become more or less even.

    Then one segment, or one repeater if it can turn its chips to either side, gains or loses the
    share `step` of its chips, and at least one. Last, one repeater turns a chip from one side to
    the other.
    """
    shares = shares_of(line)
    for power in (1 + step, 1 / (1 + step)):
        yield (shares / shares.mean()) ** (power - 1)
    repeaters = np.arange(len(shares))[:, None] + np.zeros(2, dtype=int)
    segments = repeaters + np.arange(2)
    groups = [segments == index for index in range(len(shares) + 1)]
    if line.router == "dynamic":
        groups += [repeaters == index for index in range(len(shares))]
    for group in sorted(groups, key=lambda each: -shares[each].mean()):
        change = group * np.maximum(step, 1 / shares)
        yield 1 + change
        yield np.maximum(1 - change, 1 / shares)
    for index in range(len(shares)):
        for turn in ([1, -1], [-1, 1]):
            yield np.maximum(shares + (repeaters == index) * turn, 1) / shares
