"""One family of designs, from its first guess to its best cutoffs and their final figures."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import inf

from experiments.searching import evaluating, shortcuts, tuning
from experiments.searching.candidates import Candidate, Score, is_exact, is_quickly_exact
from experiments.searching.evaluating import Effort, Evaluator
from experiments.searching.families import Family
from experiments.searching.heights import figures_of
from experiments.searching.judging import Entrant, Judge
from experiments.searching.knobs import knobs
from experiments.searching.objectives import ERRORS_FROM_THE_EDGE, Goal
from experiments.searching.surfaces import Climb
from qmux import Repeater
from qmux._inputs.flat import changed

_CUTOFFS = ("c_local", "c_memory")
# A first guess that delivers too rarely to simulate gets cutoffs four times as long. Thirty such
# steps span a factor of 1e18, which is more than the mean wait at any realistic chance.
_LOOSENING, _MOST_LOOSENINGS = 4, 30
# Any finite cutoff will do to ask whether the exact analysis covers storage cutoffs. This one is
# so long that a user's policy will accept it.
_SOME_STORAGE_CUTOFF = 2**60
# A step of 0.5 from a peak loses about 12%, which stands out from a short simulation's noise. At
# the edge of a fidelity the parabolas must be closer to the truth, so later steps are shorter.
_FIRST_STEP, _LATER_STEP, _LATER_STEP_AT_AN_EDGE = 0.5, 0.4, 0.2


@dataclass(frozen=True)
class Refiner:
    """All tuning uses one seed. The next two are kept for measuring what it has chosen."""

    evaluate: Evaluator
    judge: Judge
    seed: int
    step: float | None = None
    """If given, the step of every climb, in place of those that suit each effort."""

    def entered(self, start: Repeater, free: tuple[str, ...]) -> Entrant | None:
        """At the first guess, or at longer cutoffs if that delivers too rarely to simulate."""
        for _ in range(_MOST_LOOSENINGS):
            if candidate := self.evaluate(start, evaluating.ROUGH, self.seed):
                return Entrant(candidate, free)
            if not (longer := _longer_cutoffs(start, free)):
                break
            start = changed(start, **longer)
        return None

    def tuned(
        self, entrant: Entrant, effort: Effort, to_beat: float = 0.0, *, first: bool = False
    ) -> Entrant:
        """With the best values of its free numbers. `first` says that they are only guesses."""
        if _stays_exact(entrant):
            return _updated(entrant, self._solved(entrant, effort, first))
        start = self.evaluate(entrant.candidate.repeater, effort, self.seed)
        if start is None or not entrant.free:
            return _updated(entrant, start)
        best, is_peak = self._climb(entrant.free, effort, to_beat).to_the_peak(start)
        is_tuned = is_peak and self.judge.goal.is_clear(best, is_finest=effort == evaluating.FINE)
        return Entrant(replace(best, tuned=is_tuned), entrant.free)

    def roughly_tuned(
        self, family: Family, to_beat: float = 0.0, relative: Candidate | None = None
    ) -> Entrant | None:
        """From its first guess, or from the best design of a related family."""
        if not (guess := self.entered(family.start, family.free)):
            return None
        if _stays_exact(guess):  # That search is quick, and looks over each number's whole range.
            return self.tuned(guess, evaluating.ROUGH, first=True)
        if not family.bound:
            return Entrant(replace(guess.candidate, tuned=False), family.free, is_ruled_out=True)
        start = self._started_like(guess, relative) if relative else guess
        return self.tuned(start, evaluating.ROUGH, to_beat)

    def _started_like(self, guess: Entrant, relative: Candidate) -> Entrant:
        """At the cutoffs of a related family's best design, if those are better than the guess."""
        known = {n: getattr(relative.repeater, n) for n in _CUTOFFS if n in guess.free}
        try:  # At an infinite cutoff, the ground is level and shows no way.
            start = changed(guess.candidate.repeater, **{n: c for n, c in known.items() if c < inf})
        except ValueError:  # A user's policy may not be able to live with them.
            return guess
        other = self.evaluate(start, evaluating.ROUGH, self.seed)
        height = self.judge.goal.height(guess.candidate)
        is_better = other and height(figures_of(other)) > height(figures_of(guess.candidate))
        return _updated(guess, other) if is_better else guess

    def _solved(self, entrant: Entrant, effort: Effort, first: bool) -> Candidate | None:
        def assess(repeater: Repeater) -> Score:
            return self.judge.score(self.evaluate(repeater, effort, self.seed))

        climb = tuning.tune_along_edge if self.judge.goal.has_edge else tuning.tune
        pace = tuning.THOROUGH if first else tuning.NEARBY
        best = climb(entrant.candidate.repeater, entrant.free, assess, pace)
        return self.evaluate(best, effort, self.seed)

    def _climb(self, free: Collection[str], effort: Effort, to_beat: float) -> Climb:
        goal = self.judge.goal
        later_step = _LATER_STEP_AT_AN_EDGE if goal.has_edge else _LATER_STEP

        def is_enough(candidate: Candidate) -> bool:
            return not goal.has_edge or goal.score(candidate, ERRORS_FROM_THE_EDGE).meets_goal

        def is_hopeless(candidate: Candidate) -> bool:
            return not self.judge.hope(candidate).meets_goal and _cannot_win(
                goal, candidate, to_beat
            )

        return Climb(
            free,
            lambda repeater: self.evaluate(repeater, effort, self.seed),
            goal.height,
            self.step or (_FIRST_STEP if effort == evaluating.ROUGH else later_step),
            is_enough,
            is_hopeless,
        )

    def retuned(self, entrant: Entrant, effort: Effort) -> Entrant:
        """Tuned again with longer simulations. An exact entrant has nothing to gain from them."""
        return self.tuned(entrant, effort) if _gains_from_simulating(entrant) else entrant

    def without_needless_cutoffs(self, entrant: Entrant) -> Entrant:
        """A simulated cutoff must beat having none, which a climb over level ground cannot tell."""
        for name in _CUTOFFS:
            if name in entrant.free and _gains_from_simulating(entrant):
                entrant = _updated(entrant, self._as_good_without(name, entrant.candidate))
        return entrant

    def compared(self, entrant: Entrant) -> Entrant:
        """Measured at full length for the final ranking, on a seed that tuning has not seen."""
        return self._measured(entrant, self.seed + 1)

    def confirmed(self, entrant: Entrant) -> Entrant:
        """Measured at full length for the result, on a seed that the ranking has not seen."""
        return self._measured(entrant, self.seed + 2)

    def _measured(self, entrant: Entrant, seed: int) -> Entrant:
        return _updated(entrant, self.evaluate(entrant.candidate.repeater, evaluating.FINAL, seed))

    def _as_good_without(self, cutoff: str, candidate: Candidate) -> Candidate | None:
        """The design without that cutoff, unless it is worse."""
        endless = changed(candidate.repeater, **{cutoff: inf})
        needed = self.judge.rank(candidate)
        # A short simulation is enough to reject it, if even three errors in its favour do not help.
        rough = self.evaluate(endless, evaluating.ROUGH, self.seed)
        if self.judge.score(rough, errors=-3) < needed:
            return None
        # The simpler design should win a tie, so it loses one error where its rival loses two.
        fine = self.evaluate(endless, evaluating.FINE, self.seed)
        return fine if self.judge.score(fine, errors=1) >= needed else None


