"""The value at which one parameter alone brings the key rate up to a target.

The search goes along the logarithm of the share of the imperfection that is left, from 0 downwards.
"""

import math
from dataclasses import dataclass, field
from typing import Any

from scipy.optimize import brentq

from experiments.searching import evaluating
from experiments.searching.gains import Comparison, ranked
from experiments.searching.imperfections import Imperfection
from experiments.searching.retuning import Tuned
from netsim.interface import Measured
from qmux import Repeater

# The shares of an imperfection at which a target is looked for. The last is as good as none.
_LOG_SHARES = tuple(map(math.log, (1, 2**-1, 2**-2, 2**-4, 2**-8, 2**-16, 2**-32)))
# If a key rate is linear in an imperfection, removing it gains twice as much as halving it. A
# target that needs more than so many times that gain is probably out of reach.
_FAR = 3
# A simulated key rate within so many standard errors of the target cannot be told from it.
_NOISE = 2
# The slope at a simulated root is taken over the shortest of these steps that shows it clearly,
# which is by so many standard errors.
_STEPS, _CLEAR = (0.3, 1.0, 3.0), 4


@dataclass
class TargetSearch:
    study: Comparison
    imperfection: Imperfection
    target: float
    _tried: dict[float, Tuned] = field(default_factory=dict)

    def needed(self, halved: Tuned) -> dict[str, Any]:
        """The columns of the table. `halved` is the line with half of the imperfection."""
        baseline = self.study.baseline
        self._tried[0.0] = self.study.start
        if baseline.key_rate >= self.target:
            return self._answer(self._value(0), 0.0)
        if baseline.method == "simulated":
            self._tried[_LOG_SHARES[1]] = halved
            if self._is_out_of_reach(halved):
                return self._answer(math.nan, math.nan)
        short = 0.0
        for enough in _LOG_SHARES:
            if self._at(enough).key_rate >= self.target:
                break
            short = enough
        else:
            return self._answer(math.nan, math.nan, self._at(short))
        root, doubt = self._root(enough, short)
        spread = abs(self._value(root - doubt) - self._value(min(root + doubt, 0)))
        sem = spread * doubt / (doubt + min(doubt, -root)) if doubt else 0.0
        return self._answer(self._value(root), sem, self._at(short))

    def _is_out_of_reach(self, halved: Tuned) -> bool:
        """One look at the line without the imperfection can save all the simulations on the way."""
        before = self.study.baseline.key_rate
        if before + _FAR * (halved.key_rate - before) >= self.target:
            return False
        perfect = self._improved(_LOG_SHARES[-1])
        if self.study.retuner.most_key(perfect) < self.target:
            return True
        start = self.study.retuner.carried_over(halved.repeater, perfect)
        best = self.study.tuned(start, nearby=halved.key_rate > 0)
        key, half = (ranked(each.candidate, "key_rate") for each in (best, halved))
        # If it does worse than with half, then more is not always better, and this proves nothing.
        is_no_worse = key.value >= half.value - (_NOISE + 1) * math.hypot(key.sem, half.sem)
        return is_no_worse and not best.cut_short and key.value + _NOISE * key.sem < self.target

    def _root(self, enough: float, short: float) -> tuple[float, float]:
        """Where the key rate crosses the target, and the standard error of that place."""
        if not ranked(self._at(enough).candidate, "key_rate").sem:
            exact = brentq(lambda x: self._at(x).key_rate - self.target, enough, short, xtol=1e-5)
            return exact, 0.0

        def excess(log_share: float) -> float:
            """Nearly the logarithm of the ratio, which is straighter, but finite without key."""
            key, sem = ranked(self._at(log_share).candidate, "key_rate")
            if math.isnan(key) or not key:
                return -1.0
            is_there = abs(key - self.target) < _NOISE * sem
            return 0.0 if is_there else float((key - self.target) / (key + self.target))

        near = brentq(excess, enough, short, xtol=_STEPS[0] / 10)
        return self._corrected(near) or (near, max(near - enough, short - near))

    def _corrected(self, near: float) -> tuple[float, float] | None:
        """One step of Newton's method on a fresh seed. None if the ground is too level for it."""
        key, sem = self._beside(near, 0.0)
        sem = math.hypot(sem, self._at(near).shortfall)
        for step in _STEPS:
            back = min(step, -near)
            better, worse = self._beside(near, -step), self._beside(near, back)
            rise, noise = better.value - worse.value, math.hypot(better.sem, worse.sem)
            if rise > _CLEAR * noise:
                slope = rise / (step + back)
                move = (self.target - key) / slope
                return min(near - move, 0.0), math.hypot(sem / slope, move * noise / rise)
        return None

    def _beside(self, near: float, step: float) -> Measured:
        """The key rate with the cutoffs from `near`. At their peak, choosing anew adds no slope."""
        line = self.study.retuner.carried_over(self._at(near).repeater, self._improved(near + step))
        effort = self.study.budget.tuning(line, times=2) if step else self.study.budget.brief(line)
        return ranked(self.study.retuner.measured(line, effort, again=True), "key_rate")

    def _at(self, log_share: float) -> Tuned:
        if log_share not in self._tried:
            origin = self._origin(log_share)
            line = self.study.retuner.carried_over(origin.repeater, self._improved(log_share))
            best = self.study.tuned(line, nearby=origin.key_rate > 0)
            exact = evaluating.exactly(best.repeater)  # A chain is tuned by simulation even so.
            self._tried[log_share] = best._replace(candidate=exact or best.candidate)
        return self._tried[log_share]

    def _origin(self, log_share: float) -> Tuned:
        """Whose cutoffs a search starts from. An exact one can start from those found last.

        A simulated one comes from the nearest line that is worse. A better one may have no cutoff,
        and the ground there is too level to show the way.
        """
        if self.study.baseline.method == "exact":
            return [*self._tried.values()][-1]
        return self._tried[min(each for each in self._tried if each > log_share)]

    def _improved(self, log_share: float) -> Repeater:
        return self.imperfection.reduced(self.study.baseline.repeater, math.exp(log_share))

    def _value(self, log_share: float) -> float:
        return self.imperfection.value(self._improved(log_share))

    def _answer(self, needed: float, sem: float, failing: Tuned | None = None) -> dict[str, Any]:
        """`failing` fell short of the target, perhaps only as its cutoffs were out of reach."""
        most_key = self.study.retuner.most_key
        unsure = bool(failing and failing.cut_short and most_key(failing.repeater) >= self.target)
        return {"needed": needed, "needed_sem": sem, "needed_too_rare": unsure}
