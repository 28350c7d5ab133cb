"""What a slotted line notes as links come and go: the unfinished ones, and the changed nodes."""

import numpy as np

from netsim.kernel import links
from netsim.kernel.clock import Moment
from netsim.kernel.line import ageing
from netsim.kernel.line.records import Line
from qmux._runtime.compiled import internal


@internal
def mark_changed(line: Line, node: int) -> None:
    """What the node holds has changed. To save a branch, it is written even if it is listed."""
    counters = line.counters[0]
    line.changed[counters.changed] = node
    counters.changed += 1 - line.listed[np.uintp(node)]
    line.listed[np.uintp(node)] = 1


@internal
def new_link(line: Line, segment: int, now: Moment) -> int:
    """A fresh link, which is in no queue yet."""
    link = links.new_link(line, segment)
    record, source = line.links[link], line.segments[segment]
    ageing.begin(line.halves[record.left], now, source.left_heralding)
    ageing.begin(line.halves[record.right], now, source.right_heralding)
    record.born, record.doomed = now.steps, 0
    source.unfinished += 1
    if len(line.births):
        line.births[record.left] = line.births[record.right] = now.steps
    return link


@internal
def enqueue(line: Line, link: int, segment: int) -> None:
    """A finished link, for the swaps."""
    line.links[link].level = line.levels
    line.segments[segment].unfinished -= 1
    links.enqueue(line, link, 2 * segment, 2 * segment + 1)


@internal
def forget(line: Line, link: int, segment: int) -> None:
    """Free the records of an unfinished link."""
    line.segments[segment].unfinished -= 1
    links.free_half(line, line.links[link].left)
    links.free_half(line, line.links[link].right)
    links.free_link(line, link)


@internal
def remove(line: Line, link: int) -> None:
    """Take a stored link out of the line, for good."""
    if line.links[link].level < line.levels:
        segment = links.segment_of(line, link)
        line.waiting[segment, line.links[link].level] = 0
        forget(line, link, segment)
        mark_changed(line, segment)
        mark_changed(line, segment + 1)
        return
    for half in (line.links[link].left, line.links[link].right):
        links.dequeue(line, half, line.halves[half].port)
        mark_changed(line, links.node_of(line.halves[half].port))
        links.free_half(line, half)
    links.free_link(line, link)
