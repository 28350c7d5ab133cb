"""Which designs are ahead, and which are close enough to stay in the search."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from experiments.searching.candidates import Candidate, Score
from experiments.searching.objectives import Goal

# Of two designs that are equal but for rounding, the one that discards nothing should come first.
# So a storage cutoff costs this share of the score.
_PRICE_OF_DISCARDING = 1e-9
# Beside the threshold of key the noise has no limit. No family gains more than exp of this.
_MOST_ROOM = 3.0


class Entrant(NamedTuple):
    """The best design so far of one family."""

    candidate: Candidate
    free: tuple[str, ...]
    """The names of the numbers that the search may still tune."""
    is_ruled_out: bool = False
    """Whether a bound shows that its family misses the goal, so that it is not simulated again."""
    spread: float = math.inf
    """The `noise` that a single delivery would leave. It is infinite until a climb has shown it."""
    is_rough: bool = False
    """Whether only the shortest simulations have tuned it."""

    @property
    def noise(self) -> float:
        """The share of its family's best figure that its simulations leave in doubt."""
        deliveries = self.candidate.deliveries
        return self.spread / math.sqrt(deliveries) if deliveries < math.inf else 0.0


class Shortlist(NamedTuple):
    """Which entrants go on to the next stage."""

    margin: float
    """They may lag behind the best by this share, in addition to their error bars."""
    most: int | None = None
    """No more than so many do, if it is given."""


@dataclass(frozen=True)
class Judge:
    goal: Goal

    def score(self, candidate: Candidate | None, errors: float = 2) -> Score:
        return self.goal.score(candidate, errors)

    def at_least(self, candidate: Candidate) -> float:
        """What it surely achieves of the goal, with its error bars counted against it."""
        meets_goal, value = self.score(candidate)
        return value if meets_goal else 0.0

    def hope(self, candidate: Candidate | None) -> Score:
        """What it may achieve, with its error bars counted in its favour."""
        return self.score(candidate, errors=-2)

    def rank(self, candidate: Candidate) -> Score:
        """The score by which designs are put in order."""
        meets_goal, value = self.score(candidate)
        if candidate.repeater.c_memory < math.inf:
            value -= _PRICE_OF_DISCARDING * abs(value)
        return Score(meets_goal, value)

    def best_first(self, entrants: Iterable[Entrant]) -> list[Entrant]:
        return sorted(entrants, key=lambda each: self.rank(each.candidate), reverse=True)

    def contenders(self, entrants: list[Entrant], shortlist: Shortlist) -> list[Entrant]:
        """Of entrants that are in order, those that could still win, or else the first."""
        if not entrants:
            return []
        needed = Score(True, (1 - shortlist.margin) * self.at_least(entrants[0].candidate))
        close = [each for each in entrants if self.after_more_tuning(each) >= needed]
        return close[: shortlist.most] or entrants[:1]

    def after_more_tuning(self, entrant: Entrant) -> Score:
        """The most that its family may achieve, as far as the error bars tell."""
        hope = self.hope(entrant.candidate)
        if not (hope.meets_goal and entrant.noise < math.inf):
            return hope
        # The noise at an edge counts several errors already.
        room = math.exp(min(entrant.noise * (1 if self.goal.has_edge else 2), _MOST_ROOM))
        return max(hope, Score(True, room * self.goal.measure(entrant.candidate).value))

    def achievement(self, candidate: Candidate) -> str:
        """The figure that the goal is about, with its unit."""
        return self.goal.achievement(candidate)
