"""A first design for every number of repeaters, on the huts that the rough model proposes.

It starts at the number with the highest bound, and works outwards. Each number takes its first
cutoffs and its level of distillation from its neighbour, so that most need little tuning.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from experiments.searching import evaluating
from experiments.searching.candidates import Score
from experiments.searching.families import Family
from experiments.searching.heights import figures_of
from experiments.searching.judging import Entrant
from experiments.searching.knobs import free_in
from experiments.searching.siting.building import Builder, with_storage_time
from experiments.searching.siting.kinds import Kind, LayoutDesigner, moved
from experiments.searching.siting.placing import Placing
from experiments.searching.siting.racing import Race
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed

# At the cutoffs of its neighbour, a design has at least this share of what tuning would give.
_NEARLY_TUNED = 0.6
# Once added repeaters leave less than this share of the best, still more are not worth tuning.
_FAR_BEHIND = 0.25
# A line is starved if its storage cutoff discards about so many links for each that it delivers.
_STARVED = 300


@dataclass
class Scout:
    designer: LayoutDesigner
    builder: Builder
    found: list[Entrant] = field(default_factory=list)
    """The best of each kind that was tried, for each number of repeaters."""
    left_out: dict[int, str] = field(default_factory=dict)
    """The numbers of repeaters that have no design, each with the reason."""
    surveyed: list[Family] = field(default_factory=list)
    """The families of every number of repeaters, whether they were worth trying or not."""

    def survey(self) -> None:
        counts = self.builder.ground.counts
        self.designer.logbook.announce("placing repeaters", 0, len(counts))
        families = {count: self.families(count) for count in counts}
        self.surveyed = [family for each in families.values() for family in each]
        first = max(counts, key=lambda n: (max((f.bound for f in families[n]), default=-1), n))
        order = sorted(counts, key=lambda count: (count > first, abs(count - first)))
        for done, count in enumerate(order):
            self.designer.logbook.announce("placing repeaters", done, len(counts))
            self.found += self.best_of(families[count])

    def families(self, count: int) -> list[Family]:
        """On the first proposal that can be built. If there is none, `left_out` says why."""
        chips = self.builder.chips
        if chips and count > max(chips // 2, self.builder.ground.counts[0]):
            self.left_out[count] = f"chips = {chips} is too few, as each repeater needs at least 2"
            return []
        for placing in self.builder.ground.proposals(count):
            try:
                families = list(self._families_on(placing))
            except ValueError as error:
                self.left_out.setdefault(count, str(error))
            else:
                self.left_out.pop(count, None)
                return families
        return []

    def best_of(self, families: list[Family]) -> list[Entrant]:
        """Of families with one number of repeaters, those that were worth trying, best first."""
        if not families:
            return []
        hopeful = [each for each in families if each.bound]
        entrants = self._over_the_levels(hopeful or [min(families, key=lambda f: f.start.distill)])
        if not entrants:
            self.left_out[families[0].start.repeaters] = "it delivers too rarely to simulate"
            return []
        return self.designer.judge.best_first([*entrants, *self._elsewhere(entrants[0])])

    def _families_on(self, placing: Placing) -> Iterator[Family]:
        """One for each kind, with its own share of the chips. The matching is settled later."""
        hardware, hold = self.builder.hardware, self.designer.hold
        plainest = hardware if "distill" in hold else changed(hardware, distill=0)
        families = self.designer.families_if_alike(self.builder.line(placing, plainest))
        families.sort(key=lambda each: each.start.matching == "lifo")
        distinct = {(Kind.of(f.start), f.free, f.start.c_memory == 0): f for f in families}
        for family in distinct.values():
            if start := next(self.builder.lines([placing], family.start), None):
                yield moved(family, start, hold)

    def _over_the_levels(self, families: list[Family]) -> list[Entrant]:
        """From the neighbour's level of distillation, down and then up while that helps."""
        levels = sorted({each.start.distill for each in families})
        near = self._nearest(families[0].start.repeaters)
        first = min(levels, key=lambda level: abs(level - (near.distill if near else 0)))
        entrants = self._with_level(first, families, [])
        lower, higher = [n for n in levels[::-1] if n < first], [n for n in levels if n > first]
        for level in lower:  # These are quick, so none is left out.
            entrants = self._with_level(level, families, entrants)
        for level in higher:
            if entrants and entrants[0].candidate.repeater.distill < level - 1:
                break
            entrants = self._with_level(level, families, entrants)
        return entrants

    def _with_level(
        self, level: int, families: list[Family], known: list[Entrant]
    ) -> list[Entrant]:
        """The `known` entrants and those of this level that could beat them, best first."""
        entrants = list(known)
        for family in sorted(families, key=lambda each: -each.bound):
            to_beat = self._most_of(entrants)
            if family.start.distill != level or (entrants and family.bound <= to_beat):
                continue
            if entrant := self._roughly_tuned(family, to_beat):
                entrants.append(entrant)
        return sorted(entrants, key=self._height, reverse=True)

    def _roughly_tuned(self, family: Family, to_beat: float) -> Entrant | None:
        """`to_beat` is what another family achieves with the same number of repeaters."""
        refiner, judge = self.designer.refiner, self.designer.judge
        record = max(to_beat, self._most_of(self.found))
        if relative := self._nearest(family.start.repeaters, Kind.of(family.start)):
            family = _started_like(family, relative)
        cannot_win = family.bound < record or self._is_past_the_peak(family.start.repeaters)
        if record and cannot_win and "c_memory" in family.free and _is_starved(family.start):
            endless = changed(family.start, c_memory=math.inf)  # Tuning would take very long.
            return None if to_beat else _left_as_it_is(refiner.entered(endless, family.free))
        if self._has_too_many(family.start.repeaters):
            return None if to_beat else _left_as_it_is(refiner.entered(family.start, family.free))
        if to_beat and relative and (guess := refiner.entered(family.start, family.free)):
            hope, needed = judge.hope(guess.candidate), _NEARLY_TUNED * to_beat
            is_behind = Score(True, 0) < hope < Score(True, needed)
            if is_behind or judge.goal.needs_more_links(guess.candidate, needed):
                return guess
        return refiner.roughly_tuned(family, record)

    def _is_past_the_peak(self, count: int) -> bool:
        """Whether a number between this one and the best so far has already done worse."""
        best = self.designer.judge.best_first(self.found)[:1]
        return any(abs(each.candidate.repeater.repeaters - count) > 1 for each in best)

    def _has_too_many(self, count: int) -> bool:
        """Whether fewer repeaters are best, and one fewer than this already lags far behind."""
        best = self.designer.judge.best_first(self.found)[:1]
        fewer = [each for each in self.found if each.candidate.repeater.repeaters == count - 1]
        is_above = any(each.candidate.repeater.repeaters < count for each in best)
        return is_above and self._most_of(fewer) < _FAR_BEHIND * self._most_of(best)

    def _nearest(self, count: int, kind: Kind | None = None) -> Repeater | None:
        """Of the designs that meet the goal, the best of those with the nearest number."""
        judge = self.designer.judge
        found = (each.candidate for each in judge.best_first(self.found))
        lines = [each.repeater for each in found if judge.at_least(each)]
        alike = [each for each in lines if each.repeaters and kind in (None, Kind.of(each))]
        return min(alike, key=lambda each: abs(each.repeaters - count), default=None)

    def _most_of(self, entrants: list[Entrant]) -> float:
        return max((self.designer.judge.at_least(e.candidate) for e in entrants), default=0.0)

    def _height(self, entrant: Entrant) -> tuple[float, float]:
        """Among designs that miss the goal, one that is too slow to tune should not come first."""
        found = entrant.candidate
        height = self.designer.judge.goal.height(found)(figures_of(found))
        return self.designer.judge.at_least(found), float(height)

    def _elsewhere(self, leader: Entrant) -> Iterator[Entrant]:
        """The same design on the other proposals, if one of those looks better."""
        line = leader.candidate.repeater
        if leader.is_ruled_out or (self._most_of(self.found) and not self._most_of([leader])):
            return
        placings = self.builder.ground.proposals(line.repeaters)
        rivals = [*self.builder.lines(placings, line), *self.builder.with_other_routers(line)]
        if self._is_past_the_peak(line.repeaters):
            rivals = [each for each in rivals if not _is_starved(each)]
        refiner = self.designer.refiner
        field = Race(refiner, leader.candidate).heat([line, *rivals])
        if field and (best := field[0].candidate).repeater != line:
            entrant = Entrant(best, free_in(best.repeater, self.designer.hold))
            is_far_ahead = self._most_of([leader]) < _NEARLY_TUNED * self._most_of([entrant])
            yield refiner.tuned(entrant, evaluating.ROUGH) if is_far_ahead else entrant


def _is_starved(line: Repeater) -> bool:
    """Whether its links nearly always expire before the other segments have one too."""
    stored = max(line.c_memory, 1) * line.t_long
    waits = (2**line.distill * each.period / (line.m * each.chance) for each in line.segments)
    # A link on the fastest segment starts the clock, and each other one must follow in time.
    return math.prod(max(1, wait / stored) for wait in sorted(waits)[1:]) > _STARVED


def _left_as_it_is(guess: Entrant | None) -> Entrant | None:
    return guess and Entrant(replace(guess.candidate, tuned=False), guess.free, is_ruled_out=True)


def _started_like(family: Family, relative: Repeater) -> Family:
    """At an infinite cutoff the ground is level and shows no way, so the first guess stays."""
    known = {n: v for n, v in flat_values(relative).items() if n in family.free and v != math.inf}
    try:
        start = changed(family.start, **{n: known[n] for n in ("c_local", "alpha") if n in known})
        if "c_memory" in known:
            start = with_storage_time(start, relative)
    except ValueError:  # A user's policy may not be able to live with them.
        return family
    return family._replace(start=start)