def _gains_from_simulating(entrant: Entrant) -> bool:
    return entrant.candidate.method == "simulated" and not entrant.is_ruled_out


def _updated(entrant: Entrant, candidate: Candidate | None) -> Entrant:
    """New figures do not change whether it was tuned to the end."""
    if candidate is None:
        return entrant
    is_tuned = entrant.candidate.tuned
    return entrant._replace(candidate=candidate if is_tuned else replace(candidate, tuned=False))


def _longer_cutoffs(start: Repeater, free: Collection[str]) -> dict[str, float]:
    """A cutoff that would pass the end of its range becomes infinite."""
    longer = {}
    for name, knob in knobs(start).items():
        if name in _CUTOFFS and name in free and (value := getattr(start, name)) < inf:
            longer[name] = knob.value(knob.position(_LOOSENING * max(value, 1)))
    return longer


def _stays_exact(entrant: Entrant) -> bool:
    """Whether all designs of its family are solved exactly, and so are quick and free of noise."""
    start = entrant.candidate.repeater
    if entrant.candidate.method != "exact" or not is_quickly_exact(start):
        return False
    return "c_memory" not in entrant.free or is_exact(start, c_memory=_SOME_STORAGE_CUTOFF)


def _cannot_win(goal: Goal, missing_the_goal: Candidate, to_beat: float) -> bool:
    """It already has too few links, and the shorter cutoffs that it needs would leave fewer."""
    is_known = shortcuts.SHORTER_CUTOFFS_DELIVER_LESS.covers(missing_the_goal.repeater)
    return is_known and goal.needs_more_links(missing_the_goal, to_beat)
