"""Rough sizes of a repeater's queue, to choose how runs start and end and to foresee their cost.

Nothing here enters an estimate. Where a warm-up cannot be long enough, the result gets a note.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qmux import Repeater


class Outlook(NamedTuple):
    """Sizes in delivered links."""

    empties: bool
    """Whether the repeater is empty often enough to end each run there."""
    to_empty: float
    """From a typical moment to the next empty repeater."""
    warm_up: int
    """Until the empty start is forgotten, if that is affordable."""
    slow_queue: bool
    """Whether the length of the queue needs longer than that to settle."""
    slow_stack: bool
    """Whether the age of the links at the bottom of a LIFO stack does."""
    memory: float
    """How far apart two links must be to be independent."""
    cost: float
    """Remote links generated per delivery."""
    seconds: float
    """Simulated time per delivery."""


def outlook(repeater: Repeater) -> Outlook:
    chances, m = repeater.chances, repeater.m
    down, up = repeater.attempts.left * chances.left, repeater.attempts.right * chances.right
    empty = -repeater.attempts.lowest
    burst = float(down[empty] + up[empty]) / 2
    to_empty, memory, pairs_per_step = _random_walk(down, up, empty, burst)
    if burst > 0.5 and repeater.has_own_policy:
        to_empty = math.inf  # With large jumps, a user's policy may never land on zero.
    elif chances.left == chances.right == 1:
        to_empty, memory = 0, 0
    # Close to p = 1 the queue follows a fixed cycle, from which only a rare failure moves it.
    failing = 1 - min(chances.left, chances.right)
    stretch = max(1.0, 0.5 / failing) if failing else 1.0

    # The queue relaxes within about m pairs, and FIFO has replaced it after as many.
    usual = max(2000.0, 20.0 * m)
    memory, for_queue, for_stack = min(memory, 2.0 * m) * stretch, 20.0 * m * stretch, 0.0
    if repeater.has_own_policy and repeater.c_memory > 0:
        relaxation = _relaxation(down, up)
        memory = max(memory, min(relaxation, 25 * usual))
        for_queue = max(for_queue, 10 * relaxation)
    if repeater.matching == "lifo":
        # The bottom of a stack is rarely reached. Its age matters until it has decohered.
        slowest = min((rate for rate in repeater.noise.decay_rates if rate), default=1.0)
        steps = min(repeater.coherence_time / slowest / repeater.t_long, repeater.c_memory)
        for_stack = 8 * steps * pairs_per_step
    warm_up = min(max(usual, for_queue, for_stack), 25 * usual)

    # With a storage cutoff, a pair needs a link on each side within 2 c_memory + 1 steps.
    paired = min(1.0, (2 * repeater.c_memory + 1) * burst)
    discarded = min(2 * burst, 2 * m / (repeater.c_memory + 1)) / (pairs_per_step * paired)
    delivered = min(1.0, repeater.c_local * chances.local)
    swap_time = min(repeater.c_local, 1 / chances.local) * repeater.t_local
    return Outlook(
        empties=to_empty * stretch <= max(500.0, 4.0 * m),
        to_empty=to_empty * stretch * delivered,
        warm_up=math.ceil(warm_up * delivered) + 10,
        slow_queue=for_queue > warm_up,
        slow_stack=for_stack > warm_up,
        memory=memory * delivered,
        cost=(2 + discarded) / delivered,
        seconds=(repeater.t_long / (pairs_per_step * paired) + swap_time) / delivered,
    )


def _relaxation(down: Any, up: Any) -> float:
    """Pairs until the slowest mode of the queue has decayed by 1/e, moving one link at a time.

    A user's policy can have two lengths at which the queue lingers, with rare passages between.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    if len(down) < 2:
        return 0.0
    down, up = down / (down + up), up / (down + up)
    coupling = np.sqrt(up[:-1] * down[1:])
    [gap] = eigvalsh_tridiagonal(down + up, -coupling, select="i", select_range=(1, 1))
    return 0.5 / max(float(gap), 1e-15)


def _random_walk(down: Any, up: Any, empty: int, burst: float) -> tuple[float, float, float]:
    """Pairs until empty, pairs per independent sample and pairs per step, moving one at a time."""
    # Floors stand in for the moves that a policy never makes, and keep the logarithms finite.
    down, up = np.maximum(down, 1e-9 * burst), np.maximum(up, 1e-9 * burst)
    log_weights = np.concatenate([[0], np.cumsum(np.log(up[:-1] / down[1:]))])
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -100))
    weights /= weights.sum()
    likely = weights > 1e-30
    pairs = steps = 0.0
    for side, inwards in ((slice(empty + 1, None), down), (slice(0, empty), up)):
        outermost_first = slice(None, None, -1 if side.start else 1)
        weight, speed = weights[side][outermost_first], inwards[side][outermost_first]
        beyond = np.cumsum(weight * likely[side][outermost_first])
        pairs += float((weight * speed).sum())
        steps += float((beyond**2 / (weight * speed)).sum())
    queues = np.arange(len(weights))
    variance = float((weights * (queues - (weights * queues).sum()) ** 2).sum())
    # A step with many successes jumps over zero more often than it lands there.
    jumps = burst * (1 / weights[empty] + 4 * burst)
    return steps * pairs + jumps, variance + burst, pairs
