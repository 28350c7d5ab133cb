"""The fewest chips for a key rate.

The router gains a level past each power of two. In between, the key rate has one peak.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import markov
from experiments.searching.candidates import Candidate
from experiments.searching.designer import Design, Designer
from qmux import Repeater
from qmux.policy import BUILT_IN


@dataclass(frozen=True)
class Sizing:
    designer: Designer
    hardware: Repeater
    target: float

    def fewest_chips(self, max_m: int) -> Design:
        designed = cache(lambda m: self.designer.at(self._sized(m)))
        bounds = {}
        for top in sorted({min(2**k, max_m) for k in range(max_m.bit_length() + 1)}):
            bounds[top] = _key_rate_bound(self._sized(top))
            if bounds[top] >= self.target and self._reaches(designed(top).best):
                return self._shrink(designed(top))

        hopeful = [m for m, bound in bounds.items() if bound >= self.target]
        closest = max(map(designed, hopeful or [max(bounds, key=bounds.__getitem__)]), key=_key)
        winner = closest.ranking[0].repeater
        peaks = [self._peak(m, winner) for m in hopeful if winner.m <= m <= 2 * winner.m]
        closest = max([closest, *map(designed, peaks)], key=_key)
        if self._reaches(closest.best):
            return self._shrink(closest)
        note = f"{self.target:g} bit/s cannot be reached with up to {2 * max_m} chips; "
        if hopeful:
            note += f"the best design found gives {_key(closest):.3g} bit/s with "
            note += str(2 * closest.ranking[0].repeater.m)
        else:  # The sizes were not searched, so `closest` need not be the best of them.
            note += f"without any idle decay the most would be {max(bounds.values()):.3g} bit/s"
        return replace(closest, best=None, note=note)

    def _shrink(self, result: Design) -> Design:
        """Bisect m on the same router, and again from each smaller size's own best design."""
        winner = result.ranking[0].repeater
        too_few, enough, known = _shallower(winner.m), winner.m, None
        while enough - too_few > 1:
            m = (too_few + enough) // 2
            self.designer.progress("bisecting m", winner.m - (enough - too_few), winner.m - 1)
            candidate = self.designer.quick(self._sized(m), winner)
            if self._reaches(candidate):
                enough, known = m, candidate
            else:
                too_few = m
        if known:
            smaller = self.designer.at(self._sized(enough), also=[known.repeater])
            if smaller.best and smaller.best.key_rate >= self.target:
                return self._shrink(smaller)
        return result

    def _peak(self, top: int, winner: Repeater) -> int:
        """The best m up to `top` on its router. With slow swaps, more chips can give less key."""

        def falls_to(m: int) -> bool:
            before, at = (self.designer.quick(self._sized(n), winner) for n in (m - 1, m))
            return bool(before and at and before.at_least("key_rate") > at.at_least("key_rate", -2))

        least = _shallower(top) + 1
        if top == least or not falls_to(top):
            return top
        return least + bisect_left(range(least + 1, top), True, key=falls_to)

    def _sized(self, m: int) -> Repeater:
        return replace(self.hardware, m=m)

    def _reaches(self, candidate: Candidate | None) -> bool:
        return candidate is not None and candidate.at_least("key_rate") >= self.target


def _key(result: Design) -> float:
    return result.ranking[0].key_rate


def _shallower(m: int) -> int:
    """The largest m whose router has a level less."""
    return (1 << (m - 1).bit_length()) // 2


def _key_rate_bound(hardware: Repeater) -> float:
    """No design beats memories that do not decay while idle, and so need no storage cutoff."""
    if hardware.noise.damping and (hardware.remote_state or hardware.optics):
        return math.inf  # Damping can strengthen <ZZ> of such a link, so the bound may not hold.
    ideal = replace(hardware, memory_noise=hardware.noise, t_coh_idle=math.inf, c_memory=math.inf)
    try:
        policies = dict.fromkeys([*BUILT_IN, hardware.policy])
        return max(markov.best_cutoff(replace(ideal, policy=p)).key_rate for p in policies)
    except markov.NotApplicable:
        return math.inf
