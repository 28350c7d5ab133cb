"""A node's local interface, which serves its operations one after the other.

Nothing interrupts an operation or overtakes it. So all its times are known once it is queued.
"""

from typing import NamedTuple

import numpy as np

from netsim.kernel.asynchronous import halves, streams
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from netsim.run import OPERATING
from qmux._runtime.compiled import internal


class Operation(NamedTuple):
    needed: float
    """The attempts that its local link needs, which may be more than `c_local`."""
    linked: bool
    start: float
    attempts_end: float
    end: float
    """After the gate and the readout, which only follow a local link that is made."""


@internal
def queue(
    hardware: Hardware, line: Line, node: int, pair: tuple[int, int], now: float
) -> Operation:
    """An operation on a pair of the node's halves."""
    record, times = hardware.nodes[np.uintp(node)], line.nodes[np.uintp(node)]
    one, other = line.halves[pair[0]], line.halves[pair[1]]
    halves.become(line, one, OPERATING, now)
    halves.become(line, other, OPERATING, now)
    needed = 1.0 if record.has_local_link else 0.0
    if record.local_scale:  # A local link that is certain takes no draw.
        needed += streams.failures(line.streams[streams.of_node(line, node)], record.local_scale)
    linked = needed <= record.c_local
    start = max(now, times.interface_free, max(one.heralded, other.heralded) + times.store)
    times.interface_free = start + min(needed, record.c_local) * times.local
    end = times.interface_free + (times.operation if linked else 0.0)
    line.counters[0].operations += 1
    return Operation(needed, linked, start, times.interface_free, end)
