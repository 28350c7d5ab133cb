"""One design at its best cutoffs, and whether that search could see all that it needed to.

Tight cutoffs give the best links and the fewest. So the key can lie where deliveries are too rare
to simulate, which is not the same as there being none.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from experiments.running.runner import Runner
from experiments.searching import evaluating
from experiments.searching.candidates import (
    Candidate,
    Score,
    is_exact,
    is_exact_with_storage_cutoff,
    is_quickly_exact,
)
from experiments.searching.design import SEARCHED
from experiments.searching.evaluating import Effort, Evaluator
from experiments.searching.families import families
from experiments.searching.judging import Entrant, Judge
from experiments.searching.knobs import NEIGHBOURING, knobs
from experiments.searching.objectives import KEY_RATE
from experiments.searching.refining import Refiner
from experiments.searching.tuning import NEARBY, THOROUGH, tune
from markov.interface import at_best, has_bound
from netsim import Result
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed

# Links that are stored for this share of the coherence time still give key.
_SHORT_STORAGE = 0.1
# A peak can be so flat that a shorter step shows only noise, and the climb stays where it started.
_STEP = 0.65
# Such a climb ends below the peak by about this many standard errors of one of its simulations, and
# by this share of the key as the surface is no true parabola. A benchmark checks the error bars.
_SHORTFALL_IN_ERRORS, _LEAST_SHORTFALL = 0.5, 0.002
# Deliveries count as rare from so many remote links for each. The pilot run that plans their
# simulation then generates about so many more.
_RARE, _PILOT = 3000, 1.5e6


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

    @property
    def may_gain(self) -> bool:
        """Whether tuning with longer simulations may find notably more key."""
        if self.candidate is None or self.candidate.method == "exact":
            return False
        has_hope = KEY_RATE.score(self.candidate, errors=-3).meets_goal
        return has_hope and not (self.cut_short or self.is_ruled_out)


@dataclass
class _RareLinksRationed(Evaluator):
    """Even the shortest simulation of rare deliveries is long, so a search gets only a few.

    A chain is sampled first as that is quicker, but its exact analysis sees rare links too.
    """

    allowance: float = math.inf
    """The remote links that such simulations may still generate."""
    _asked: set[tuple[Repeater, Effort]] = field(default_factory=set)

    def __call__(self, repeater: Repeater, effort: Effort, seed: int) -> Candidate | None:
        is_new, found = (repeater, effort) not in self._asked, None
        if is_new and self.allowance <= 0:
            self.too_rare.append(repeater)
        else:
            found = super().__call__(repeater, effort, seed)
            self._asked.add((repeater, effort))
            self.allowance -= is_new * _links_if_rare(found)
        if found is None and is_exact(repeater) and (found := evaluating.exactly(repeater)):
            self.too_rare[:] = [each for each in self.too_rare if each != repeater]
        return found


def _links_if_rare(found: Candidate | None) -> float:
    if found is None:
        return _PILOT
    links = found.performance
    if isinstance(links, Result) and links.generated > _RARE * links.delivered:
        return _PILOT + links.generated
    return 0


@dataclass(frozen=True)
class Retuner:
    """It chooses the numbers named in `free`, and leaves the rest of a design as it is.

    All tuning uses `seed`. The figures of a simulated `Tuned` are those that it was chosen by, so
    they may be too good: `measured` gives fair ones.
    """

    free: Collection[str]
    seed: int
    runner: Runner
    rare_links: float = 1e8
    """One climb gives up after it has generated so many remote links for rare deliveries."""

    def optimized(self, line: Repeater, effort: Effort, *, nearby: bool = False) -> Tuned:
        """The line at its best cutoffs. `nearby` says that its own are close to those."""
        if self.stays_exact(line):
            return self._solved(line, nearby)
        if not nearby:
            return self._from_scratch(line, effort)
        near = self._climbed(line, effort)
        if near.key_rate > 0 and not near.cut_short:
            return near
        # First guesses have long cutoffs, so that climb may find key where simulating is cheap.
        return max(self._from_scratch(line, effort), near, key=lambda each: _score(each.candidate))

    def without_needless_cutoffs(self, best: Tuned) -> Tuned:
        """A cutoff that gains nothing becomes infinite. A climb over level ground keeps it."""
        line, refiner = best.repeater, self._refiner()
        if best.candidate is None or not best.key_rate or best.cut_short or self.stays_exact(line):
            return best
        if not (free := self._turnable(line)):
            return best
        # A rough figure's wide error bar would let a cutoff go that is worth a few percent.
        if not (fine := refiner.evaluate(line, evaluating.FINE, self.seed)):
            return best
        entrant = Entrant(replace(fine, tuned=best.candidate.tuned), free)
        plain = refiner.without_needless_cutoffs(entrant).candidate
        return best._replace(repeater=plain.repeater, candidate=plain)

    def carried_over(self, old: Repeater, improved: Repeater) -> Repeater:
        """The `improved` line with the free values of `old`, as a start for its own search.

        Where memories last longer, the cutoffs grow with them, which saves simulations.
        """
        given = flat_values(old)
        line = changed(improved, **{name: given[name] for name in self.free if name in given})
        if self.stays_exact(line):
            return line
        before, after, longer = _lifetimes(old), _lifetimes(line), {}
        for name, knob in knobs(line).items():
            if name in self.free and name in after and before[name] < after[name] < math.inf:
                scaled = given[name] * after[name] / before[name]
                longer[name] = knob.value(knob.clipped(knob.position(scaled)))
        return changed(line, **longer)

    def measured(self, line: Repeater, effort: Effort, *, again: bool = False) -> Candidate | None:
        """Exactly, or on a seed that tuning has not seen. `again` takes yet another seed."""
        seed = self.seed + 1 + again
        return evaluating.exactly(line) or Evaluator(self.runner)(line, effort, seed)

    def stays_exact(self, line: Repeater) -> bool:
        """Whether all cutoffs that may be tried are solved quickly, so that none is simulated."""
        if not is_quickly_exact(line):
            return False
        is_free = "c_memory" in self._turnable(line)
        return not is_free or is_exact_with_storage_cutoff(line)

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
        evaluate = _RareLinksRationed(self.runner, allowance=self.rare_links)
        return Refiner(evaluate, Judge(KEY_RATE), self.seed, _STEP)

    def _turnable(self, line: Repeater) -> tuple[str, ...]:
        return tuple(name for name in knobs(line) if name in self.free)

    def _climbed(self, line: Repeater, effort: Effort) -> Tuned:
        refiner = self._refiner()
        start = refiner.evaluate(line, effort, self.seed)
        best = refiner.tuned(Entrant(start, self._turnable(line)), effort) if start else None
        return _outcome(line, best, refiner.evaluate.too_rare)

    def _from_scratch(self, line: Repeater, effort: Effort) -> Tuned:
        """From the first guesses of `design`, with short simulations before those of `effort`."""
        refiner, held = self._refiner(), [name for name in SEARCHED if name not in self.free]
        rough = map(refiner.roughly_tuned, families(line, held, None, KEY_RATE))
        best = max(filter(None, rough), key=lambda each: _score(each.candidate), default=None)
        found = _outcome(line, best, refiner.evaluate.too_rare)
        if best and found.may_gain and effort.generated > evaluating.ROUGH.generated:
            return _outcome(line, refiner.tuned(best, effort), refiner.evaluate.too_rare)
        return found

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


def _lifetimes(line: Repeater) -> dict[str, float]:
    """How long the worst memory lasts, in the unit of each cutoff."""
    return {
        "c_local": min(each.n_coh_active for each in line.hardware),
        "c_memory": min(each.coherence_time for each in line.hardware) / line.t_long,
    }


def _outcome(line: Repeater, best: Entrant | None, unsampled: list[Repeater]) -> Tuned:
    if best is None:
        return Tuned(line, None, cut_short=True)
    chosen, has_key = best.candidate.repeater, best.candidate.key_rate > 0
    if best.is_ruled_out or not best.free:
        return Tuned(chosen, best.candidate, False, best.is_ruled_out)
    cut_short = any(_are_neighbours(chosen, each) or not has_key for each in unsampled)
    return Tuned(chosen, best.candidate, cut_short, shortfall=_shortfall(best.candidate))


def _shortfall(peak: Candidate) -> float:
    noise = _SHORTFALL_IN_ERRORS * peak.error("key_rate")
    return math.hypot(noise, _LEAST_SHORTFALL * peak.key_rate)


def _score(candidate: Candidate | None) -> Score:
    return KEY_RATE.score(candidate, errors=0)


def _are_neighbours(one: Repeater, other: Repeater) -> bool:
    pairs = (one.c_local, other.c_local), (one.c_memory + 1, other.c_memory + 1)
    return all(max(pair) <= NEIGHBOURING * min(pair) for pair in pairs)
