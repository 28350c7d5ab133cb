"""One design at its best cutoffs, and whether that search could see all that it needed to.

Tight cutoffs give the best links and the fewest. So the key can lie where deliveries are too rare
to simulate, which is not the same as there being none.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from experiments.running.runner import Runner
from experiments.searching import evaluating
from experiments.searching.candidates import Candidate, Score, is_exact, is_quickly_exact
from experiments.searching.design import SEARCHED
from experiments.searching.evaluating import Effort, Evaluator
from experiments.searching.families import families
from experiments.searching.judging import Entrant, Judge
from experiments.searching.knobs import knobs
from experiments.searching.objectives import KEY_RATE
from experiments.searching.refining import Refiner
from experiments.searching.tuning import NEARBY, THOROUGH, tune
from markov.interface import at_best, has_bound
from qmux import Repeater
from qmux._inputs.flat import changed

# Links that are stored for this share of the coherence time still give key.
_SHORT_STORAGE = 0.1
# Cutoffs within this factor of each other are neighbours in a search by simulation.
_NEIGHBOURING = 2.5
# A peak can be so flat that a shorter step shows only noise, and the climb stays where it started.
_STEP = 0.65
# Such a climb ends below the peak by about this many standard errors of one of its simulations, and
# by this share of the key as the surface is no true parabola. A benchmark checks the error bars.
_SHORTFALL_IN_ERRORS, _LEAST_SHORTFALL = 0.5, 0.002
# Any finite cutoff will do to ask whether the exact analysis covers storage cutoffs. This one is
# so long that a user's policy will accept it.
SOME_STORAGE_CUTOFF = 2**60


class Tuned(NamedTuple):
    repeater: Repeater
    candidate: Candidate | None
    """None if even this one delivers too rarely to simulate."""
    cut_short: bool
    """Whether cutoffs that deliver too rarely to simulate may give more key."""
    is_ruled_out: bool = False
    """Whether a bound shows that no cutoffs give key, so that these are only a first guess."""
    shortfall: float = 0.0
    """The bit/s by which a search by simulation typically misses the peak."""

    @property
    def key_rate(self) -> float:
        """The most that was found."""
        return self.candidate.key_rate if self.candidate else 0.0


class _SeeingRareLinks(Evaluator):
    """A chain is sampled first as that is quicker, but its exact analysis sees rare links."""

    def __call__(self, repeater: Repeater, effort: Effort, seed: int) -> Candidate | None:
        found = super().__call__(repeater, effort, seed)
        if found is None and is_exact(repeater):
            found = super().__call__(repeater, evaluating.FINAL, seed)
            if found:
                self.too_rare[:] = [each for each in self.too_rare if each != repeater]
        return found


@dataclass(frozen=True)
class Retuner:
    """It chooses the numbers named in `free`, and leaves the rest of a design as it is.

    All tuning uses `seed`. The figures of a simulated `Tuned` are those that it was chosen by, so
    they may be too good: `measured` gives fair ones.
    """

    free: Collection[str]
    seed: int
    runner: Runner

    def optimized(self, line: Repeater, effort: Effort, *, nearby: bool = False) -> Tuned:
        """The line at its best cutoffs. `nearby` says that its own are close to those."""
        if self.stays_exact(line):
            return self._solved(line, nearby)
        refiner = self._refiner()
        best = self._climbed(refiner, line, effort) if nearby else None
        if not (best and best.candidate.key_rate > 0):
            found = [each for each in (best, self._from_scratch(refiner, line, effort)) if each]
            best = max(found, key=lambda each: _score(each.candidate), default=None)
        if best is None:
            return Tuned(line, None, cut_short=True)
        chosen, has_key = best.candidate.repeater, best.candidate.key_rate > 0
        unsampled = () if best.is_ruled_out else refiner.evaluate.too_rare
        cut_short = any(_are_neighbours(chosen, each) or not has_key for each in unsampled)
        shortfall = _shortfall(best.candidate) if best.free else 0.0
        return Tuned(chosen, best.candidate, cut_short, best.is_ruled_out, shortfall)

    def without_needless_cutoffs(self, best: Tuned) -> Tuned:
        """A cutoff that gains nothing becomes infinite. A climb over level ground keeps it."""
        line, refiner = best.repeater, self._refiner()
        if best.candidate is None or not best.key_rate or self.stays_exact(line):
            return best
        if not (free := self._turnable(line)):
            return best
        # A rough figure's wide error bar would let a cutoff go that is worth a few percent.
        if not (fine := refiner.evaluate(line, evaluating.FINE, self.seed)):
            return best
        entrant = Entrant(replace(fine, tuned=best.candidate.tuned), free)
        plain = refiner.without_needless_cutoffs(entrant).candidate
        return best._replace(repeater=plain.repeater, candidate=plain)

    def measured(self, line: Repeater, effort: Effort, *, again: bool = False) -> Candidate | None:
        """Exactly, or on a seed that tuning has not seen. `again` takes yet another seed."""
        seed = self.seed + 1 + again
        return evaluating.exactly(line) or Evaluator(self.runner)(line, effort, seed)

    def stays_exact(self, line: Repeater) -> bool:
        """Whether all cutoffs that may be tried are solved quickly, so that none is simulated."""
        if not is_quickly_exact(line):
            return False
        is_free = "c_memory" in self._turnable(line)
        return not is_free or is_exact(line, c_memory=SOME_STORAGE_CUTOFF)

    def most_key(self, repeater: Repeater) -> float:
        """No cutoffs give more bit/s. It is infinite for a line that the bound does not cover."""
        bound = self.without_waiting(repeater)
        return bound.key_rate if bound else math.inf

    def without_waiting(self, repeater: Repeater) -> Candidate | None:
        """The bound of `at_best` at the best `c_local`, or None if it does not cover this line."""
        if not has_bound(repeater):
            return None
        names = [name for name in self.free if name != "c_memory"]
        best = tune(
            repeater, names, lambda each: KEY_RATE.score(Candidate(each, at_best(each))), THOROUGH
        )
        return Candidate(best, at_best(best))

    def _refiner(self) -> Refiner:
        """A new one for each search, so that it lists only what that search could not simulate."""
        return Refiner(_SeeingRareLinks(self.runner), Judge(KEY_RATE), self.seed, _STEP)

    def _turnable(self, line: Repeater) -> tuple[str, ...]:
        return tuple(name for name in knobs(line) if name in self.free)

    def _climbed(self, refiner: Refiner, line: Repeater, effort: Effort) -> Entrant | None:
        start = refiner.evaluate(line, effort, self.seed)
        return refiner.tuned(Entrant(start, self._turnable(line)), effort) if start else None

    def _from_scratch(self, refiner: Refiner, line: Repeater, effort: Effort) -> Entrant | None:
        """From the first guesses of `design`, with short simulations before those of `effort`."""
        held = [name for name in SEARCHED if name not in self.free]
        rough = map(refiner.roughly_tuned, families(line, held, None, KEY_RATE))
        best = max(filter(None, rough), key=lambda each: _score(each.candidate), default=None)
        is_longer = effort.generated > evaluating.ROUGH.generated
        return refiner.retuned(best, effort) if best and is_longer else best

    def _solved(self, line: Repeater, nearby: bool) -> Tuned:
        evaluate = Evaluator(self.runner)

        def figures(each: Repeater) -> Candidate | None:
            return evaluate(each, evaluating.CLOSE, self.seed)

        def assess(each: Repeater) -> Score:
            return _score(figures(each))

        best = tune(line, self.free, assess, NEARBY if nearby else THOROUGH)
        if not assess(best).meets_goal and (promising := self._with_promising_swaps(line)):
            # Far from any key the score is level, so start again from cutoffs that may give some.
            start = self._with_short_storage(promising)
            best = max(best, tune(start, self.free, assess, NEARBY), key=assess)
        return Tuned(best, figures(best), cut_short=figures(best) is None)

    def _with_promising_swaps(self, repeater: Repeater) -> Repeater | None:
        """With the `c_local` that is likeliest to give key, or None if none can give any."""
        if bound := self.without_waiting(repeater):
            return bound.repeater if bound.key_rate > 0 else None
        # With no bound to point the way, the shortest swaps leave the best links.
        return changed(repeater, c_local=1) if "c_local" in self.free else repeater

    def _with_short_storage(self, repeater: Repeater) -> Repeater:
        if "c_memory" not in self.free or not repeater.repeaters:
            return repeater
        coherence_time = min(each.coherence_time for each in repeater.hardware)
        steps = _SHORT_STORAGE * coherence_time / repeater.repeaters / repeater.t_long
        try:
            return changed(repeater, c_memory=round(steps) if steps < 2**53 else math.inf)
        except ValueError:  # A user's policy may not be able to live with it.
            return repeater


def _shortfall(peak: Candidate) -> float:
    noise = _SHORTFALL_IN_ERRORS * peak.error("key_rate")
    return math.hypot(noise, _LEAST_SHORTFALL * peak.key_rate)


def _score(candidate: Candidate | None) -> Score:
    return KEY_RATE.score(candidate, errors=0)


def _are_neighbours(one: Repeater, other: Repeater) -> bool:
    pairs = (one.c_local, other.c_local), (one.c_memory + 1, other.c_memory + 1)
    return all(max(pair) <= _NEIGHBOURING * min(pair) for pair in pairs)
