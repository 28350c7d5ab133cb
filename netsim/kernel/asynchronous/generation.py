"""The rounds of each segment: how many attempts they make, and when they next succeed.

A segment's offers stay as they are until one of its two nodes wants to make another. It is then
*stale*, and has its attempts assigned again when its next round starts. Other rounds are skipped.
"""

import math

import numpy as np

from netsim.kernel import agenda, draws, links, offers
from netsim.kernel.asynchronous import events, streams, watching
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware, Records
from qmux._runtime.compiled import internal

_UNASSIGNED = -1.0


@internal
def start(line: Line) -> None:
    line.counters[0].next_round = math.inf
    for index in range(line.repeaters + 1):
        segment = line.segments[index]
        segment.ahead = streams.failures(line.streams[index], segment.scale)
        segment.luck = -segment.chance * segment.ahead
    for node in range(line.repeaters + 2):
        mark_changed(line, node)


@internal
def mark_changed(line: Line, node: int) -> None:
    """What the node holds has changed. To save a branch, it is written even if it is listed."""
    counters, record = line.counters[0], line.nodes[np.uintp(node)]
    line.changed[np.uintp(counters.changed)] = node
    counters.changed += 1 - record.changed
    record.changed = 1


@internal
def mark_ends(line: Line, stretch: Records) -> None:
    mark_changed(line, links.node_of(stretch.left))
    mark_changed(line, links.node_of(stretch.right))


@internal
def start_rounds(hardware: Hardware, line: Line, now: float) -> None:
    """From now on, each stale segment makes as many attempts as the smaller of its two offers."""
    counters = line.counters[0]
    if counters.next_round == now:
        for entry in range(counters.stale):
            list_as_starting(line, line.stale[entry])
        counters.stale, counters.next_round = 0, math.inf
    for entry in range(counters.changed):
        _ask_node(hardware, line, int(np.int64(line.changed[entry])), now)
    counters.changed = 0
    while counters.starting:
        counters.starting -= 1
        index = int(np.int64(line.starting[np.uintp(counters.starting)]))
        segment = line.segments[index]
        segment.assign_at = math.inf
        per_round = min(_offer(line, 2 * index, now), _offer(line, 2 * index + 1, now))
        if per_round != segment.per_round:
            count_down(segment, now)
            segment.per_round = per_round
            foresee_success(line, index)


@internal
def _ask_node(hardware: Hardware, line: Line, node: int, now: float) -> None:
    """A repeater wants to offer chips to both sides, and an end node its free memories."""
    record = hardware.nodes[node]
    # An end node with endless memories always wants the same, so it is never listed again.
    line.nodes[node].changed = record.room == math.inf
    if node == 0 or node > line.repeaters:
        port = max(2 * node - 1, 0)
        _want(line, port, record.room - line.ports[port].held, now)
        return
    held = line.ports[2 * node - 1].held, line.ports[2 * node].held
    queued = links.queued(line, node)
    line.nodes[node].free = free = int(record.room) - held[0] - held[1]
    queue = queued[1] - queued[0]
    left, right = offers.of_policy(hardware, record, queue)
    left, right = offers.reduced(left - (held[0] - queued[0]), right - (held[1] - queued[1]), free)
    _want(line, 2 * node - 1, float(left), now)
    _want(line, 2 * node, float(right), now)
    if len(line.marks):  # Last, where nothing has to wait for it.
        watching.notice(hardware, line, node, queue, now)


@internal
def _want(line: Line, port: int, attempts: float, now: float) -> None:
    line.ports[port].wanted = attempts
    if attempts != line.ports[port].offer:
        _mark_stale(line, port >> 1, now)


@internal
def _mark_stale(line: Line, index: int, now: float) -> None:
    """Most stale segments wait for the same moment, and a list is far quicker than events."""
    segment, counters = line.segments[np.uintp(index)], line.counters[0]
    if segment.assign_at == math.inf:
        rounds = np.ceil((now - segment.counted_to) / segment.period)
        segment.assign_at = segment.counted_to + rounds * segment.period
        if segment.assign_at == now:
            list_as_starting(line, index)
        elif segment.assign_at == counters.next_round or not counters.stale:
            line.stale[np.uintp(counters.stale)] = index
            counters.stale, counters.next_round = counters.stale + 1, segment.assign_at
        else:
            events.schedule(line, segment.assign_at, events.rank(events.ROUND_START, 0, 0), index)


@internal
def list_as_starting(line: Line, index: int) -> None:
    line.starting[np.uintp(line.counters[0].starting)] = index
    line.counters[0].starting += 1


@internal
def _offer(line: Line, port: int, now: float) -> float:
    """What the port's node wants to offer, as far as a round on its other side leaves it chips."""
    node, own = links.node_of(port), line.ports[port]
    offer: float = own.wanted
    if 0 < node <= line.repeaters:
        other_port = 4 * node - 1 - port
        other, other_segment = line.ports[np.uintp(other_port)], other_port >> 1
        # A side whose offer is made now leaves room for this one.
        if line.segments[np.uintp(other_segment)].assign_at != now:
            offer = min(offer, line.nodes[node].free - other.offer)
        if other.short and offer != own.offer:
            _mark_stale(line, other_segment, now)
    own.offer, own.short = offer, offer < own.wanted
    return offer


@internal
def count_down(segment: Records, round_start: float) -> None:
    """Make the attempts of all rounds before that one. A success takes `ahead` below 0."""
    elapsed = round_start - segment.counted_to
    segment.attempting += elapsed * segment.per_round
    segment.ahead -= np.rint(elapsed / segment.period) * segment.per_round
    segment.counted_to = round_start


@internal
def foresee_success(line: Line, index: int) -> None:
    segment = line.segments[np.uintp(index)]
    rounds = draws.steps_to_success(max(segment.ahead, 0.0), segment.per_round)
    due = segment.counted_to + rounds * segment.period
    agenda.enter(line.successes, agenda.size_of(line.successes), index, due)


@internal
def end_round(line: Line, now: float) -> tuple[int, int, bool]:
    """The leftmost segment that succeeds now, its new links, and whether another follows."""
    size, index = agenda.size_of(line.successes), agenda.first(line.successes)
    segment, new = line.segments[index], 0
    count_down(segment, now)
    # The success lies within this round, even if a count past 2^53 has been rounded.
    segment.ahead = min(max(segment.ahead, -segment.per_round), -1.0)
    while segment.ahead < 0:
        new += 1
        attempts = 1 + streams.failures(line.streams[index], segment.scale)
        segment.ahead += attempts
        segment.luck += 1 - segment.chance * attempts
    segment.per_round = _UNASSIGNED
    if segment.assign_at == math.inf:  # Otherwise the start of its round is foreseen already.
        segment.assign_at = now
        list_as_starting(line, index)
    more = agenda.is_tied(line.successes, size, index)
    if more:  # Make way for the next segment. Otherwise the new round enters its time soon enough.
        agenda.enter(line.successes, size, index, math.inf)
    return index, new, more
