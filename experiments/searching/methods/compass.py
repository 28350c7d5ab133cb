"""The peak of a score that is free of noise. Each number is climbed in turn, until none moves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from experiments.searching.methods import constants as c
from experiments.searching.methods.trials import WORST, Design, Knob, Score


@dataclass(frozen=True)
class Compass:
    knobs: Callable[[Design], dict[str, Knob]]
    changed: Callable[[Design, dict[str, float]], Design | None]
    score: Callable[[Design], Score]
    last_step: float = c.LAST_STEP

    def to_the_peak(self, start: Design, names: Sequence[str]) -> Design:
        best = start
        for turn in range(c.MOST_MOVES):
            before = self.score(best)
            for name in names:
                best = self._along(best, name, scans=not turn)
            if len(names) < 2 or not _is_better(self.score(best), before, self.last_step**2):
                break
        return best

    def _along(self, start: Design, name: str, *, scans: bool) -> Design:
        knob = self.knobs(start)[name]
        having = cache(lambda new: self.changed(start, {name: new}))

        def score(position: float) -> Score:
            design = having(knob.value(position))
            return self.score(design) if design else WORST

        best, stride = knob.clipped(knob.position(knob.setting)), c.STEP / 2
        if scans or knob.setting == math.inf:  # There the score is level, and shows no way.
            spacing = (knob.high - knob.low) / (c.SCAN_POINTS - 1)
            for position in (knob.clipped(knob.high - i * spacing) for i in range(c.SCAN_POINTS)):
                best = position if _is_better(score(position), score(best)) else best
        return having(knob.value(self._refined(knob, score, best, stride))) or start

    def _refined(
        self, knob: Knob, score: Callable[[float], Score], best: float, stride: float
    ) -> float:
        """Longer steps while they lead uphill, and then ever shorter ones."""
        direction, growing = 1, True
        # A step of a quarter of one whole number finds nothing new.
        while stride >= max(self.last_step, knob.grain(best) / 4) or growing:
            stride = max(stride, knob.grain(best) * growing)
            for sign in (direction, -direction):
                neighbour = knob.clipped(best + sign * stride)
                if _is_better(score(neighbour), score(best)):
                    best, direction, stride = neighbour, sign, stride * (2 if growing else 0.5)
                    break
            else:
                stride, growing = stride / 2, False
        return best


def _is_better(one: Score, other: Score, margin: float = c.ROUNDING) -> bool:
    slack = margin * abs(other.value) if math.isfinite(other.value) else 0
    return one > Score(other.meets_goal, other.value + slack)
