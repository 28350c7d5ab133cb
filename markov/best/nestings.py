"""The nestings that are worth simulating, from a best-first search on the rough model."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from markov.best.rough_line import RoughLine
from qmux import Performance, Repeater
from qmux._inputs import tiers
from qmux._inputs.tiers import Nesting
from qmux.stretches import Stretch, levels_ending, whole_line, with_all_inside

# A fourth level on one length would keep under one link in sixteen, of links that are good already.
MOST_LEVELS = 3
# The search looks at the neighbours of so many schemes, which is enough to cross a shallow valley.
_EXPANSIONS = 8


class Scheme(NamedTuple):
    """All the distillation of a line. Its fields are parameters of `Repeater`."""

    distill: int
    distillation: str
    nesting: Nesting | None

    @classmethod
    def of(cls, line: Repeater) -> "Scheme":
        return cls(line.distill, line.distillation, tiers.read("nesting", line.nesting))


class Nestings:
    """Schemes for one line. The parameters in `hold` keep their values."""

    def __init__(
        self,
        line: Repeater,
        loss: Callable[[Performance], float],
        hold: Collection[str] = (),
        *,
        waits: bool = True,
    ) -> None:
        self._line, self._loss, self._hold = line, loss, hold
        self._segments, self._model = line.repeaters + 1, RoughLine(line, waits=waits)
        ends = [(line.end_memories,) * 2]
        self._chips = [*ends, *(each.working for each in line.hardware), *ends]
        self._losses: dict[Scheme, float] = {}

    def ranked(self) -> dict[Scheme, float]:
        """Each scheme that the search has met, with its loss. The best comes first."""
        self._rate(self._starts())
        expanded: set[Scheme] = set()
        while len(expanded) < _EXPANSIONS and (left := self._losses.keys() - expanded):
            expanded.add(best := min((e for e in self._losses if e in left), key=self._order))
            self._rate(self._neighbours(best))
        return {each: self._losses[each] for each in sorted(self._losses, key=self._order)}

    def beside(self, scheme: Scheme) -> list[Scheme]:
        """Those that differ from it in one step, the best first."""
        self._rate(neighbours := list(dict.fromkeys(self._neighbours(scheme))))
        return sorted((each for each in neighbours if each in self._losses), key=self._order)

    def _order(self, scheme: Scheme) -> tuple[float, int]:
        return self._losses[scheme], scheme.distill + sum((scheme.nesting or {}).values())

    def _rate(self, schemes: Iterator[Scheme] | list[Scheme]) -> None:
        for scheme in (each for each in schemes if each not in self._losses):
            whole = whole_line(self._segments, scheme.distill, scheme.nesting)
            if self._can_be_built(scheme, whole):
                self._losses[scheme] = self._loss(self._model.figures(whole, scheme.distillation))

    def _can_be_built(self, scheme: Scheme, whole: Stretch) -> bool:
        """With a stretch for each of its lengths, and with more chips than levels everywhere."""
        stretches = list(with_all_inside(whole))
        if not {*(scheme.nesting or ())} <= {each.tier for each in stretches}:
            return False
        needs = zip(levels_ending(stretches), self._chips, strict=True)
        return all(count < has for sides in needs for count, has in zip(*sides, strict=True))

    def _starts(self) -> Iterator[Scheme]:
        """The line's own, and the textbook's, which distil after every two or four parts."""
        yield (own := Scheme.of(self._line))
        for first, factor, levels in product((2, 4), (2, 4), (1, 2)):
            lengths = (first * factor**n for n in range(self._segments.bit_length()))
            yield from self._nested(own, dict.fromkeys(lengths, levels))

    def _neighbours(self, scheme: Scheme) -> Iterator[Scheme]:
        """With a level more, a level less, or one level moved to another length."""
        own = {1: scheme.distill, **(scheme.nesting or {})}
        lengths = range(1 + ("distill" in self._hold), self._segments + 1)
        lowered = [length for length, levels in own.items() if levels and length >= lengths[0]]
        for less, more in product((None, *lowered), (None, *lengths)):
            levels = {n: own.get(n, 0) - (n == less) + (n == more) for n in {*own, more or 1}}
            if less != more and levels.get(more or 0, 0) <= MOST_LEVELS:
                yield from self._nested(scheme._replace(distill=levels.pop(1)), levels)
        if scheme.distill and "distillation" not in self._hold:
            yield scheme._replace(
                distillation="epl" if scheme.distillation == "dejmps" else "dejmps"
            )

    def _nested(self, scheme: Scheme, levels: Mapping[int, int]) -> Iterator[Scheme]:
        """Nothing if the lengths do not divide. All that cover the line become the least one."""
        inner = {n: count for n, count in levels.items() if count and n < self._segments}
        step = max(inner, default=1)
        of_the_line = sum(count for n, count in levels.items() if n >= self._segments)
        inner[-(-self._segments // step) * step] = min(of_the_line, MOST_LEVELS)
        if not scheme.distill:
            scheme = scheme._replace(distillation=self._line.distillation)
        with suppress(ValueError):
            yield scheme._replace(nesting=tiers.read("nesting", inner))
