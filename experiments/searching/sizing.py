"""The fewest chips that reach a target key rate: `reach` over the search for a design.

The *size* is the number of chips in all if they are shared, and otherwise each repeater's m. Each
time that m passes a power of two, the router gains a level of lossy switches. So those are the
stops, and get a whole search. The sizes between them follow only its leaders.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from experiments.searching.candidates import Candidate, Family
from experiments.searching.leaders import leaders, resized
from experiments.searching.methods.constants import CLEAR_PEAK
from experiments.searching.methods.race import best_first
from experiments.searching.methods.reach import reach
from experiments.searching.methods.trials import Trials
from experiments.searching.request import Request
from experiments.searching.space.bounds import most_key

# Designs that give less than this share of the target are not worth tuning.
_NEAR = 0.6
# Another leader at the size that was found may do with fewer chips. That rarely happens twice.
_MOST_TURNS = 3


class Sized(NamedTuple):
    request: Request
    """At the size that was found, or else at the one that came closest."""
    field: list[Family]
    enough: Family | None
    """A design that is known to reach the target."""
    bound: float
    """No size that was tried could give more bit/s."""


@dataclass
class Sizing:
    trials: Trials[Candidate]
    request: Request
    target: float
    largest: int
    _searched: dict[int, list[Family]] = field(default_factory=dict)
    _near_misses: set[int] = field(default_factory=set)
    _requests: dict[int, Request | None] = field(default_factory=dict)
    _bounds: dict[int, float] = field(default_factory=dict)

    def fewest_chips(self) -> Sized:
        stops = self._stops()
        found = reach(self.trials, self._attempt, self.target, [0, *stops], whole=True)
        for _ in range(_MOST_TURNS):
            size = int(found.amount)
            if not (found.enough and self._may_do_with_fewer(size, found.enough)):
                break
            short = max(each for each in (0, *stops) if each < size)
            again = reach(self.trials, self._attempt, self.target, [short, size], whole=True)
            found = again if again.enough else found
        size, bound = int(found.amount), max(self._bounds.values())
        if found.enough:
            rivals = best_first(self.trials, [found.enough, *self._search(size)])
            return Sized(self._at(size), rivals, found.enough, bound)
        if not any(self._searched.values()):
            size = max(self._bounds, key=self._bounds.__getitem__)
        with self.trials.budget.stage(1):
            return Sized(self._at(size), leaders(self.trials, self._at(size)), None, bound)

    def _may_do_with_fewer(self, size: int, enough: Family) -> bool:
        """Whether a whole search does better than the quick one, there or at a near miss below."""
        if size not in self._searched:
            best = max(map(self.trials.surely, self._search(size)), default=0)
            if best > (1 + CLEAR_PEAK) * self.trials.surely(enough):
                return True
        misses = [each for each in self._near_misses - self._searched.keys() if each < size]
        return bool(misses and self._search(max(misses)))

    def _stops(self) -> list[int]:
        """With a held `m_right`, a fixed router also grows where the left side passes one."""
        full = {2**levels for levels in range(self.largest.bit_length() + 1)}
        full |= {m + (self.request.hardware.m_right or 0) // 2 for m in full}
        sizes = sorted({min(each, self.largest) for each in full})
        if not (allowed := [each for each in sizes if self._if_allowed(each)]):
            raise ValueError(
                f"max_m = {self.largest} allows too few chips for the distill or m_right that you "
                "gave. Raise max_m, or let the search choose them"
            )
        return allowed

    def _at(self, size: int) -> Request:
        request = self._if_allowed(size)
        assert request is not None
        return request

    def _if_allowed(self, size: int) -> Request | None:
        """Each is kept, as it keeps its families."""
        if size not in self._requests:
            self._requests[size] = self.request.at_size(size)
        return self._requests[size]

    def _attempt(self, amount: float) -> Family | None:
        size = int(amount)
        if (request := self._if_allowed(size)) is None:
            return None
        if size in self._stops() or size in self._searched:
            links = request.direct_links(request.hardware) if 0 in request.ground.counts else ()
            self._bounds[size] = most_key([*request.scouts, *links])
            is_hopeful = self._bounds[size] >= self.target
            return next(iter(self._search(size)), None) if is_hopeful else None
        known = (each for each in self._searched if self._searched[each])
        nearest = min(known, key=lambda each: (each < size, abs(math.log(each / size))))
        with self.trials.budget.stage(0.12, f"trying a size of {size}"):
            found = resized(self.trials, request, self._searched[nearest], _NEAR * self.target)
        if found and self.trials.surely(found[0]) > (1 - CLEAR_PEAK) * self.target:
            self._near_misses.add(size)
        return next(iter(found), None)

    def _search(self, size: int) -> list[Family]:
        if size not in self._searched:
            with self.trials.budget.stage(0.3):
                self._searched[size] = leaders(self.trials, self._at(size), _NEAR * self.target)
        return self._searched[size]
