"""What each node of a line has: its memories, its gates, its local link and its chips.

An end node is a record like any other. It has no chips, and by default it is ideal.
"""

import math
import weakref
from dataclasses import dataclass, replace
from typing import NamedTuple

from qmux.hardware import Hardware
from qmux.noise import Noise
from qmux.policy import Attempts
from qmux.repeater import Repeater
from qmux.states import Complexes
from qmux.stretches import distils


class Memory(NamedTuple):
    """How a qubit decays. With the defaults it does not."""

    noise: Noise = Noise()
    """Rates per coherence time."""
    coherence_time: float = math.inf
    """In seconds, while it idles."""
    n_coh_active: float = math.inf
    """The coherence time in local attempts, while its chip makes them."""
    exponent: float = 1.0
    """Once it has idled for t coherence times in all, it has decayed for t^exponent."""


class Gates(NamedTuple):
    """The errors of a node's operations. With the defaults there are none."""

    gate_error: float = 0.0
    readout_error: float = 0.0
    lambda_static: float = 1.0


class Durations(NamedTuple):
    """Seconds that a node needs. With the defaults it needs none."""

    t_store: float = 0.0
    """To move a new link into the memory."""
    t_operation: float = 0.0
    """For the gate and the readout that follow a local link."""


class LocalLink(NamedTuple):
    """The link between two of a node's chips, which each operation on both of them uses up."""

    p_local: float | None
    """Success of one attempt, before switching loss. None if that follows from the optics."""
    chance: float
    """The same after switching loss."""
    c_local: float
    state: Complexes
    """First comes the left chip's qubit in a swap, and the kept link's chip's in distillation."""
    t_local: float
    """Seconds for one attempt."""


class Chips(NamedTuple):
    """A repeater's 2m chips, and how they are turned to its two sides."""

    m: int
    shares: tuple[int, int]
    """Those of the left side and of the right."""
    working: tuple[int, int]
    """The same without the dead ones."""
    router: str
    eta_switch: float
    attempts: Attempts
    """The policy's table."""


@dataclass(frozen=True, eq=False)
class Node:
    """Nodes that are alike share one record, so what follows from it need be derived only once."""

    room: float
    """How many halves of links it can hold."""
    memory: Memory
    awaits_herald_in_memory: bool
    """If not, a new half waits in the communication qubit, whose decay is in a segment's state."""
    gates: Gates
    durations: Durations
    local_link: LocalLink | None
    """None if its gates act directly on any two of its memories, and so take no local attempt."""
    chips: Chips | None
    """None for an end node, which has no policy and offers all of its free memories."""


# Kept beside the repeaters and not in them, so that no pickle holds a record.
_BY_IDENTITY: dict[int, tuple[Node, ...]] = {}


def nodes_of(line: Repeater) -> tuple[Node, ...]:
    """From the left end node to the right one. Segment s joins the nodes s and s + 1.

    >>> [node.room for node in nodes_of(Repeater(repeaters=2, m=4))]
    [inf, 8, 8, inf]
    """
    if id(line) not in _BY_IDENTITY:
        _BY_IDENTITY[id(line)] = _records(line, distils(line))
        weakref.finalize(line, _BY_IDENTITY.pop, id(line), None)
    return _BY_IDENTITY[id(line)]


def nodes_that_distil(line: Repeater) -> tuple[Node, ...]:
    """As they would be if the line had levels of distillation, which `end_gates` needs to act."""
    return _records(line, True)


def all_chips(line: Repeater) -> int:
    """Of all its repeaters together, the dead ones included."""
    return sum(2 * each.m for each in line.hardware)


def positions_of(line: Repeater) -> tuple[float, ...]:
    """Of its repeaters, in km from the left end node. It is empty for a line without optics."""
    stretches = line.optics.route.stretches(line.repeaters) if line.optics else ()
    return tuple(each.end for each in stretches[:-1])


def largest_m(line: Repeater) -> int:
    """That of its best-equipped repeater, or of a direct link's end nodes."""
    return max((each.m for each in line.hardware), default=line.m)


def _records(line: Repeater, has_levels: bool) -> tuple[Node, ...]:
    hardware = line.hardware
    # A direct link's end nodes have no repeater beside them, and need none.
    first, last = (hardware[0], hardware[-1]) if hardware else (line, line)
    distinct = {id(each): each for each in (first, *hardware)}
    records = {key: _repeater(each) for key, each in distinct.items()}
    left = right = _end_node(line, records[id(first)], has_levels)
    if last is not first and left.local_link is not None:
        right = _end_node(line, records[id(last)], has_levels)
    return (left, *(records[id(each)] for each in hardware), right)


def _end_node(line: Repeater, beside: Node, has_levels: bool) -> Node:
    memory = Memory(line.noise, line.t_coh_end, exponent=line.decay_exponent)
    ideal = Node(
        room=line.end_memories,
        memory=memory if line.t_coh_end < math.inf else Memory(),
        awaits_herald_in_memory=True,
        gates=Gates(),
        durations=Durations(),
        local_link=None,
        chips=None,
    )
    if line.end_gates == "ideal" or not has_levels:
        return ideal
    return replace(
        ideal,
        memory=memory._replace(n_coh_active=beside.memory.n_coh_active),
        gates=beside.gates,
        durations=beside.durations,
        local_link=beside.local_link,
    )


def _repeater(own: Hardware) -> Node:
    p_local = None if own.derives_local_link else float(own.p_local)
    state, t_local = own.fresh_local_state, float(own.t_local)
    return Node(
        room=sum(own.working),
        memory=Memory(own.noise, own.coherence_time, own.n_coh_active, own.decay_exponent),
        awaits_herald_in_memory=own.optics is None or own.optics.t_coh_comm is None,
        gates=Gates(own.gate_error, own.readout_error, own.lambda_static),
        durations=Durations(own.t_store, own.t_gate + own.t_readout),
        local_link=LocalLink(p_local, own.local_chance, own.c_local, state, t_local),
        chips=Chips(own.m, own.shares, own.working, own.router, own.eta_switch, own.attempts),
    )
