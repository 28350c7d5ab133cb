"""What an asynchronous line holds during a run, as arrays of records. links.py has the words.

qmux/stretches.py has the stretches, of which the first are the segments and the last is the line.
A half of a finished link is *outer* if its node is an end of the stretch around that link. Outer
halves are never matched, so each port has a second queue for them.

All times are whole ticks, held in floats. origin.py keeps them small enough to be exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netsim.kernel import agenda, counting, links
from netsim.kernel.hardware import Hardware, Records, heralding, record_type, stays_bell_diagonal
from netsim.kernel.links import INDEX
from netsim.run import PER_REPEATER, exponential_scale
from netsim.ticks import Ticks, ticks_of
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.states import Floats
from qmux.stretches import first_levels, levels_ending, stretches_of

_SEGMENT = record_type(
    period=float,
    chance=float,
    luck=float,  # With its chance times `ahead` added, that of its attempts up to `counted_to`.
    scale=float,  # Of its Bernoulli sequence: see draws.py.
    ahead=float,  # The failures before its next success.
    per_round=float,  # Attempts.
    counted_to=float,  # The start of the round up to which `ahead` has been counted down.
    assign_at=float,  # The start of the next round if an offer may have changed, or else infinity.
    attempting=float,  # Its attempts up to `counted_to`, each times the period.
)
_STRETCH = record_type(
    left=np.int64,  # Its two ports.
    right=np.int64,
    left_queue=INDEX,  # Where the halves of its finished links wait.
    right_queue=INDEX,
    left_swap=np.int64,  # The repeaters that match those. If only one does, both are that one.
    right_swap=np.int64,
    levels=INDEX,  # Of distillation.
    epl=bool,
    length=np.int64,  # In segments.
    message=float,
    cutoff=float,
    worth=float,
    first_level=np.int64,  # Its row in the totals of all levels.
    births=np.int64,  # All so far, which gives each of its links a serial number.
)
_PORT = record_type(
    heralding=float,  # Coherence times that a new half waits for its herald.
    most_waiting=float,  # Unmatched, outer and unpaired halves. More leave the other side no room.
    unpaired=np.int64,  # Its halves that wait for a partner to be distilled with.
    longest=np.int64,  # The longest stretch that ends here.
    held=np.int64,  # All of its halves, whether they are in its queue or not.
    wanted=float,  # The attempts that its node would offer now.
    offer=float,  # To the round that is under way.
    short=INDEX,  # Whether that was cut down, as chips were still in a round on the other side.
)
_NODE = record_type(
    store=float,
    local=float,
    operation=float,
    position=float,  # The time that a message takes from the left end node to this one.
    stretch=INDEX,  # The one that a repeater swaps for.
    to_both_ends=float,  # The time until a message from here has reached both ends of that.
    interface_free=float,  # When the last operation in its queue will have made its attempts.
    free=float,  # A repeater's chips that hold no half.
    changed=INDEX,  # Whether it is in the list of that name.
)
_HALF = record_type(
    **links.HALF_FIELDS,
    heralded=float,
    born=float,  # When it became a link of its stretch. That is its age for a cutoff.
    idle_from=float,  # Its decay up to this time is in the link's state.
    idle_until=float,  # The start of its swap, or infinity while it is unmatched.
    owed=float,  # Coherence times of decay from before `idle_from`.
    idled=float,  # Coherence times in all, if decay is not exponential.
    news=float,  # When its node hears that its link is lost, or infinity while that is alive.
    since=float,  # When its chip took up its `activity`, or the later time that is accounted for.
    activity=INDEX,  # HOLDING, OPERATING or WAITING, or RESTING once the record is free.
    queue=INDEX,  # The one that it waits in, once it is finished.
    partner=INDEX,  # The other half of its operation, if it is a swap's left half or is kept.
    needed=float,  # For a swap's left half, the local attempts, which may exceed `c_local`.
)
# A dead link can have lost either half, whose number is then 0.
_LINK = record_type(
    **links.LINK_FIELDS,
    serial=np.int64,  # Of its birth. While it is being joined, that of its leftmost part.
    known=float,  # When both ends of its stretch will have the outcomes of its swaps so far.
    stretch=INDEX,  # While it is being joined, that of its leftmost part.
    level=INDEX,  # Of distillation.
    dead=INDEX,
    measured=INDEX,  # For the kept link of a round of distillation, the other one.
    good=INDEX,  # For the same, whether the outcome that is on its way is good.
    luck=float,  # Of that outcome.
)
_EVENT = record_type(time=float, rank=np.int64, subject=INDEX)
_COUNTERS = record_type(
    **links.COUNTER_FIELDS,
    wasted=np.int64,
    # How many entries the lists of the same name have.
    events=np.int64,
    arrived=np.int64,
    finished=np.int64,
    changed=np.int64,
    starting=np.int64,
    stale=np.int64,
    next_round=float,
    operations=np.int64,  # All so far, which gives each a serial number.
    delivered=np.int64,  # Negative during the warm-up.
    now=float,
    origin=float,  # When the warm-up ended.
    counted_from=float,  # The last delivery that does not count.
)

# One instant makes at most a link for each chip. It pairs each link once at most, with three
# events, and each half that is swapped or discarded has at most two, as has each segment.
EVENTS_PER_CHIP = 7
# Links between the end nodes hold no chip, and they too can be paired.
EVENTS_PER_LINK = 2


class Line(NamedTuple):
    """It is a `links.Stock`, where the fields that it shares are described."""

    repeaters: int
    chips: int
    """Of all repeaters together."""
    whole: int
    """The number of the stretch that is the whole line."""
    bell_diagonal: bool
    tick: float
    """In seconds."""
    longest_period: float
    decay_exponent: float
    segments: Records
    stretches: Records
    ports: Records
    nodes: Records
    streams: Any
    """The state of each segment's random numbers, and then of each node's."""
    halves: Records
    links: Records
    states: Floats
    outcomes: Floats
    """For a swap's left half, the four draws that decide the measured bits."""
    lengths: Any
    unpaired: Any
    """For each stretch and level, the link that waits for a partner, or 0."""
    successes: agenda.Agenda
    """The agenda of the ends of the rounds in which each segment next succeeds."""
    expiries: agenda.Agenda
    """The agenda of the times before which each stretch has nothing to discard."""
    events: Records
    """All else that is to come: see events.py."""
    arrived: Any
    """The links that have just reached a level of distillation, by level and by stretch."""
    finished: Any
    """The stretches that have just finished a link for the swaps."""
    changed: Any
    """The nodes at which something has changed in this instant."""
    starting: Any
    """The segments whose attempts must be assigned again for a round that starts now."""
    stale: Any
    """The same for the time `next_round`. Those with another time are among the events."""
    chip_ticks: Floats
    """For each port, the time that its halves have spent in each activity."""
    counters: Records
    accounts: Floats
    notes: Records
    marks: Floats


