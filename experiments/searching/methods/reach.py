"""`reach`: the least amount of something with which a design reaches a target.

An *attempt* gives the best entrant for an amount, or None if it is known to fall short. The *stops*
are amounts in rising order, of which the first is too little. More need not always be better: the
figure only has to have a single peak between two stops.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Generic, NamedTuple

from scipy.optimize import brentq

from experiments.searching.methods import constants as c
from experiments.searching.methods.trials import Entrant, T, Trials


class Reached(NamedTuple, Generic[T]):
    amount: float
    """The least that is enough. If none is, it is the one that came closest."""
    error: float
    """The standard error of an amount that need not be whole."""
    enough: Entrant[T] | None
    """The design that shows it, or None if no amount is enough."""
    is_blocked: bool
    """Whether less might do, with designs that could not be measured."""


def reach(
    trials: Trials[T],
    attempt: Callable[[float], Entrant[T] | None],
    target: float,
    stops: Sequence[float],
    *,
    whole: bool,
) -> Reached[T]:
    """With `whole`, only whole amounts are tried. Otherwise the figure should be smooth."""
    search = _Search(trials, attempt, target)
    is_hopeless = not whole and search.levels_off(stops[1], stops[-1])
    for short, stop in () if is_hopeless else pairwise(stops):
        if search.enough(stop):
            return search.bisected(short, stop) if whole else search.root(short, stop)
    closest = max(search.tried, key=search.level)
    for short, stop in pairwise(stops) if whole and search.level(closest) else ():
        if closest in (short, stop) and search.enough(peak := search.peak(int(short), int(stop))):
            return search.bisected(short, peak)
    return search.result(max(search.tried, key=search.level), 0.0, None)


def reaches(trials: Trials[T], entrant: Entrant[T], target: float) -> Entrant[T] | None:
    """The entrant with figures that show it to reach the target, or None.

    A close call gets ever longer trials, and the longest must leave one error to spare.
    """

    def at_least(errors: float) -> float:
        return trials.judge.score(entrant.trial, errors).achieved

    top = trials.rung_for(entrant.design, c.CLOSE_CALL, c.CLOSE, c.TOP)
    while at_least(c.CLEARLY) < target <= at_least(-c.CLEARLY) and entrant.rung < top:
        longer = trials.afresh(entrant, min(entrant.rung + c.STRIDE, top))
        if longer is entrant:
            break
        entrant = longer
    return entrant if at_least(1) >= target else None


@dataclass
class _Search(Generic[T]):
    trials: Trials[T]
    attempt: Callable[[float], Entrant[T] | None]
    target: float
    tried: dict[float, Entrant[T] | None] = field(default_factory=dict)
    _verdicts: dict[float, Entrant[T] | None] = field(default_factory=dict)

    def level(self, amount: float, errors: float = 0) -> float:
        if amount not in self.tried:
            self.tried[amount] = self.attempt(amount)
        entrant = self.tried[amount]
        return self.trials.judge.score(entrant.trial if entrant else None, errors).achieved

    def error(self, amount: float) -> float:
        return self.level(amount, -1) - self.level(amount)

    def enough(self, amount: float) -> Entrant[T] | None:
        if amount not in self._verdicts:
            is_hopeful, entrant = self.level(amount, -c.CLEARLY) > 0, self.tried[amount]
            found = reaches(self.trials, entrant, self.target) if entrant and is_hopeful else None
            self._verdicts[amount] = found
        return self._verdicts[amount]

    def result(self, amount: float, error: float, enough: Entrant[T] | None) -> Reached[T]:
        short = (each for x, each in self.tried.items() if each and (x < amount or not enough))
        return Reached(amount, error, enough, any(each.is_blocked for each in short))

    def levels_off(self, first: float, last: float) -> bool:
        """Where trials are dear, one look at the last stop can save all those on the way."""
        if self.enough(first) or (self.tried[first] and not self.error(first)):
            return False
        most = self.level(last, -c.LUCK)
        # If it does worse there, then more is not always better, and this proves nothing.
        is_known = bool(self.tried[last]) and most >= self.level(first, c.LUCK)
        return is_known and most < self.target

    def bisected(self, short: float, enough: float) -> Reached[T]:
        while enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (short, middle) if self.enough(middle) else (middle, enough)
        return self.result(enough, 0.0, self.enough(enough))

    def peak(self, short: int, stop: int) -> int:
        def falls_to(amount: int) -> bool:
            return self.level(amount - 1, c.LUCK) > self.level(amount, -c.LUCK)

        if stop - short < 2 or not self.level(stop) or not falls_to(stop):
            return stop
        return short + 1 + bisect_left(range(short + 2, stop), True, key=falls_to)

    def root(self, short: float, enough: float) -> Reached[T]:
        def excess(amount: float) -> float:
            """Nearly the logarithm of the ratio, which is straighter, but is finite at 0."""
            level = self.level(amount)
            is_there = abs(level - self.target) < c.LUCK * self.error(amount)
            return 0.0 if is_there else (level - self.target) / (level + self.target)

        is_noisy = self.error(enough) > 0
        resolution = c.SLOPE_STEPS[0] / 10 if is_noisy else c.LAST_STEP**2
        is_between = excess(short) < 0 < excess(enough)
        near = min(short, enough, key=lambda amount: abs(excess(amount)))
        near = brentq(excess, short, enough, xtol=resolution) if is_between else near
        widest = near, max(near - short, enough - near)
        amount, error = (self._corrected(near) or widest) if is_noisy else (near, 0.0)
        return self.result(amount, error, self.enough(enough))

    def _corrected(self, near: float) -> tuple[float, float] | None:
        """One step of Newton's method, and its error. None if the ground is too level for it."""
        level, entrant = self.level(near), self.tried[near]
        error = math.hypot(self.error(near), level * entrant.shortfall if entrant else 0)
        for step in c.SLOPE_STEPS:
            less, more = max(near - step, 0), near + step
            rise = self.level(more) - self.level(less)
            if rise > c.CLEARLY * (noise := math.hypot(self.error(more), self.error(less))):
                slope = rise / (more - less)
                move = (self.target - level) / slope
                return max(near + move, 0), math.hypot(error / slope, move * noise / rise)
        return None
