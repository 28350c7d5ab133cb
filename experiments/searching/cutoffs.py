"""The best `c_local` and `c_memory` for one policy and matching."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from experiments.searching.candidates import (
    SEARCH_EFFORT,
    Candidate,
    Score,
    evaluate,
    is_exact,
    score,
)
from qmux import Repeater

# The search wants more certainty than the confirmation, so that its winners survive that.
_SEARCH_ERRORS = 3
# c_memory runs from this share of the usual wait for a partner to so many of one chip's waits for
# a link, after which hardly any link is discarded. c_local ends at so many waits for a local link.
_SHORTEST_STORAGE, _LONGEST_STORAGE, _LONGEST_SWAP = 0.01, 10, 8
# A peak within this factor of the range's lower end may lie below it. The range then moves down.
_NEAR_THE_EDGE, _MOVE_DOWN = 1.3, 30
# Relative steps at which a climb ends. Peaks are flat, so finer simulated steps would chase noise.
_EXACT_STORAGE_STEP, _SIMULATED_STORAGE_STEP, _SIMULATED_SWAP_STEP = 0.01, 0.2, 0.05
# Designs whose cutoffs differ by less than this factor are neighbours.
_NEIGHBOURING = 1.5
_SCAN_POINTS = 6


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
        least = 0 if exact else int(_SHORTEST_STORAGE / (start.m * fast))
        most = math.ceil(_LONGEST_STORAGE / slow)
        step = _EXACT_STORAGE_STEP if exact else _SIMULATED_STORAGE_STEP
        while True:
            best = self._climb(attempt, range(least, most + 1), step)
            # A short-lived memory wants less. That is costly to simulate, so it is tried last.
            if not (best and least and best.repeater.c_memory < _NEAR_THE_EDGE * least):
                return max(best, attempt(0), key=self._score)
            least, most = least // _MOVE_DOWN, math.ceil(_NEAR_THE_EDGE * least)

    def may_miss(self, finalist: Candidate) -> bool:
        """Whether a design next to this one delivers too rarely to have been simulated."""
        found = finalist.repeater
        return any(
            (other.policy, other.matching) == (found.policy, found.matching)
            and found.c_local / _NEIGHBOURING <= other.c_local <= found.c_local
            # A cutoff of 0 has an exact analysis, and all of its neighbours are rare.
            and (
                found.c_memory / _NEIGHBOURING <= other.c_memory <= found.c_memory
                or not found.c_memory
            )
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
            range(1, math.ceil(_LONGEST_SWAP / start.chances.local) + 1),
            resolution=0 if is_exact(start) else _SIMULATED_SWAP_STEP,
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

        stride = (high - low) / (_SCAN_POINTS - 1)
        best = max(
            (low + i * stride for i in range(_SCAN_POINTS)), key=lambda x: self._score(at(x))
        )
        # A step of a quarter of one whole number finds nothing new.
        while stride > max(resolution, 0.25 * math.exp(-best), 1e-9):
            stride /= 2
            for neighbour in (best - stride, best + stride):
                if self._score(at(neighbour)) > self._score(at(best)):
                    best = neighbour
                    break
        return at(best)