def empty_line(repeater: Repeater, hardware: Hardware, fresh: Floats) -> Line:
    """With no records for links yet, and no random numbers. Each run takes a `copy` of it."""
    ticks, count = ticks_of(repeater), len(repeater.segments)
    chips = int(hardware.nodes["room"][1:-1].sum())
    segments, nodes = np.zeros(count, _SEGMENT), np.zeros(count + 1, _NODE)
    segments["period"] = [each.period for each in ticks.segments]
    segments["chance"] = chances = [segment.chance for segment in repeater.segments]
    segments["scale"] = list(map(exponential_scale, chances))
    segments["assign_at"] = math.inf
    nodes["store"], nodes["local"], nodes["operation"] = np.array(ticks.nodes, dtype=float).T
    nodes["position"] = ticks.positions
    ports = _ports(repeater)
    stretches = _stretches(repeater, ticks, nodes, ports)
    line = Line(
        repeaters=repeater.repeaters,
        chips=chips,
        whole=len(stretches) - 1,
        bell_diagonal=stays_bell_diagonal(hardware, fresh),
        tick=float(ticks.seconds),
        longest_period=float(ticks.longest_period),
        decay_exponent=float(repeater.decay_exponent),
        segments=segments,
        stretches=stretches,
        ports=ports,
        nodes=nodes,
        streams=np.zeros((2 * count + 1, 4), np.uint64),
        halves=np.zeros(4 * count, _HALF),
        links=np.zeros(1, _LINK),
        states=np.zeros((count + 1, 4, 4)),
        outcomes=np.zeros((4 * count, 4)),
        lengths=np.zeros(4 * count, np.int64),
        unpaired=np.zeros((len(stretches), stretches["levels"].max()), INDEX),
        successes=agenda.empty(count),
        expiries=agenda.empty(len(stretches) if repeater.nesting else count),
        events=np.zeros(0, _EVENT),
        arrived=np.zeros(0, INDEX),
        finished=np.zeros(0, INDEX),
        changed=np.zeros(count + 2, INDEX),  # One more than the nodes: see `mark_changed`.
        starting=np.zeros(count, INDEX),
        stale=np.zeros(count, INDEX),
        chip_ticks=np.zeros((2 * count, PER_REPEATER)),
        counters=np.zeros(1, _COUNTERS),
        accounts=counting.empty_accounts(repeater.repeaters),
        notes=counting.empty_notes(repeater.repeaters),
        marks=np.zeros((0, 0)),
    )
    links.prepare(line, fresh)
    return line


