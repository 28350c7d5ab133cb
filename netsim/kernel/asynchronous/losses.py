"""Links that are lost, and the news of that.

News needs no event for each hop. When a link dies, each half that it still has notes when its node
will hear. If that half is swapped meanwhile, the swap passes the news on to the link's far end.
"""

import math

import numpy as np

from netsim.kernel import agenda, links
from netsim.kernel.asynchronous import events, generation, halves
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Records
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
    """Take an unmatched or outer half out of the line, and its link too if that has no other."""
    link = line.halves[half].link
    record = line.links[link]
    if record.left == half:
        record.left = 0
    else:
        record.right = 0
    if not (record.left or record.right):
        links.free_link(line, link)
    links.dequeue(line, half, line.halves[half].queue)
    generation.mark_changed(line, links.node_of(line.halves[half].port))
    halves.release(line, half, now)


@internal
def forget(line: Line, link: int, now: float) -> None:
    """Free a link at both ends, neither of which has it in a queue."""
    record = line.links[link]
    generation.mark_ends(line, line.stretches[record.stretch])
    halves.release(line, record.left, now)
    halves.release(line, record.right, now)
    links.free_link(line, link)


@internal
def count_unpaired(line: Line, stretch: Records, more: int) -> None:
    line.ports[np.uintp(stretch.left)].unpaired += more
    line.ports[np.uintp(stretch.right)].unpaired += more


@internal
def watch(line: Line, link: int, index: int, now: float) -> None:
    """A link begins to wait, for a partner or for a match. Cutoffs must now look out for it."""
    stretch = line.stretches[np.uintp(index)]
    for port in (stretch.left, stretch.right):
        if _is_crowded(line, port):
            _look_by(line, line.ports[np.uintp(port)].longest, now)
    _look_by(line, index, max(now, line.halves[line.links[link].left].born + stretch.cutoff))


@internal
def _look_by(line: Line, index: int, time: float) -> None:
    size = agenda.size_of(line.expiries)
    if time < agenda.time_of(line.expiries, size, index):
        agenda.enter(line.expiries, size, index, time)


@internal
def _is_crowded(line: Line, port: int) -> bool:
    record = line.ports[np.uintp(port)]
    queued = line.lengths[np.uintp(port)] + line.lengths[np.uintp(port + len(line.ports))]
    return bool(queued + record.unpaired > record.most_waiting)


@internal
def apply_cutoffs(line: Line, now: float) -> None:
    """A stretch's time in the agenda may be too early, as the link that set it may have gone.

    Shorter stretches come first, so a port knows what room it has left before it makes any.
    """
    while agenda.earliest(line.expiries) <= now:
        index = agenda.first(line.expiries)
        stretch, due = line.stretches[index], _cut_unpaired(line, index, now)
        for queue in (stretch.left_queue, stretch.right_queue):
            if queue < len(line.ports):  # No cutoff applies to an outer half.
                due = min(due, _cut_queue(line, int(np.int64(queue)), stretch.cutoff, now))
        agenda.enter(line.expiries, agenda.size_of(line.expiries), index, due)


@internal
def _cut_unpaired(line: Line, index: int, now: float) -> float:
    """Discard the links that have waited too long for a partner. Returns when the next one will."""
    stretch, due = line.stretches[index], math.inf
    for level in range(stretch.levels):
        link = line.unpaired[index, level]
        if link:
            expiry = line.halves[line.links[link].left].born + stretch.cutoff
            if expiry > now:
                due = min(due, expiry)
                continue
            line.unpaired[index, level] = 0
            count_unpaired(line, stretch, -1)
            line.counters[0].expired += stretch.length
            forget(line, link, now)
    return due


@internal
def _cut_queue(line: Line, port: int, cutoff: float, now: float) -> float:
    """The same for a repeater's unmatched halves, which must also leave its other side room."""
    while line.lengths[port]:
        oldest = line.halves[port].after
        expiry: float = line.halves[oldest].born + cutoff
        if expiry > now and not _is_crowded(line, port):
            return expiry
        link = line.halves[oldest].link
        record = line.links[link]
        if not record.dead:
            record.dead = 1
            line.counters[0].expired += links.parts(line, link)
        far_half = record.right if record.left == oldest else record.left
        send_news(line, links.node_of(port), now, far_half, now)
        drop(line, oldest, now)
    return math.inf
