"""The best `c_local` and `c_memory` for one policy and matching."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from experiments.search.candidates import SEARCH_EFFORT, Candidate, Score, evaluate, score
from markov import scope
from qmux import Repeater

# The search wants more certainty than the confirmation, so that its winners survive that.
_SEARCH_ERRORS = 3


@dataclass
class CutoffSearch:
    min_fidelity: float | None
    hold: Collection[str]
    seed: int
    workers: int | None
    seen: list[Candidate] = field(default_factory=list)
    too_rare: list[Repeater] = field(default_factory=list)

    def best(self, start: Repeater, *, discarding: bool) -> Candidate | None:
        """With `discarding`, search `c_memory` too; else keep that of `start`."""
        if not discarding:
            return self._best_local(start)
        slow, fast = sorted(start.chances[:2])
        exact = is_exact(replace(start, c_memory=1))
        attempt = cache(lambda c_memory: self._best_local(start, c_memory=c_memory))
        # From far below the usual wait for a partner to far above any chip's wait for a link.
        least, most = 0 if exact else int(0.01 / (start.m * fast)), math.ceil(10 / slow)
        while True:
            best = self._climb(attempt, range(least, most + 1), 0.01 if exact else 0.2)
            # A short-lived memory wants less. That is costly to simulate, so it is tried last.
            if not (best and least and best.repeater.c_memory < 1.3 * least):
                return max(best, attempt(0), key=self._score)
            least, most = least // 30, math.ceil(1.3 * least)

    def may_miss(self, finalist: Candidate) -> bool:
        """Whether a design next to this one delivers too rarely to have been simulated."""
        found = finalist.repeater
        return any(
            (other.policy, other.matching) == (found.policy, found.matching)
            and found.c_local / 1.5 <= other.c_local <= found.c_local
            # A cutoff of 0 has an exact analysis, and all of its neighbours are rare.
            and (found.c_memory / 1.5 <= other.c_memory <= found.c_memory or not found.c_memory)
            for other in self.too_rare
        )

    def _best_local(self, start: Repeater, **changes: Any) -> Candidate | None:
        try:
            start = replace(start, **changes)
        except ValueError:  # A user's policy may never deliver under a short storage cutoff.
            return None
        if "c_local" in self.hold:
            return self._evaluate(start)
        endless = self._evaluate(replace(start, c_local=math.inf))
        if start.chances.local == 1:
            return endless
        cut = self._climb(
            lambda c_local: self._evaluate(replace(start, c_local=c_local)),
            range(1, math.ceil(8 / start.chances.local) + 1),
            resolution=0 if is_exact(start) else 0.05,
        )
        # A cutoff must beat having none by more than the noise of the search.
        return cut if self._score(cut) > score(endless, self.min_fidelity, errors=0) else endless

    def _evaluate(self, repeater: Repeater) -> Candidate | None:
        if candidate := evaluate(repeater, SEARCH_EFFORT, self.seed, self.workers):
            self.seen.append(candidate)
        else:
            self.too_rare.append(repeater)
        return candidate

    def _score(self, candidate: Candidate | None) -> Score:
        return score(candidate, self.min_fidelity, _SEARCH_ERRORS)

    def _climb(
        self, attempt: Callable[[int], Candidate | None], values: range, resolution: float
    ) -> Candidate | None:
        """The peak of a score with one peak: a scan on a log scale, then ever shorter steps."""
        attempt = cache(attempt)
        low, high = math.log1p(values[0]), math.log1p(values[-1])

        def at(position: float) -> Candidate | None:
            return attempt(round(math.expm1(min(max(position, low), high))))

        stride = (high - low) / 5
        best = max((low + i * stride for i in range(6)), key=lambda x: self._score(at(x)))
        while stride > max(resolution, 0.25 * math.exp(-best), 1e-9):
            stride /= 2
            for neighbour in (best - stride, best + stride):
                if self._score(at(neighbour)) > self._score(at(best)):
                    best = neighbour
                    break
        return at(best)


def is_exact(repeater: Repeater) -> bool:
    try:
        scope.check_exact(repeater)
    except scope.NotApplicable:
        return False
    return True
