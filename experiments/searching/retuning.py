"""One design at its best cutoffs, and whether that search could see all that it needed to.

Tight cutoffs give the best links and the fewest. So the key can lie where deliveries are too rare
to simulate, which is not the same as there being none.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from experiments.searching import evaluating
from experiments.searching.candidates import (
    WORST,
    Candidate,
    Score,
    is_exact,
    is_quickly_exact,
)
from experiments.searching.evaluating import Evaluator
from experiments.searching.objectives import KEY_RATE
from experiments.searching.tuning import NEARBY, SAMPLED, THOROUGH, Pace, tune
from markov.interface import at_best, has_bound
from qmux import Repeater
from qmux._inputs.flat import changed

# Links that are stored for this share of the coherence time still give key.
_SHORT_STORAGE = 0.1
# Cutoffs within this factor of each other are neighbours in a search by simulation.
_NEIGHBOURING = 2.5


class Tuned(NamedTuple):
    repeater: Repeater
    candidate: Candidate | None
    """None if even this one delivers too rarely to simulate."""
    cut_short: bool
    """Whether cutoffs that deliver too rarely to simulate may give more key."""

    @property
    def key_rate(self) -> float:
        """The most that was found."""
        return self.candidate.key_rate if self.candidate else 0.0


@dataclass(frozen=True)
class Retuner:
    free: list[str]
    seed: int
    evaluate: Evaluator

    def optimized(self, repeater: Repeater, *, nearby: bool) -> Tuned:
        """`nearby` says that the repeater's own cutoffs are close to the best."""
        unsampled = []

        def assess(each: Repeater) -> Score:
            if candidate := self._roughly(each):
                return KEY_RATE.score(candidate, errors=0)
            unsampled.append(each)
            return WORST

        best = tune(repeater, self.free, assess, _pace(repeater, nearby))
        if assess(best).meets_goal:
            cut_short = any(_are_neighbours(best, each) for each in unsampled)
        elif promising := self._with_promising_swaps(repeater):
            # Far from any key the score is level, so start again from cutoffs that may give some.
            start = self._with_short_storage(promising)
            best = max(best, tune(start, self.free, assess, _pace(start, True)), key=assess)
            has_key = assess(best).meets_goal
            cut_short = any(_are_neighbours(best, each) or not has_key for each in unsampled)
        else:
            cut_short = False
        if cut_short and not assess(best).meets_goal:  # A long run of it would tell nothing new.
            return Tuned(best, self._roughly(best), cut_short)
        candidate = self.measured(best)
        return Tuned(best, candidate, cut_short or candidate is None)

    def measured(self, repeater: Repeater) -> Candidate | None:
        """On a seed that the search has not seen."""
        return self.evaluate(repeater, evaluating.FINAL, self.seed + 1)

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

    def _roughly(self, repeater: Repeater) -> Candidate | None:
        """A line is sampled first as that is quicker, but its exact analysis sees rare links."""
        sampled = self.evaluate(repeater, evaluating.CLOSE, self.seed)
        return sampled or (self.measured(repeater) if is_exact(repeater) else None)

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


def _pace(repeater: Repeater, nearby: bool) -> Pace:
    if not is_quickly_exact(repeater):
        return SAMPLED._replace(scan=not nearby, rounds=1 if nearby else 2)
    return NEARBY if nearby else THOROUGH


def _are_neighbours(one: Repeater, other: Repeater) -> bool:
    pairs = (one.c_local, other.c_local), (one.c_memory + 1, other.c_memory + 1)
    return all(max(pair) <= _NEIGHBOURING * min(pair) for pair in pairs)
