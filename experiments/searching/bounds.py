"""What no design of a family can beat, over the whole range of each number that is free."""

import math
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import replace
from functools import cache

from experiments.searching import shortcuts
from experiments.searching.best_link import with_only_swap_errors
from experiments.searching.candidates import Candidate
from experiments.searching.objectives import Goal, RateAtFidelity
from experiments.searching.tuning import Pace, tune
from markov.interface import has_bound, least_loss_alpha
from qmux import Repeater
from qmux._inputs.flat import changed

# A peak is found only to some resolution. This is far more than what can lie above it.
_SLACK = 1.1
_WHOLE_RANGE = Pace(0.35, 0.1, rounds=1, scan=True)
# Links that miss a goal have a loss of at most 1. Having no links at all is worse.
_NO_LIGHT = 2.0


def bounded(start: Repeater, free: Collection[str], goal: Goal) -> tuple[Repeater, float]:
    """The design with the `alpha` that would be best if no link had to wait, and the bound.

    The bound is on the goal's figure. It is infinite for a line with a parameter that it does not
    cover, so that the search leaves out nothing.
    """
    if not (has_bound(start) and shortcuts.FAMILY_BOUND.covers(start)):
        return start, math.inf

    def loss(line: Repeater) -> float:
        return goal.loss(goal.at_best(line, any_c_local="c_local" in free))

    @cache
    def loss_at(alpha: float) -> float:
        try:
            line = changed(start, alpha=alpha)
        except ValueError:
            return _NO_LIGHT
        return loss(line)

    if "alpha" in free:
        alpha = least_loss_alpha(loss_at)
        bound = _SLACK * max(0.0, -loss_at(alpha))
        if bound and goal.link_fidelity is not None:
            # The luckiest link allows a far higher alpha than most do, so the mean guesses better.
            return bounded(start, free, RateAtFidelity(goal.link_fidelity))[0], bound
        return changed(start, alpha=alpha), bound
    bound = max(0.0, -loss(start))
    if bound and not goal.has_edge and "c_local" in free and start.n_coh_active < math.inf:
        bound = _SLACK * _at_best_c_local(start, goal)
    return start, bound


def most_repeaters(hardware: Repeater, up_to: int, goal: Goal) -> int:
    """With more repeaters than this, the errors of the swaps alone make a line miss the goal.

    >>> from experiments.searching.objectives import KEY_RATE
    >>> most_repeaters(Repeater(lambda_static=0.97), 1000, KEY_RATE)
    8
    """
    if hardware.noise.damping or not shortcuts.SWAPS_LIMIT_THE_LENGTH.covers(hardware):
        return up_to

    def misses_the_goal(repeaters: int) -> bool:
        line = with_only_swap_errors(hardware, repeaters)
        return goal.are_too_noisy(goal.at_best(line))

    return 1 + bisect_left(range(2, up_to + 1), True, key=misses_the_goal)


def _at_best_c_local(start: Repeater, goal: Goal) -> float:
    """The climb starts at a cutoff of 1, which gives the best links."""
    ideal = cache(lambda repeater: Candidate(repeater, goal.at_best(repeater)))
    shortest = replace(start, c_local=1)
    peak = tune(shortest, ["c_local"], lambda repeater: goal.score(ideal(repeater)), _WHOLE_RANGE)
    return max(0.0, -goal.loss(ideal(peak).performance))
