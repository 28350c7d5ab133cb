"""Distillation: a stretch pairs its links, each node does its part, and the result comes later."""

import numpy as np

from netsim import luck
from netsim.kernel import counting, draws, links, operations
from netsim.kernel.asynchronous import events, generation, halves, interface, losses, streams
from netsim.kernel.asynchronous.interface import Operation
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from netsim.kernel.rounds import Draws
from netsim.run import FIDELITIES, HOLDING, PER_LEVEL, ROUNDS, SUCCESSES, TOTALS, WAITING
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def arrive(line: Line, link: int, index: int, now: float) -> None:
    """A link of this stretch is born or has risen a level. It is to be paired, or is finished."""
    counters, stretch, record = line.counters[0], line.stretches[np.uintp(index)], line.links[link]
    if record.level < stretch.levels:
        list_as_arrived(line, link)
    elif index == line.whole:
        events.schedule(line, now, events.rank(events.DELIVERY, 0, record.serial), link)
    else:
        links.enqueue(line, link, stretch.left_queue, stretch.right_queue)
        line.halves[record.left].queue = stretch.left_queue
        line.halves[record.right].queue = stretch.right_queue
        line.finished[np.uintp(counters.finished)] = index
        counters.finished += 1
        losses.watch(line, link, index, now)


@internal
def list_as_arrived(line: Line, link: int) -> None:
    line.arrived[np.uintp(line.counters[0].arrived)] = link
    line.counters[0].arrived += 1


@internal
def pair(hardware: Hardware, line: Line, now: float) -> None:
    """Each link that has arrived at a level meets the one that waits there, or waits itself."""
    for entry in range(line.counters[0].arrived):
        newer = line.arrived[entry]
        index, level = int(np.int64(line.links[newer].stretch)), line.links[newer].level
        older = line.unpaired[np.uintp(index), level]
        line.unpaired[np.uintp(index), level] = 0 if older else newer
        losses.count_unpaired(line, line.stretches[np.uintp(index)], -1 if older else 1)
        if older:
            _start_round(hardware, line, index, newer, older, now)
        else:
            losses.watch(line, newer, index, now)
    line.counters[0].arrived = 0


@internal
def _start_round(
    hardware: Hardware, line: Line, index: int, newer: int, older: int, now: float
) -> None:
    """Nothing else touches the two links before the result, so their fate is worked out at once."""
    a, b, stretch = line.links[newer], line.links[older], line.stretches[np.uintp(index)]
    ends = links.node_of(stretch.left), links.node_of(stretch.right)
    left, left_draws = _queue_part(hardware, line, ends[0], (a.left, b.left), now)
    right, right_draws = _queue_part(hardware, line, ends[1], (a.right, b.right), now)
    if left.end == right.end:  # One event for both saves a tenth of a round's cost.
        events.schedule(line, left.end, events.rank(events.PARTS_END, 0, 0), newer)
    else:
        events.schedule(line, left.end, events.rank(events.PART_END, 0, 0), a.left)
        events.schedule(line, right.end, events.rank(events.PART_END, 0, 0), a.right)
    a.measured, a.good, a.luck = older, 0, 0.0
    if left.linked and right.linked:
        due = (
            (_exposure(hardware, line, a.left, left), _exposure(hardware, line, a.right, right)),
            (_exposure(hardware, line, b.left, left), _exposure(hardware, line, b.right, right)),
        )
        bits, right_first = (left_draws, right_draws), right.attempts_end < left.attempts_end
        a.good, a.luck = operations.distil(
            hardware, line, (newer, older), due, bits, right_first, stretch.epl
        )
    known = max(left.end, right.end) + stretch.message
    # In this order the links that rise at one instant are to be paired again.
    place = np.int64(a.level) * len(line.stretches) + index
    rank = events.rank(events.RESULT, int(place), line.counters[0].operations)
    events.schedule(line, known, rank, newer)


@internal
def _queue_part(
    hardware: Hardware, line: Line, node: int, pair: tuple[int, int], now: float
) -> tuple[Operation, Draws]:
    """A node's part on the kept half and the measured one, and the draws for its three bits."""
    part = interface.queue(hardware, line, node, pair, now)
    if len(line.marks):
        counting.local_link(line.accounts, node, hardware.nodes[node], part.needed, span=1)
    line.halves[pair[0]].partner = pair[1]
    first = second = last = 0.0
    if part.linked:
        stream = line.streams[streams.of_node(line, node)]
        if hardware.nodes[node].has_local_link:  # Otherwise the CNOT is not teleported.
            first = draws.uniform(stream)
            second = draws.uniform(stream)
        last = draws.uniform(stream)
    return part, (first, second, last)


@internal
def _exposure(hardware: Hardware, line: Line, half: int, part: Operation) -> float:
    """A half idles until its part starts, is then active, and idles again after the attempts."""
    node = hardware.nodes[links.node_holding(line, half)]
    due = halves.collect(line, node, line.halves[half], part.start, part.needed)
    line.halves[half].idle_from = part.attempts_end
    return due


@internal
def end_part(line: Line, kept: int, now: float) -> None:
    """The measured half's chip is free, and the kept half waits for the result."""
    record = line.halves[kept]
    halves.release(line, record.partner, now)
    halves.become(line, record, WAITING, now)
    generation.mark_changed(line, links.node_of(record.port))


@internal
def learn_result(line: Line, link: int, now: float, totals: Floats) -> None:
    record = line.links[link]
    stretch = line.stretches[record.stretch]
    row = TOTALS + PER_LEVEL * (stretch.first_level + int(np.int64(record.level)))
    totals[row + ROUNDS] += stretch.length
    line.accounts[links.node_of(stretch.left), luck.ROUNDS] += stretch.worth * record.luck
    links.free_link(line, record.measured)
    if not record.good:
        losses.forget(line, link, now)
        return
    totals[row + SUCCESSES] += stretch.length
    totals[row + FIDELITIES] += stretch.length * links.fidelity(line, link)
    record.level += 1
    halves.become(line, line.halves[record.left], HOLDING, now)
    halves.become(line, line.halves[record.right], HOLDING, now)
    arrive(line, link, int(np.int64(record.stretch)), now)
    if record.level == stretch.levels:  # A queue has grown, which changes offers.
        generation.mark_ends(line, stretch)
