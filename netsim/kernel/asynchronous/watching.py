"""The luck of an asynchronous line's remote attempts. A round counts from when it ends."""

import numpy as np

from netsim.kernel import counting, links
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from netsim.luck import SEGMENT
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def _luck_until(line: Line, index: int, now: float) -> float:
    segment = line.segments[np.uintp(index)]
    attempts = np.floor((now - segment.counted_to) / segment.period) * segment.per_round
    return float(segment.luck + segment.chance * (segment.ahead - attempts))


@internal
def notice(hardware: Hardware, line: Line, node: int, length: int, now: float) -> None:
    """At the end of this instant, a repeater's signed queue has this length."""
    note = line.notes[np.uintp(node)]
    if length != note.length:
        left, right = _luck_until(line, node - 1, now), _luck_until(line, node, now)
        counting.book(line.accounts[np.uintp(node)], note, left, right)
        note.length = length
        if length:
            half = line.halves[links.next_half(line, node, length, hardware.newest_first)]
            is_alive = 1 - line.links[half.link].dead
            note.left, note.right = left, right
            note.parts = links.parts(line, half.link) * is_alive
            note.age = (now - half.born) / line.longest_period


@internal
def mark(line: Line, batch: int, totals: Floats) -> None:
    counters, left = line.counters[0], 0.0
    for node in range(line.repeaters + 1):
        line.accounts[node, SEGMENT] = right = _luck_until(line, node, counters.now)
        note = line.notes[node]
        counting.book(line.accounts[node], note, left, right)
        note.left, note.right, left = left, right, right
    seconds = (counters.now - counters.origin) * line.tick
    counting.mark(line.marks[batch], counters.delivered, seconds, totals, line.accounts)
