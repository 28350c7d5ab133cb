"""The stretches of a line: the pieces over which its links are made, distilled and swapped.

The shortest are the segments, and the longest is the whole line. `nesting` adds those between.
Inside, a stretch is a line whose segments are its *parts*. From outside, it is itself a segment.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, groupby
from typing import NamedTuple

from qmux.parameters import Parameters


class Stretch(NamedTuple):
    left: int
    """Its two outer nodes, where 0 is the left end node."""
    right: int
    levels: int
    """Of distillation."""
    tier: int
    """The length for which `nesting` asks, or 1 for a segment. It is 0 if none does."""
    parts: tuple["Stretch", ...] = ()

    @property
    def length(self) -> int:
        """In segments."""
        return self.right - self.left

    @property
    def swapping(self) -> list[int]:
        """The repeaters that lie between two of its parts, and so swap for it."""
        return [part.right for part in self.parts[:-1]]

    @property
    def worth(self) -> int:
        """The fewest remote links that go into one of its links before that is distilled."""
        return sum(part.worth << part.levels for part in self.parts) or 1


def stretches_of(line: Parameters) -> tuple[Stretch, ...]:
    """The shortest first, and then from the left. So the segments keep their numbers.

    >>> from qmux import Repeater
    >>> [each[:3] for each in stretches_of(Repeater(repeaters=2, nesting={2: 1}))]
    [(0, 1, 0), (1, 2, 0), (2, 3, 0), (0, 2, 1), (0, 3, 0)]
    """
    return _stretches(line.repeaters + 1, line.distill, line.nesting)


def whole_line(segments: int, distill: int, nesting: Mapping[int, int] | None) -> Stretch:
    parts = [Stretch(n, n + 1, distill, 1) for n in range(segments)]
    for length, levels in (nesting or {}).items():
        groups = groupby(parts, lambda part: part.left // length)  # noqa: B023
        parts = [_around(tuple(group), levels, length) for _, group in groups]
    return _around(tuple(parts), 0, 0)


@lru_cache(maxsize=64)
def _stretches(
    segments: int, distill: int, nesting: Mapping[int, int] | None
) -> tuple[Stretch, ...]:
    found = with_all_inside(whole_line(segments, distill, nesting))
    return tuple(sorted(found, key=lambda each: (each.length, each.left)))


def _around(parts: tuple[Stretch, ...], levels: int, tier: int) -> Stretch:
    """One that would have a single part is that part, and is not distilled again."""
    return Stretch(parts[0].left, parts[-1].right, levels, tier, parts) if parts[1:] else parts[0]


def with_all_inside(stretch: Stretch) -> Iterator[Stretch]:
    yield stretch
    for part in stretch.parts:
        yield from with_all_inside(part)


def swapping_for(line: Parameters) -> dict[int, Stretch]:
    """For each repeater, the one stretch that it swaps for."""
    return {node: each for each in stretches_of(line) for node in each.swapping}


def tiers_of(line: Parameters) -> dict[int, int]:
    """The levels of the segments, under 1, and of each length of `nesting` that has a stretch."""
    if not line.nesting:
        return {1: line.distill}
    return dict(sorted({(each.tier, each.levels) for each in stretches_of(line) if each.tier}))


def all_levels(line: Parameters) -> int:
    """The most rounds of distillation that a remote link goes through."""
    return sum(tiers_of(line).values())


def first_levels(line: Parameters) -> dict[int, int]:
    """For each tier, the number of its first level if all are counted through from 0."""
    tiers = tiers_of(line)
    return dict(zip(tiers, accumulate(tiers.values(), initial=0), strict=False))


def levels_ending(stretches: Sequence[Stretch]) -> list[tuple[int, int]]:
    """For each node, the summed levels of the stretches that end on its left and on its right."""
    nodes = 1 + max(each.right for each in stretches)
    left, right = [0] * nodes, [0] * nodes
    for each in stretches:
        right[each.left] += each.levels
        left[each.right] += each.levels
    return list(zip(left, right, strict=True))


def slowest_links(line: Parameters) -> float:
    """The most remote links of one segment that a link waits for, per segment of its length.

    A cutoff grows with a link's length, so this sets the scale of `c_memory`.
    """
    if not line.nesting:
        return 1 << line.distill
    return max((each.worth << each.levels) / each.length**2 for each in stretches_of(line))


def distils(line: Parameters) -> bool:
    return bool(line.distill or line.nesting)
