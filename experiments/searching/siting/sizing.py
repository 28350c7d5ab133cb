"""The fewest chips that reach a target key rate, when the huts are open too.

The *size* is the number of chips in all if they are shared, and otherwise each repeater's m. The
best huts depend on the size, and the size that is needed depends on the huts. So the two are chosen
in turn, until neither changes.
"""

from dataclasses import dataclass, replace

from experiments.searching import evaluating
from experiments.searching.design import Design
from experiments.searching.judging import Entrant
from experiments.searching.knobs import free_in
from experiments.searching.siting.building import Builder
from experiments.searching.siting.improving import identity
from experiments.searching.siting.kinds import LayoutDesigner
from experiments.searching.siting.planning import Plan
from experiments.searching.siting.racing import Race
from experiments.writing.route import chips_in_use
from qmux._inputs.flat import changed

# The huts have nearly always settled after the second turn.
_MOST_TURNS = 3
# A design this many standard errors from the target needs no longer simulation.
_CLEAR = 4


@dataclass(frozen=True)
class Sizer:
    designer: LayoutDesigner
    builder: Builder
    target: float
    """The key rate to reach, in bit/s."""
    largest: int

    def fewest_chips(self) -> Design:
        size = self.builder.chips or min(self.builder.hardware.m, self.largest)
        plan, enough = Plan.made(self.designer, self._builder(size)), None
        for _ in range(_MOST_TURNS):
            leader = plan.entrants[0]
            if not (smaller := self._least_size(leader, enough[0] - 1 if enough else self.largest)):
                break
            size, sized = enough = smaller
            plan = Plan.made(self.designer, self._builder(size))
            if not self._reaches(plan.entrants[0]):
                plan = replace(plan, entrants=[sized, *plan.entrants])
            old, new = (identity(each.candidate.repeater) for each in (leader, plan.entrants[0]))
            if old == new and not self.builder.chips:  # Better shares could save some more.
                break
        return self._reached(plan) if enough else self._out_of_reach(plan)

    def _builder(self, size: int) -> Builder:
        if self.builder.chips:
            return replace(self.builder, chips=size)
        return replace(self.builder, hardware=changed(self.builder.hardware, m=size))

    def _least_size(self, leader: Entrant, most: int) -> tuple[int, Entrant] | None:
        """Routers are full at powers of two, so those are tried first. Bisection follows."""
        too_few = 0
        for size in sorted({min(most, 2**n) for n in range(most.bit_length() + 1)} - {0}):
            if enough := self._if_enough(leader, size):
                break
            too_few = size
        else:
            return None
        while size - too_few > 1:
            middle = (size + too_few) // 2
            if smaller := self._if_enough(enough, middle):
                size, enough = middle, smaller
            else:
                too_few = middle
        return size, enough

    def _if_enough(self, leader: Entrant, size: int) -> Entrant | None:
        """The leader's huts and kind of design at another size, if they reach the target there."""
        self.designer.logbook.announce("counting chips")
        refiner, like = self.designer.refiner, leader.candidate.repeater
        try:
            lines = list(self._builder(size).resized(like))
        except ValueError:  # The line's own choices need more chips.
            return None
        if not lines or self.designer.most_for(lines[0]) < self.target:
            return None
        heat = Race(refiner, leader.candidate).heat(lines)
        line = heat[0].candidate.repeater if heat else lines[0]
        if not (guess := refiner.entered(line, free_in(line, self.designer.hold))):
            return None
        tuned = refiner.tuned(guess, evaluating.ROUGH, self.target)
        return tuned if self._reaches(tuned) else None

    def _reaches(self, entrant: Entrant) -> bool:
        """A close call goes to a longer simulation, which must leave two errors to spare."""
        found, refiner = entrant.candidate, self.designer.refiner
        if abs(found.key_rate - self.target) < _CLEAR * found.error("key_rate"):
            found = refiner.evaluate(found.repeater, evaluating.FINE, refiner.seed + 1) or found
        return found.at_least("key_rate") >= self.target

    def _reached(self, plan: Plan) -> Design:
        result = plan.concluded(try_fewer=False)
        if result.ranking[0].key_rate >= self.target:
            return result
        # The last tuning is noisy, and has ended just below the target.
        sure = self.designer.refiner.confirmed(plan.entrants[0]).candidate
        count, lost = sure.repeater.repeaters, result.ranking[0].family
        others = [each for each in result.ranking if each.family not in (sure.family, lost)]
        rows = [sure if each.repeater.repeaters == count else each for each in result.each_count]
        return replace(result, best=sure, ranking=(sure, *others), each_count=tuple(rows), note="")

    def _out_of_reach(self, plan: Plan) -> Design:
        result = plan.concluded(try_fewer=False)
        best = result.ranking[0]
        if best.key_rate >= self.target:  # The full search has found what the first did not.
            return result
        limit = f"{self.largest} chips" if self.builder.chips else f"m = {self.largest}"
        chips = chips_in_use(best.repeater)
        note = (
            f"a key rate of {self.target:g} bit/s was not reached with up to {limit}. The best "
            f"design with {chips} chips in all gives {best.key_rate:.3g} bit/s"
        )
        return replace(result, best=None, note=note)
