"""The best values of a design's numbers, such as its cutoffs, for a score with one peak in each.

Each number is climbed in turn, until a round no longer helps. The score must be free of noise, so
simulated designs are climbed by `surfaces` instead.
"""

import math
from collections.abc import Callable, Collection
from functools import cache
from typing import Any, NamedTuple

from experiments.searching.candidates import WORST, Score
from experiments.searching.knobs import Knob, knobs, setting
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed

Assess = Callable[[Repeater], Score]

_SCAN_POINTS = 8
# Scores that differ by less than this fraction count as equal.
_ROUNDING = 1e-10


class Pace(NamedTuple):
    """Steps are relative, as a knob's positions are logarithms."""

    first: float
    last: float
    rounds: int
    scan: bool = False
    """Whether the first round looks over each number's whole range."""


THOROUGH = Pace(0.35, 0.002, rounds=6, scan=True)
NEARBY = Pace(0.35, 0.002, rounds=6)


def tune(start: Repeater, names: Collection[str], assess: Assess, pace: Pace) -> Repeater:
    """`start` with the best values for `names`."""
    assess, best = cache(assess), start
    for round_number in range(pace.rounds):
        before, free = best, [name for name in knobs(best) if name in names]
        for name in free:
            best = _climb(best, name, assess, pace._replace(scan=pace.scan and not round_number))
        # A peak is flat, so a step of this size is worth about its square.
        if (
            pace.rounds == 1
            or len(free) < 2
            or not _better(assess(best), assess(before), pace.last**2)
        ):
            break
    return best


def tune_along_edge(
    start: Repeater, names: Collection[str], assess: Assess, pace: Pace
) -> Repeater:
    """The same for a best design at the edge of what is allowed, where single steps get stuck.

    The first number is tuned anew for each value of the others.
    """
    inner, *outer = [name for name in knobs(start) if name in names] or [""]
    latest = start

    @cache
    def completed(repeater: Repeater) -> Repeater:
        nonlocal latest
        if inner:
            repeater = changed(repeater, **{inner: flat_values(latest)[inner]})
        latest = tune(repeater, [inner], assess, pace)
        return latest

    return completed(tune(start, outer, lambda repeater: assess(completed(repeater)), pace))


def _better(one: Score, other: Score, margin: float = _ROUNDING) -> bool:
    slack = margin * abs(other.value) if math.isfinite(other.value) else 0
    return one > Score(other.meets_goal, other.value + slack)


def _climb(start: Repeater, name: str, assess: Assess, pace: Pace) -> Repeater:
    knob = knobs(start)[name]
    value = setting(start, name)

    @cache
    def having(new: Any) -> Repeater | None:
        try:
            return changed(start, **{name: new}) if new != value else start
        except ValueError:  # Such as a storage cutoff that a user's policy cannot live with.
            return None

    def score(position: float) -> Score:
        repeater = having(knob.value(position))
        return assess(repeater) if repeater else WORST

    best, stride = knob.clipped(knob.position(value)), pace.first
    # Near no cutoff the score is level, and shows no way down.
    if pace.scan or value == math.inf:
        spacing = (knob.high - knob.low) / (_SCAN_POINTS - 1)
        for position in (knob.clipped(knob.high - i * spacing) for i in range(_SCAN_POINTS)):
            best = position if _better(score(position), score(best)) else best
        stride = max(spacing / 2, pace.last)
    best = _refine(knob, score, best, stride, pace.last)
    return having(knob.value(best)) or start


def _refine(
    knob: Knob, score: Callable[[float], Score], best: float, stride: float, last: float
) -> float:
    """Longer steps while they lead uphill, and then ever shorter ones."""
    direction, growing = 1, True
    # A step of a quarter of one whole number finds nothing new.
    while stride >= max(last, knob.grain(best) / 4) or growing:
        stride = max(stride, knob.grain(best) * growing)
        for sign in (direction, -direction):
            neighbour = knob.clipped(best + sign * stride)
            if _better(score(neighbour), score(best)):
                best, direction, stride = neighbour, sign, stride * (2 if growing else 0.5)
                break
        else:
            stride, growing = stride / 2, False
    return best
