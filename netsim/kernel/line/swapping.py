"""The swap phase. All repeaters work at once, each on its own clock."""

import math

import numpy as np

from netsim.kernel import agenda, clock, counting, draws, links, operations, rows
from netsim.kernel.clock import Moment, Work
from netsim.kernel.hardware import Hardware
from netsim.kernel.line import ageing, keeping
from netsim.kernel.line.records import Line
from qmux._runtime.compiled import internal


@internal
def admit(line: Line, link: int, segment: int) -> None:
    """Queue a finished link, which may give its repeaters a pair. Call from left to right."""
    keeping.enqueue(line, link, segment)
    _activate(line, max(segment, 1))
    _activate(line, min(segment + 1, line.repeaters))


@internal
def _activate(line: Line, node: int) -> None:
    count = line.counters[0].active
    if links.has_pair(line, node) and (count == 0 or line.active[count - 1] < node):
        line.active[count] = node
        line.counters[0].active = count + 1


@internal
def begin(hardware: Hardware, line: Line, dice: draws.Dice, now: Moment) -> int:
    """Start each active repeater's first swap. Returns the size of the agenda of their ends."""
    size = 1
    while size < line.counters[0].active:
        size *= 2
    for slot in range(np.int64(line.counters[0].active)):
        line.swaps[slot].attempts = line.swaps[slot].operations = 0.0
        start_next(hardware, line, dice, size, slot, now)
    line.counters[0].active = 0
    return size


@internal
def start_next(
    hardware: Hardware, line: Line, dice: draws.Dice, size: int, slot: int, now: Moment
) -> None:
    """Match the repeater's next pair, if it has one, and start their local attempts."""
    node, swap, end = line.active[slot], line.swaps[slot], math.inf
    if links.has_pair(line, node):
        swap.left = _match(hardware, line, 2 * node - 1, now)
        swap.right = _match(hardware, line, 2 * node, now)
        swap.needed = draws.local_attempts_needed(dice, hardware.nodes[node].local_scale)
        this_swap = clock.operation(hardware, swap.needed, hardware.nodes[node].c_local)
        swap.attempts, swap.operations = clock.both(work_done(line, slot), this_swap)
        end = clock.order(hardware, work_done(line, slot))
    agenda.enter(line.swap_ends, size, slot, end)
    if len(line.births) and end < math.inf:  # Last, where nothing has to wait for it.
        pair = line.links[line.halves[swap.left].link], line.links[line.halves[swap.right].link]
        waited = 2 * now.steps - line.births[swap.left] - line.births[swap.right]
        counting.swap(line.accounts, node, hardware.nodes[node], swap.needed, pair, waited)


@internal
def work_done(line: Line, slot: int) -> Work:
    """By a repeater, from the start of the phase to the end of its latest swap's readout."""
    return Work(line.swaps[slot].attempts, line.swaps[slot].operations)


@internal
def _match(hardware: Hardware, line: Line, port: int, now: Moment) -> int:
    half = links.take(line, port, hardware.newest_first)
    ageing.stop_idling(hardware, line.halves[half], now)
    return half


@internal
def finish(hardware: Hardware, line: Line, dice: draws.Dice, slot: int, now: Moment) -> None:
    """Join the pair's two links. If the swap has failed, the joined link is doomed."""
    swap, node = line.swaps[slot], hardware.nodes[line.active[slot]]
    left, right = line.halves[swap.left].link, line.halves[swap.right].link
    a, b = line.links[left], line.links[right]
    # The joined link takes the record of the older one, and so its place among the births.
    kept, dropped = (left, right) if a.born <= b.born else (right, left)
    joined, outer = line.links[kept], (a.left, b.right)
    joined.left, joined.right = outer
    line.halves[outer[0]].link = line.halves[outer[1]].link = kept
    joined.doomed = a.doomed | b.doomed | (swap.needed > node.c_local)
    parts = links.parts(line, kept)
    joined.span, joined.wear = 0 if joined.doomed else parts, max(a.wear, b.wear)

    if swap.needed <= node.c_local:
        outcomes = draws.outcomes(dice.state)
        on_left = ageing.collect(hardware, node, line.halves[swap.left], now, swap.needed)
        on_right = ageing.collect(hardware, node, line.halves[swap.right], now, swap.needed)
        if line.bell_diagonal:
            operations.join_diagonals(line, node, left, right, kept, on_left + on_right)
        else:
            exposures = on_left, on_right
            state = operations.join(hardware, line, node, (left, right), kept, exposures, outcomes)
            if node.lambda_static != 1:
                if operations.has_damping(hardware, line, kept):
                    due = ageing.collect_idle(hardware, line, kept, now)
                    state = operations.decayed(hardware, line, kept, state, due)
                state = rows.depolarize(state, node.lambda_static)
            links.write_state(line, kept, state)
    links.free_half(line, swap.left)
    links.free_half(line, swap.right)
    links.free_link(line, dropped)

    if joined.doomed or parts > line.repeaters:
        line.ended[line.counters[0].ended] = kept
        line.counters[0].ended += 1
