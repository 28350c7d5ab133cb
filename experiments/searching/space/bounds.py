"""What no design of a family can beat, over the whole range of each number that is free."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cache

import markov
from experiments.searching import shortcuts
from experiments.searching.best_link import with_only_swap_errors
from experiments.searching.candidates import BRIGHTNESSES, Candidate, Family
from experiments.searching.goals import Goal, RateAtFidelity
from experiments.searching.methods.compass import Compass
from experiments.searching.methods.trials import Score
from experiments.searching.space.knobs import knobs, turned
from markov.interface import has_bound, least_loss_alpha
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.repeater import is_single

# A peak is found only to this share of a number, and far less than this share can lie above it.
_RESOLUTION = 0.1
# A bound is not worth a search over `c_local` if the line's own reaches this share of it.
_TIGHT_ENOUGH = 0.3
# Links that miss a goal have a loss of at most 1. Having no links at all is worse.
_NO_LIGHT = 2.0


def bounded(start: Repeater, free: Collection[str], goal: Goal) -> tuple[Repeater, float]:
    """The design with the `alpha` that would be best if no link had to wait, and the bound.

    The bound is on the goal's figure. It is infinite for a line with a parameter that it does not
    cover, and if the local link's state is free, so that the search leaves out nothing.
    """
    if "local_alpha" in free:
        return _with_the_best_brightnesses(start, free, goal), math.inf
    if not (has_bound(start) and shortcuts.FAMILY_BOUND.covers(start)):
        return start, math.inf

    def loss(line: Repeater) -> float:
        return goal.loss(goal.at_best(line, any_c_local="c_local" in free))

    @cache
    def loss_at(alpha: float) -> float:
        line = turned(start, {"alpha": alpha})
        return loss(line) if line else _NO_LIGHT

    if "alpha" in free:
        alpha = least_loss_alpha(loss_at)
        bound = (1 + _RESOLUTION) * max(0.0, -loss_at(alpha))
        if bound and goal.link_fidelity is not None:
            # The luckiest link allows a far higher alpha than most do, so the mean guesses better.
            return bounded(start, free, RateAtFidelity(goal.link_fidelity))[0], bound
        return changed(start, alpha=alpha), bound
    bound = max(0.0, -loss(start))
    decays = bound and not goal.has_edge and "c_local" in free and start.n_coh_active < math.inf
    if decays and -goal.loss(goal.at_best(start)) < _TIGHT_ENOUGH * bound:
        links = goal.at_best(with_best_swaps(start, goal))
        bound = (1 + _RESOLUTION) * max(0.0, -goal.loss(links))
    return start, bound


def _with_the_best_brightnesses(start: Repeater, free: Collection[str], goal: Goal) -> Repeater:
    """If no link had to wait. Links in a swap do wait, unless its first attempt succeeds."""
    if not has_bound(start):
        return start

    def score(line: Repeater) -> Score:
        return goal.score(Candidate(line, goal.at_best(line)))

    compass = Compass(knobs, turned, cache(score), last_step=_RESOLUTION)
    best: Repeater = compass.to_the_peak(start, [name for name in BRIGHTNESSES if name in free])
    return best


def most_repeaters(hardware: Repeater, up_to: int, goal: Goal) -> int:
    """With more repeaters than this, the errors of the swaps alone make a line miss the goal.

    >>> from experiments.searching.goals import KEY_RATE
    >>> most_repeaters(Repeater(lambda_static=0.97), 1000, KEY_RATE)
    8
    """
    if hardware.noise.damping or not shortcuts.SWAPS_LIMIT_THE_LENGTH.covers(hardware):
        return up_to

    def misses_the_goal(repeaters: int) -> bool:
        line = with_only_swap_errors(hardware, repeaters)
        return goal.are_too_noisy(goal.at_best(line))

    return 1 + bisect_left(range(2, up_to + 1), True, key=misses_the_goal)


def with_best_swaps(line: Repeater, goal: Goal) -> Repeater:
    """With the `c_local` that would be best if no link had to wait. It starts at the best links."""

    @cache
    def score(each: Repeater) -> Score:
        return goal.score(Candidate(each, goal.at_best(each)))

    compass = Compass(knobs, turned, score, last_step=_RESOLUTION)
    best: Repeater = compass.to_the_peak(replace(line, c_local=1), ["c_local"])
    return best


def most_key(families: Iterable[Family]) -> float:
    """No design of these families gives more bit/s. It can be tighter than their own bounds."""
    # Without idle decay the matching and the storage cutoff make no difference.
    kinds = {(f.design.policy, f.design.repeaters, f.design.distill, f.bound): f for f in families}
    return max(map(_without_idle_decay, kinds.values()), default=0.0)


def _without_idle_decay(family: Family) -> float:
    line = family.design
    if not _ideal_memory_is_best(line, family.free):
        return family.bound
    never = dict.fromkeys(["t_coh_idle", "t_coh_end", "c_memory"], math.inf)
    try:
        return markov.best_cutoff(changed(line, memory_noise=line.noise, **never)).key_rate
    except markov.NotApplicable:
        return family.bound


def _ideal_memory_is_best(line: Repeater, free: Collection[str]) -> bool:
    if not (is_single(line) and shortcuts.IDEAL_MEMORY_IS_BEST.covers(line)):
        return False
    if {*BRIGHTNESSES, "m_right"} & set(free):  # `best_cutoff` would not tune these.
        return False
    if line.has_own_policy:  # It may attempt less while links wait, so that discarding them pays.
        return False
    # Damping can strengthen <ZZ> of a polarized link, so less of it need not be better.
    may_be_polarized = line.remote_state or line.optics or line.t_coh_end < math.inf
    return not (line.noise.damping and may_be_polarized)
