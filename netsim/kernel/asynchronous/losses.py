"""Links that are lost, and the news of that.

News needs no event for each hop. When a link dies, each half that it still has notes when its node
will hear. If that half is swapped meanwhile, the swap passes the news on to the link's far end.
"""

import math

import numpy as np

from netsim.kernel import agenda, links
from netsim.kernel.asynchronous import events, generation, halves
from netsim.kernel.asynchronous.records import Line
from netsim.run import OPERATING, RESTING, WAITING
from qmux._runtime.compiled import internal


@internal
def send_news(line: Line, node: int, sent: float, half: int, now: float) -> None:
    """At the time `sent`, news of a loss leaves a node for a half, if that is still there."""
    if not half:
        return
    record, receiver = line.halves[half], line.nodes[links.node_holding(line, half)]
    arrival = sent + abs(receiver.position - line.nodes[np.uintp(node)].position)
    if arrival < record.news:
        record.news = arrival
        if record.activity != OPERATING:
            halves.become(line, record, WAITING, now)
            events.schedule(line, arrival, events.rank(events.NEWS, 0, 0), half)


@internal
def hear(line: Line, half: int, now: float) -> None:
    """News arrives, but its half may have been matched or have gone, and the record be reused."""
    record = line.halves[half]
    if record.news <= now and record.activity not in (OPERATING, RESTING):
        drop(line, half, now)


@internal
def drop(line: Line, half: int, now: float) -> None:
    """Take an unmatched half out of the line, and its link too if that has no other."""
    link = line.halves[half].link
    record = line.links[link]
    if record.left == half:
        record.left = 0
    else:
        record.right = 0
    if not (record.left or record.right):
        links.free_link(line, link)
    links.dequeue(line, half)
    generation.mark_changed(line, links.node_of(line.halves[half].port))
    halves.release(line, half, now)


@internal
def forget(line: Line, link: int, segment: int, now: float) -> None:
    """Free an unfinished link at both ends."""
    halves.release(line, line.links[link].left, now)
    halves.release(line, line.links[link].right, now)
    links.free_link(line, link)
    generation.mark_changed(line, segment)
    generation.mark_changed(line, segment + 1)


@internal
def watch(line: Line, link: int, segment: int, now: float) -> None:
    """A link begins to wait, for a partner or for a match. Cutoffs must now look out for it."""
    crowded = _is_crowded(line, 2 * segment) or _is_crowded(line, 2 * segment + 1)
    due = now if crowded else _expiry(line, line.links[link].left)
    size = agenda.size_of(line.expiries)
    if due < agenda.time_of(line.expiries, size, segment):
        agenda.enter(line.expiries, size, segment, due)


@internal
def _expiry(line: Line, half: int) -> float:
    return float(line.halves[half].born + line.cutoff)


@internal
def _is_crowded(line: Line, port: int) -> bool:
    waiting = line.lengths[np.uintp(port)] + line.segments[np.uintp(port >> 1)].unpaired
    return bool(waiting > line.ports[np.uintp(port)].most_waiting)


@internal
def apply_cutoffs(line: Line, now: float) -> None:
    """A segment's time in the agenda may be too early, as the link that set it may have gone."""
    while agenda.earliest(line.expiries) <= now:
        segment = agenda.first(line.expiries)
        due = _cut_unpaired(line, segment, now)
        # End nodes discard no finished half by themselves.
        for port in range(max(2 * segment, 1), min(2 * segment + 1, 2 * line.repeaters) + 1):
            due = min(due, _cut_queue(line, port, now))
        agenda.enter(line.expiries, agenda.size_of(line.expiries), segment, due)


@internal
def _cut_unpaired(line: Line, segment: int, now: float) -> float:
    """Discard the links that have waited too long for a partner. Returns when the next one will."""
    due = math.inf
    for level in range(line.levels):
        link = line.unpaired[segment, level]
        if link:
            expiry = _expiry(line, line.links[link].left)
            if expiry > now:
                due = min(due, expiry)
                continue
            line.unpaired[segment, level] = 0
            line.segments[segment].unpaired -= 1
            line.counters[0].expired += 1
            forget(line, link, segment, now)
    return due


@internal
def _cut_queue(line: Line, port: int, now: float) -> float:
    """The same for a repeater's unmatched halves, which must also leave its other side room."""
    while line.lengths[port]:
        oldest = line.halves[port].after
        if _expiry(line, oldest) > now and not _is_crowded(line, port):
            return _expiry(line, oldest)
        link = line.halves[oldest].link
        record = line.links[link]
        if not record.dead:
            record.dead = 1
            line.counters[0].expired += links.parts(line, link)
        far_half = record.right if record.left == oldest else record.left
        send_news(line, links.node_of(port), now, far_half, now)
        drop(line, oldest, now)
    return math.inf
