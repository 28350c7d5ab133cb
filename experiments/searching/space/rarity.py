"""The fewest remote links that a delivery can cost, so that a hopeless design needs no trial."""

import math

from experiments.searching import shortcuts
from markov.interface import swap_success
from qmux import Repeater
from qmux.messages import crossing_time
from qmux.nodes import largest_m


def least_cost(line: Repeater) -> float:
    """A lower bound on the remote links that are generated for each one that is delivered.

    >>> round(least_cost(Repeater(repeaters=3, p_local=0.01, c_local=1)))
    40000
    """
    if not shortcuts.LOSSES_LIMIT_THE_DELIVERIES.covers(line):
        return 1.0
    return max(_with_failing_swaps(line), _with_expiring_links(line))


def _with_failing_swaps(line: Repeater) -> float:
    """A failed swap loses both links. That costs least if the swaps form a balanced tree."""
    segments = line.repeaters + 1
    success = max(
        swap_success(p_local=each.local_chance, c_local=each.c_local) for each in line.hardware
    )
    return segments * 2.0**line.distill * _inverse(success ** math.log2(segments))


def _with_expiring_links(line: Repeater) -> float:
    """Each other segment must make a link while a delivery's first one lasts.

    Without time slots a link need only meet its neighbour's, which can come before or after it.
    """
    if line.distill:
        return 1.0
    seconds = (line.c_memory + 1) * line.t_long
    if line.timing != "slotted":
        seconds = 2 * (seconds + crossing_time(line))
    attempts = 2 * largest_m(line) * seconds
    chances = sorted(min(1.0, attempts * each.chance / each.period) for each in line.segments)
    return _inverse(math.prod(chances[1:]))


def _inverse(chance: float) -> float:
    return 1 / chance if chance else math.inf
