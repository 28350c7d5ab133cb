"""Where a line depends on classical messages and on the periods of its segments."""

import math

from qmux.repeater import Repeater
from qmux.stretches import distils

# A segment's length is a difference of positions, so equal periods can differ in their last digits.
_ROUNDING = 1e-12


def messages_matter(line: Repeater) -> bool:
    """Whether slower messages could change its figures.

    One repeater that does not distil decides everything by itself. Its messages only delay each
    delivery, which does no harm unless the end nodes' memories decay or run out meanwhile.

    >>> messages_matter(Repeater()), messages_matter(Repeater(t_coh_end=1))
    (False, True)
    """
    if line.repeaters != 1:
        return line.repeaters > 1
    return distils(line) or min(line.t_coh_end, line.end_memories) < math.inf


def crossing_time(line: Repeater) -> float:
    """Seconds for a message from end node to end node. In slotted timing there are none."""
    return sum(segment.t_message for segment in line.segments)


def periods_differ(line: Repeater) -> bool:
    """Only in asynchronous timing can they, and only if the heralds' flights differ."""
    periods = [segment.period for segment in line.segments]
    return not math.isclose(min(periods), max(periods), rel_tol=_ROUNDING)
