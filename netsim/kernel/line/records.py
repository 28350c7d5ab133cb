"""What a slotted line holds during a run, as arrays of records. links.py has the words."""

from typing import Any, NamedTuple

import numpy as np

from netsim.kernel import agenda, counting, links
from netsim.kernel.hardware import Hardware, Records, heralding, record_type, stays_bell_diagonal
from netsim.kernel.links import INDEX
from netsim.run import exponential_scale
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.states import Floats

_SEGMENT = record_type(
    chance=float,
    luck=float,  # With its chance times `ahead` added, that of its attempts up to `counted_to`.
    scale=float,  # Of its Bernoulli sequence: see draws.py.
    left_heralding=float,  # Coherence times that a new link's left half waits for its herald.
    right_heralding=float,
    ahead=float,  # The failures before its next success.
    per_step=float,  # Attempts.
    counted_to=float,  # The step up to which `ahead` has been counted down.
    unfinished=np.int64,  # Links that are still to be distilled.
    left_offer=float,  # The attempts that its left node could make.
    right_offer=float,
)
# A half fills 64 bytes. One more field makes the loop 3% slower.
_HALF = record_type(
    **links.HALF_FIELDS,
    steps=float,  # With the next three, the moment up to which its decay is in the link's state.
    stores=float,
    attempts=float,
    operations=float,
    owed=float,  # Coherence times of decay from before that moment.
    idled=float,  # Seconds from that moment to the start of its swap, or infinity before that.
)
_LINK = record_type(
    **links.LINK_FIELDS,
    born=float,  # The step that made its oldest part.
    level=INDEX,  # Of distillation.
    doomed=INDEX,  # Whether a swap along it has failed in this step.
)
_SWAP = record_type(
    left=INDEX,  # Its two halves.
    right=INDEX,
    needed=float,  # The attempts that its local link needs, which may be more than `c_local`.
    attempts=float,  # With the next, the repeater's work from the phase's start to this swap's end.
    operations=float,
)
_COUNTERS = record_type(
    **links.COUNTER_FIELDS,
    # How many entries the lists of the same name have.
    changed=INDEX,
    active=INDEX,
    ended=INDEX,
)


class Line(NamedTuple):
    """It is a `links.Stock`, where the fields that it shares are described."""

    repeaters: int
    levels: int
    """Of distillation."""
    epl: bool
    bell_diagonal: bool
    segments: Records
    halves: Records
    links: Records
    states: Floats
    lengths: Any
    successes: agenda.Agenda
    """The agenda of the steps in which each segment next succeeds."""
    changed: Any
    """The nodes that must make their offers again."""
    listed: Any
    """For each node, 1 if it is among those."""
    new: Any
    """This step's new links that are to be distilled, from the left."""
    waiting: Any
    """For each segment and level, the link that waits for a partner, or 0."""
    active: Any
    """The repeaters that have a new link in this step, from the left."""
    swaps: Records
    """The swap that each of those is making."""
    swap_ends: agenda.Agenda
    """The agenda of the ends of those swaps, by their `clock.order`."""
    ended: Any
    """Each link that this step has completed or doomed."""
    counters: Records
    accounts: Floats
    notes: Records
    births: Floats
    """The step that made each half. It is empty unless local links have luck that is counted."""
    marks: Floats


def fresh_segments(repeater: Repeater) -> Records:
    segments = np.zeros(len(repeater.segments), _SEGMENT)
    segments["chance"] = chances = [segment.chance for segment in repeater.segments]
    segments["scale"] = list(map(exponential_scale, chances))
    t_herald = repeater.t_herald
    waits = [heralding(node, t_herald) for node in nodes_of(repeater)]
    segments["left_heralding"], segments["right_heralding"] = waits[:-1], waits[1:]
    return segments


def empty_line(
    repeater: Repeater,
    hardware: Hardware,
    segments: Records,
    fresh: Floats,
    marks: Floats,
) -> Line:
    """With room for a link on every chip. Memory that a run does not reach is never touched."""
    count, room = len(segments), int(hardware.nodes["room"][1:-1].sum()) + 1
    halves, has_local_luck = 2 * (count + room), len(marks) and hardware.nodes["local_scale"].any()
    line = Line(
        repeaters=repeater.repeaters,
        bell_diagonal=stays_bell_diagonal(hardware, fresh),
        levels=repeater.distill,
        epl=repeater.distillation == "epl",
        new=np.zeros(room, INDEX),
        waiting=np.zeros((count, repeater.distill), INDEX),
        segments=segments.copy(),
        halves=np.zeros(halves, _HALF),
        links=np.zeros(room, _LINK),
        states=np.zeros((count + room, 4, 4)),
        lengths=np.zeros(2 * count, np.int64),
        successes=agenda.empty(count),
        changed=np.zeros(count + 2, INDEX),  # One more than the nodes: see `mark_changed`.
        listed=np.zeros(count + 1, INDEX),
        active=np.zeros(count, INDEX),
        swaps=np.zeros(count, _SWAP),
        swap_ends=agenda.empty(count),
        ended=np.zeros(room, INDEX),
        counters=np.zeros(1, _COUNTERS),
        accounts=counting.empty_accounts(repeater.repeaters),
        notes=counting.empty_notes(repeater.repeaters),
        births=np.zeros(halves if has_local_luck else 0),
        marks=marks,
    )
    links.prepare(line, fresh)
    return line
