"""One family of designs, from its first guess to its best cutoffs and their final figures."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from math import inf, sqrt

from experiments.searching import evaluating, lengths, tuning
from experiments.searching.candidates import (
    Candidate,
    Score,
    is_exact_with_storage_cutoff,
    is_quickly_exact,
)
from experiments.searching.evaluating import Effort, Evaluator
from experiments.searching.families import Family
from experiments.searching.heights import figures_of
from experiments.searching.judging import Entrant, Judge
from experiments.searching.knobs import knobs, setting
from experiments.searching.lengths import CLEAR_PEAK, LOW_NOISE
from experiments.searching.objectives import ERRORS_FROM_THE_EDGE, Goal
from experiments.searching.surfaces import Climb, Summit
from qmux import Repeater
from qmux._inputs.flat import changed

_CUTOFFS = ("c_local", "c_memory")
# A first guess that delivers too rarely to simulate gets cutoffs four times as long. Thirty such
# steps span a factor of 1e18, which is more than the mean wait at any realistic chance.
_LOOSENING, _MOST_LOOSENINGS = 4, 30
# The first and the later steps of a climb. A step of 0.6 from a peak loses about a sixth, which
# stands out from a short simulation's noise. At an edge the parabolas must be closer to the truth.
_STEPS, _STEPS_AT_AN_EDGE = (0.6, 0.5), (0.5, 0.3)
# A row is left untuned once its links are too few to give even this share of the leader's figure.
WORTH_FINISHING = 0.05


@dataclass(frozen=True)
class Refiner:
    """All tuning uses one seed. The next two are kept for measuring what it has chosen."""

    evaluate: Evaluator
    judge: Judge
    seed: int
    step: float | None = None
    """If given, the step of every climb, in place of those that suit each effort."""

    def entered(
        self, start: Repeater, free: tuple[str, ...], effort: Effort = evaluating.ROUGH
    ) -> Entrant | None:
        """At the first guess, or at longer cutoffs if that delivers too rarely to simulate."""
        for _ in range(_MOST_LOOSENINGS):
            if candidate := self.evaluate(start, effort, self.seed):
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
        summit = self._climb(entrant.free, effort, to_beat).to_the_peak(start)
        return self._at(summit, entrant)._replace(is_rough=effort == evaluating.ROUGH)

    def _at(self, summit: Summit, entrant: Entrant) -> Entrant:
        best, is_peak, noise = summit
        if self.judge.score(best, errors=0).meets_goal:
            is_tuned = is_peak and noise <= CLEAR_PEAK
        else:
            is_tuned = is_peak and self.judge.goal.is_out_of_reach(best)
        spread = noise * sqrt(best.deliveries) if noise else 0.0
        return Entrant(replace(best, tuned=is_tuned), entrant.free, spread=spread)

    def roughly_tuned(
        self,
        family: Family,
        to_beat: float = 0.0,
        relative: Candidate | None = None,
        effort: Effort = evaluating.ROUGH,
    ) -> Entrant | None:
        """From its first guess, or from the best design of a related family."""
        if not (guess := self.entered(family.start, family.free, effort)):
            return None
        if _stays_exact(guess):  # That search is quick, and looks over each number's whole range.
            return self.tuned(guess, evaluating.ROUGH, first=True)
        if not family.bound:
            return guess._replace(is_ruled_out=True)
        start = self._started_like(guess, relative, effort) if relative else guess
        return self.tuned(start, effort, to_beat)

    def _started_like(self, guess: Entrant, relative: Candidate, effort: Effort) -> Entrant:
        """At the cutoffs of a related family's best design, if those are better than the guess."""
        is_alike = relative.repeater.distill == guess.candidate.repeater.distill
        names = (*_CUTOFFS, "alpha") if is_alike else _CUTOFFS
        known = {name: setting(relative.repeater, name) for name in names if name in guess.free}
        try:  # At an infinite cutoff, the ground is level and shows no way.
            start = changed(guess.candidate.repeater, **{n: c for n, c in known.items() if c < inf})
        except ValueError:  # A user's policy may not be able to live with them.
            return guess
        other = self.evaluate(start, effort, self.seed)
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
        goal, is_later = self.judge.goal, effort.generated > evaluating.ROUGH.generated

        def is_enough(candidate: Candidate) -> bool:
            return not goal.has_edge or goal.score(candidate, ERRORS_FROM_THE_EDGE).meets_goal

        def has_too_few_links(candidate: Candidate) -> bool:
            return goal.needs_more_links(candidate, to_beat) or self.evaluate.is_too_dear(candidate)

        return Climb(
            free,
            lambda repeater: self.evaluate(repeater, effort, self.seed),
            goal.height,
            self.step or (_STEPS_AT_AN_EDGE if goal.has_edge else _STEPS)[is_later],
            is_enough,
            has_too_few_links,
            goal.doubts,
        )

    def retuned(self, entrant: Entrant, effort: Effort, noise: float = LOW_NOISE) -> Entrant:
        """Tuned again with no more of this effort than leaves that `noise`, unless it is exact."""
        if not _gains_from_simulating(entrant):
            return entrant
        deliveries = lengths.for_tuning(self.judge.goal, entrant, noise)
        return self.tuned(entrant, effort.shortened(deliveries))

    def polished(self, entrant: Entrant) -> Entrant:
        """With long simulations, if shorter ones have left it far from its peak or its edge."""
        goal, found = self.judge.goal, entrant.candidate
        if not (_gains_from_simulating(entrant) and entrant.free):
            return entrant
        if not goal.has_edge:
            is_noisy = entrant.noise > CLEAR_PEAK and self.judge.hope(found).meets_goal
            if not is_noisy or self.evaluate.is_exhausted:
                return entrant
            return self.retuned(entrant, evaluating.FINE, CLEAR_PEAK / 2)
        if (found.tuned and entrant.noise <= LOW_NOISE) or not self.judge.hope(found).meets_goal:
            return entrant
        # Its deliveries were rounded up from those of the effort that it was last tuned with.
        short = evaluating.CLOSE.shortened(found.deliveries / 2 + 1)
        long = lengths.AT_AN_EDGE.shortened(lengths.for_tuning(goal, entrant, LOW_NOISE))
        centre = self.evaluate(found.repeater, short, self.seed)
        summit = centre and self._climb(entrant.free, short, 0.0).to_the_edge(
            centre, lambda repeater: self.evaluate(repeater, long, self.seed)
        )
        return self._at(summit, entrant) if summit else entrant

    def finished(self, entrant: Entrant, leader: Candidate) -> Entrant:
        """A row that is shown below this leader, tuned as well as short simulations can."""
        if self.evaluate.is_exhausted or not (_gains_from_simulating(entrant) and entrant.free):
            return entrant
        least = WORTH_FINISHING * self.judge.at_least(leader)
        if least and not entrant.candidate.tuned and entrant.is_rough:
            entrant = self.tuned(entrant, evaluating.ROUGH, least)
        is_hopeful = self.judge.hope(entrant.candidate).meets_goal
        if is_hopeful and lengths.pays_for_a_row(self.judge.goal, entrant):
            return self.retuned(entrant, lengths.OF_A_ROW)
        return entrant

    def without_needless_cutoffs(self, entrant: Entrant) -> Entrant:
        """A simulated cutoff must beat having none, which a climb over level ground cannot tell."""
        for name in _CUTOFFS:
            if name in entrant.free and _gains_from_simulating(entrant):
                entrant = _updated(entrant, self._as_good_without(name, entrant.candidate))
        return entrant

    def compared(self, entrant: Entrant) -> Entrant:
        """Measured for the final ranking, on a seed that tuning has not seen."""
        return self._measured(entrant, lengths.for_comparing, self.seed + 1)

    def confirmed(self, entrant: Entrant) -> Entrant:
        """Measured for the result, on a seed that the ranking has not seen."""
        return self._measured(entrant, lengths.for_confirming, self.seed + 2)

    def _measured(
        self, entrant: Entrant, effort: Callable[[Goal, Candidate], Effort], seed: int
    ) -> Entrant:
        line = entrant.candidate.repeater
        if exact := self.evaluate.solved(line):
            return _updated(entrant, exact)
        return _updated(
            entrant, self.evaluate(line, effort(self.judge.goal, entrant.candidate), seed)
        )

    def _as_good_without(self, cutoff: str, candidate: Candidate) -> Candidate | None:
        """The design without that cutoff, unless it is worse."""
        endless = changed(candidate.repeater, **{cutoff: inf})
        needed = self.judge.rank(candidate)
        # A short simulation is enough to reject it, if even three errors in its favour do not help.
        rough = self.evaluate(endless, evaluating.ROUGH, self.seed)
        if self.judge.score(rough, errors=-3) < needed:
            return None
        # The simpler design should win a tie, so it loses one error where its rival loses two.
        fine = self.evaluate(endless, evaluating.FINE.shortened(candidate.deliveries), self.seed)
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
    return "c_memory" not in entrant.free or is_exact_with_storage_cutoff(start)
