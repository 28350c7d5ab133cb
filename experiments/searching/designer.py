"""The search at one number of chips, as a tournament between families of designs.

A family fixes the choices that are not numbers, such as the policy and the matching. Every family
that could win is tuned with short simulations. Ever fewer of them then get ever longer ones.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import product

from experiments.searching import evaluating
from experiments.searching.bounds import bounded
from experiments.searching.candidates import WORST, Candidate, Score, is_quickly_exact
from experiments.searching.evaluating import Evaluator
from experiments.searching.families import Family, direct_family, families
from experiments.searching.judging import Entrant, Judge, Shortlist
from experiments.searching.logbook import Logbook
from experiments.searching.objectives import Goal
from experiments.searching.refining import Refiner
from qmux import Repeater
from qmux._runtime.progress import Progress

# Each margin is what a family can still gain after the stage before, beyond its error bars. The
# longest simulations tune nothing, and only put designs in order that are too close to tell apart.
_AFTER_ROUGH_TUNING = Shortlist(margin=0.1)
_AFTER_CLOSE_TUNING = Shortlist(margin=0.01, most=3)
_AFTER_POLISHING = Shortlist(margin=0.0, most=3)
# So many rows, and the paper's two below them, still fit on one screen.
MOST_RANKED = 8
# Once so many families have been tuned, the next gets a glance first. It is left out if it has less
# than this share of the leader's figure, which is far more than a glance's bias can explain.
_ALWAYS_TUNED, _FAR_BEHIND = 4, 0.6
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
        if entrants and not self._may_reach(self.judge.best_first(entrants)[0], target):
            return self.judge.best_first(entrants)
        closely = partial(self.refiner.retuned, effort=evaluating.CLOSE)
        return self._next_stage(
            entrants, _AFTER_ROUGH_TUNING, closely, f"comparing m = {hardware.m}"
        )

    def ranked(self, entrants: list[Entrant]) -> list[Entrant]:
        """With the close contenders told apart, and the winner's figures from a fresh seed."""
        entrants = self._with_finished_rows(entrants)
        entrants = self._next_stage(
            entrants, _AFTER_CLOSE_TUNING, self.refiner.polished, "refining"
        )
        entrants[0] = self.refiner.without_needless_cutoffs(entrants[0])
        finalists = self.judge.contenders(entrants, _AFTER_POLISHING)
        # At an edge the polishing has taken long simulations already.
        if len(finalists) > 1 and not self.judge.goal.has_edge:
            self.logbook.announce("ranking")
            others = [each for each in entrants if each not in finalists]
            entrants = self.judge.best_first(map(self.refiner.compared, finalists)) + others
        return self._with_a_confirmed_winner(entrants)

    def _with_finished_rows(self, entrants: list[Entrant]) -> list[Entrant]:
        shown, finished = entrants[:MOST_RANKED], []
        for done, entrant in enumerate(shown):
            self.logbook.announce("tuning the other rows", done, len(shown))
            finished.append(self.refiner.finished(entrant, entrants[0].candidate))
        return self.judge.best_first([*finished, *entrants[MOST_RANKED:]])

    def _with_a_confirmed_winner(self, entrants: list[Entrant]) -> list[Entrant]:
        """A leader that met the goal only by luck makes way for the next."""
        self.logbook.announce("confirming")
        failed: list[Entrant] = []
        while True:
            winner, entrants = self.refiner.confirmed(entrants[0]), entrants[1:]
            has_failed = not self.judge.score(winner.candidate, errors=0).meets_goal
            if not (has_failed and entrants and self.judge.at_least(entrants[0].candidate)):
                return [winner, *(self.judge.best_first(entrants + failed) if failed else entrants)]
            failed.append(winner)

    def _may_reach(self, rough: Entrant, figure: float) -> bool:
        needed = Score(True, (1 - _AFTER_ROUGH_TUNING.margin) * figure)
        return not figure or self.judge.after_more_tuning(rough) >= needed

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
                found.append(self._tuned_like(guess, entrant))
        return self.judge.best_first(found)[0] if found else None

    def _tuned_like(self, guess: Entrant, other: Entrant) -> Entrant:
        """With simulations as long as this design needed at another size."""
        if guess.candidate.method == "exact":
            return self.refiner.tuned(guess, evaluating.CLOSE.shortened(other.candidate.deliveries))
        return self.refiner.retuned(guess._replace(spread=other.spread), evaluating.CLOSE)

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
        is_hopeful = self.judge.hope(rough.candidate).meets_goal and self._may_reach(rough, to_beat)
        return rough if is_hopeful else None

    def _roughly_tuned(self, hardware: Repeater, target: float) -> list[Entrant]:
        waiting = self._most_promising_first(self.families_of(hardware))
        entrants: list[Entrant] = []
        self.unsampled, self.is_ruled_out = 0, not any(family.bound for family in waiting)
        if self.is_ruled_out and self.judge.goal.link_fidelity is not None:
            return []  # Every design would have to be simulated, only to show that it has none.
        done, to_beat = 0, 0.0
        while waiting:
            self.logbook.announce(f"searching m = {hardware.m}", done, done + len(waiting))
            family, done = waiting.pop(0), done + 1
            relative = self._nearest_relative(family.start, entrants)
            needed = max(to_beat, target)
            if len(entrants) >= _ALWAYS_TUNED and self._is_far_behind(family, needed, relative):
                continue
            if not (entrant := self.refiner.roughly_tuned(family, needed, relative)):
                self.unsampled += 1
                continue
            entrants.append(entrant)
            to_beat = max(to_beat, self.judge.at_least(entrant.candidate))
            # Bounds count only once there is an entrant, so that there is a design to show.
            waiting = [each for each in waiting if _is_worth_trying(each, max(to_beat, target))]
        return entrants if "c_memory" in self.hold else self._without_lone_zeros(entrants)

    def _without_lone_zeros(self, entrants: list[Entrant]) -> list[Entrant]:
        """A storage cutoff of 0 is solved apart, and cannot speak for the other cutoffs."""
        others = {each.candidate.family: each.candidate for each in entrants if not _is_zero(each)}
        kept = []
        for rank, each in enumerate(self.judge.best_first(entrants)):
            other = others.get(each.candidate.family)
            if not _is_zero(each) or (other and other.tuned):
                kept.append(each)
            elif other or not rank:
                kept.append(each._replace(candidate=replace(each.candidate, tuned=False)))
        return kept

    def _most_promising_first(self, found: list[Family]) -> list[Family]:
        """By a glance at each kind of line, as bounds flatter the long ones that are slow to tune.

        The sooner a good design is known, the more of the others are left out or given up.
        """
        # Where bounds are equal, as when all are 0, the plain and exact families come first.
        found.sort(
            key=lambda each: (-each.bound, not each.is_plain, not is_quickly_exact(each.start))
        )
        firsts = {_line_of(each): each for each in reversed(found) if each.bound}
        if len(firsts) < 2:
            return found
        scores = self._survey(sorted(firsts.values(), key=lambda each: -each.bound))
        return sorted(found, key=lambda each: scores.get(_line_of(each), WORST), reverse=True)

    def _survey(self, lines: list[Family]) -> dict[object, Score]:
        """First at each first guess. One that misses the goal says little, and gets a climb."""
        scores: dict[object, Score] = {}
        best, refiner = 0.0, self.refiner
        self.logbook.announce(f"surveying m = {lines[0].start.m}")
        for is_climbing, family in product((False, True), lines):
            if family.bound <= best or scores.get(_line_of(family), WORST).meets_goal:
                continue
            if is_climbing:
                climbed = refiner.roughly_tuned(family, best, None, evaluating.GLANCE)
                glance = climbed.candidate if climbed else None
            else:
                glance = refiner.evaluate(family.start, evaluating.GLANCE, refiner.seed)
            score = scores[_line_of(family)] = self.judge.score(glance, errors=0)
            best = max(best, score.value * score.meets_goal)
        return scores

    def _is_far_behind(self, family: Family, to_beat: float, relative: Candidate | None) -> bool:
        """Whether a climb with very short simulations shows that, beyond their errors and bias."""
        glance = self.refiner.roughly_tuned(family, to_beat, relative, evaluating.GLANCE)
        if glance is None or glance.candidate.method == "exact":
            return False
        if not to_beat:  # There is no leader to be behind, so it must miss the goal by far.
            return glance.candidate.tuned and not self.judge.hope(glance.candidate).meets_goal
        return self.judge.after_more_tuning(glance) < Score(True, _FAR_BEHIND * to_beat)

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
        self,
        entrants: list[Entrant],
        shortlist: Shortlist,
        improve: Callable[[Entrant], Entrant],
        stage: str,
    ) -> list[Entrant]:
        """All the entrants, best first, after those on the shortlist have been tuned again."""
        entrants = self.judge.best_first(entrants)
        contenders = self.judge.contenders(entrants, shortlist)
        improved = []
        for done, entrant in enumerate(contenders):
            self.logbook.announce(stage, done, len(contenders))
            improved.append(improve(entrant))
        others = [each for each in entrants if each not in contenders]
        return self.judge.best_first(improved + others)


def _is_zero(entrant: Entrant) -> bool:
    return entrant.candidate.repeater.c_memory == 0 and "c_memory" not in entrant.free


def _line_of(family: Family) -> object:
    return family.start.repeaters, family.start.distill, family.start.distillation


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
