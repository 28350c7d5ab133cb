"""The links that one repeater stores on one side, oldest first.

Memory noise is applied only when a swap needs the density matrix, so until then a link is just the
moment of its birth. Births lie in a ring whose length is a power of two.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.kernel.clock import Moment
from qmux._runtime.compiled import internal
from qmux.states import Floats

LEFT, RIGHT = 0, 1


class Queue(NamedTuple):
    side: int
    oldest: int
    """Its place in the ring."""
    length: int


def rings(chips: int) -> Floats:
    """Room for every chip on either side, and to spare. Entry [place, side] is a birth."""
    return np.empty((1 << chips.bit_length(), 2, len(Moment._fields)))


@internal
def _place(births: Floats, queue: Queue, rank: int) -> np.uintp:
    return np.uintp((queue.oldest + rank) & (len(births) - 1))


@internal
def _birth(births: Floats, queue: Queue, rank: int) -> Moment:
    birth = births[_place(births, queue, rank), queue.side]
    return Moment(birth[0], birth[1], birth[2], birth[3])


@internal
def store(births: Floats, queue: Queue, new: int, now: Moment) -> Queue:
    """Add `new` links, born now.

    The processor cannot predict which side has one. So the first free place is written even if no
    link is new, which makes a run up to 5% faster than a plain loop does.
    """
    rank = queue.length
    while True:
        birth = births[_place(births, queue, rank), queue.side]
        birth[0], birth[1], birth[2], birth[3] = now
        rank += 1
        if rank >= queue.length + new:
            break
    return Queue(queue.side, queue.oldest, queue.length + new)


@internal
def take(births: Floats, queue: Queue, newest: bool) -> tuple[Queue, Moment]:
    """The queue without its newest or its oldest link, and that link's birth."""
    birth = _birth(births, queue, queue.length - 1 if newest else 0)
    if queue.length == 1:  # It starts again at the front of the ring, which is still in the cache.
        return Queue(queue.side, 0, 0), birth
    return Queue(queue.side, queue.oldest if newest else queue.oldest + 1, queue.length - 1), birth


@internal
def expiry(births: Floats, queue: Queue, c_memory: float) -> float:
    """The step at whose end the oldest link is discarded."""
    if c_memory == math.inf or not queue.length:
        return math.inf
    return _birth(births, queue, 0).steps + c_memory


@internal
def discard_expired(births: Floats, queue: Queue, c_memory: float, now: Moment) -> Queue:
    while expiry(births, queue, c_memory) <= now.steps:
        queue, _ = take(births, queue, False)
    return queue
