"""Moves the origin of time, so that a float counts every tick however long a run lasts."""

import numpy as np

from netsim.kernel import agenda
from netsim.kernel.asynchronous import events, generation
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Records
from qmux._runtime.compiled import internal

HORIZON = 2.0**52
"""No instant beyond this is played. Floats are exact up to twice as far, for what it schedules."""
# A time far beyond the horizon is rounded. So the origin stops short of it by much more than that
# error. From there the time is worked out again, and exactly once it is near enough.
_NEARLY = 1 - 2.0**-20


@internal
def move_towards(line: Line, time: float) -> None:
    """Nothing happens before `time`. All times become earlier by the same whole ticks."""
    counters = line.counters[0]
    ticks = max(counters.now, np.floor(time * _NEARLY))
    counters.now = 0.0
    counters.origin -= ticks
    counters.next_round -= ticks
    counters.counted_from -= ticks
    events.bring_forward(line, ticks)
    for index in range(line.repeaters + 1):
        _move_rounds(line.segments[index], ticks)
        generation.foresee_success(line, index)
    agenda.bring_forward(line.expiries, ticks)
    for node in range(len(line.nodes)):
        line.nodes[node].interface_free -= ticks
    for link in range(counters.unused_link):
        line.links[link].known -= ticks
    for half in range(counters.unused_half):
        _move_half(line.halves[half], ticks)


@internal
def _move_rounds(segment: Records, ticks: float) -> None:
    """A remainder is exact for any float, so the segments' rounds keep their phases."""
    into_round = (ticks % segment.period - segment.counted_to % segment.period) % segment.period
    generation.count_down(segment, ticks - into_round)
    segment.counted_to = -into_round
    segment.assign_at -= ticks


@internal
def _move_half(half: Records, ticks: float) -> None:
    half.heralded -= ticks
    half.born -= ticks
    half.idle_from -= ticks
    half.idle_until -= ticks
    half.news -= ticks
    half.since -= ticks
