"""How the halves of a slotted line decay. It is worked out only when a state is needed."""

import math

from netsim.kernel.clock import Moment, seconds
from netsim.kernel.hardware import Hardware, Records, exposure
from netsim.kernel.line.records import Line
from netsim.kernel.operations import holders
from qmux._runtime.compiled import internal


@internal
def begin(half: Records, now: Moment, heralding: float) -> None:
    """A new half, which has waited so many coherence times for its herald."""
    idle_from(half, now)
    half.owed, half.idled = heralding, math.inf


@internal
def idle_from(half: Records, now: Moment) -> None:
    half.steps, half.stores, half.attempts, half.operations = now


@internal
def _idle_seconds(hardware: Hardware, half: Records, now: Moment) -> float:
    start = Moment(half.steps, half.stores, half.attempts, half.operations)
    return seconds(hardware, start, now)


@internal
def stop_idling(hardware: Hardware, half: Records, now: Moment) -> None:
    """Its swap starts. It now decays by the local attempts alone, and not at all after those."""
    half.idled = _idle_seconds(hardware, half, now)


@internal
def collect(hardware: Hardware, node: Records, half: Records, now: Moment, active: float) -> float:
    """The coherence times that a half at this node is due, with so many `active` attempts."""
    if half.idled < math.inf:
        idle, half.idled = half.idled, 0.0
    else:
        idle = _idle_seconds(hardware, half, now)
        idle_from(half, now)
    due: float = half.owed + exposure(node, idle, active)
    half.owed = 0.0
    return due


@internal
def collect_idle(hardware: Hardware, line: Line, link: int, now: Moment) -> tuple[float, float]:
    """The same for both halves of a link, with no attempts."""
    nodes, record = holders(hardware, line, link), line.links[link]
    on_left = collect(hardware, nodes[0], line.halves[record.left], now, 0.0)
    return on_left, collect(hardware, nodes[1], line.halves[record.right], now, 0.0)
