"""The luck of a slotted line's remote attempts."""

import numpy as np

from netsim.kernel import clock, counting, links
from netsim.kernel.clock import Moment
from netsim.kernel.hardware import Hardware
from netsim.kernel.line.records import Line
from netsim.kernel.tally import Tally
from netsim.luck import SEGMENT
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def luck_until(line: Line, index: int, step: float) -> float:
    """Of a segment, if it has had no success since it was last counted."""
    segment = line.segments[np.uintp(index)]
    attempts = (step - segment.counted_to) * segment.per_step
    return float(segment.luck + segment.chance * (segment.ahead - attempts))


@internal
def notice(hardware: Hardware, line: Line, node: int, step: float) -> None:
    """What a node holds has changed in this step."""
    if not 0 < node <= line.repeaters:
        return
    note, queued = line.notes[np.uintp(node)], links.queued(line, node)
    length = queued[1] - queued[0]
    if length != note.length:
        left, right = luck_until(line, node - 1, step), luck_until(line, node, step)
        counting.book(line.accounts[np.uintp(node)], note, left, right)
        note.length = length
        if length:
            link = line.halves[links.next_half(line, node, length, hardware.newest_first)].link
            note.left, note.right = left, right
            note.parts, note.age = line.links[link].span, step - line.links[link].born


@internal
def mark(
    hardware: Hardware, line: Line, batch: int, books: Tally, now: Moment, totals: Floats
) -> None:
    left = 0.0
    for node in range(line.repeaters + 1):
        line.accounts[node, SEGMENT] = right = luck_until(line, node, now.steps)
        note = line.notes[node]
        counting.book(line.accounts[node], note, left, right)
        note.left, note.right, left = left, right, right
    seconds = clock.seconds(hardware, books.origin, now)
    counting.mark(line.marks[batch], books.delivered, seconds, totals, line.accounts)
