"""How many attempts each segment makes, and when they next succeed."""

import math

import numpy as np

from netsim.kernel import agenda, draws, links, offers
from netsim.kernel.hardware import Hardware
from netsim.kernel.line import watching
from netsim.kernel.line.keeping import mark_changed
from netsim.kernel.line.records import Line
from qmux._runtime.compiled import internal

_UNASSIGNED = -1.0


@internal
def start(line: Line, dice: draws.Dice) -> None:
    for segment in range(line.repeaters + 1):
        record = line.segments[segment]
        record.ahead = draws.failures(dice, record.scale)
        record.luck = -record.chance * record.ahead
    for node in range(line.repeaters + 2):
        mark_changed(line, node)


@internal
def assign(hardware: Hardware, line: Line, step: float) -> None:
    """From the end of `step` on, each segment makes as many attempts as its smaller offer."""
    counters = line.counters[0]
    for entry in range(counters.changed):
        _make_offers(hardware, line, int(np.int64(line.changed[entry])))
    for entry in range(counters.changed):
        node = int(np.int64(line.changed[entry]))
        _take_offers(line, max(node - 1, 0), step)
        _take_offers(line, min(node, line.repeaters), step)
    if len(line.marks):  # Last, so that it is done while the processor waits for the next time.
        for entry in range(counters.changed):
            watching.notice(hardware, line, int(np.int64(line.changed[entry])), step)
    counters.changed = 0


@internal
def _make_offers(hardware: Hardware, line: Line, node: int) -> None:
    """A repeater offers chips to its left and to its right, and an end node its free memories."""
    record = hardware.nodes[node]
    # An end node with endless memories always offers the same, so it is never listed again.
    line.listed[np.uintp(node)] = record.room == math.inf
    if node == 0:
        first = line.segments[0]
        first.left_offer = record.room - line.lengths[0] - first.unfinished
    elif node > line.repeaters:
        last = line.segments[-1]
        last.right_offer = record.room - line.lengths[-1] - last.unfinished
    else:
        on_left, on_right = line.segments[node - 1], line.segments[node]
        queued = links.queued(line, node)
        queue = queued[1] - queued[0]
        left, right = offers.of_policy(hardware, record, queue)
        if line.levels:  # Unfinished links hold chips that the policy does not know of.
            held = on_left.unfinished, on_right.unfinished
            free = int(record.room) - abs(queue) - held[0] - held[1]
            left, right = offers.reduced(left - held[0], right - held[1], free)
        on_left.right_offer, on_right.left_offer = left, right


@internal
def _take_offers(line: Line, index: int, step: float) -> None:
    segment = line.segments[np.uintp(index)]
    per_step = min(segment.left_offer, segment.right_offer)
    if per_step != segment.per_step:
        attempts = (step - segment.counted_to) * segment.per_step
        # Past 2^53 steps the count is rounded, and could overshoot.
        ahead = max(0.0, segment.ahead - attempts)
        segment.ahead, segment.counted_to, segment.per_step = ahead, step, per_step
        due = step + draws.steps_to_success(ahead, per_step)
        agenda.enter(line.successes, agenda.size_of(line.successes), index, due)


@internal
def generate(line: Line, dice: draws.Dice, step: float) -> tuple[int, int, bool]:
    """The leftmost segment that succeeds in `step`, its new links, and whether another follows."""
    size, index = agenda.size_of(line.successes), agenda.first(line.successes)
    segment = line.segments[index]
    earlier_attempts = (step - 1 - segment.counted_to) * segment.per_step
    # The success lies within this step, even if the counts have been rounded.
    ahead = min(max(segment.ahead - earlier_attempts, 0.0), segment.per_step - 1)
    new, segment.ahead = draws.attempt(dice, segment.scale, ahead, segment.per_step)
    segment.luck += new - segment.chance * (segment.ahead - ahead + segment.per_step)
    segment.counted_to, segment.per_step = step, _UNASSIGNED
    more = agenda.is_tied(line.successes, size, index)
    if more:  # Make way for the next segment. Otherwise `assign` enters the new time soon enough.
        agenda.enter(line.successes, size, index, math.inf)
    mark_changed(line, index)
    mark_changed(line, index + 1)
    line.counters[0].generated += new
    return index, new, more
