"""The fewest chips that reach a target key rate.

More chips do not always give more key. Each time that m passes a power of two, the router gains a
level of lossy switches. So the search first tries the largest m that each router has room for,
which is called a full size here. On the first router that reaches the target, it then bisects m.

On one router the key rate is taken to have one peak. With slow swaps, that peak can lie below the
full size, so the search looks for it before it gives up.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

from experiments.searching.concluding import conclude
from experiments.searching.design import Design
from experiments.searching.designer import Designer
from experiments.searching.judging import Entrant
from experiments.searching.size_bounds import most_key
from qmux import Repeater

# On one router, a family that lags by this share at one m can still come first at another.
_MARGIN = 0.15
# A short simulation decides whether a design reaches the target only if it lies so many standard
# errors above or below it. A wrong yes would break a promise, so that takes more.
_CLEARLY_ABOVE, _CLEARLY_BELOW = 4, 3


@dataclass(frozen=True)
class Sizing:
    designer: Designer
    hardware: Repeater
    target: float
    """The key rate to reach, in bit/s."""

    def fewest_chips(self, max_m: int) -> Design:
        bounds: dict[int, float] = {}
        for m in self._sizes_to_try(max_m):
            bounds[m] = most_key(self.designer.families_of(self._with_size(m)))
            if bounds[m] >= self.target:
                entrants = self.designer.search(self._with_size(m), self.target)
                if entrants and self._reaches(entrants[0]):
                    return self._smallest_on_its_router(entrants)
        closest = self._closest(bounds)
        if closest and self._reaches(closest[0]):
            return self._smallest_on_its_router(closest)
        return self._out_of_reach(closest, max(bounds.values()), max_m)

    def _with_size(self, m: int) -> Repeater:
        return replace(self.hardware, m=m)

    def _sizes_to_try(self, max_m: int) -> list[int]:
        """The full sizes in rising order. The last is cut down to `max_m`."""
        sizes = sorted({min(m, max_m) for m in self._full_sizes(max_m)})
        if not (allowed := [m for m in sizes if self._is_allowed(m)]):
            raise ValueError(
                f"max_m = {max_m} allows too few chips for the distill or m_right that you gave. "
                "Raise max_m, or let the search choose them"
            )
        return allowed

    def _is_allowed(self, m: int) -> bool:
        """A held `distill` or `m_right` needs enough chips."""
        try:
            self._with_size(m)
        except ValueError:
            return False
        return True

    def _full_sizes(self, up_to: int) -> set[int]:
        """The largest m on each router, as far as the router that has room for `up_to`."""
        sizes = {2**levels for levels in range(up_to.bit_length() + 1)}
        m_right = self.hardware.m_right
        if m_right and "m_right" in self.designer.hold:
            # A fixed router then gains a level where the left side passes a power of two.
            sizes |= {m + m_right // 2 for m in sizes}
        return sizes

    def _full_size_below(self, m: int) -> int:
        return max((size for size in self._full_sizes(m) if size < m), default=0)

    def _reaches(self, entrant: Entrant) -> bool:
        """A close call goes to the longest simulation, which must leave one error to spare."""
        candidate = entrant.candidate
        lowest = candidate.at_least("key_rate", _CLEARLY_ABOVE)
        highest = candidate.at_least("key_rate", -_CLEARLY_BELOW)
        if lowest < self.target <= highest:
            candidate = self.designer.refiner.confirmed(entrant).candidate
        return candidate.at_least("key_rate", 1) >= self.target

    def _smallest_on_its_router(self, entrants: list[Entrant]) -> Design:
        """The result, given entrants of which the first reaches the target."""
        enough = self._bisected(entrants)
        if _size(enough) < _size(entrants[0]):
            # Bisection follows only the leading families. Another may be better at the new size,
            # and may then do with fewer chips still.
            entrants = self.designer.search(self._with_size(_size(enough)), self.target)
            is_overtaken = entrants and entrants[0].candidate.family != enough.candidate.family
            if is_overtaken and self._reaches(entrants[0]):
                return self._smallest_on_its_router(entrants)
        return self._reached(enough, entrants)

    def _bisected(self, entrants: list[Entrant]) -> Entrant:
        """The design with the least m that reaches the target on the same router."""
        enough = entrants[0]
        too_few = self._full_size_below(_size(enough))
        while _size(enough) - too_few > 1:
            m = (too_few + _size(enough)) // 2
            self.designer.logbook.announce(f"trying m = {m}")
            smaller = self.designer.best_at_other_size(entrants, m, _MARGIN)
            if smaller and self._reaches(smaller):
                enough = smaller
            else:
                too_few = m
        return enough

    def _reached(self, enough: Entrant, rivals: list[Entrant]) -> Design:
        entrants = self.designer.judge.best_first([enough, *rivals])
        self.designer.refiner.evaluate.renew_patience()
        result = conclude(self.designer, entrants, try_fewer=False)
        if result.best and result.best.key_rate >= self.target:
            return result
        # The last round of tuning is noisy, and has ended just below the target. So the answer is
        # the design that is known to reach it.
        sure = self.designer.refiner.confirmed(enough).candidate
        others = [each for each in result.ranking if each.family != sure.family]
        return replace(result, best=sure, ranking=(sure, *others), note="")

    def _closest(self, bounds: dict[int, float]) -> list[Entrant]:
        """The entrants at the size that gives the most key, once no full size gives enough."""
        search = cache(lambda m: self.designer.search(self._with_size(m)))
        hopeful = [m for m, bound in bounds.items() if bound >= self.target]
        sizes = hopeful or [max(bounds, key=lambda m: bounds[m])]
        best = max(map(search, sizes), key=_highest_key_rate)
        # The peak lies on the router of the best full size, or on the next.
        best_m = _size(best[0]) if best else 0
        peaks = [self._peak(m, best) for m in hopeful if best_m <= m <= 2 * best_m]
        return max([best, *map(search, peaks)], key=_highest_key_rate)

    def _peak(self, full_size: int, entrants: list[Entrant]) -> int:
        """The m that gives the most key on the router of this full size."""

        def is_past_the_peak(m: int) -> bool:
            fewer = self.designer.best_at_other_size(entrants, m - 1, _MARGIN)
            more = self.designer.best_at_other_size(entrants, m, _MARGIN)
            if not (fewer and more):
                return False
            return fewer.candidate.at_least("key_rate") > more.candidate.at_least("key_rate", -2)

        least = self._full_size_below(full_size) + 1
        if full_size == least or not is_past_the_peak(full_size):
            return full_size
        return least + bisect_left(range(least + 1, full_size), True, key=is_past_the_peak)

    def _out_of_reach(self, closest: list[Entrant], bound: float, max_m: int) -> Design:
        result = conclude(self.designer, closest, try_fewer=False)
        best = result.ranking[0]
        if bound >= self.target:
            chips = 2 * best.repeater.m
            how_close = f"The best design found gives {best.key_rate:.3g} bit/s with {chips} chips"
        else:  # The sizes were not searched, so `closest` need not be the best of them.
            how_close = f"Even if idle memories did not decay, the most would be {bound:.3g} bit/s"
        goal = f"a key rate of {self.target:g} bit/s"
        is_sure = bound < self.target or all(each.method == "exact" for each in result.ranking)
        verb = "cannot be" if is_sure else "was not"
        note = f"{goal} {verb} reached with up to {2 * max_m} chips. {how_close}"
        return replace(result, best=None, note=note)


def _size(entrant: Entrant) -> int:
    return entrant.candidate.repeater.m


def _highest_key_rate(entrants: list[Entrant]) -> float:
    return entrants[0].candidate.key_rate if entrants else -math.inf
