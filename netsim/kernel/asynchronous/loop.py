"""The protocol of an asynchronous line: one instant after the other at which anything happens."""

import math

import numpy as np

from netsim.kernel import agenda
from netsim.kernel.asynchronous import (
    books,
    distilling,
    events,
    generation,
    halves,
    losses,
    origin,
    swapping,
    watching,
)
from netsim.kernel.asynchronous.records import EVENTS_PER_CHIP, EVENTS_PER_LINK, Line
from netsim.kernel.hardware import Hardware
from netsim.run import STORED, Plan, Stop
from qmux._runtime.compiled import by_reference, compiled_in_place, internal
from qmux.states import Floats


@compiled_in_place
def simulate_run(
    hardware: Hardware, line: Line, plan: Plan, stop: Stop, totals: Floats, log: Floats
) -> bool:
    """Returns False if it needs more records. Called again with those, it goes on where it was.

    A line that is stuck or over its budget ends with too few links.
    """
    hardware, line = by_reference(hardware), by_reference(line)
    counters, wanted = line.counters[0], plan.discard + plan.links
    if not counters.generated:
        generation.start(line)
    while not (stop[0] or counters.generated > plan.budget or counters.delivered >= wanted):
        # Rounds start last in their instant.
        generation.start_rounds(hardware, line, counters.now)
        if _may_run_out_of_records(line):
            return False
        now = _next_instant(line)
        if now == math.inf:
            break
        if now > origin.HORIZON:
            origin.move_towards(line, now)
            continue
        counters.now = now
        _end_rounds(line, now)
        _play_stages(hardware, line, now, totals)
        while events.earliest(line) == now and counters.delivered < wanted:
            books.deliver(hardware, line, plan, events.pop(line), totals, log)
    if plan.batches:
        watching.mark(line, plan.batches, totals)
    totals[STORED] = books.close(line)
    return True


@internal
def _may_run_out_of_records(line: Line) -> bool:
    counters = line.counters[0]
    of_links = counters.unused_link + line.chips > len(line.links)
    new_events = EVENTS_PER_CHIP * line.chips + EVENTS_PER_LINK * np.int64(counters.unused_link)
    return bool(of_links or counters.events + new_events > len(line.events))


@internal
def _next_instant(line: Line) -> float:
    scheduled = min(events.earliest(line), line.counters[0].next_round)
    return min(scheduled, agenda.earliest(line.successes), agenda.earliest(line.expiries))


@internal
def _end_rounds(line: Line, now: float) -> None:
    more = agenda.earliest(line.successes) == now
    while more:
        segment, new, more = generation.end_round(line, now)
        for _ in range(new):
            distilling.arrive(line, halves.new_link(line, segment, now), segment, now)
        generation.mark_changed(line, segment)
        generation.mark_changed(line, segment + 1)


@internal
def _play_stages(hardware: Hardware, line: Line, now: float, totals: Floats) -> None:
    """Always the first stage that has anything to do, as a later one can make something end."""
    counters = line.counters[0]
    while True:
        if events.something_ends(line, now):
            _take_effect(hardware, line, now, totals)
        elif counters.arrived:
            distilling.pair(hardware, line, now)
        elif counters.finished:
            swapping.match(hardware, line, now)
        elif agenda.earliest(line.expiries) <= now:
            losses.apply_cutoffs(line, now)
        else:
            return


@internal
def _take_effect(hardware: Hardware, line: Line, now: float, totals: Floats) -> None:
    kind = events.first_kind(line)
    subject = events.pop(line)
    if kind == events.ROUND_START:
        generation.list_as_starting(line, subject)
    elif kind == events.SWAP_END:
        swapping.finish(hardware, line, subject, now)
    elif kind == events.PART_END:
        distilling.end_part(line, subject, now)
    elif kind == events.PARTS_END:
        distilling.end_part(line, line.links[subject].left, now)
        distilling.end_part(line, line.links[subject].right, now)
    elif kind == events.BIRTH:
        swapping.give_birth(hardware, line, subject, now)
    elif kind == events.RESULT:
        distilling.learn_result(line, subject, now, totals)
    else:
        losses.hear(line, subject, now)
