"""A line at its best cutoffs, and what it gives with an improvement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from experiments.searching.bench import confirmed
from experiments.searching.best import at_its_best, simplest
from experiments.searching.candidates import Candidate, Family
from experiments.searching.goals import KEY_RATE, FidelityAtRate
from experiments.searching.methods import constants as c
from experiments.searching.methods.race import race
from experiments.searching.methods.reach import reach
from experiments.searching.methods.trials import Entrant, Trials
from experiments.searching.methods.tune import trials_of_a_climb, tune
from experiments.searching.space.bounds import bounded
from experiments.searching.space.families import families, only_tuning
from experiments.searching.space.imperfections import Imperfection
from experiments.searching.space.knobs import CUTOFFS, first_guess, knobs, like, turned
from netsim.interface import Measured, cutoffs_to_raise
from qmux import Repeater, bell

USABLE_SHARE = 0.1
"""Without key, lines are compared at this share of the rate that they have with no cutoffs."""
# A target is looked for with so many halvings of an imperfection. The last is as good as none.
_HALVINGS = (0, 1, 2, 4, 8, 32)
# And with up to so many doublings of the chips.
_DOUBLINGS = 8
# A miss of the peak counts in a gain's error, so tuning goes on to this noise if it can.
_LOW_NOISE = c.LOW_NOISE / 4
# The order of so many rows at the top is worth long simulations.
_LEADERS = 3


def level(candidate: Candidate | None, figure: str) -> Measured:
    """A figure and its error. The fidelity is with the Bell state that the links are nearest."""
    if candidate is None:
        return Measured(math.nan, math.nan)
    if figure == "key_rate":
        return Measured(candidate.key_rate, candidate.error("key_rate"))
    return Measured(*bell.nearest_to_result(vars(candidate.performance))[1:])


def _tuned_closely(trials: Trials[Candidate], best: Family) -> Family:
    """With one more climb, if the budget allows one that halves the noise."""
    if not (best.is_peak and best.noise > _LOW_NOISE and trials.surely(best)):
        return best
    again, wanted = replace(best, is_peak=False), trials.rung_with(_LOW_NOISE, best, c.LONG)
    rung = trials.rung_for(best.design, 0.6 / trials_of_a_climb(again), c.ROUGH, wanted)
    if rung < min(wanted, trials.rung_with(best.noise / 2, best, c.TOP)):
        return best
    return simplest(trials, tune(trials, again, rung), best.free)


@dataclass(frozen=True)
class Baseline:
    trials: Trials[Candidate]
    free: Sequence[str]
    """The numbers that are chosen anew for each line."""
    for_key: Family
    """The hardware as it is, at the values that give the most key or come closest to any."""
    usable_rate: float | None = None
    """If it has no key, improvements are ranked by the best fidelity at this rate."""

    @classmethod
    def of(cls, trials: Trials[Candidate], line: Repeater, free: Sequence[str]) -> "Baseline":
        """Every row starts from its cutoffs, and its error enters every gain."""
        with trials.budget.stage(0.5):
            best = at_its_best(trials, line, free, KEY_RATE)
        if best.trial is None:
            cutoffs = cutoffs_to_raise(best.design)
            remedy = f". Raise {cutoffs}" * bool(cutoffs)
            raise ValueError(f"this hardware gets stuck or delivers too rarely to simulate{remedy}")
        best = _tuned_closely(trials, best)
        best = confirmed(trials, best, max(c.PRECISE, best.shortfall) / 2, c.CLOSE, c.TOP)
        if best.found.key_rate > 0:
            return cls(trials, free, best)
        endless = turned(best.design, {name: math.inf for name in CUTOFFS if name in free})
        fastest = trials.afresh(Entrant(endless or best.design), c.CLOSE).trial or best.found
        return cls(trials, free, best, float(f"{USABLE_SHARE * fastest.performance.rate:.2g}"))

    @property
    def figure(self) -> str:
        return "key_rate" if self.usable_rate is None else "fidelity"

    @cached_property
    def ranked(self) -> Family:
        """The hardware as it is, at the values from which the gains are measured."""
        if self.usable_rate is None:
            return self.for_key
        start = first_guess(self.for_key.design, self._free_in(self.for_key.design))
        return self._retuned(self._for_ranking, start, math.inf, is_baseline=True)

    def improved(self, imperfection: Imperfection) -> Family:
        """With half of it, at the best values for the figure that is ranked."""
        line = self._carried_over(imperfection, 0.5, self.ranked)
        return self._retuned(self._for_ranking, line, math.inf)

    def with_key(self, imperfection: Imperfection, share: float, least: float = 0) -> Family | None:
        """At the best values for key. None if a bound shows that it gives no more than `least`."""
        line = self._carried_over(imperfection, share, self.for_key)
        guess, bound = bounded(line, self._free_in(line), KEY_RATE)
        if bound <= least:
            return None
        if self.usable_rate is None:
            return self._retuned(self.trials, line, bound)
        with self.trials.budget.stage(0.7):
            found = at_its_best(self.trials, guess, self.free, KEY_RATE)
        return self._measured(found)

    def in_order(self, rows: Sequence[Family]) -> list[Family]:
        """The same rows, of which leaders that are close to each other get longer simulations."""
        trials = self.trials if self.usable_rate is None else self._judging(0)
        held = [Entrant(each.design, trial=each.trial, rung=each.rung) for each in rows]
        error = max(c.PRECISE, self.for_key.shortfall)  # No simulation makes up for the tuning.
        raced = race(trials, held, last=c.TOP - 1, ranks=_LEADERS, error=error)
        longer = {each.design: each for each in raced}
        return [replace(e, trial=longer[e.design].trial, rung=longer[e.design].rung) for e in rows]

    def as_it_is(self, line: Repeater) -> Family:
        """With no new tuning."""
        return self._measured(Entrant(line, rung=c.ROUGH))

    def peak(self, family: Family) -> Measured:
        """The figure that is ranked. Its error allows for the search having missed the peak."""
        value, sem = level(family.trial, self.figure)
        scale = value if self.usable_rate is None else 1 - value
        return Measured(value, math.hypot(sem, scale * family.shortfall) if sem else 0.0)

    def needed(self, imperfection: Imperfection, target: float) -> dict[str, object]:
        """The value with which it alone gives this key rate, as columns of the table."""
        line, is_whole = self.for_key.design, imperfection.is_whole
        now = imperfection.value(line)

        def share(amount: float) -> float:
            return now / amount if is_whole else math.exp(-amount)

        def value(amount: float) -> float:
            return imperfection.value(imperfection.reduced(line, share(max(amount, stops[0]))))

        def attempt(amount: float) -> Family | None:
            if amount == stops[0]:
                return self.for_key
            with self.trials.budget.stage(0.2):
                return self.with_key(imperfection, share(amount), least=target / 2)

        stops = [n * math.log(2) for n in _HALVINGS]
        if is_whole:  # A router is full at a power of two.
            stops = [now, *(2 ** (int(now).bit_length() + n) for n in range(_DOUBLINGS))]
        if self.for_key.found.key_rate >= target:
            return {"needed": now, "needed_sem": 0.0, "needed_too_rare": False}
        amount, error, enough, is_blocked = reach(
            self.trials, attempt, target, stops, whole=is_whole
        )
        if not enough:
            return {"needed": math.nan, "needed_sem": math.nan, "needed_too_rare": is_blocked}
        width = error + min(error, amount - stops[0])
        sem = abs(value(amount + error) - value(amount - error)) * error / width if error else 0.0
        return {"needed": value(amount), "needed_sem": sem, "needed_too_rare": is_blocked}

    def for_free(self, hold: Sequence[str]) -> Family | None:
        """Another policy, matching or split of the same chips, if it gives notably more key."""
        line, own = self.for_key.design, self.for_key.trial
        to_beat = (1 + c.CLEAR_PEAK) * KEY_RATE.score(own, -c.LUCK).achieved
        chosen = {"policy", "matching", "m_right", *CUTOFFS, *self.free} - {*hold}
        ways = families(line, only_tuning(chosen), KEY_RATE)
        with self.trials.budget.stage(0.7):
            field = race(self.trials, ways, last=c.FINE, to_beat=to_beat)
        if not field or self.trials.surely(field[0]) <= to_beat:
            return None
        found = self._measured(simplest(self.trials, field[0], field[0].free))
        return found if self.trials.surely(found) > to_beat else None

    @property
    def _for_ranking(self) -> Trials[Candidate]:
        return self.trials if self.usable_rate is None else self._judging(self.usable_rate)

    def _judging(self, rate: float) -> Trials[Candidate]:
        return replace(self.trials, judge=FidelityAtRate(rate))

    def _free_in(self, line: Repeater) -> tuple[str, ...]:
        return tuple(name for name in knobs(line) if name in self.free)

    def _carried_over(self, imperfection: Imperfection, share: float, start: Family) -> Repeater:
        line = imperfection.reduced(start.design, share)
        return like(line, self._free_in(line), start.design) or line

    def _retuned(
        self, trials: Trials[Candidate], line: Repeater, bound: float, *, is_baseline: bool = False
    ) -> Family:
        """Most of the stage's budget tunes it, and a seed of its own then gives its figures."""
        entrant: Family = Entrant(line, self._free_in(line), bound)
        share = 0.7 / trials_of_a_climb(entrant)
        most = self._rung_with(_LOW_NOISE, c.FINE + 1)
        if is_baseline:
            entrant = tune(trials, entrant, c.ROUGH)
        rung = trials.rung_for(line, share, c.ROUGH, most)
        with trials.budget.stage(0.8):
            entrant = tune(trials, entrant, rung)
        return self._measured(entrant)

    def _rung_with(self, error: float, most: int) -> int:
        """The baseline's long simulation tells how noisy its improvements are at worst."""
        return self.trials.rung_with(error, self.for_key, most)

    def _measured(self, family: Family) -> Family:
        """Fewer runs than those of the rung CLOSE would give no error bar to rely on.

        An error far below the others that enter a gain would only cost time.
        """
        others = max(family.shortfall, 0 if self.usable_rate else self.trials.error(self.for_key))
        most = self._rung_with(max(c.PRECISE / 1.5, others), c.LONG + 2)
        rung = self.trials.rung_for(family.design, 1, c.CLOSE, most)
        is_hopeless = (
            family.is_blocked and not self.trials.surely(family) and family.bound < math.inf
        )
        return replace(family, trial=None) if is_hopeless else self.trials.afresh(family, rung)
