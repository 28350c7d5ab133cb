"""Swaps. Each has one event, at its end, when it joins its two links."""

import numpy as np

from netsim.kernel import algebra, draws, links, operations
from netsim.kernel.asynchronous import events, generation, halves, interface, losses, streams
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from qmux._runtime.compiled import internal


@internal
def match(hardware: Hardware, line: Line, now: float) -> None:
    """The repeaters beside a segment with a newly finished link may have pairs."""
    for entry in range(line.counters[0].finished):
        segment = int(np.int64(line.finished[entry]))
        for node in range(max(segment, 1), min(segment + 1, line.repeaters) + 1):
            while links.has_pair(line, node):
                _queue_swap(hardware, line, node, now)
    line.counters[0].finished = 0


@internal
def _queue_swap(hardware: Hardware, line: Line, node: int, now: float) -> None:
    left = links.take(line, 2 * node - 1, hardware.newest_first)
    right = links.take(line, 2 * node, hardware.newest_first)
    swap = interface.queue(hardware, line, node, (left, right), now)
    line.halves[left].idle_until = line.halves[right].idle_until = swap.start
    line.halves[left].partner, line.halves[left].needed = right, swap.needed
    if swap.linked:
        outcomes = draws.outcomes(line.streams[streams.of_node(line, node)])
        if not line.bell_diagonal:  # There all outcomes give the same state.
            drawn = line.outcomes[left]
            drawn[0], drawn[1], drawn[2], drawn[3] = outcomes
    rank = events.rank(events.SWAP_END, node, line.counters[0].operations)
    events.schedule(line, swap.end, rank, left)


@internal
def finish(hardware: Hardware, line: Line, left_half: int, now: float) -> None:
    """Join the swap's two links, in the record of the left one."""
    measured = line.halves[left_half], line.halves[line.halves[left_half].partner]
    node = links.node_of(measured[0].port)
    left, right = measured[0].link, measured[1].link
    a, b = line.links[left], line.links[right]
    failed = measured[0].needed > hardware.nodes[np.uintp(node)].c_local
    lost = failed or a.dead != 0 or b.dead != 0
    if lost:
        _book_loss(line, left, right)
        # News that is here by now is passed on now, and later news as it arrives.
        to_left = now if failed else max(now, measured[1].news)
        to_right = now if failed else max(now, measured[0].news)
        losses.send_news(line, node, to_left, a.left, now)
        losses.send_news(line, node, to_right, b.right, now)
    a.right, a.dead = b.right, lost
    if a.right:
        line.halves[a.right].link = left
    if not lost:
        _join_states(hardware, line, node, left_half, now)
        a.known = max(a.known, b.known, now + line.nodes[np.uintp(node)].to_both_ends)
        if links.parts(line, left) > line.repeaters:
            rank = events.rank(events.DELIVERY, 0, a.serial)
            events.schedule(line, a.known, rank, left)
    elif not (a.left or a.right):
        links.free_link(line, left)
    links.free_link(line, right)
    halves.release(line, measured[0].partner, now)
    halves.release(line, left_half, now)
    generation.mark_changed(line, node)


@internal
def _book_loss(line: Line, left: int, right: int) -> None:
    """A link that is already dead has been counted. Its live partner is wasted on it."""
    counters, a, b = line.counters[0], line.links[left], line.links[right]
    if not (a.dead or b.dead):
        counters.failed += links.parts(line, left) + links.parts(line, right)
    elif not (a.dead and b.dead):
        counters.wasted += links.parts(line, right if a.dead else left)


@internal
def _join_states(hardware: Hardware, line: Line, node: int, left_half: int, now: float) -> None:
    record, first = hardware.nodes[np.uintp(node)], line.halves[left_half]
    second = line.halves[first.partner]
    left, right = first.link, second.link
    on_left = halves.collect(line, record, first, now, first.needed)
    on_right = halves.collect(line, record, second, now, first.needed)
    if line.bell_diagonal:
        operations.join_diagonals(line, record, left, right, left, on_left + on_right)
        return
    drawn = line.outcomes[left_half]
    exposures, outcomes = (on_left, on_right), (drawn[0], drawn[1], drawn[2], drawn[3])
    state = operations.join(hardware, line, record, (left, right), left, exposures, outcomes)
    if record.lambda_static != 1:
        if operations.has_damping(hardware, line, left):
            due = halves.collect_idle(hardware, line, left, now)
            state = operations.decayed(hardware, line, left, state, due)
        state = algebra.depolarize(state, record.lambda_static)
    links.write_state(line, left, state)
