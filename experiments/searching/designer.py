"""The search at one number of chips, as a tournament between families of designs.

A family fixes the choices that are not numbers, such as the policy and the matching. Every family
that could win is tuned with short simulations. Ever fewer of them then get ever longer ones.
"""

import math
from collections.abc import Collection
from dataclasses import replace

from experiments.searching import evaluating
from experiments.searching.bounds import bounded
from experiments.searching.candidates import Candidate, Score, is_quickly_exact
from experiments.searching.evaluating import Effort, Evaluator
from experiments.searching.families import Family, direct_family, families
from experiments.searching.judging import Entrant, Judge, Shortlist
from experiments.searching.logbook import Logbook
from experiments.searching.objectives import Goal
from experiments.searching.refining import Refiner
from qmux import Repeater
from qmux._runtime.progress import Progress

# Each margin is what a family can still gain after the stage before. The longest simulations tune
# nothing, and only put designs in order that are already within each other's error bars.
_AFTER_ROUGH_TUNING = Shortlist(margin=0.2)
_AFTER_CLOSE_TUNING = Shortlist(margin=0.03)
_AFTER_FINE_TUNING = Shortlist(margin=0.005, most=3)
# Another m is tried for so many families, since that is done for many sizes.
_MOST_RESIZED = 4


class Designer:
    """`hold`, `max_repeaters` and `seed` are those of `design`."""

    def __init__(
        self,
        evaluate: Evaluator,
        goal: Goal,
        hold: Collection[str],
        max_repeaters: int | None,
        seed: int,
        progress: Progress,
    ) -> None:
        self.hold, self.max_repeaters = hold, max_repeaters
        self.judge = Judge(goal)
        self.refiner = Refiner(evaluate, self.judge, seed)
        self.logbook = Logbook(self.judge, progress)
        evaluate.goal, evaluate.on_result = goal, self.logbook.record
        self.unsampled = 0
        """How many families of the latest search delivered too rarely to simulate."""
        self.is_ruled_out = False
        """Whether bounds show that every family of the latest search misses the goal."""

    def families_of(self, hardware: Repeater) -> list[Family]:
        return families(hardware, self.hold, self.max_repeaters, self.judge.goal)

    def search(self, hardware: Repeater, target: float = 0.0) -> list[Entrant]:
        """The best of each family that could win and reach the `target`, best first."""
        entrants = self._roughly_tuned(hardware, target)
        stage = f"comparing m = {hardware.m}"
        return self._next_stage(entrants, _AFTER_ROUGH_TUNING, evaluating.CLOSE, stage)

    def ranked(self, entrants: list[Entrant]) -> list[Entrant]:
        """With the close contenders told apart, and the winner's figures from a fresh seed."""
        entrants = self._next_stage(entrants, _AFTER_CLOSE_TUNING, evaluating.FINE, "refining")
        entrants[0] = self.refiner.without_needless_cutoffs(entrants[0])
        finalists = self.judge.contenders(entrants, _AFTER_FINE_TUNING)
        if len(finalists) > 1:
            self.logbook.announce("ranking")
            others = [each for each in entrants if each not in finalists]
            entrants = self.judge.best_first(map(self.refiner.compared, finalists)) + others
        self.logbook.announce("confirming")
        return [self.refiner.confirmed(entrants[0]), *entrants[1:]]

    def best_at_other_size(
        self, entrants: list[Entrant], m: int, margin: float, to_beat: float | None = None
    ) -> Entrant | None:
        """A quick search at another m, among the families within `margin` of the best at theirs.

        With `to_beat`, it leaves out those that clearly achieve less than that.
        """
        found = []
        for entrant in self.judge.contenders(entrants, Shortlist(margin, _MOST_RESIZED)):
            if not (start := _resized(entrant, m)):
                continue
            if to_beat is None:
                guess = self.refiner.entered(start, entrant.free)
            else:
                guess = self._if_it_may_beat(start, entrant.free, to_beat)
            if guess:
                found.append(self.refiner.tuned(guess, evaluating.CLOSE))
        return self.judge.best_first(found)[0] if found else None

    def direct_link(self, line: Repeater) -> Candidate | None:
        """What the line's fibre and chips give with no repeater, at their own best `alpha`."""
        family = direct_family(line, self.hold, self.judge.goal)
        entrant = self.refiner.roughly_tuned(family) if family else None
        return entrant.candidate if entrant else None

    def _if_it_may_beat(
        self, start: Repeater, free: tuple[str, ...], to_beat: float
    ) -> Entrant | None:
        _, bound = bounded(start, free, self.judge.goal)
        if bound <= to_beat or not (guess := self.refiner.entered(start, free)):
            return None
        rough = self.refiner.tuned(guess, evaluating.ROUGH, to_beat)
        needed = Score(True, (1 - _AFTER_ROUGH_TUNING.margin) * to_beat)
        return rough if self.judge.hope(rough.candidate) >= needed else None

    def _roughly_tuned(self, hardware: Repeater, target: float) -> list[Entrant]:
        # Where bounds are equal, as when all are 0, the plain and exact families come first.
        waiting = sorted(
            self.families_of(hardware),
            key=lambda each: (-each.bound, not each.is_plain, not is_quickly_exact(each.start)),
        )
        entrants: list[Entrant] = []
        self.unsampled, self.is_ruled_out = 0, not any(family.bound for family in waiting)
        if self.is_ruled_out and self.judge.goal.link_fidelity is not None:
            return []  # Every design would have to be simulated, only to show that it has none.
        done, to_beat = 0, 0.0
        while waiting:
            self.logbook.announce(f"searching m = {hardware.m}", done, done + len(waiting))
            family, done = waiting.pop(0), done + 1
            relative = self._nearest_relative(family.start, entrants)
            if not (entrant := self.refiner.roughly_tuned(family, to_beat, relative)):
                self.unsampled += 1
                continue
            entrants.append(entrant)
            to_beat = max(to_beat, self.judge.at_least(entrant.candidate))
            # Bounds count only once there is an entrant, so that there is a design to show.
            waiting = [each for each in waiting if _is_worth_trying(each, max(to_beat, target))]
        return entrants

    def _nearest_relative(self, start: Repeater, entrants: list[Entrant]) -> Candidate | None:
        """Of the designs that meet the goal, the best of those that are most like this one."""

        def differences(candidate: Candidate) -> tuple[int, ...]:
            other = candidate.repeater
            return (
                abs(other.distill - start.distill),
                (other.c_memory < math.inf) != (start.c_memory < math.inf),
                abs(other.repeaters - start.repeaters),
                other.policy != start.policy,
            )

        found = (each.candidate for each in self.judge.best_first(entrants))
        good = (each for each in found if each.repeater.repeaters and self.judge.at_least(each))
        return min(good, key=differences, default=None)

    def _next_stage(
        self, entrants: list[Entrant], shortlist: Shortlist, effort: Effort, stage: str
    ) -> list[Entrant]:
        """All the entrants, best first, after those on the shortlist have been tuned again."""
        entrants = self.judge.best_first(entrants)
        contenders = self.judge.contenders(entrants, shortlist)
        improved = []
        for done, entrant in enumerate(contenders):
            self.logbook.announce(stage, done, len(contenders))
            improved.append(self.refiner.retuned(entrant, effort))
        others = [each for each in entrants if each not in contenders]
        return self.judge.best_first(improved + others)


def _is_worth_trying(family: Family, to_beat: float) -> bool:
    """A plain family that cannot win is still shown, if it is quick."""
    return family.bound > to_beat or (family.is_plain and is_quickly_exact(family.start))


def _resized(entrant: Entrant, m: int) -> Repeater | None:
    """Its design at another m, or None if that is too few chips for its choices."""
    old = entrant.candidate.repeater
    m_right = old.m_right
    if m_right and "m_right" in entrant.free:  # The sides keep their proportion.
        m_right = round(m_right * m / old.m) or None
    try:
        return replace(old, m=m, m_right=m_right)
    except ValueError:
        return None
