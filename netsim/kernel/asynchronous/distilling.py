"""Distillation: a segment pairs its links, each node does its part, and the result comes later."""

import numpy as np

from netsim import luck
from netsim.kernel import draws, links, operations
from netsim.kernel.asynchronous import events, generation, halves, interface, losses, streams
from netsim.kernel.asynchronous.interface import Operation
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from netsim.kernel.rounds import Draws
from netsim.run import FIDELITIES, HOLDING, PER_LEVEL, ROUNDS, SUCCESSES, TOTALS, WAITING
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def arrive(line: Line, link: int, segment: int, now: float) -> None:
    """A link is born or has risen a level. It is to be paired, or matched if it is finished."""
    counters = line.counters[0]
    if line.links[link].level < line.levels:
        line.arrived[np.uintp(counters.arrived)] = link
        counters.arrived += 1
    else:
        links.enqueue(line, link, segment)
        line.finished[np.uintp(counters.finished)] = segment
        counters.finished += 1
        losses.watch(line, link, segment, now)
    generation.mark_changed(line, segment)
    generation.mark_changed(line, segment + 1)


@internal
def pair(hardware: Hardware, line: Line, now: float) -> None:
    """Each link that has arrived at a level meets the one that waits there, or waits itself."""
    for entry in range(line.counters[0].arrived):
        newer = line.arrived[entry]
        segment, level = links.segment_of(line, newer), line.links[newer].level
        older = line.unpaired[segment, level]
        line.unpaired[segment, level] = 0 if older else newer
        line.segments[segment].unpaired += -1 if older else 1
        if older:
            _start_round(hardware, line, segment, newer, older, now)
        else:
            losses.watch(line, newer, segment, now)
    line.counters[0].arrived = 0


@internal
def _start_round(
    hardware: Hardware, line: Line, segment: int, newer: int, older: int, now: float
) -> None:
    """Nothing else touches the two links before the result, so their fate is worked out at once."""
    a, b = line.links[newer], line.links[older]
    left, left_draws = _queue_part(hardware, line, segment, (a.left, b.left), now)
    right, right_draws = _queue_part(hardware, line, segment + 1, (a.right, b.right), now)
    a.measured, a.good, a.luck = older, 0, 0.0
    if left.linked and right.linked:
        due = (
            (_exposure(hardware, line, a.left, left), _exposure(hardware, line, a.right, right)),
            (_exposure(hardware, line, b.left, left), _exposure(hardware, line, b.right, right)),
        )
        bits, right_first = (left_draws, right_draws), right.attempts_end < left.attempts_end
        a.good, a.luck = operations.distil(hardware, line, (newer, older), due, bits, right_first)
    known = max(left.end, right.end) + line.segments[segment].message
    # In this order the links that rise at one instant are to be paired again.
    place = np.int64(a.level) * (line.repeaters + 1) + segment
    rank = events.rank(events.RESULT, int(place), line.counters[0].operations)
    events.schedule(line, known, rank, newer)


@internal
def _queue_part(
    hardware: Hardware, line: Line, node: int, pair: tuple[int, int], now: float
) -> tuple[Operation, Draws]:
    """A node's part on the kept half and the measured one, and the draws for its three bits."""
    part = interface.queue(hardware, line, node, pair, now)
    line.halves[pair[0]].partner = pair[1]
    events.schedule(line, part.end, events.rank(events.PART_END, 0, 0), pair[0])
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
    record, segment = line.links[link], links.segment_of(line, link)
    row = TOTALS + PER_LEVEL * int(np.int64(record.level))
    totals[row + ROUNDS] += 1
    line.accounts[segment, luck.ROUNDS] += record.luck
    links.free_link(line, record.measured)
    if not record.good:
        losses.forget(line, link, segment, now)
        return
    totals[row + SUCCESSES] += 1
    totals[row + FIDELITIES] += links.fidelity(line, link)
    record.level += 1
    halves.become(line, line.halves[record.left], HOLDING, now)
    halves.become(line, line.halves[record.right], HOLDING, now)
    arrive(line, link, segment, now)
