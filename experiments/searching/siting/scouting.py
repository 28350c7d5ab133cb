"""A first design for every number of repeaters, on the huts that the rough model proposes.

The numbers are taken from the highest down, and each starts from the cutoffs of the one before.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from experiments.searching.candidates import Score
from experiments.searching.families import Family
from experiments.searching.judging import Entrant
from experiments.searching.siting.building import Builder, with_storage_time
from experiments.searching.siting.kinds import Kind, LayoutDesigner, free_in, moved
from experiments.searching.siting.placing import Placing
from experiments.searching.siting.racing import Race
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed

# At the best cutoffs for one more repeater, a design has at least this share of what tuning gives.
_NEARLY_TUNED = 0.6
# A line is starved if its storage cutoff discards about so many links for each that it delivers.
_STARVED = 100


@dataclass
class Scout:
    designer: LayoutDesigner
    builder: Builder
    found: list[Entrant] = field(default_factory=list)
    """The best of each kind that was tried, for each number of repeaters."""
    left_out: dict[int, str] = field(default_factory=dict)
    """The numbers of repeaters that have no design, each with the reason."""
    _tuned: dict[Kind, Repeater] = field(default_factory=dict)
    """The latest design of each kind that met the goal."""

    def survey(self) -> None:
        counts = self.builder.ground.counts
        for done, count in enumerate(reversed(counts)):
            self.designer.logbook.announce("placing repeaters", done, len(counts))
            self.found += self.with_repeaters(count)

    def with_repeaters(self, count: int) -> list[Entrant]:
        """Best first. If there is none, `left_out` says why."""
        placings = self.builder.ground.proposals(count)
        entrants: list[Entrant] = []
        reason = "it delivers too rarely to simulate"
        for placing in placings:
            try:
                families = list(self._families(placing))
            except ValueError as error:
                reason = str(error)
            else:
                entrants = self._tournament(families)
                break
        if not entrants:
            self.left_out[count] = reason
            return []
        return self.designer.judge.best_first([*entrants, *self._elsewhere(entrants[0], placings)])

    def _families(self, placing: Placing) -> Iterator[Family]:
        """One for each kind, with its own share of the chips. The matching is settled later."""
        usual = self.builder.line(placing, self._plainest)
        families = sorted(
            self.designer.families_if_alike(usual), key=lambda each: each.start.matching == "lifo"
        )
        distinct = {(Kind.of(f.start), f.free, f.start.c_memory == 0): f for f in families}
        for family in distinct.values():
            for start in self.builder.lines([placing], family.start):
                yield moved(family, start, self.designer.hold)
                break

    @property
    def _plainest(self) -> Repeater:
        hardware = self.builder.hardware
        return hardware if "distill" in self.designer.hold else changed(hardware, distill=0)

    def _tournament(self, families: list[Family]) -> list[Entrant]:
        judge, entrants, to_beat = self.designer.judge, list[Entrant](), 0.0
        for family in sorted(families, key=lambda each: (-each.bound, each.start.distill)):
            if entrants and family.bound <= to_beat:
                break
            if entrant := self._roughly_tuned(family, to_beat):
                entrants.append(entrant)
                to_beat = max(to_beat, judge.at_least(entrant.candidate))
                if judge.at_least(entrant.candidate):
                    self._tuned[Kind.of(family.start)] = entrant.candidate.repeater
        return judge.best_first(entrants)

    def _roughly_tuned(self, family: Family, to_beat: float) -> Entrant | None:
        refiner, judge = self.designer.refiner, self.designer.judge
        if "c_memory" in family.free and self._is_starved_and_beaten(family):
            endless = changed(family.start, c_memory=math.inf)
            return _left_as_it_is(refiner.entered(endless, family.free))
        if relative := self._tuned.get(Kind.of(family.start)):
            family = _started_like(family, relative)
            if guess := refiner.entered(family.start, family.free):
                hope, needed = judge.hope(guess.candidate), _NEARLY_TUNED * to_beat
                is_slow = judge.goal.needs_more_links(guess.candidate, needed)
                if is_slow or Score(True, 0) < hope < Score(True, needed):
                    return guess
        return refiner.roughly_tuned(family, to_beat)

    def _is_starved_and_beaten(self, family: Family) -> bool:
        """Tuning such a line would take long, and its bound shows that another number wins."""
        line, judge = family.start, self.designer.judge
        stored = max(line.c_memory, 1) * line.t_long
        waits = (each.period / (line.m * each.chance) for each in line.segments)
        is_starved = math.prod(max(1, wait / stored) for wait in waits) > _STARVED
        rivals = [judge.at_least(each.candidate) for each in self.found]
        return is_starved and max(rivals, default=0) > (
            family.bound if family.bound < math.inf else 0
        )

    def _elsewhere(self, leader: Entrant, placings: list[Placing]) -> Iterator[Entrant]:
        """The same design on the other proposals, if one of those looks better."""
        line = leader.candidate.repeater
        rivals = [*self.builder.lines(placings, line), *self.builder.with_smaller_routers(line)]
        if leader.is_ruled_out or len(rivals) < 2:
            return
        for best in Race(self.designer.refiner, leader.candidate).heat([line, *rivals])[:1]:
            if best.candidate.repeater != line:
                yield Entrant(best.candidate, free_in(best.candidate.repeater, self.designer.hold))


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
