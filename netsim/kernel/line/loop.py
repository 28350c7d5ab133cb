"""The protocol of a line of repeaters: one time step, over and over."""

import math

from netsim.kernel import agenda, algebra, clock, counting, draws, links, operations, tally
from netsim.kernel.clock import Moment
from netsim.kernel.hardware import Hardware
from netsim.kernel.line import ageing, distilling, generation, keeping, swapping, watching
from netsim.kernel.line.records import Line
from netsim.kernel.tally import Tally
from netsim.run import Plan, Stop
from qmux._runtime.compiled import by_reference, compiled_in_place, internal
from qmux.states import Floats


@compiled_in_place
def simulate_run(
    hardware: Hardware,
    line: Line,
    plan: Plan,
    dice: draws.Dice,
    stop: Stop,
    totals: Floats,
    log: Floats,
) -> None:
    """Fill `totals` and `log`. A line that is stuck or over its budget ends with too few links."""
    hardware, line = by_reference(hardware), by_reference(line)
    now, books, counters = clock.zero(), tally.begin(plan), line.counters[0]
    generation.start(line, dice)

    while not (stop[0] or counters.generated > plan.budget):
        # 1. Assign the free chips.
        generation.assign(hardware, line, now.steps)

        # 2. Generate, until a link is made or the oldest one expires, and store the new links.
        step = min(agenda.earliest(line.successes), _expiry(hardware, line))
        if step == math.inf:
            break
        now, count = clock.at_step(now, step), 0
        more = agenda.earliest(line.successes) == step
        while more:
            segment, new, more = generation.generate(line, dice, step)
            for _ in range(new):
                link = keeping.new_link(line, segment, now)
                if line.levels:
                    line.new[count] = link
                else:
                    swapping.admit(line, link, segment)
                count += 1
        now = clock.after_storing(hardware, now, count)

        # 3. Distil. Only finished links are admitted to the swaps.
        if line.levels:
            now, count = distilling.distil(hardware, line, dice, now, count, totals)
            for entry in range(count):
                swapping.admit(line, line.new[entry], links.segment_of(line, line.new[entry]))

        # 4. Match and swap, in the order in which the swaps end.
        size, phase_start = swapping.begin(hardware, line, dice, now), now
        while agenda.earliest(line.swap_ends) < math.inf:
            slot = agenda.first(line.swap_ends)
            now = clock.after(phase_start, swapping.work_done(line, slot))
            swapping.finish(hardware, line, dice, slot, now)
            if line.repeaters == 1:  # No other swap can undo its link.
                books = _settle(hardware, line, plan, books, now, totals, log)
                if tally.finished(plan, books, False):
                    break
            swapping.start_next(hardware, line, dice, size, slot, now)

        # 5. Settle: deliver what is whole, and drop what is doomed or has waited too long.
        books = _settle(hardware, line, plan, books, now, totals, log)
        if tally.finished(plan, books, False):
            break
        while _expiry(hardware, line) <= step:
            counters.expired += links.parts(line, line.links[0].after)
            keeping.remove(line, line.links[0].after)

    if plan.batches:
        watching.mark(hardware, line, plan.batches, books, now, totals)
    fates = tally.Fates(
        counters.generated, counters.used, counters.failed, counters.expired, _stored(line)
    )
    tally.close(hardware, plan, books, now, fates, totals)


@internal
def _expiry(hardware: Hardware, line: Line) -> float:
    """The step at whose end the oldest link is discarded."""
    oldest = line.links[0].after
    return line.links[oldest].born + hardware.c_memory if oldest else math.inf


@internal
def _settle(
    hardware: Hardware,
    line: Line,
    plan: Plan,
    books: Tally,
    now: Moment,
    totals: Floats,
    log: Floats,
) -> Tally:
    counters = line.counters[0]
    for entry in range(counters.ended):
        link = line.ended[entry]
        record = line.links[link]
        if record.state == links.GONE:  # It is now part of a longer link, or was listed twice.
            continue
        if record.doomed:
            counters.failed += links.parts(line, link)
        elif tally.finished(plan, books, False):
            continue
        else:
            counters.used += links.parts(line, link)
            books = tally.count(hardware, plan, books, now, log)
            state = links.read_state(line, link)
            if hardware.nodes[0].idle_rate or hardware.nodes[line.repeaters + 1].idle_rate:
                due = ageing.collect_idle(hardware, line, link, now)
                state = operations.decayed(hardware, line, link, state, due)
            state = algebra.correct(state, record.xx, record.zz)
            tally.record_state(state, books.delivered, plan.discard, totals, log)
            if counting.starts_a_batch(plan, books.delivered):
                watching.mark(hardware, line, books.delivered // plan.batch, books, now, totals)
        keeping.remove(line, link)
    counters.ended = 0
    return books


@internal
def _stored(line: Line) -> int:
    count, link = 0, line.links[0].after
    while link:
        count, link = count + links.parts(line, link), line.links[link].after
    return count
