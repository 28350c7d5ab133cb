"""The best values of a design's numbers, such as its cutoffs, for a score with one peak in each.

Each number is climbed in turn on a log scale, until a round no longer helps.
"""

import math
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

from experiments.searching.candidates import Score
from qmux import Repeater
from qmux.declaration import flat_values
from qmux.flat import changed

# A cutoff past so many mean waits for a link changes nothing, and counts as none.
_LONGEST_SWAP, _LONGEST_STORAGE = 10, 12
# Above 1/2 both the fidelity and the key fall. Below 1e-6 so little light is of no use.
_ALPHAS = 1e-6, 0.5
_SCAN_POINTS = 8
# In the logarithm: how far a peak usually moves when something else has changed.
_FIRST_STRIDE = 0.35
_MOST_ROUNDS = 6
# Scores that differ by less than this fraction count as equal.
_ROUNDING = 1e-10


class Knob(NamedTuple):
    """A number, as a position on a log scale from `low` to `high`."""

    low: float
    high: float
    is_cutoff: bool
    """If so it is whole, and `high` stands for none."""

    def position(self, value: float) -> float:
        return min(
            max(math.log1p(value) if self.is_cutoff else math.log(value), self.low), self.high
        )

    def value(self, position: float) -> float:
        position = min(max(position, self.low), self.high)
        if not self.is_cutoff:
            return math.exp(position)
        return math.inf if position == self.high else round(math.expm1(position))


def knobs(repeater: Repeater) -> dict[str, Knob]:
    """Those that can make a difference to this repeater."""
    found = {}
    if (local := repeater.chances.local) < 1:
        found["c_local"] = Knob(math.log1p(1), math.log1p(_LONGEST_SWAP / local), True)
    slowest = min(segment.chance for segment in repeater.segments)
    found["c_memory"] = Knob(0.0, math.log1p(_LONGEST_STORAGE / slowest), True)
    if repeater.optics and not repeater.optics.unused:
        found["alpha"] = Knob(math.log(_ALPHAS[0]), math.log(_ALPHAS[1]), False)
    return found


def tune(
    start: Repeater,
    names: Collection[str],
    assess: Callable[[Repeater], Score],
    *,
    resolution: float,
    nearby: bool = False,
) -> Repeater:
    """`start` with the best values for `names`, to a relative step of `resolution`.

    With `nearby`, those of `start` are the best for similar hardware, and no range is scanned.
    """
    assess, best = cache(assess), start
    for round_number in range(_MOST_ROUNDS):
        before = best
        free = [name for name in knobs(best) if name in names]
        for name in free:
            best = _climb(best, name, assess, resolution, scan=not (nearby or round_number))
        # A peak is flat, so a step of this size is worth about its square.
        if len(free) < 2 or not _better(assess(best), assess(before), resolution**2):
            break
    return best


def _better(one: Score, other: Score, margin: float = _ROUNDING) -> bool:
    slack = margin * abs(other.value) if math.isfinite(other.value) else 0
    return one > Score(other.meets_goal, other.value + slack)


def _climb(
    start: Repeater, name: str, assess: Callable[[Repeater], Score], resolution: float, scan: bool
) -> Repeater:
    knob, value = knobs(start)[name], flat_values(start)[name]

    @cache
    def having(value: Any) -> Repeater | None:
        try:
            return changed(start, **{name: value})
        except ValueError:  # Such as a storage cutoff that a user's policy cannot live with.
            return None

    def score(position: float) -> Score:
        repeater = having(knob.value(position))
        return assess(repeater) if repeater else Score(False, -math.inf)

    best, stride = knob.position(value), max(_FIRST_STRIDE, resolution)
    if scan or value == math.inf:  # Near no cutoff the score is level, and shows no way down.
        spacing = (knob.high - knob.low) / (_SCAN_POINTS - 1)
        for position in (knob.high - i * spacing for i in range(_SCAN_POINTS)):
            best = position if _better(score(position), score(best)) else best
        stride = spacing / 2
    best = _refine(knob, score, best, stride, resolution)
    return having(knob.value(best)) or start


def _refine(
    knob: Knob, score: Callable[[float], Score], best: float, stride: float, resolution: float
) -> float:
    """Longer steps while they lead uphill, and then ever shorter ones."""
    direction, growing = 1, True
    # A step of a quarter of one whole number finds nothing new.
    while stride >= max(resolution, knob.is_cutoff * 0.25 * math.exp(-best)) or growing:
        for sign in (direction, -direction):
            neighbour = min(max(best + sign * stride, knob.low), knob.high)
            if _better(score(neighbour), score(best)):
                best, direction, stride = neighbour, sign, stride * (2 if growing else 0.5)
                break
        else:
            stride, growing = stride / 2, False
    return best
