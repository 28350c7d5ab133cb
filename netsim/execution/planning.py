"""The outlook for one repeater without distillation, from a rough model of its queue.

A run starts with an empty repeater, which is not a typical state. If the repeater is often empty,
the run simply ends in that state too. Otherwise it must warm up first, and where the warm-up
cannot be long enough, the result gets a note.

Sizes are counted in matched pairs until `outlook` turns them into deliveries.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from netsim.execution import queue_walk
from netsim.execution.outlook import (
    Outlook,
    slowing_near_certainty,
    steps_to_forget_a_stack,
    whole_warm_up,
)
from netsim.execution.queue_walk import Steady, Walk
from qmux import Repeater

# A built-in policy's queue relaxes within about m pairs, and FIFO has replaced its links after as
# many. So links that are 2m apart are independent.
_MEMORY_PER_M = 2.0
# After 20m pairs, what is left of the empty start is smaller than rounding errors.
_WARM_UP_PER_M = 20.0
# So few pairs take a fifth of a millisecond, and cover what the rough model misses at small m.
_LEAST_WARM_UP = 2000.0
# A warm-up is at most so many times the usual one. A longer one would be nearly all of the work.
_MOST_STRETCH = 25
# After so many relaxation times, exp(-10) of the empty start is left in the queue's length.
_RELAXATION_TIMES = 10
# A run waits for an empty repeater if that takes about a quarter of a usual warm-up or less.
_SHORT_WAIT, _SHORT_WAIT_PER_M = 500.0, 4.0
# With more new links than this on each side in a step, the queue jumps and no longer walks.
_JUMPING = 0.5


class _Forgetting(NamedTuple):
    """How quickly the length of the queue forgets its past."""

    to_empty: float
    """The pairs from a typical moment to the next empty repeater."""
    memory: float
    """The pairs between two independent links."""
    settling: float
    """The pairs after which the empty start no longer shows."""


@lru_cache(maxsize=256)
def outlook(repeater: Repeater, fingerprint: str) -> Outlook:
    """The fingerprint only keys the cache, since equal policies can have different tables."""
    walk = Walk.of(repeater)
    steady = queue_walk.steady(walk)
    queue = _forgetting(repeater, walk, steady)
    deliveries_per_pair = _share_of_swaps_that_succeed(repeater)
    waits = _waits_in_a_step(repeater, 2 * steady.pairs_per_step, steady.pairs_per_step)
    stack_steps = steps_to_forget_a_stack(repeater, repeater.t_long + waits)
    stack_settling = stack_steps * steady.pairs_per_step
    usual = _usual_warm_up(repeater)
    warm_up = min(max(usual, queue.settling, stack_settling), _MOST_STRETCH * usual)
    generated, seconds = _cost_of_a_pair(repeater, walk.links_per_step, steady.pairs_per_step)
    return Outlook(
        empties=queue.to_empty <= max(_SHORT_WAIT, _SHORT_WAIT_PER_M * repeater.m),
        to_empty=queue.to_empty * deliveries_per_pair,
        warm_up=whole_warm_up(warm_up * deliveries_per_pair),
        slow_queue=queue.settling > warm_up,
        slow_stack=stack_settling > warm_up,
        memory=queue.memory * deliveries_per_pair,
        cost=generated / deliveries_per_pair,
        seconds=seconds / deliveries_per_pair,
        queue_warm_up=whole_warm_up(min(max(usual, queue.settling), warm_up) * deliveries_per_pair),
    )


def _usual_warm_up(repeater: Repeater) -> float:
    return max(_LEAST_WARM_UP, _WARM_UP_PER_M * repeater.m)


def _forgetting(repeater: Repeater, walk: Walk, steady: Steady) -> _Forgetting:
    """The walk's figures, corrected where the real queue is known to behave differently."""
    left, right, _ = repeater.chances
    to_empty, memory = steady.to_empty, steady.memory
    if walk.links_per_step > _JUMPING and repeater.has_own_policy:
        to_empty = math.inf  # With large jumps, a user's policy may never land on zero.
    elif left == right == 1:
        to_empty, memory = 0, 0  # Nothing is random.

    slowing = slowing_near_certainty(min(left, right))
    memory = min(memory, _MEMORY_PER_M * repeater.m) * slowing
    settling = _WARM_UP_PER_M * repeater.m * slowing
    if repeater.has_own_policy and repeater.c_memory > 0:  # It may be slower than the paper's.
        relaxation = queue_walk.relaxation(walk)
        memory = max(memory, min(relaxation, _MOST_STRETCH * _usual_warm_up(repeater)))
        settling = max(settling, _RELAXATION_TIMES * relaxation)
    return _Forgetting(to_empty * slowing, memory, settling)


def _cost_of_a_pair(
    repeater: Repeater, links_per_step: float, pairs_per_step: float
) -> tuple[float, float]:
    """The remote links generated and the seconds simulated for each matched pair."""
    # With a storage cutoff, a pair needs a link on each side within 2 c_memory + 1 steps.
    pairs_per_step *= min(1.0, (2 * repeater.c_memory + 1) * links_per_step)
    # At most every new link is discarded, and each chip discards at most one in c_memory + 1 steps.
    discarded_per_step = min(2 * links_per_step, 2 * repeater.m / (repeater.c_memory + 1))
    swap_time = min(repeater.c_local, 1 / repeater.chances.local) * repeater.t_local
    waits = _waits_in_a_step(repeater, 2 * pairs_per_step + discarded_per_step, pairs_per_step)
    seconds = (repeater.t_long + waits) / pairs_per_step + swap_time
    return 2 + discarded_per_step / pairs_per_step, seconds


def _waits_in_a_step(repeater: Repeater, links: float, pairs: float) -> float:
    """Roughly the seconds of storing, gates and readouts, given a step's mean links and pairs."""
    operations = pairs * _share_of_swaps_that_succeed(repeater)
    return min(1.0, links) * repeater.t_store + operations * (repeater.t_gate + repeater.t_readout)


def _share_of_swaps_that_succeed(repeater: Repeater) -> float:
    """Roughly."""
    return min(1.0, repeater.c_local * repeater.chances.local)
