"""What `design` may choose, and the families of design that follow from that."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import geometric_mean

from experiments.searching.candidates import Candidate, Family, is_quickly_exact
from experiments.searching.goals import Goal
from experiments.searching.methods.trials import Entrant
from experiments.searching.route.building import Builder
from experiments.searching.route.huts import is_on_a_route
from experiments.searching.route.placing import Ground, Placing
from experiments.searching.route.sharing import most_links
from experiments.searching.space.bounds import bounded
from experiments.searching.space.families import families, promise
from experiments.searching.space.knobs import free_in, turned
from qmux import Repeater
from qmux.nodes import largest_m
from qmux.repeater import is_single

# The budget is so many seconds for each segment of the longest line that may be tried. Short lines
# count as so many segments, since they are tuned more closely.
_SECONDS_FOR_A_SEGMENT, _LEAST_SEGMENTS = 2, 6
# Moving huts and chips gets so many seconds more.
_SECONDS_FOR_MOVES = 14


@dataclass(frozen=True)
class Request:
    builders: tuple[Builder, ...]
    """One for each heralding that may be chosen. They differ in nothing else."""
    goal: Goal

    @property
    def hardware(self) -> Repeater:
        return self.builders[0].hardware

    @property
    def hold(self) -> Collection[str]:
        return self.builders[0].hold

    @property
    def chips(self) -> int | None:
        return self.builders[0].chips

    @property
    def ground(self) -> Ground:
        return self.builders[0].ground

    @property
    def lists_each_count(self) -> bool:
        """Whether the result has a row for each number of repeaters, and ranks only one line."""
        return bool(self.chips) or is_on_a_route(self.hardware)

    @property
    def seconds(self) -> float:
        """The budget for one search."""
        seconds = _SECONDS_FOR_A_SEGMENT * max(self.ground.counts.stop, _LEAST_SEGMENTS)
        return seconds + _SECONDS_FOR_MOVES * self.lists_each_count

    def builder_of(self, line: Repeater) -> Builder:
        kind = line.optics and line.optics.heralding
        optics = (each.hardware.optics for each in self.builders)
        return self.builders[[each and each.heralding for each in optics].index(kind)]

    def results(self, found: list[Family]) -> list[Candidate]:
        return [self.named(self.goal.result(each)) for each in found]

    def named(self, candidate: Candidate) -> Candidate:
        """If the heralding is chosen, it is part of the name of a family."""
        return replace(candidate, _names_heralding=len(self.builders) > 1)

    def at_size(self, size: int) -> "Request | None":
        """With so many chips in all if they are shared, or else with this m. None if too few."""
        if self.chips:
            return replace(self, builders=tuple(replace(b, chips=size) for b in self.builders))
        lines = [turned(each.hardware, {"m": size}) for each in self.builders]
        resized = (replace(b, hardware=h) for b, h in zip(self.builders, lines, strict=True) if h)
        return replace(self, builders=tuple(resized)) if all(lines) else None

    @cached_property
    def by_count(self) -> dict[int, list[Family] | str]:
        """For each number of repeaters from 1, its families or the reason why it has none."""
        return {count: self._with_count(count) for count in self.ground.counts if count}

    @cached_property
    def scouts(self) -> list[Family]:
        """The families with which a search begins."""
        found = []
        for each in self.by_count.values():
            for rank, family in enumerate([] if isinstance(each, str) else each):
                line = family.design
                is_quick = is_quickly_exact(line) and line.repeaters == self.hardware.repeaters
                is_shown = not rank if self.lists_each_count else is_quick and line.c_memory > 0
                found.append(replace(family, is_shown=is_shown))
        found.sort(key=promise)
        if found and not any(each.is_shown or each.bound for each in found):
            found[0] = replace(found[0], is_shown=True)
        return found

    def ways_to_run(self, builder: Builder, placing: Placing) -> list[Family]:
        """Each family has its own first share of the chips. Raises a ValueError if none can."""
        line, found = builder.line(placing, builder.hardware), dict[object, Family]()
        for family in families(alike := builder.alike(line), self.hold, self.goal):
            start = family.design
            if self.chips or alike is not line or builder.splits_anew(start):
                start = next(builder.lines([placing], family.design), None)
            if start:
                free = tuple(name for name in free_in(start, self.hold) if name in family.free)
                bound = _borrowed(family.bound, family.design, start)
                found[start, free] = Entrant(start, free, bound)
        return list(found.values())

    def family_of(self, line: Repeater, relative: Family) -> Family:
        """Of a line that is run as its relative is."""
        stands_apart = is_single(line) and "c_memory" not in relative.free
        free = free_in(line, [*self.hold, *["c_memory"] * stands_apart])
        alike = self.builder_of(line).alike(line)
        return Entrant(line, free, _borrowed(bounded(alike, free, self.goal)[1], alike, line))

    def direct_links(self, rival: Repeater, m: int | None = None) -> Iterator[Family]:
        """The same fibre with no repeater, between end nodes like those that this line has.

        They have the m of its largest repeater, or half of the shared chips, unless `m` is given.
        """
        ends = (rival.hardware or (rival,))[:: max(rival.repeaters - 1, 1)]
        values: dict[str, float] = {"m": m or (self.chips or 2 * largest_m(rival)) // 2}
        for name in ("eta_switch", "efficiency")[: 1 + bool(rival.optics)]:
            both = [each.own_values[name] for each in ends]
            values[name] = both[0] if len(set(both)) == 1 else geometric_mean(both)
        for builder in self.builders:
            for link in builder.lines(builder.ground.proposals(0), builder.hardware):
                if equipped := turned(link, values):
                    free = free_in(equipped, self.hold)
                    start, bound = bounded(equipped, free, self.goal)
                    yield Entrant(start, free, bound, is_shown=True)

    def _with_count(self, count: int) -> list[Family] | str:
        """On the first proposal that can be built."""
        if self.chips and count > max(self.chips // 2, self.ground.counts[0]):
            return f"chips = {self.chips} is too few, as each repeater needs at least 2"
        found, reason = [], "no line can be built"
        for builder in self.builders:
            for placing in builder.ground.proposals(count):
                try:
                    found += self.ways_to_run(builder, placing)
                    break
                except ValueError as error:
                    reason = str(error)
        return sorted(found, key=promise) or reason


def _borrowed(bound: float, alike: Repeater, line: Repeater) -> float:
    """No bound covers repeaters that differ. Their smaller routers may pass more light."""
    return bound if alike is line else bound * max(1.0, most_links(line) / most_links(alike))
