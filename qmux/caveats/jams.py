"""Notes on lines that can jam: no segment is attempted until `c_memory` discards a link.

A jam can be so rare that no run meets it, and yet so long that it decides the long-run rate. The
error bars then show nothing of it, so these notes follow from the parameters alone.
"""

import math
from collections.abc import Iterator

from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._runtime.notes import Note
from qmux.nodes import all_chips
from qmux.policy import Attempts
from qmux.repeater import Repeater, is_single
from qmux.stretches import levels_ending, stretches_of

# A cutoff of up to so many of one chip's waits for a finished link ends a jam before it matters:
# the jam then lasts no longer than a few links stay in a queue anyway.
_SHORT_CUTOFF = 10
# For these it is known how many end memories, and how short a cutoff, prevent a jam.
# Both follow from counting links and steps, which neither noise nor a longer step changes.
_NOISE_AND_DURATIONS = ("t_coh_comm", "t_coh_end", "end_gates", "t_store", "t_gate", "t_readout")
_ENOUGH_MEMORIES_COVERS = Coverage(*BASIC_LINE, *ROUTE, *_NOISE_AND_DURATIONS)
# The news that ends a jam takes no longer than the news that each delivery waits for.
# Repeaters that differ enter only through the chance of each segment.
_SHORT_CUTOFF_COVERS = Coverage(
    *_ENOUGH_MEMORIES_COVERS.names, "timing", "t_message", "nodes", "decay_exponent", "nesting"
)


def crossing_links(repeater: Repeater) -> tuple[Note, ...]:
    """Under LIFO the two end nodes' links can pass each other, and then neither finds a partner.

    The line jams once such links fill both end nodes. Under FIFO links keep their order, and so
    they do if no chip adds to a queue, as under DynMux in time slots. Without those, a round or a
    distillation that began before there was a queue can add to it.
    """
    can_pass = repeater.repeaters > 1 and repeater.matching == "lifo"
    if can_pass and has_narrow_stretches(repeater):
        cause = "with LIFO matching, a stretch of more than two parts"
        return _jam(repeater, cause, "use FIFO matching")
    keep_order = repeater.attempts.never_adds and repeater.timing == "slotted"
    # The other half of each link that blocks an end node's memory is on a repeater's chip.
    outlast_the_chips = repeater.end_memories > all_chips(repeater)
    if not can_pass or keep_order or outlast_the_chips:
        return ()
    memories = "more end_memories"
    if _ENOUGH_MEMORIES_COVERS.covers(repeater):
        enough = _most_crossing(repeater) + 1
        if repeater.end_memories >= enough:
            return ()
        memories = f"at least {enough} end_memories"
    cause = "with LIFO matching and so few end_memories, this chain"
    return _jam(repeater, cause, f"use FIFO matching, give the end nodes {memories}")


def has_narrow_stretches(line: Repeater) -> bool:
    """Whether links can pass each other in a shorter stretch, and then fill both of its ends."""
    endless = (0, line.repeaters + 1) if line.end_memories > all_chips(line) else ()
    shorter = stretches_of(line)[:-1]
    return any(
        len(e.parts) > 2 and e.left not in endless and e.right not in endless for e in shorter
    )


def _most_crossing(repeater: Repeater) -> int:
    """The most links of one end node that can have passed as many of the other's."""
    if repeater.has_own_policy:  # Any queue may be as long as the policy allows.
        longest = max(repeater.attempts.highest, -repeater.attempts.lowest)
        return (longest + repeater.distill) * repeater.repeaters // 2
    # Each end node's links wait in the far half of the repeaters, m in each. If the two halves
    # are neighbours, the last link between them takes a chip of both and reaches no end node.
    half, odd = divmod(repeater.repeaters, 2)
    return repeater.m * half - (not odd)


def waiting_policy(repeater: Repeater) -> tuple[Note, ...]:
    """A user's policy can stop attempting the side that lacks a link, under any matching.

    A line has more segments than repeaters. So it jams only if a repeater turns down both of its
    sides, or if it turns down that one and an end node is full.
    """
    if not repeater.has_own_policy or (repeater.attempts.never_adds and is_single(repeater)):
        return ()  # With links of one age, the exact analysis counts the wait.
    tables = dict.fromkeys(each.attempts for each in repeater.hardware)
    for queue in (queue for table in tables for queue in _jamming_queues(repeater, table)):
        cause = f"under this policy, a line whose queue reaches the length {queue}"
        return _jam(repeater, cause, "let the policy attempt the side that lacks a link")
    return ()


def _jamming_queues(repeater: Repeater, table: Attempts) -> Iterator[int]:
    """The shortest first."""
    can_fill = not is_single(repeater) and repeater.end_memories < all_chips(repeater)
    stretches = stretches_of(repeater)
    can_fill |= any(each.parts for each in stretches[:-1])  # A repeater is one of its ends.
    levels = max(map(max, levels_ending(stretches)[1:-1]))
    for queue in sorted(range(table.lowest, table.highest + 1), key=abs):
        # Unfinished links, one of each level, can use up an offer.
        left, right = (offer > levels for offer in table(table.m, queue))
        neglects = (queue > 0 and not left) or (queue < 0 and not right)
        if not (left or right) or (neglects and can_fill):
            yield queue


def _jam(repeater: Repeater, cause: str, remedies: str) -> tuple[Note, ...]:
    """The note, unless the storage cutoff is known to be short enough to make a jam harmless."""
    cutoff = "a short c_memory"
    if _SHORT_CUTOFF_COVERS.covers(repeater):
        slowest = min(segment.chance for segment in repeater.segments)
        # Each part's cutoff grows with its length, and its wait with its levels.
        waits = min((e.worth << e.levels) / e.length**2 for e in stretches_of(repeater)[:-1])
        short = math.ceil(_SHORT_CUTOFF * waits / slowest)
        if repeater.c_memory <= short:
            return ()
        cutoff = f"a c_memory of at most {short}"
    effect = "for good, and its long-run rate is then 0"
    if repeater.c_memory < math.inf:
        effect = (
            f"until the cutoff c_memory = {repeater.c_memory:g} discards a link. Its long-run rate "
            "can then be far lower than a simulation shows"
        )
    return (
        Note(
            "may-jam",
            f"{cause} may get stuck {effect}. A simulation can be too short to meet such a jam. To "
            f"prevent it, {remedies}, or set {cutoff}",
        ),
    )
