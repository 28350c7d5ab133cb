"""Which of some similar lines is best: all get a short simulation, and a few a longer one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from experiments.searching import evaluating
from experiments.searching.candidates import Candidate
from experiments.searching.evaluating import Effort
from experiments.searching.heights import errors_in_favour, figures_of
from experiments.searching.objectives import RateAtFidelity
from experiments.searching.refining import Refiner
from qmux import Repeater
from qmux.states import Floats

_FINALISTS = 4
# A line drops out once it lags by so many standard errors of the difference.
_LAG = 1.5
# Links that have less than this share of the allowed infidelity gain nothing from having less.
_WELL_WITHIN = 0.9


class Rated(NamedTuple):
    candidate: Candidate
    merit: float
    """About the logarithm of the goal's figure. It still has a slope where the goal is missed."""
    error: float


@dataclass(frozen=True)
class Race:
    """Among lines that are run like the `favourite`, whose cutoffs have been tuned."""

    refiner: Refiner
    favourite: Candidate

    def heat(self, lines: Iterable[Repeater], effort: Effort = evaluating.ROUGH) -> list[Rated]:
        """Best first, without those that deliver too rarely to simulate."""
        distinct = {line.fingerprint: line for line in lines}.values()
        found = (self.refiner.evaluate(line, effort, self.refiner.seed) for line in distinct)
        return sorted(map(self._rated, filter(None, found)), key=lambda each: -each.merit)

    def finalists(self, lines: Iterable[Repeater]) -> list[Rated]:
        """Best first. The favourite is always among them, so no line beats it by mere luck."""
        field = self.heat([self.favourite.repeater, *lines])
        close = [each.candidate.repeater for each in field if _may_beat(each, field[0])]
        return self.heat([self.favourite.repeater, *close[:_FINALISTS]], evaluating.CLOSE)

    def _rated(self, candidate: Candidate) -> Rated:
        figures = figures_of(candidate)
        merit = self._merit(figures)
        return Rated(candidate, merit, self._merit(figures + errors_in_favour(candidate)) - merit)

    def _merit(self, figures: Floats) -> float:
        goal = self.refiner.judge.goal
        if isinstance(goal, RateAtFidelity) and goal.score(self.favourite, errors=-2).meets_goal:
            # Other cutoffs will bring each line back to the edge. They trade rate for infidelity
            # at about one to one.
            infidelity = max(figures[3], _WELL_WITHIN * (1 - goal.fidelity), math.ulp(1.0))
            return float(figures[0] - math.log(infidelity))
        return float(goal.height(self.favourite)(figures))


def _may_beat(one: Rated, leader: Rated) -> bool:
    return leader.merit - one.merit <= _LAG * math.hypot(one.error, leader.error)