def _ports(repeater: Repeater) -> Records:
    nodes, ports = nodes_of(repeater), np.zeros(2 * len(repeater.segments), _PORT)
    owners = [nodes[(port + 1) // 2] for port in range(len(ports))]
    flights = np.repeat([segment.flight for segment in repeater.segments], 2)
    ports["heralding"] = list(map(heralding, owners, flights.tolist()))
    # To finish a link takes a chip for each level of distillation, and one more.
    by_node = levels_ending(stretches_of(repeater))
    opposite = [levels for sides in by_node for levels in reversed(sides)][1:-1]
    ports["most_waiting"] = [
        node.room - levels - 1 if node.chips else math.inf
        for node, levels in zip(owners, opposite, strict=True)
    ]
    return ports


def _stretches(repeater: Repeater, ticks: Ticks, nodes: Records, ports: Records) -> Records:
    """It also tells the nodes and the ports which stretches are theirs."""
    stretches, first_level = stretches_of(repeater), first_levels(repeater)
    around = {part[:2]: each for each in stretches for part in each.parts}
    rows = []
    for index, each in enumerate(stretches):
        ends, sides = (each.left, each.right), (2 * each.left, 2 * each.right - 1)
        outer = around.get(ends, each)[:2]
        matching = [node for node in ends if node not in outer] or [0]  # The line has none.
        queues = (port + len(ports) * (n in outer) for port, n in zip(sides, ends, strict=True))
        protocol = each.levels, each.length == 1 and repeater.distillation == "epl", each.length
        times = ticks.between(*ends), each.length * ticks.cutoff
        books = each.worth, first_level.get(each.tier, 0), 0
        rows.append((*sides, *queues, matching[0], matching[-1], *protocol, *times, *books))
        ports["longest"][list(sides)] = index
        for node in each.swapping:
            nodes["stretch"][node] = index
            nodes["to_both_ends"][node] = max(ticks.between(node, end) for end in ends)
    return np.array(rows, _STRETCH)


def copy(line: Line) -> Line:
    return Line._make(each.copy() if isinstance(each, np.ndarray) else each for each in line)


def with_more_records(line: Line) -> Line:
    """Links that wait for a message at the end nodes hold no chip, so no size suits every line.

    Memory that a run does not reach is never touched.
    """
    segments, room = line.repeaters + 1, 2 * max(len(line.links), line.chips + 1)
    return line._replace(
        halves=_longer(line.halves, len(line.lengths) + 2 * room),
        links=_longer(line.links, room),
        states=_longer(line.states, segments + room),
        outcomes=_longer(line.outcomes, len(line.lengths) + 2 * room),
        events=_longer(line.events, EVENTS_PER_CHIP * room),
        arrived=_longer(line.arrived, room),
        finished=_longer(line.finished, room),
    )


def _longer(array: Records, length: int) -> Records:
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
