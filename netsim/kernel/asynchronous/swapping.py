"""Swaps. Each has one event, at its end, when it joins its two links.

A link that spans its stretch is *born* as a link of it once both ends have every outcome.
"""

import numpy as np

from netsim.kernel import algebra, counting, draws, links, operations, rows
from netsim.kernel.asynchronous import (
    distilling,
    events,
    generation,
    halves,
    interface,
    losses,
    streams,
)
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware, Records, memory_of
from netsim.run import HOLDING, WAITING
from qmux._runtime.compiled import internal


@internal
def match(hardware: Hardware, line: Line, now: float) -> None:
    """The repeaters at the ends of a newly finished link may have pairs."""
    for entry in range(line.counters[0].finished):
        stretch = line.stretches[line.finished[entry]]
        for node in (stretch.left_swap, stretch.right_swap):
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
    if len(line.marks):
        one, other = line.halves[left], line.halves[right]
        pair = line.links[one.link], line.links[other.link]
        waited = (2 * now - one.born - other.born) / line.longest_period
        record = hardware.nodes[np.uintp(node)]
        counting.swap(line.accounts, node, record, swap.needed, pair, waited)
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
    a.right, a.dead, a.span, a.wear = b.right, lost, 0, max(a.wear, b.wear)
    if a.right:
        line.halves[a.right].link = left
    if not lost:
        _join_states(hardware, line, node, left_half, now)
        a.known = max(a.known, b.known, now + line.nodes[np.uintp(node)].to_both_ends)
        index = line.nodes[np.uintp(node)].stretch
        a.span = links.parts(line, left)
        if a.span == line.stretches[index].length:
            _await_outcomes(line, left, index, now)
    elif not (a.left or a.right):
        links.free_link(line, left)
    links.free_link(line, right)
    halves.release(line, measured[0].partner, now)
    halves.release(line, left_half, now)
    generation.mark_changed(line, node)


@internal
def _await_outcomes(line: Line, link: int, index: int, now: float) -> None:
    """The link spans its stretch. Only the whole line can have no levels, and then it delivers."""
    record = line.links[link]
    record.stretch, record.level = index, 0
    if line.stretches[index].levels:
        events.schedule(line, record.known, events.rank(events.BIRTH, index, record.serial), link)
        halves.become(line, line.halves[record.left], WAITING, now)
        halves.become(line, line.halves[record.right], WAITING, now)
    else:
        events.schedule(line, record.known, events.rank(events.DELIVERY, 0, record.serial), link)
        _leave_queues(line, record)


@internal
def _leave_queues(line: Line, link: Records) -> None:
    links.dequeue(line, link.left, line.halves[link.left].queue)
    links.dequeue(line, link.right, line.halves[link.right].queue)


@internal
def give_birth(hardware: Hardware, line: Line, link: int, now: float) -> None:
    """The right node applies the corrections. The link's age counts from now."""
    record = line.links[link]
    stretch = line.stretches[record.stretch]
    if not line.bell_diagonal:  # There they have been applied already.
        _correct(hardware, line, link, now)
    record.serial = stretch.births
    stretch.births += 1
    _leave_queues(line, record)
    for half in (record.left, record.right):
        line.halves[half].born = now
        halves.become(line, line.halves[half], HOLDING, now)
    distilling.list_as_arrived(line, link)  # No offer changes, as its ends hold what they held.


@internal
def _correct(hardware: Hardware, line: Line, link: int, now: float) -> None:
    """Of all decay and all corrections, only damping and an X do not commute."""
    record, due = line.links[link], 0.0
    node = hardware.nodes[links.node_holding(line, record.right)]
    if node.pole and record.zz < 0:
        due = halves.collect(line, node, line.halves[record.right], now, 0.0)
    decay = algebra.memory_channel(memory_of(node), due)
    state = rows.corrected(links.read_state(line, link), decay, record.xx, record.zz)
    links.write_state(line, link, state)
    record.xx = record.zz = 1.0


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
        state = rows.depolarize(state, record.lambda_static)
    links.write_state(line, left, state)
