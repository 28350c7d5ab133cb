"""The bookkeeping of an asynchronous run: its deliveries, its links' fates and its chips' time."""

from netsim.kernel import algebra, counting, links, operations, tally
from netsim.kernel.asynchronous import halves, losses, watching
from netsim.kernel.asynchronous.records import Line
from netsim.kernel.hardware import Hardware
from netsim.run import RESTING, STEP, WHEN, Plan
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def deliver(
    hardware: Hardware, line: Line, plan: Plan, link: int, totals: Floats, log: Floats
) -> None:
    """Both end nodes have every outcome. The right one corrects, and both free their memories."""
    counters, record = line.counters[0], line.links[link]
    now = counters.now
    counters.used += line.repeaters + 1
    counters.delivered += 1
    if counters.delivered == 0:
        counters.origin = now
    if counters.delivered == plan.discard:
        _start_counting(line)
    if 0 < counters.delivered <= len(log):
        log[counters.delivered - 1, WHEN] = (now - counters.origin) * line.tick
        log[counters.delivered - 1, STEP] = (now - counters.origin) / line.longest_period
    state = links.read_state(line, link)
    if hardware.nodes[0].idle_rate or hardware.nodes[line.repeaters + 1].idle_rate:
        due = halves.collect_idle(hardware, line, link, now)
        state = operations.decayed(hardware, line, link, state, due)
    state = algebra.correct(state, record.xx, record.zz)
    tally.record_state(state, counters.delivered, plan.discard, totals, log)
    if counting.starts_a_batch(plan, counters.delivered):
        watching.mark(line, counters.delivered // plan.batch, totals)
    losses.forget(line, link, now)


@internal
def _start_counting(line: Line) -> None:
    """Forget the time that the chips have spent so far."""
    now = line.counters[0].counted_from = line.counters[0].now
    for port in range(len(line.chip_ticks)):
        for activity in range(line.chip_ticks.shape[1]):
            line.chip_ticks[port, activity] = 0.0
    for half in range(line.counters[0].unused_half):
        line.halves[half].since = now
    for index in range(line.repeaters + 1):
        segment = line.segments[index]
        segment.attempting = -(now - segment.counted_to) * segment.per_round


@internal
def close(line: Line) -> int:
    """Account for the chips' time up to now. Returns the remote links that are still alive."""
    now = line.counters[0].now
    for half in range(len(line.lengths), line.counters[0].unused_half):
        record = line.halves[half]
        if record.activity != RESTING:
            halves.become(line, record, record.activity, now)
    for index in range(line.repeaters + 1):
        segment = line.segments[index]
        segment.attempting += (now - segment.counted_to) * segment.per_round
    stored, link = 0, line.links[0].after
    while link:
        record = line.links[link]
        stretch = line.stretches[record.stretch]
        if not record.dead:  # A link that is being measured may have lost its halves.
            stored += stretch.length if record.level < stretch.levels else links.parts(line, link)
        link = record.after
    return stored
