"""What to expect of a simulation before it runs, and what the plans for all lines have in common.

The outlook decides how runs start and end, and foresees their cost. Nothing of it enters an
estimate. It does decide how many random numbers a run uses, so changing a constant here, in
planning.py or in line_planning.py changes seeded results.
"""

import math
from typing import NamedTuple

from qmux import Repeater
from qmux.hardware import Hardware

# After so many coherence times, a link from the start of a run has decayed to exp(-8), or 0.03%.
_COHERENCE_TIMES = 8
# These deliveries are added so that there is a warm-up even when nearly every swap fails.
_SPARE_DELIVERIES = 10


class Outlook(NamedTuple):
    """Sizes are counted in delivered links."""

    empties: bool
    """Whether the repeater is empty often enough to end each run there."""
    to_empty: float
    """The deliveries from a typical moment to the next empty repeater."""
    warm_up: int
    """The deliveries until the empty start is forgotten, or as many as are affordable."""
    slow_queue: bool
    """Whether the length of the queue needs longer than that to settle."""
    slow_stack: bool
    """Whether the age of the links at the bottom of a LIFO stack does."""
    memory: float
    """How far apart two links must be to be independent."""
    cost: float
    """The remote links that are generated for each delivery."""
    seconds: float
    """The simulated time for each delivery."""
    under_way: float = 0.0
    """The further deliveries whose links a run makes while it waits for its last messages."""
    queue_warm_up: int = 0
    """The part of `warm_up` that the queues need. The rest is for the bottom of a LIFO stack."""

    def within(self, generated: float) -> "Outlook":
        """With no more remote links spent on a LIFO stack. The error bars allow for the rest."""
        if self.empties or self.warm_up <= (most := max(self.queue_warm_up, generated / self.cost)):
            return self
        return self._replace(warm_up=math.ceil(most), slow_stack=True)

    def hastened(self) -> "Outlook":
        """A quarter of it leaves 3% of the empty start on average, and far less in a run's mean."""
        return self._replace(warm_up=math.ceil(self.warm_up / 4))


def whole_warm_up(deliveries: float) -> int:
    return math.ceil(deliveries) + _SPARE_DELIVERIES


def slowing_near_certainty(chance: float) -> float:
    """The factor by which a queue forgets more slowly if attempts nearly always succeed.

    It then follows a fixed cycle, from which only a rare failure moves it. The factor is 1 up to
    a chance of 1/2. At a chance of 1 nothing is random, so there is nothing to forget.
    """
    failing = 1 - chance
    return max(1.0, 0.5 / failing) if failing else 1.0


def steps_to_forget_a_stack(repeater: Repeater, step_seconds: float) -> float:
    """The bottom of a LIFO stack is rarely reached. Its age matters until it has decohered."""
    if repeater.matching != "lifo":
        return 0.0
    # Not every link has a half at an end node, so the repeaters' memories decide if they decay.
    decaying = [each for each in repeater.hardware if each.coherence_time < math.inf]
    seconds = max(
        (_lifetime(each, each.coherence_time) for each in decaying),
        default=_lifetime(repeater, repeater.t_coh_end),
    )
    return _COHERENCE_TIMES * min(seconds / step_seconds, repeater.c_memory)


def _lifetime(own: Hardware, coherence_time: float) -> float:
    """That of the exponential decay which takes as long as its slowest one to have decohered."""
    slowest = min((rate for rate in own.noise.decay_rates if rate), default=1.0)
    stretch: float = (_COHERENCE_TIMES / slowest) ** (1 / own.decay_exponent - 1)
    return stretch * coherence_time / slowest
