"""From a placing, a share of the chips and a way of running them, to a line."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from experiments.searching.route import sharing
from experiments.searching.route.huts import Own, own_values
from experiments.searching.route.placing import Ground, Placing
from experiments.searching.route.sharing import Rack, Sides
from experiments.searching.space.knobs import knobs
from experiments.searching.space.nestings import most_levels
from qmux import Policy, Repeater
from qmux._inputs.flat import changed
from qmux.nodes import largest_m
from qmux.states import Floats
from qmux.stretches import levels_ending, stretches_of

# Powers of the first guess at each split. Under DynMux the key changes so slowly with a split that
# small steps can stop far from the best one.
_BOLDNESS = (0, 0.5, 1.5, 2.5)
_CHIPS = ("m", "m_right")


@dataclass(frozen=True)
class Builder:
    """Each line takes its policy, its cutoffs and its other choices from a line `like` it."""

    ground: Ground
    hardware: Repeater
    hold: Collection[str]
    chips: int | None
    """For all repeaters together. Without it, each has the hardware's m, or its own."""

    def line(self, placing: Placing, like: Repeater) -> Repeater:
        """With a first share of the chips. It raises a ValueError if there is no such line.

        If the switches lose light, its routers have the size that could make the most links.
        """
        line = self._shared(placing, like)
        if not self._chooses_routers(line):
            return line
        levels = range(max(_widths(line)).bit_length() - 1)
        smaller = (each for n in levels for each in self._with_routers_of(2**n, placing, like))
        return max([line, *smaller], key=sharing.links_of_the_slowest_side)

    def lines(self, placings: Sequence[Placing], like: Repeater) -> Iterator[Repeater]:
        """Those that can be built, also with routers of the size that `like` has settled on."""
        for placing in placings:
            with suppress(ValueError):
                yield self.line(placing, like)
            if self._chooses_routers(like):
                yield from self._with_routers_of(max(_widths(like)), placing, like)

    def alike(self, line: Repeater) -> Repeater:
        """With as many chips in each repeater as its largest has, which bounds can cover."""
        if not line.in_nodes(*_CHIPS):
            return line
        return changed(line, m=largest_m(line), nodes=_without(own_values(line), _CHIPS))

    def splits_anew(self, line: Repeater) -> bool:
        """Whether this line may get another first split than a line with another policy."""
        needs = sharing.needs_of(line)
        is_uneven = not np.allclose(needs[:, 0], needs[:, 1])
        return is_uneven and not is_slotted_chain(line) and "m_right" not in knobs(line)

    def evened(self, line: Repeater) -> Iterator[Repeater]:
        """With equal sides in each repeater, but for those that the user has split."""
        own = self.ground.placing_of(line).own
        sides = [
            each.shares if "m_right" in (*given, *self.hold) else (each.m, each.m)
            for given, each in zip(own, line.hardware, strict=True)
        ]
        with suppress(ValueError):
            yield _equipped(line, own, sides) if line.repeaters else line

    def with_other_huts(self, line: Repeater) -> Iterator[Repeater]:
        """Its neighbours by large moves, the likeliest first. They include other routers."""
        yield from self.with_other_routers(line)
        if line.repeaters and not why_even(line):
            widest = _widths(line) if self.chips else None
            totals, needs = (
                sharing.shares_of(line).sum(axis=1, keepdims=True),
                sharing.needs_of(line),
            )
            for sides in (needs**power for power in _BOLDNESS):
                yield from self._reshared(
                    line, totals * sides / sides.sum(1, keepdims=True), widest
                )
        yield from self.lines(self.ground.nearby(line), line)

    def with_other_shares(self, line: Repeater, step: float) -> Iterator[Repeater]:
        """Its neighbours by moving about this share of some chips. One split is a knob instead."""
        if self.chips or (line.repeaters > 1 and not why_even(line)):
            yield from self._with_one_other_router(line)
            widest = _widths(line) if self._chooses_routers(line) else None
            for factors in sharing.shifts(line, step):
                yield from self._reshared(line, sharing.shares_of(line) * factors, widest)

    def resized(self, line: Repeater) -> Iterator[Repeater]:
        """A line that had another number of chips, with these. Its shares may keep their ratios."""
        for first in self.lines([self.ground.placing_of(line)], line):
            yield first
            yield from self.with_other_routers(first)
        if line.repeaters:
            yield from self._reshared(line, sharing.shares_of(line), None)

    def with_other_routers(self, line: Repeater) -> Iterator[Repeater]:
        """All have a level less or more. Chips that find no room stay unused, which can pay."""
        if line.repeaters and (self.chips or self._chooses_routers(line)):
            widest, placing = max(_widths(line)), self.ground.placing_of(line)
            for factor in (0.5, 2) if self._chooses_routers(line) else (0.5,):
                yield from self._with_routers_of(factor * widest, placing, line)

    def _with_one_other_router(self, line: Repeater) -> Iterator[Repeater]:
        """One repeater's router has a level more or less, if its switches lose light."""
        for index in range(line.repeaters * self._chooses_routers(line)):
            for factor in (0.5, 2):
                needs, widest = sharing.shares_of(line), [*map(float, _widths(line))]
                needs[index] *= factor
                widest[index] *= factor
                yield from self._reshared(line, needs, widest)

    def _reshared(
        self, line: Repeater, needs: Floats, widest: Sequence[float] | None
    ) -> Iterator[Repeater]:
        with suppress(ValueError):
            yield self._shared(self.ground.placing_of(line), line, needs, widest)

    def _with_routers_of(
        self, width: float, placing: Placing, like: Repeater
    ) -> Iterator[Repeater]:
        with suppress(ValueError):
            yield self._shared(placing, like, widest=[width] * len(placing.own))

    def _chooses_routers(self, line: Repeater) -> bool:
        """The size of a fixed router follows its larger side, so a split can change it too."""
        is_lossy = any(each.eta_switch < 1 for each in line.hardware)
        return is_lossy and (bool(self.chips) or line.router == "fixed")

    def _shared(
        self,
        placing: Placing,
        like: Repeater,
        needs: Floats | None = None,
        widest: Sequence[float] | None = None,
    ) -> Repeater:
        """`needs` and `widest` are those of `sharing`."""
        line, count = self._placed(placing, like), len(placing.own)
        if count:
            needs = sharing.needs_of(line) if needs is None else needs
            sides = self._sides(line, placing.own, needs, widest or [math.inf] * count)
            line = _equipped(line, placing.own, sides)
        if count and like.repeaters and "c_memory" not in self.hold:
            line = _with_storage_time(line, like)
        return line

    def _placed(self, placing: Placing, like: Repeater) -> Repeater:
        """With chips to share, each repeater has an equal part for now, and so has an end node."""
        count = len(placing.own)
        m = self.hardware.m
        if self.chips:
            m = max(self.chips // (2 * max(count, 1)), least_m(like, placing.own) if count else 1)
        values = {"repeaters": count, "m": m, "nodes": _numbered(placing.own)}
        values["m_right"] = self.hardware.m_right if count and "m_right" in self.hold else None
        values |= {} if count else {"distill": 0, "nesting": None}
        return changed(like, **placing.keywords, **values)

    def _sides(
        self, line: Repeater, own: Sequence[Own], needs: Floats, widest: Sequence[float]
    ) -> list[Sides]:
        ending = levels_ending(stretches_of(line))[1:-1]
        racks = [
            Rack(
                least=_least_on_a_side(line, values, max(levels)),
                m=values.get("m", None if self.chips else line.m),
                m_right=values.get("m_right", line.m_right),
                is_even="m_right" in self.hold or bool(why_even(line)),
                is_fixed=line.router == "fixed",
                widest=most,
            )
            for values, most, levels in zip(own, widest, ending, strict=True)
        ]
        if not self.chips:
            return [rack.split(rack.least_m, row) for rack, row in zip(racks, needs, strict=True)]
        if is_slotted_chain(line):  # In time slots all repeaters are alike.
            sharing.shared(self.chips, racks, needs)  # It refuses too few chips.
            m = int(max(min(line.m, *widest), racks[0].least))
            return [(m, m)] * line.repeaters
        return sharing.shared(self.chips, racks, needs)


def is_slotted_chain(line: Repeater) -> bool:
    return line.timing == "slotted" and line.repeaters > 1


def why_even(line: Repeater) -> str:
    """Why its repeaters must have as many chips on one side as on the other, if they must."""
    if isinstance(line.policy, Policy) and line.router == "dynamic":
        return "your own policy decides where its chips face"
    return "in time slots all repeaters are alike" * is_slotted_chain(line)


def _with_storage_time(line: Repeater, like: Repeater) -> Repeater:
    """With a storage cutoff of as many seconds as `like` has, whose steps may be longer."""
    steps = like.c_memory
    if 0 < steps < math.inf:
        steps = max(1, round(steps * like.t_long / line.t_long))
    return line if steps == line.c_memory else changed(line, c_memory=steps)


def _equipped(line: Repeater, own: Sequence[Own], sides: Sequence[Sides]) -> Repeater:
    """If all repeaters are alike, the line has their chips, so that more analyses apply to it."""
    sizes = [
        {"m": (left + right) // 2} | ({} if left == right else {"m_right": right})
        for left, right in sides
    ]
    are_alike = len(set(sides)) == 1 and (len(sides) == 1 or "m_right" not in sizes[0])
    if are_alike and not any("m_right" in values for values in own):
        return changed(line, **{"m_right": None} | sizes[0], nodes=_without(own, ["m"]))
    largest = max(size["m"] for size in sizes)
    nodes = [
        {**values, **dict(size.items() - {("m", largest)})}
        for values, size in zip(own, sizes, strict=True)
    ]
    return changed(line, m=largest, nodes=_numbered(nodes))


def least_m(line: Repeater, own: Sequence[Own]) -> int:
    """The line's m must do for each repeater that has none of its own, whatever else it has."""
    levels, least = most_levels(line), []
    for values in ({}, *(each for each in own if "m" not in each)):
        side = _least_on_a_side(line, values, levels)
        least.append(math.ceil((side + max(values.get("m_right", 0), side)) / 2))
    return max(least)


def _least_on_a_side(line: Repeater, own: Own, levels: int) -> int:
    dead: int = own.get("dead_chips", line.dead_chips)
    return levels + 1 + math.ceil(dead / 2)


def _numbered(own: Sequence[Own]) -> dict[int, Own] | None:
    return {number: values for number, values in enumerate(own, 1) if values} or None


def _without(own: Sequence[Own], names: Collection[str]) -> dict[int, Own] | None:
    return _numbered([{n: v for n, v in values.items() if n not in names} for values in own])


def _widths(line: Repeater) -> list[int]:
    return [sharing.width(line, index) for index in range(line.repeaters)]
