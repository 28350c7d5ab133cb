"""The life of a half: its birth, its decay, what its chip is doing, and its end."""

import math

from netsim.kernel import links, operations
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware, Records, exposure
from netsim.run import HOLDING, RESTING
from qmux._runtime.compiled import internal

_LONGEST = 1e50  # Of idling, in coherence times, so that its power stays finite.


@internal
def new_link(line: Line, segment: int, now: float) -> int:
    link, counters = links.new_link(line, segment), line.counters[0]
    record = line.links[link]
    record.serial, record.known = counters.generated, now
    record.level = record.dead = 0
    record.stretch = segment
    counters.generated += 1
    _begin(line, line.halves[record.left], now)
    _begin(line, line.halves[record.right], now)
    return link


@internal
def _begin(line: Line, half: Records, now: float) -> None:
    port = line.ports[half.port]
    port.held += 1
    half.heralded = half.born = half.idle_from = half.since = now
    half.idle_until = half.news = math.inf
    half.owed, half.idled, half.activity = port.heralding, 0.0, HOLDING


@internal
def become(line: Line, half: Records, activity: int, now: float) -> None:
    """Account for what its chip has been doing, and have it do something else."""
    line.chip_ticks[half.port, half.activity] += now - half.since
    half.activity, half.since = activity, now


@internal
def release(line: Line, half: int, now: float) -> None:
    """Free the chip and the record of a half that is in no queue."""
    become(line, line.halves[half], RESTING, now)
    line.ports[line.halves[half].port].held -= 1
    links.free_half(line, half)


@internal
def collect(line: Line, node: Records, half: Records, now: float, active: float) -> float:
    """The coherence times that a half at this node is due, with so many `active` attempts."""
    until = min(now, half.idle_until)
    seconds = (until - half.idle_from) * line.tick
    if line.decay_exponent == 1:
        due: float = half.owed + exposure(node, seconds, active)
    else:
        before = half.idled
        half.idled = min(before + half.owed + exposure(node, seconds, 0.0), _LONGEST)
        due = _decay(line, half.idled) - _decay(line, before) + exposure(node, 0.0, active)
    half.idle_from, half.owed = until, 0.0
    return due


@internal
def _decay(line: Line, idled: float) -> float:
    """After so many coherence times of idling in all."""
    return math.exp(line.decay_exponent * math.log(idled)) if idled else 0.0


@internal
def collect_idle(hardware: Hardware, line: Line, link: int, now: float) -> tuple[float, float]:
    """The same for both halves of a link, with no attempts."""
    nodes, record = operations.holders(hardware, line, link), line.links[link]
    on_left = collect(line, nodes[0], line.halves[record.left], now, 0.0)
    return on_left, collect(line, nodes[1], line.halves[record.right], now, 0.0)
