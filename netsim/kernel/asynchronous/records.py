"""What an asynchronous line holds during a run, as arrays of records. links.py has the words.

All times are whole ticks, held in floats. origin.py keeps them small enough to be exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from netsim.kernel import agenda, counting, links
from netsim.kernel.hardware import Hardware, Records, heralding, record_type, stays_bell_diagonal
from netsim.kernel.links import INDEX
from netsim.run import PER_REPEATER, exponential_scale
from netsim.ticks import ticks_of
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.states import Floats

_SEGMENT = record_type(
    period=float,
    message=float,
    chance=float,
    luck=float,  # With its chance times `ahead` added, that of its attempts up to `counted_to`.
    scale=float,  # Of its Bernoulli sequence: see draws.py.
    ahead=float,  # The failures before its next success.
    per_round=float,  # Attempts.
    counted_to=float,  # The start of the round up to which `ahead` has been counted down.
    assign_at=float,  # The start of the next round if an offer may have changed, or else infinity.
    attempting=float,  # Its attempts up to `counted_to`, each times the period.
    unpaired=np.int64,  # Links that wait for a partner to be distilled with.
)
_PORT = record_type(
    heralding=float,  # Coherence times that a new half waits for its herald.
    most_waiting=float,  # With more unmatched and unpaired halves, the other side lacks room.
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
    to_both_ends=float,  # The time until one from here has reached both end nodes.
    interface_free=float,  # When the last operation in its queue will have made its attempts.
    free=float,  # A repeater's chips that hold no half.
    changed=INDEX,  # Whether it is in the list of that name.
)
_HALF = record_type(
    **links.HALF_FIELDS,
    born=float,
    idle_from=float,  # Its decay up to this time is in the link's state.
    idle_until=float,  # The start of its swap, or infinity while it is unmatched.
    owed=float,  # Coherence times of decay from before `idle_from`.
    idled=float,  # Coherence times in all, if decay is not exponential.
    news=float,  # When its node hears that its link is lost, or infinity while that is alive.
    since=float,  # When its chip took up its `activity`, or the later time that is accounted for.
    activity=INDEX,  # HOLDING, OPERATING or WAITING, or RESTING once the record is free.
    partner=INDEX,  # The other half of its operation, if it is a swap's left half or is kept.
    needed=float,  # For a swap's left half, the local attempts, which may exceed `c_local`.
)
# A dead link can have lost either half, whose number is then 0.
_LINK = record_type(
    **links.LINK_FIELDS,
    serial=np.int64,  # Of its leftmost part.
    known=float,  # When both end nodes will have the outcomes of its swaps so far.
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
    operations=np.int64,  # All so far, which gives each a serial number.
    delivered=np.int64,  # Negative during the warm-up.
    now=float,
    origin=float,  # When the warm-up ended.
    counted_from=float,  # The last delivery that does not count.
)

# One instant makes at most a link for each chip. It pairs each link once at most, with three
# events, and each half that is swapped or discarded has at most two, as has each segment.
EVENTS_PER_CHIP = 7


class Line(NamedTuple):
    """It is a `links.Stock`, where the fields that it shares are described."""

    repeaters: int
    chips: int
    """Of all repeaters together."""
    levels: int
    """Of distillation."""
    epl: bool
    bell_diagonal: bool
    tick: float
    """In seconds."""
    longest_period: float
    cutoff: float
    decay_exponent: float
    segments: Records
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
    """For each segment and level, the link that waits for a partner, or 0."""
    successes: agenda.Agenda
    """The agenda of the ends of the rounds in which each segment next succeeds."""
    expiries: agenda.Agenda
    """The agenda of the times before which each segment has nothing to discard."""
    events: Records
    """All else that is to come: see events.py."""
    arrived: Any
    """The links that have just reached a level of distillation, by level and from the left."""
    finished: Any
    """The segments that have just finished a link."""
    changed: Any
    """The nodes at which something has changed in this instant."""
    starting: Any
    """The segments whose attempts must be assigned again for a round that starts now."""
    chip_ticks: Floats
    """For each port, the time that its halves have spent in each activity."""
    counters: Records
    accounts: Floats
    marks: Floats


def empty_line(repeater: Repeater, hardware: Hardware, fresh: Floats) -> Line:
    """With no records for links yet, and no random numbers. Each run takes a `copy` of it."""
    ticks, count = ticks_of(repeater), len(repeater.segments)
    chips = int(hardware.nodes["room"][1:-1].sum())
    segments, nodes = np.zeros(count, _SEGMENT), np.zeros(count + 1, _NODE)
    segments["period"], segments["message"] = np.array(ticks.segments, dtype=float).T
    segments["chance"] = chances = [segment.chance for segment in repeater.segments]
    segments["scale"] = list(map(exponential_scale, chances))
    segments["assign_at"] = math.inf
    nodes["store"], nodes["local"], nodes["operation"] = np.array(ticks.nodes, dtype=float).T
    nodes["position"][1:] = np.cumsum(segments["message"])
    nodes["to_both_ends"] = np.maximum(nodes["position"], nodes["position"][-1] - nodes["position"])
    line = Line(
        repeaters=repeater.repeaters,
        chips=chips,
        levels=repeater.distill,
        epl=repeater.distillation == "epl",
        bell_diagonal=stays_bell_diagonal(hardware, fresh),
        tick=float(ticks.seconds),
        longest_period=float(ticks.longest_period),
        cutoff=float(ticks.cutoff),
        decay_exponent=float(repeater.decay_exponent),
        segments=segments,
        ports=_ports(repeater),
        nodes=nodes,
        streams=np.zeros((2 * count + 1, 4), np.uint64),
        halves=np.zeros(2 * count, _HALF),
        links=np.zeros(1, _LINK),
        states=np.zeros((count + 1, 4, 4)),
        outcomes=np.zeros((2 * count, 4)),
        lengths=np.zeros(2 * count, np.int64),
        unpaired=np.zeros((count, repeater.distill), INDEX),
        successes=agenda.empty(count),
        expiries=agenda.empty(count),
        events=np.zeros(0, _EVENT),
        arrived=np.zeros(chips, INDEX),
        finished=np.zeros(chips, INDEX),
        changed=np.zeros(count + 2, INDEX),  # One more than the nodes: see `mark_changed`.
        starting=np.zeros(count, INDEX),
        chip_ticks=np.zeros((2 * count, PER_REPEATER)),
        counters=np.zeros(1, _COUNTERS),
        accounts=counting.empty_accounts(repeater.repeaters),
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
    ports["most_waiting"] = [
        node.room - repeater.distill - 1 if node.chips else math.inf for node in owners
    ]
    return ports


def copy(line: Line) -> Line:
    return Line._make(each.copy() if isinstance(each, np.ndarray) else each for each in line)


def with_more_records(line: Line) -> Line:
    """Links that wait for a message at the end nodes hold no chip, so no size suits every line.

    Memory that a run does not reach is never touched.
    """
    segments, room = line.repeaters + 1, 2 * max(len(line.links), line.chips + 1)
    return line._replace(
        halves=_longer(line.halves, 2 * (segments + room)),
        links=_longer(line.links, room),
        states=_longer(line.states, segments + room),
        outcomes=_longer(line.outcomes, 2 * (segments + room)),
        events=_longer(line.events, EVENTS_PER_CHIP * room),
    )


def _longer(array: Records, length: int) -> Records:
    longer = np.zeros((length, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
