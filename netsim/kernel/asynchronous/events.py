"""What is to happen, in a binary heap by time and then by *rank*.

Entry 0 is the first to happen, and entry i comes before the entries 2i + 1 and 2i + 2. A rank is
made of an event's kind, its place in the line and a serial number, which decide in that order.
"""

import math

import numpy as np

from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Records
from qmux._runtime.compiled import internal

# The kinds. The subject of the first three is a half, of a round's start a segment, else a link.
SWAP_END, PART_END, NEWS, PARTS_END, BIRTH, RESULT, ROUND_START, DELIVERY = range(8)
# That leaves room for 1e12 links in a run, and for every level of two thousand stretches.
_SERIAL_BITS, _PLACE_BITS = 40, 20

Event = tuple[float, int, int]
"""Its time, its rank and its subject."""


@internal
def rank(kind: int, place: int, serial: int) -> int:
    return (((kind << _PLACE_BITS) + place) << _SERIAL_BITS) + serial


@internal
def earliest(line: Line) -> float:
    return float(line.events[0].time) if line.counters[0].events else math.inf


@internal
def first_kind(line: Line) -> int:
    return int(line.events[0].rank) >> (_PLACE_BITS + _SERIAL_BITS)


@internal
def something_ends(line: Line, now: float) -> bool:
    """Deliveries are left for the end of the instant."""
    return earliest(line) == now and first_kind(line) != DELIVERY


@internal
def schedule(line: Line, time: float, rank: int, subject: int) -> None:
    line.counters[0].events += 1
    _rise(line.events, line.counters[0].events - 1, (time, rank, subject))


@internal
def pop(line: Line) -> int:
    """Remove the first event, and return its subject.

    The gap sinks to the bottom, and the last event rises from there, which is seldom far.
    """
    heap, count = line.events, line.counters[0].events - 1
    line.counters[0].events = count
    subject: int = heap[0].subject
    last, place = _read(heap, count), 0
    while 2 * place + 1 < count:
        left, right = 2 * place + 1, 2 * place + 2
        child = right if _precedes(_read(heap, right), _read(heap, left)) else left
        _write(heap, place, _read(heap, child))
        place = child
    _rise(heap, place, last)
    return subject


@internal
def bring_forward(line: Line, ticks: float) -> None:
    """Rounding can make two distant times equal, so the heap is put in order anew."""
    for place in range(line.counters[0].events):
        time, rank, subject = _read(line.events, place)
        _rise(line.events, place, (time - ticks, rank, subject))


@internal
def _rise(heap: Records, place: int, event: Event) -> None:
    while place:
        parent = (place - 1) >> 1
        if not _precedes(event, _read(heap, parent)):
            break
        _write(heap, place, _read(heap, parent))
        place = parent
    _write(heap, place, event)


@internal
def _precedes(a: Event, b: Event) -> bool:
    return (a[0] < b[0]) | ((a[0] <= b[0]) & (a[1] < b[1]))


@internal
def _read(heap: Records, place: int) -> Event:
    record = heap[np.uintp(place)]
    return record.time, record.rank, record.subject


@internal
def _write(heap: Records, place: int, event: Event) -> None:
    record = heap[np.uintp(place)]
    record.time, record.rank, record.subject = event
